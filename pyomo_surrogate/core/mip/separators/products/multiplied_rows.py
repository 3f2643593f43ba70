# cython: infer_types=True
"""A row of binaries times one more, with a linear estimate for each product.

This is the first level of the reformulation-linearisation technique (Sherali and Adams 1990).
"""

import cython
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.lists import Lists, Triplets
from cython.cimports.pyomo_surrogate.core.mip.cuts.point import CutPoint
from cython.cimports.pyomo_surrogate.core.mip.cuts.pool import Pool
from cython.cimports.pyomo_surrogate.core.mip.node.domain import side_of, sign_of
from cython.cimports.pyomo_surrogate.core.mip.node.implications import Implications
from cython.cimports.pyomo_surrogate.core.mip.separators.products.estimates import Estimates
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

from pyomo_surrogate.core import tolerances
from pyomo_surrogate.core.mip.cuts.separator import SeparatorCall

NEAR = cython.declare(cython.double, tolerances.NEAR)

# A cut must be violated by this share of the row's largest entry.
LEAST_EXCESS = cython.declare(cython.double, 0.01)
# A row is tried once it has the partners of so many columns that stand for products.
FEWEST_PRODUCTS = cython.declare(cython.int, 2)
# In the place of an entry of the table: the factor implies the partner, and so is the product.
IMPLIED = cython.declare(cython.int, -1)


def separate(call: SeparatorCall) -> None:
    point: CutPoint = call.point
    most_work: cython.double = point.work + call.most_work
    estimates: Estimates = Estimates(point)
    if not estimates.found.count:
        return
    products: _Products = _Products(estimates, call.implications, call.pool)
    first: cython.int = call.seed * 7919 % (2 * point.columns)
    for turn in range(2 * point.columns):
        factor = (first + turn) % (2 * point.columns)
        count = estimates.of_factor.end[factor] - estimates.of_factor.start[factor]
        if count >= FEWEST_PRODUCTS and point.work < most_work:
            products.multiply_by(factor)


@cython.final
@cython.cclass
class _Products:
    """Where stamp[partner] is 1 more than the factor, `entry` and `value` are its best estimate."""

    point: CutPoint
    of_factor: Lists
    table: Triplets
    implications: Implications
    pool: Pool
    factor: cython.int
    level: cython.double
    stamp: Ints
    entry: Ints
    value: Floats
    # For each side of a row, the factor that has last met it, likewise, and how often.
    met_by: Ints
    meetings: Ints

    def __init__(self, estimates: Estimates, implications: Implications, pool: Pool) -> None:
        self.point, self.of_factor, self.table = (
            estimates.point,
            estimates.of_factor,
            estimates.table,
        )
        self.implications, self.pool, sides = implications, pool, 2 * self.point.columns
        self.stamp, self.entry, self.value = zero_ints(sides), zero_ints(sides), zero_floats(sides)
        self.met_by = zero_ints(2 * self.point.model_rows)
        self.meetings = zero_ints(2 * self.point.model_rows)

    @cython.cfunc
    def multiply_by(self, factor: cython.int) -> cython.void:
        point, table, implied = self.point, self.table, self.implications.implied
        self.factor, self.level = factor, point.slack(factor)
        self.note(factor, IMPLIED, self.level)
        for k in range(implied.start[factor], implied.end[factor]):
            if point.is_binary(implied.index[k] >> 1) and self.implications.still_raises(k):
                self.note(implied.index[k], IMPLIED, self.level)
        point.work += 5.0 * (implied.end[factor] - implied.start[factor])
        for k in range(self.of_factor.start[factor], self.of_factor.end[factor]):
            entry = self.of_factor.index[k]
            value = table.value[entry] * point.slack(table.column[entry])
            self.note(table.row[entry], entry, value + self.level * (table.value[entry] < 0))
        for k in range(self.of_factor.start[factor], self.of_factor.end[factor]):
            partner = table.row[self.of_factor.index[k]]
            if self.is_noted(partner) and self.entry[partner] == self.of_factor.index[k]:
                self.meet_rows(partner)

    @cython.cfunc
    @cython.exceptval(check=False)
    def note(self, partner: cython.int, entry: cython.int, value: float) -> cython.void:
        """A column wins a tie with the plain estimate, as it stays exact where the point moves."""
        if value > self.estimate(partner) - NEAR * (not self.is_noted(partner)):
            self.stamp[partner], self.entry[partner] = self.factor + 1, entry
            self.value[partner] = value

    @cython.cfunc
    @cython.exceptval(check=False)
    def is_noted(self, partner: cython.int) -> cython.bint:
        return self.stamp[partner] == self.factor + 1

    @cython.cfunc
    @cython.exceptval(check=False)
    def estimate(self, partner: cython.int) -> float:
        if self.is_noted(partner):
            return self.value[partner]
        return max(self.point.slack(partner) + self.level - 1, 0.0)

    @cython.cfunc
    def meet_rows(self, partner: cython.int) -> cython.void:
        """Those sides of rows that raising the partner strains."""
        point, j = self.point, partner >> 1
        place: cython.int
        for k in range(point.column_start[j], point.column_start[j + 1]):
            if (i := point.column_index[k]) >= point.model_rows:
                break
            place = 2 * i + (sign_of(partner) * point.column_value[k] > 0)
            if self.met_by[place] != self.factor + 1:
                self.met_by[place], self.meetings[place] = self.factor + 1, 0
            self.meetings[place] += 1
            if self.meetings[place] == FEWEST_PRODUCTS and self.is_violated(place):
                self.offer(place)
        point.work += 20 + 4.0 * (point.column_start[j + 1] - point.column_start[j])

    @cython.cfunc
    @cython.exceptval(check=False)
    def is_violated(self, place: cython.int) -> cython.bint:
        point, row_side, i = self.point, 2 * self.point.columns + place, place >> 1
        if point.bound[row_side] == -INFINITY or not point.has_only_binaries(i):
            return False
        excess, largest = -point.room(row_side) * self.level, 0.0
        for k in range(point.row_start[i], point.row_start[i + 1]):
            if point.is_binary(j := point.row_index[k]):
                entry = -sign_of(row_side) * point.row_value[k]
                excess += fabs(entry) * self.estimate(side_of(j, entry))
                largest = max(largest, fabs(entry))
        point.work += 12.0 * (point.row_start[i + 1] - point.row_start[i])
        return excess > LEAST_EXCESS * largest

    @cython.cfunc
    def offer(self, place: cython.int) -> cython.void:
        point, row_side, i = self.point, 2 * self.point.columns + place, place >> 1
        on_factor, limit = -point.room(row_side), 0.0
        for k in range(point.row_start[i], point.row_start[i + 1]):
            if not point.is_binary(j := point.row_index[k]):
                continue
            weight = fabs(point.row_value[k])
            partner = side_of(j, -sign_of(row_side) * point.row_value[k])
            if not self.is_noted(partner):
                if self.estimate(partner) > 0:
                    on_factor += weight
                    limit += weight + self.pool.add_slack(partner, weight)
            elif (entry := self.entry[partner]) == IMPLIED:
                on_factor += weight
            else:
                on_factor += weight * (self.table.value[entry] < 0)
                limit += self.pool.add_slack(
                    self.table.column[entry], weight * self.table.value[entry]
                )
        limit += self.pool.add_slack(self.factor, on_factor)
        self.pool.add_draft(limit, point.value)
        point.work += 40.0 * (point.row_start[i + 1] - point.row_start[i])
