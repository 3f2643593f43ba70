# cython: infer_types=True
"""The problem as the rules change it. Rows and columns keep their original numbers."""

import cython
from cython.cimports.libc.math import fabs, floor
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import Arena
from cython.cimports.pyomo_surrogate.core.native import Floats
from cython.cimports.pyomo_surrogate.core.presolve.interval import Interval
from cython.cimports.pyomo_surrogate.core.presolve.links import (
    END,
    UNMEASURED,
    LinkedMatrix,
    Marks,
    next_marked,
)
from cython.cimports.pyomo_surrogate.core.presolve.rounding import denoised, finite_size, roundings
from cython.cimports.pyomo_surrogate.core.presolve.tape import Record, Tape, reserve, save_term
from cython.cimports.pyomo_surrogate.core.presolve.workspace import MOST_RULES, Activity, Visit

from pyomo_surrogate.core import tolerances
from pyomo_surrogate.core.problem import Problem

EXACT = cython.declare(cython.double, tolerances.EXACT)
CARRIED_AMOUNT = cython.declare(cython.double, tolerances.CARRIED_AMOUNT)
CARRIED_SHARE = cython.declare(cython.double, tolerances.CARRIED_SHARE)

# About what each entry, and each row or column, needs: then one block holds all.
ENTRY_BYTES, LINE_BYTES = 36, 128
# Each array is padded by as much as a row needs.
ARRAYS = 32
# A visit to fewer rows or columns than this is too short to be worth releasing the GIL.
FEW_LINES = cython.declare(cython.int, 1000)


