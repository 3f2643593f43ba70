# cython: infer_types=True
"""From a point to a basis (Megiddo 1991; Andersen and Ye 1996; Schork and Gondzio 2020).

The point is first made complementary: each variable either lies on a bound or has no dual. Those
off their bounds make the basis, as far as they can. Then each basic dual is pushed to zero, and
each nonbasic value to a bound. Every push keeps the values within their bounds, the duals' signs
and complementarity. What the point missed of the rows, the basis misses too, for pivots to mend.
"""

import cython
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.pyomo_surrogate.core.simplex.basis import AT_LOWER, AT_UPPER, BASIC, BETWEEN
from cython.cimports.pyomo_surrogate.core.simplex.dual_ratio import DualRatioTest
from cython.cimports.pyomo_surrogate.core.simplex.push_order import PushOrder
from cython.cimports.pyomo_surrogate.core.simplex.tableau import Tableau

# The first basis takes no smaller pivot, so that it is well conditioned. Nor does a push.
FIRST_PIVOT = cython.declare(cython.double, 1e-3)
PUSH_PIVOT = cython.declare(cython.double, 1e-6)
# An entry of B⁻¹ above this would magnify the point's errors past use.
HUGE_ENTRY = cython.declare(cython.double, 1e7)
MOST_REPAIRS = cython.declare(cython.int, 50)
# Pushes can spoil the basis too. It is then repaired, and pushed again, up to this often.
MORE_PASSES = cython.declare(cython.int, 2)
# An update's row eta is long beyond this many entries, and this many for each in the column.
SHORT_ETA = cython.declare(cython.double, 20)
ETA_PER_ENTRY = cython.declare(cython.double, 2)


