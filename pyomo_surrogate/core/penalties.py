"""An objective with terms such as M (1 − z), kept apart so that M takes no digits from the rest."""

from dataclasses import dataclass

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix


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
        return float((self.cost * x).sum()) + self.offset + float(self.weights @ self.brackets(x))

    def rows_up_to(self, x: FloatArray) -> tuple[SparseMatrix, FloatArray]:
        """Rows and their upper limits, which let no more be paid at any one weight than at x."""
        weights, group = np.unique(self.weights, return_inverse=True)
        matrix, shape = self.matrix, (len(weights), len(x))
        rows = group[matrix.entry_rows]
        sums = SparseMatrix.from_sums(
            rows, matrix.index, matrix.value * np.sign(weights)[rows], shape
        )
        return sums, sums @ x
