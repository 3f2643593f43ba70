# cython: infer_types=True
"""Weights from the rows of B⁻¹ in which a fractional integer is basic (Gomory 1960)."""

import cython
from cython.cimports.libc.math import fabs, floor
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.sorting import sort_by
from cython.cimports.pyomo_surrogate.core.mip.cuts.aggregation import Aggregation
from cython.cimports.pyomo_surrogate.core.mip.cuts.point import CutPoint
from cython.cimports.pyomo_surrogate.core.mip.node.relaxation import LpRelaxation
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints
from cython.cimports.pyomo_surrogate.core.simplex.basis import Basis

from pyomo_surrogate.core.mip.cuts.separator import SeparatorCall

LEAST_PART = cython.declare(cython.double, 1e-3)
# A weight below this share of the largest is left out. Any weights give a valid cut.
LEAST_WEIGHT = cython.declare(cython.double, 1e-11)
MOST_ROWS = cython.declare(cython.int, 500)
# Weights that span more than this give cuts that are dense, or spoilt by rounding.
WIDEST_SPAN = cython.declare(cython.double, 1e6)


def separate(call: SeparatorCall) -> None:
    aggregation: Aggregation = call.aggregation
    relaxation: LpRelaxation = call.relaxation
    most_work: cython.double = call.most_work
    point: CutPoint = aggregation.point
    basis: Basis = relaxation.basis
    key: Floats = zero_floats(basis.rows)
    order: Ints = zero_ints(basis.rows)
    count: cython.int = 0
    for p in range(basis.rows):
        j = basis.basic[p]
        part = point.value[j] - floor(point.value[j])
        if point.is_integer[j] and LEAST_PART < part < 1 - LEAST_PART:
            key[p], order[count] = -part * (1 - part) / relaxation.dual_pivots.pricing.weight[p], p
            count += 1
    sort_by(key, order, count)
    most_work += point.work + basis.work()
    for rank in range(min(count, MOST_ROWS)):
        if point.work + basis.work() > most_work:
            break
        p = order[rank]
        basis.solve_inverse_row(p)
        largest, smallest = basis.inverse_row.largest(), 1e300
        aggregation.clear()
        for e in range(basis.inverse_row.count):
            i = basis.inverse_row.index[e]
            if fabs(weight := basis.inverse_row.value[i]) > LEAST_WEIGHT * largest:
                smallest = min(smallest, fabs(weight))
                weight *= (
                    relaxation.unit[basis.basic[p]] * relaxation.inverse_unit[basis.columns + i]
                )
                aggregation.add_row(i, weight)
        if largest < WIDEST_SPAN * smallest:
            aggregation.round(1.0)
            aggregation.round(-1.0)
