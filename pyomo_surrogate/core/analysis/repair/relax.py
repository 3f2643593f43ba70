"""The least weighted change of bounds and parameters that makes an LP feasible."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from pyomo_surrogate.core.analysis.conflicts.deletion import discrete_conflict
from pyomo_surrogate.core.analysis.optima import optimal_face
from pyomo_surrogate.core.analysis.repair.elastic import Elastic, Freedom
from pyomo_surrogate.core.analysis.session import TRIAL_NODES, Session
from pyomo_surrogate.core.arrays import FloatArray, IndexArray
from pyomo_surrogate.core.continuous.choices.faces import optimal_values
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.errors import NotConvex, SurrogateError, UnboundedTieBreak
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Solution, Status
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.auxiliary import without_cost
from pyomo_surrogate.core.proof.noise import uncrossed
from pyomo_surrogate.core.runtime.budget import Budget, OutOfTime
from pyomo_surrogate.core.solve import solve
from pyomo_surrogate.core.transforms.moved import without_cancelling_terms

# The search for the best solution leaves the rest of the time to the LPs that follow it.
SEARCH_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class Repair:
    """The bounds that move. Variables are numbered as in `Freedom`."""

    variables: IndexArray
    # Negative for a lower bound, and positive for an upper one.
    changes: FloatArray
    # Where a limit stopped the search among whole numbers: which, and what is known by then.
    stop: Status | None = None
    # No change that helps has a smaller weighted sum.
    bound: float = 0.0
    # Whether no change that is as small allows a better objective.
    is_best: bool = True


NO_CHANGE = Repair(np.empty(0, np.intp), np.empty(0))


@dataclass(frozen=True, eq=False)
class Obstacle:
    """Variables whose bounds conflict, and may not move far enough."""

    variables: IndexArray
    # The integer columns and the sets without which they would not conflict.
    integer: list[int] = field(default_factory=list)
    sets: list[int] = field(default_factory=list)


def rigid_rows(lp: Problem, options: Options) -> IndexArray:
    """The cones such as x² ≤ t², which would not be convex with another limit."""
    if lp.curves is None:
        return np.zeros(0, np.intp)
    # Not at the top: an LP pays for no import of the cones.
    from pyomo_surrogate.core.conic.reading.form import conic_form

    with np.errstate(all="ignore"):
        form = conic_form(lp, Context.silent(options, Budget()))
    is_rigid = (form.cones.first.matrix.row_lengths > 0) & form.has_limit
    return form.owners[is_rigid & (form.owners < lp.rows)]


def least_relaxation(lp: Problem, freedom: Freedom, options: Options) -> Repair | Obstacle:
    """Of the least changes, one that allows the best objective."""
    options = replace(options, within=0.0)
    elastic, session = Elastic(lp, freedom), Session(options)
    if elastic.lp.is_discrete or elastic.curves:
        return _without_corners(lp, elastic, options, session)
    # At a vertex few bounds move, where other optima share a change out among all that could.
    solution = solve(elastic.lp, replace(options, solution="vertex"), budget=session.budget)
    if solution.status is Status.STALLED:
        with suppress(OutOfTime):
            solution = session.solve(elastic.lp)
    if solution.farkas is not None:
        return Obstacle(elastic.members_of(solution.farkas))
    if solution.status is not Status.OPTIMAL or solution.x is None:
        raise _failure(solution)

    moves = elastic.moves_at(solution.x)
    is_slight = elastic.sizes_at(solution.x) <= options.tolerance * (1 + np.abs(elastic.limits))
    # Whether so slight a miss counts is for the solver to say, as it would in a solve.
    if moves.any() and is_slight[moves].all():
        with suppress(OutOfTime):
            if session.solve(without_cost(lp)).status is Status.OPTIMAL:
                return NO_CHANGE
    if not (moves.any() and (elastic.objective.any() or elastic.quadratic)):
        return Repair(*elastic.changes_at(solution.x))
    best = _best_change(elastic, elastic.lp, solution, options, session)
    return Repair(
        *elastic.changes_at(solution.x if best is None else best), is_best=best is not None
    )


def _best_change(
    elastic: Elastic, lp: Problem, least: Solution, options: Options, session: Session
) -> FloatArray | None:
    """`least` solves `lp`, which is the elastic LP with any integers held."""
    if elastic.quadratic:
        return _best_quadratic_of_least(elastic, lp, least, options, session)
    return _best_of_least(lp, elastic.objective, least, options, session)


def _best_of_least(
    lp: Problem, objective: FloatArray, least: Solution, options: Options, session: Session
) -> FloatArray | None:
    options, budget = replace(options, solution="vertex"), session.budget
    # The least change says nothing of the costs, so pivots from its vertex would have far to go.
    whole = without_cancelling_terms(uncrossed(lp)).lp
    if least.basis is not None and (
        face := optimal_face(whole, least.basis, options, Budget(budget.seconds_left))
    ):
        optima = replace(optimal_values(whole, face[0]), cost=objective)
        found = solve(optima, options, budget=budget)
        most = lp.objective(face[1]) * (1 + options.tolerance)
        if found.status is Status.OPTIMAL and found.x is not None and lp.objective(found.x) <= most:
            return found.x
    try:
        found = solve(lp, options, basis=least.basis, tie_breaks=[objective], budget=budget)
    except UnboundedTieBreak:
        # Then it is unbounded after any change that helps.
        return least.x
    return found.x if found.status is Status.OPTIMAL else None


def _best_quadratic_of_least(
    elastic: Elastic, lp: Problem, least: Solution, options: Options, session: Session
) -> FloatArray | None:
    lp = without_cancelling_terms(uncrossed(lp)).lp
    options = replace(options, method="auto", solution="vertex")
    budget = Budget(session.budget.seconds_left)
    if least.basis is None or not (face := optimal_face(lp, least.basis, options, budget)):
        return None
    optima = optimal_values(lp, face[0])
    optima = replace(optima, cost=elastic.objective, quadratic=elastic.quadratic)
    found = solve(optima, replace(options, solution="auto"), budget=session.budget)
    if found.status is Status.UNBOUNDED:
        return least.x
    most = lp.objective(face[1]) * (1 + options.tolerance)
    is_least = found.x is not None and lp.objective(found.x) <= most
    return found.x if found.status is Status.OPTIMAL and is_least else None


def _without_corners(
    lp: Problem, elastic: Elastic, options: Options, session: Session
) -> Repair | Obstacle:
    # Rows that give way imply nothing, so a solution that needs no change is far easier found
    # alone.
    with suppress(OutOfTime):
        if session.trial(without_cost(lp), TRIAL_NODES, 0.0).x is not None:
            return NO_CHANGE
    least = replace(_for_the_least(options), solution="auto" if elastic.curves else "vertex")
    try:
        solution = solve(elastic.lp, least, budget=session.budget)
    except NotConvex as error:
        raise type(error)(error.args[0], int(elastic.given_rows[error.args[1]])) from None
    if solution.farkas is not None:
        return Obstacle(elastic.members_of(solution.farkas))
    if solution.status is Status.INFEASIBLE:
        found = discrete_conflict(elastic.loosest(), solution, session)
        variables = np.union1d(found.lower, found.upper)
        rows_first = variables[np.argsort(variables < elastic.columns, kind="stable")]
        integer = elastic.origins_of(found.integer).tolist()
        return Obstacle(elastic.origins_of(rows_first), integer, found.sets.tolist())
    if solution.x is None:
        raise _failure(solution)
    relaxation = Repair(*elastic.changes_at(solution.x))
    if not len(relaxation.variables):
        return relaxation
    if solution.status is not Status.OPTIMAL:
        bound = max(solution.bound or 0.0, 0.0) * elastic.least_cost
        return replace(relaxation, stop=solution.status, bound=bound)
    if not (elastic.with_objective().has_curved_cost or elastic.objective.any()):
        return relaxation
    if elastic.curves:
        x, is_best = _best_on_curves(elastic, solution.x, least, session)
    else:
        x, is_best = _best_solution(elastic, solution.x, options, session)
    return Repair(*elastic.changes_at(x), is_best=is_best)


def _best_solution(
    elastic: Elastic, x: FloatArray, options: Options, session: Session
) -> tuple[FloatArray, bool]:
    """A solution that needs no more change than x, and whether it is proved the best one."""
    least = elastic.lp.objective(x)
    as_small = replace(
        elastic.lp.with_cost_up_to(least), cost=elastic.objective, offset=elastic.offset
    )
    found = _search(as_small, options, session, Point(x, np.zeros(as_small.rows)))
    if found.held is None:
        return x, found.status is Status.UNBOUNDED
    best = _best_with_held(elastic, found.held.lower, found.held.upper, least, options, session)
    return (x, False) if best is None else (best, found.status is Status.OPTIMAL)


def _best_on_curves(
    elastic: Elastic, x: FloatArray, options: Options, session: Session
) -> tuple[FloatArray, bool]:
    """Likewise. The objective breaks the ties, as a column of its own if it is curved."""
    lp = elastic.with_objective()
    lp = lp.with_cost_as_column() if lp.has_curved_cost else lp
    change = replace(lp, cost=np.pad(elastic.lp.cost, (0, lp.columns - len(x))), offset=0.0)
    try:
        found = solve(change, options, tie_breaks=[lp.cost], budget=session.budget)
    except UnboundedTieBreak:
        return x, True
    if found.status is not Status.OPTIMAL or found.x is None:
        return x, False
    return found.x[: len(x)], True


def _best_with_held(
    elastic: Elastic,
    lower: FloatArray,
    upper: FloatArray,
    least: float,
    options: Options,
    session: Session,
) -> FloatArray | None:
    """A row that limits the change holds only to the tolerance, so an LP without it decides."""
    held = replace(elastic.lp.relaxation(), lower=lower, upper=upper)
    first = solve(held, replace(options, solution="vertex"), budget=session.budget)
    if first.objective is None or first.objective > least * (1 + options.tolerance):
        return None
    return _best_change(elastic, held, first, options, session)


def _search(
    lp: Problem, options: Options, session: Session, start: Point | None = None
) -> Solution:
    with session.budget.child(seconds=SEARCH_SHARE * session.budget.seconds_left) as budget:
        return solve(lp, options, start=start, budget=budget)


def _for_the_least(options: Options) -> Options:
    """A solve's default gaps would hide the small changes beside a large one, or all of them."""
    return replace(
        options,
        rel_gap=options.tolerance if options.rel_gap is None else options.rel_gap,
        abs_gap=options.abs_gap or 0.0,
    )


def _failure(solution: Solution) -> SurrogateError:
    return SurrogateError(f"relax() could not find the least change. {solution.message}")
