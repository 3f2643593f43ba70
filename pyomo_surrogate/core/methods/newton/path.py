"""Newton steps on the proximal equations, smoothed to slack × price = μ with μ falling to 0.

Smoothing lets one step cross many kinks. These are primal-dual interior steps: Mehrotra's
predictor and corrector, and Gondzio's further correctors where solves are cheap.
"""

import cython
import numpy as np
from cython.cimports.pyomo_surrogate.core.linalg.normal import NormalEquations
from cython.cimports.pyomo_surrogate.core.methods.newton.trial import Trial
from cython.cimports.pyomo_surrogate.core.native import Floats

# A direction may miss the rows by this share of their present error,
ERROR_SHARE = cython.declare(cython.double, 1e-2)
# or by what changes the objective by this share of μ, but never by more than the last.
SMOOTHING_SHARE = cython.declare(cython.double, 1e-3)
LOOSEST = cython.declare(cython.double, 1e-8)
# A corrected direction that misses the rows by this many times μ is mere rounding.
UNSOUND = cython.declare(cython.double, 100)
# Rounds of refinement; a solve that needs more is past mending.
ROUNDS = cython.declare(cython.int, 6)
# Steps this long need no further corrector, and each corrector tries for this much more.
LONG_STEP = cython.declare(cython.double, 0.9)
REACH = cython.declare(cython.double, 0.3)
# Correctors keep each product within this factor of μ, and a step keeps it above μ / this.
SPREAD = cython.declare(cython.double, 10)
# A free variable is damped by this share of what bounds would do: at 1/ρ it would drown the others.
FREE_DAMPING = cython.declare(cython.double, 1e-3)
# After a probe shorter than this, its second-order term is trusted only in proportion.
SHORT_PROBE = cython.declare(cython.double, 0.1)


@cython.final
@cython.cclass
class Direction:
    z: Floats
    y: Floats
    slack: Floats
    price: Floats
    # What it adds to each product slack × price, to first order.
    change: Floats
    # The longest steps that keep the slacks and the prices positive.
    max_primal_step: cython.double
    max_dual_step: cython.double

    def __init__(self, trial: Trial) -> None:
        self.z, self.y = np.zeros(trial.variables), np.zeros(trial.rows)
        self.slack, self.price, self.change = np.zeros((3, trial.sides))


