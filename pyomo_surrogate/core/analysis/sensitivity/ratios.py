# cython: infer_types=True
"""Ratio tests without a tolerance or a perturbation, whose steps are the answer itself."""

import cython
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.pyomo_surrogate.core.analysis.sensitivity.ratios import HIDDEN, NOTHING
from cython.cimports.pyomo_surrogate.core.simplex.basis import CAN_FALL, CAN_RISE
from cython.cimports.pyomo_surrogate.core.simplex.scrutiny import (
    is_doubtful,
    is_noise,
    refine_column,
    refine_row,
)
from cython.cimports.pyomo_surrogate.core.simplex.tableau import Tableau

# Smaller entries of the tableau count as zero, until there is no other.
SMALLEST = cython.declare(cython.double, 1e-11)
# Steps that differ by less than this share tie.
TIE = cython.declare(cython.double, 1e-12)
# Pivots that turn out to be noise, before a test is given up.
MOST_NOISE = cython.declare(cython.int, 50)


class RatioTests:
    """Each test sets `step`. Of a tie it takes the largest pivot, or if `is_random` a large one."""

    def __init__(self, tableau: Tableau) -> None:
        self.tableau, self.basis = tableau, tableau.basis
        self.step, self.is_random = 0.0, False

    def leaving(self, j: cython.int, direction: float, longest: float) -> int:
        """The position that blocks variable j, whose column is solved. Its row gets solved too."""
        p = self.primal(direction, longest, SMALLEST)
        if p >= 0:
            self.basis.solve_inverse_row(p)
            self.basis.multiply_row(False)
            if not is_doubtful(self.basis, p, j):
                return p
        elif longest < INFINITY or self.primal(direction, longest, 0.0) < 0:
            return NOTHING
        refine_column(self.basis, j)
        for _ in range(MOST_NOISE):
            p = self.primal(direction, longest, SMALLEST)
            if self.step == INFINITY:
                p = self.primal(direction, longest, 0.0)
            if p < 0:
                return NOTHING
            refine_row(self.basis, p)
            if not is_noise(self.basis, p, j):
                return p
            self.basis.column.value[p] = 0.0
        return HIDDEN

    def entering(self, position: cython.int, direction: float, first: cython.int) -> int:
        """The variable whose dual blocks the solved row. Its column gets solved too.

        `first` is what the last test has found among all the entries, however small.
        """
        if first < 0:
            return NOTHING
        q = (
            first
            if fabs(self.basis.row.value[first]) > SMALLEST
            else self.dual(direction, SMALLEST)
        )
        if q >= 0:
            self.basis.solve_column(q)
            if not is_doubtful(self.basis, position, q):
                return q
        refused = cython.declare(cython.int[50])
        refine_row(self.basis, position)
        for tries in range(MOST_NOISE):
            q = self.dual(direction, SMALLEST)
            if q < 0:
                q = self.dual(direction, 0.0)
            if q < 0:
                return NOTHING
            refine_column(self.basis, q)
            refine_row(self.basis, position)
            is_real: cython.bint = not is_noise(self.basis, position, q)
            refused[tries] = q
            for k in range(tries + 1 - is_real):
                self.basis.row.value[refused[k]] = 0.0
            if is_real:
                return q
        return HIDDEN

    def primal(self, direction: float, longest: float, smallest: float) -> int:
        chosen: cython.int = NOTHING
        self.step, merit = longest, cython.declare(cython.double[1], [INFINITY])
        for e in range(self.basis.column.count):
            p = self.basis.column.index[e]
            rate, j = direction * self.basis.column.value[p], self.basis.basic[p]
            value = self.tableau.value[j]
            slack = value - self.tableau.lower[j] if rate > 0 else self.tableau.upper[j] - value
            if fabs(rate) > smallest and self.is_better(slack, fabs(rate), merit):
                chosen = p
        return chosen

    def dual(self, direction: float, smallest: float) -> int:
        """`direction` is the sign of the multiple of the row that is added to the duals."""
        chosen: cython.int = NOTHING
        self.step, merit = INFINITY, cython.declare(cython.double[1], [INFINITY])
        for e in range(self.basis.row.count):
            j = self.basis.row.index[e]
            change = direction * self.basis.row.value[j]
            if fabs(change) > smallest and self.tableau.moves[j] & (
                CAN_RISE if change < 0 else CAN_FALL
            ):
                slack = self.tableau.dual[j] if change < 0 else -self.tableau.dual[j]
                if self.is_better(slack, fabs(change), merit):
                    chosen = j
        return chosen

    def is_better(self, slack: float, rate: float, merit: cython.p_double) -> bool:
        """Whether a candidate beats the best so far, whose step and merit it then replaces."""
        if slack > (1 + TIE) * self.step * rate:
            return False
        step = max(slack, 0.0) / rate
        own = rate * (self.tableau.random() - 0.99) if self.is_random else rate
        if step >= (1 - TIE) * self.step and own <= merit[0]:
            return False
        self.step, merit[0] = step, own
        return True
