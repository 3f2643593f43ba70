# cython: infer_types=True
"""Where the tree and the heuristics hand in points. Any better one goes to the verifier."""

from typing import Any, Protocol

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


class Gate(Protocol):
    """The way to the verifier and the incumbent, in this problem's columns."""

    def submit(self, x: FloatArray, must_solve: bool) -> bool:
        """Return False if nothing could be decided about these integers."""

    def cutoff(self) -> float: ...
    def new_incumbent(self) -> FloatArray | None: ...


class Candidates:
    """Only solutions below `cutoff` count. locks[side] counts the rows that resist its rise."""

    def __init__(self, domain: Domain, handlers: Any, gate: Gate) -> None:
        self.domain, self.handlers, self.gate = domain, handlers, gate
        self.cutoff, self.has_best = INFINITY, False
        self.candidate, self.best = zero_floats(domain.columns), zero_floats(domain.columns)
        self.locks = zero_ints(2 * domain.columns)
        for k in range(domain.rows.start[OBJECTIVE_ROW + 1], domain.rows.start[domain.model_rows]):
            self.locks[side_of(domain.rows.index[k], domain.rows.value[k])] += 1
        for handler in handlers or ():
            np.add.at(np.asarray(self.locks), handler.locked_sides(), 1)

    def follow_incumbent(self) -> None:
        self.set_cutoff(self.gate.cutoff())
        if (best := self.gate.new_incumbent()) is not None:
            self.best, self.has_best = best, True

    def point(self) -> FloatArray:
        """The last one that was rounded."""
        return np.array(self.candidate)

    def submit(self, must_solve: bool) -> bool:
        is_decided = self.gate.submit(self.point(), must_solve)
        self.follow_incumbent()
        return is_decided

    def set_cutoff(self, cutoff: float) -> None:
        self.cutoff = min(cutoff, self.cutoff)
        self.domain.set_cutoff(cutoff)

    def offer(self, x: Floats) -> int:
        """Round the integers, and submit that if it seems a better solution. Was it one?"""
        before = self.cutoff
        if self.round(x) < self.cutoff and self.is_feasible():
            with cython.gil:
                self.submit(False)
        return self.cutoff < before

    def offer_integers(self, x: Floats) -> int:
        """Have the LP with these integers solved on the original data. Was that decided?"""
        self.round(x)
        with cython.gil:
            return self.submit(True)

    def round_into_node(self, x: Floats) -> None:
        """Set `candidate` to the node's whole point nearest to x."""
        self.round(x)
        for k in range(self.domain.integers.shape[0]):
            j = self.domain.integers[k]
            lower, upper = self.domain.bound[2 * j], -self.domain.bound[2 * j + 1]
            self.candidate[j] = min(max(self.candidate[j], lower), upper)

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
        return self.side_to_raise(self.candidate) < 0

    def side_to_raise(self, x: Floats) -> int:
        """One on which a branch enforces a constraint that is no row, or −1 if x meets them all."""
        return -1 if self.handlers is None else self.handlers.side_to_raise(self.domain.bound, x)
