# cython: infer_types=True
"""Find the rows, or the columns, that are multiples of one another, by hashing."""

import cython
import numpy as np
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints, Longs
from cython.cimports.pyomo_surrogate.core.presolve.links import END
from cython.cimports.pyomo_surrogate.core.presolve.rounding import noise
from cython.cimports.pyomo_surrogate.core.presolve.twins import Merge, Step
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Workspace


def visit_twins(work: Workspace, of_rows: cython.bint, merge: Merge) -> int:
    head: Ints = work.row_head if of_rows else work.column_head
    length: Ints = work.row_length if of_rows else work.column_length
    slots: cython.Py_ssize_t = 2 << len(head).bit_length()
    table: Ints = np.full(slots, END, np.int32)
    keys: Longs = np.zeros(len(head), np.longlong)
    sums: Floats = np.zeros(len(head))
    sizes: Floats = np.zeros(len(head))
    scratch: Floats = np.zeros(len(work.column_head if of_rows else work.row_head))
    with cython.nogil:
        _hash(work, of_rows, keys, sums, sizes)
        for twin in range(head.shape[0]):
            if length[twin] == 0:
                continue
            slot = keys[twin] & (slots - 1)
            while table[slot] != END and keys[table[slot]] != keys[twin]:
                slot = (slot + 1) & (slots - 1)
            first = table[slot]
            if first != END and length[first] == length[twin]:
                ratio = _ratio(work, of_rows, head[first], head[twin], scratch)
                if ratio != 0:
                    work.tape.reserve()
                    merge(work, first, twin, ratio)
            if length[twin]:
                table[slot] = twin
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
def _hash(
    work: Workspace, of_rows: cython.bint, keys: Longs, sums: Floats, sizes: Floats
) -> cython.void:
    """Give each row or column a key that ignores the order and the scale of its entries.

    The three arrays must be zero on entry. Columns too are read by rows, which lie close in memory.
    """
    for i in range(work.row_head.shape[0]):
        e = work.row_head[i]
        while e != END:
            entry = work.entries[e]
            owner = entry.row if of_rows else entry.column
            code = _scrambled(entry.column if of_rows else entry.row)
            keys[owner] ^= code
            sums[owner] += entry.value * cython.cast(cython.int, code >> 36)
            sizes[owner] += fabs(entry.value)
            e = entry.right
    for owner in range(keys.shape[0]):
        # A mean of 28-bit weights, cut to a whole number, seldom shows the rounding in it.
        mean = fabs(sums[owner]) / sizes[owner] + 0.3
        keys[owner] = (
            _scrambled(keys[owner] ^ cython.cast(cython.int, mean if mean < 1e9 else 0.0)) >> 16
        )


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _ratio(
    work: Workspace, of_rows: cython.bint, head: cython.int, twin_head: cython.int, scratch: Floats
) -> float:
    """The twin over the first, or 0 if no one ratio fits. `scratch` is zero before and after."""
    _scatter(work, of_rows, head, scratch, 1.0)
    step = _step(work, of_rows, twin_head)
    ratio = step.value / scratch[step.place] if scratch[step.place] != 0 else 0.0
    while ratio != 0 and step.next != END:
        step = _step(work, of_rows, step.next)
        if not fabs(step.value - ratio * scratch[step.place]) <= noise(fabs(step.value)):
            ratio = 0.0
    _scatter(work, of_rows, head, scratch, 0.0)
    return ratio


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _scatter(
    work: Workspace, of_rows: cython.bint, e: cython.int, scratch: Floats, factor: float
) -> cython.void:
    while e != END:
        step = _step(work, of_rows, e)
        scratch[step.place] = factor * step.value
        e = step.next
