# cython: infer_types=True
"""The columns that would fill A Aᵀ. They become nodes, and the ordering places them."""

import cython
import numpy as np
from cython.cimports.pyomo_surrogate.core.native import Ints

from pyomo_surrogate.core.arrays import IntArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix

# A shorter column never fills enough of A Aᵀ to be worth keeping out of it.
DENSE_COLUMN = cython.declare(cython.int, 40)
# All long columns stay out if they would fill this many times the matrix.
MOST_FILL = cython.declare(cython.double, 20)
# Otherwise only those do that are this many times as long as most.
OUTLYING = cython.declare(cython.int, 10)


def long_columns(matrix: SparseMatrix, shortest: cython.int) -> IntArray:
    start: Ints = matrix.T.start
    found = np.empty(start.shape[0], np.int32)
    columns: Ints = found
    count: cython.int = 0
    for j in range(start.shape[0] - 1):
        columns[count] = j
        count += start[j + 1] - start[j] >= shortest
    return found[:count].copy()


def dense_columns(matrix: SparseMatrix) -> IntArray:
    """The longest first."""
    found = long_columns(matrix, DENSE_COLUMN + 1)
    if len(found) == 0:
        return found
    start: Ints = matrix.T.start
    rows: cython.double = matrix.shape[0]
    j: cython.int
    by_length = []
    for j in found.tolist():
        by_length.append((start[j] - start[j + 1], j))
    by_length.sort()
    fill = min(sum([float(each[0]) ** 2 for each in by_length]), rows * rows) / 2
    if not (fill > MOST_FILL * (matrix.nonzeros + rows) and len(found) < rows):
        # They must be few beside their length, or they would be as dense among themselves.
        least = OUTLYING * _median_length(start, -by_length[0][0])
        by_length = [each for k, each in enumerate(by_length, 1) if -each[0] > max(2 * k, least)]
    return np.array([each[1] for each in by_length], np.int32)


@cython.cfunc
def _median_length(start: Ints, longest: cython.int) -> cython.double:
    counts: Ints = np.zeros(longest + 1, np.int32)
    size = start.shape[0] - 1
    for j in range(size):
        counts[start[j + 1] - start[j]] += 1
    below: cython.Py_ssize_t = 0
    low = high = 0
    for length in range(longest + 1):
        below += counts[length]
        low, high = low + (below <= (size - 1) // 2), high + (below <= size // 2)
    return (low + high) / 2.0
