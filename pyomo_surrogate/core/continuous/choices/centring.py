"""An LP measured from one of its points."""

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.problem import Problem

# A row within this share of its terms lies on its limit, and so does one that breaks it by less
# than the second, with 1 added to the terms.
ON_LIMIT, BROKEN = 1e-13, 1e-8


class CentredProgram:
    """Rows that all but depend on each other conflict by the rounding of their limits. Seen from
    a point that lies on them those limits are exactly zero, and no rounding is left.
    """

    def __init__(self, lp: Problem, centre: FloatArray) -> None:
        self._original, self._centre = lp, centre
        terms = lp.matrix.term_sizes(centre)
        rooms = -lp.matrix.residual(lp.row_lower, centre), lp.matrix.residual(lp.row_upper, centre)
        below, above = (
            np.where((-BROKEN * (1 + terms) <= room) & (room <= ON_LIMIT * terms), 0.0, room)
            for room in rooms
        )
        is_equation = lp.row_lower == lp.row_upper
        both = np.where(np.abs(below) < np.abs(above), -below, above)
        self.lp = lp.with_bounds(
            np.append(lp.lower - centre, np.where(is_equation, both, -below)),
            np.append(lp.upper - centre, np.where(is_equation, both, above)),
        )

    def restore(self, step: FloatArray) -> FloatArray:
        """What lies on a bound does so exactly."""
        lp, original = self.lp, self._original
        x = np.where(step >= lp.upper, original.upper, self._centre + step)
        return np.where(step <= lp.lower, original.lower, x)

    def restore_bounds(self, narrowed: Problem) -> Problem:
        """The original LP, held to each bound that `narrowed` has made an equation."""
        (lower, upper), (low, high) = self._original.bounds, self.lp.bounds
        return self._original.with_bounds(
            np.where(narrowed.bounds[0] > low, upper, lower),
            np.where(narrowed.bounds[1] < high, lower, upper),
        )