class Workspace(LinkedMatrix):
    """Columns have `bounds` and rows have `limits`.

    `limit_size` and `cost_size` add up the shifts so far, as the scale of the rounding in them.
    `activity` is valid for the rows that are not marked UNMEASURED. `spread` has a place for each
    row or column, and is zero between uses. The keys are those of the search for twins.
    An integer's bounds are whole, and every rule keeps them so. A quadratic column has a quadratic
    cost as well, so no rule may go by its `cost`, and it may leave only by being fixed.
    """

    def __init__(self, lp: Problem) -> None:
        matrix = lp.matrix
        arena = Arena(ENTRY_BYTES * matrix.nonzeros + LINE_BYTES * (sum(matrix.shape) + ARRAYS))
        LinkedMatrix.__init__(self, matrix, arena)
        rows, columns = self.rows, self.columns
        self.rows_left, self.columns_left, self.offset = rows, columns, lp.offset
        # One visit records each row or column at most once, and saves each entry at most twice.
        self.tape = Tape(max(rows, columns) + 2, 2 * cython.cast(cython.size_t, self.capacity))
        self.bounds = _intervals(arena, lp.lower, lp.upper)
        self.limits = _intervals(arena, lp.row_lower, lp.row_upper)
        self.cost, self.cost_size = arena.floats(columns), arena.floats(columns)
        cost: Floats = lp.cost
        for j in range(columns):
            self.cost[j] = cost[j]
        self.limit_size, self.spread = arena.floats(rows), arena.floats(max(rows, columns))
        self.activity = cython.cast(
            cython.pointer[Activity], arena.take(rows * cython.sizeof(Activity))
        )
        key_bytes = cython.sizeof(cython.uint)
        self.row_keys = cython.cast(cython.p_uint, arena.take(rows * key_bytes))
        self.column_keys = cython.cast(cython.p_uint, arena.take(columns * key_bytes))
        self.scratch, self.scratch_bytes = cython.NULL, 0
        self.row_gone = cython.cast(cython.p_uchar, arena.reserve(rows))
        self.column_gone = cython.cast(cython.p_uchar, arena.reserve(columns))
        self.is_integer = cython.cast(
            cython.p_uchar,
            arena.reserve(columns) if lp.integer is None else arena.borrow(lp.integer, 1),
        )
        self.is_discrete = lp.integer is not None
        self.is_quadratic = cython.cast(
            cython.p_uchar,
            arena.borrow(lp.quadratic.is_quadratic, 1) if lp.quadratic else arena.reserve(columns),
        )

    def mark_of(self, rule: cython.p_void) -> Marks:
        """The bit of the marks that belongs to a rule, from its first call on."""
        for k in range(MOST_RULES):
            if not self.rules[k] or self.rules[k] == rule:
                self.rules[k] = rule
                return UNMEASURED << k + 1
        raise RuntimeError("presolve has more rules than marks")

    def make_scratch(self, size: cython.size_t) -> cython.p_void:
        """Make `scratch` at least this many bytes. It is a rule's own until that rule ends."""
        if size >= self.scratch_bytes:
            self.scratch, self.scratch_bytes = self.arena.take(size), size + 1
        return self.scratch

    def visit_rows(self, rule: Visit) -> int:
        """Try a rule on each row that has changed since it last did."""
        return _visit(self, rule, self.row_marks, self.rows)

    def visit_columns(self, rule: Visit) -> int:
        return _visit(self, rule, self.column_marks, self.columns)

    def visit_columns_of_changed_rows(self, rule: Visit) -> int:
        """Like `visit_columns`, for a rule that also depends on the rest of a column's rows."""
        mark = self.mark_of(cython.cast(cython.p_void, rule))
        i = next_marked(self.row_marks, 0, self.rows, mark)
        while i < self.rows:
            self.row_marks[i] &= ~mark
            e = self.row_head[i]
            while e != END:
                self.column_marks[self.entries[e].column] |= mark
                e = self.entries[e].right
            i = next_marked(self.row_marks, i + 1, self.rows, mark)
        return self.visit_columns(rule)

    def is_whole_pivot(self, pivot: cython.int, target: float) -> bool:
        """Whether a row at `target` leaves this entry's column whole, where the others are."""
        centre = self.entries[pivot]
        e = self.row_head[centre.row]
        while e != END:
            ratio = self.entries[e].value / centre.value
            if not self.is_integer[self.entries[e].column] or ratio != floor(ratio):
                return False
            e = self.entries[e].right
        return target / centre.value == floor(target / centre.value)

    def remove_row(self, i: cython.int) -> None:
        self.clear_row(i)
        self.row_gone[i] = True
        self.rows_left -= 1

    def remove_column(self, j: cython.int) -> None:
        self.clear_column(j)
        self.column_gone[j] = True
        self.columns_left -= 1

    def shift_limits(self, i: cython.int, shift: float) -> None:
        """Subtract `shift` from both limits of a row."""
        if self.is_discrete:
            self.limits[i] = self.without_terms(i, Interval(shift, shift))
            return
        self.limit_size[i] += fabs(shift)
        self.limits[i].lower = denoised(self.limits[i].lower - shift, self.limit_size[i])
        self.limits[i].upper = denoised(self.limits[i].upper - shift, self.limit_size[i])

    def without_terms(self, i: cython.int, terms: Interval) -> Interval:
        """The limits of a row, less these terms, in a problem with integers.

        No verifier sees the points that such a reduction loses. So where the limits cancel, and
        leave more rounding than later steps allow for, they are widened by it.
        """
        limits, carried = self.limits[i], self.limit_size[i]
        left = Interval(limits.lower - terms.upper, limits.upper - terms.lower)
        low = _inexact_size(limits.lower, terms.upper, carried)
        high = _inexact_size(limits.upper, terms.lower, carried)
        if _is_swamped(left.lower, low) or _is_swamped(left.upper, high):
            self.limit_size[i] = 0.0
            return Interval(left.lower - roundings(low), left.upper + roundings(high))
        if low > carried or high > carried:
            # The lesser, because a huge bound on one side must not blur the other.
            self.limit_size[i] += finite_size(min(fabs(terms.lower), fabs(terms.upper)))
        return Interval(denoised(left.lower, low), denoised(left.upper, high))

    def shift_cost(self, j: cython.int, shift: float) -> None:
        """Subtract `shift` from the cost of a column."""
        self.cost_size[j] += fabs(shift)
        self.cost[j] = denoised(self.cost[j] - shift, self.cost_size[j])

    def save_row(self, record: cython.pointer[Record]) -> None:
        """Give the newest record the terms of its row, but for that of its column."""
        e = self.row_head[record.row]
        while e != END:
            entry = self.entries[e]
            if entry.column != record.column:
                save_term(self.tape, entry.column, entry.value)
                record.row_terms += 1
            e = entry.right

    def save_column(self, record: cython.pointer[Record]) -> None:
        """Give it the cost and terms of its column, but for its row's. Call `save_row` first."""
        e = self.column_head[record.column]
        while e != END:
            entry = self.entries[e]
            if entry.row != record.row:
                save_term(self.tape, entry.row, entry.value)
                record.column_terms += 1
            e = entry.down
        record.cost = self.cost[record.column]


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _inexact_size(limit: float, term: float, carried: float) -> float:
    """The scale of the rounding in limit − term, of which whole numbers add none."""
    is_whole: cython.bint = limit == floor(limit) and term == floor(term)
    if term == 0 or (is_whole and fabs(limit - term) <= EXACT):
        return carried
    return carried + finite_size(fabs(limit) + fabs(term))


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _is_swamped(limit: float, size: float) -> cython.bint:
    return roundings(size) > CARRIED_AMOUNT + CARRIED_SHARE * fabs(limit)


@cython.cfunc
@cython.exceptval(-1)
def _visit(
    work: Workspace, rule: Visit, marks: cython.pointer[Marks], count: cython.int
) -> cython.int:
    mark = work.mark_of(cython.cast(cython.p_void, rule))
    work.clock += 1
    if count < FEW_LINES:
        return _visit_marked(work, rule, marks, count, mark)
    with cython.nogil:
        _visit_marked(work, rule, marks, count, mark)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def _visit_marked(
    work: Workspace, rule: Visit, marks: cython.pointer[Marks], count: cython.int, mark: Marks
) -> cython.int:
    line = next_marked(marks, 0, count, mark)
    while line < count:
        marks[line] &= ~mark
        reserve(work.tape)
        rule(work, line)
        line = next_marked(marks, line + 1, count, mark)
    return 0


@cython.cfunc
def _intervals(arena: Arena, lower: Floats, upper: Floats) -> cython.pointer[Interval]:
    size = lower.shape[0] * cython.sizeof(Interval)
    intervals = cython.cast(cython.pointer[Interval], arena.take(size))
    for k in range(lower.shape[0]):
        intervals[k] = Interval(lower[k], upper[k])
    return intervals
