"""Columns that are added to a problem, each defined by an equation in the old ones."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import Problem


class NewColumns(NamedTuple):
    """Each is its constant less its row of `signs` times the old columns."""

    signs: SparseMatrix
    constants: FloatArray

    def at(self, x: FloatArray) -> FloatArray:
        return self.constants - self.signs @ x


def with_new_columns(
    lp: Problem, new: NewColumns, is_integer: BoolArray, terms: SparseMatrix | None = None
) -> Problem:
    """`terms` are their entries in the old rows. Only the integers get bounds, so that the duals of
    an LP stay with the bounds and rows that it had.
    """
    count, (lower, upper) = len(new.constants), range_of(lp, new)
    for k, least, most in _limited_sums(lp, new.signs):
        lower[k] = max(lower[k], new.constants[k] - most)
        upper[k] = min(upper[k], new.constants[k] - least)
    lower, upper = np.where(is_integer, lower, -np.inf), np.where(is_integer, upper, np.inf)
    wider = lp.with_more_columns(lower, upper, is_integer)
    if terms:
        wider = replace(wider, matrix=SparseMatrix.hstack(lp.matrix, terms))
    equations = SparseMatrix.hstack(new.signs, SparseMatrix.diagonal(np.ones(count)))
    return wider.with_more_rows(equations, new.constants, new.constants)


def range_of(lp: Problem, new: NewColumns) -> tuple[FloatArray, FloatArray]:
    signs, count = new.signs, len(new.constants)
    ends = np.sort([signs.value * side[signs.index] for side in (lp.lower, lp.upper)], axis=0)
    least, most = (np.bincount(signs.entry_rows, end, count) for end in ends)
    return new.constants - most, new.constants - least


def distinct(new: NewColumns) -> tuple[NewColumns, IndexArray]:
    """Rows that complement the same integer share the new one. Also return which each has."""
    signs, first = new.signs, new.signs.start[:-1]
    own = np.where(signs.row_lengths > 1, np.arange(len(first)), -1)
    keys = np.column_stack((signs.index[first], signs.value[first], new.constants, own))
    _, kept, number = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return NewColumns(signs.take_rows(kept), new.constants[kept]), number.ravel()


def _limited_sums(lp: Problem, sums: SparseMatrix) -> Iterator[tuple[int, float, float]]:
    """The whole limits that rows such as Σ z ≤ 1 set on these sums of several integers."""
    wanted = np.flatnonzero(sums.row_lengths > 1)
    if not len(wanted):
        return
    code = np.random.default_rng(0).integers(1, 2**30, lp.columns).astype(float)
    limits = np.column_stack((lp.row_lower, lp.row_upper))
    is_alike = np.isin(np.abs(lp.matrix @ code), np.abs(sums @ code)[wanted])
    known = defaultdict(list)
    for i in np.flatnonzero(is_alike & (limits == limits.round()).all(axis=1)).tolist():
        known[_terms(lp.matrix, i, 1)].append(limits[i])
        known[_terms(lp.matrix, i, -1)].append(-limits[i, ::-1])
    for k in wanted.tolist() if known else ():
        for least, most in known.get(_terms(sums, k, 1), ()):
            yield k, least, most


def _terms(matrix: SparseMatrix, row: int, sign: int) -> frozenset[tuple[int, float]]:
    entries = slice(matrix.start[row], matrix.start[row + 1])
    return frozenset(
        zip(matrix.index[entries].tolist(), (sign * matrix.value[entries]).tolist(), strict=True)
    )
