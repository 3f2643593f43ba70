"""A reduced problem, and the ways between its points and the original's."""

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray, IntArray
from pyomo_surrogate.core.immutable import immutable
from pyomo_surrogate.core.presolve.replay import redo, scatter, undo, within_signs
from pyomo_surrogate.core.presolve.tape import Tape
from pyomo_surrogate.core.problem import Point, Problem


@immutable
class Reduction:
    original: Problem
    lp: Problem
    # The original numbers of the rows and columns of `lp`.
    rows: IntArray
    columns: IntArray
    tape: Tape
    # For a QP: the values of the quadratic columns that are gone, and zero for all others.
    fixed: FloatArray | None = None

    def restore(self, point: Point) -> Point:
        """The original's values and duals, as nearly optimal as `point` is for `lp`."""
        x, y = self._undo(point, rays=False)
        within_signs(self.original, x, y, False)
        return Point(x, y)

    def restore_rays(self, rays: Point) -> Point:
        """The original's direction of descent x and weights of a Farkas certificate y."""
        return Point(*self._undo(rays, rays=True))

    def restrict(self, point: Point) -> Point:
        """Carry a point of the original forward, as a warm start."""
        x, y = _copied(point, self.original)
        redo(self.tape, x, y)
        x, y = x.take(self.columns), y.take(self.rows)
        within_signs(self.lp, x, y, False)
        return Point(x, y)

    def _undo(self, point: Point, *, rays: bool) -> tuple[FloatArray, FloatArray]:
        values, duals = _copied(point, self.lp)
        within_signs(self.lp, values, duals, rays)
        x, y = np.zeros(self.original.columns), np.zeros(self.original.rows)
        scatter(values, self.columns, x)
        scatter(duals, self.rows, y)
        lp, reduced_cost = self.lp, np.zeros(len(x))
        if self.original.quadratic and self.fixed is not None and not rays:
            reduced_cost = self.original.quadratic.gradient(reduced_cost, x + self.fixed)
            lp = lp.tangent(values)
        undo(self.tape, lp, self.columns, x, y, duals, reduced_cost, rays)
        return x, y


def _copied(point: Point, lp: Problem) -> tuple[FloatArray, FloatArray]:
    # The replay checks no index, so a wrong length must stop here.
    return np.array(point.x, float).reshape(lp.columns), np.array(point.y, float).reshape(lp.rows)
