# cython: infer_types=True
"""Which columns the rows of a matrix join, by union and find."""

import cython
import numpy as np
from cython.cimports.pyomo_surrogate.core.native import Ints

from pyomo_surrogate.core.arrays import IntArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix


def connected_columns(matrix: SparseMatrix) -> IntArray:
    """For each column, one that stands for its connected component."""
    start: Ints = matrix.start
    index: Ints = matrix.index
    leaders = np.arange(matrix.shape[1], dtype=np.int32)
    leader: Ints = leaders
    for i in range(start.shape[0] - 1):
        for k in range(start[i] + 1, start[i + 1]):
            first = _find(leader, index[start[i]])
            leader[_find(leader, index[k])] = first
    j: cython.int
    for j in range(leader.shape[0]):
        leader[j] = _find(leader, j)
    return leaders


@cython.cfunc
@cython.exceptval(check=False)
def _find(leader: Ints, j: cython.int) -> cython.int:
    while leader[j] != j:
        leader[j] = leader[leader[j]]
        j = leader[j]
    return j
