"""The last word on a node that its relaxation cannot settle.

The pivots' tolerances let a whole point pass that is no solution, or cost less than its solution.
The LP with those integers held is then solved and verified. Its duals, or its Farkas certificate,
hold for the whole node, and so either close it or name an integer that matters.
"""

import numpy as np
from numpy.typing import ArrayLike

from pyomo_surrogate.core.arrays import FloatArray, IntArray
from pyomo_surrogate.core.lazy import lazy
from pyomo_surrogate.core.mip.node.candidates import Ruling
from pyomo_surrogate.core.mip.node.domain import Domain, bounds_of
from pyomo_surrogate.core.mip.presolve.subproblem import Subproblem
from pyomo_surrogate.core.mip.solutions.gate import RELAXATION
from pyomo_surrogate.core.mip.solutions.held import HeldLps
from pyomo_surrogate.core.mip.state import SearchState
from pyomo_surrogate.core.outcome import FarkasCertificate, Optimum
from pyomo_surrogate.core.tolerances import CARRIED_AMOUNT, CARRIED_SHARE, REDUCED_COST_SHARE

# A longer row would slow propagation more than it prunes.
LONGEST_LEARNED_ROW = 50


class ReductionRefuted(Exception):
    """The model refuses a solution of the reduced problem, which therefore is not the model."""


class Examiner:
    def __init__(
        self, problem: Subproblem, state: SearchState, domain: Domain, proves_bound: bool
    ) -> None:
        self._problem, self._standing, self._domain = problem, state, domain
        self._proves_bound = proves_bound

    @lazy
    def _held_lps(self) -> HeldLps:
        return HeldLps(self._problem.lp, self._standing.context)

    def examine(self, x: FloatArray) -> int:
        """Return a `Ruling`, or a side to raise. The integers in x are whole, and in the node."""
        lp, state = self._problem.lp, self._standing
        lower, upper = np.where(lp.whole, x, lp.lower), np.where(lp.whole, x, lp.upper)
        for handler in self._problem.formulation.handlers or ():
            handler.hold(x, lower, upper)
        state.charge_for_verifying(lp)
        if (lower > upper).any():
            return self._ask_model(x)
        found = self._held_lps.verdict(self._held_lps.within(lower, upper), state.budget)
        if isinstance(found, Optimum):
            if found.objective < self._cutoff():
                state.submit(self._problem, found.point.x, RELAXATION, must_solve=True)
            return self._rule(x, lp.cost, found.point.y, found.objective, self._cutoff())
        if isinstance(found, FarkasCertificate) and not found.crossed:
            # Its weighted misses add up to 1. Half of that is ample beside their rounding.
            return self._rule(x, np.zeros(lp.columns), found.row_weights, 1.0, 0.5, is_farkas=True)
        return self._ask_model(x)

    def _cutoff(self) -> float:
        return self._problem.cutoff(self._standing.target())

    def _rule(
        self,
        x: FloatArray,
        cost: FloatArray,
        y: FloatArray,
        value: float,
        needed: float,
        *,
        is_farkas: bool = False,
    ) -> int:
        """Close the node if the surrogate of y, with this value at x, stays at `needed`."""
        problem, lp = self._problem, self._problem.lp
        slopes = lp.matrix.T.residual(cost, y)
        counts = lp.whole & (np.abs(slopes) > REDUCED_COST_SHARE * lp.matrix.T.term_sizes(y))
        sides, value = (
            2 * np.arange(lp.columns, dtype=np.int32) + (slopes > 0),
            value - self._doubt(y),
        )
        if value >= needed and problem.has_only_rows:
            self._learn(sides[counts], x)
        falls = np.zeros(lp.columns)
        falls[counts] = np.abs(slopes[counts]) * _room(sides[counts], x, self._domain.bound)
        if falls.sum() > max(value - needed, 0.0):
            return int(sides[falls.argmax()])
        upper = bounds_of(self._domain.bound)[1]
        for handler in problem.formulation.handlers or ():
            if (side := handler.open_side(x, upper)) >= 0:
                return side
        if value >= needed or not self._proves_bound:
            return Ruling.CLOSED
        if not is_farkas and self._standing.give_up(value):
            return Ruling.CLOSED
        if problem.reductions:
            raise ReductionRefuted
        return self._ask_model(x)

    def _learn(self, sides: IntArray, x: FloatArray) -> None:
        """One of these sides must rise from x, which no other node's relaxation sees either."""
        root_bound = np.asarray(self._domain.root_bound)
        sides = sides[_room(sides, x, root_bound) > 0]
        if (
            0 < len(sides) <= LONGEST_LEARNED_ROW
            and (root_bound[sides] + root_bound[sides ^ 1] == -1).all()
        ):
            self._domain.require_one_of(sides.astype(np.int32))

    def _doubt(self, y: FloatArray) -> float:
        """What the rounding that reductions leave in the limits may add to a surrogate."""
        lp = self._problem.lp
        if not self._problem.reductions:
            return 0.0
        limits = np.where(y > 0, lp.row_lower, np.where(y < 0, lp.row_upper, 0.0))
        doubts = CARRIED_AMOUNT + CARRIED_SHARE * np.abs(limits)
        return float(np.abs(y) @ np.where(limits == np.round(limits), 0.0, doubts))

    def _ask_model(self, x: FloatArray) -> int:
        """Its verdict on one point closes a node only if that is the whole node, unreduced."""
        lower, upper = bounds_of(self._domain.bound)
        if (lower < upper)[self._problem.lp.whole].any():
            return Ruling.UNDECIDED
        is_decided = self._standing.submit(self._problem, x, RELAXATION, must_solve=True)
        if self._problem.reductions and self._proves_bound:
            raise ReductionRefuted
        return Ruling.CLOSED if is_decided else Ruling.UNDECIDED


def _room(sides: IntArray, x: FloatArray, bound: ArrayLike) -> FloatArray:
    """How far each side can rise from x."""
    return -np.asarray(bound)[sides ^ 1] - np.where(sides & 1, -1.0, 1.0) * x[sides >> 1]
