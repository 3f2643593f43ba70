"""An objective with terms such as M (1 − z), kept apart so that M takes no digits from the rest."""

import math
from dataclasses import dataclass

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix

# Weights within this ratio are one tier, and may be traded against each other.
TIER_RATIO = 1e3


@dataclass(frozen=True, eq=False)
class Penalties:
    """cost·x + offset + Σ weight × (constant + row of `matrix`·x). The brackets are whole."""

    cost: FloatArray
    offset: float
    matrix: SparseMatrix
    constants: FloatArray
    weights: FloatArray
    # The same objective multiplied out. A problem with any other cost or offset has lost it.
    rounded: tuple[FloatArray, float]

    def brackets(self, x: FloatArray) -> FloatArray:
        return self.constants + self.matrix @ x

    def value(self, x: FloatArray) -> float:
        return math.fsum(
            np.r_[self.cost * x, self.offset, self.weights * self.brackets(x)].tolist()
        )

    def rows_up_to(self, x: FloatArray) -> tuple[SparseMatrix, FloatArray]:
        """Rows and their upper limits, which let no tier of weights be paid more than at x."""
        sizes, units = np.abs(self.weights), [0.0]
        for size in np.unique(sizes).tolist():
            units += [size] * (size > TIER_RATIO * units[-1])
        tier, matrix = np.searchsorted(units[1:], sizes, side="right") - 1, self.matrix
        entries = matrix.value * (self.weights / np.array(units[1:])[tier])[matrix.entry_rows]
        shape = len(units) - 1, len(x)
        sums = SparseMatrix.from_sums(tier[matrix.entry_rows], matrix.index, entries, shape)
        return sums, sums @ x
