"""The core's entry point."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.budget import Budget, OutOfSteps, OutOfTime
from pyomo_surrogate.core.errors import SizeError
from pyomo_surrogate.core.linalg.machine.threads import single_threaded_blas
from pyomo_surrogate.core.options import PAPER_METHODS, Options
from pyomo_surrogate.core.outcome import (
    Conflict,
    Finding,
    Optimum,
    Positions,
    Ray,
    Solution,
    Status,
)
from pyomo_surrogate.core.problem import LinearProgram, Point
from pyomo_surrogate.core.proof.leeway import forgiven
from pyomo_surrogate.core.proof.noise import uncrossed
from pyomo_surrogate.core.proof.verify import ROUNDING, Verifier
from pyomo_surrogate.core.search.context import Context
from pyomo_surrogate.core.search.journal import Journal, Log, counted, describe
from pyomo_surrogate.core.search.memory import Memory
from pyomo_surrogate.core.search.verdict import find_verdict

DEFAULTS = Options()
# The paper's methods can zigzag for ever, so they have a limit even when none is given.
PAPER_STEP_LIMIT = 1_000_000
# BLAS starts no threads for the blocks of a problem with fewer rows and columns than these.
THREADLESS_SHAPE = (64, 5000)

_STOPS = {
    Status.TIME_LIMIT: "Stopped at the time limit",
    Status.ITERATION_LIMIT: "Stopped at the iteration limit",
    Status.STALLED: "Stopped because the method made no more progress",
}


def solve(
    lp: LinearProgram,
    options: Options = DEFAULTS,
    *,
    start: Point | None = None,
    basis: Positions | None = None,
    memory: Memory | None = None,
    log: Log | None = None,
    target: FloatArray | None = None,
    tie_breaks: Sequence[FloatArray] = (),
) -> Solution:
    """Solve an LP, from `basis` or else `start` if given.

    `target` is the point for solution="nearest", and `tie_breaks` are costs to minimise in turn
    among the optima.
    """
    if tie_breaks and options.solution != "nearest":
        options = replace(options, solution="vertex")
    if options.method in PAPER_METHODS:
        limit = PAPER_STEP_LIMIT if options.iteration_limit is None else options.iteration_limit
        options = replace(options, presolve=False, iteration_limit=limit)
    budget = Budget(options.time_limit, options.iteration_limit)
    journal = Journal(budget, log, options.trace)
    journal.say_size("problem", lp)
    verifier, context = (
        Verifier(uncrossed(lp)),
        Context(options, budget, journal, memory or Memory()),
    )
    small = lp.rows < THREADLESS_SHAPE[0] and lp.columns < THREADLESS_SHAPE[1]
    verdict: Finding = None
    unchosen: Optimum | None = None
    stop = Status.STALLED
    with np.errstate(all="ignore"), nullcontext() if small else single_threaded_blas():
        try:
            found = find_verdict(verifier, context, start, basis)
            if isinstance(found, Optimum) and _is_unfinished(found, options, tie_breaks):
                # Not at the top: few solves choose, and every script pays for an import.
                from pyomo_surrogate.core.choices import choose

                unchosen = found
                found = choose(found, verifier, context, target, tie_breaks)
            verdict = found
        except OutOfTime:
            stop = Status.TIME_LIMIT
        except OutOfSteps:
            stop = Status.ITERATION_LIMIT
        except MemoryError:
            raise SizeError(
                f"There is not enough memory for this problem of {lp.rows:,} rows, {lp.columns:,} "
                f"columns and {lp.matrix.nonzeros:,} nonzeros. The least is needed with "
                "method='sweep' and solution='any'."
            ) from None
        solution = _solution(verifier.lp, context, verdict, stop, unchosen)
    if solution.conflict is not None:
        choosing = partial(solve, target=target, tie_breaks=tie_breaks)
        solution = forgiven(verifier.lp, options, solution, solve, choosing)
    journal.say("result", solution.message)
    if log and solution.errors and solution.status is Status.OPTIMAL:
        journal.say("verified", describe(solution.errors))
    return solution


def _is_unfinished(optimum: Optimum, options: Options, tie_breaks: Sequence[FloatArray]) -> bool:
    return options.chooses or bool(tie_breaks) or (options.needs_corner and not optimum.corner)


def _solution(
    lp: LinearProgram, context: Context, verdict: Finding, stop: Status, unchosen: Optimum | None
) -> Solution:
    options, journal, steps = context.options, context.journal, context.budget.steps
    solution = partial(
        Solution,
        method="+".join(journal.methods) or "presolve",
        steps=steps,
        seconds=context.budget.elapsed,
        trace=tuple(journal.trace),
    )
    after = f"after {counted(steps, 'step')}"
    if isinstance(verdict, Optimum):
        # Adding 0.0 turns −0.0 into 0.0.
        x, y = verdict.point.x + 0.0, verdict.point.y + 0.0
        corner = verdict.corner
        reduced_cost = corner.reduced_cost if corner else None
        return solution(
            Status.OPTIMAL,
            f"Optimal {after}.",
            x=x,
            objective=verdict.objective,
            y=y,
            reduced_cost=_reduced_cost(lp, y) if reduced_cost is None else reduced_cost + 0.0,
            basis=corner.positions if corner else None,
            errors=verdict.errors,
            trouble=None if verdict.unmet is None else _place(lp, verdict.unmet),
        )
    if isinstance(verdict, Conflict):
        return solution(Status.INFEASIBLE, f"Proved infeasible {after}.", conflict=verdict)
    if isinstance(verdict, Ray) and verdict.start is not None:
        x, ray, message = verdict.start, verdict.direction, f"Proved unbounded {after}."
        return solution(Status.UNBOUNDED, message, x=x, objective=lp.objective(x), ray=ray)
    if unchosen:
        x = unchosen.point.x + 0.0
        message = (
            f"{_STOPS[stop]} {after}. The values are optimal, but not those that "
            f"solution='{options.solution}' and duals='{options.duals}' ask for."
        )
        return solution(stop, message, x=x, objective=lp.objective(x), errors=unchosen.errors)
    message = f"{_STOPS[stop]} {after}, with nothing proved."
    if (last := context.last.measure()) is None:
        return solution(stop, message)
    point, errors = last
    message += f" Remaining {describe(errors)}."
    if options.method != "auto":
        message += " The default, method='auto', is usually faster and surer."
    if stop is Status.STALLED and not options.must_converge:
        solution = partial(solution, trouble=_place(lp, errors.worst_variable))
    if errors.primal > options.tolerance:
        return solution(stop, message, errors=errors)
    return solution(stop, message, x=point.x, objective=lp.objective(point.x), errors=errors)


def _place(lp: LinearProgram, variable: int) -> tuple[Literal["row", "column"], int]:
    return ("column", variable) if variable < lp.columns else ("row", variable - lp.columns)


def _reduced_cost(lp: LinearProgram, y: FloatArray) -> FloatArray:
    """c − Aᵀy, and exactly 0 where that is only rounding."""
    reduced_cost = lp.reduced_cost(y)
    rounding = 8 * ROUNDING * lp.matrix.T.term_sizes(y)
    return np.where(np.abs(reduced_cost) <= rounding, 0.0, reduced_cost)
