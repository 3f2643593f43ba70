"""Rows in which a big M cancels the limit, written so that it multiplies zero where they bind.

In x ≥ 5 − M (2 − y − z) the 5 drowns in the limit. With a new integer v = 2 − y − z the row reads
x + M v ≥ 5, and every later sum keeps the digits of x.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.tails import Tails
from pyomo_surrogate.core.tolerances import ROW_AMOUNT
from pyomo_surrogate.core.transforms.fixed_terms import fixed_at_whole, is_rounded, without_residues
from pyomo_surrogate.core.transforms.new_columns import (
    NewColumns,
    distinct,
    range_of,
    with_new_columns,
)

# What is left of a limit that has cancelled is below this share of the row's largest entry. So are
# the ordinary entries in a row of integers alone.
SLIGHT_SHARE = 1e-3
# A row may have Ms of so many sizes, each slight beside the one before.
MOST_SIZES = 3


class _Groups(NamedTuple):
    """Entries of one size in one row. Group g adds up to entries[g] × the sum of new integer g."""

    # Which entries of the matrix are in a group.
    is_member: BoolArray
    rows: IndexArray
    entries: FloatArray
    new: NewColumns


def without_cancellation(lp: Problem) -> tuple[Problem, tuple[NewColumns, ...]]:
    """Each step adds its new integers after the columns, and their equations after the rows."""
    steps, lp = [], _with_split_ranges(lp)
    ceilings = np.full(lp.rows, np.inf)
    for _ in range(MOST_SIZES):
        ceilings = np.append(ceilings, np.zeros(lp.rows - len(ceilings)))
        lp, new, largest = _without_largest(lp, ceilings)
        steps.append(new)
        if not (ceilings := SLIGHT_SHARE * largest).any():
            break
    return lp, tuple(steps)


def _with_split_ranges(lp: Problem) -> Problem:
    """A range with a big M becomes two rows, since M cancels each limit at another point."""
    is_range = np.isfinite(lp.row_upper - lp.row_lower) & (lp.row_lower < lp.row_upper)
    if lp.tails is None or not len(rows := np.flatnonzero(is_range & lp.has_tail)):
        return lp
    split = lp.with_more_rows(lp.matrix.take_rows(rows), lp.row_lower[rows], np.inf)
    split.row_lower[rows] = -np.inf
    return replace(split, tails=lp.tails.take_rows(np.append(np.arange(lp.rows), rows)))


def _without_largest(lp: Problem, ceilings: FloatArray) -> tuple[Problem, NewColumns, FloatArray]:
    """For each row's largest entries of integers up to its ceiling. Also return their size."""
    matrix, rows, sizes = lp.matrix, lp.matrix.entry_rows, np.abs(lp.matrix.value)
    is_below = sizes <= ceilings[rows]
    is_whole = (lp.whole | fixed_at_whole(lp))[matrix.index] & is_below
    largest = matrix.keep_entries(is_whole).largest_in_rows()
    is_large = is_whole & (sizes > SLIGHT_SHARE * largest[rows])
    has_one_limit = (np.isinf(lp.row_lower) != np.isinf(lp.row_upper)) | (
        lp.row_lower == lp.row_upper
    )
    is_continuous = ~lp.whole[matrix.index] & (lp.lower < lp.upper)[matrix.index]
    has_rest = matrix.keep_entries((is_below & ~is_large) | is_continuous).row_lengths > 0
    is_suspect = has_one_limit & (has_rest | (_has_lost_digits(lp) & (ceilings == np.inf)))

    # In 3 y + 5 z + M (y + z) the entries are one M, but for what was added to it.
    slack = SLIGHT_SHARE * largest * lp.has_tail
    is_equal = is_whole & (sizes >= (largest - slack)[rows]) & is_suspect[rows]
    is_equal &= _cancels(lp, _one_group_each(lp, is_equal, largest), largest)[rows]
    is_suspect[rows[is_equal]] = False
    is_large &= is_suspect[rows]
    is_large &= _cancels(lp, _single_entries(lp, is_large), largest)[rows]
    groups = _one_group_each(lp, is_equal, largest), _single_entries(lp, is_large)
    return *_rewritten(lp, *groups), largest


