"""A problem with curves as linear rows and second-order cones. What has no such form is refused."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.conic.cones import Cones
from pyomo_surrogate.core.conic.reading.draft import Draft
from pyomo_surrogate.core.conic.reading.rewriting import Rewritten, rewritten
from pyomo_surrogate.core.conic.reading.shapes import Shapes, places_of
from pyomo_surrogate.core.conic.reading.squares import (
    completed,
    sorted_out,
    terms_of_roots,
    without_fixed,
)
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.curves import Terms
from pyomo_surrogate.core.errors import NotConvex, UnknownSign
from pyomo_surrogate.core.linear_sums import LinearSums
from pyomo_surrogate.core.penalties import OBJECTIVE
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.products import with_products
from pyomo_surrogate.core.tolerances import ROUNDING


@dataclass(frozen=True, eq=False)
class ConicForm:
    """`lp` has the given rows and columns, and then more.

    Convex squares beside linear terms become a column in their row, which a cone keeps above them.
    Any other row of squares loses its limits to a cone.
    """

    lp: Problem
    cones: Cones
    # For each cone: its row or OBJECTIVE, 1 or −1 for an upper or a lower limit, and whether that
    # has gone to the cone.
    owners: IndexArray
    signs: FloatArray
    has_limit: BoolArray
    # The rows that hold their squares at zero, and so have become equations.
    pinned: IndexArray
    # The cones may exceed the given terms of an owner by these, where a covariance was rounded.
    dents: Terms
    # For each row and then the objective, the given one that it serves.
    origins: IndexArray


def conic_form(lp: Problem, context: Context, *, keeps_cost: bool = True) -> ConicForm:
    """Without integers, `keeps_cost` leaves the objective's products a quadratic cost."""
    reader = _Reader(lp, context)
    try:
        return reader.read(keeps_cost and not lp.is_discrete)
    except NotConvex as error:
        columns, owner = error.args
        own = [j for j in columns if j < lp.columns]
        raise type(error)(own, int(reader.draft.origins[owner])) from None


def _with_numbers_in_limits(lp: Problem, is_curved: BoolArray) -> Problem:
    """Without its curves. Beside squares, a fixed column's term must count as a constant."""
    matrix, lp = lp.matrix, replace(lp, curves=None)
    is_moved = (lp.lower == lp.upper)[matrix.index] & (is_curved & ~lp.has_tail)[matrix.entry_rows]
    if not is_moved.any():
        return lp
    draft, moved = (
        Draft(replace(lp, matrix=matrix.keep_entries(~is_moved))),
        matrix.keep_entries(is_moved),
    )
    numbers = LinearSums.of_numbers(moved.value * lp.lower[moved.index], lp.columns)
    draft.add_to(moved.entry_rows, numbers)
    return draft.lp


