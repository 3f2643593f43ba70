"""A trial point, and how far it is from being the projection of its anchor.

The variables are z = (x, A x), so B z = 0 with B = [A, −I].
Each finite bound of z is a *side*, with a slack to it and a price, both positive. With the anchor
(z̄, ȳ) and the regularisation ρ = 1/τ = 1/σ, the proximal equations are

    c + ρ (z − z̄) − Bᵀy − Σ sign × price = 0,    B z + ρ (y − ȳ) = 0,    slack × price = 0.
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.pyomo_surrogate.core.native import Floats

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.problem import LinearProgram, Point

# A slack cannot be known more exactly than this share of itself.
ROUNDING = cython.declare(cython.double, 1e-15)


class Trial:
    """`hessian` adds Σ hessian × x² / 2 to the cost. The anchor starts at the origin."""

    def __init__(
        self, lp: LinearProgram, regularisation: float, hessian: FloatArray | None = None
    ) -> None:
        self.regularisation = regularisation
        self.start, self.index, self.value = lp.matrix.start, lp.matrix.index, lp.matrix.value
        self.rows, self.columns = lp.matrix.shape
        self.variables = self.rows + self.columns
        lower, upper = lp.bounds
        fixed = lower == upper
        has_lower, has_upper = np.isfinite(lower) & ~fixed, np.isfinite(upper) & ~fixed
        # A fixed variable has no sides and never moves; −1 tells it from a free one.
        self.side_count = has_lower.astype(np.int32) + has_upper - fixed
        below, above = has_lower.nonzero()[0], has_upper.nonzero()[0]
        self.sides = len(below) + len(above)
        self.owner = np.concatenate((below, above), dtype=np.int32)
        self.bound = np.concatenate((lower[below], upper[above]))

        by_variable = np.zeros((5, self.variables))
        by_variable[:2] = np.minimum(np.maximum(lower, 0.0), upper)
        by_variable[2, : self.columns] = lp.cost
        self.quadratic = hessian is not None
        if self.quadratic:
            by_variable[3, : self.columns] = hessian
        self.z, self.anchor_z, self.cost, self.hessian, self.dual_residual = by_variable
        self.y, self.anchor_y, self.primal_residual = np.zeros((3, self.rows))
        by_side = np.ones((4, self.sides))
        by_side[0, len(below) :] = -1.0
        self.sign, self.slack, self.price, self.side_residual = by_side

    def point(self) -> Point:
        return Point(np.array(self.z[: self.columns]), np.array(self.y))

    def displacement(self) -> Point:
        """From the anchor to the trial point."""
        x = np.subtract(self.z[: self.columns], self.anchor_z[: self.columns])
        return Point(x, np.subtract(self.y, self.anchor_y))

    def active_bounds(self) -> FloatArray:
        """For each variable the bound whose price outweighs its slack, or NaN."""
        bounds = np.full(self.variables, np.nan)
        active: Floats = bounds
        k: cython.Py_ssize_t
        for k in range(self.variables):
            if self.side_count[k] < 0:
                active[k] = self.z[k]
        for k in range(self.sides):
            if self.slack[k] < self.price[k]:
                active[self.owner[k]] = self.bound[k]
        return bounds

    def move_anchor(self, regularisation: cython.double) -> None:
        """Take the trial point as the projection, and begin the search for the next one."""
        self.anchor_z[:] = self.z
        self.anchor_y[:] = self.y
        self.regularisation = regularisation
        self.measure()

    def smooth(self, smoothing: cython.double) -> None:
        """Raise each slack × price to at least `smoothing`, mostly by its smaller factor."""
        k: cython.Py_ssize_t
        for k in range(self.sides):
            if self.slack[k] * self.price[k] < smoothing:
                lead = self.slack[k] - self.price[k]
                larger = (fabs(lead) + sqrt(lead * lead + 4 * smoothing)) / 2
                self.slack[k] = larger if lead > 0 else smoothing / larger
                self.price[k] = smoothing / self.slack[k]
        self.measure()

    def measure(self) -> cython.int:
        """Compute what the proximal equations leave over, and the figures that sum it up.

        `complementarity` is Σ slack × price, an error is the largest residual, and a move is the
        largest entry of z − z̄ or of y − ȳ. `squared_move` is the squared length of both together.
        """
        i: cython.Py_ssize_t
        k: cython.Py_ssize_t
        primal_error = dual_error = primal_move = dual_move = 0.0
        squared_move = objective = dual_objective = complementarity = 0.0
        for i in range(self.variables):
            moved = self.z[i] - self.anchor_z[i]
            self.dual_residual[i] = self.cost[i] + self.hessian[i] * self.z[i]
            objective += self.dual_residual[i] * self.z[i]
            self.dual_residual[i] += self.regularisation * moved
            squared_move += moved * moved
            primal_move = max(primal_move, fabs(moved))
        for i in range(self.rows):
            dual, activity = self.y[i], 0.0
            for k in range(self.start[i], self.start[i + 1]):
                activity += self.value[k] * self.z[self.index[k]]
                self.dual_residual[self.index[k]] -= self.value[k] * dual
            self.dual_residual[self.columns + i] += dual
            moved = dual - self.anchor_y[i]
            self.primal_residual[i] = (
                self.z[self.columns + i] - activity - self.regularisation * moved
            )
            primal_error = max(primal_error, fabs(self.primal_residual[i]))
            squared_move += moved * moved
            dual_move = max(dual_move, fabs(moved))
        for k in range(self.sides):
            i = self.owner[k]
            self.dual_residual[i] -= self.sign[k] * self.price[k]
            self.side_residual[k] = self.sign[k] * (self.z[i] - self.bound[k]) - self.slack[k]
            primal_error = max(primal_error, fabs(self.side_residual[k]) - ROUNDING * self.slack[k])
            complementarity += self.slack[k] * self.price[k]
            dual_objective += self.sign[k] * self.bound[k] * self.price[k]
        for i in range(self.variables):
            if self.side_count[i] < 0:
                dual_objective += self.z[i] * self.dual_residual[i]
            else:
                dual_error = max(dual_error, fabs(self.dual_residual[i]))
        self.primal_error, self.dual_error = primal_error, dual_error
        self.primal_move, self.dual_move, self.squared_move = primal_move, dual_move, squared_move
        self.objective, self.dual_objective, self.complementarity = (
            objective,
            dual_objective,
            complementarity,
        )
        return 0
