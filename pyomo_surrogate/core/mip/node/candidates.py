# cython: infer_types=True
"""Where the tree and the heuristics hand in points. The promising ones go to the verifier."""

from collections.abc import Callable

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, ceil, fabs, floor
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.mip.node.candidates import Ruling  # noqa: F401
from cython.cimports.pyomo_surrogate.core.mip.node.domain import (
    OBJECTIVE_ROW,
    Domain,
    side_of,
)
from cython.cimports.pyomo_surrogate.core.mip.node.relaxation import LpRelaxation
from cython.cimports.pyomo_surrogate.core.native import Floats

from pyomo_surrogate.core import tolerances
from pyomo_surrogate.core.arrays import FloatArray

PRIMAL_TOLERANCE = cython.declare(cython.double, tolerances.PRIMAL_TOLERANCE)
NEAR = cython.declare(cython.double, tolerances.NEAR)


class Candidates:
    """Only solutions below `cutoff` count. locks[side] counts the rows that resist its rise."""

    def __init__(
        self,
        domain: Domain,
        submit: Callable[[FloatArray, bool], bool],
        examine: Callable[[FloatArray], int],
    ) -> None:
        """`submit` verifies a point and lowers the cutoff. False means that it could not decide.

        `examine` is `Examiner.examine`.
        """
        self.domain, self.submit, self.cutoff, self.has_best = domain, submit, INFINITY, False
        self.examine = examine
        self.candidate, self.best = zero_floats(domain.columns), zero_floats(domain.columns)
        self.locks = zero_ints(2 * domain.columns)
        for k in range(domain.rows.start[OBJECTIVE_ROW + 1], domain.rows.start[domain.model_rows]):
            self.locks[side_of(domain.rows.index[k], domain.rows.value[k])] += 1
        for k in range(domain.switch.shape[0]):
            self.locks[2 * domain.switch[k] + 1] += 1

    def set_cutoff(self, cutoff: float) -> None:
        self.cutoff = min(cutoff, self.cutoff)
        self.domain.set_cutoff(cutoff)

    def offer(self, x: Floats) -> int:
        """Round the integers, and submit that if it seems a better solution. Was it one?"""
        before = self.cutoff
        if self.round(x) < self.cutoff and self.is_feasible():
            with cython.gil:
                self.submit(np.array(self.candidate), False)
        return self.cutoff < before

    def offer_integers(self, x: Floats) -> int:
        """Have the LP with these integers solved on the original data. Was that decided?"""
        self.round(x)
        with cython.gil:
            return self.submit(np.array(self.candidate), True)

    def examine_node(self, x: Floats) -> int:
        """Settle the node at the whole point nearest to x, which is left in `candidate`."""
        self.round(x)
        for k in range(self.domain.integers.shape[0]):
            j = self.domain.integers[k]
            lower, upper = self.domain.bound[2 * j], -self.domain.bound[2 * j + 1]
            self.candidate[j] = min(max(self.candidate[j], lower), upper)
        with cython.gil:
            return self.examine(np.array(self.candidate))

    def offer_point(self, relaxation: LpRelaxation) -> int:
        """Offer its point if each fractional integer can go some way that violates no row."""
        for k in range(relaxation.fractional_count):
            j = relaxation.fractional[k]
            if relaxation.violation[2 * j] and relaxation.violation[2 * j + 1]:
                return False
        for j in range(self.domain.columns):
            self.candidate[j] = relaxation.x[j]
        for k in range(relaxation.fractional_count):
            j = relaxation.fractional[k]
            side = relaxation.free_side(j)
            falls: cython.bint = side & 1 if side >= 0 else relaxation.violation[2 * j] > 0
            self.candidate[j] = floor(relaxation.x[j]) if falls else ceil(relaxation.x[j])
        return self.offer(self.candidate)

    def round(self, x: Floats) -> float:
        """Set `candidate`, and return its objective."""
        for j in range(self.domain.columns):
            self.candidate[j] = floor(x[j] + 0.5) if self.domain.is_integer[j] else x[j]
        objective = self.domain.offset
        for k in range(self.domain.rows.start[OBJECTIVE_ROW + 1]):
            objective += self.domain.rows.value[k] * self.candidate[self.domain.rows.index[k]]
        self.domain.work += 5.0 * self.domain.columns
        return objective

    def is_feasible(self) -> bool:
        for row in range(OBJECTIVE_ROW + 1, self.domain.model_rows):
            miss, terms = -self.domain.rows.limit[row], 0.0
            for k in range(self.domain.rows.start[row], self.domain.rows.start[row + 1]):
                term = self.domain.rows.value[k] * self.candidate[self.domain.rows.index[k]]
                miss += term
                terms += fabs(term)
            if miss > NEAR + PRIMAL_TOLERANCE * terms:
                self.domain.work += 2.0 * self.domain.rows.start[row]
                return False
        self.domain.work += 2.0 * self.domain.rows.start[self.domain.model_rows]
        return self.broken_switch(self.candidate) < 0

    def broken_switch(self, x: Floats) -> int:
        """The binary that is off while its column is furthest from zero, or −1."""
        worst, size = -1, PRIMAL_TOLERANCE
        for k in range(self.domain.switch.shape[0]):
            binary, value = self.domain.switch[k], fabs(x[self.domain.switched[k]])
            if x[binary] < 0.5 and value > size and self.domain.bound[2 * binary + 1] < 0:
                worst, size = binary, value
        return worst
