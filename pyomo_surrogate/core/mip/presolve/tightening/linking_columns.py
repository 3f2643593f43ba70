# cython: infer_types=True
"""Bounds on the continuous columns that many rows share, such as a capacity that is being sized.

Cuts and big Ms are only as tight as those bounds. So each such column is pushed away from its
value, and the surrogate of that LP tells how far it can go before the cutoff is reached.
"""

import cython
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.pyomo_surrogate.core.mip.node.checkpoint import Checkpoint
from cython.cimports.pyomo_surrogate.core.mip.node.domain import (
    DECIDED,
    UNEXPLAINED,
    Domain,
    sign_of,
    width,
)
from cython.cimports.pyomo_surrogate.core.mip.node.relaxation import FAILED, LpRelaxation

from pyomo_surrogate.core import tolerances

PADDING_SHARE = cython.declare(cython.double, tolerances.PADDING_SHARE)
PADDING_AMOUNT = cython.declare(cython.double, tolerances.PADDING_AMOUNT)

# The first push is by this share of the column's value or range, and later ones this much further.
FIRST_PUSH = cython.declare(cython.double, 0.1)
FURTHER = cython.declare(cython.double, 4)
MOST_PUSHES = cython.declare(cython.int, 3)


def narrow(relaxation: LpRelaxation, j: cython.int, cutoff: float, most_work: float) -> float:
    """At the solved root, which is left to be solved again. Return the share of the range left."""
    domain: Domain = relaxation.domain
    checkpoint: Checkpoint = Checkpoint(relaxation)
    before, x = width(domain.bound, j), relaxation.x[j]
    limits = cython.declare(cython.double[2])
    for side in range(2 * j, 2 * j + 2):
        value, last_work = sign_of(side) * x, domain.budget.work + 0.5 * most_work
        limit = -domain.bound[side ^ 1]
        push = FIRST_PUSH * min(fabs(x) if x else 1.0, limit - value)
        checkpoint.save()
        for _ in range(MOST_PUSHES if push > 0 else 0):
            size = domain.size
            domain.tighten(side, value + push, DECIDED)
            result = relaxation.solve(cutoff, last_work - domain.budget.work)
            if result == FAILED or domain.budget.work >= last_work:
                break
            limit = min(limit, _reach(relaxation, side, cutoff))
            domain.backtrack(size)
            push = min(FURTHER * push, 0.7 * (limit - value))
        checkpoint.restore()
        limits[side & 1] = max(limit, value) + PADDING_SHARE * fabs(limit) + PADDING_AMOUNT
    for side in range(2 * j, 2 * j + 2):
        domain.tighten(side ^ 1, -limits[side & 1], UNEXPLAINED)
    after = width(domain.bound, j)
    return after / before if 0 < after < before else 1.0


@cython.cfunc
@cython.exceptval(check=False)
def _reach(relaxation: LpRelaxation, side: cython.int, cutoff: float) -> float:
    """How far the last surrogate lets this side rise. It holds short of the push too."""
    domain: Domain = relaxation.domain
    weight = sign_of(side) * relaxation.surrogate.entry[side >> 1]
    room = (cutoff if relaxation.surrogate.has_cost else 0.0) - relaxation.surrogate.least(domain)
    if weight > 0 and fabs(room) < INFINITY:
        return domain.bound[side] + room / weight
    return INFINITY
