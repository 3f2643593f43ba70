"""The core's entry point."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.continuous.context import Context, LastPoint
from pyomo_surrogate.core.continuous.driver import solve_continuous
from pyomo_surrogate.core.continuous.memory import Memory
from pyomo_surrogate.core.continuous.slight_conflicts import forgiven
from pyomo_surrogate.core.errors import SizeError
from pyomo_surrogate.core.options import PAPER_METHODS, Options
from pyomo_surrogate.core.outcome import Interrupted, Positions, Solution, Status
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.noise import uncrossed
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.runtime.journal import Journal, Log, describe
from pyomo_surrogate.core.runtime.machine.threads import single_threaded_blas
from pyomo_surrogate.core.transforms.moved import (
    usable_basis,
    with_forced_indicators,
    without_cancelling_terms,
)

if TYPE_CHECKING:
    from pyomo_surrogate.core.lazy_rows.pool import Pools
    from pyomo_surrogate.core.mip.settings import Settings

DEFAULTS = Options()
# The paper's methods can zigzag for ever, so they have a limit even when none is given.
PAPER_STEP_LIMIT = 1_000_000
# BLAS starts no threads for an LP with fewer rows and columns than these, nor for so small a QP.
THREADLESS_SHAPE, THREADLESS_QP = (500, 5000), 64
# Most LPs are solved once, so a large one's basis stays factorised only from its second solve on.
BULKY_NONZEROS = 200_000


class _Request(NamedTuple):
    """The arguments of `solve` that go with the problem's columns, and the search's settings."""

    start: Point | None
    basis: Positions | None
    target: FloatArray | None
    tie_breaks: Sequence[FloatArray]
    settings: Settings | None
    known: tuple[FloatArray, float] | None
    # All the columns that are whole at some optimum, if that has been worked out.
    is_whole: BoolArray | None = None


def solve(
    lp: Problem,
    options: Options = DEFAULTS,
    *,
    start: Point | None = None,
    basis: Positions | None = None,
    memory: Memory | None = None,
    log: Log | None = None,
    target: FloatArray | None = None,
    tie_breaks: Sequence[FloatArray] = (),
    known: tuple[FloatArray, float] | None = None,
    log_sign: int = 1,
    budget: Budget | None = None,
    settings: Settings | None = None,
    pools: Pools | None = None,
) -> Solution:
    """Solve a problem, from `basis` or else `start` if given.

    For a discrete one, `start` is a solution to try first, with NaN for what is unknown, and
    `settings` replace those of mip/defaults.py. `target` is the point for solution="nearest", and
    `tie_breaks` are costs to minimise in turn among optima. `known` has the first values of a
    solution, and an objective up to which all count as optima. The log shows objectives times
    `log_sign`. A solve that is part of a larger task gets its `budget` in the place of
    `time_limit`. `pools` supply further rows.
    """
    lp = lp.relaxation() if options.relax_integrality else lp
    options = _fitted(options, lp, bool(tie_breaks))
    with (budget or Budget(options.time_limit)).child(steps=options.iteration_limit) as budget:
        journal = Journal(budget, log, options.trace, log_sign)
        journal.say_size("problem", lp)
        lp = uncrossed(lp)
        context = Context(options, budget, journal, memory or Memory(), pools=pools)
        with np.errstate(all="ignore"), _blas_threads(lp):
            try:
                solving = _solve_with_brackets if lp.penalties else _solve_as_asked
                request = _Request(start, basis, target, tie_breaks, settings, known)
                solution = solving(lp, context, request)
            except MemoryError:
                raise SizeError(
                    f"There is not enough memory for this problem of {lp.rows:,} rows, "
                    f"{lp.columns:,} columns and {lp.matrix.nonzeros:,} nonzeros. The least is "
                    "needed with method='sweep' and solution='any'."
                ) from None
    if basis is None and lp.matrix.nonzeros >= BULKY_NONZEROS:
        context.memory.simplex = None
    journal.say("result", solution.message)
    if log and solution.errors and solution.status is Status.OPTIMAL:
        journal.say("verified", describe(solution.errors))
    return solution


def _fitted(options: Options, lp: Problem, has_tie_breaks: bool) -> Options:
    """With what the problem and the method imply."""
    if lp.quadratic:
        options.check_for_quadratic()
    elif has_tie_breaks and not lp.curves and options.solution != "nearest":
        options = replace(options, solution="vertex")
    if options.method in PAPER_METHODS:
        limit = PAPER_STEP_LIMIT if options.iteration_limit is None else options.iteration_limit
        options = replace(options, presolve=False, iteration_limit=limit)
    return options


def _blas_threads(lp: Problem) -> AbstractContextManager[None]:
    is_small = lp.rows < THREADLESS_SHAPE[0] and lp.columns < THREADLESS_SHAPE[1]
    if lp.quadratic:
        # Its columns may be nodes of the factor too.
        is_small = lp.rows + lp.columns < THREADLESS_QP and not lp.quadratic.squares
    return nullcontext() if is_small and not lp.curves else single_threaded_blas()


def _solve_with_brackets(lp: Problem, context: Context, request: _Request) -> Solution:
    # Not at the top: few models have penalties, and every script pays for an import.
    from pyomo_surrogate.core.mip.presolve.hidden_integers import with_hidden_integers
    from pyomo_surrogate.core.transforms.brackets import Brackets

    assert lp.penalties
    start, basis, target, tie_breaks, settings, known, _ = request
    may_have_hidden = lp.is_discrete and context.pools is None and not lp.curves
    is_whole = (with_hidden_integers(lp, tie_breaks) if may_have_hidden else lp).whole
    brackets = Brackets(lp, lp.penalties, is_whole)
    wider = _Request(
        start and brackets.point(start),
        None if basis is None else brackets.basis(basis),
        brackets.padded(np.zeros(lp.columns) if target is None else target, np.nan),
        [brackets.padded(cost, 0.0) for cost in tie_breaks],
        settings,
        known,
        brackets.is_whole,
    )
    try:
        return brackets.restore(_solve_as_asked(brackets.lp, context, wider))
    except Interrupted as interrupt:
        raise Interrupted(brackets.restore(interrupt.solution)) from None


def _solve_as_asked(lp: Problem, context: Context, request: _Request) -> Solution:
    """To an optimum, or to the choice that may give up some of the objective."""
    options, known = context.options, request.known
    if not (known or (options.within and (request.tie_breaks or options.solution == "nearest"))):
        return _solve_with_lazy_rows(lp, context, request)
    # Not at the top: few solves give any up, and every script pays for an import.
    from pyomo_surrogate.core.within.choice import choose_within

    if known and not lp.quadratic:
        x = np.pad(known[0], (0, lp.columns - len(known[0])), constant_values=np.nan)
        best = Solution(Status.OPTIMAL, "", options.method, 0, 0.0, x)
    else:
        plain = replace(context, options=replace(options, solution="auto", duals="any"))
        best = _solve_with_lazy_rows(lp, plain, request._replace(tie_breaks=()))
        if best.status is not Status.OPTIMAL or best.objective is None:
            return best
    optimum = best.objective or 0.0
    allowed = known[1] if known else optimum + options.within * abs(optimum)
    context.journal.say("choose", f"within an objective of {context.journal.sign * allowed:.9g}")
    if settings := request.settings:
        settings = replace(settings, listener=settings.listener.for_choice())
    again = partial(solve, budget=context.budget, settings=settings, pools=context.pools)
    found = choose_within(lp, best, allowed, options, request.target, request.tie_breaks, again)
    return replace(found, steps=context.budget.steps, seconds=context.budget.elapsed)


def _solve_with_lazy_rows(lp: Problem, context: Context, request: _Request) -> Solution:
    if (pools := context.pools) is None or (pool := pools.lazy) is None:
        return _solve_plain(lp, context, request)
    # Not at the top: few solves have any, and every script pays for an import.
    from pyomo_surrogate.core.lazy_rows.rounds import solve_in_rounds

    def solve_round(full: Problem, start: Point | None, basis: Positions | None) -> Solution:
        own = replace(context, pools=pools._replace(first=pool.count), last=LastPoint())
        return _solve_plain(full, own, request._replace(start=start, basis=basis))

    return solve_in_rounds(lp, pool, 0, context, solve_round, request.start, request.basis)


def _solve_plain(lp: Problem, context: Context, request: _Request) -> Solution:
    start, basis, target, tie_breaks, settings, _, is_whole = request
    if lp.curves:
        # Not at the top: an LP pays for no import of the cones.
        from pyomo_surrogate.core.conic.solve import solve_with_curves

        x = start.x if start else None
        return solve_with_curves(lp, context, x, target, tie_breaks, settings)
    if lp.is_discrete:
        # Not at the top: an LP pays for no import of the tree.
        from pyomo_surrogate.core.mip.driver import solve_discrete

        x = start.x if start else None
        return solve_discrete(lp, context, x, target, tie_breaks, settings, is_whole)
    moved = with_forced_indicators(without_cancelling_terms(lp))
    if moved.is_changed:
        basis = usable_basis(moved.lp, basis)
        target = None if target is None else target - moved.origin
    solution = solve_continuous(moved.lp, context, start, basis, target, tie_breaks)
    if solution.farkas is not None:
        again = partial(solve, budget=context.budget)
        choosing = partial(again, target=target, tie_breaks=tie_breaks)
        solution = forgiven(moved.lp, context.options, solution, again, choosing)
    solution = moved.restore(solution)
    if lp.quadratic and lp.quadratic.products and solution.x is not None:
        return replace(solution, objective=lp.written_objective(solution.x))
    return solution
