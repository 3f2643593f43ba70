# cython: infer_types=True
"""Where a path starts: every slack and multiplier is positive, and no product of them is tiny."""

import cython
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.pyomo_surrogate.core.linalg.cholesky.normal import NormalEquations
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import Arena
from cython.cimports.pyomo_surrogate.core.methods.newton.trial import Trial
from cython.cimports.pyomo_surrogate.core.native import Floats

from pyomo_surrogate.core.methods.newton.effort import mean_error
from pyomo_surrogate.core.problem import Point, Problem

# Keeps the least-squares problem regular where rows depend on each other.
COLD_REGULARISATION = cython.declare(cython.double, 1e-8)
# Slacks and multipliers start at least this large, in a problem scaled to about 1.
LEAST_SHIFT = cython.declare(cython.double, 0.1)
# A bound this many times beyond the others stands for no bound, and must not set the scale.
FAR = cython.declare(cython.double, 1e3)
# A start with a larger mean error than this is no better than a cold one.
FARTHEST_START = 0.3
# A warm start's smoothing, fitted to its mean error on perturbed Netlib and gallery LPs.
WARM_FACTOR, WARM_POWER, LEAST_SMOOTHING = 10.0, 1.5, 1e-12


def start_cold(trial: Trial) -> None:
    """Start from the least-squares values and duals, pushed inside their bounds (Mehrotra)."""
    arena: Arena = Arena()
    equations: NormalEquations = trial.equations
    i: cython.Py_ssize_t
    n: cython.Py_ssize_t = trial.columns
    weights, f, step = arena.floats(trial.variables), arena.floats(n), arena.floats(n)
    diagonal, g = arena.floats(trial.rows), arena.floats(trial.rows)
    with cython.nogil:
        for i in range(trial.variables):
            weights[i] = trial.side_count[i] >= 0
            if trial.quadratic:
                weights[i] /= 1 + trial.hessian[i]
        for i in range(trial.rows):
            diagonal[i] = COLD_REGULARISATION + weights[n + i]
        equations.refactor(weights, diagonal)
        trial.measure()
        equations.solve_once(f, trial.primal_residual, step, g)
        for i in range(n):
            trial.z[i] += step[i]
        for i in range(trial.rows):
            trial.z[n + i] -= weights[n + i] * g[i]
            g[i] = 0.0
        if trial.quadratic:
            trial.measure()
        equations.solve_once(trial.gradient, g, step, trial.y)
        if trial.quadratic:
            for i in range(n):
                trial.z[i] += step[i]
            for i in range(trial.rows):
                trial.z[n + i] -= weights[n + i] * trial.y[i]
        for i in range(trial.sides):
            j: cython.int = trial.owner[i]
            trial.slack[i] = trial.sign[i] * (trial.z[j] - trial.bound[i])
            trial.multiplier[i] = trial.sign[i] * (-step[j] if j < n else trial.y[j - n])
            if trial.side_count[j] == 2:
                trial.multiplier[i] = max(trial.multiplier[i], 0.0)
        push_inside(trial)
        trial.measure()


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def push_inside(trial: Trial) -> cython.int:
    """Mirror what is negative, and shift it all: first by its typical size, then to be centred."""
    k: cython.Py_ssize_t
    far = 1.0
    for k in range(trial.sides):
        far = max(far, -1.5 * trial.slack[k])
    far *= FAR
    slack_shift, dual_shift = (
        mirror(trial.slack, trial.sides),
        mirror(trial.multiplier, trial.sides),
    )
    products = slacks = multipliers = 0.0
    for k in range(trial.sides):
        trial.slack[k] += slack_shift
        trial.multiplier[k] += dual_shift
        products += min(trial.slack[k], far) * trial.multiplier[k]
        slacks += min(trial.slack[k], far)
        multipliers += trial.multiplier[k]
    for k in range(trial.sides):
        trial.slack[k] += 0.5 * products / multipliers
        trial.multiplier[k] = (trial.multiplier[k] + 0.5 * products / slacks) * min(
            1.0, far / trial.slack[k]
        )
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def mirror(values: cython.p_double, count: cython.Py_ssize_t) -> cython.double:
    """Make the values positive, and return a shift between the mean and the worst shortfall.

    Mehrotra shifts by the worst, and so lets one outlier push everything far out.
    """
    k: cython.Py_ssize_t
    worst = squares = 0.0
    for k in range(count):
        shortfall = max(-values[k], 0.0)
        worst, squares, values[k] = max(worst, shortfall), squares + shortfall**2, fabs(values[k])
    return sqrt(max(1.5 * worst, LEAST_SHIFT) * max(sqrt(squares / max(count, 1)), LEAST_SHIFT))


def start_warm(trial: Trial, lp: Problem, point: Point) -> bool:
    """Start, and anchor, at a point. Return False if it is too far off to beat a cold start."""
    lp = lp.tangent(point.x)
    if not (error := mean_error(lp, point)) < FARTHEST_START:
        return False
    value: Floats = lp.values(point.x)
    multiplier: Floats = lp.duals(point.y)
    i: cython.Py_ssize_t
    for i in range(trial.variables):
        if trial.side_count[i] >= 0:
            trial.z[i] = value[i]
    for i in range(trial.rows):
        trial.y[i] = multiplier[trial.columns + i]
    for i in range(trial.sides):
        j: cython.int = trial.owner[i]
        # Slack and multiplier cannot both stay, or one side would hold all the complementarity.
        lead = max(trial.sign[i] * (value[j] - trial.bound[i]), 0.0)
        lead -= max(trial.sign[i] * multiplier[j], 0.0)
        trial.slack[i], trial.multiplier[i] = max(lead, 0.0), max(-lead, 0.0)
    trial.move_anchor(trial.regularisation)
    trial.smooth(max(WARM_FACTOR * error**WARM_POWER, LEAST_SMOOTHING))
    return True
