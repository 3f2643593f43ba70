# cython: infer_types=True
"""The cuts that wait to enter the relaxation, and the choice among them by efficacy and angle."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, floor, sqrt
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.lists import Lists, append
from cython.cimports.pyomo_surrogate.core.linalg.containers.sorting import sort_by
from cython.cimports.pyomo_surrogate.core.linalg.containers.vector import SparseVector
from cython.cimports.pyomo_surrogate.core.mip.node.domain import Domain, side_of, sign_of, width
from cython.cimports.pyomo_surrogate.core.mip.node.inequalities import Inequalities
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

from pyomo_surrogate.core import tolerances
from pyomo_surrogate.core.arrays import doubled

ROUNDING = cython.declare(cython.double, tolerances.ROUNDING)
DERIVED_SHARE = cython.declare(cython.double, tolerances.DERIVED_SHARE)
SURROGATE_SHARE = cython.declare(cython.double, tolerances.SURROGATE_SHARE)
PRIMAL_TOLERANCE = cython.declare(cython.double, tolerances.PRIMAL_TOLERANCE)
NEAR = cython.declare(cython.double, tolerances.NEAR)
LEAST_EFFICACY = cython.declare(cython.double, tolerances.LEAST_EFFICACY)
TIE = cython.declare(cython.double, tolerances.TIE)

# The draft marks a zero with a number below this, which must not be scaled up.
NO_ENTRY = cython.declare(cython.double, 1e-200)
# An entry below this share of the largest is moved into the limit.
LEAST_SHARE = cython.declare(cython.double, 1e-7)
# One that has no bound to be moved to spoils the cut below this share.
SPOILING_SHARE = cython.declare(cython.double, 1e-9)
# Whole entries are sought within this distance, up to this size, and for ranges up to this width.
NEARLY_WHOLE = cython.declare(cython.double, 1e-7)
LARGEST_WHOLE, WIDEST_RANGE = cython.declare(cython.double, 1e4), cython.declare(cython.double, 1e6)
# Of the chosen cuts that share a column, only this many are compared by it.
MOST_COMPARED = cython.declare(cython.int, 500)
# A cut may have this many entries, and this share of the columns.
LONG_CUT, LONG_SHARE = 100, 0.15
# Whole entries are sought up to this multiple of the smallest.
MOST_MULTIPLE = cython.declare(cython.int, 6)
# A cut that is not chosen for this many rounds is dropped.
MOST_AGE = cython.declare(cython.int, 6)


class Pool:
    """A family writes a cut's entries into `draft`, and calls `add_draft`."""

    def __init__(self, domain: Domain) -> None:
        self.domain, self.cuts, self.draft = domain, Inequalities(), SparseVector(domain.columns)
        self.age = zero_ints(16)
        self.longest = int(LONG_CUT + LONG_SHARE * domain.columns)

    def add(self, columns: Ints, entries: Floats, limit: float, x: Floats) -> None:
        """As `add_draft`, for a cut from Python."""
        given = np.asarray(columns)
        if columns.shape[0] != entries.shape[0] or ((given < 0) | (given >= x.shape[0])).any():
            raise ValueError(
                "A cut needs one entry for each of its columns, and columns of the LP."
            )
        for k in range(columns.shape[0]):
            self.draft.add(columns[k], entries[k])
        self.add_draft(limit, x)

    def add_slack(self, side: cython.int, weight: float) -> float:
        """Draft so many times a side's slack at the root. Return what that adds to the limit.

        That allows for the rounding of both, since such terms may cancel each other in the limit.
        """
        self.draft.add(side >> 1, weight * sign_of(side))
        term = weight * self.domain.root_bound[side]
        return term + 4 * ROUNDING * fabs(term)

    def add_draft(self, limit: float, x: Floats) -> int:
        """Keep draft·x ≤ limit if it is safe, and cuts x off. Return whether it was kept."""
        largest, terms = self.draft.largest(), fabs(limit)
        if largest < NO_ENTRY:
            self.draft.clear()
            return False
        for e in range(self.draft.count):
            j = self.draft.index[e]
            entry, span = self.draft.value[j], width(self.domain.root_bound, j)
            least = fabs(entry) * self.domain.root_bound[side_of(j, entry)]
            terms += fabs(entry * x[j])
            if span == 0 or (fabs(entry) <= LEAST_SHARE * largest and least > -INFINITY):
                limit, self.draft.value[j] = limit - least + ROUNDING * fabs(least), 0.0
            elif fabs(entry) < NO_ENTRY:
                self.draft.value[j] = 0.0
            elif fabs(entry) <= SPOILING_SHARE * largest:
                limit = INFINITY
        limit = self.make_whole(self.tighten_draft(limit + DERIVED_SHARE * terms))
        violation, norm = -limit, 0.0
        for e in range(self.draft.count):
            j = self.draft.index[e]
            if entry := self.draft.value[j]:
                self.cuts.push(j, entry)
                violation += entry * x[j]
                norm += entry * entry
        self.draft.clear()
        length = self.cuts.entries - self.cuts.start[self.cuts.count]
        if not (
            violation > LEAST_EFFICACY * sqrt(norm) + 10 * PRIMAL_TOLERANCE * terms
            and 0 < length <= self.longest
        ):
            self.cuts.discard()
            return False
        if self.cuts.count == self.age.shape[0]:
            self.age = doubled(self.age)
        self.age[self.cuts.close(limit)] = 0
        return True

    def tighten_draft(self, limit: float) -> float:
        """No integer needs a larger entry than the most by which the cut can be broken."""
        excess, terms = -limit, fabs(limit)
        for e in range(self.draft.count):
            j = self.draft.index[e]
            if entry := self.draft.value[j]:
                term = fabs(entry) * self.domain.root_bound[side_of(j, -entry)]
                excess -= term
                terms += fabs(term)
        excess += SURROGATE_SHARE * terms
        for e in range(self.draft.count if NEAR * terms < excess < INFINITY else 0):
            j = self.draft.index[e]
            entry = self.draft.value[j]
            if self.domain.is_integer[j] and fabs(entry) > 1.001 * excess:
                change = (fabs(entry) - excess) * self.domain.root_bound[side_of(j, -entry)]
                limit += change + 2 * ROUNDING * fabs(change)
                self.draft.value[j] = excess if entry > 0 else -excess
        return limit

    def make_whole(self, limit: float) -> float:
        """Scale a cut on integers to small whole entries if it can be, and round its limit."""
        smallest = INFINITY
        for e in range(self.draft.count):
            j = self.draft.index[e]
            if self.draft.value[j] != 0:
                smallest = min(smallest, fabs(self.draft.value[j]))
                if not (
                    self.domain.is_integer[j] and width(self.domain.root_bound, j) < WIDEST_RANGE
                ):
                    return limit
        for multiple in range(1, MOST_MULTIPLE + 1 if smallest < INFINITY else 0):
            scale, loss = multiple / smallest, 0.0
            for e in range(self.draft.count):
                j = self.draft.index[e]
                entry = scale * self.draft.value[j]
                change = floor(entry + 0.5) - entry
                loss -= (
                    fabs(change) * self.domain.root_bound[side_of(j, -change)] if change else 0.0
                )
                if fabs(change) > NEARLY_WHOLE or fabs(entry) > LARGEST_WHOLE:
                    break
            else:
                for e in range(self.draft.count):
                    j = self.draft.index[e]
                    self.draft.value[j] = floor(scale * self.draft.value[j] + 0.5)
                return floor(scale * limit + loss + NEAR)
        return limit

    def select(
        self, x: Floats, most_cuts: cython.int, most_entries: float, most_cosine: float
    ) -> Inequalities:
        """Take out the cuts that are deepest at x, and not nearly parallel. The others age."""
        count = self.cuts.count
        key: Floats = zero_floats(count)
        norm: Floats = zero_floats(count)
        order: Ints = zero_ints(count)
        is_kept: Ints = zero_ints(count)
        violated: cython.int = 0
        for cut in range(count):
            self.age[cut] += 1
            is_kept[cut] = self.age[cut] < MOST_AGE
            key[cut], order[violated] = -self.efficacy(cut, x, cython.address(norm[cut])), cut
            violated += key[cut] < 0
        sort_by(key, order, violated)
        chosen: Inequalities = Inequalities()
        # For each column, its entries in the chosen cuts, scaled to a length of 1.
        columns: Lists = Lists(self.domain.columns, 64)
        cosines: SparseVector = SparseVector(violated)
        for rank in range(violated):
            cut = order[rank]
            if chosen.count >= most_cuts or chosen.entries >= most_entries:
                break
            cosine = self.largest_cosine(cut, columns, cosines) / norm[cut]
            is_kept[cut] &= most_cosine < cosine < 1 - TIE
            if cosine <= most_cosine:
                for k in range(self.cuts.start[cut], self.cuts.start[cut + 1]):
                    chosen.push(self.cuts.index[k], self.cuts.value[k])
                    columns.reserve(self.cuts.index[k], 1)
                    append(
                        columns, self.cuts.index[k], chosen.count, self.cuts.value[k] / norm[cut]
                    )
                chosen.close(self.cuts.limit[cut])
        taken: cython.int = 0
        for cut in range(count):
            self.age[taken] = self.age[cut]
            taken += is_kept[cut]
        self.domain.work += 5.0 * self.cuts.entries
        self.cuts.keep(is_kept)
        return chosen

    def efficacy(self, cut: cython.int, x: Floats, norm: cython.p_double) -> float:
        """The distance to the cut along the columns that can move towards it, for each of them.

        Short cuts keep the vertices simple, and so lead to better cuts later. Sets `norm`.
        """
        violation, squares, moving, active = -self.cuts.limit[cut], 0.0, 0.0, 0.0
        for k in range(self.cuts.start[cut], self.cuts.start[cut + 1]):
            j, entry = self.cuts.index[k], self.cuts.value[k]
            violation += entry * x[j]
            squares += entry * entry
            if (x[j] if entry > 0 else -x[j]) > self.domain.root_bound[side_of(j, entry)] + NEAR:
                moving += entry * entry
                active += 1
        norm[0] = sqrt(squares)
        if violation <= LEAST_EFFICACY * norm[0]:
            return 0.0
        return violation / sqrt(moving + 0.01 * squares) / (1 + active)

    def largest_cosine(self, cut: cython.int, columns: Lists, cosines: SparseVector) -> float:
        """With any chosen cut, times this one's length."""
        cosines.clear()
        for k in range(self.cuts.start[cut], self.cuts.start[cut + 1]):
            j = self.cuts.index[k]
            for e in range(columns.start[j], min(columns.end[j], columns.start[j] + MOST_COMPARED)):
                cosines.add(columns.index[e], self.cuts.value[k] * columns.value[e])
            self.domain.work += 3.0 * min(columns.end[j] - columns.start[j], MOST_COMPARED)
        largest = 0.0
        for e in range(cosines.count):
            largest = max(largest, cosines.value[cosines.index[e]])
        return largest
