# cython: infer_types=True
"""Where one of a row's binaries must be raised, a bound that each of them implies holds for good.

That bounds a column which only the alternatives limit, and so cuts their big Ms down.
"""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.mip.node.domain import (
    DECIDED,
    OBJECTIVE_ROW,
    UNEXPLAINED,
    Domain,
    side_of,
    width,
)
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints


def probe_disjunctions(domain: Domain, allowance: float) -> bool:
    """Return False if no point is left."""
    sides: Ints = zero_ints(2 * domain.columns)
    common: Floats = zero_floats(2 * domain.columns)
    last_work = domain.budget.work + allowance
    row: cython.int
    for row in range(OBJECTIVE_ROW + 1, domain.model_rows):
        if domain.budget.work > last_work:
            break
        if not _is_disjunction(domain, row):
            continue
        for k in range(_gather(domain, row, sides, common)):
            domain.tighten(sides[k], common[k], UNEXPLAINED)
        if not domain.propagate():
            return False
        domain.commit()
    return True


@cython.cfunc
@cython.exceptval(check=False)
def _is_disjunction(domain: Domain, row: cython.int) -> cython.bint:
    """Whether a sum of binaries breaks its row with all of them at their worst, and only then."""
    excess = -domain.rows.limit[row]
    for k in range(domain.rows.start[row], domain.rows.start[row + 1]):
        j, entry = domain.rows.index[k], domain.rows.value[k]
        if not domain.is_integer[j] or width(domain.bound, j) > 1 or fabs(entry) != 1:
            return False
        excess -= domain.bound[side_of(j, -entry)]
    return excess == 1


@cython.cfunc
def _gather(domain: Domain, row: cython.int, sides: Ints, common: Floats) -> cython.int:
    """List the sides that every alternative raises, each with its least rise. Return how many."""
    count: cython.int = -1
    for k in range(domain.rows.start[row], domain.rows.start[row + 1]):
        j, side = domain.rows.index[k], side_of(domain.rows.index[k], -domain.rows.value[k])
        if count == 0 or width(domain.bound, j) == 0:
            continue
        domain.tighten(side, domain.bound[side] + 1, DECIDED)
        if domain.propagate():
            count = (
                _list(domain, sides, common) if count < 0 else _keep(domain, count, sides, common)
            )
        domain.backtrack(0)
    return max(count, 0)


@cython.cfunc
@cython.exceptval(check=False)
def _list(domain: Domain, sides: Ints, common: Floats) -> cython.int:
    count: cython.int = 0
    for change in range(domain.size):
        if domain.latest[domain.side[change]] == change:
            sides[count], common[count] = domain.side[change], domain.after[change]
            count += 1
    return count


@cython.cfunc
@cython.exceptval(check=False)
def _keep(domain: Domain, count: cython.int, sides: Ints, common: Floats) -> cython.int:
    kept: cython.int = 0
    for k in range(count):
        if domain.latest[sides[k]] >= 0:
            sides[kept], common[kept] = sides[k], min(common[k], domain.bound[sides[k]])
            kept += 1
    return kept
