"""Each square under its own epigraph, s² ≤ u w, whose tangents are rows of three entries.

A cone then only asks that its w add up to no more than its other factor (Vielma and others 2017).
Where a binary switches s off, that binary is the u: the perspective (Frangioni and Gentile 2006).
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.conic.cones import Cones
from pyomo_surrogate.core.conic.discrete.dense import with_short_squares
from pyomo_surrogate.core.conic.discrete.switches import switches_of
from pyomo_surrogate.core.conic.reading.draft import Draft
from pyomo_surrogate.core.conic.sizes import powers_of_two
from pyomo_surrogate.core.linear_sums import LinearSums
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.tolerances import ROUNDING

# Below this share of its terms a sum says nothing of its size: in a relaxation, and in a plan.
RELAXED_NOISE, NOISE = 1e-9, 1e-14
# No member's unit is less than this share of the largest in its cone.
LEAST_SHARE = 1e-3
# A sum of one column gets a column of its own if its constant is this many times its size.
FAR = 64.0
# A sum with finer steps, as a share of its size, gains nothing from being whole.
FINEST_STEP = 2.0**-8
# A tangent's slope lies between these, or is zero. Steeper and flatter ones spoil the pivots.
FLATTEST, STEEPEST = 2.0**-16, 2.0**30


class Sample(NamedTuple):
    """A point that tells the units, and the sizes that the columns are likely to have."""

    x: FloatArray
    sizes: FloatArray
    # The share of its terms that a sum may reach at the optimum, though it is less at x.
    doubt: float


@dataclass(frozen=True, eq=False)
class Atoms:
    """`lp` has the columns of the cones' problem, then some `lifted` sums, and last the w.

    Each s, u and w has at most one entry, and is likely to be about 1.
    """

    lp: Problem
    s: LinearSums
    u: LinearSums
    lifted: LinearSums
    # Where s is a multiple of an integer and u is 1, that multiple; and else 0.
    steps: FloatArray

    @property
    def count(self) -> int:
        return len(self.steps)

    def extended(self, x: FloatArray) -> FloatArray:
        """A point of the cones' problem, with the least w."""
        x = np.append(x, self.lifted.at(x))
        s, u = self.s.at(x), self.u.at(x)
        return np.append(x, np.where(u > 0, s * s / u, 0.0))

    def largest_square(self, x: FloatArray) -> float:
        """At a point of the cones' problem. It is about 1 if the units suit that point."""
        own = self.lp.columns - self.count
        return float(self.extended(x[: own - len(self.lifted)])[own:].max(initial=0.0))

    def slopes_at(self, x: FloatArray) -> FloatArray:
        """Of the tangents that touch where x is, or that cut it off the most."""
        s, u, w = self.s.at(x), np.maximum(self.u.at(x), 0.0), x[self.lp.columns - self.count :]
        apart = (np.maximum(w, 0.0) - u) / 2
        nearest = (np.sqrt(apart**2 + s**2) + apart) / s
        return np.nan_to_num(
            np.where(u > 1e-3 * np.abs(s) * (self.u.constants == 0), s / u, nearest)
        )

    def misses(self, slopes: FloatArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """By how much x violates those tangents, and the sizes of their terms."""
        first, second = self.rounded(np.arange(self.count), slopes)
        w = x[self.lp.columns - self.count : self.lp.columns]
        parts = (first + second) * self.s.at(x), -first * second * self.u.at(x), -w
        return np.sum(parts, axis=0), np.abs(parts).sum(axis=0)

    def tangents(self, atoms: IndexArray, slopes: FloatArray) -> LinearSums:
        """Sums that are never above zero: 2 r s − r² u − w, or a secant between whole values."""
        (first, second), count, n = self.rounded(atoms, slopes), len(atoms), self.lp.columns
        parts = self.s.take(atoms).times(first + second), self.u.take(atoms).times(-first * second)
        epigraphs = LinearSums.of_columns(n - self.count + atoms, n).times(np.full(count, -1.0))
        return LinearSums.stacked(*parts, epigraphs).summed(np.tile(np.arange(count), 3), count)

    def rounded(self, atoms: IndexArray, slopes: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The two values of s / u at which each row touches."""
        sizes = np.minimum(np.abs(slopes), STEEPEST) * (np.abs(slopes) >= FLATTEST)
        # With so few digits, their products are exact.
        slopes = np.copysign(sizes, slopes).astype(np.float32).astype(float)
        steps, shifts = self.steps[atoms], self.s.constants[atoms]
        below = shifts + steps * np.floor((slopes - shifts) / steps)
        return np.where(steps > 0, below, slopes), np.where(steps > 0, below + steps, slopes)


def atoms_of(lp: Problem, cones: Cones, sample: Sample) -> Atoms:
    cones = with_short_squares(cones, (all_switches := switches_of(lp)) >= 0)
    draft, owners, n = Draft(lp), cones.owners, lp.columns
    is_binary = lp.whole & (lp.lower == 0) & (lp.upper == 1)
    first, second, members = _oriented(cones, is_binary)
    u_units = powers_of_two(_magnitudes(first, sample, np.arange(len(cones))))
    is_flat = first.matrix.row_lengths == 0
    u_units[is_flat] = first.constants[is_flat]
    u_units[first.has_any(is_binary) & (first.matrix.row_lengths == 1)] = 1.0
    steps = members.matrix.keep_entries(lp.whole[members.matrix.index]).smallest_in_rows()
    is_ball = is_flat & (second.matrix.row_lengths == 0)
    radii = np.where(is_ball, np.sqrt(first.constants * second.constants), np.inf)
    s_units = np.minimum(_magnitudes(members, sample, owners), radii[owners])
    s_units = np.maximum(s_units, np.where(steps < np.inf, steps / 8, 0))
    columns, entries = _single_entries(members)
    switches = np.where(is_flat[owners] & (columns >= 0), all_switches[columns], -1)
    is_own = (columns >= 0) & is_flat[owners] & ((members.constants == 0) | (switches >= 0))
    is_own &= np.abs(members.constants) <= FAR * s_units
    # The square of one column has one epigraph for all cones. What a shift adds is linear.
    keys = np.where(is_own, columns, n + np.arange(len(members)))
    is_number = (members.matrix.row_lengths == 0) & is_flat[owners]
    _, firsts, number = np.unique(keys[~is_number], return_index=True, return_inverse=True)
    firsts = np.flatnonzero(~is_number)[firsts]
    units = powers_of_two(np.where(is_own, s_units / np.abs(entries), s_units)[firsts])
    plain = LinearSums.of_columns(np.maximum(columns, 0), n)
    s = LinearSums.stacked(members, plain).take(firsts + len(members) * is_own[firsts])
    s, counts = _counted(s.times(1 / units), draft)
    s, lifted_s = _lifted(s, draft, -np.inf)
    factors, lifted_u = _lifted(first.times(1 / u_units), draft, 0.0)
    on = LinearSums.of_columns(np.maximum(switches, 0), n)
    places = np.where(switches >= 0, len(cones) + np.arange(len(members)), owners)
    u = LinearSums.stacked(factors, on).take(places[firsts])
    w = draft.add_columns(np.zeros(len(firsts)), np.full(len(firsts), np.inf))
    weights = (np.where(is_own, entries, 1.0)[~is_number] * units[number]) ** 2
    shifts = members.constants * (is_own | is_number)
    linear = replace(members.times(2 * shifts), constants=shifts**2)
    squares = LinearSums.stacked(w.take(number).times(weights), linear)
    totals = squares.summed(np.append(owners[~is_number], owners), len(cones))
    rooms = second.times(u_units).plus(totals.times(np.full(len(cones), -1.0)))
    rooms = rooms.times(1 / powers_of_two(totals.matrix.largest_in_rows()))
    draft.add_rows(rooms, 0.0, np.inf, np.full(len(cones), -1))
    rising = factors.take(np.flatnonzero(~is_flat))
    rising = rising.take(np.flatnonzero(rising.least(draft.lp.lower, draft.lp.upper) < 0))
    draft.add_rows(rising, 0.0, np.inf, np.full(len(rising), -1))
    columns, entries = _single_entries(s)
    is_stepped = (columns >= 0) & draft.lp.whole[columns] & (u.matrix.row_lengths == 0)
    lifted = LinearSums.stacked(counts, lifted_s, lifted_u).take_columns(np.arange(n))
    return Atoms(draft.lp, s, u, lifted, np.abs(entries) * is_stepped)


def _oriented(cones: Cones, is_binary: BoolArray) -> tuple[LinearSums, LinearSums, LinearSums]:
    """The factor that is a number, or else has a binary, comes first."""
    first, second, count = *cones.factors, len(cones)
    is_number = [(each.matrix.row_lengths == 0) & (each.constants > 0) for each in cones.factors]
    is_swapped = ~is_number[0] & (is_number[1] | second.has_any(is_binary))
    both, own = LinearSums.stacked(first, second), np.arange(count)
    return both.take(own + count * is_swapped), both.take(own + count * ~is_swapped), cones.members


def _magnitudes(sums: LinearSums, sample: Sample, owners: IndexArray) -> FloatArray:
    """Of sums that are likely to be as large as the others of their owner."""
    values, terms = np.abs(sums.at(sample.x)), sums.term_sizes(sample.sizes)
    own, whole = (
        np.sqrt(np.bincount(owners, each**2) / np.bincount(owners)) for each in (values, terms)
    )
    found = np.maximum(np.maximum(np.minimum(own[owners], terms), values), sample.doubt * terms)
    is_told = own > (RELAXED_NOISE if sample.doubt else NOISE) * whole
    found, largest = np.where(is_told[owners], found, terms), np.zeros(len(own))
    np.maximum.at(largest, owners, found)
    return np.maximum(found, LEAST_SHARE * largest[owners])


def _single_entries(sums: LinearSums) -> tuple[IndexArray, FloatArray]:
    """The column and the entry of each sum that has just one, and else −1 and 1."""
    matrix = sums.matrix
    places = np.where(matrix.row_lengths == 1, matrix.start[:-1], matrix.nonzeros)
    return np.append(matrix.index, -1)[places], np.append(matrix.value, 1.0)[places]


def _counted(sums: LinearSums, draft: Draft) -> tuple[LinearSums, LinearSums]:
    """With an integer near zero for each long sum that moves in steps. Also return their values."""
    matrix, steps = sums.matrix, sums.matrix.smallest_in_rows()
    multiples = matrix.value / steps[matrix.entry_rows]
    is_off = np.abs(multiples - np.rint(multiples)) > 2 * ROUNDING * np.abs(multiples)
    is_off |= ~draft.lp.whole[matrix.index] | (np.abs(multiples) > FAR)
    is_stepped = (matrix.keep_entries(is_off).row_lengths == 0) & (steps > FINEST_STEP)
    chosen = np.flatnonzero(is_stepped & _is_long(sums))
    shifts, free = np.rint(sums.constants / steps)[chosen], np.full(len(chosen), np.inf)
    counts = LinearSums(replace(matrix, value=np.rint(multiples)).take_rows(chosen), shifts)
    columns = draft.add_columns(-free, free, is_whole=True)
    draft.add_rows(counts.plus(columns.times(-np.ones(len(chosen)))), 0.0, 0.0, 0 * chosen - 1)
    rests = sums.constants[chosen] - shifts * steps[chosen]
    return _replaced(sums, chosen, replace(columns.times(steps[chosen]), constants=rests)), counts


def _lifted(sums: LinearSums, draft: Draft, least: float) -> tuple[LinearSums, LinearSums]:
    """With a column in the place of each long sum. Also return those sums."""
    long = np.flatnonzero(_is_long(sums))
    columns = draft.add_columns(np.full(len(long), least), np.full(len(long), np.inf))
    own = sums.take(long)
    draft.add_rows(own.plus(columns.times(np.full(len(long), -1.0))), 0.0, 0.0, 0 * long - 1)
    return _replaced(sums, long, columns), own


def _is_long(sums: LinearSums) -> BoolArray:
    lengths = sums.matrix.row_lengths
    return (lengths > 1) | ((lengths == 1) & (np.abs(sums.constants) > FAR))


def _replaced(sums: LinearSums, chosen: IndexArray, new: LinearSums) -> LinearSums:
    places = np.arange(len(sums))
    places[chosen] = len(sums) + np.arange(len(chosen))
    return LinearSums.stacked(sums, new).take(places)
