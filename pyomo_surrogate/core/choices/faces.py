"""All the optima of an LP, told from an exact one.

By complementary slackness, a feasible x is optimal just when it lies on every bound that one
optimal y prices, and a feasible y just when it prices only bounds that one optimal x lies on.
"""

from dataclasses import dataclass

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import LinearProgram


@dataclass(frozen=True, eq=False)
class Faces:
    """Each face is an LP without a cost."""

    lp: LinearProgram
    priced: BoolArray
    at_lower: BoolArray
    at_upper: BoolArray

    def primal(self) -> LinearProgram:
        """All optimal x."""
        lower, upper = self.lp.bounds
        return _without_cost(
            self.lp.matrix,
            np.where(self.priced & self.at_upper, upper, lower),
            np.where(self.priced & self.at_lower, lower, upper),
        )

    def dual(self) -> LinearProgram:
        """All optimal y. A row of it bounds Aᵀy, for a column of the LP."""
        n, cost = self.lp.columns, self.lp.cost
        least, most = np.where(self.at_upper, -np.inf, 0.0), np.where(self.at_lower, np.inf, 0.0)
        lower = np.concatenate((least[n:], cost - most[:n]))
        return _without_cost(self.lp.matrix.T, lower, np.concatenate((most[n:], cost - least[:n])))


def _without_cost(matrix: SparseMatrix, lower: FloatArray, upper: FloatArray) -> LinearProgram:
    n = matrix.shape[1]
    return LinearProgram(matrix, np.zeros(n), lower[:n], upper[:n], lower[n:], upper[n:])
