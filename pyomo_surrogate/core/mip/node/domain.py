# cython: infer_types=True
"""The bounds at a node, and all that the rows' activities deduce from them (Achterberg 2007).

Side 2j is the lower bound of column j, and side 2j + 1 that of its negative. So every tightening
raises a `bound`, and every row is a sum of positive weights times sides, with an upper limit.
"""

from __future__ import annotations

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, floor
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.lists import Lists, append
from cython.cimports.pyomo_surrogate.core.mip.node.domain import (
    OBJECTIVE_ROW,
    UNEXPLAINED,
    side_of,
    sign_of,
    width,
)
from cython.cimports.pyomo_surrogate.core.mip.node.inequalities import Inequalities
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints
from cython.cimports.pyomo_surrogate.core.runtime.budget import Budget

from pyomo_surrogate.core import tolerances
from pyomo_surrogate.core.arrays import FloatArray, doubled
from pyomo_surrogate.core.problem import Problem

ROUNDING = cython.declare(cython.double, tolerances.ROUNDING)
EXACT = cython.declare(cython.double, tolerances.EXACT)
WHOLE_SLACK = cython.declare(cython.double, tolerances.WHOLE_SLACK)
LEEWAY = cython.declare(cython.double, tolerances.LEEWAY)
ROW_SHARE = cython.declare(cython.double, tolerances.ROW_SHARE)
FIXED_RANGE = cython.declare(cython.double, tolerances.FIXED_RANGE)
NEAR = cython.declare(cython.double, tolerances.NEAR)

# A continuous bound moves only if that takes this share off its range, so that propagation ends.
LEAST_SHRINKING = cython.declare(cython.double, 0.25)
# So does an integer's, after its first move, if its range is wider than this.
WIDE = cython.declare(cython.double, 1000)
# A deduced bound beyond this would only bring rounding into the activities, unless it is whole.
FAR = 1e12
# A term that is this many times the others is left out of the sum that bounds its own column.
DOMINANT = cython.declare(cython.double, 1e3)
# Unbounded integers can push each other on for ever. One call makes no more changes than these.
CHANGES_PER_COLUMN, SPARE_CHANGES = cython.declare(cython.int, 8), cython.declare(cython.int, 1000)
NOT_WAITING = cython.declare(cython.int, -2)


def sides_of(lp: Problem) -> FloatArray:
    return np.column_stack((lp.lower, -lp.upper)).ravel()


def bounds_of(sides: Floats) -> tuple[FloatArray, FloatArray]:
    """The lower and the upper, in arrays of their own, and with no negative zero."""
    packed = np.asarray(sides)
    return packed[::2] + 0.0, 0.0 - packed[1::2]


class Propagator:
    """Deduces bounds from constraints that are no rows."""

    def propagate(self, domain: Domain) -> int:
        """Return False if no point is left."""
        return True


