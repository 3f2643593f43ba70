"""A left-looking supernodal L D Lᵀ factorisation, for matrices whose pivots have known signs."""

import cython
import numpy as np
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.linalg.dense import (
    combine_columns,
    dot_columns,
    multiply_panel,
)
from cython.cimports.pyomo_surrogate.core.native import Floats

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.budget import Budget
from pyomo_surrogate.core.linalg.symbolic import Layout

# Each pivot grows by this share of its first value, so that rounding seldom turns its sign.
SHIFT = cython.declare(cython.double, 1e-15)
# A pivot below this share is all rounding: its row depends on earlier ones.
LOST_PIVOT = cython.declare(cython.double, 1e-15)
# Such a pivot becomes this share instead, which damps the row without dropping it.
SAFE_PIVOT = cython.declare(cython.double, 1e-10)
# Columns of a panel that are eliminated one by one, between two calls to BLAS.
BLOCK = cython.declare(cython.Py_ssize_t, 12)
# Multiplications between two looks at the clock.
WORK_PER_CHECK = cython.declare(cython.double, 1e8)


class Factor:
    """Call `begin`, then for each panel in turn `open_panel`, add its entries, and `close_panel`.

    Entry (i, j) of an open panel lies at `place[i]` within its column j.
    """

    def __init__(self, layout: Layout, signs: FloatArray, budget: Budget) -> None:
        self.budget, self.signs = budget, signs
        self.panel_of, self.first_column = layout.panel_of, layout.first_column
        self.row_start, self.rows = layout.row_start, layout.rows
        self.value_start = layout.value_start
        self.work = 0.0
        self.panels = len(layout.first_column) - 1
        height = int(np.diff(layout.row_start).max(initial=0))
        width = int(np.diff(layout.first_column).max(initial=0))
        self.values = np.empty(layout.entries + 1)
        self.pivots, self.inverse_pivots, self.sizes = np.empty((3, len(signs)))
        self.left, self.product = np.empty(width * width + 1), np.empty(height * width + 1)
        self.gathered = np.empty(height + 1)
        self.place, self.relative = np.empty((2, len(signs)), np.int32)
        self.waiting, self.next_waiting, self.done = np.empty((3, self.panels), np.int32)

    def begin(self) -> cython.int:
        self.waiting[:] = -1
        return 0

    def open_panel(self, panel: cython.Py_ssize_t) -> cython.Py_ssize_t:
        """Clear the panel and return its height."""
        k: cython.Py_ssize_t
        for k in range(self.value_start[panel], self.value_start[panel + 1]):
            self.values[k] = 0.0
        for k in range(self.row_start[panel], self.row_start[panel + 1]):
            self.place[self.rows[k]] = k - self.row_start[panel]
        return self.row_start[panel + 1] - self.row_start[panel]

    def close_panel(self, panel: cython.Py_ssize_t) -> cython.int:
        first: cython.Py_ssize_t = self.first_column[panel]
        width: cython.Py_ssize_t = self.first_column[panel + 1] - first
        height: cython.Py_ssize_t = self.row_start[panel + 1] - self.row_start[panel]
        j: cython.Py_ssize_t
        for j in range(width):
            self.sizes[first + j] = fabs(self.values[self.value_start[panel] + j * (height + 1)])
        source: cython.int = self.waiting[panel]
        while source >= 0:
            following: cython.int = self.next_waiting[source]
            self.apply_update(source, panel)
            source = following
            if self.work > WORK_PER_CHECK:
                self.work = 0
                with cython.gil:
                    self.budget.check_time()
        self.eliminate(panel)
        return self.queue(panel, width)

    def apply_update(self, source: cython.Py_ssize_t, panel: cython.Py_ssize_t) -> cython.int:
        """Subtract from `panel` what the finished panel `source` contributes to it."""
        top: cython.Py_ssize_t = self.done[source]
        begin: cython.Py_ssize_t = self.row_start[source] + top
        rows: cython.Py_ssize_t = self.row_start[source + 1] - begin
        depth: cython.Py_ssize_t = self.first_column[source + 1] - self.first_column[source]
        height: cython.Py_ssize_t = self.row_start[panel + 1] - self.row_start[panel]
        count: cython.Py_ssize_t = 1
        while count < rows and self.rows[begin + count] < self.first_column[panel + 1]:
            count += 1
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        places: cython.p_int = cython.address(self.relative[0])
        for i in range(rows):
            places[i] = self.place[self.rows[begin + i]]
        # From `run` on the places follow each other, as all through the dense end of a factor.
        run: cython.Py_ssize_t = rows - 1
        while run > 0 and places[run - 1] + 1 == places[run]:
            run -= 1
        update: cython.p_double = cython.address(self.values[self.value_start[source] + top])
        if depth > 1:
            self.multiply(source, depth, top, count)
        for j in range(count):
            column: cython.p_double = cython.address(
                self.values[self.value_start[panel] + places[j] * height]
            )
            if depth > 1:
                factor, update = 1.0, cython.address(self.product[j * rows])
            else:
                factor = update[j] * self.pivots[self.first_column[source]]
            for i in range(j, run):
                column[places[i]] -= factor * update[i]
            column += places[run] - run
            for i in range(max(j, run), rows):
                column[i] -= factor * update[i]
        self.work += rows * count * (depth + 8)
        return self.queue(source, top + count)

    def multiply(
        self,
        panel: cython.Py_ssize_t,
        depth: cython.Py_ssize_t,
        top: cython.Py_ssize_t,
        count: cython.Py_ssize_t,
    ) -> cython.int:
        """Set `product` to L[top:] D L[top:top + count]ᵀ over the first `depth` columns."""
        height: cython.Py_ssize_t = self.row_start[panel + 1] - self.row_start[panel]
        corner: cython.Py_ssize_t = self.value_start[panel] + top
        j: cython.Py_ssize_t
        k: cython.Py_ssize_t
        for k in range(depth):
            pivot = self.pivots[self.first_column[panel] + k]
            for j in range(count):
                self.left[j * depth + k] = pivot * self.values[corner + k * height + j]
        multiply_panel(
            cython.address(self.values[corner]),
            height,
            cython.address(self.left[0]),
            cython.address(self.product[0]),
            height - top,
            depth,
            count,
        )
        return 0

    def eliminate(self, panel: cython.Py_ssize_t) -> cython.int:
        """Factorise a panel that has received all its updates."""
        first: cython.Py_ssize_t = self.first_column[panel]
        width: cython.Py_ssize_t = self.first_column[panel + 1] - first
        height: cython.Py_ssize_t = self.row_start[panel + 1] - self.row_start[panel]
        block: cython.p_double = cython.address(self.values[self.value_start[panel]])
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        k: cython.Py_ssize_t
        top: cython.Py_ssize_t = 0
        for j in range(width):
            column: cython.p_double = block + j * height
            if j == top + BLOCK:
                top = j
                self.multiply(panel, top, top, min(BLOCK, width - top))
            if top > 0:
                for i in range(j, height):
                    column[i] -= self.product[(j - top) * (height - top) + i - top]
            if j > top:
                for k in range(top, j):
                    self.left[k - top] = -self.pivots[first + k] * block[k * height + j]
                factors: cython.p_double = cython.address(self.left[0])
                earlier: cython.p_double = block + top * height + j
                combine_columns(earlier, height, factors, column + j, height - j, j - top)
            pivot = column[j] + self.signs[first + j] * SHIFT * self.sizes[first + j]
            if not pivot * self.signs[first + j] > LOST_PIVOT * self.sizes[first + j]:
                pivot = self.signs[first + j] * max(SAFE_PIVOT * self.sizes[first + j], fabs(pivot))
            self.pivots[first + j], self.inverse_pivots[first + j] = pivot, 1 / pivot
            inverse = self.inverse_pivots[first + j]
            for i in range(j + 1, height):
                column[i] *= inverse
        return 0

    def queue(self, panel: cython.Py_ssize_t, done: cython.Py_ssize_t) -> cython.int:
        """Have `panel`, its first `done` rows used, wait for the next panel that it updates."""
        if self.row_start[panel] + done < self.row_start[panel + 1]:
            target: cython.int = self.panel_of[self.rows[self.row_start[panel] + done]]
            self.done[panel], self.next_waiting[panel] = done, self.waiting[target]
            self.waiting[target] = panel
        return 0

    def solve(self, x: Floats) -> cython.int:
        """Overwrite x with (L D Lᵀ)⁻¹ x. Wide panels are read four columns at a time."""
        panel: cython.Py_ssize_t
        for panel in range(self.panels):
            self.forward(panel, cython.address(x[0]))
        for panel in range(self.panels - 1, -1, -1):
            self.backward(panel, cython.address(x[0]))
        return 0

    def forward(self, panel: cython.Py_ssize_t, x: cython.p_double) -> cython.void:
        first: cython.Py_ssize_t = self.first_column[panel]
        width: cython.Py_ssize_t = self.first_column[panel + 1] - first
        height: cython.Py_ssize_t = self.row_start[panel + 1] - self.row_start[panel]
        rows: cython.p_int = cython.address(self.rows[self.row_start[panel]])
        block: cython.p_double = cython.address(self.values[self.value_start[panel]])
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        k: cython.Py_ssize_t
        if width < 4:
            for j in range(width):
                value = x[first + j]
                for i in range(j + 1, height):
                    x[rows[i]] -= value * block[j * height + i]
            return
        # `near` gathers what is to be subtracted, so that each column is read in one run.
        near: cython.p_double = cython.address(self.gathered[0])
        for i in range(height):
            near[i] = 0.0
        for j in range(0, width, 4):
            end: cython.Py_ssize_t = min(j + 4, width)
            for k in range(j, end):
                x[first + k] -= near[k]
                for i in range(k + 1, end):
                    near[i] += x[first + k] * block[k * height + i]
            below: cython.p_double = block + j * height + end
            combine_columns(below, height, x + first + j, near + end, height - end, end - j)
        for i in range(width, height):
            x[rows[i]] -= near[i]

    def backward(self, panel: cython.Py_ssize_t, x: cython.p_double) -> cython.void:
        first: cython.Py_ssize_t = self.first_column[panel]
        width: cython.Py_ssize_t = self.first_column[panel + 1] - first
        height: cython.Py_ssize_t = self.row_start[panel + 1] - self.row_start[panel]
        rows: cython.p_int = cython.address(self.rows[self.row_start[panel]])
        block: cython.p_double = cython.address(self.values[self.value_start[panel]])
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        k: cython.Py_ssize_t
        if width < 4:
            for j in range(width - 1, -1, -1):
                value = x[first + j] * self.inverse_pivots[first + j]
                for i in range(height - 1, j, -1):
                    value -= block[j * height + i] * x[rows[i]]
                x[first + j] = value
            return
        near: cython.p_double = cython.address(self.gathered[0])
        for i in range(width, height):
            near[i] = x[rows[i]]
        for j in range((width - 1) // 4 * 4, -1, -4):
            end: cython.Py_ssize_t = min(j + 4, width)
            below: cython.p_double = block + j * height + end
            dot_columns(below, height, near + end, near + j, height - end, end - j)
            for k in range(end - 1, j - 1, -1):
                value = x[first + k] * self.inverse_pivots[first + k] - near[k]
                for i in range(k + 1, end):
                    value -= block[k * height + i] * near[i]
                x[first + k] = near[k] = value