@cython.final
@cython.cclass
class Path:
    trial: Trial
    equations: NormalEquations
    best: Direction
    other: Direction
    inverse_slack: Floats
    weights: Floats
    f: Floats
    diagonal: Floats
    g: Floats
    primal_step = cython.declare(cython.double, visibility="readonly")
    dual_step = cython.declare(cython.double, visibility="readonly")

    def __init__(self, trial: Trial, equations: NormalEquations) -> None:
        self.trial, self.equations = trial, equations
        self.best, self.other = Direction(trial), Direction(trial)
        self.inverse_slack = np.zeros(trial.sides)
        self.weights, self.f = np.zeros((2, trial.variables))
        self.diagonal, self.g = np.zeros((2, trial.rows))

    def step(self, correctors: cython.int) -> None:
        with cython.nogil:
            self.factorise()
            smoothing = self.predict()
            self.find(self.best, ROUNDS)
            for _ in range(correctors):
                if min(self.best.max_primal_step, self.best.max_dual_step) > LONG_STEP:
                    break
                if not self.correct(smoothing):
                    break
                with cython.gil:
                    self.best, self.other = self.other, self.best
            self.move()
            self.trial.measure()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def factorise(self) -> cython.int:
        """Weigh each variable by how freely it moves, D = 1 / (ρ + Σ price / slack)."""
        i: cython.Py_ssize_t
        damping = FREE_DAMPING * self.trial.complementarity / max(self.trial.sides, 1)
        for i in range(self.trial.variables):
            self.weights[i] = self.trial.regularisation + self.trial.hessian[i]
            if self.trial.side_count[i] == 0:
                self.weights[i] += damping / (1 + self.trial.z[i] * self.trial.z[i])
        for i in range(self.trial.sides):
            self.inverse_slack[i] = 1 / self.trial.slack[i]
            self.weights[self.trial.owner[i]] += self.trial.price[i] * self.inverse_slack[i]
        for i in range(self.trial.variables):
            self.weights[i] = (self.trial.side_count[i] >= 0) / self.weights[i]
        for i in range(self.trial.rows):
            self.diagonal[i] = self.trial.regularisation + self.weights[self.trial.columns + i]
        return self.equations.refactor(self.weights, self.diagonal)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def find(self, direction: Direction, rounds: cython.int) -> cython.int:
        """Find the direction that makes `direction.change` to the products. Is it sound?

        It solves dz = D (Bᵀdy − f) and B dz + ρ dy = the primal residual.
        """
        k: cython.Py_ssize_t
        n: cython.Py_ssize_t = self.trial.columns
        for k in range(self.trial.variables):
            self.f[k] = self.trial.dual_residual[k]
        for k in range(self.trial.sides):
            pull = direction.change[k] - self.trial.price[k] * self.trial.side_residual[k]
            self.f[self.trial.owner[k]] -= self.trial.sign[k] * pull * self.inverse_slack[k]
        for k in range(self.trial.rows):
            self.g[k] = self.trial.primal_residual[k] - self.weights[n + k] * self.f[n + k]
        error, smoothing = (
            self.trial.primal_error,
            self.trial.complementarity / (1 + self.trial.sides),
        )
        harmless = min(SMOOTHING_SHARE * smoothing / (1 + self.trial.dual_move), LOOSEST)
        accuracy = max(ERROR_SHARE * error, harmless, 1e-15)
        self.equations.solve_into(self.f, self.g, direction.z, direction.y, accuracy, rounds)
        for k in range(self.trial.rows):
            direction.z[n + k] = -self.weights[n + k] * (direction.y[k] + self.f[n + k])
        self.ratio_test(direction)
        rounding = 1e-13 * self.trial.primal_move
        return self.equations.miss <= max(error, UNSOUND * smoothing) + rounding

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def ratio_test(self, direction: Direction) -> cython.int:
        k: cython.Py_ssize_t
        primal_rate = dual_rate = 1e-3
        for k in range(self.trial.sides):
            slack = (
                self.trial.sign[k] * direction.z[self.trial.owner[k]] + self.trial.side_residual[k]
            )
            price = (direction.change[k] - self.trial.price[k] * slack) * self.inverse_slack[k]
            direction.slack[k], direction.price[k] = slack, price
            primal_rate = max(primal_rate, -slack * self.inverse_slack[k])
            if -price > dual_rate * self.trial.price[k]:
                dual_rate = -price / self.trial.price[k]
        if self.trial.quadratic:
            primal_rate = dual_rate = max(primal_rate, dual_rate)
        direction.max_primal_step, direction.max_dual_step = 1 / primal_rate, 1 / dual_rate
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=True)
    def predict(self) -> cython.double:
        """Probe towards μ = 0, then aim `best` at the μ within reach. Return that μ."""
        k: cython.Py_ssize_t
        for k in range(self.trial.sides):
            self.best.change[k] = -self.trial.slack[k] * self.trial.price[k]
        self.find(self.best, 1)
        ratio = self.complementarity_after() / max(self.trial.complementarity, 1e-300)
        smoothing = (
            min(ratio * ratio * ratio, 1.0) * self.trial.complementarity / max(self.trial.sides, 1)
        )
        trust = min(1.0, min(self.best.max_primal_step, self.best.max_dual_step) / SHORT_PROBE)
        for k in range(self.trial.sides):
            self.best.change[k] += smoothing - trust * self.best.slack[k] * self.best.price[k]
        return smoothing

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def correct(self, smoothing: cython.double) -> cython.int:
        """Aim `other` at centring the products that would block a longer step. Is it better?"""
        k: cython.Py_ssize_t
        primal, dual = min(self.best.max_primal_step, 1.0), min(self.best.max_dual_step, 1.0)
        far_primal, far_dual = min(primal + REACH, 1.0), min(dual + REACH, 1.0)
        for k in range(self.trial.sides):
            product = self.trial.slack[k] + far_primal * self.best.slack[k]
            product *= self.trial.price[k] + far_dual * self.best.price[k]
            centred = min(max(product, smoothing / SPREAD), SPREAD * smoothing)
            self.other.change[k] = self.best.change[k] + max(centred - product, -SPREAD * smoothing)
        if not self.find(self.other, ROUNDS):
            return False
        reached = min(self.other.max_primal_step, 1.0) + min(self.other.max_dual_step, 1.0)
        return reached > 1.01 * (primal + dual)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=True)
    def complementarity_after(self) -> cython.double:
        """Σ slack × price after the longest steps along `best`."""
        k: cython.Py_ssize_t
        primal, dual = min(self.best.max_primal_step, 1.0), min(self.best.max_dual_step, 1.0)
        total = 0.0
        for k in range(self.trial.sides):
            slack = self.trial.slack[k] + primal * self.best.slack[k]
            total += slack * (self.trial.price[k] + dual * self.best.price[k])
        return max(total, 0.0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def move(self) -> cython.int:
        """Step along `best`, stopping where the blocking product is a share of the mean."""
        k: cython.Py_ssize_t
        max_primal_step, max_dual_step = self.best.max_primal_step, self.best.max_dual_step
        primal, dual = min(max_primal_step, 1.0), min(max_dual_step, 1.0)
        least = self.complementarity_after() / max(self.trial.sides, 1) / SPREAD
        primal_share = dual_share = 1 - 1e-6
        for k in range(self.trial.sides):
            slack, price = self.trial.slack[k], self.trial.price[k]
            if slack + max_primal_step * self.best.slack[k] <= 1e-9 * slack:
                product = slack * max(price + dual * self.best.price[k], 1e-300)
                primal_share = min(primal_share, 1 - least / product)
            if price + max_dual_step * self.best.price[k] <= 1e-9 * price:
                product = price * max(slack + primal * self.best.slack[k], 1e-300)
                dual_share = min(dual_share, 1 - least / product)
        primal = min(max(primal_share, 0.9) * max_primal_step, 1.0)
        dual = min(max(dual_share, 0.9) * max_dual_step, 1.0)
        if self.trial.quadratic:
            primal = dual = min(primal, dual)
        for k in range(self.trial.variables):
            self.trial.z[k] += primal * self.best.z[k]
        for k in range(self.trial.rows):
            self.trial.y[k] += dual * self.best.y[k]
        for k in range(self.trial.sides):
            self.trial.slack[k] += primal * self.best.slack[k]
            self.trial.price[k] += dual * self.best.price[k]
        self.primal_step, self.dual_step = primal, dual
        return 0
