# cython: infer_types=True
"""A bound that one value of a binary implies, drawn as a line to the bound that always holds."""

import cython
from cython.cimports.pyomo_surrogate.core.mip.cuts.point import CutPoint
from cython.cimports.pyomo_surrogate.core.mip.cuts.pool import Pool
from cython.cimports.pyomo_surrogate.core.mip.node.domain import sign_of
from cython.cimports.pyomo_surrogate.core.mip.node.implications import Implications

from pyomo_surrogate.core import tolerances
from pyomo_surrogate.core.mip.cuts.separator import SeparatorCall

NEAR = cython.declare(cython.double, tolerances.NEAR)
LEAST_EFFICACY = cython.declare(cython.double, tolerances.LEAST_EFFICACY)
LARGEST_RISE = cython.declare(cython.double, tolerances.LARGEST_RISE)


def separate(call: SeparatorCall) -> None:
    """Bounds on binaries are left to the cliques."""
    point: CutPoint = call.point
    implications: Implications = call.implications
    pool: Pool = call.pool
    for cause in range(2 * point.columns):
        level = point.slack(cause)
        is_fractional: cython.bint = NEAR < level < 1 - NEAR
        if not (
            is_fractional and implications.is_known[cause] and implications.is_binary(cause >> 1)
        ):
            continue
        for k in range(implications.implied.start[cause], implications.implied.end[cause]):
            side = implications.implied.index[k]
            rise = implications.implied.value[k] - point.bound[side]
            is_broken: cython.bint = rise * level > point.slack(side) + LEAST_EFFICACY
            if is_broken and rise < LARGEST_RISE and not implications.is_binary(side >> 1):
                pool.draft.add(cause >> 1, rise * sign_of(cause))
                pool.draft.add(side >> 1, -sign_of(side))
                pool.add_draft(rise * point.bound[cause] - point.bound[side], point.value)
        point.work += 5.0 * (implications.implied.end[cause] - implications.implied.start[cause])
