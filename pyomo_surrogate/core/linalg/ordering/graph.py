# cython: infer_types=True
"""The graph of A Aᵀ, in which some columns are nodes of their own, numbered after the rows."""

import cython
import numpy as np
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import Arena

from pyomo_surrogate.core.arrays import IntArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.runtime.budget import Budget

# Entries visited between two checks of the clock.
WORK_PER_CHECK = cython.declare(cython.longlong, 20_000_000)


def link_nodes(
    matrix: SparseMatrix, dense: IntArray, budget: Budget, most_links: cython.double
) -> tuple[np.ndarray, IntArray] | None:
    """Node i has the neighbours index[start[i]:start[i + 1]]. None means too many of them."""
    arena: Arena = Arena()
    rows: cython.Py_ssize_t = matrix.shape[0]
    nodes: cython.Py_ssize_t = rows + len(dense)
    row_start: cython.p_int = arena.ints_of(matrix.start)
    row_index: cython.p_int = arena.ints_of(matrix.index)
    column_start: cython.p_int = arena.ints_of(matrix.T.start)
    column_index: cython.p_int = arena.ints_of(matrix.T.index)
    border: cython.p_int = arena.ints_of(dense)
    node_of: cython.p_int = arena.ints(matrix.shape[1])
    seen: cython.p_int = arena.ints(rows)
    starts, indices = np.zeros(nodes + 1, np.longlong), np.empty(4 * matrix.nonzeros, np.int32)
    start: cython.p_longlong = arena.longs_of(starts)
    index: cython.p_int = arena.ints_of(indices)
    capacity: cython.Py_ssize_t = len(indices)
    end: cython.Py_ssize_t = 0
    work: cython.longlong = 0
    i: cython.int
    k: cython.Py_ssize_t
    q: cython.Py_ssize_t
    for i in range(rows, nodes):
        node_of[border[i - rows]] = i
    for i in range(nodes):
        if end + nodes >= capacity:
            if end > most_links:
                return None
            capacity = 2 * (end + nodes)
            indices.resize(capacity, refcheck=False)
            index = arena.ints_of(indices)
        if work > WORK_PER_CHECK:
            budget.check_time()
            work = 0
        if i >= rows:
            for q in range(column_start[border[i - rows]], column_start[border[i - rows] + 1]):
                index[end] = column_index[q]
                end += 1
        else:
            seen[i] = i + 1
            for k in range(row_start[i], row_start[i + 1]):
                j: cython.int = row_index[k]
                if node_of[j]:
                    index[end] = node_of[j]
                    end += 1
                elif end - start[i] < nodes - 1:
                    for q in range(column_start[j], column_start[j + 1]):
                        other: cython.int = column_index[q]
                        index[end] = other
                        end += seen[other] != i + 1
                        seen[other] = i + 1
                    work += column_start[j + 1] - column_start[j]
        start[i + 1] = end
    return starts, indices[:end]
