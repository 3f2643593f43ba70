# cython: infer_types=True
"""Grow a connected set of columns through the rows that they share."""

import cython
import numpy as np
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_ints
from cython.cimports.pyomo_surrogate.core.native import Flags, Ints
from numpy.random import Generator

from pyomo_surrogate.core.arrays import BoolArray, IndexArray
from pyomo_surrogate.core.problem import Problem

# A row with more than this share of the wanted integers gives only that many, at random.
ROW_SHARE = cython.declare(cython.double, 0.25)


def grow(
    lp: Problem,
    order: IndexArray,
    leads_on: BoolArray,
    wanted: cython.int,
    generator: Generator,
    sure_seeds: cython.int = 1,
) -> BoolArray:
    """Mark columns until `wanted` free integers are. The rows of those that lead on may follow.

    It starts from the first `sure_seeds` columns in `order`, and takes the next if no row is left.
    """
    seeds: Ints = order.astype(np.int32)
    random: cython.uint = generator.integers(1 << 30)
    row_start: Ints = lp.matrix.start
    row_index: Ints = lp.matrix.index
    start: Ints = lp.matrix.T.start
    index: Ints = lp.matrix.T.index
    is_open: Flags = (lp.lower < lp.upper).view(np.uint8)
    is_integer: Flags = lp.whole.view(np.uint8)
    leads: Flags = leads_on.view(np.uint8)
    marks: Flags = np.zeros(lp.columns, np.uint8)
    rows, is_listed, taken = zero_ints(lp.rows), zero_ints(lp.rows), zero_ints(lp.columns)
    listed: cython.int = 0
    next_seed: cython.int = 0
    most = 2 + cython.cast(cython.int, ROW_SHARE * wanted)
    while wanted > 0 and (listed or next_seed < seeds.shape[0]):
        count: cython.int = 0
        is_seed: cython.bint = listed == 0 or next_seed < sure_seeds
        if is_seed:
            taken[0], count, next_seed = seeds[next_seed], 1, next_seed + 1
        else:
            random = _next(random)
            place: cython.int = (random >> 8) % listed
            i, rows[place], listed = rows[place], rows[listed - 1], listed - 1
            length = row_start[i + 1] - row_start[i]
            for k in range(row_start[i], row_start[i + 1]):
                random = _next(random)
                if length <= most or cython.cast(cython.int, (random >> 8) % length) < most:
                    taken[count], count = row_index[k], count + 1
        for turn in range(count):
            j = taken[turn]
            if marks[j] or not is_open[j] or wanted == 0:
                continue
            marks[j], wanted = True, wanted - is_integer[j]
            for k in range(start[j], start[j + 1] if leads[j] or is_seed else 0):
                if not is_listed[index[k]]:
                    rows[listed], is_listed[index[k]], listed = index[k], True, listed + 1
    return np.asarray(marks).view(bool)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _next(random: cython.uint) -> cython.uint:
    return random * cython.cast(cython.uint, 1664525) + cython.cast(cython.uint, 1013904223)
