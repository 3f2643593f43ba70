"""Equilibration. Every factor is a power of two, so scaling and unscaling round nothing."""

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.immutable import immutable
from pyomo_surrogate.core.linalg.sparse.balance import balance
from pyomo_surrogate.core.linalg.sparse.matrix import SparseMatrix


@immutable
class Scaling:
    """matrix = diag(rows) A diag(columns)."""

    matrix: SparseMatrix
    rows: FloatArray
    columns: FloatArray


def equilibrate(matrix: SparseMatrix) -> Scaling:
    rows, columns = np.empty(matrix.shape[0]), np.empty(matrix.shape[1])
    balance(matrix, rows, columns)
    return Scaling(matrix.scaled_with_transpose(rows, columns), rows, columns)
