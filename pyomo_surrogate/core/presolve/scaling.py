"""An LP in units that suit the methods."""

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.equilibration import Scaling
from pyomo_surrogate.core.problem import LinearProgram, Point


class ScaledProgram:
    """An LP with an equilibrated matrix, and with typical bounds and costs near 1.

    Where a `sample` of the solution's size is known, that is brought near 1 instead of the bounds.
    """

    def __init__(
        self, lp: LinearProgram, scaling: Scaling, sample: FloatArray | None = None
    ) -> None:
        rows, columns = scaling.rows, scaling.columns
        sides = np.concatenate((lp.row_lower * rows, lp.row_upper * rows))
        bounds = np.concatenate((lp.lower / columns, lp.upper / columns))
        known = 0.0 if sample is None else _typical(np.abs(sample / columns).mean(keepdims=True))
        value_unit = known or _typical(sides) or _typical(bounds) or 1.0
        price_unit = _typical(lp.cost * columns) or 1.0
        self.x_unit, self.y_unit = columns * value_unit, rows * price_unit
        self.activity_unit, self.objective_unit = value_unit / rows, value_unit * price_unit
        self.lp = LinearProgram(
            scaling.matrix,
            lp.cost * columns / price_unit,
            lp.lower / self.x_unit,
            lp.upper / self.x_unit,
            lp.row_lower / self.activity_unit,
            lp.row_upper / self.activity_unit,
            lp.offset / self.objective_unit,
        )

    def restrict(self, point: Point) -> Point:
        return Point(point.x / self.x_unit, point.y / self.y_unit)

    def restore(self, point: Point) -> Point:
        return Point(point.x * self.x_unit, point.y * self.y_unit)

    restore_rays = restore


def _typical(values: FloatArray) -> float:
    """The median of the finite nonzero magnitudes, as a power of two; 0 if there is none."""
    _, exponents = np.frexp(values[np.isfinite(values) & (values != 0)])
    exponents.sort()
    return 2.0 ** int(exponents[(len(exponents) - 1) // 2]) if len(exponents) else 0.0
