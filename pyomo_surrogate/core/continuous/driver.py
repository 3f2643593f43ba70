"""One solve of an LP or a QP: a verdict, a choice among its optima, and their Solution."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.context import Context, Unsettled
from pyomo_surrogate.core.continuous.linear.verdict import find_verdict
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import (
    FarkasCertificate,
    Finding,
    Optimum,
    Positions,
    Ray,
    Solution,
    Status,
)
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.verify import EPSILON, Verifier
from pyomo_surrogate.core.runtime.budget import OutOfSteps, OutOfTime
from pyomo_surrogate.core.runtime.journal import counted, describe

STOPS = {
    Status.TIME_LIMIT: "Stopped at the time limit",
    Status.ITERATION_LIMIT: "Stopped at the iteration limit",
    Status.STALLED: "Stopped because the method made no more progress",
    Status.NODE_LIMIT: "Stopped at the node limit",
    Status.INTERRUPTED: "Interrupted",
}
RAISED = (
    " The objective is convex only but for rounding, and its squares were raised to cover that."
)


def solve_continuous(
    lp: Problem,
    context: Context,
    start: Point | None = None,
    basis: Positions | None = None,
    target: FloatArray | None = None,
    tie_breaks: Sequence[FloatArray] = (),
) -> Solution:
    verifier, stop = Verifier(lp), Status.STALLED
    verdict: Finding = None
    unchosen: Optimum | None = None
    try:
        if lp.quadratic:
            # Not at the top: an LP pays for no import of it.
            from pyomo_surrogate.core.continuous.quadratic.verdict import find_quadratic_verdict

            found = find_quadratic_verdict(verifier, context, start)
            if isinstance(found, Optimum) and found.raised:
                verifier = Verifier(found.raised)
        else:
            found = find_verdict(verifier, context, start, basis)
        if isinstance(found, Optimum) and _is_unfinished(found, context.options, tie_breaks):
            # Not at the top: few solves choose, and every script pays for an import.
            from pyomo_surrogate.core.continuous.choices import choose

            unchosen = found
            found = choose(found, verifier, context, target, tie_breaks)
        verdict = found
    except OutOfTime:
        stop = Status.TIME_LIMIT
    except OutOfSteps:
        stop = Status.ITERATION_LIMIT
    except Unsettled:
        stop = Status.STALLED
    solution = _solution(verifier.lp, context, verdict, stop, unchosen, bool(tie_breaks))
    if verifier.lp is lp or solution.x is None:
        return solution
    return replace(solution, message=solution.message + RAISED, objective=lp.objective(solution.x))


def _is_unfinished(optimum: Optimum, options: Options, tie_breaks: Sequence[FloatArray]) -> bool:
    return options.chooses or bool(tie_breaks) or (options.needs_vertex and not optimum.vertex)


def _solution(
    lp: Problem,
    context: Context,
    verdict: Finding,
    stop: Status,
    unchosen: Optimum | None,
    has_tie_breaks: bool,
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
        vertex = verdict.vertex
        reduced_cost = vertex.reduced_cost if vertex else None
        return solution(
            Status.OPTIMAL,
            f"Optimal {after}.",
            x=x,
            objective=verdict.objective,
            y=y,
            reduced_cost=_reduced_cost(lp, x, y) if reduced_cost is None else reduced_cost + 0.0,
            basis=vertex.positions if vertex else None,
            errors=verdict.errors,
        )
    if isinstance(verdict, FarkasCertificate):
        return solution(Status.INFEASIBLE, f"Proved infeasible {after}.", farkas=verdict)
    if isinstance(verdict, Ray) and verdict.start is not None:
        x, ray, message = verdict.start, verdict.direction, f"Proved unbounded {after}."
        return solution(Status.UNBOUNDED, message, x=x, objective=lp.objective(x), ray=ray)
    if unchosen:
        x = unchosen.point.x + 0.0
        asked = wishes(options, has_tie_breaks)
        message = f"{STOPS[stop]} {after}. The values are optimal, but not chosen by {asked}."
        return solution(stop, message, x=x, objective=lp.objective(x), errors=unchosen.errors)
    message = f"{STOPS[stop]} {after}, with nothing proved."
    if (last := context.last.measure()) is None:
        return solution(stop, message)
    point, errors = last
    if (doubted := context.last.doubted) is not None:
        message = f"{STOPS[stop]} {after}. A point came within the tolerance, but is in doubt."
        return solution(stop, message, errors=errors, trouble=_place(lp, doubted), is_in_doubt=True)
    message += f" Remaining {describe(errors)}."
    if options.method != "auto":
        message += " The default, method='auto', is usually faster and surer."
    if stop is Status.STALLED and not options.must_converge:
        solution = partial(solution, trouble=_place(lp, errors.worst_variable))
    if errors.primal > options.tolerance:
        return solution(stop, message, errors=errors)
    return solution(stop, message, x=point.x, objective=lp.objective(point.x), errors=errors)


def wishes(options: Options, has_tie_breaks: bool) -> str:
    """The options that choose among optima. Any of them implies solution='vertex'."""
    names = ["tie_break"] * has_tie_breaks
    names += ["solution='nearest'"] * (options.solution == "nearest")
    names += [f"duals='{options.duals}'"] * (options.duals != "any")
    return " and ".join(names) or f"solution='{options.solution}'"


def _place(lp: Problem, variable: int) -> tuple[Literal["row", "column"], int]:
    return ("column", variable) if variable < lp.columns else ("row", variable - lp.columns)


def _reduced_cost(lp: Problem, x: FloatArray, y: FloatArray) -> FloatArray:
    """c + Qx − Aᵀy, and exactly 0 where that is only rounding."""
    reduced_cost = lp.matrix.T.residual(lp.gradient(x), y)
    rounding = 8 * EPSILON * lp.matrix.T.term_sizes(y)
    if lp.quadratic:
        rounding += 32 * EPSILON * (np.abs(lp.cost) + lp.quadratic.term_sizes(x))
    return np.where(np.abs(reduced_cost) <= rounding, 0.0, reduced_cost)
