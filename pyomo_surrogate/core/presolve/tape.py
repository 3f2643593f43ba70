# cython: infer_types=True
"""The record of the reductions, and its replay on a solution."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import fabs, isinf
from cython.cimports.pyomo_surrogate.core.native import Floats
from cython.cimports.pyomo_surrogate.core.presolve.interval import Interval
from cython.cimports.pyomo_surrogate.core.presolve.rounding import denoised
from cython.cimports.pyomo_surrogate.core.presolve.tape import Record, Replay

INTERVAL = np.dtype([("lower", np.float64), ("upper", np.float64)])
RECORD = np.dtype(
    [(name, np.uintp) for name in ("undo", "redo")]
    + [(name, np.intp) for name in ("start", "middle", "end")]
    + [(name, np.int32) for name in ("row", "column", "twin", "moved")]
    + [(name, np.float64) for name in ("factor", "cost")]
    + [(name, INTERVAL) for name in ("bounds", "limits")],
    align=True,
)


class Tape:
    """After `reserve`, there is space for `spare_records` records and `spare_terms` terms."""

    def __init__(self, spare_records: int, spare_terms: int) -> None:
        self.spare_records, self.spare_terms = spare_records, spare_terms
        self.length = self.terms = 0
        self.records = np.empty(2 * spare_records, RECORD)
        self.index = np.empty(2 * spare_terms, np.int32)
        self.value = np.empty(2 * spare_terms)

    def add(self, undo: Replay, row: cython.int, column: cython.int) -> cython.pointer[Record]:
        record = cython.address(self.records[self.length])
        self.length += 1
        record.undo, record.redo = cython.cast(cython.size_t, undo), 0
        record.row, record.column = row, column
        record.start = record.middle = record.end = self.terms
        return record

    def save(self, index: cython.int, value: float) -> None:
        self.index[self.terms], self.value[self.terms] = index, value
        self.terms += 1

    def reserve(self) -> int:
        if self.length + self.spare_records > self.records.shape[0]:
            with cython.gil:
                self.records = _doubled(self.records.base, self.length)
        if self.terms + self.spare_terms > self.index.shape[0]:
            with cython.gil:
                self.index = _doubled(self.index.base, self.terms)
                self.value = _doubled(self.value.base, self.terms)
        return 0


def _doubled(array: Any, used: cython.int) -> np.ndarray:
    larger = np.empty(2 * len(array), array.dtype)
    larger[:used] = array[:used]
    return larger


class Answer:
    """Values, duals and reduced costs, of the original sizes, that a replay overwrites.

    Rays are the solutions of the problem with zero for every cost and every finite bound, so the
    same undo serves them.
    """

    def __init__(self, tape: Tape, x: Floats, y: Floats, reduced_cost: Floats, rays: bool) -> None:
        self.tape, self.x, self.y, self.reduced_cost, self.rays = tape, x, y, reduced_cost, rays

    def undo(self, term_sizes: Floats) -> None:
        """Undo all. A reduced cost that is noise beside its `term_sizes` gives no row a dual."""
        with cython.nogil:
            for j in range(term_sizes.shape[0]):
                self.reduced_cost[j] = denoised(self.reduced_cost[j], term_sizes[j])
            for k in range(self.tape.length - 1, -1, -1):
                record = cython.address(self.tape.records[k])
                cython.cast(Replay, record.undo)(self, record)

    def redo(self) -> None:
        """Carry x and y forward through the reductions that give them a new meaning."""
        with cython.nogil:
            for k in range(self.tape.length):
                record = cython.address(self.tape.records[k])
                if record.redo:
                    cython.cast(Replay, record.redo)(self, record)

    def span(self, bounds: Interval) -> Interval:
        if self.rays:
            bounds.lower = bounds.lower if isinf(bounds.lower) else 0.0
            bounds.upper = bounds.upper if isinf(bounds.upper) else 0.0
        return bounds

    def row_activity(self, record: cython.pointer[Record]) -> float:
        """The sum of the row's saved terms."""
        total = size = 0.0
        for k in range(record.start, record.middle):
            term = self.tape.value[k] * self.x[self.tape.index[k]]
            total += term
            size += fabs(term)
        return denoised(total, size)

    def column_price(self, record: cython.pointer[Record]) -> float:
        """The column's cost less its saved terms."""
        total = 0.0 if self.rays else record.cost
        size = fabs(total)
        for k in range(record.middle, record.end):
            term = self.tape.value[k] * self.y[self.tape.index[k]]
            total -= term
            size += fabs(term)
        return denoised(total, size)

    def add_dual(self, record: cython.pointer[Record], dual: float) -> None:
        """Raise the row's dual, and update the reduced costs of its saved terms."""
        before = self.y[record.row]
        self.y[record.row] = denoised(before + dual, fabs(dual))
        for k in range(record.start, record.middle):
            j, term = self.tape.index[k], self.tape.value[k] * dual
            self.reduced_cost[j] = denoised(self.reduced_cost[j] - term, fabs(term))