class Domain:
    """The trail lists the changes since the root: side[k] went from before[k] to after[k].

    `activity` is each row's least, without its `infinite` terms. It is kept up to date only to
    tell which rows to wake, and is summed afresh before anything is deduced.
    """

    def __init__(self, lp: Problem, budget: Budget, propagator: Propagator | None = None) -> None:
        matrix, n = lp.matrix, lp.columns
        self.budget, self.columns, self.offset, self.cutoff = budget, n, lp.offset, INFINITY
        bounds, self.far = sides_of(lp), FAR
        self.bound, self.root_bound, self.given_bound = bounds, bounds.copy(), bounds.copy()
        self.is_integer = lp.whole.view(np.uint8)
        self.integers = np.flatnonzero(lp.whole).astype(np.int32)
        self.propagator = propagator
        self.side, self.reason, self.previous = zero_ints(n + 1), zero_ints(n + 1), zero_ints(n + 1)
        self.before, self.after = zero_floats(n + 1), zero_floats(n + 1)
        self.latest = np.full(2 * n, -1, np.int32)
        self.size, self.clock, self.work = 0, 0, 0.0
        self.first_waiting = self.last_waiting = self.failed_row = -1

        self.rows = _inequalities(lp)
        self.model_rows, room = self.rows.count, self.rows.count + 16
        self.activity, self.reach = zero_floats(room), zero_floats(room)
        self.infinite, self.follows_cutoff = zero_ints(room), zero_ints(room)
        self.next_waiting, self.last_use = zero_ints(room), zero_ints(room)
        self.is_whole_row = zero_ints(self.model_rows)
        self.watchers = Lists(2 * n, 2 * matrix.nonzeros + 3 * n + 16)
        for k in range(self.rows.entries):
            self.watchers.limit[side_of(self.rows.index[k], self.rows.value[k])] += 1
        for side in range(2 * self.columns):
            self.watchers.open(side, self.watchers.limit[side])
        for row in range(self.model_rows):
            self.watch(row)
            self.is_whole_row[row] = row != OBJECTIVE_ROW and self.has_whole_sums(row)

    def has_whole_sums(self, row: cython.int) -> bool:
        for k in range(self.rows.start[row], self.rows.start[row + 1]):
            entry = self.rows.value[k]
            if not self.is_integer[self.rows.index[k]] or entry != floor(entry):
                return False
        return True

    def leeway(self, row: cython.int, terms: float) -> float:
        """What a row with terms of this size, its limit among them, may seem to miss by."""
        leeway = LEEWAY + ROW_SHARE * terms
        if leeway > WHOLE_SLACK and row < self.model_rows and self.is_whole_row[row]:  # noqa: SIM102
            if terms - fabs(self.rows.limit[row]) <= EXACT and terms <= 2 * EXACT:
                return WHOLE_SLACK
        return leeway

    def adopt_row(self, follows_cutoff: bool) -> int:
        """Start to propagate the newest of `rows`. Its limit may fall as the cutoff does."""
        row = self.rows.count - 1
        if row == self.activity.shape[0]:
            with cython.gil:
                self.activity, self.reach = doubled(self.activity), doubled(self.reach)
                self.infinite, self.last_use = doubled(self.infinite), doubled(self.last_use)
                self.next_waiting = doubled(self.next_waiting)
                self.follows_cutoff = doubled(self.follows_cutoff)
        self.follows_cutoff[row], self.last_use[row] = follows_cutoff, self.clock
        return self.watch(row)

    def require_one_of(self, sides: Ints) -> None:
        """Learn that at least one of these sides of binaries is raised."""
        limit = -1.0
        for k in range(sides.shape[0]):
            self.rows.push(sides[k] >> 1, -sign_of(sides[k]))
            limit -= self.root_bound[sides[k]]
        self.rows.close(limit)
        self.adopt_row(False)

    def watch(self, row: cython.int) -> int:
        activity = reach = 0.0
        infinite: cython.int = 0
        for k in range(self.rows.start[row], self.rows.start[row + 1]):
            j, weight = self.rows.index[k], fabs(self.rows.value[k])
            side = side_of(j, self.rows.value[k])
            self.watchers.reserve(side, 1)
            append(self.watchers, side, row, weight)
            if self.bound[side] == -INFINITY:
                infinite += 1
            else:
                activity += weight * self.bound[side]
            reach = max(reach, weight * width(self.root_bound, j))
        self.activity[row], self.infinite[row], self.reach[row] = (
            activity,
            infinite,
            reach * (1 + ROW_SHARE),
        )
        self.next_waiting[row] = NOT_WAITING
        self.wake(row)
        return 0

    def keep_rows(self, is_kept: Ints) -> int:
        """Drop learned rows. The trail must be empty, since its reasons would be renumbered."""
        self.backtrack(0)
        kept = self.model_rows
        for row in range(self.model_rows, self.rows.count):
            self.follows_cutoff[kept], self.last_use[kept] = (
                self.follows_cutoff[row],
                self.last_use[row],
            )
            kept += is_kept[row]
        self.rows.keep(is_kept)
        for side in range(2 * self.columns):
            while (
                self.watchers.end[side] > self.watchers.start[side]
                and self.watchers.index[self.watchers.end[side] - 1] >= self.model_rows
            ):
                self.watchers.end[side] -= 1
        for row in range(self.model_rows, self.rows.count):
            self.watch(row)
        return 0

    def wake(self, row: cython.int) -> None:
        """Have the next propagation look at a row, if it may deduce anything."""
        slack = self.rows.limit[row] - self.activity[row]
        if slack < self.reach[row] + LEEWAY and slack < INFINITY and self.infinite[row] < 2:  # noqa: SIM102
            if self.next_waiting[row] == NOT_WAITING:
                if self.first_waiting < 0:
                    self.first_waiting = row
                else:
                    self.next_waiting[self.last_waiting] = row
                self.next_waiting[row], self.last_waiting = -1, row

    def wake_from(self, first: cython.int) -> None:
        """Likewise for the learned rows from this one on, which a backtrack has put to rest."""
        for row in range(first, self.rows.count):
            self.wake(row)

    def set_cutoff(self, cutoff: float) -> None:
        if cutoff < self.cutoff:
            for row in range(self.model_rows, self.rows.count):
                if self.follows_cutoff[row]:
                    self.rows.limit[row] -= self.cutoff - cutoff
            self.cutoff, self.rows.limit[OBJECTIVE_ROW] = cutoff, cutoff - self.offset
            self.wake(OBJECTIVE_ROW)

    def tighten(self, side: cython.int, value: float, reason: cython.int) -> int:
        """Return False, and change nothing, if the column's bounds would cross."""
        before = self.bound[side]
        if value <= before:
            return True
        if value > -self.bound[side ^ 1]:
            self.failed_row = -1
            return False
        k = self.size
        if k == self.side.shape[0]:
            with cython.gil:
                self.side, self.reason = doubled(self.side), doubled(self.reason)
                self.before, self.after = doubled(self.before), doubled(self.after)
                self.previous = doubled(self.previous)
        self.side[k], self.reason[k], self.previous[k] = side, reason, self.latest[side]
        self.before[k], self.after[k] = before, value
        self.bound[side], self.latest[side], self.size = value, k, k + 1
        was_infinite: cython.bint = before == -INFINITY
        rise = value if was_infinite else value - before
        for e in range(self.watchers.start[side], self.watchers.end[side]):
            row = self.watchers.index[e]
            self.activity[row] += self.watchers.value[e] * rise
            self.infinite[row] -= was_infinite
            if self.rows.limit[row] - self.activity[row] < self.reach[row] + LEEWAY:
                self.wake(row)
        self.work += 15 + 5.0 * (self.watchers.end[side] - self.watchers.start[side])
        return True

    def take_integer_bounds(self, bound: Floats) -> None:
        """At the root, from another domain of the same problem."""
        for side in range(2 * self.columns):
            if self.is_integer[side >> 1]:
                self.tighten(side, bound[side], UNEXPLAINED)

    def propagate(self) -> int:
        """Return False if no point is left. `failed_row` then tells why, or is −1."""
        most = (
            self.size
            + SPARE_CHANGES
            + CHANGES_PER_COLUMN * cython.cast(cython.longlong, self.columns)
        )
        holds: cython.int = self.propagator is None or self.propagator.propagate(self)
        while holds and self.first_waiting >= 0 and self.size < most:
            row = self.first_waiting
            self.first_waiting = self.next_waiting[row]
            holds = self.propagate_row(row)
            self.next_waiting[row] = NOT_WAITING
            if not holds:
                self.failed_row, self.last_use[row] = row, self.clock
            elif self.first_waiting < 0:
                holds = self.propagator is None or self.propagator.propagate(self)
        work, self.work = self.work, 0.0
        self.budget.spend(work)
        return holds

    def propagate_row(self, row: cython.int) -> int:
        first, last, limit = self.rows.start[row], self.rows.start[row + 1], self.rows.limit[row]
        activity, terms, reach = 0.0, fabs(limit), 0.0
        for k in range(first, last):
            weight, side = fabs(self.rows.value[k]), side_of(self.rows.index[k], self.rows.value[k])
            least = self.bound[side]
            reach = max(reach, weight * (-self.bound[side ^ 1] - least))
            if least > -INFINITY:
                activity += weight * least
                terms += fabs(weight * least)
        self.activity[row], slack = activity, limit - activity
        self.work += 10 + 3.0 * (last - first)
        if slack < -self.leeway(row, terms) and self.infinite[row] == 0:
            return False
        # A big M leaves this much of the slack unsure.
        sure = slack - max(ROUNDING * terms - LEEWAY, 0.0)
        if sure >= reach:
            return True
        for k in range(first, last):
            j, weight = self.rows.index[k], fabs(self.rows.value[k])
            side = side_of(j, self.rows.value[k])
            least, most = self.bound[side], -self.bound[side ^ 1]
            if weight * (most - least) <= sure or (self.infinite[row] and least > -INFINITY):
                continue
            base, room, size = 0.0 if self.infinite[row] else least, slack, terms
            if weight * fabs(base) > DOMINANT * (terms - weight * fabs(base)):
                # A big M has drowned the other terms.
                base, room = 0.0, self.room_beside(row, k, cython.address(size))
            if self.is_integer[j]:
                new = base + floor((room + self.leeway(row, size)) / weight)
                is_wide: cython.bint = most - least > WIDE and self.latest[side ^ 1] >= 0
                if is_wide and most - new < LEAST_SHRINKING * min(most - least, 1 + fabs(new)):
                    continue
            else:
                # A deduced bound is padded for rounding, so no column may be fixed at one.
                new = base + (room + ROW_SHARE * size) / weight
                if least == self.given_bound[side] and slack <= ROUNDING * terms:
                    new = least if new <= least + FIXED_RANGE else new
                span = most - least if least > -INFINITY else 1 + fabs(new)
                if most < INFINITY and (
                    most - new < LEAST_SHRINKING * span or (span < NEAR and new > least)
                ):
                    continue
            if new < most and (
                fabs(new) < (EXACT if self.is_integer[j] else self.far) or new == least
            ):
                self.last_use[row] = self.clock
                self.tighten(side ^ 1, -max(new, least), row)
        self.work += 3.0 * (last - first)
        return True

    def room_beside(self, row: cython.int, own: cython.int, terms: cython.p_double) -> float:
        """What the other entries of a row leave to this one. Set `terms` to their size."""
        room, terms[0] = self.rows.limit[row], fabs(self.rows.limit[row])
        for k in range(self.rows.start[row], self.rows.start[row + 1]):
            if k != own:
                value = self.rows.value[k]
                term = fabs(value) * self.bound[side_of(self.rows.index[k], value)]
                room -= term
                terms[0] += fabs(term)
        return room

    def backtrack(self, size: cython.int) -> None:
        while self.first_waiting >= 0:
            row = self.first_waiting
            self.first_waiting, self.next_waiting[row] = self.next_waiting[row], NOT_WAITING
        for k in range(self.size - 1, size - 1, -1):
            side, before = self.side[k], self.before[k]
            self.bound[side], self.latest[side] = before, self.previous[k]
            is_infinite: cython.bint = before == -INFINITY
            fall = self.after[k] if is_infinite else self.after[k] - before
            for e in range(self.watchers.start[side], self.watchers.end[side]):
                row = self.watchers.index[e]
                self.activity[row] -= self.watchers.value[e] * fall
                self.infinite[row] += is_infinite
        self.size = min(size, self.size)

    def commit(self) -> None:
        """Make the present bounds those of the root."""
        for k in range(self.size):
            side = self.side[k]
            self.root_bound[side], self.latest[side] = self.bound[side], -1
        self.size = 0


@cython.cfunc
def _inequalities(lp: Problem) -> Inequalities:
    """The objective, and then each finite limit of each row."""
    start: Ints = lp.matrix.start
    index: Ints = lp.matrix.index
    value: Floats = lp.matrix.value
    cost: Floats = lp.cost
    lower: Floats = lp.row_lower
    upper: Floats = lp.row_upper
    rows: Inequalities = Inequalities(2 * lp.rows + 1, 2 * index.shape[0] + cost.shape[0])
    j: cython.int
    for j in range(cost.shape[0]):
        if cost[j] != 0:
            rows.push(j, cost[j])
    rows.close(INFINITY)
    for i in range(lower.shape[0]):
        for turn in range(2):
            limit = -lower[i] if turn else upper[i]
            if limit < INFINITY:
                for k in range(start[i], start[i + 1]):
                    rows.push(index[k], -value[k] if turn else value[k])
                rows.close(limit)
    return rows
