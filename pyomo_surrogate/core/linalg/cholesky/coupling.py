# cython: infer_types=True
"""Columns that a Hessian couples, as nodes of the factor beside the rows."""

import cython
import numpy as np
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

from pyomo_surrogate.core.linalg.sparse import SparseMatrix


def with_coupled_nodes(matrix: SparseMatrix, coupling: SparseMatrix) -> SparseMatrix:
    """M such that, off its diagonal, M W Mᵀ is [[A D Aᵀ, A_coupled], [A_coupledᵀ, −coupling]].

    Its first columns are those of A, with the coupled ones emptied and the weights D. Then each
    entry of a coupled column, in A or in the coupling, is a column of two entries and weight 1.
    """
    rows: cython.int = matrix.shape[0]
    columns: cython.int = matrix.shape[1]
    start: Ints = matrix.T.start
    index: Ints = matrix.T.index
    value: Floats = matrix.T.value
    link_start: Ints = coupling.start
    link_index: Ints = coupling.index
    link_value: Floats = coupling.value
    is_coupled = coupling.row_lengths > 0
    node: Ints = np.cumsum(is_coupled, dtype=np.int32) + np.int32(rows - 1)
    moved = int(matrix.T.row_lengths[is_coupled].sum())
    pairs, kept = moved + coupling.nonzeros // 2, matrix.nonzeros - moved
    arrays = (
        np.zeros(columns + pairs + 1, np.int32),
        np.empty(kept + 2 * pairs, np.int32),
        np.ones(kept + 2 * pairs),
    )
    new_start: Ints = arrays[0]
    new_index: Ints = arrays[1]
    new_value: Floats = arrays[2]
    end: cython.int = 0
    pair: cython.int = kept
    j: cython.int
    k: cython.int
    for j in range(columns):
        for k in range(start[j], start[j + 1]):
            if link_start[j] == link_start[j + 1]:
                new_index[end], new_value[end] = index[k], value[k]
                end += 1
            else:
                new_index[pair], new_index[pair + 1], new_value[pair] = index[k], node[j], value[k]
                pair += 2
        for k in range(link_start[j], link_start[j + 1]):
            if link_index[k] < j:
                new_index[pair], new_index[pair + 1] = node[link_index[k]], node[j]
                new_value[pair] = -link_value[k]
                pair += 2
        new_start[j + 1] = end
    for j in range(columns + 1, new_start.shape[0]):
        new_start[j] = new_start[j - 1] + 2
    by_column = SparseMatrix.from_rows(*arrays, rows + np.count_nonzero(is_coupled))
    by_row = SparseMatrix.from_rows(*arrays, by_column.shape[1]).T
    vars(by_row)["T"] = by_column
    return by_row
