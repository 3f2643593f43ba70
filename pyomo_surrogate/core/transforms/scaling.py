"""An LP in units that suit the methods."""

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.sparse.balance import median_size
from pyomo_surrogate.core.linalg.sparse.equilibration import Scaling
from pyomo_surrogate.core.problem import Point, Problem


class ScaledProblem:
    """An LP with an equilibrated matrix, and with typical bounds and costs near 1.

    `sizes` stand in for the `typical_sizes`.
    """

    def __init__(
        self,
        lp: Problem,
        scaling: Scaling,
        *,
        sizes: tuple[float, float] | None = None,
    ) -> None:
        rows, columns = scaling.rows, scaling.columns
        value_unit, dual_unit = sizes or typical_sizes(lp, scaling)
        units, n = value_unit * np.concatenate((columns, 1 / rows)), lp.columns
        self.x_unit, self.activity_unit = units[:n], units[n:]
        self.y_unit, self.objective_unit = rows * dual_unit, value_unit * dual_unit
        lower, upper = lp.bounds
        self.lp = lp.with_bounds(
            lower / units,
            upper / units,
            matrix=scaling.matrix,
            cost=lp.cost * columns / dual_unit,
            offset=lp.offset / self.objective_unit,
            quadratic=lp.quadratic and lp.quadratic.in_units(self.x_unit, self.objective_unit),
        )

    def restrict(self, point: Point) -> Point:
        return Point(point.x / self.x_unit, point.y / self.y_unit)

    def restore(self, point: Point) -> Point:
        return Point(point.x * self.x_unit, point.y * self.y_unit)

    restore_rays = restore


def typical_sizes(lp: Problem, scaling: Scaling) -> tuple[float, float]:
    """Of the values and of the duals once the matrix is equilibrated, as powers of two."""
    return sizes_with_factors(lp, scaling.rows, scaling.columns)


def sizes_with_factors(lp: Problem, rows: FloatArray, columns: FloatArray) -> tuple[float, float]:
    value = median_size(lp.row_lower, lp.row_upper, rows, False)
    value = value or median_size(lp.lower, lp.upper, columns, True)
    return value or 1.0, median_size(lp.cost, lp.cost, columns, False) or 1.0
