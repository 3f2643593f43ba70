"""What `newton` will cost. Work is in the time that a sweep takes for one entry of the matrix."""

import math

import numpy as np

from pyomo_surrogate.core.linalg.ordering.layout import FactorLayout
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import Point, Problem

# Measured costs: of one multiplication in a panel, of adding one sum to another panel, and of
# placing one entry of the factor.
OPERATION, SCATTER, FACTOR_ENTRY = 0.11, 0.6, 2.7
# Of one solve, for each entry of the factor, each entry of the matrix and each variable.
SOLVE_ENTRY, SOLVE_NONZERO, SOLVE_VARIABLE = 1, 3, 9
SOLVES_PER_STEP = 4
MOST_CORRECTORS = 4
# Typical paths: from a cold start, from a nearly optimal one, and what each right digit saves.
COLD_STEPS, FEWEST_STEPS, STEPS_PER_DIGIT = 18, 4, 2.6


def mean_error(lp: Problem, point: Point) -> float:
    """Zero just at an optimum. The further from one, the more kinks lie ahead."""
    value = lp.values(point.x)
    residual = value - np.clip(value - lp.duals(point.y), *lp.bounds)
    return math.sqrt(np.mean(residual * residual))


def right_digits(lp: Problem, point: Point) -> float:
    error = mean_error(lp, point)
    return -math.log10(error + 1e-300) if error < 1 else 0.0


def steps_from(digits: float) -> float:
    return max(COLD_STEPS - STEPS_PER_DIGIT * digits, FEWEST_STEPS)


def step_work(matrix: SparseMatrix, layout: FactorLayout) -> float:
    return _factor_work(layout) + SOLVES_PER_STEP * _solve_work(matrix, layout)


def corrector_count(matrix: SparseMatrix, layout: FactorLayout) -> int:
    """More correctors pay off as a factorisation grows dearer than a solve."""
    ratio = _factor_work(layout) / (_solve_work(matrix, layout) + 1)
    return min(int(math.log2(1 + 2 * ratio)), MOST_CORRECTORS)


def _factor_work(layout: FactorLayout) -> float:
    updates = OPERATION * layout.operations + SCATTER * layout.scattered
    return updates + FACTOR_ENTRY * layout.entries


def _solve_work(matrix: SparseMatrix, layout: FactorLayout) -> float:
    products = SOLVE_NONZERO * matrix.nonzeros + SOLVE_VARIABLE * sum(matrix.shape)
    return SOLVE_ENTRY * layout.entries + products
