# cython: infer_types=True
"""Weights along a path of rows, each of which cancels a continuous column that lies well between
its bounds (Marchand and Wolsey 2001). A single row is the shortest path.
"""

import cython
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.pyomo_surrogate.core.integer.cuts.rounding import Rounding
from cython.cimports.pyomo_surrogate.core.integer.cuts.vertex import Vertex

from pyomo_surrogate.core import tolerances

NEAR = cython.declare(cython.double, tolerances.NEAR)
TINY = cython.declare(cython.double, tolerances.TINY)

LONGEST_PATH = cython.declare(cython.int, 6)
WIDEST_WEIGHT = cython.declare(cython.double, 1e5)
# A longer column is not searched for a row that cancels it.
LONGEST_COLUMN = cython.declare(cython.int, 200)
# Short rows are preferred, but by no more than chance up to this many entries.
CHANCE = cython.declare(cython.int, 7)


def separate(rounding: Rounding, seed: cython.int, most_work: float) -> None:
    """Start from each row in turn. Another seed gives another order, and other paths."""
    vertex: Vertex = rounding.vertex
    most_work += vertex.work
    for turn in range(vertex.rows):
        if vertex.work > most_work:
            break
        rounding.clear()
        rounding.add_row((7919 * seed + turn) % vertex.rows, 1.0)
        for _ in range(LONGEST_PATH):
            if rounding.round(1.0) + rounding.round(-1.0) or not _extend(rounding, seed + turn):
                break


@cython.cfunc
@cython.exceptval(check=False)
def _extend(rounding: Rounding, seed: cython.longlong) -> cython.bint:
    """Cancel the column that is furthest from its bounds, among those that a tight row can."""
    vertex: Vertex = rounding.vertex
    furthest, row, weight = NEAR, -1, 0.0
    for e in range(rounding.sum.count):
        j = rounding.sum.index[e]
        if j >= vertex.columns or vertex.is_integer[j] or fabs(rounding.sum.value[j]) < TINY:
            continue
        distance, length = (
            vertex.least_slack(j),
            vertex.column_start[j + 1] - vertex.column_start[j],
        )
        if distance <= furthest or length > LONGEST_COLUMN:
            continue
        best = INFINITY
        for k in range(vertex.column_start[j], vertex.column_start[j + 1]):
            i, factor = vertex.column_index[k], -rounding.sum.value[j] / vertex.column_value[k]
            if (
                rounding.sum.value[vertex.columns + i] != 0
                or not 1 / WIDEST_WEIGHT < fabs(factor) < WIDEST_WEIGHT
            ):
                continue
            if vertex.least_slack(vertex.columns + i) <= NEAR:
                price: cython.double = (
                    vertex.row_start[i + 1]
                    - vertex.row_start[i]
                    + (31 * seed + 7919 * cython.cast(cython.longlong, i)) % CHANCE
                )
                if price < best:
                    best, furthest, row, weight = price, distance, i, factor
        vertex.work += 8.0 * length
    if row >= 0:
        rounding.add_row(row, weight)
    return row >= 0
