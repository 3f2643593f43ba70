# cython: infer_types=True
"""The problem as the rules change it. Rows and columns keep their original numbers."""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints
from cython.cimports.pyomo_surrogate.core.presolve.links import END, LinkedMatrix
from cython.cimports.pyomo_surrogate.core.presolve.rounding import denoised
from cython.cimports.pyomo_surrogate.core.presolve.tape import Record, Tape
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Visit

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.presolve.tape import INTERVAL
from pyomo_surrogate.core.problem import LinearProgram

EXTREME = np.dtype(
    [(name, np.float64) for name in ("others", "others_size", "largest")]
    + [("largest_column", np.int64)]
)
ACTIVITY = np.dtype([("least", EXTREME), ("most", EXTREME)])


class Workspace(LinkedMatrix):
    """Columns have `bounds` and rows have `limits`.

    `limit_size` and `cost_size` add up the shifts so far, as the scale of the rounding in them.
    `activity` is valid for the rows that are `measured`.
    """

    def __init__(self, lp: LinearProgram) -> None:
        super().__init__(lp.matrix.start, lp.matrix.index, lp.matrix.value, lp.columns)
        # One visit records each row or column at most once, and saves each entry at most twice.
        self.tape = Tape(max(lp.rows, lp.columns) + 2, 2 * lp.matrix.nonzeros + 1)
        self.bounds = _intervals(lp.lower, lp.upper)
        self.limits = _intervals(lp.row_lower, lp.row_upper)
        self.activity = np.empty(lp.rows, ACTIVITY)
        self.cost, self.offset = lp.cost.copy(), lp.offset
        self.cost_size, self.limit_size = np.zeros(lp.columns), np.zeros(lp.rows)
        self.row_kept, self.column_kept = np.ones(lp.rows, np.uint8), np.ones(lp.columns, np.uint8)
        self.removed = 0

    def tick(self) -> int:
        self.clock += 1
        return self.clock

    def visit_rows(self, rule: Visit, since: cython.int) -> int:
        with cython.nogil:
            for i in range(self.row_kept.shape[0]):
                if self.row_changed[i] >= since and self.row_kept[i]:
                    self.tape.reserve()
                    rule(self, i)
        return 0

    def visit_columns(self, rule: Visit, since: cython.int) -> int:
        with cython.nogil:
            for j in range(self.column_kept.shape[0]):
                if self.column_changed[j] >= since and self.column_kept[j]:
                    self.tape.reserve()
                    rule(self, j)
        return 0

    def remove_row(self, i: cython.int) -> None:
        while self.row_head[i] != END:
            self.erase(self.row_head[i])
        self.row_kept[i] = False
        self.removed += 1

    def remove_column(self, j: cython.int) -> None:
        while self.column_head[j] != END:
            self.erase(self.column_head[j])
        self.column_kept[j] = False
        self.removed += 1

    def shift_limits(self, i: cython.int, shift: float) -> None:
        """Subtract `shift` from both limits of a row."""
        self.limit_size[i] += fabs(shift)
        self.limits[i].lower = denoised(self.limits[i].lower - shift, self.limit_size[i])
        self.limits[i].upper = denoised(self.limits[i].upper - shift, self.limit_size[i])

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
                self.tape.save(entry.column, entry.value)
            e = entry.right
        record.middle = record.end = self.tape.terms

    def save_column(self, record: cython.pointer[Record]) -> None:
        """Give it the cost and terms of its column, but for its row's. Call `save_row` first."""
        e = self.column_head[record.column]
        while e != END:
            entry = self.entries[e]
            if entry.row != record.row:
                self.tape.save(entry.row, entry.value)
            e = entry.down
        record.end, record.cost = self.tape.terms, self.cost[record.column]

    def remainder(self) -> tuple[LinearProgram, np.ndarray, np.ndarray]:
        """The problem that is left, and the original numbers of its rows and columns."""
        kept_columns = np.asarray(self.column_kept).view(bool)
        rows, columns = np.asarray(self.row_kept).view(bool).nonzero()[0], kept_columns.nonzero()[0]
        matrix = SparseMatrix(
            np.zeros(len(rows) + 1, np.int32),
            np.empty(self.nonzeros, np.int32),
            np.empty(self.nonzeros),
            (len(rows), len(columns)),
        )
        start: Ints = matrix.start
        index: Ints = matrix.index
        value: Floats = matrix.value
        position: Ints = kept_columns.cumsum(dtype=np.int32)
        filled = row = 0
        with cython.nogil:
            for i in range(self.row_kept.shape[0]):
                e = self.row_head[i]
                while e != END:
                    entry = self.entries[e]
                    index[filled], value[filled] = position[entry.column] - 1, entry.value
                    filled += 1
                    e = entry.right
                row += self.row_kept[i]
                start[row] = filled
        cost = np.asarray(self.cost)[columns]
        lower, upper = _ends(self.bounds.base, columns)
        row_lower, row_upper = _ends(self.limits.base, rows)
        lp = LinearProgram(matrix, cost, lower, upper, row_lower, row_upper, self.offset)
        return lp, rows, columns


def _intervals(lower: FloatArray, upper: FloatArray) -> np.ndarray:
    intervals = np.empty(len(lower), INTERVAL)
    intervals["lower"], intervals["upper"] = lower, upper
    return intervals


def _ends(intervals: Any, kept: np.ndarray) -> tuple[FloatArray, FloatArray]:
    return intervals["lower"][kept], intervals["upper"][kept]
