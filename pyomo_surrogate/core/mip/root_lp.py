"""The first solve of a search's relaxation, by the continuous driver."""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.linear.verdict import find_verdict
from pyomo_surrogate.core.continuous.slight_conflicts import least_tolerance
from pyomo_surrogate.core.mip.node.big_m_rows import BigMRows
from pyomo_surrogate.core.mip.node.domain import sides_of
from pyomo_surrogate.core.mip.node.huge_rows import HugeRows
from pyomo_surrogate.core.mip.presolve.subproblem import Subproblem
from pyomo_surrogate.core.mip.solutions.verification import UnboundedRelaxation
from pyomo_surrogate.core.mip.state import SearchState
from pyomo_surrogate.core.outcome import FarkasCertificate, Optimum, Positions, Ray, slack_basis
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.tolerances import LEEWAY, SURE_CONFLICT

# The work of a solve besides its projections and its pivots.
SOLVE_WORK = 1e6


class NoRelaxation(Exception):
    """A method that was asked for by name has not solved the root's LP."""


def first_vertex(problem: Subproblem, state: SearchState) -> tuple[Positions, FloatArray] | None:
    """The basis and point of the relaxation, by the user's method. None if it is infeasible."""
    lp, huge, context = problem.lp, HugeRows(problem), state.context.auxiliary("vertex")
    if is_boxed := bool(huge.is_huge.any()):
        big_m_rows = BigMRows(lp, huge.is_huge, huge.sizes)
        lp = big_m_rows.boxed(huge.without_huge_entries(lp), sides_of(lp))
    # The next solve of this model is likely to have the same pattern to factorise.
    context = replace(context, memory=state.context.memory)
    found, simplex = find_verdict(Verifier(lp.relaxation()), context), context.memory.simplex
    state.budget.spend(
        context.memory.projection_work + (simplex.work if simplex else 0) + SOLVE_WORK
    )
    if isinstance(found, Ray):
        raise UnboundedRelaxation
    if isinstance(found, Optimum) and found.vertex:
        return found.vertex.positions, found.point.x
    is_refuted = isinstance(found, FarkasCertificate) and least_tolerance(lp, found) > SURE_CONFLICT
    if is_refuted and not is_boxed:
        return None
    if found is None and context.options.must_converge:
        raise NoRelaxation
    return slack_basis(lp), np.zeros(lp.columns)


def solve_without_rows(problem: Subproblem, state: SearchState) -> float:
    """For a problem in which no row has an entry. Return its bound."""
    lp = problem.lp
    if (lp.row_lower > LEEWAY).any() or (lp.row_upper < -LEEWAY).any():
        return problem.beyond(state.target())
    if np.isinf(x := lp.separate_optima()).any():
        raise UnboundedRelaxation
    if lp.objective(x) <= state.target():
        state.submit(problem, x, "presolve", must_solve=False)
    return min(lp.objective(x), problem.beyond(state.target()))
