# cython: infer_types=True
"""A column need not go further against its cost than it takes to satisfy every row that it helps.

A shipment is thus capped by its demand, which in turn cuts down the big M that it stands behind.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, ceil, fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.sparse.precise import Wide, less_product
from cython.cimports.pyomo_surrogate.core.mip.node.domain import side_of, sign_of
from cython.cimports.pyomo_surrogate.core.native import Flags, Floats, Ints

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.problem import Problem

# A continuous column gets a cap only in the place of a bound beyond this, which is as good as none.
LOOSE_BOUND = cython.declare(cython.double, 1e6)
# A cap beyond this would cut no big M down.
FARTHEST_CAP = cython.declare(cython.double, 1e9)


def cap_columns(lp: Problem, is_integer: Flags, bound: Floats) -> FloatArray:
    """The sides of the columns, raised from `bound` where an integer's or a loose one can be."""
    start: Ints = lp.matrix.T.start
    index: Ints = lp.matrix.T.index
    value: Floats = lp.matrix.T.value
    cost: Floats = lp.cost
    row_lower: Floats = lp.row_lower
    row_upper: Floats = lp.row_upper
    # For each side of each row: its least activity in two parts, and its infinite terms.
    least: Floats = zero_floats(2 * lp.rows)
    least_low: Floats = zero_floats(2 * lp.rows)
    infinite: Ints = zero_ints(2 * lp.rows)
    capped: Floats = np.array(bound)
    side: cython.int
    for side in range(bound.shape[0]):
        for k in range(start[side >> 1], start[(side >> 1) + 1]):
            end = side_of(index[k], sign_of(side) * value[k])
            if bound[side] == -INFINITY:
                infinite[end] += 1
            else:
                total = less_product(Wide(least[end], least_low[end]), -fabs(value[k]), bound[side])
                least[end], least_low[end] = total.high, total.low
    for side in range(bound.shape[0]):
        j, enough = side >> 1, bound[side]
        is_wanted: cython.bint = is_integer[j] or -bound[side ^ 1] > LOOSE_BOUND
        if (
            sign_of(side) * cost[j] < 0
            or enough == -INFINITY
            or not is_wanted
            or capped[side] > enough
        ):
            continue
        for k in range(start[j], start[j + 1]):
            end = side_of(index[k], sign_of(side) * value[k])
            limit = -row_upper[index[k]] if end & 1 else row_lower[index[k]]
            if limit > -INFINITY:
                # Without the column's own term, whose size would drown a slight need.
                rest = less_product(Wide(least[end], least_low[end]), fabs(value[k]), bound[side])
                missing = INFINITY if infinite[end] else (limit - rest.high) - rest.low
                enough = max(enough, missing / fabs(value[k]))
        enough = ceil(enough) if is_integer[j] else enough
        if enough < min(-bound[side ^ 1], FARTHEST_CAP):
            capped[side ^ 1] = -enough
    return np.asarray(capped)