class Crossover:
    """Starts from the point that the tableau has loaded."""

    def __init__(self, tableau: Tableau) -> None:
        self.tableau, self.basis, self.solution = tableau, tableau.basis, tableau.solution
        self.test = DualRatioTest(tableau)
        self.positions, self.variables = PushOrder(), PushOrder()
        self.dual_pushes = self.primal_pushes = 0
        self.eta_excess = 0.0

    def begin(self) -> None:
        self.classify()
        self.basis.choose(FIRST_PIVOT)
        for j in range(self.basis.variables):
            status = self.basis.status[j]
            self.tableau.set_status(j, self.status_at_rest(j) if status == BETWEEN else status)
        self.repair()
        self.positions.begin(self.basis.rows)
        self.variables.begin(self.basis.variables)
        self.passes_left = MORE_PASSES

    def begin_at_basis(self) -> None:
        """Push only the free variables that an optimal basis has left at zero."""
        for j in range(self.basis.variables):
            self.tableau.value[j] = self.solution.value[j]
            self.tableau.lower[j] = self.solution.near_lower[j]
            self.tableau.upper[j] = self.solution.near_upper[j]
        self.positions.begin(0)
        self.variables.begin(self.basis.variables)
        self.passes_left = 0

    def advance(self, most_work: float) -> bool:
        """Return whether all is pushed. Other threads get the GIL meanwhile."""
        with cython.nogil:
            is_done: cython.bint = self.run(most_work)
        return is_done

    def run(self, most_work: float) -> bool:
        while self.push_all(most_work):
            if not (self.passes_left and self.primal_pushes + self.dual_pushes and self.repair()):
                return True
            self.positions.begin(self.basis.rows)
            self.variables.begin(self.basis.variables)
            self.passes_left -= 1
        return False

    def pushes_left(self) -> tuple[int, int]:
        """Of duals, which come first, and of values."""
        duals: cython.int = 0
        values: cython.int = 0
        for j in range(self.basis.variables):
            status = self.basis.status[j]
            duals += status == BASIC and fabs(self.tableau.dual[j]) > self.tableau.dual_tolerance
            values += status == BETWEEN
        return duals, values

    def push_all(self, most_work: float) -> bool:
        while (position := self.positions.current()) >= 0:
            dual = self.tableau.dual[self.basis.basic[position]]
            if fabs(dual) > self.tableau.dual_tolerance:
                if self.basis.work() > most_work:
                    return False
                self.push_dual(position)
                self.positions.note(self.basis.inverse_row.count)
            self.positions.advance()
        while (j := self.variables.current()) >= 0:
            if self.basis.status[j] == BETWEEN:
                if self.basis.work() > most_work:
                    return False
                self.push_value(j)
                self.variables.note(self.basis.column.count)
            self.variables.advance()
        self.basis.lu.singletons.rows_first, self.eta_excess = False, 0.0
        return True

    def classify(self) -> None:
        """A variable lies on a bound if its dual outweighs its slack. The rest are candidates."""
        for j in range(self.basis.variables):
            lower, upper = self.solution.near_lower[j], self.solution.near_upper[j]
            value, dual = self.tableau.value[j], self.tableau.dual[j]
            if lower == upper or value - lower <= max(dual, self.tableau.primal_tolerance):
                status, value = AT_LOWER, lower
                dual = dual if lower == upper else max(dual, 0.0)
            elif upper - value <= max(-dual, self.tableau.primal_tolerance):
                status, value, dual = AT_UPPER, upper, min(dual, 0.0)
            else:
                status, dual = BASIC, 0.0
            # Presolve's undo leaves columns on a bound without a dual, which belong in a basis.
            if j < self.basis.columns and fabs(dual) <= self.tableau.dual_tolerance:
                status = BASIC
            self.basis.status[j], self.tableau.value[j] = status, value
            self.tableau.dual[j] = dual if fabs(dual) > self.tableau.dual_tolerance else 0.0
            self.tableau.lower[j], self.tableau.upper[j] = lower, upper

    def repair(self) -> int:
        """Swap in logical variables while B⁻¹ has huge entries, as a long triangle can give it.

        A solve with random signs finds the row of such an entry.
        """
        swaps: cython.int = 0
        while swaps < MOST_REPAIRS:
            for i in range(self.basis.rows):
                self.basis.spare.value[i] = 2 * self.tableau.random() - 3
            self.basis.spare.reindex(0.0)
            self.basis.lu.solve(self.basis.spare, 0.0, False)
            if not self.basis.spare.largest() > HUGE_ENTRY:
                break
            position = self.basis.spare.place_of_largest()
            self.basis.solve_inverse_row(position)
            i = self.basis.inverse_row.place_of_largest()
            if not 0.1 * HUGE_ENTRY < fabs(self.basis.inverse_row.value[i]) < INFINITY:
                break
            self.basis.prepare_column(self.basis.columns + i)
            j = self.basis.basic[position]
            status = self.status_at_rest(j)
            pivot = -self.basis.inverse_row.value[i]
            # A logical variable that has a dual keeps it, to be pushed later.
            dual = self.tableau.dual[self.basis.columns + i]
            self.exchange(position, self.basis.columns + i, status, pivot)
            self.tableau.dual[self.basis.columns + i] = dual
            swaps += 1
        if swaps:
            self.tableau.refactorise()
        return swaps

    def push_dual(self, position: cython.int) -> int:
        """Move a basic dual to zero, or until a nonbasic one gets there and takes its place."""
        j = self.basis.basic[position]
        dual = self.tableau.dual[j]
        self.dual_pushes += 1
        direction = -1.0 if dual > 0 else 1.0
        self.basis.solve_inverse_row(position)
        self.basis.multiply_row(False)
        entering = self.test.choose(direction, 0.0, PUSH_PIVOT)
        if entering >= 0 and self.test.step < fabs(dual):
            self.basis.prepare_column(entering)
            self.tableau.move_duals(position, direction * self.test.step)
            pivot = self.basis.row.value[entering]
            return self.exchange(position, entering, self.nearest_status(j), pivot)
        self.tableau.move_duals(position, -dual)
        return 0

    def push_value(self, j: cython.int) -> int:
        """Move a nonbasic value to a bound, or until a basic one gets there and gives way."""
        self.primal_pushes += 1
        self.basis.solve_column(j)
        direction, value = self.towards_zero(j), self.tableau.value[j]
        for _ in range(2):
            bound = self.tableau.upper[j] if direction > 0 else self.tableau.lower[j]
            p = self.tableau.primal_ratio_test(direction, fabs(bound - value), PUSH_PIVOT)
            if self.tableau.step < INFINITY:
                break
            direction = -direction
        if self.tableau.step == INFINITY:
            self.tableau.move_value(j, -value)
            return 0
        self.tableau.move_value(j, direction * self.tableau.step)
        if p < 0:
            self.tableau.set_status(j, AT_UPPER if direction > 0 else AT_LOWER)
            return 0
        self.basis.prepare_row(p)
        pivot = self.basis.column.value[p]
        self.exchange(p, j, AT_LOWER if direction * pivot > 0 else AT_UPPER, pivot)
        return self.note_eta()

    def note_eta(self) -> int:
        """An eta runs along every chain in U, however short the push. In L, a chain costs none."""
        short = SHORT_ETA + ETA_PER_ENTRY * self.basis.column.count
        self.eta_excess = max(self.eta_excess + self.basis.lu.eta.count - short, 0.0)
        if self.eta_excess > self.basis.lu.entries and not self.basis.lu.singletons.rows_first:
            self.basis.lu.singletons.rows_first = True
            self.tableau.refactorise()
        return 0

    def towards_zero(self, j: cython.int) -> float:
        """The direction in which Σ |x| falls, so that what need not run stays idle."""
        slope = _sign(self.tableau.value[j]) if j < self.basis.columns else 0.0
        for e in range(self.basis.column.count):
            p = self.basis.column.index[e]
            if self.basis.basic[p] < self.basis.columns:
                slope -= _sign(self.tableau.value[self.basis.basic[p]]) * self.basis.column.value[p]
        return 1.0 if (slope or self.tableau.value[j]) < 0 else -1.0

    def exchange(
        self, position: cython.int, entering: cython.int, status: cython.int, pivot: float
    ) -> int:
        self.tableau.exchange(position, entering, status, pivot)
        if self.basis.lu.is_stale():
            self.tableau.refactorise()
        return 0

    def status_at_rest(self, j: cython.int) -> int:
        is_inside: cython.bint = (
            self.tableau.lower[j] < self.tableau.value[j] < self.tableau.upper[j]
        )
        return BETWEEN if is_inside else self.nearest_status(j)

    def nearest_status(self, j: cython.int) -> int:
        below = self.tableau.value[j] - self.tableau.lower[j]
        return AT_LOWER if below <= self.tableau.upper[j] - self.tableau.value[j] else AT_UPPER


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _sign(value: float) -> float:
    return (value > 0) - 1.0 * (value < 0)
