# cython: infer_types=True
"""The loop of `newton`: follow the smoothed path, and project whenever its trial point settles."""

from collections.abc import Iterator

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, isfinite, sqrt
from cython.cimports.pyomo_surrogate.core.methods.newton.trial import Trial

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.methods.newton.crawl import Crawl
from pyomo_surrogate.core.methods.newton.effort import corrector_count, step_work
from pyomo_surrogate.core.methods.newton.path import CentralPath
from pyomo_surrogate.core.methods.newton.starts import start_cold, start_warm
from pyomo_surrogate.core.methods.protocol import ActiveSet, Proposal, Task

# The first is as slight as rounding allows. The second is for problems that rounding defeats.
REGULARISATION, CAUTIOUS_REGULARISATION = 1e-10, 1e-6
# Each projection reaches this many times further than the last, down to the least regularisation.
REACH, LEAST_REGULARISATION = 10, 1e-16
# Between these gaps an LP's anchor moves early, at most twice: this factor before it would settle.
NEAR_GAPS, FORESIGHT = (1e-7, 1e-2), 400
# Beside unpaid penalties or a large store, the duals stay below this share of the values.
# The balance then follows them, once, this factor before the path would settle.
LOPSIDED, BALANCE_FORESIGHT, LEAST_BALANCE = 1e-3, 3e3, 1e-6
# A path is given up after this many steps without progress; a warm one sooner.
PATIENCE, WARM_PATIENCE = 25, 8
MOST_STEPS = 400
# Steps of up to this much work, about a hundredth of a second, go into one proposal.
HELD_WORK = 1e7
# Below this share of the gap an error is rounding, whose rise must not hide the gap's progress.
SLIGHT_ERROR = 1e-5
# A gap this small has nothing left to give, and soon underflows.
SPENT_GAP = 1e-22
# Undecided sides cost the vertex pivots. With more than a few, some extra steps are cheaper.
FEW_UNDECIDED, EXTRA_STEPS = 150, 4
# With hardly any, pivots finish from this gap in less time than more steps would.
HARDLY_UNDECIDED, EARLY_GAP = 15, 1e-5
# From this many nonzeros on, pivots are dear, and the sides that mislead count towards those too.
LARGE_LP = 50_000
# A path of so many steps has met near ties, and one more adds little. It may leave hardly any.
LONG_PATH = 40
# The polish mends errors of up to this many times the tolerance.
MENDABLE = 1e3
# A QP's heading is watched from the first gap on. From the second on, it is worth finishing once a
# step turns no more than two sides and this share of them.
WATCHED_GAP, STEADY_GAP, STEADY_SHARE = 0.3, 3e-3, 1e-3
# Among more than this many, one is likely to lead the finish astray, however large the problem.
MOST_TURNED = 100
# With no more than this share of its columns squared, a QP has an LP's two step lengths.
FEW_QUADRATIC = 0.1
# The move is offered as a ray once it has grown this much, and again at each further factor.
FIRST_GROWTH, FURTHER_GROWTH = 1e5, 100
# Short of that, a settled move is offered if the objectives cross by this share.
CROSSING = 1e-2
# A warm path whose early steps are short is too close to its bounds, and is smoothed some more.
EARLY_STEPS, SHORT_STEP, MORE_SMOOTHING = 3, 0.2, 10


def newton(task: Task) -> Iterator[Proposal]:
    if task.start is not None:
        trial = _trial(task, REGULARISATION)
        if start_warm(trial, task.lp, task.start):
            yield from follow(trial, task, warm=True)
    yield from _follow_cold(_trial(task, REGULARISATION), task)


def newton_quadratic(task: Task) -> Iterator[Proposal]:
    """No pivots can take over from a QP's path, so it gets a second try."""
    yield from newton(task)
    start_cold(trial := _trial(task, CAUTIOUS_REGULARISATION))
    yield from follow(trial, task, cautious=True)


