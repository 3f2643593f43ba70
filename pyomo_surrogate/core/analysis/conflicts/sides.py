"""The finite bounds of an LP as one list of half-spaces, from which its dual is built."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import Problem


@dataclass(frozen=True, eq=False)
class Sides:
    """normals x ≥ levels, with = where `equality` is set."""

    normals: SparseMatrix
    levels: FloatArray
    equality: BoolArray
    # Row i of the LP is owner i, and column j is owner rows + j.
    owner: IndexArray
    # +1 for a lower bound or an equality, −1 for an upper bound.
    sign: FloatArray

    @classmethod
    def of(cls, lp: Problem) -> Sides:
        lower = np.concatenate((lp.row_lower, lp.lower))
        upper = np.concatenate((lp.row_upper, lp.upper))
        below = np.flatnonzero(np.isfinite(lower))
        above = np.flatnonzero(np.isfinite(upper) & (lower != upper))
        owner = np.concatenate((below, above))
        sign = np.repeat([1.0, -1.0], (len(below), len(above)))
        ones = np.ones(lp.columns)
        normals = SparseMatrix.vstack(lp.matrix, SparseMatrix.diagonal(ones)).take_rows(owner)
        levels = np.concatenate((lower[below], -upper[above]))
        return cls(normals.scaled(sign, ones), levels, (lower == upper)[owner], owner, sign)

    @property
    def least_weights(self) -> FloatArray:
        return np.where(self.equality, -np.inf, 0.0)

    def dual(self, cost: FloatArray) -> Problem:
        """Maximise levels·w over the weights w with normalsᵀw = cost."""
        unlimited = np.full(len(self.levels), np.inf)
        return Problem(
            matrix=self.normals.T,
            cost=-self.levels,
            lower=self.least_weights,
            upper=unlimited,
            row_lower=cost,
            row_upper=cost,
        )
