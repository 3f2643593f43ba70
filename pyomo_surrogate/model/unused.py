"""Columns for variables that appear in no constraint and have no cost, but could get one."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_surrogate.model.expressions.walker import Walker
from pyomo_surrogate.model.extract import Extraction, read_bounds


def with_columns(extraction: Extraction, variables: list[Any]) -> Extraction:
    if not variables:
        return extraction
    lp = extraction.lp
    walker = Walker(relaxed=extraction.is_relaxed)
    lower, upper, fixed, integer, declared = read_bounds(walker, variables)
    is_integer = np.zeros(len(lower), bool) if integer is None else integer
    return replace(
        extraction,
        lp=lp.with_more_columns(lower, upper, is_integer),
        variables=extraction.variables + variables,
        fixed=extraction.fixed + [lp.columns + j for j in fixed],
        declared=np.hstack((extraction.declared, declared)),
    )