def _trial(task: Task, regularisation: float) -> Trial:
    return Trial(task.lp, task.equations(), regularisation)


def _follow_cold(trial: Trial, task: Task) -> Iterator[Proposal]:
    start_cold(trial)
    yield from follow(trial, task)


def follow(
    trial: Trial, task: Task, *, warm: bool = False, cautious: bool = False
) -> Iterator[Proposal]:
    matrix, tolerance = task.lp.matrix, task.options.tolerance
    squares = np.count_nonzero(task.lp.quadratic.diagonal) if task.lp.quadratic else 0
    path = CentralPath(trial, cautious or squares > FEW_QUADRATIC * task.lp.columns)
    crawl = Crawl(path, trial)
    equations, layout = trial.equations, trial.equations.layout
    correctors, work = corrector_count(matrix, layout), step_work(matrix, layout)
    if task.options.trace:
        yield Proposal("newton", trial.point(), 0, 0.0)
    best, idle, next_growth = INFINITY, 0, FIRST_GROWTH
    extra_steps = 0 if trial.quadratic or task.options.solution == "any" else EXTRA_STEPS
    can_end_early = bool(extra_steps)
    held: Proposal | None = None
    most_held = int(HELD_WORK / (1 + work))
    for step in range(MOST_STEPS):
        path.step(correctors)
        if not isfinite(trial.squared_move + trial.complementarity):
            break
        primal, dual, gap = _errors(trial)
        may_be_optimal = gap <= tolerance and max(primal, dual) <= MENDABLE * tolerance
        settled, growth, rays = _is_settled(trial), _growth(trial, primal, dual, tolerance), None
        if growth > next_growth or (settled and not may_be_optimal and _objectives_cross(trial)):
            rays, next_growth = trial.displacement(), max(next_growth, FURTHER_GROWTH * growth)
        if may_be_optimal and extra_steps and _is_undecided(trial, path, step):
            may_be_optimal, extra_steps = False, extra_steps - 1
        elif can_end_early and gap <= EARLY_GAP and max(primal, dual) <= EARLY_GAP:
            misleading = path.misleading_sides() if matrix.nonzeros >= LARGE_LP else 0
            may_be_optimal = (
                may_be_optimal or trial.undecided_sides() + misleading <= HARDLY_UNDECIDED
            )
            can_end_early = not may_be_optimal
        if trial.quadratic:
            active = _steady_heading(
                path, trial, max(gap, primal / 100, dual / 100), may_be_optimal
            )
        else:
            active = trial.active_bounds() if may_be_optimal else None
        active_set = None if active is None else ActiveSet(active, equations)
        distance = sqrt(trial.squared_move)
        point, error = trial.point(), max(primal, dual, gap)
        # The caller keeps the best point, so one is held back only while its successors are better.
        if held and error > held.error:
            yield held
            held = None
        steps = held.steps + 1 if held else 1
        held = Proposal(
            "newton",
            point,
            steps,
            distance,
            may_be_optimal,
            rays,
            (),
            active_set,
            steps * work,
            error,
        )
        if may_be_optimal or rays or active_set or steps >= task.budget.allowance(most_held):
            yield held
            held = None

        slight = 1e-14 + SLIGHT_ERROR * min(gap, 1.0)
        merit = max(trial.primal_error, trial.dual_error, slight) * trial.complementarity
        best, idle = (merit, 0) if merit < 0.7 * best else (best, idle + 1)
        if idle > (WARM_PATIENCE if warm else PATIENCE) or gap < SPENT_GAP:
            break
        # A nearly optimal point that was not accepted is held back by the pull of a distant anchor.
        if settled or may_be_optimal:
            trial.move_anchor(max(trial.regularisation / REACH, LEAST_REGULARISATION))
            best = INFINITY
        elif not trial.quadratic and _is_held_back(trial, gap):
            trial.move_anchor(trial.regularisation / REACH)
        elif warm and step < EARLY_STEPS and min(path.primal_step, path.dual_step) < SHORT_STEP:
            trial.smooth(MORE_SMOOTHING * trial.complementarity / max(trial.sides, 1))
            best = INFINITY
        elif not cautious and crawl.is_seen(gap):
            crawl.widen(LEAST_REGULARISATION)
            best = INFINITY
        elif _is_lopsided(trial):
            trial.rebalance(max(trial.dual_move / trial.primal_move, LEAST_BALANCE))
    if held:
        yield held