class _Reader:
    def __init__(self, lp: Problem, context: Context) -> None:
        assert lp.curves
        self._given, self._curves, self._context = lp, lp.curves, context
        self.draft = Draft(_with_numbers_in_limits(lp, lp.curves.is_curved[:-1]))
        self._dents = Terms.none(lp.columns)

    def read(self, keeps_cost: bool) -> ConicForm:
        draft, curves = self.draft, self._curves
        is_free = np.append(np.isinf(draft.lp.row_lower) & np.isinf(draft.lp.row_upper), False)
        if is_free[curves.owners].any():
            curves = curves.where(~is_free)
        terms = without_fixed(curves.products, draft)
        if len(curves.root_owners):
            terms = Terms.joined(terms, terms_of_roots(curves, draft))
        cost = terms.where(is_cost := (terms.owners == OBJECTIVE) & keeps_cost)
        shapes = self._shapes(terms.where(~is_cost))
        if draft.lp.integer is not None:
            shapes = self._without_binaries(shapes, self._has_only_binary_products(shapes))
            shapes = self._with_squared_binaries(shapes)
            shapes = self._without_binaries(
                *self._in_known_shapes(shapes, self._has_binary_head(shapes))
            )
        shapes = self._in_known_shapes(shapes, np.zeros(len(shapes.signs), bool))[0]
        if (terms := completed(shapes.terms, shapes.is_square, draft)) is not shapes.terms:
            shapes = Shapes(terms, shapes.is_square, draft)
        form = self._form(shapes)
        if not len(cost):
            return form
        linear, offset, quadratic = with_products(form.lp.cost, form.lp.offset, cost)
        return replace(form, lp=replace(form.lp, cost=linear, offset=offset, quadratic=quadratic))

    def _shapes(self, terms: Terms) -> Shapes:
        draft = self.draft
        terms, is_square = sorted_out(terms, draft)
        shapes, lp = Shapes(terms, is_square, draft), draft.lp
        if (shapes.signs[terms.owners] != 0).all():
            return shapes
        # Squares alone cannot be negative, so 0 ≤ squares ≤ limit has only one side.
        is_range = ((shapes.signs == 0) & ~np.isnan(shapes.rooms))[:-1]
        below, above = (
            np.flatnonzero(is_range & (shapes.count(is_other)[:-1] == 0) & (sign * limits <= 0))
            for sign, limits in ((1, lp.row_lower), (-1, lp.row_upper))
            for is_other in [~is_square | (sign * terms.weights < 0)]
        )
        draft.drop_limits(below, np.setdiff1d(above, below))
        return Shapes(terms, is_square, draft)

    def _linear_rows(self, terms: Terms) -> Problem:
        """The draft, in which the rows that have terms say nothing."""
        lp = self.draft.lp
        is_curved = np.isin(np.arange(lp.rows), terms.owners)
        lower, upper = np.where(is_curved, [[-np.inf], [np.inf]], (lp.row_lower, lp.row_upper))
        return replace(lp, row_lower=lower, row_upper=upper)

    def _has_only_binary_products(self, shapes: Shapes) -> BoolArray:
        is_other, terms = ~self.draft.binaries, shapes.terms
        return shapes.count(terms.left.has_any(is_other) & terms.right.has_any(is_other)) == 0

    def _has_binary_head(self, shapes: Shapes) -> BoolArray:
        is_binary, terms = self.draft.binaries, shapes.terms
        has_binary = terms.left.has_any(is_binary) | terms.right.has_any(is_binary)
        return shapes.count(has_binary & shapes.is_head) > 0

    def _with_squared_binaries(self, shapes: Shapes) -> Shapes:
        """A binary is its own square, which makes cones of x y ≥ 5 z and of t ≥ √(2 y + 3 z)."""
        draft, signs = self.draft, shapes.signs[:-1]
        lp, rows = draft.lp, draft.lp.matrix.entry_rows
        is_chosen = ((shapes.count(shapes.is_head) == 1) & ~self._has_binary_head(shapes))[:-1]
        is_chosen &= (lp.matrix.term_sizes((~draft.binaries).astype(float)) == 0) & (signs != 0)
        is_flipped = signs[rows] * lp.matrix.value < 0
        flipped = np.bincount(rows, np.abs(lp.matrix.value) * is_flipped, lp.rows)
        limits = np.minimum(lp.row_upper, -lp.row_lower)
        is_chosen &= limits + flipped <= 2 * ROUNDING * flipped
        if not (is_taken := is_chosen[rows]).any():
            return shapes
        owners, entries, flips = rows[is_taken], lp.matrix.value[is_taken], is_flipped[is_taken]
        # a z is a − a (1 − z)² where it curves the wrong way.
        sums = LinearSums.of_columns(lp.matrix.index[is_taken], lp.columns)
        sums = replace(sums, constants=-1.0 * flips)
        draft.lp = replace(lp, matrix=lp.matrix.keep_entries(~is_taken))
        draft.add_to(owners, LinearSums.of_numbers(entries * flips, lp.columns))
        squares = Terms(owners, signs[owners] * np.abs(entries), sums, sums)
        return self._shapes(Terms.joined(shapes.terms, squares))

    def _without_binaries(self, shapes: Shapes, is_chosen: BoolArray) -> Shapes:
        """For those owners. The square of a sum stays, if it curves the right way."""
        # Not at the top: a continuous problem pays for no import of the tree.
        from pyomo_surrogate.core.conic.reading.binaries import linearised

        terms, is_binary = shapes.terms, self.draft.binaries
        has_binary = terms.left.has_any(is_binary) | terms.right.has_any(is_binary)
        is_taken = is_chosen[terms.owners] & has_binary
        is_taken &= shapes.is_head | (terms.left.matrix.row_lengths == 1)
        if not is_taken.any():
            return shapes
        linear, budget = self._linear_rows(terms), self._context.budget
        rest = linearised(terms.where(is_taken), self.draft, linear, budget)
        return self._shapes(Terms.joined(terms.where(~is_taken), rest))

    def _in_known_shapes(self, shapes: Shapes, may_fail: BoolArray) -> tuple[Shapes, BoolArray]:
        """Also return the owners that have none. Those that may fail need not be tried as cones."""
        terms, failed = shapes.terms, np.zeros(len(shapes.signs), bool)
        is_known = shapes.is_convex.copy()
        is_known[shapes.heads.owners[shapes.halves != 0]] = True
        owners = np.unique(terms.owners[~is_known[terms.owners]])
        order = np.argsort(terms.owners, kind="stable")
        ends = [np.searchsorted(terms.owners[order], owners, side) for side in ("left", "right")]
        found: dict[int, Rewritten] = {}
        for owner, first, end in zip(owners.tolist(), *ends, strict=True):
            self._context.budget.check_time()
            with suppress(*[NotConvex] * int(may_fail[owner])):
                found[owner] = self._rewritten(shapes, owner, order[first:end], may_fail[owner])
            # A product with a binary can be written exactly, so it must not pass for rounding.
            if may_fail[owner] and owner in found and len(found[owner].dent):
                del found[owner]
            failed[owner] = owner not in found
        if not found:
            return shapes, failed
        own, linear, dents = zip(*found.values(), strict=True)
        self.draft.add_to(
            rows := np.array(list(found)), LinearSums.stacked(*linear).times(shapes.signs[rows])
        )
        self._dents, new = Terms.joined(self._dents, *dents), Terms.joined(*own)
        new = replace(new, weights=shapes.signs[new.owners] * new.weights)
        return self._shapes(Terms.joined(terms.where(~np.isin(terms.owners, rows)), new)), failed

    def _rewritten(
        self, shapes: Shapes, owner: int, places: IndexArray, is_convex: bool
    ) -> Rewritten:
        terms, sign, lp = shapes.terms.take(places), shapes.signs[owner], self.draft.lp
        if not sign:
            raise NotConvex(np.unique(terms.columns).tolist(), owner)
        rest = None
        if owner != OBJECTIVE and not is_convex:
            limit = (lp.row_upper if sign > 0 else lp.row_lower)[[owner]]
            rest = LinearSums(lp.matrix.take_rows(np.array([owner])), -limit).times(
                np.array([sign])
            )
        terms = replace(terms, weights=sign * terms.weights)
        return rewritten(terms, shapes.is_square[places], rest)

    def _form(self, shapes: Shapes) -> ConicForm:
        draft, terms, rooms = self.draft, shapes.terms, shapes.rooms
        heads, squares = shapes.heads, terms.where(~shapes.is_head)
        members = squares.right.times(np.sqrt(np.abs(squares.weights)))
        first, second = self._factors(shapes)
        owners = np.unique(squares.owners[shapes.is_convex[squares.owners]])
        beside, balls = owners[np.isnan(rooms[owners])], owners[rooms[owners] > 0]
        totals = draft.add_columns(np.full(len(beside), -np.inf), np.full(len(beside), np.inf))
        draft.add_to(beside, totals.times(shapes.signs[beside]))
        pinned = owners[rooms[owners] <= 0]
        is_pinned = np.isin(squares.owners, pinned)
        draft.add_rows(members.take(np.flatnonzero(is_pinned)), 0.0, 0.0, squares.owners[is_pinned])
        freed, n = np.append(heads.owners, balls), draft.lp.columns
        if len(freed):
            draft.drop_limits(freed, freed)
        apart = heads.owners[rooms[heads.owners] < 0]
        radii, ones, distances = (
            LinearSums.of_numbers(each, n)
            for each in (np.sqrt(rooms[balls]), np.ones(len(beside)), np.sqrt(-rooms[apart]))
        )
        owners = np.append(freed, beside)
        is_rotated = (
            ~shapes.is_square[shapes.is_head],
            np.zeros(len(balls), bool),
            np.ones(len(beside), bool),
        )
        cones = Cones(
            LinearSums.stacked(first, radii, ones),
            LinearSums.stacked(second, radii, totals),
            np.concatenate(is_rotated),
            LinearSums.stacked(members.take(np.flatnonzero(~is_pinned)), distances),
            places_of(np.append(squares.owners[~is_pinned], apart), owners),
        )
        sides = owners, shapes.signs[owners], np.arange(len(owners)) < len(freed)
        return ConicForm(draft.lp, cones, *sides, pinned, self._dents, draft.origins)

    def _factors(self, shapes: Shapes) -> tuple[LinearSums, LinearSums]:
        """Of the cones' heads, with the signs that make them positive."""
        if not (halves := shapes.halves).all():
            halves = shapes.halves_within(self._linear_rows(shapes.terms), self._context)
        if not halves.all():
            head = shapes.heads.take(np.flatnonzero(halves == 0)[:1])
            raise UnknownSign(np.unique(head.columns).tolist(), int(head.owners[0]))
        first, second = shapes.factors
        return first.times(halves), second.times(halves)
