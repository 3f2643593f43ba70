"""Equilibration. Every factor is a power of two, so scaling and unscaling round nothing."""

from dataclasses import dataclass

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.balance import balance_rows
from pyomo_surrogate.core.linalg.sparse import SparseMatrix

# Geometric passes undo a poor choice of units; more than a few change little.
GEOMETRIC_PASSES = 3
# An entry this small beside its row and its column, such as sin(π), says nothing about units.
NOISE = 1e-8


@dataclass(frozen=True, eq=False)
class Scaling:
    """matrix = diag(rows) A diag(columns)."""

    matrix: SparseMatrix
    rows: FloatArray
    columns: FloatArray


def equilibrate(matrix: SparseMatrix) -> Scaling:
    rows, columns = np.ones(matrix.shape[0]), np.ones(matrix.shape[1])
    row_noise, column_noise = NOISE * matrix.largest_in_rows(), NOISE * matrix.T.largest_in_rows()
    sides = (
        (matrix, (row_noise, column_noise, columns, rows)),
        (matrix.T, (column_noise, row_noise, rows, columns)),
    )
    for by_largest in [False] * GEOMETRIC_PASSES + [True]:
        for side, vectors in sides:
            balance_rows(side.start, side.index, side.value, *vectors, by_largest)
    rows, columns = _power_of_two(rows), _power_of_two(columns)
    return Scaling(matrix.scaled(rows, columns), rows, columns)


def _power_of_two(values: FloatArray) -> FloatArray:
    return np.ldexp(1.0, np.frexp(values * 0.5**0.5)[1])