def _has_lost_digits(lp: Problem) -> BoolArray:
    """The rows in which an M has swallowed a part of a limit or of an entry."""
    if lp.tails is None:
        return np.zeros(lp.rows, bool)
    return np.nan_to_num(lp.tails.limits).any(axis=1) | (lp.tails.entries.row_lengths > 0)


def _senses(lp: Problem) -> FloatArray:
    """1 for a row with an upper limit, and −1 for the others."""
    return np.where(lp.row_upper < np.inf, 1.0, -1.0)


def _limits(lp: Problem) -> FloatArray:
    return np.where(lp.row_upper < np.inf, lp.row_upper, lp.row_lower)


def _one_group_each(lp: Problem, is_member: BoolArray, largest: FloatArray) -> _Groups:
    """For one M times a sum of integers, whose constant is the nearest multiple in the limit."""
    members = lp.matrix.keep_entries(is_member)
    rows = np.flatnonzero(members.row_lengths)
    members, entries = members.take_rows(rows), (_senses(lp) * largest)[rows]
    signs = replace(members, value=np.sign(members.value * entries[members.entry_rows]))
    return _Groups(
        is_member, rows, entries, NewColumns(signs, np.round(_limits(lp)[rows] / entries))
    )


def _single_entries(lp: Problem, is_member: BoolArray) -> _Groups:
    """For several Ms, each with its integer at the end where the row is tightest."""
    matrix, count = lp.matrix, np.count_nonzero(is_member)
    rows, columns = matrix.entry_rows[is_member], matrix.index[is_member]
    entries = _senses(lp)[rows] * np.abs(matrix.value[is_member])
    signs = np.sign(matrix.value[is_member] * entries)
    ends = np.where(signs > 0, lp.upper[columns], -lp.lower[columns])
    new = NewColumns(
        SparseMatrix.from_rows(np.arange(count + 1), columns, signs, lp.columns),
        np.where(np.isfinite(ends), ends, 0.0),
    )
    return _Groups(is_member, rows, entries, new)


def _remainders(lp: Problem, groups: _Groups) -> tuple[FloatArray, FloatArray]:
    """What is left of each limit where the new integers are zero, and its new tail."""
    count = len(groups.rows)
    terms = SparseMatrix.from_entries(
        groups.rows, np.arange(count), groups.entries, (lp.rows, count)
    )
    tails = np.zeros(lp.rows)
    if lp.tails is not None:
        below, above = np.nan_to_num(lp.tails.limits.T)
        tails = np.where(lp.row_upper < np.inf, above, below)
        tails -= np.bincount(groups.rows, _tails_of(lp, groups)[1] * groups.new.constants, lp.rows)
    rests = terms.residual(_limits(lp), groups.new.constants)
    remainders = rests + tails
    return remainders, (rests - remainders) + tails


def _cancels(lp: Problem, groups: _Groups, largest: FloatArray) -> BoolArray:
    """The rows in which the groups can cancel the limit, or each other."""
    signs = groups.new.signs
    lower, upper = range_of(lp, groups.new)
    is_mixed = np.abs(signs @ np.ones(lp.columns)) < signs.row_lengths
    is_needed = ((groups.new.constants != 0) | is_mixed) & (lower <= 0) & (upper >= 0)
    is_slight = np.abs(_remainders(lp, groups)[0]) <= MOST_SIZES * SLIGHT_SHARE * largest
    return is_slight & (np.bincount(groups.rows, is_needed, lp.rows) > 0)


def _tails_of(lp: Problem, groups: _Groups) -> tuple[FloatArray, FloatArray]:
    """The tail of each member's entry, and that of each group's M, which is its first member's."""
    signs = groups.new.signs
    rows = groups.rows[signs.entry_rows]
    tails = lp.tails.entries.at(rows, signs.index) if lp.tails else np.zeros(len(rows))
    return tails, (tails * signs.value)[signs.start[:-1]]


