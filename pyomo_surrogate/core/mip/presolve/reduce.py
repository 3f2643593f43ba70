"""Presolve for integers: the LP's rules, which guard integrality, in turn with the tightenings."""

import math
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.mip.node.domain import Domain, bounds_of, sides_of
from pyomo_surrogate.core.mip.presolve.as_meant import with_whole_bounds
from pyomo_surrogate.core.mip.presolve.subproblem import Subproblem
from pyomo_surrogate.core.mip.presolve.tightening.clique_merging import merge_cliques
from pyomo_surrogate.core.mip.presolve.tightening.coefficients import Coefficients
from pyomo_surrogate.core.mip.presolve.tightening.disjunctions import probe_disjunctions
from pyomo_surrogate.core.mip.presolve.tightening.divisors import divide_rows
from pyomo_surrogate.core.mip.presolve.tightening.dual_bounds import cap_columns
from pyomo_surrogate.core.mip.presolve.tightening.implied_integers import mark_implied_integers
from pyomo_surrogate.core.mip.presolve.tightening.probing import probe
from pyomo_surrogate.core.mip.symmetry.generators import (
    SYMMETRY_WORK,
    find_generators,
    is_symmetric,
)
from pyomo_surrogate.core.presolve import presolve
from pyomo_surrogate.core.presolve.schedule import PRIMAL_RULES
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.runtime.budget import Budget

MOST_ROUNDS = 5
# Each makes a limited number of changes, and a bound needs dozens to come down from a big M.
FAR_PROPAGATIONS = 10
FEWEST_CLIQUES = 20
# Another round follows if the last removed this share of the rows and columns.
WORTHWHILE_SHARE = 0.02
# Probing starts with this work for each entry of the matrix, and always this much.
PROBING_WORK, LEAST_PROBING_WORK = 300, 1e6
# What a round costs besides, for each entry and in all.
ROUND_WORK, LEAST_ROUND_WORK = 300, 1e6


def propagated(lp: Problem, budget: Budget, *, from_afar: bool = False) -> Domain | None:
    """The domain at the root, or None if it is empty.

    `from_afar` takes up bounds as large as a big M, which a cycle of rows may then shrink.
    """
    domain = Domain(lp, budget)
    if from_afar:
        domain.far = math.inf
    holds = all(domain.propagate() for _ in range(FAR_PROPAGATIONS if from_afar else 1))
    domain.commit()
    return domain if holds else None


def reduce(problem: Subproblem, context: Context, *, probes: bool) -> Subproblem | None:
    """A problem with the same optimum, or None if there is no solution."""
    if not (context.options.presolve and problem.has_only_rows):
        return problem
    budget = context.budget
    for turn in range(MOST_ROUNDS + 1):
        size = problem.lp.rows + problem.lp.columns
        budget.spend(LEAST_ROUND_WORK + ROUND_WORK * problem.lp.matrix.nonzeros)
        rules = PRIMAL_RULES if problem.formulation.is_open else ()
        problem = problem.reduced_by(presolve(problem.lp, budget, *rules))
        lp = problem.lp
        is_settled = size - lp.rows - lp.columns <= WORTHWHILE_SHARE * size
        if not lp.rows or turn == MOST_ROUNDS or (turn > 0 and (is_settled or not probes)):
            break
        if (tighter := _tightened(problem, budget, probes)) is None:
            return None
        problem = problem.with_rows_of(tighter, np.arange(lp.rows))
    return _with_merged_cliques(problem, budget) if probes else problem


