"""The smoothed search for a proximal trial point: primal-dual interior steps.

Rows get slacks, so z = (x, A x) and B z = 0 with B = [A, −I]. Each finite bound of z is a *side*,
with a gap to it and a price, both positive. With the anchor (z̄, ȳ) and softness ρ = 1/τ = 1/σ,
the trial point solves

    c + ρ (z − z̄) − Bᵀy − Σ sign × price = 0,    B z + ρ (y − ȳ) = 0,    gap × price = μ → 0.

μ > 0 smooths the clip, so that Newton steps can cross many kinks at once. The steps are Mehrotra's
predictor and corrector, with Gondzio's further correctors where solves are cheap.
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.pyomo_surrogate.core.linalg.normal import NormalEquations
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.problem import LinearProgram
import os

P = cython.declare(
    cython.double[10],
    [
        float(os.environ.get(f"P{i}", d))
        for i, d in enumerate([1e-2, 1e-3, 0.9, 0.1, 1e-6, 0.3, 1e-10, 1e-10, 1e-10, 100])
    ],
)


@cython.final
@cython.cclass
class Direction:
    z: Floats
    y: Floats
    gap: Floats
    price: Floats
    # What it adds to each product gap × price, to first order.
    change: Floats
    # The longest steps that keep the gaps and the prices positive.
    primal_room: cython.double
    dual_room: cython.double

    def __init__(self, size: int, rows: int, sides: int) -> None:
        self.z, self.y = np.zeros(size), np.zeros(rows)
        self.gap, self.price, self.change = np.zeros((3, sides))


@cython.final
@cython.cclass
class Path:
    equations: NormalEquations
    start: Ints
    index: Ints
    value: Floats
    cost: Floats
    # An optional term Σ stiffness × z² / 2 in the objective.
    stiffness: Floats
    curved: cython.bint
    # How many sides each entry of z has; −1 if it is fixed.
    side_count: Ints
    owner: Ints
    sign: Floats
    bound: Floats

    z = cython.declare(Floats, visibility="readonly")
    y = cython.declare(Floats, visibility="readonly")
    gap = cython.declare(Floats, visibility="readonly")
    price = cython.declare(Floats, visibility="readonly")
    anchor_z = cython.declare(Floats, visibility="readonly")
    anchor_y = cython.declare(Floats, visibility="readonly")
    softness = cython.declare(cython.double, visibility="public")

    damping = cython.declare(cython.double, visibility="readonly")
    primal_rest: Floats
    dual_rest: Floats
    side_rest: Floats
    inverse_gap: Floats
    weights: Floats
    diagonal: Floats
    f: Floats
    g: Floats
    best: Direction
    trial: Direction
    rows: cython.Py_ssize_t
    columns: cython.Py_ssize_t
    size: cython.Py_ssize_t
    sides: cython.Py_ssize_t

    # Set by `measure`: Σ gap × price, the largest residuals of the proximal equations, the
    # largest entries of z − z̄ and y − ȳ, and the squared length of both together.
    overlap = cython.declare(cython.double, visibility="readonly")
    primal_error = cython.declare(cython.double, visibility="readonly")
    dual_error = cython.declare(cython.double, visibility="readonly")
    primal_move = cython.declare(cython.double, visibility="readonly")
    dual_move = cython.declare(cython.double, visibility="readonly")
    squared_move = cython.declare(cython.double, visibility="readonly")
    objective = cython.declare(cython.double, visibility="readonly")
    dual_objective = cython.declare(cython.double, visibility="readonly")
    primal_step = cython.declare(cython.double, visibility="readonly")
    dual_step = cython.declare(cython.double, visibility="readonly")

    def __init__(
        self,
        lp: LinearProgram,
        equations: NormalEquations,
        softness: float,
        stiffness: FloatArray | None = None,
    ) -> None:
        self.equations, self.softness = equations, softness
        self.start, self.index, self.value = lp.matrix.start, lp.matrix.index, lp.matrix.value
        self.rows, self.columns = lp.matrix.shape
        self.size = self.rows + self.columns
        lower, upper = (
            np.concatenate((lp.lower, lp.row_lower)),
            np.concatenate((lp.upper, lp.row_upper)),
        )
        fixed = lower == upper
        has_lower, has_upper = np.isfinite(lower) & ~fixed, np.isfinite(upper) & ~fixed
        self.side_count = has_lower.astype(np.int32) + has_upper - fixed
        below, above = has_lower.nonzero()[0], has_upper.nonzero()[0]
        self.owner = np.concatenate((below, above)).astype(np.int32)
        self.bound = np.concatenate((lower[below], upper[above]))
        self.sides = len(below) + len(above)
        self.sign = np.repeat((1.0, -1.0), (len(below), len(above)))

        self.z = np.minimum(np.maximum(lower, 0.0), upper)
        self.anchor_z = np.array(self.z)
        self.cost = np.concatenate((lp.cost, np.zeros(self.rows)))
        self.stiffness, self.dual_rest, self.weights, self.f = np.zeros((4, self.size))
        self.curved = stiffness is not None
        if stiffness is not None:
            self.stiffness = np.concatenate((stiffness, np.zeros(self.rows)))
        self.y, self.anchor_y, self.primal_rest, self.diagonal, self.g = np.zeros((5, self.rows))
        self.gap, self.price, self.side_rest, self.inverse_gap = np.zeros((4, self.sides))
        self.best = Direction(self.size, self.rows, self.sides)
        self.trial = Direction(self.size, self.rows, self.sides)

    def start_cold(self) -> None:
        """Start from the least-squares values and prices, pushed inside their bounds."""
        i: cython.Py_ssize_t
        with cython.nogil:
            for i in range(self.size):
                self.weights[i], self.f[i] = self.side_count[i] >= 0, 0.0
            self.factorise(1e-8)
            self.measure()
            self.solve(self.primal_rest, self.best, 0.0, 1)
            for i in range(self.size):
                self.z[i] += self.best.z[i]
                self.f[i] = self.cost[i] + self.stiffness[i] * self.z[i]
            self.primal_rest[:] = 0.0
            self.solve(self.primal_rest, self.best, 0.0, 1)
            for i in range(self.rows):
                self.y[i] = self.best.y[i]
            for i in range(self.sides):
                j: cython.int = self.owner[i]
                self.gap[i] = self.sign[i] * (self.z[j] - self.bound[i])
                self.price[i] = -self.sign[i] * self.best.z[j]
                if self.side_count[j] == 2:
                    self.price[i] = max(self.price[i], 0.0)
            self.push_inside()
            self.measure()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def push_inside(self) -> cython.int:
        k: cython.Py_ssize_t
        gap_shift = price_shift = 1e-2
        for k in range(self.sides):
            gap_shift = max(gap_shift, -1.5 * self.gap[k])
            price_shift = max(price_shift, -1.5 * self.price[k])
        # A bound far beyond the others stands for no bound, and must not set the scale.
        far = 1e3 * max(gap_shift, 1.0)
        products = gaps = prices = 0.0
        for k in range(self.sides):
            self.gap[k] += gap_shift
            self.price[k] += price_shift
            products += min(self.gap[k], far) * self.price[k]
            gaps += min(self.gap[k], far)
            prices += self.price[k]
        for k in range(self.sides):
            self.gap[k] += 0.5 * products / prices
            self.price[k] = (self.price[k] + 0.5 * products / gaps) * min(1.0, far / self.gap[k])
        return 0

    def start_warm(
        self, z: Floats, y: Floats, reduced_cost: Floats, smoothing: cython.double
    ) -> None:
        """Start at a given point, with each product gap × price raised to at least `smoothing`."""
        i: cython.Py_ssize_t
        with cython.nogil:
            for i in range(self.size):
                if self.side_count[i] >= 0:
                    self.z[i] = self.anchor_z[i] = z[i]
            for i in range(self.rows):
                self.y[i] = self.anchor_y[i] = y[i]
            for i in range(self.sides):
                gap = max(self.sign[i] * (self.z[self.owner[i]] - self.bound[i]), 0.0)
                price = max(self.sign[i] * reduced_cost[self.owner[i]], 0.0)
                larger = (fabs(gap - price) + sqrt((gap - price) ** 2 + 4 * smoothing)) / 2
                self.gap[i] = larger if gap > price else smoothing / larger
                self.price[i] = smoothing / self.gap[i]
            self.measure()

    def move_anchor(self, softness: cython.double) -> None:
        """Take the trial point as the projection, and begin the search for the next one."""
        self.anchor_z[:] = self.z
        self.anchor_y[:] = self.y
        self.softness = softness
        self.measure()

    def step(self, correctors: cython.int) -> None:
        with cython.nogil:
            self.weigh()
            self.factorise(max(self.softness, P[8]))
            target = self.predict()
            self.find(self.best, True)
            for _ in range(correctors):
                if min(self.best.primal_room, self.best.dual_room) > P[2] or not self.correct(
                    target
                ):
                    break
                with cython.gil:
                    self.best, self.trial = self.trial, self.best
            self.move()
            self.measure()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def measure(self) -> cython.int:
        """Compute the residuals of the proximal equations, and the figures that sum them up."""
        i: cython.Py_ssize_t
        k: cython.Py_ssize_t
        primal_error = dual_error = primal_move = dual_move = 0.0
        squared_move = objective = dual_objective = overlap = 0.0
        for i in range(self.size):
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
            primal_error = max(primal_error, fabs(self.side_rest[k]) - 1e-15 * self.gap[k])
            overlap += self.gap[k] * self.price[k]
            dual_objective += self.sign[k] * self.bound[k] * self.price[k]
        for i in range(self.size):
            if self.side_count[i] < 0:
                dual_objective += self.z[i] * self.dual_rest[i]
            else:
                dual_error = max(dual_error, fabs(self.dual_rest[i]))
        self.primal_error, self.dual_error = primal_error, dual_error
        self.primal_move, self.dual_move, self.squared_move = primal_move, dual_move, squared_move
        self.objective, self.dual_objective, self.overlap = objective, dual_objective, overlap
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def weigh(self) -> cython.int:
        """Weigh each entry of z by how freely it moves: 1 / (ρ + Σ price / gap)."""
        i: cython.Py_ssize_t
        smoothing = self.overlap / max(self.sides, 1)
        for i in range(self.size):
            self.weights[i] = max(self.softness, P[7]) + self.stiffness[i]
            if self.side_count[i] == 0:
                # Left at 1/ρ, a free variable would drown the others in rounding.
                self.weights[i] += P[4] * smoothing / (1 + self.z[i] * self.z[i])
        for i in range(self.sides):
            self.inverse_gap[i] = 1 / self.gap[i]
        for i in range(self.sides):
            self.weights[self.owner[i]] += self.price[i] * self.inverse_gap[i]
        for i in range(self.size):
            self.weights[i] = (self.side_count[i] >= 0) / self.weights[i]
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def factorise(self, softness: cython.double) -> cython.int:
        i: cython.Py_ssize_t
        for i in range(self.rows):
            self.diagonal[i] = softness + self.weights[self.columns + i]
        return self.equations.refactor(self.weights, self.diagonal)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def solve(
        self, rest: Floats, direction: Direction, accuracy: cython.double, rounds: cython.int
    ) -> cython.int:
        """Solve dz = D (Bᵀdy − f) and B dz + ρ dy = rest, with the slacks eliminated."""
        i: cython.Py_ssize_t
        n: cython.Py_ssize_t = self.columns
        for i in range(self.rows):
            self.g[i] = rest[i] - self.weights[n + i] * self.f[n + i]
        self.equations.solve_into(self.f, self.g, direction.z, direction.y, accuracy, rounds)
        for i in range(self.rows):
            direction.z[n + i] = -self.weights[n + i] * (direction.y[i] + self.f[n + i])
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def find(self, direction: Direction, refine: cython.bint) -> cython.int:
        """Find the Newton direction that makes `direction.change` to the products."""
        k: cython.Py_ssize_t
        for k in range(self.size):
            self.f[k] = self.dual_rest[k]
        for k in range(self.sides):
            pull = direction.change[k] - self.price[k] * self.side_rest[k]
            self.f[self.owner[k]] -= self.sign[k] * pull * self.inverse_gap[k]
        accuracy = max(
            P[0] * self.primal_error,
            min(P[1] * self.overlap / (1 + self.sides) / (1 + self.dual_move), P[6]),
            1e-15,
        )
        self.solve(self.primal_rest, direction, accuracy, 6 if refine else 1)
        sound: cython.bint = self.equations.miss <= max(self.primal_error, P[9] * self.overlap / (1 + self.sides)) + 1e-13 * self.primal_move
        primal_rate = dual_rate = 1e-3
        for k in range(self.sides):
            gap = self.sign[k] * direction.z[self.owner[k]] + self.side_rest[k]
            price = (direction.change[k] - self.price[k] * gap) * self.inverse_gap[k]
            direction.gap[k], direction.price[k] = gap, price
            primal_rate = max(primal_rate, -gap * self.inverse_gap[k])
            if -price > dual_rate * self.price[k]:
                dual_rate = -price / self.price[k]
        if self.curved:
            primal_rate = dual_rate = max(primal_rate, dual_rate)
        direction.primal_room, direction.dual_room = 1 / primal_rate, 1 / dual_rate
        return sound

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=True)
    def predict(self) -> cython.double:
        """Probe towards μ = 0, then aim `best` at the μ within reach. Return that μ."""
        k: cython.Py_ssize_t
        for k in range(self.sides):
            self.best.change[k] = -self.gap[k] * self.price[k]
        self.find(self.best, False)
        primal, dual = min(self.best.primal_room, 1.0), min(self.best.dual_room, 1.0)
        ratio = self.overlap_after(primal, dual) / max(self.overlap, 1e-300)
        target = min(ratio * ratio * ratio, 1.0) * self.overlap / max(self.sides, 1)
        for k in range(self.sides):
            self.best.change[k] += target - self.best.gap[k] * self.best.price[k]
        return target

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def correct(self, target: cython.double) -> cython.int:
        """Aim `trial` at centring the products that would block a longer step. Is it better?"""
        k: cython.Py_ssize_t
        primal, dual = min(self.best.primal_room, 1.0), min(self.best.dual_room, 1.0)
        far_primal, far_dual = min(primal + P[5], 1.0), min(dual + P[5], 1.0)
        for k in range(self.sides):
            product = (self.gap[k] + far_primal * self.best.gap[k]) * (
                self.price[k] + far_dual * self.best.price[k]
            )
            centred = min(max(product, 0.1 * target), 10 * target)
            self.trial.change[k] = self.best.change[k] + max(centred - product, -10 * target)
        return self.find(self.trial, True) and min(self.trial.primal_room, 1.0) + min(self.trial.dual_room, 1.0) > 1.01 * (
            primal + dual
        )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=True)
    def overlap_after(self, primal: cython.double, dual: cython.double) -> cython.double:
        k: cython.Py_ssize_t
        total = 0.0
        for k in range(self.sides):
            total += (self.gap[k] + primal * self.best.gap[k]) * (
                self.price[k] + dual * self.best.price[k]
            )
        return max(total, 0.0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def move(self) -> cython.int:
        """Step along `best`, stopping where the blocking product is a share of the mean."""
        k: cython.Py_ssize_t
        primal_room, dual_room = self.best.primal_room, self.best.dual_room
        primal, dual = min(primal_room, 1.0), min(dual_room, 1.0)
        least = P[3] * self.overlap_after(primal, dual) / max(self.sides, 1)
        primal_share = dual_share = 1 - 1e-6
        for k in range(self.sides):
            if self.gap[k] + primal_room * self.best.gap[k] <= 1e-9 * self.gap[k]:
                product = self.gap[k] * max(self.price[k] + dual * self.best.price[k], 1e-300)
                primal_share = min(primal_share, 1 - least / product)
            if self.price[k] + dual_room * self.best.price[k] <= 1e-9 * self.price[k]:
                product = self.price[k] * max(self.gap[k] + primal * self.best.gap[k], 1e-300)
                dual_share = min(dual_share, 1 - least / product)
        primal = min(max(primal_share, 0.9) * primal_room, 1.0)
        dual = min(max(dual_share, 0.9) * dual_room, 1.0)
        if self.curved:
            primal = dual = min(primal, dual)
        for k in range(self.size):
            self.z[k] += primal * self.best.z[k]
        for k in range(self.rows):
            self.y[k] += dual * self.best.y[k]
        for k in range(self.sides):
            self.gap[k] += primal * self.best.gap[k]
            self.price[k] += dual * self.best.price[k]
        self.primal_step, self.dual_step = primal, dual
        return 0
