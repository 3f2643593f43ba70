"""A reduced problem, and the ways between its points and the original's."""

from dataclasses import dataclass

import numpy as np

from pyomo_surrogate.core.arrays import IndexArray
from pyomo_surrogate.core.presolve.tape import Answer, Tape
from pyomo_surrogate.core.problem import LinearProgram, Point
from pyomo_surrogate.core.proof.verify import Verifier


@dataclass(frozen=True, eq=False)
class Reduction:
    original: LinearProgram
    lp: LinearProgram
    # The original numbers of the rows and columns of `lp`.
    rows: IndexArray
    columns: IndexArray
    tape: Tape

    def restore(self, point: Point) -> Point:
        """The original's values and duals, as nearly optimal as `point` is for `lp`."""
        restored = self._undo(Verifier(self.lp).within_signs(point), rays=False)
        return Verifier(self.original).within_signs(restored)

    def restore_rays(self, rays: Point) -> Point:
        """The original's direction of descent x and weights of a conflict y."""
        stopped = np.isfinite(np.where(rays.x > 0, self.lp.upper, self.lp.lower))
        signed = Verifier(self.lp).within_signs(rays).y
        return self._undo(Point(np.where(stopped, 0.0, rays.x), signed), rays=True)

    def restrict(self, point: Point) -> Point:
        """Carry a point of the original forward, as a warm start."""
        x, y = _copied(point, self.original)
        Answer(self.tape, x, y, np.empty(0), False).redo()
        return Verifier(self.lp).within_signs(Point(x[self.columns], y[self.rows]))

    def _undo(self, point: Point, *, rays: bool) -> Point:
        x, reduced_cost = np.zeros((2, self.original.columns))
        y = np.zeros(self.original.rows)
        x[self.columns], y[self.rows] = point.x, point.y
        answer = Answer(self.tape, x, y, reduced_cost, rays)
        cost = np.zeros(self.lp.columns) if rays else self.lp.cost
        transposed = self.lp.matrix.T
        reduced_cost[self.columns] = transposed.residual(cost, point.y)
        sizes = np.zeros(self.original.columns)
        sizes[self.columns] = transposed.term_sizes(point.y)
        answer.undo(sizes)
        return Point(x, y)


def _copied(point: Point, lp: LinearProgram) -> tuple[np.ndarray, np.ndarray]:
    # The replay checks no index, so a wrong length must stop here.
    return np.array(point.x, float).reshape(lp.columns), np.array(point.y, float).reshape(lp.rows)