def _with_merged_cliques(problem: Subproblem, budget: Budget) -> Subproblem:
    lp = problem.lp
    matrix, bound = lp.matrix, sides_of(lp)
    is_unit = (np.abs(matrix.value) == 1) & (lp.whole & (lp.upper - lp.lower == 1))[matrix.index]
    is_plain = matrix.keep_entries(is_unit).row_lengths == matrix.row_lengths
    sign = np.where(lp.row_upper < np.inf, 1.0, -1.0)
    sides = 2 * matrix.index + (matrix.value * sign[matrix.entry_rows] < 0)
    raised = SparseMatrix.from_rows(matrix.start, sides, np.ones(len(sides)), 2 * lp.columns)
    room = np.where(sign > 0, lp.row_upper, -lp.row_lower) - raised @ bound
    rows = np.flatnonzero(is_plain & (room == 1) & (matrix.row_lengths > 1))
    is_one_sided = np.isinf(lp.row_upper - lp.row_lower)[rows]
    if np.count_nonzero(is_one_sided) < FEWEST_CLIQUES:
        return problem
    allowance = LEAST_PROBING_WORK + PROBING_WORK * matrix.nonzeros
    larger, is_absorbed, work = merge_cliques(raised.take_rows(rows), bound, 3 * allowance)
    budget.spend(work)
    gone = rows[is_absorbed & is_one_sided]
    if len(gone) <= larger.count:
        return problem
    kept, (cliques, limits) = np.delete(np.arange(lp.rows), gone), larger.to_arrays(lp.columns)
    merged = replace(
        lp,
        matrix=SparseMatrix.vstack(matrix.take_rows(kept), cliques),
        row_lower=np.append(lp.row_lower[kept], np.full(len(limits), -np.inf)),
        row_upper=np.append(lp.row_upper[kept], limits),
    )
    # A symmetry is worth more.
    is_harmful = _is_symmetric(lp) and not _is_symmetric(merged)
    return problem if is_harmful else problem.with_rows_of(merged, kept)


def _is_symmetric(lp: Problem) -> bool:
    return is_symmetric(lp, find_generators(lp, SYMMETRY_WORK)[0])


def _tightened(problem: Subproblem, budget: Budget, probes: bool) -> Problem | None:
    lp = problem.lp
    is_integer = lp.whole.copy()
    flags = is_integer.view(np.uint8)
    if not (is_open := problem.formulation.is_open):
        mark_implied_integers(lp, flags)
    matrix = replace(lp.matrix, value=lp.matrix.value.copy())
    row_lower, row_upper = lp.row_lower.copy(), lp.row_upper.copy()
    if not divide_rows(matrix, flags, row_lower, row_upper):
        return None
    lp = replace(lp, matrix=matrix, row_lower=row_lower, row_upper=row_upper, integer=is_integer)
    lp = with_whole_bounds(lp)
    if (lp.lower > lp.upper).any():
        return None
    if not is_open:
        lower, upper = bounds_of(cap_columns(lp, flags, sides_of(lp)))
        lp = replace(lp, lower=lower, upper=upper)
    if (domain := propagated(lp, budget, from_afar=problem.restatement is not None)) is None:
        return None
    coefficients = Coefficients(lp, domain)
    coefficients.tighten_all()
    order = np.argsort(-lp.matrix.T.row_lengths, kind="stable").astype(np.int32)
    allowance = LEAST_PROBING_WORK + PROBING_WORK * lp.matrix.nonzeros
    if (equations := probe(domain, coefficients, order[: len(order) * probes], allowance)) is None:
        return None
    if probes and problem.restatement:
        # Bounds that only the choices imply may be all that can cut a big M down.
        if not probe_disjunctions(domain, allowance):
            return None
        coefficients.tighten_all()
    return _gathered(lp, domain, coefficients, *equations.to_arrays(lp.columns))


def _gathered(
    lp: Problem,
    domain: Domain,
    coefficients: Coefficients,
    equations: SparseMatrix,
    targets: np.ndarray,
) -> Problem:
    """A continuous column keeps its own bounds unless it is fixed: more would burden the pivots."""
    (lower, upper), value = bounds_of(domain.root_bound), np.asarray(coefficients.value)
    is_taken = lp.whole | (lower == upper)
    return replace(
        lp,
        matrix=SparseMatrix.vstack(
            replace(lp.matrix, value=value).keep_entries(value != 0), equations
        ),
        lower=np.where(is_taken, lower, lp.lower),
        upper=np.where(is_taken, upper, lp.upper),
        row_lower=np.append(coefficients.lower, targets),
        row_upper=np.append(coefficients.upper, targets),
    )