def _beside_groups(lp: Problem, groups: _Groups) -> SparseMatrix:
    """What the members' exact entries have beyond their groups' Ms."""
    signs, members = groups.new.signs, lp.matrix.keep_entries(groups.is_member)
    (tails, common), group = _tails_of(lp, groups), signs.entry_rows
    rounded, lost = (
        SparseMatrix.from_entries(groups.rows[group], signs.index, values, members.shape)
        for values in (-groups.entries[group] * signs.value, tails - common[group] * signs.value)
    )
    return members.plus(rounded).plus(lost)


def _tails_left(lp: Problem, tails: Tails, groups: _Groups) -> Tails:
    """Without those of the members, whose rounding counts where their new integers are zero."""
    new, shape, group = groups.new, lp.matrix.shape, groups.new.signs.entry_rows
    numbers = SparseMatrix.from_entries(groups.rows[group], new.signs.index, group + 1, shape)
    entries, slopes = tails.entries.padded(*shape), tails.rounding_slopes.padded(*shape)
    group = numbers.at(slopes.entry_rows, slopes.index).astype(int) - 1
    most = np.maximum(np.abs(new.constants), new.signs.row_lengths > 1)[group]
    sizes = np.where(slopes.value < 0, lp.upper[slopes.index], most) * (group >= 0)
    rounding = tails.rounding + np.bincount(slopes.entry_rows, slopes.value * sizes, lp.rows)
    entries = entries.keep_entries(numbers.at(entries.entry_rows, entries.index) == 0)
    return Tails(tails.limits, entries, rounding, slopes.keep_entries(group < 0))


def _rewritten(lp: Problem, first: _Groups, second: _Groups) -> tuple[Problem, NewColumns]:
    groups = _Groups(
        first.is_member | second.is_member,
        np.append(first.rows, second.rows),
        np.append(first.entries, second.entries),
        NewColumns(
            SparseMatrix.vstack(first.new.signs, second.new.signs),
            np.append(first.new.constants, second.new.constants),
        ),
    )
    if not len(groups.rows):
        return lp, groups.new
    new, number = distinct(groups.new)
    is_changed = np.bincount(groups.rows, minlength=lp.rows) > 0
    remainders, tails = _remainders(lp, groups)
    terms = np.abs(groups.entries * groups.new.constants) * is_rounded(groups.entries)
    terms = np.bincount(groups.rows, terms, lp.rows).astype(float)
    left = lp.tails and _tails_left(lp, lp.tails, groups)
    rounding = left.rounding if left else np.zeros(lp.rows)
    remainders = without_residues(lp, remainders, terms, rounding)
    tails[remainders == 0] = 0.0
    shape = lp.rows, len(new.constants)
    matrix = lp.matrix.keep_entries(~groups.is_member)
    if left:
        rests = _beside_groups(lp, groups)
        matrix = matrix.plus(rests) if rests.nonzeros else matrix
        left = replace(left, limits=np.where(is_changed[:, None], tails[:, None], left.limits))
    # With no ordinary term left, the rounding of 0.1 + 0.2 − 0.3 would decide the row.
    is_noise = np.abs(remainders) <= ROW_AMOUNT * np.minimum(lp.matrix.largest_in_rows(), 1.0)
    remainders[is_noise & (matrix.row_lengths == 0)] = 0.0
    changed = replace(
        lp,
        matrix=matrix,
        row_lower=np.where(is_changed & (lp.row_lower > -np.inf), remainders, lp.row_lower),
        row_upper=np.where(is_changed & (lp.row_upper < np.inf), remainders, lp.row_upper),
        tails=left,
    )
    entries = SparseMatrix.from_entries(groups.rows, number, -groups.entries, shape)
    return with_new_columns(changed, new, np.ones(shape[1], bool), entries), new
