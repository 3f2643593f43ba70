# cython: infer_types=True
"""Weights along a path of rows, each of which cancels a continuous column that lies well between
its bounds (Marchand and Wolsey 2001). A single row is the shortest path.
"""

import cython
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.pyomo_surrogate.core.mip.cuts.aggregation import Aggregation
from cython.cimports.pyomo_surrogate.core.mip.cuts.point import CutPoint

from pyomo_surrogate.core import tolerances
from pyomo_surrogate.core.mip.cuts.separator import SeparatorCall

NEAR = cython.declare(cython.double, tolerances.NEAR)
TINY = cython.declare(cython.double, tolerances.TINY)

LONGEST_PATH = cython.declare(cython.int, 6)
WIDEST_WEIGHT = cython.declare(cython.double, 1e5)
# A longer column is not searched for a row that cancels it.
LONGEST_COLUMN = cython.declare(cython.int, 200)
# Short rows are preferred, but by no more than chance up to this many entries.
CHANCE = cython.declare(cython.int, 7)


def separate(call: SeparatorCall) -> None:
    """Start from each row in turn. Another seed gives another order, and other paths."""
    aggregation: Aggregation = call.aggregation
    seed: cython.int = call.seed
    most_work: cython.double = call.most_work
    point: CutPoint = aggregation.point
    most_work += point.work
    for turn in range(point.rows):
        if point.work > most_work:
            break
        aggregation.clear()
        aggregation.add_row((7919 * seed + turn) % point.rows, 1.0)
        for _ in range(LONGEST_PATH):
            if aggregation.round(1.0) + aggregation.round(-1.0) or not _extend(
                aggregation, seed + turn
            ):
                break


@cython.cfunc
@cython.exceptval(check=False)
def _extend(aggregation: Aggregation, seed: cython.longlong) -> cython.bint:
    """Cancel the column that is furthest from its bounds, among those that a tight row can."""
    point: CutPoint = aggregation.point
    furthest, row, weight = NEAR, -1, 0.0
    for e in range(aggregation.sum.count):
        j = aggregation.sum.index[e]
        if j >= point.columns or point.is_integer[j] or fabs(aggregation.sum.value[j]) < TINY:
            continue
        distance, length = (
            point.least_slack(j),
            point.column_start[j + 1] - point.column_start[j],
        )
        if distance <= furthest or length > LONGEST_COLUMN:
            continue
        best = INFINITY
        for k in range(point.column_start[j], point.column_start[j + 1]):
            i, factor = point.column_index[k], -aggregation.sum.value[j] / point.column_value[k]
            if (
                aggregation.sum.value[point.columns + i] != 0
                or not 1 / WIDEST_WEIGHT < fabs(factor) < WIDEST_WEIGHT
            ):
                continue
            if point.least_slack(point.columns + i) <= NEAR:
                dual: cython.double = (
                    point.row_start[i + 1]
                    - point.row_start[i]
                    + (31 * seed + 7919 * cython.cast(cython.longlong, i)) % CHANCE
                )
                if dual < best:
                    best, furthest, row, weight = dual, distance, i, factor
        point.work += 8.0 * length
    if row >= 0:
        aggregation.add_row(row, weight)
    return row >= 0
