# cython: infer_types=True
"""Find the rows, or the columns, that are multiples of one another, by hashing."""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.libc.string import memset
from cython.cimports.pyomo_surrogate.core.presolve.links import END, count_marked, next_marked
from cython.cimports.pyomo_surrogate.core.presolve.rounding import noise
from cython.cimports.pyomo_surrogate.core.presolve.tape import reserve
from cython.cimports.pyomo_surrogate.core.presolve.twins import Merge, Slot, Step
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Workspace

from pyomo_surrogate.core import tolerances

LARGE_ENTRY = cython.declare(cython.double, tolerances.LARGE_ENTRY)


def visit_twins(work: Workspace, of_rows: cython.bint, merge: Merge) -> int:
    """Those that have changed go into a table, in which the others are then only looked up."""
    count, left = (work.rows, work.rows_left) if of_rows else (work.columns, work.columns_left)
    head = work.row_head if of_rows else work.column_head
    marks = work.row_marks if of_rows else work.column_marks
    keys = work.row_keys if of_rows else work.column_keys
    mark = work.mark_of(cython.cast(cython.p_void, merge))
    changed = count_marked(marks, count, mark)
    if changed == 0:
        return 0
    slots: cython.size_t = 16
    while slots < 2.0 * changed:
        slots *= 2
    size = slots * cython.sizeof(Slot)
    table = cython.cast(cython.pointer[Slot], memset(work.make_scratch(size), END, size))
    with cython.nogil:
        # Hashing comes first, so that the look-ups, which miss the cache, can overlap.
        line = next_marked(marks, 0, count, mark)
        while line < count:
            keys[line] = _key(work, of_rows, head[line])
            line = next_marked(marks, line + 1, count, mark)
        line = next_marked(marks, 0, count, mark)
        while line < count:
            marks[line] &= ~mark
            slot = _slot(table, slots, keys[line])
            if slot.line != END:
                _compare(work, of_rows, slot.line, line, merge)
            if head[line] != END:
                slot.key, slot.line = keys[line], line
            line = next_marked(marks, line + 1, count, mark)
        for line in range(count if changed < left else 0):
            if head[line] != END:
                slot = _slot(table, slots, keys[line])
                if slot.line != END and slot.line != line:
                    _compare(work, of_rows, slot.line, line, merge)
                    if head[slot.line] == END:
                        slot.line = line
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _slot(
    table: cython.pointer[Slot], slots: cython.size_t, key: cython.uint
) -> cython.pointer[Slot]:
    """The slot that has this key, or the empty one where it belongs."""
    place = key & (slots - 1)
    while table[place].line != END and table[place].key != key:
        place = (place + 1) & (slots - 1)
    return table + place


@cython.cfunc
@cython.nogil
@cython.exceptval(-1)
def _compare(
    work: Workspace, of_rows: cython.bint, first: cython.int, twin: cython.int, merge: Merge
) -> cython.int:
    head = work.row_head if of_rows else work.column_head
    length = work.row_length if of_rows else work.column_length
    if length[first] == length[twin] > 0:
        ratio = _ratio(work, of_rows, head[first], head[twin])
        if ratio != 0:
            reserve(work.tape)
            merge(work, first, twin, ratio)
    return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _step(work: Workspace, of_rows: cython.bint, e: cython.int) -> Step:
    entry = work.entries[e]
    if of_rows:
        return Step(entry.value, entry.column, entry.right)
    return Step(entry.value, entry.row, entry.down)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _scrambled(number: cython.ulonglong) -> cython.ulonglong:
    # 2⁶⁴ over the golden ratio spreads neighbouring numbers far apart.
    golden: cython.ulonglong = 0x9E3779B97F4A7C15
    number = (number + 1) * golden
    return (number ^ number >> 32) * golden


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _key(work: Workspace, of_rows: cython.bint, e: cython.int) -> cython.uint:
    """A key for the row or column from entry e on, which ignores its order and its scale."""
    pattern: cython.ulonglong = 0
    total = size = 0.0
    while e != END:
        step = _step(work, of_rows, e)
        code = _scrambled(step.place)
        pattern ^= code
        total += step.value * cython.cast(cython.int, code >> 36)
        size += fabs(step.value)
        e = step.next
    # A mean of 28-bit weights, cut to a whole number, seldom shows the rounding in it.
    mean = fabs(total) / size + 0.3
    return _scrambled(pattern ^ cython.cast(cython.int, mean if mean < 1e9 else 0.0)) >> 32


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _ratio(work: Workspace, of_rows: cython.bint, head: cython.int, twin_head: cython.int) -> float:
    """The twin over the first, or 0 if no one ratio fits."""
    _scatter(work, of_rows, head, 1.0)
    step = _step(work, of_rows, twin_head)
    ratio = step.value / work.spread[step.place] if work.spread[step.place] != 0 else 0.0
    while ratio != 0 and step.next != END:
        step = _step(work, of_rows, step.next)
        if not fabs(step.value - ratio * work.spread[step.place]) <= noise(fabs(step.value)):
            ratio = 0.0
    _scatter(work, of_rows, head, 0.0)
    is_unsafe: cython.bint = (
        work.is_discrete
        and ratio != 0
        and (_has_large_entry(work, of_rows, head) or _has_large_entry(work, of_rows, twin_head))
    )
    return 0.0 if is_unsafe else ratio


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _has_large_entry(work: Workspace, of_rows: cython.bint, e: cython.int) -> cython.bint:
    while e != END and fabs(work.entries[e].value) < LARGE_ENTRY:
        e = _step(work, of_rows, e).next
    return e != END


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _scatter(work: Workspace, of_rows: cython.bint, e: cython.int, factor: float) -> cython.void:
    while e != END:
        step = _step(work, of_rows, e)
        work.spread[step.place] = factor * step.value
        e = step.next
