"""All the optima of an LP, told from one of them.

By complementary slackness, a feasible x is optimal just when it holds every bound that one optimal
y prices, and a feasible y is optimal just when it prices only bounds that one optimal x holds.
"""

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.linalg.equilibration import equilibrate
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.presolve.scaling import ScaledProgram
from pyomo_surrogate.core.problem import LinearProgram, Point

# A gap or a price below this share of its terms, or of the typical one, is rounding.
NOISE = 1e-12


class Faces:
    """Each face is an LP without a cost.

    An optimum is not exact, so its face may just miss it, or be empty. In a `fitted` face the rows
    are moved to meet it.
    """

    def __init__(self, lp: LinearProgram, optimum: Point, *, fitted: bool) -> None:
        self.lp, self.optimum, self.fitted = lp, optimum, fitted
        # Gaps and prices can be compared only in equilibrated units.
        scaled = ScaledProgram(lp, equilibrate(lp.matrix))
        self.units = np.concatenate((scaled.x_unit, scaled.activity_unit))
        lp, point = scaled.lp, scaled.restrict(optimum)
        lower, upper = lp.bounds
        value, price = lp.values(point.x), lp.prices(point.y)
        value_noise = NOISE * np.concatenate(
            (np.ones(lp.columns), 1 + lp.matrix.term_sizes(point.x))
        )
        price_noise = NOISE * np.concatenate(
            (1 + lp.matrix.T.term_sizes(point.y), np.ones(lp.rows))
        )
        self._value_noise = value_noise * self.units
        self._price_noise = price_noise * scaled.objective_unit / self.units
        self._at_lower = value - lower <= np.maximum(price, value_noise)
        self._at_upper = upper - value <= np.maximum(-price, value_noise)
        self._lower_priced = self._at_lower & (price > price_noise)
        self._upper_priced = self._at_upper & (-price > price_noise)

    def primal(self) -> LinearProgram:
        """All optimal x."""
        return self._holding(self._lower_priced, self._upper_priced)

    def smallest(self) -> LinearProgram:
        """The optimal x that hold every bound which this optimum holds."""
        return self._holding(self._at_lower, self._at_upper & ~self._at_lower)

    def dual(self) -> LinearProgram:
        """All optimal y. A row of it bounds Aᵀy, for a column of the LP."""
        columns, cost = self.lp.columns, self.lp.cost
        least, most = np.where(self._at_upper, -np.inf, 0.0), np.where(self._at_lower, np.inf, 0.0)
        lower = np.concatenate((least[columns:], cost - most[:columns]))
        upper = np.concatenate((most[columns:], cost - least[:columns]))
        noise = self._price_noise[:columns]
        return self._face(self.lp.matrix.T, lower, upper, self.optimum.y, noise)

    def _holding(self, at_lower: BoolArray, at_upper: BoolArray) -> LinearProgram:
        lower, upper = self.lp.bounds
        lower, upper = np.where(at_upper, upper, lower), np.where(at_lower, lower, upper)
        noise = self._value_noise[self.lp.columns :]
        return self._face(self.lp.matrix, lower, upper, self.optimum.x, noise)

    def _face(
        self,
        matrix: SparseMatrix,
        lower: FloatArray,
        upper: FloatArray,
        inside: FloatArray,
        noise: FloatArray,
    ) -> LinearProgram:
        n = len(inside)
        activity = matrix @ np.clip(inside, lower[:n], upper[:n])
        miss = activity - np.clip(activity, lower[n:], upper[n:])
        shift = miss * (self.fitted & (np.abs(miss) > noise))
        row_lower, row_upper = lower[n:] + shift, upper[n:] + shift
        return LinearProgram(matrix, np.zeros(n), lower[:n], upper[:n], row_lower, row_upper)
