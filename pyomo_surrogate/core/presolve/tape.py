# cython: infer_types=True
"""The record of the reductions, and its replay on a solution."""

import cython
from cython.cimports.libc.math import fabs, isinf
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import Arena
from cython.cimports.pyomo_surrogate.core.presolve.interval import Interval
from cython.cimports.pyomo_surrogate.core.presolve.rounding import denoised
from cython.cimports.pyomo_surrogate.core.presolve.tape import (
    Record,
    Replay,
    Term,
    saved_column,
    saved_row,
)


class Tape:
    """Two chains of records: the undos from the newest, and the redos from the oldest.

    After `reserve`, there is space for so many records, with two intervals each, and terms.
    """

    def __init__(self, records: cython.size_t, terms: cython.size_t) -> None:
        record_bytes = cython.sizeof(Record) + 2 * cython.sizeof(Interval)
        self.spare_bytes = records * record_bytes + terms * cython.sizeof(Term)
        self.arena = Arena()
        self.first_undo = self.first_redo = self.last_redo = cython.NULL

    def add(self, undo: Replay, row: cython.int, column: cython.int) -> cython.pointer[Record]:
        record = _start_record(self, undo, row, column)
        record.following, self.first_undo = self.first_undo, record
        return record

    def add_redo(self, redo: Replay, row: cython.int, column: cython.int) -> cython.pointer[Record]:
        """For a reduction that gives a value or a dual a new meaning, which a start must follow."""
        record = _start_record(self, redo, row, column)
        if self.last_redo:
            self.last_redo.following = record
        else:
            self.first_redo = record
        record.following, self.last_redo = cython.NULL, record
        return record

    def grow(self) -> int:
        self.cursor = cython.cast(cython.p_char, self.arena.take(2 * self.spare_bytes))
        self.reserved_up_to = self.cursor + self.spare_bytes
        return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _start_record(
    tape: Tape, replay: Replay, row: cython.int, column: cython.int
) -> cython.pointer[Record]:
    record = cython.cast(cython.pointer[Record], tape.cursor)
    tape.cursor += cython.sizeof(Record)
    record.replay, record.row, record.column = cython.cast(cython.p_void, replay), row, column
    record.row_terms = record.column_terms = 0
    return record


class PrimalDual:
    """Values, duals and reduced costs, of the original sizes, that a replay overwrites.

    Rays are the solutions of the problem with zero for every cost and every finite bound, so the
    same undo serves them.
    """

    def hold(
        self, x: cython.p_double, y: cython.p_double, reduced_cost: cython.p_double, rays: bool
    ) -> None:
        self.x, self.y, self.reduced_cost, self.rays = x, y, reduced_cost, rays

    def replay(self, record: cython.pointer[Record]) -> None:
        """Replay the chain that starts at this record."""
        while record:
            cython.cast(Replay, record.replay)(self, record)
            record = record.following

    def span(self, bounds: Interval) -> Interval:
        if self.rays:
            bounds.lower = bounds.lower if isinf(bounds.lower) else 0.0
            bounds.upper = bounds.upper if isinf(bounds.upper) else 0.0
        return bounds

    def row_activity(self, record: cython.pointer[Record]) -> float:
        """The sum of the row's saved terms."""
        terms = saved_row(record)
        total = size = 0.0
        for k in range(record.row_terms):
            term = terms[k].value * self.x[terms[k].index]
            total += term
            size += fabs(term)
        return denoised(total, size)

    def column_dual(self, record: cython.pointer[Record]) -> float:
        """The column's cost less its saved terms."""
        terms = saved_column(record)
        total = 0.0 if self.rays else record.cost
        size = fabs(total)
        for k in range(record.column_terms):
            term = terms[k].value * self.y[terms[k].index]
            total -= term
            size += fabs(term)
        return denoised(total, size)

    def add_dual(self, record: cython.pointer[Record], dual: float) -> None:
        """Raise the row's dual, and update the reduced costs of its saved terms."""
        terms = saved_row(record)
        self.y[record.row] = denoised(self.y[record.row] + dual, fabs(dual))
        for k in range(record.row_terms):
            j, term = terms[k].index, terms[k].value * dual
            self.reduced_cost[j] = denoised(self.reduced_cost[j] - term, fabs(term))
