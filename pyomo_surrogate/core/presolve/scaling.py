"""An LP in units that suit the methods."""

from dataclasses import replace

from pyomo_surrogate.core.linalg.sparse.balance import median_size
from pyomo_surrogate.core.linalg.sparse.equilibration import Scaling
from pyomo_surrogate.core.problem import LinearProgram, Point


class ScaledProgram:
    """An LP with an equilibrated matrix, and with typical bounds and costs near 1.

    `sizes` stand in for the `typical_sizes`.
    """

    def __init__(
        self,
        lp: LinearProgram,
        scaling: Scaling,
        *,
        sizes: tuple[float, float] | None = None,
    ) -> None:
        rows, columns = scaling.rows, scaling.columns
        value_unit, price_unit = sizes or typical_sizes(lp, scaling)
        self.x_unit, self.y_unit = columns * value_unit, rows * price_unit
        self.activity_unit, self.objective_unit = value_unit / rows, value_unit * price_unit
        self.lp = replace(
            lp,
            matrix=scaling.matrix,
            cost=lp.cost * columns / price_unit,
            lower=lp.lower / self.x_unit,
            upper=lp.upper / self.x_unit,
            row_lower=lp.row_lower / self.activity_unit,
            row_upper=lp.row_upper / self.activity_unit,
            offset=lp.offset / self.objective_unit,
            quadratic=lp.quadratic and lp.quadratic.in_units(self.x_unit, self.objective_unit),
        )

    def restrict(self, point: Point) -> Point:
        return Point(point.x / self.x_unit, point.y / self.y_unit)

    def restore(self, point: Point) -> Point:
        return Point(point.x * self.x_unit, point.y * self.y_unit)

    restore_rays = restore


def typical_sizes(lp: LinearProgram, scaling: Scaling) -> tuple[float, float]:
    """Of the values and of the prices once the matrix is equilibrated, as powers of two."""
    value = median_size(lp.row_lower, lp.row_upper, scaling.rows, False)
    value = value or median_size(lp.lower, lp.upper, scaling.columns, True)
    return value or 1.0, median_size(lp.cost, lp.cost, scaling.columns, False) or 1.0
