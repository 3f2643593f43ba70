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
from pyomo_surrogate.core.mip.branch_and_cut import TINY_ENTRIES, branch_and_cut
from pyomo_surrogate.core.mip.constraints.sets import Formulation, formulate, without_member
from pyomo_surrogate.core.mip.node.domain import bounds_of
from pyomo_surrogate.core.mip.presolve.reduce import propagated
from pyomo_surrogate.core.mip.presolve.restatement.restate import ORDINARY_SIZE
from pyomo_surrogate.core.mip.settings import Scope
from pyomo_surrogate.core.mip.solutions.examiner import ReductionRefuted
from pyomo_surrogate.core.mip.solutions.incumbent import UnboundedRelaxation
from pyomo_surrogate.core.mip.state import Standing
from pyomo_surrogate.core.mip.subproblem import Subproblem
from pyomo_surrogate.core.mip.worker import NoRelaxation
from pyomo_surrogate.core.outcome import FarkasCertificate, Ray
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.auxiliary import without_cost
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.tolerances import START_WHOLE
from pyomo_surrogate.core.transforms.moved import without_cancelling_terms

# Completing a start may take this many nodes, and this work for each entry and in any case.
START_NODES, START_WORK, LEAST_START_WORK = 500, 1e4, 1e8
# A problem is split beforehand only if its sets leave no more choices than these.
MOST_CHOICES = 16


def search(lp: Problem, standing: Standing, start: FloatArray | None) -> Ray | None:
    """Leave the best solution and its bound in `standing`, unless the problem is unbounded."""
    pieces, bound = [lp], math.inf
    while pieces:
        piece = pieces.pop()
        if member := _member_in_the_way(piece):
            pieces += without_member(piece, *member)
            standing.is_split = True
            continue
        try:
            bound = min(bound, _search_piece(piece, standing, start))
        except UnboundedRelaxation:
            options = replace(standing.context.options, method="auto", solution="any")
            relaxed = without_cancelling_terms(piece.relaxation()).lp
            found = find_verdict(Verifier(relaxed), standing.context.aside(options))
            if not isinstance(found, Ray):
                bound = bound if isinstance(found, FarkasCertificate) else -math.inf
            elif member := _member_among(found.direction != 0, piece):
                pieces += without_member(piece, *member)
                standing.is_split = True
            elif (x := _any_plan(piece, standing)) is not None:
                return Ray(found.direction, x)
        start = None
    standing.is_split = False
    standing.raise_bound(bound)
    return None


def _search_piece(lp: Problem, standing: Standing, start: FloatArray | None) -> float:
    if np.greater(*lp.bounds).any():
        return math.inf
    lower, upper = lp.lower, lp.upper
    if lp.sets:
        if (domain := propagated(lp, standing)) is None:
            return math.inf
        lower, upper = bounds_of(domain.bound)
    formulation = formulate(lp, lower, upper)
    problem = Subproblem.of(formulation.lp, formulation)
    if np.greater(*problem.lp.bounds).any():
        return math.inf
    if problem.restatement and problem.lp.cost.any() and standing.incumbent.x is None:
        # In its units, the costs tell how large the objective's terms are.
        largest = ORDINARY_SIZE * float(np.abs(problem.lp.cost).max())
        standing.objective_scale = min(standing.objective_scale, largest)
    if start is not None:
        _try_start(formulation, formulation.extended(start), standing)
    return branch_and_cut(problem, standing, Scope())


def _try_start(formulation: Formulation, start: FloatArray, standing: Standing) -> None:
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
        standing.submit(Subproblem(lp, formulation), x, must_solve=True)
    elif is_known.any():
        problem = Subproblem.of(replace(lp, lower=lower, upper=upper), formulation)
        last_work = standing.meter.work + LEAST_START_WORK + START_WORK * lp.matrix.nonzeros
        if not np.greater(*problem.lp.bounds).any():
            branch_and_cut(problem, standing, Scope(False, START_NODES, last_work))
    has_plan = standing.incumbent.x is not None
    standing.context.journal.say("start", standing.describe() if has_plan else "it gives no plan")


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


def _any_plan(lp: Problem, standing: Standing) -> FloatArray | None:
    """With rational data, a solution and a relaxed ray prove it unbounded (Meyer 1974)."""
    context: Context = standing.context
    context.journal.say("diagnose", "the relaxation is unbounded; looking for any plan")
    standing.count_steps()
    aside = Standing(without_cost(lp), context.aside(context.options))
    search(without_cost(lp), aside, None)
    aside.count_steps()
    if aside.incumbent.x is None and aside.bound < math.inf:
        raise ReductionRefuted if context.options.presolve else NoRelaxation
    return None if aside.incumbent.x is None else aside.incumbent.x[: lp.columns]
