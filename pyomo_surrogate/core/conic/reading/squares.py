"""Sort products into squares, linear terms and the rest, and turn roots into squares."""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray
from pyomo_surrogate.core.conic.reading.draft import Draft
from pyomo_surrogate.core.curves import Curves, Terms
from pyomo_surrogate.core.errors import NotConvex
from pyomo_surrogate.core.linear_sums import LinearSums
from pyomo_surrogate.core.penalties import OBJECTIVE
from pyomo_surrogate.core.products import difference, ratios_of


def without_fixed(terms: Terms, draft: Draft) -> Terms:
    """With the fixed columns as numbers."""
    is_fixed, x = draft.lp.lower == draft.lp.upper, draft.lp.lower
    left, right = terms.left.with_fixed(is_fixed, x), terms.right.with_fixed(is_fixed, x)
    return replace(terms, left=left, right=right)


def terms_of_roots(curves: Curves, draft: Draft) -> Terms:
    """A root becomes a column t ≥ 0, and a row says that t² is above or below its radicand."""
    radicands, count = without_fixed(curves.radicands, draft), len(curves.root_owners)
    entries = radicands.left.matrix.row_lengths + radicands.right.matrix.row_lengths
    numbers = np.bincount(radicands.owners, radicands.at(np.zeros(draft.lp.columns)), count)
    is_number = (np.bincount(radicands.owners, entries, count) == 0) & (numbers >= 0)
    # Roots alone cannot be negative, so 0 ≤ roots ≤ limit has only one side.
    others = np.append(curves.products.owners, curves.root_owners[curves.root_weights < 0])
    rows = np.setdiff1d(curves.root_owners, np.append(others, OBJECTIVE))
    rows = rows[(draft.signs[rows] == 0) & (draft.lp.matrix.row_lengths[rows] == 0)]
    draft.drop_limits(rows[draft.lp.row_lower[rows] <= 0], rows[:0])
    signs = draft.signs[curves.root_owners] * np.sign(curves.root_weights)
    if (is_pinned := (signs == 0) & ~is_number).any():
        own = radicands.where(radicands.owners == (root := is_pinned.argmax()))
        raise NotConvex(np.unique(own.columns).tolist(), int(curves.root_owners[root]))
    values = np.sqrt(np.where(is_number, numbers, 0.0))
    roots = draft.add_columns(values, np.where(is_number, values, np.inf))
    draft.add_to(curves.root_owners, roots.times(curves.root_weights))
    kept = np.flatnonzero(~is_number)
    roots, radicands, signs = roots.take(kept), radicands.take_owners(kept), signs[kept]
    rows = draft.add_rows(roots.times(0 * signs), -np.inf, 0.0, curves.root_owners[kept])
    inner = replace(radicands, weights=signs[radicands.owners] * radicands.weights)
    return Terms.joined(
        replace(inner, owners=rows[inner.owners]), Terms(rows, -signs, roots, roots)
    )


def completed(terms: Terms, is_square: BoolArray, draft: Draft) -> Terms:
    """A row that is a ball multiplied out, as x² − 2000 x + y² ≤ r is, gets its centre back."""
    lp, owners, sums = draft.lp, terms.owners % (draft.lp.rows + 1), terms.right
    is_plain = is_square & (sums.matrix.row_lengths == 1) & (sums.constants == 0)
    is_plain &= draft.signs[owners] * terms.weights > 0
    is_ball = np.append(lp.matrix.row_lengths > 0, False)
    is_ball[owners[~is_plain]] = False
    if not len(own := np.flatnonzero(is_ball[owners])):
        return terms
    firsts = sums.matrix.start[own]
    keys = owners[own] * np.int64(lp.columns) + sums.matrix.index[firsts]
    entry_keys = lp.matrix.entry_rows * np.int64(lp.columns) + lp.matrix.index
    is_ball[lp.matrix.entry_rows[~np.isin(entry_keys, keys)]] = False
    is_ball[np.setdiff1d(np.arange(lp.rows), owners)] = False
    entries = np.flatnonzero(is_ball[lp.matrix.entry_rows])
    if not len(entries):
        return terms
    order = np.argsort(keys)
    places = order[np.searchsorted(keys[order], entry_keys[entries])]
    weights, constants = terms.weights[own[places]], sums.constants.copy()
    shifts = lp.matrix.value[entries] / (2 * weights * sums.matrix.value[firsts[places]])
    # A ball's limit holds the square of its centre. An M's would only round the limit away.
    rows = lp.matrix.entry_rows[entries]
    centres = np.bincount(rows, np.abs(weights) * shifts**2, lp.rows)
    limits = np.minimum(np.abs(lp.row_lower), np.abs(lp.row_upper))
    is_ball[:-1] &= ~lp.has_tail | (centres <= 2 * limits)
    if not is_ball[rows].any():
        return terms
    places, weights, shifts = (each[is_ball[rows]] for each in (places, weights, shifts))
    constants[own[places]] = shifts
    tails = lp.tails and lp.tails.take_rows_or_none(
        np.where(is_ball[:-1], lp.rows, np.arange(lp.rows))
    )
    draft.lp = replace(
        lp, matrix=lp.matrix.keep_entries(~is_ball[lp.matrix.entry_rows]), tails=tails
    )
    draft.add_to(owners[own[places]], LinearSums.of_numbers(-weights * shifts**2, lp.columns))
    left = replace(terms.left, constants=terms.left.constants + constants - sums.constants)
    return replace(terms, left=left, right=replace(sums, constants=constants))


def sorted_out(terms: Terms, draft: Draft) -> tuple[Terms, BoolArray]:
    """What is linear goes into the draft. Return the other terms, and which are squares."""
    for _ in range(2):
        if (is_linear := terms.left.matrix.row_lengths == 0).any():
            linear, terms = terms.where(is_linear), terms.where(~is_linear)
            draft.add_to(linear.owners, linear.right.times(linear.weights * linear.left.constants))
        terms = replace(terms, left=terms.right, right=terms.left)
    ratios = ratios_of(terms.left.matrix, terms.right.matrix, 1)
    is_square, left, right = ratios != 0, terms.left, terms.right
    # A sum times a multiple of itself is a square, and a multiple of the sum besides.
    beside = difference(left.constants, ratios * right.constants) * terms.weights * is_square
    if beside.any():
        draft.add_to(terms.owners, right.times(beside))
    if (ratios[is_square] == 1).all() and not beside.any():
        return terms, is_square
    squares = terms.where(is_square)
    squares = replace(squares, weights=squares.weights * ratios[is_square], left=squares.right)
    return Terms.joined(squares, terms.where(~is_square)), np.arange(len(terms)) < len(squares)
