# cython: infer_types=True
"""Try each binary both ways. What fails is fixed, and what follows from both holds for good.

A column that both ways fix is a linear function of the binary, and gets an equation that says so.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.mip.node.domain import UNEXPLAINED, Domain, width
from cython.cimports.pyomo_surrogate.core.mip.node.implications import Implications
from cython.cimports.pyomo_surrogate.core.mip.node.inequalities import Inequalities
from cython.cimports.pyomo_surrogate.core.mip.presolve.tightening.coefficients import Coefficients
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

# Each success buys more work, as a share of what was allowed at first.
REWARD = cython.declare(cython.double, 0.02)
MOST_REWARDS = cython.declare(cython.double, 10)
# An equation with a slope outside these would cost more digits than it saves rows.
LEAST_SLOPE, MOST_SLOPE = cython.declare(cython.double, 1e-4), cython.declare(cython.double, 1e5)


def probe(
    domain: Domain, coefficients: Coefficients, order: Ints, allowance: float
) -> Inequalities | None:
    """Return the equations, each as Σ value × x = limit, or None if no point is left."""
    implications: Implications = Implications(domain)
    equations: Inequalities = Inequalities()
    is_tied: Ints = zero_ints(domain.columns)
    first: Floats = np.full(2 * domain.columns, -np.inf)
    common: Floats = zero_floats(2 * domain.columns)
    sides: Ints = zero_ints(2 * domain.columns)
    started, fixings = domain.budget.work, 0
    for rank in range(order.shape[0]):
        j = order[rank]
        rewards = min(
            REWARD * (fixings + equations.count + 0.2 * coefficients.changes), MOST_REWARDS
        )
        if domain.budget.work > started + allowance * (1 + rewards):
            break
        if is_tied[j] or not implications.is_binary(j):
            continue
        low, high, count = 2 * j + 1, 2 * j, 0
        implications.implied.used = 0
        failed = -1 if implications.assume(low) else low
        if failed < 0:
            coefficients.tighten_around(low)
            domain.backtrack(0)
            failed = -1 if implications.assume(high) else high
        if failed >= 0:
            fixings += 1
            if not implications.refute(failed):
                return None
            continue
        coefficients.tighten_around(high)
        for k in range(implications.implied.start[low], implications.implied.end[low]):
            first[implications.implied.index[k]] = implications.implied.value[k]
        for k in range(implications.implied.start[low], implications.implied.end[low]):
            side = implications.implied.index[k]
            if domain.latest[side] >= 0:
                sides[count], common[count] = side, min(first[side], domain.bound[side])
                count += 1
            if not is_tied[side >> 1] and _tie(domain, j, side >> 1, first, equations):
                is_tied[side >> 1] = True
        for k in range(implications.implied.start[low], implications.implied.end[low]):
            first[implications.implied.index[k]] = -INFINITY
        domain.backtrack(0)
        for k in range(count):
            domain.tighten(sides[k], common[k], UNEXPLAINED)
            fixings += domain.is_integer[sides[k] >> 1]
        if not domain.propagate():
            return None
        domain.commit()
    return equations


@cython.cfunc
def _tie(
    domain: Domain, binary: cython.int, j: cython.int, first: Floats, equations: Inequalities
) -> cython.bint:
    """`first` has the bounds that the binary's lower value gave, and the domain its upper."""
    low = max(first[2 * j], domain.root_bound[2 * j])
    if low != -max(first[2 * j + 1], domain.root_bound[2 * j + 1]) or width(domain.bound, j) != 0:
        return False
    slope = domain.bound[2 * j] - low
    if not LEAST_SLOPE < fabs(slope) < MOST_SLOPE:
        return False
    equations.push(j, 1.0)
    equations.push(binary, -slope)
    equations.close(low - slope * domain.root_bound[2 * binary])
    return True
