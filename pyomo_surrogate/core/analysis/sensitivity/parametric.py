# cython: infer_types=True
"""Follow the optimum as one bound or one cost moves: the parametric simplex method.

A bound moves until a basic variable blocks it, and a dual pivot then takes that one out. If the
pivot leaves the duals as they are, the slope holds on. If it changes them, the slope ends there,
unless the bound has not moved yet: then the old dual was not the one for this side. A cost does
the same with primal pivots. Without degeneracy this is plain ranging, and takes no pivot.
"""

import cython
from cython.cimports.libc.math import INFINITY, NAN
from cython.cimports.pyomo_surrogate.core.analysis.sensitivity.excursion import Excursion
from cython.cimports.pyomo_surrogate.core.analysis.sensitivity.ratios import (
    HIDDEN,
    NOTHING,
    RatioTests,
)
from cython.cimports.pyomo_surrogate.core.simplex.basis import AT_LOWER, AT_UPPER, BASIC
from cython.cimports.pyomo_surrogate.core.simplex.tableau import Tableau

from pyomo_surrogate.core.runtime.budget import Budget

# After this many pivots in a row that move nothing, ties are broken at random to end any cycle.
PATIENCE = cython.declare(cython.int, 30)
# As in a solve, far more pivots than variables mean that rounding has made a cycle.
PIVOTS_PER_VARIABLE = cython.declare(cython.longlong, 30)
SPARE_PIVOTS = cython.declare(cython.longlong, 1000)
PIVOTS_PER_CLOCK_CHECK = cython.declare(cython.int, 64)


class Parametric:
    """Gives a slope and the length for which it holds, in the tableau's units, or NaN for both.

    A `direction` is +1 for a rise and −1 for a fall. The tableau's solution must be optimal.
    """

    def __init__(self, tableau: Tableau, budget: Budget) -> None:
        self.tableau, self.basis, self.budget = tableau, tableau.basis, budget
        self.excursion, self.tests = Excursion(tableau), RatioTests(tableau)

    def of_bound(self, k: cython.int, side: cython.int, direction: float) -> tuple:
        """`side` is a Position. Where the variable's bounds are equal, both move."""
        return self.finish(self.begin() and self.follow_bound(k, side, direction))

    def of_cost(self, j: cython.int, direction: float) -> tuple:
        return self.finish(self.begin() and self.follow_cost(j, direction))

    def begin(self) -> bool:
        self.budget.check_time()
        self.length, self.turns, self.stalls, self.tests.is_random = 0.0, 0, 0, False
        self.tableau.seed = 0
        return self.excursion.go_home()

    def finish(self, is_known: bool) -> tuple:
        if not is_known:
            self.slope = self.length = NAN
        return self.slope, self.length

    def goes_on(self, has_moved: bool) -> bool:
        """Count a pivot, and tell whether another is allowed."""
        self.turns += 1
        self.stalls = 0 if has_moved else self.stalls + 1
        self.tests.is_random = self.stalls > PATIENCE
        if self.turns % PIVOTS_PER_CLOCK_CHECK == 0:
            self.budget.check_time()
        return self.turns < SPARE_PIVOTS + PIVOTS_PER_VARIABLE * self.basis.variables

    def follow_bound(self, k: cython.int, side: cython.int, direction: float) -> bool:
        tableau, excursion, tests = self.tableau, self.excursion, self.tests
        width = tableau.solution.upper[k] - tableau.solution.lower[k]
        pushing: cython.int = AT_LOWER if direction > 0 else AT_UPPER
        loosens: cython.bint = width > 0 and side != pushing
        longest = INFINITY if loosens or width == 0 else width
        while True:
            self.slope, moved = tableau.dual[k], 0.0
            if loosens and not direction * self.slope < 0:
                self.slope, self.length = 0.0, INFINITY
                return True
            if self.basis.status[k] == BASIC or (width > 0 and self.basis.status[k] != side):
                # The bound has yet to reach its variable.
                slack = -tableau.lower[k] if direction > 0 else tableau.upper[k]
                self.slope, self.length = 0.0, max(slack, 0.0) if width > 0 else 0.0
                if self.length >= longest:
                    return True
                if self.basis.status[k] != BASIC:
                    excursion.rest(k, side)
                    continue
                p, way = excursion.position_of[k], direction
                self.basis.solve_inverse_row(p)
                self.basis.multiply_row(False)
            else:
                self.basis.solve_column(k)
                p = tests.leaving(k, direction, max(longest - self.length, 0.0))
                moved = tests.step
                self.length += moved
                if p < 0:
                    return p != HIDDEN
                excursion.move_value(k, direction * moved)
                way = 1.0 if direction * self.basis.column.value[p] > 0 else -1.0
            q = tests.dual(way, 0.0)
            if self.length > 0 and tests.step > 0:
                return True
            q = tests.entering(p, way, q)
            if q == HIDDEN:
                return False
            if self.length > 0 and tests.step > 0:
                return True
            if q == NOTHING:
                self.slope = direction * INFINITY
                return True
            excursion.move_duals(way * tests.step)
            excursion.set_dual(self.basis.basic[p], way * tests.step)
            if not excursion.exchange(p, q, AT_LOWER if way > 0 else AT_UPPER):
                return False
            if not self.goes_on(moved > 0 or tests.step > 0):
                return False

    def follow_cost(self, j: cython.int, direction: float) -> bool:
        tableau, excursion, tests = self.tableau, self.excursion, self.tests
        while True:
            self.slope = excursion.value_of(j)
            favoured = tableau.lower[j] if direction > 0 else tableau.upper[j]
            if direction * (tableau.value[j] - favoured) <= 0:
                self.length = INFINITY
                return True
            if self.basis.status[j] == BASIC:
                self.basis.solve_inverse_row(excursion.position_of[j])
                self.basis.multiply_row(False)
                q = tests.entering(
                    excursion.position_of[j], -direction, tests.dual(-direction, 0.0)
                )
                moved = tests.step
                self.length += moved
                if q < 0:
                    return q != HIDDEN
                way = 1.0 if direction * self.basis.row.value[q] > 0 else -1.0
                excursion.move_duals(-direction * moved)
            else:
                q, way, moved = j, -direction, max(-direction * tableau.dual[j], 0.0)
                self.length += moved
                self.basis.solve_column(q)
            excursion.set_dual(q, 0.0)
            longest = way * ((tableau.upper[q] if way > 0 else tableau.lower[q]) - tableau.value[q])
            if self.length > 0:
                tests.primal(way, longest, 0.0)
                if tests.step > 0:
                    return True
            p = tests.leaving(q, way, longest)
            if p == HIDDEN:
                return False
            if self.length > 0 and tests.step > 0:
                return True
            if tests.step == INFINITY:
                self.slope = -direction * INFINITY
                return True
            excursion.move_value(q, way * tests.step)
            if p == NOTHING:
                excursion.rest(q, AT_UPPER if way > 0 else AT_LOWER)
            elif not excursion.exchange(
                p, q, AT_LOWER if way * self.basis.column.value[p] > 0 else AT_UPPER
            ):
                return False
            if not self.goes_on(moved > 0 or tests.step > 0):
                return False
