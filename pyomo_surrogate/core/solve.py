"""The core's entry point."""

from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from importlib import import_module

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.budget import Budget, OutOfSteps, OutOfTime
from pyomo_surrogate.core.linalg.cache import Cache
from pyomo_surrogate.core.linalg.threads import single_threaded_blas
from pyomo_surrogate.core.methods.protocol import Method
from pyomo_surrogate.core.options import PAPER_METHODS, Options
from pyomo_surrogate.core.outcome import Conflict, Optimum, Solution, Status
from pyomo_surrogate.core.problem import LinearProgram, Point
from pyomo_surrogate.core.proof.noise import uncrossed
from pyomo_surrogate.core.proof.verify import ROUNDING
from pyomo_surrogate.core.search.decide import Prover, Unbounded, Verdict
from pyomo_surrogate.core.search.journal import Journal, Log, counted, describe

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
    cache: Cache | None = None,
    log: Log | None = None,
    target: FloatArray | None = None,
) -> Solution:
    """Solve an LP, from `start` if given. `target` is the point for solution="nearest"."""
    if options.method in PAPER_METHODS:
        limit = PAPER_STEP_LIMIT if options.iteration_limit is None else options.iteration_limit
        options = replace(options, presolve=False, iteration_limit=limit)
    method = _method(options.method)
    journal = Journal(Budget(options.time_limit, options.iteration_limit), log, options.trace)
    journal.say_size("problem", lp)
    prover = Prover(uncrossed(lp), method, options, journal, cache)
    small = lp.rows < THREADLESS_SHAPE[0] and lp.columns < THREADLESS_SHAPE[1]
    verdict: Verdict = None
    unchosen: Optimum | None = None
    stop = Status.STALLED
    with np.errstate(all="ignore"), nullcontext() if small else single_threaded_blas():
        try:
            found = prover.decide(start)
            if isinstance(found, Optimum) and options.chooses:
                # Not at the top: few solves choose, and every script pays for an import.
                from pyomo_surrogate.core.choices import choose

                unchosen = found
                found = choose(prover, found, target)
            verdict = found
        except OutOfTime:
            stop = Status.TIME_LIMIT
        except OutOfSteps:
            stop = Status.ITERATION_LIMIT
        solution = _solution(prover, verdict, stop, unchosen)
    journal.say("result", solution.message)
    if solution.errors and solution.status is Status.OPTIMAL:
        journal.say("verified", describe(solution.errors))
    return solution


def _method(name: str) -> Method:
    name = "paper" if name in PAPER_METHODS else name
    return getattr(import_module(f"pyomo_surrogate.core.methods.{name}"), name)


def _solution(prover: Prover, verdict: Verdict, stop: Status, unchosen: Optimum | None) -> Solution:
    lp, journal = prover.lp, prover.journal
    steps = journal.budget.steps
    solution = partial(
        Solution,
        method="+".join(journal.methods) or "presolve",
        steps=steps,
        seconds=journal.budget.elapsed,
        trace=tuple(journal.trace),
    )
    after = f"after {counted(steps, 'step')}"
    if isinstance(verdict, Optimum):
        # Adding 0.0 turns −0.0 into 0.0.
        x, y = verdict.point.x + 0.0, verdict.point.y + 0.0
        return solution(
            Status.OPTIMAL,
            f"Optimal {after}.",
            x=x,
            objective=lp.objective(x),
            y=y,
            reduced_cost=_reduced_cost(lp, y),
            errors=verdict.errors,
        )
    if isinstance(verdict, Conflict):
        return solution(Status.INFEASIBLE, f"Proved infeasible {after}.", conflict=verdict)
    if isinstance(verdict, Unbounded):
        x, message = verdict.x, f"Proved unbounded {after}."
        return solution(Status.UNBOUNDED, message, x=x, objective=lp.objective(x), ray=verdict.ray)
    if unchosen:
        options, x = prover.options, unchosen.point.x + 0.0
        message = (
            f"{_STOPS[stop]} {after}. The values are optimal, but not those that "
            f"solution='{options.solution}' and duals='{options.duals}' ask for."
        )
        return solution(stop, message, x=x, objective=lp.objective(x), errors=unchosen.errors)
    message = f"{_STOPS[stop]} {after}, with nothing proved."
    if (last := prover.last_point()) is None:
        return solution(stop, message)
    point, errors = last
    message += f" Remaining {describe(errors)}."
    if prover.options.method != "auto":
        message += " The default, method='auto', is usually faster and surer."
    if errors.primal > prover.options.tolerance:
        return solution(stop, message, errors=errors)
    return solution(stop, message, x=point.x, objective=lp.objective(point.x), errors=errors)


def _reduced_cost(lp: LinearProgram, y: FloatArray) -> FloatArray:
    """c − Aᵀy, and exactly 0 where that is only rounding."""
    reduced_cost = lp.reduced_cost(y)
    rounding = 8 * ROUNDING * lp.matrix.T.term_sizes(y)
    return np.where(np.abs(reduced_cost) <= rounding, 0.0, reduced_cost)
