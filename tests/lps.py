"""LPs for the core's tests, and HiGHS as the independent judge."""

import highspy
import numpy as np

from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import Problem

INF = np.inf


def make_lp(matrix, cost, *, lower=0, upper=INF, row_lower=-INF, row_upper=INF, offset=0.0):
    matrix = np.asarray(matrix, float).reshape(len(matrix), len(cost))
    rows, columns = matrix.shape
    return Problem(
        SparseMatrix.from_dense(matrix),
        *(np.full(columns, values, float) for values in (cost, lower, upper)),
        *(np.full(rows, values, float) for values in (row_lower, row_upper)),
        offset,
    )


def wyndor():
    """Optimal at x = (2, 6) with y = (0, −1.5, −1) and objective −36."""
    return make_lp([[1, 0], [0, 2], [3, 2]], [-3, -5], row_upper=[4, 12, 18])


def bounds_around(rng, values):
    """Bounds of every pattern that `values` satisfy, and prices that are complementary to them."""
    size = len(values)
    below, above = (rng.choice([0, 0, 1, 3, INF, INF], size) for _ in range(2))
    prices = (below == 0) * rng.integers(0, 4, size) - (above == 0) * rng.integers(0, 4, size)
    return values - below, values + above, prices


def random_lp(seed, rows=6, columns=8, density=0.5):
    """An LP with an optimum and small whole numbers; often degenerate and rank-deficient."""
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-4, 5, (rows, columns)) * (rng.random((rows, columns)) < density)
    if rows > 2 and rng.random() < 0.3:
        matrix[-1] = matrix[0] - 2 * matrix[1]
    return planted_lp(rng, matrix)


def planted_lp(rng, matrix):
    """An LP on this matrix, with bounds and costs chosen around an optimum in whole numbers."""
    x = rng.integers(-3, 6, matrix.shape[1])
    lower, upper, reduced_cost = bounds_around(rng, x)
    row_lower, row_upper, y = bounds_around(rng, matrix @ x)
    cost = matrix.T @ y + reduced_cost
    return make_lp(matrix, cost, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


def load_into_highs(lp):
    model = highspy.HighsLp()
    model.num_row_, model.num_col_, model.offset_ = lp.rows, lp.columns, lp.offset
    model.col_cost_, model.col_lower_, model.col_upper_ = lp.cost, lp.lower, lp.upper
    model.row_lower_, model.row_upper_ = lp.row_lower, lp.row_upper
    entries, columns = model.a_matrix_, lp.matrix.T
    entries.start_, entries.index_, entries.value_ = columns.start, columns.index, columns.value
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.passModel(model)
    return highs


def solve_with_highs(lp):
    """Return "optimal", "infeasible", "unbounded" or HiGHS's own word, and the objective."""
    highs = load_into_highs(lp)
    # Its presolve cannot tell infeasible from unbounded.
    highs.setOptionValue("presolve", "off")
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kUnknown:
        # Its dual simplex gives up on a few unbounded LPs; the primal does not.
        highs.clearSolver()
        highs.setOptionValue("simplex_strategy", 4)
        highs.run()
    status = highs.modelStatusToString(highs.getModelStatus()).lower()
    return status, highs.getInfo().objective_function_value
