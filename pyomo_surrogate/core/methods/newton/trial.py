"""A trial point, and how far it is from being the projection of its anchor.

A line is a column or a row, and z = (x, A x) has a value for each, so B z = 0 with B = [A, −I].
Each finite bound of z is a *side*, with a gap to it and a price, both positive. With the anchor
(z̄, ȳ) and the softness ρ = 1/τ = 1/σ, the proximal equations are

    c + ρ (z − z̄) − Bᵀy − Σ sign × price = 0,    B z + ρ (y − ȳ) = 0,    gap × price = 0.
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.pyomo_surrogate.core.native import Floats

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.problem import LinearProgram, Point

# A gap cannot be known more exactly than this share of itself.
ROUNDING = cython.declare(cython.double, 1e-15)


class Trial:
    """`stiffness` adds Σ stiffness × x² / 2 to the cost. The anchor starts at the origin."""

    def __init__(
        self, lp: LinearProgram, softness: float, stiffness: FloatArray | None = None
    ) -> None:
        self.softness = softness
        self.start, self.index, self.value = lp.matrix.start, lp.matrix.index, lp.matrix.value
        self.rows, self.columns = lp.matrix.shape
        self.lines = self.rows + self.columns
        lower, upper = lp.line_bounds
        fixed = lower == upper
        has_lower, has_upper = np.isfinite(lower) & ~fixed, np.isfinite(upper) & ~fixed
        # A fixed line has no sides and never moves; −1 tells it from a free one.
        self.side_count = has_lower.astype(np.int32) + has_upper - fixed
        below, above = has_lower.nonzero()[0], has_upper.nonzero()[0]
        self.sides = len(below) + len(above)
        self.owner = np.concatenate((below, above), dtype=np.int32)
        self.bound = np.concatenate((lower[below], upper[above]))

        by_line = np.zeros((5, self.lines))
        by_line[:2] = np.minimum(np.maximum(lower, 0.0), upper)
        by_line[2, : self.columns] = lp.cost
        self.curved = stiffness is not None
        if self.curved:
            by_line[3, : self.columns] = stiffness
        self.z, self.anchor_z, self.cost, self.stiffness, self.dual_rest = by_line
        self.y, self.anchor_y, self.primal_rest = np.zeros((3, self.rows))
        by_side = np.ones((4, self.sides))
        by_side[0, len(below) :] = -1.0
        self.sign, self.gap, self.price, self.side_rest = by_side

    def point(self) -> Point:
        return Point(np.array(self.z[: self.columns]), np.array(self.y))

    def way(self) -> Point:
        """From the anchor to the trial point."""
        x = np.subtract(self.z[: self.columns], self.anchor_z[: self.columns])
        return Point(x, np.subtract(self.y, self.anchor_y))

    def held_bounds(self) -> FloatArray:
        """For each line the bound whose price outweighs its gap, or NaN."""
        bounds = np.full(self.lines, np.nan)
        held: Floats = bounds
        k: cython.Py_ssize_t
        for k in range(self.lines):
            if self.side_count[k] < 0:
                held[k] = self.z[k]
        for k in range(self.sides):
            if self.gap[k] < self.price[k]:
                held[self.owner[k]] = self.bound[k]
        return bounds

    def move_anchor(self, softness: cython.double) -> None:
        """Take the trial point as the projection, and begin the search for the next one."""
        self.anchor_z[:] = self.z
        self.anchor_y[:] = self.y
        self.softness = softness
        self.measure()

    def smooth(self, smoothing: cython.double) -> None:
        """Raise each product gap × price to at least `smoothing`, mostly by its smaller factor."""
        k: cython.Py_ssize_t
        for k in range(self.sides):
            if self.gap[k] * self.price[k] < smoothing:
                lead = self.gap[k] - self.price[k]
                larger = (fabs(lead) + sqrt(lead * lead + 4 * smoothing)) / 2
                self.gap[k] = larger if lead > 0 else smoothing / larger
                self.price[k] = smoothing / self.gap[k]
        self.measure()

    def measure(self) -> cython.int:
        """Compute what the proximal equations leave over, and the figures that sum it up.

        `overlap` is Σ gap × price, an error is the largest rest, and a move is the largest entry
        of z − z̄ or of y − ȳ. `squared_move` is the squared length of both together.
        """
        i: cython.Py_ssize_t
        k: cython.Py_ssize_t
        primal_error = dual_error = primal_move = dual_move = 0.0
        squared_move = objective = dual_objective = overlap = 0.0
        for i in range(self.lines):
            moved = self.z[i] - self.anchor_z[i]
            self.dual_rest[i] = self.cost[i] + self.stiffness[i] * self.z[i]
            objective += self.dual_rest[i] * self.z[i]
            self.dual_rest[i] += self.softness * moved
            squared_move += moved * moved
            primal_move = max(primal_move, fabs(moved))
        for i in range(self.rows):
            dual, activity = self.y[i], 0.0
            for k in range(self.start[i], self.start[i + 1]):
                activity += self.value[k] * self.z[self.index[k]]
                self.dual_rest[self.index[k]] -= self.value[k] * dual
            self.dual_rest[self.columns + i] += dual
            moved = dual - self.anchor_y[i]
            self.primal_rest[i] = self.z[self.columns + i] - activity - self.softness * moved
            primal_error = max(primal_error, fabs(self.primal_rest[i]))
            squared_move += moved * moved
            dual_move = max(dual_move, fabs(moved))
        for k in range(self.sides):
            i = self.owner[k]
            self.dual_rest[i] -= self.sign[k] * self.price[k]
            self.side_rest[k] = self.sign[k] * (self.z[i] - self.bound[k]) - self.gap[k]
            primal_error = max(primal_error, fabs(self.side_rest[k]) - ROUNDING * self.gap[k])
            overlap += self.gap[k] * self.price[k]
            dual_objective += self.sign[k] * self.bound[k] * self.price[k]
        for i in range(self.lines):
            if self.side_count[i] < 0:
                dual_objective += self.z[i] * self.dual_rest[i]
            else:
                dual_error = max(dual_error, fabs(self.dual_rest[i]))
        self.primal_error, self.dual_error = primal_error, dual_error
        self.primal_move, self.dual_move, self.squared_move = primal_move, dual_move, squared_move
        self.objective, self.dual_objective, self.overlap = objective, dual_objective, overlap
        return 0
