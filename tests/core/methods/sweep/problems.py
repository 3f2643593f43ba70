"""LPs large enough for a sweep to rest variables and to use threads."""

import numpy as np

from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import Problem


def covering_lp(rows=60, columns=8000, seed=0):
    """Cover each row at the least cost. Few of the columns are worth using."""
    rng = np.random.default_rng(seed)
    matrix = SparseMatrix.from_dense(rng.random((rows, columns)) < 0.06)
    bounds = np.zeros(columns), np.full(columns, np.inf), np.ones(rows), np.full(rows, np.inf)
    return Problem(matrix, rng.uniform(1, 3, columns), *bounds)


def dual_of(lp):
    """Of a covering LP: few of its rows bind, and its optimum has the opposite sign."""
    bounds = np.zeros(lp.rows), np.full(lp.rows, np.inf), np.full(lp.columns, -np.inf), lp.cost
    return Problem(lp.matrix.T, -lp.row_lower, *bounds)
