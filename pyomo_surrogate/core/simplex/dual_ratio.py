# cython: infer_types=True
"""The dual ratio test, with bound flips and Harris's tolerance (Koberstein 2005, chapter 6).

As the dual of the leaving variable grows, those of nonbasic ones fall to zero in turn. One that
has two bounds can flip to the other and let the step go on, for as long as the slope of the dual
objective, the violation still left, is positive.
"""

import cython
from cython.cimports.libc.math import INFINITY, copysign, fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.simplex.basis import CAN_FALL, CAN_RISE
from cython.cimports.pyomo_surrogate.core.simplex.tableau import Tableau

# A longer step is given up for a pivot that is larger by more than 1 / this.
PIVOT_SHARE = cython.declare(cython.double, 0.1)
# Each group costs a pass over the candidates. After this many groups, a longer list than this is
# halved instead, which passes all but the last candidates as one coarse group.
FINE_GROUPS = cython.declare(cython.int, 10)
LONG_LIST = cython.declare(cython.int, 100)


class DualRatioTest:
    """Candidate k is variable[k], whose dual is slack[k] from zero and falls at rate[k]."""

    def __init__(self, tableau: Tableau) -> None:
        self.tableau, self.basis = tableau, tableau.basis
        size = self.basis.variables + 1
        self.variable, self.group_end = zero_ints(size), zero_ints(size)
        self.rate, self.slack = zero_floats(size), zero_floats(size)
        self.count = 0

    def choose(self, direction: float, slope: float, smallest: float) -> int:
        """The variable to enter, or −1 if none stops the step. Set `step`; variable[:flips] flip.

        `direction` is the sign of the change in the leaving dual. A slope of 0 allows no flips.
        """
        reach = self.gather(direction, smallest)
        if self.count == 0:
            return -1
        self.narrow(reach, slope)
        groups, first, left = 0, 0, cython.declare(cython.double[1], [slope])
        self.group_end[0], coarse = 0, -1
        while first < self.count and (groups == 0 or left[0] > 0):
            if groups == FINE_GROUPS and (passed := self.leap(first, left)) > first:
                first, coarse = passed, groups + 1
            else:
                first = self.take_within(first, self.reach_from(first), left)
            groups += 1
            self.group_end[groups] = first
        if left[0] > self.tableau.primal_tolerance:
            return -1
        enough = min(PIVOT_SHARE * self.rate[self.largest_rate(0, first)], 1.0)
        k = self.largest_rate(self.group_end[groups - 1], first)
        while self.rate[k] < enough:
            groups -= 1
            k = self.largest_rate(self.group_end[groups - 1], self.group_end[groups])
        self.flips, self.step = self.group_end[groups - 1], max(self.slack[k], 0.0) / self.rate[k]
        entering = self.variable[k]
        if groups == coarse:
            self.flip_before(k, self.group_end[groups])
        return entering

    def leap(self, first: cython.int, slope: cython.p_double) -> int:
        """Pass many candidates that leave some slope, and return where they end."""
        left = cython.declare(cython.double[1])
        while self.count - first > LONG_LIST:
            middle: cython.int = first + (self.count - first) // 2
            left[0] = slope[0]
            last = self.take_within(first, self.slack[middle] / self.rate[middle], left)
            if not first < last < self.count:
                break
            if left[0] > 0:
                first, slope[0] = last, left[0]
            else:
                self.count = last
        return first

    def flip_before(self, k: cython.int, last: cython.int) -> None:
        """The step ends at candidate k of the coarse group, so those that it passes flip too."""
        self.count = last = last - 1
        self.variable[k], self.rate[k] = self.variable[last], self.rate[last]
        self.slack[k] = self.slack[last]
        slope = cython.declare(cython.double[1], [0.0])
        self.flips = self.take_within(self.flips, self.step, slope)

    def gather(self, direction: float, smallest: float) -> float:
        """List the candidates, and return the step at which the first passes the tolerance."""
        count: cython.int = 0
        for e in range(self.basis.row.count):
            j = self.basis.row.index[e]
            change = direction * self.basis.row.value[j]
            way: cython.int = CAN_RISE + (change >= 0)
            self.variable[count], self.rate[count] = j, fabs(change)
            self.slack[count] = -copysign(1.0, change) * self.tableau.dual[j]
            count += (self.tableau.moves[j] & way != 0) & (fabs(change) > smallest)
        self.count = count
        self.basis.own_work += 6.0 * self.basis.row.count
        return self.reach_from(0)

    def narrow(self, reach: float, slope: float) -> None:
        """Keep only the candidates up to about the step at which the slope is spent."""
        first: cython.int = 0
        left = cython.declare(cython.double[1], [slope])
        while first < self.count and (first == 0 or left[0] > 0):
            first = self.take_within(first, reach, left)
            reach = max(10 * reach, self.reach_from(first)) if left[0] > 0 else reach
        self.count = first

    def take_within(self, first: cython.int, reach: float, slope: cython.p_double) -> int:
        """Move those that are passed at `reach` to follow `first`, and return where they end."""
        self.basis.own_work += 3.0 * (self.count - first)
        for k in range(first, self.count):
            if self.slack[k] <= reach * self.rate[k]:
                j = self.variable[k]
                bound = (
                    self.tableau.lower[j]
                    if self.tableau.moves[j] == CAN_FALL
                    else self.tableau.upper[j]
                )
                is_between: cython.bint = self.tableau.moves[j] == CAN_FALL | CAN_RISE
                slope[0] -= (
                    INFINITY if is_between else self.rate[k] * fabs(bound - self.tableau.value[j])
                )
                self.variable[k], self.variable[first] = self.variable[first], j
                self.rate[k], self.rate[first] = self.rate[first], self.rate[k]
                self.slack[k], self.slack[first] = self.slack[first], self.slack[k]
                first += 1
        return first

    def reach_from(self, first: cython.int) -> float:
        reach, tolerance = INFINITY, self.tableau.dual_tolerance
        for k in range(first, self.count):
            slack = max(self.slack[k] + tolerance, 0.01 * tolerance)
            if slack < reach * self.rate[k]:
                reach = slack / self.rate[k]
        # Rounding must not keep out the candidate that set it.
        return reach * (1 + 1e-15)

    def largest_rate(self, first: cython.int, last: cython.int) -> int:
        best = first
        for k in range(first + 1, last):
            best = k if self.rate[k] > self.rate[best] else best
        return best