def _is_undecided(trial: Trial, path: CentralPath, step: int) -> bool:
    few = FEW_UNDECIDED if step < LONG_PATH else HARDLY_UNDECIDED
    return trial.undecided_sides() + path.misleading_sides() > few


def _steady_heading(
    path: CentralPath, trial: Trial, error: float, may_be_optimal: bool
) -> FloatArray | None:
    if error > WATCHED_GAP:
        return None
    heading = path.heading()
    few = 2 + min(STEADY_SHARE * trial.sides, MOST_TURNED)
    is_steady = error <= STEADY_GAP and path.turned <= few
    return heading if may_be_optimal or is_steady else None


@cython.cfunc
def _errors(trial: Trial) -> tuple[cython.double, cython.double, cython.double]:
    """Bounds on the primal error, the dual error and the relative gap of the LP itself."""
    gap = trial.complementarity / (1e-2 + fabs(trial.objective))
    return trial.primal_error + trial.row_pull(), trial.dual_error + trial.dual_pull(), gap


@cython.cfunc
def _pull(trial: Trial) -> float:
    return max(trial.row_pull(), trial.dual_pull())


@cython.cfunc
def _is_settled(trial: Trial) -> bool:
    """Whether the anchor violates the trial point's surrogate, and its errors are no larger than
    the pull of the anchor: the relative test of Solodov and Svaiter's inexact proximal steps.
    """
    if not trial.complementarity <= trial.regularisation * trial.squared_move:
        return False
    pull = 2 * _pull(trial) + 1e-14 * max(trial.primal_move, trial.dual_move)
    return max(trial.primal_error, trial.dual_error) <= pull


@cython.cfunc
def _is_lopsided(trial: Trial) -> bool:
    """Whether the anchor will soon hold the values back, though it hardly pulls on the duals."""
    return (
        0 < trial.dual_move < LOPSIDED * trial.primal_move
        and trial.balance == 1
        and trial.regularisation == REGULARISATION
        and trial.complementarity <= BALANCE_FORESIGHT * trial.regularisation * trial.squared_move
        and not _objectives_cross(trial)
    )


@cython.cfunc
def _is_held_back(trial: Trial, gap: float) -> bool:
    """Whether the path would settle short of an optimum, with too little smoothing to go on."""
    regularisation = trial.regularisation
    if not NEAR_GAPS[0] < gap < NEAR_GAPS[1] or regularisation < 2 * REGULARISATION / REACH**2:
        return False
    return (
        max(trial.primal_error, trial.dual_error) <= FORESIGHT * _pull(trial)
        and trial.complementarity <= FORESIGHT * regularisation * trial.squared_move
        and not _objectives_cross(trial)
    )


@cython.cfunc
def _objectives_cross(trial: Trial) -> bool:
    """The dual objective exceeds the primal by ρ × the squared move, which only a ray keeps up."""
    return trial.dual_objective - trial.objective > CROSSING * (1 + fabs(trial.objective))


@cython.cfunc
def _growth(trial: Trial, primal: float, dual: float, tolerance: float) -> float:
    """How far one objective has run off while the other side stays infeasible."""
    farkas = trial.dual_objective / (1 + dual) / (1 + trial.primal_move)
    descent = -trial.objective / (1 + primal) / (1 + trial.dual_move)
    return max(farkas * (primal > tolerance), descent * (dual > tolerance))
