"""From a discrete problem to its best solution, or to a solution and a ray.

The tree needs a bounded relaxation. Where only a set can bound it, the problem is first split on
that set's members into pieces. So is a small problem on which branching alone might never end.
"""

import math
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.linear.verdict import find_verdict
from pyomo_surrogate.core.mip.branch_and_cut import branch_and_cut
from pyomo_surrogate.core.mip.constraints.sets import Formulation, formulate, without_member
from pyomo_surrogate.core.mip.node.domain import bounds_of
from pyomo_surrogate.core.mip.presolve.reduce import propagated
from pyomo_surrogate.core.mip.presolve.restatement.restate import ORDINARY_SIZE
from pyomo_surrogate.core.mip.presolve.subproblem import Subproblem
from pyomo_surrogate.core.mip.root_lp import NoRelaxation
from pyomo_surrogate.core.mip.settings import TINY_ENTRIES, Settings
from pyomo_surrogate.core.mip.solutions.examiner import ReductionRefuted
from pyomo_surrogate.core.mip.solutions.verification import UnboundedRelaxation
from pyomo_surrogate.core.mip.state import OutOfNodes, SearchState
from pyomo_surrogate.core.mip.sub_mip import solve_sub_mip
from pyomo_surrogate.core.outcome import FarkasCertificate, Ray
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.auxiliary import without_cost
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.tolerances import START_WHOLE
from pyomo_surrogate.core.transforms.moved import without_cancelling_terms

# Completing a start may take this work for each entry, and this in any case.
START_WORK, LEAST_START_WORK = 1e4, 1e8
START = "the start"
# A problem is split beforehand only if its sets leave no more choices than these.
MOST_CHOICES = 16


def search(
    lp: Problem, state: SearchState, settings: Settings, start: FloatArray | None
) -> Ray | None:
    """Leave the best solution and its bound in `state`, unless the problem is unbounded."""
    pieces, bound = [lp], math.inf
    while pieces:
        piece = pieces.pop()
        if member := _member_in_the_way(piece):
            pieces += without_member(piece, *member)
            state.is_split = True
            continue
        try:
            bound = min(bound, _search_piece(piece, state, settings, start))
        except UnboundedRelaxation:
            relaxed = without_cancelling_terms(piece.relaxation()).lp
            found = find_verdict(Verifier(relaxed), state.context.inner("any"))
            if not isinstance(found, Ray):
                bound = bound if isinstance(found, FarkasCertificate) else -math.inf
            elif member := _member_among(found.direction != 0, piece):
                if state.nodes == state.context.options.node_limit:
                    raise OutOfNodes from None
                state.nodes += 1
                pieces += without_member(piece, *member)
                state.is_split = True
            elif (x := _any_solution(piece, state, settings)) is not None:
                return Ray(found.direction, x)
        start = None
    state.is_split = False
    state.raise_bound(bound)
    return None


def _search_piece(
    lp: Problem, state: SearchState, settings: Settings, start: FloatArray | None
) -> float:
    if np.greater(*lp.bounds).any():
        return math.inf
    lower, upper = lp.lower, lp.upper
    if lp.sets:
        if (domain := propagated(lp, state.budget)) is None:
            return math.inf
        lower, upper = bounds_of(domain.bound)
    formulation = replace(formulate(lp, lower, upper), is_open=state.pools is not None)
    problem = Subproblem.of(formulation.lp, formulation, state.context)
    if np.greater(*problem.lp.bounds).any():
        return math.inf
    if problem.restatement and problem.lp.cost.any() and state.incumbent.x is None:
        # In its units, the costs tell how large the objective's terms are.
        largest = ORDINARY_SIZE * float(np.abs(problem.lp.cost).max())
        state.objective_scale = min(state.objective_scale, largest)
    if start is not None:
        _try_start(formulation, formulation.extended(start), state, settings)
    return branch_and_cut(problem, state, settings)


def _try_start(
    formulation: Formulation, start: FloatArray, state: SearchState, settings: Settings
) -> None:
    """Hold the integers that have whole values within their bounds, and seek the others."""
    lp, whole = formulation.lp, np.round(start)
    is_known = (
        lp.whole
        & (np.abs(start - whole) <= START_WHOLE)
        & (lp.lower <= whole)
        & (whole <= lp.upper)
    )
    lower, upper = np.where(is_known, whole, lp.lower), np.where(is_known, whole, lp.upper)
    if (lower == upper)[lp.whole].all():
        x = np.clip(np.nan_to_num(start), lower, upper)
        if state.pools and not np.isnan(start).any():
            # Its best continuous values may take many lazy rows to find.
            state.submit(Subproblem(lp, formulation), x, START, must_solve=False)
        state.submit(Subproblem(lp, formulation), x, START, must_solve=True)
    elif is_known.any():
        problem = Subproblem.of(replace(lp, lower=lower, upper=upper), formulation, state.context)
        most_work = LEAST_START_WORK + START_WORK * lp.matrix.nonzeros
        if not np.greater(*problem.lp.bounds).any():
            state.adopt(solve_sub_mip(problem, state, settings, most_work)[0], START)
    has_solution = state.incumbent.x is not None
    state.context.journal.say("start", state.describe() if has_solution else "it gives no plan")


def _member_in_the_way(lp: Problem) -> tuple[int, int] | None:
    """An unbounded member turns off the reductions, which unbounded integers may need."""
    choices = math.prod(len(members.columns) for members in lp.sets)
    if not lp.sets or choices > MOST_CHOICES or lp.matrix.nonzeros > TINY_ENTRIES:
        return None
    is_unbounded = np.isinf(lp.lower) | np.isinf(lp.upper)
    return _member_among(is_unbounded, lp) if is_unbounded[lp.whole].any() else None


def _member_among(is_marked: BoolArray, lp: Problem) -> tuple[int, int] | None:
    for number, members in enumerate(lp.sets):
        if (marks := is_marked[members.columns]).any():
            return number, int(marks.argmax())
    return None


def _any_solution(lp: Problem, state: SearchState, settings: Settings) -> FloatArray | None:
    """With rational data, a solution and a relaxed ray prove it unbounded (Meyer 1974)."""
    context: Context = state.context
    context.journal.say("diagnose", "the relaxation is unbounded; looking for any plan")
    aside = SearchState(without_cost(lp), Context(context.options, context.budget, context.journal))
    search(without_cost(lp), aside, settings, None)
    if aside.incumbent.x is None and aside.bound < math.inf:
        raise ReductionRefuted if context.options.presolve else NoRelaxation
    return None if aside.incumbent.x is None else aside.incumbent.x[: lp.columns]
