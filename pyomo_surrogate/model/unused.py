"""Columns for variables that appear in no constraint and have no cost, but could get one."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.model import faults
from pyomo_surrogate.model.expressions.walker import Walker
from pyomo_surrogate.model.extract import Extraction, read_bounds


def with_columns(extraction: Extraction, variables: list[Any]) -> Extraction:
    if not variables:
        return extraction
    lp = extraction.lp
    walker = Walker(relaxed=extraction.is_relaxed)
    lower, upper, fixed, integer, declared = read_bounds(walker, variables)
    if lp.quadratic and integer is not None:
        raise faults.discrete_quadratic(
            extraction.objective, list(compress(variables, integer)), []
        )
    matrix = lp.matrix
    wider = replace(
        lp,
        matrix=SparseMatrix.from_rows(
            matrix.start, matrix.index, matrix.value, lp.columns + len(lower)
        ),
        cost=np.append(lp.cost, np.zeros(len(lower))),
        lower=np.append(lp.lower, lower),
        upper=np.append(lp.upper, upper),
        quadratic=lp.quadratic and lp.quadratic.widened(lp.columns + len(lower)),
        integer=None
        if lp.integer is None and integer is None
        else np.append(_mask(lp.integer, lp.columns), _mask(integer, len(lower))),
    )
    return replace(
        extraction,
        lp=wider,
        variables=extraction.variables + variables,
        fixed=extraction.fixed + [lp.columns + j for j in fixed],
        declared=np.hstack((extraction.declared, declared)),
    )


def _mask(integer: BoolArray | None, size: int) -> BoolArray:
    return np.zeros(size, bool) if integer is None else integer
