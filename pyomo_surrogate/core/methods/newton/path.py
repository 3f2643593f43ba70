# cython: infer_types=True
"""Newton steps on the proximal equations, smoothed to slack × dual = μ with μ falling to 0.

Smoothing lets one step cross many kinks. These are primal-dual interior steps: Mehrotra's
predictor and corrector, and Gondzio's further correctors where solves are cheap.
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.pyomo_surrogate.core.linalg.cholesky.normal import NormalEquations
from cython.cimports.pyomo_surrogate.core.methods.newton.directions import Direction, Directions
from cython.cimports.pyomo_surrogate.core.methods.newton.trial import Trial
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

from pyomo_surrogate.core.arrays import FloatArray

# A direction may miss the rows by this share of their present error,
ERROR_SHARE = cython.declare(cython.double, 1e-2)
# or by what changes the objective by this share of μ, but never by more than the last.
SMOOTHING_SHARE = cython.declare(cython.double, 1e-2)
LOOSEST = cython.declare(cython.double, 1e-8)
# A corrected direction that misses the rows by this many times μ is mere rounding.
UNSOUND = cython.declare(cython.double, 100)
# Rounds of refinement; a solve that needs more is past mending.
ROUNDS = cython.declare(cython.int, 6)
# Steps this long need no further corrector, and each corrector tries for this much more.
LONG_STEP = cython.declare(cython.double, 0.8)
REACH = cython.declare(cython.double, 0.3)
# Correctors keep each product within this factor of μ, and a step keeps it above μ / this.
SPREAD = cython.declare(cython.double, 6)
# A free variable is damped by this share of what bounds would do: at 1/ρ it would drown the others.
FREE_DAMPING = cython.declare(cython.double, 1e-3)
# After a probe shorter than this, its second-order term is trusted only in proportion.
SHORT_PROBE = cython.declare(cython.double, 0.1)
# Among fewer sides than this, few lag far behind, and an LP can aim lower than Mehrotra's cube.
FEW_SIDES = cython.declare(cython.int, 5000)
# One of a slack and its dual has shrunk if it keeps this share of what the other keeps.
SHRUNK = cython.declare(cython.double, 0.6)
# A corrector must lengthen the steps by this factor.
LEAST_GAIN = cython.declare(cython.double, 1.01)
# A step goes at least this share of the way to the nearest bound.
LEAST_SHARE = cython.declare(cython.double, 0.9)
# A factor that beats the accuracy asked for by this share is not checked again.
TRUSTED = cython.declare(cython.double, 0.1)
# A factor that rounding has ruined is made again with more damping, which then wears off.
LEAST_DAMPING = cython.declare(cython.double, 3e-9)
MOST_DAMPING = cython.declare(cython.double, 1e-5)
MORE_DAMPING = cython.declare(cython.double, 30)
LESS_DAMPING = cython.declare(cython.double, 2)
# The rows' damping for the sake of dense columns: its limit, and its largest rise in one step.
MOST_ROW_DAMPING = cython.declare(cython.double, 1e-4)
ROW_DAMPING_RISE = cython.declare(cython.double, 100)


@cython.final
@cython.cclass
class CentralPath:
    trial: Trial
    equations: NormalEquations
    directions: Directions
    # Whether this step's factor has proved so exact that its answers need no check.
    trusted: cython.bint
    # Added to ρ in the factor alone, so that they slow the steps but do not move their goal.
    damping = cython.declare(cython.double, visibility="readonly")
    row_damping = cython.declare(cython.double, visibility="readonly")
    primal_step = cython.declare(cython.double, visibility="readonly")
    dual_step = cython.declare(cython.double, visibility="readonly")
    # Whether values and duals move by the same share, without which Q dx is left in the dual rows.
    one_length = cython.declare(cython.bint, visibility="readonly")
    # Whether each side held in the last heading, and how many that changed.
    holds: Ints
    turned = cython.declare(cython.Py_ssize_t, visibility="readonly")

    def __init__(self, trial: Trial, one_length: cython.bint = False) -> None:
        self.one_length = one_length
        if trial.quadratic:
            self.holds = np.full(trial.sides, -1, np.int32)
        self.trial, self.equations, self.directions = trial, trial.equations, Directions(trial)

    def heading(self) -> FloatArray:
        """For each variable the bound that it seems to be heading for, or NaN.

        How the last step changed a slack and its dual tells more than their sizes, which depend on
        units (Tapia's indicators). So they are compared as after four more such steps.
        """
        trial: Trial = self.trial
        best: cython.pointer[Direction] = self.directions.best
        bounds = np.full(trial.variables, np.nan)
        active: Floats = bounds
        k: cython.Py_ssize_t
        for k in range(trial.variables):
            if trial.side_count[k] < 0:
                active[k] = trial.z[k]
        choices = cython.declare(cython.double[2])
        self.turned = 0
        for k in range(trial.sides):
            slack, multiplier = trial.slack[k], trial.multiplier[k]
            slack_before = slack - self.primal_step * best.slack[k]
            dual_before = multiplier - self.dual_step * best.multiplier[k]
            ratio = (slack * dual_before) / (slack_before * multiplier)
            trend = ratio * ratio
            holds: cython.int = slack * trend * trend < multiplier
            self.turned, self.holds[k] = self.turned + (holds != self.holds[k]), holds
            # Picked by index, since no processor foresees this.
            choices[0], choices[1] = active[trial.owner[k]], trial.bound[k]
            active[trial.owner[k]] = choices[holds]
        return bounds

    def misleading_sides(self) -> int:
        """Those in which the last step shrank the larger of slack and dual, and not the other."""
        best: cython.pointer[Direction] = self.directions.best
        count: cython.Py_ssize_t = 0
        k: cython.Py_ssize_t
        for k in range(self.trial.sides):
            slack, multiplier = self.trial.slack[k], self.trial.multiplier[k]
            slack_left = slack / (slack - self.primal_step * best.slack[k])
            dual_left = multiplier / (multiplier - self.dual_step * best.multiplier[k])
            larger, smaller = (
                (slack_left, dual_left) if slack > multiplier else (dual_left, slack_left)
            )
            count += larger < SHRUNK * min(smaller, 1.0)
        return count

    def step(self, correctors: cython.int) -> None:
        with cython.nogil:
            self.damping /= LESS_DAMPING
            while not self.predict_and_correct() and self.damping < MOST_DAMPING:
                self.damping = max(MORE_DAMPING * self.damping, LEAST_DAMPING)
            if self.equations.borders or self.equations.coupled_count:
                self.balance_row_damping()
            for _ in range(correctors):
                if not self.centre():
                    break
            self.move()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def balance_row_damping(self) -> cython.void:
        """Dividing by a row's small pivot δ leaves the dense columns' duals an error ∝ 1 / δ.
        Damping leaves the rows an error of δ dy. Choose the δ that makes the two equal.
        """
        best: cython.pointer[Direction] = self.directions.best
        miss = self.equations.border_miss(self.directions.f, best.z, best.y)
        dual_move = 1e-300
        k: cython.Py_ssize_t
        for k in range(self.trial.rows):
            dual_move = max(dual_move, fabs(best.y[k]))
        used = (self.trial.regularisation + self.damping) / self.trial.balance + self.row_damping
        most = min(ROW_DAMPING_RISE * used, MOST_ROW_DAMPING)
        self.row_damping = min(most, sqrt(used * miss / dual_move))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def predict_and_correct(self) -> cython.int:
        """Probe towards μ = 0, then head for the μ within reach. Is that direction sound?"""
        self.trusted = False
        self.directions.discard()
        self.directions.factorise(
            self.damping, self.row_damping, FREE_DAMPING * self.mean_product()
        )
        self.directions.solve()
        self.directions.complete()
        probe: cython.pointer[Direction] = self.directions.fresh
        ratio = self.complementarity_after(probe) / max(self.trial.complementarity, 1e-300)
        share = min(ratio * ratio * ratio, 1.0)
        if self.trial.sides < FEW_SIDES and not self.trial.quadratic:
            share *= min(ratio, 1.0)
        smoothing = share * self.mean_product()
        trust = min(1.0, min(probe.primal.step, probe.dual.step) / SHORT_PROBE)
        self.directions.aim_past_probe(smoothing, trust)
        sound = self.find()
        self.directions.accept()
        return sound

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def centre(self) -> cython.int:
        """Try to centre the products that would block a longer step. Did that help?"""
        best: cython.pointer[Direction] = self.directions.best
        primal, dual = min(best.primal.step, 1.0), min(best.dual.step, 1.0)
        if min(primal, dual) > LONG_STEP:
            return False
        self.directions.aim_at_centre(min(primal + REACH, 1.0), min(dual + REACH, 1.0), SPREAD)
        if not self.find():
            return False
        fresh: cython.pointer[Direction] = self.directions.fresh
        if min(fresh.primal.step, 1.0) + min(fresh.dual.step, 1.0) <= LEAST_GAIN * (primal + dual):
            return False
        self.directions.accept()
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def find(self) -> cython.int:
        """Find the direction that was last aimed for. Is it sound?"""
        error, smoothing = self.trial.primal_error, self.mean_product()
        harmless = min(SMOOTHING_SHARE * smoothing / (1 + self.trial.dual_move), LOOSEST)
        accuracy = max(ERROR_SHARE * error, harmless, 1e-15)
        self.directions.solve()
        if not self.trusted:
            solves = self.equations.solves
            self.equations.refine(accuracy, ROUNDS - 1)
            self.trusted = (
                self.equations.solves == solves and self.equations.miss < TRUSTED * accuracy
            )
        self.directions.complete()
        rounding = 1e-13 * self.trial.primal_move
        return self.equations.miss <= max(error, UNSOUND * smoothing) + rounding

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def mean_product(self) -> cython.double:
        return self.trial.complementarity / max(self.trial.sides, 1)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def complementarity_after(self, direction: cython.pointer[Direction]) -> cython.double:
        """Σ slack × dual after the longest steps along the direction."""
        primal, dual = min(direction.primal.step, 1.0), min(direction.dual.step, 1.0)
        change = primal * direction.primal.slope + dual * direction.dual.slope
        return max(self.trial.complementarity + change + primal * dual * direction.curvature, 0.0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def move(self) -> cython.int:
        """Take the best direction, stopping where the blocking product is a share of the mean."""
        best: cython.pointer[Direction] = self.directions.best
        slack, multiplier = self.trial.slack, self.trial.multiplier
        primal, dual = min(best.primal.step, 1.0), min(best.dual.step, 1.0)
        least = self.complementarity_after(best) / max(self.trial.sides, 1) / SPREAD
        primal_share = dual_share = 1 - 1e-6
        if (k := best.primal.side) >= 0:
            product = slack[k] * max(multiplier[k] + dual * best.multiplier[k], 1e-300)
            primal_share = min(primal_share, 1 - least / product)
        if (k := best.dual.side) >= 0:
            product = multiplier[k] * max(slack[k] + primal * best.slack[k], 1e-300)
            dual_share = min(dual_share, 1 - least / product)
        primal = min(max(primal_share, LEAST_SHARE) * best.primal.step, 1.0)
        dual = min(max(dual_share, LEAST_SHARE) * best.dual.step, 1.0)
        if self.one_length:
            primal = dual = min(primal, dual)
        self.primal_step, self.dual_step = primal, dual
        return self.directions.move(primal, dual)
