# cython: infer_types=True
"""The integers that lie nearest to one column, by way of shared rows: a window of time, say."""

import cython
import numpy as np
from cython.cimports.pyomo_surrogate.core.linalg.arena import zero_ints
from cython.cimports.pyomo_surrogate.core.native import Flags, Ints

from pyomo_surrogate.core.arrays import BoolArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix


def region_around(
    matrix: SparseMatrix,
    is_counted: Flags,
    seed: cython.int,
    wanted: cython.int,
    longest: cython.int,
) -> BoolArray:
    """Breadth first, until `wanted` counted columns are in it. Longer rows and columns join all
    things, and so lead nowhere.
    """
    row_start: Ints = matrix.start
    row_index: Ints = matrix.index
    start: Ints = matrix.T.start
    index: Ints = matrix.T.index
    columns: cython.int = is_counted.shape[0]
    queue: Ints = zero_ints(columns)
    is_seen: Ints = zero_ints(matrix.shape[0])
    region = np.zeros(columns, np.uint8)
    is_inside: Flags = region
    head: cython.int = 0
    tail: cython.int = 0
    while wanted > 0 and tail < columns:
        while head == tail and is_inside[seed]:
            seed = (seed + 1) % columns
        if head == tail:
            queue[tail], is_inside[seed] = seed, True
            tail, wanted = tail + 1, wanted - is_counted[seed]
        j, head = queue[head], head + 1
        for k in range(start[j], start[j + 1] if start[j + 1] - start[j] <= longest else 0):
            i = index[k]
            if not is_seen[i] and row_start[i + 1] - row_start[i] <= longest and wanted > 0:
                is_seen[i] = True
                for e in range(row_start[i], row_start[i + 1]):
                    if not is_inside[row_index[e]]:
                        queue[tail], is_inside[row_index[e]] = row_index[e], True
                        tail, wanted = tail + 1, wanted - is_counted[row_index[e]]
    return region.view(bool)
