# cython: infer_types=True
"""B = L U, kept up to date as columns of B are replaced (Forrest and Tomlin 1972).

Both triangles are numbered by *slot*, the order of the pivots. An update retires the slot of the
column that leaves, and opens a new last one: L gains a row, which is Forrest and Tomlin's row eta,
and U a column, which is their spike. A retired slot has 0 for its inverse pivot, so its stale
entries do nothing, and nothing is ever deleted.
"""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.lists import Lists, append, record
from cython.cimports.pyomo_surrogate.core.linalg.containers.vector import SparseVector
from cython.cimports.pyomo_surrogate.core.linalg.lu.nucleus import Nucleus
from cython.cimports.pyomo_surrogate.core.linalg.lu.pivots import Pivots
from cython.cimports.pyomo_surrogate.core.linalg.lu.singletons import Singletons
from cython.cimports.pyomo_surrogate.core.linalg.lu.streams import Streams
from cython.cimports.pyomo_surrogate.core.linalg.lu.triangles import Substitution
from cython.cimports.pyomo_surrogate.core.native import Ints

from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.runtime.budget import Budget

# The most updates between two factorisations: this many, and one for each so many rows.
UPDATES, ROWS_PER_UPDATE = 100, 8
# Sooner, the factor is stale once the solves have cost this many factorisations,
STALE_WORK = cython.declare(cython.double, 2)
# if the updates have also added this share to its entries, or are this many.
STALE_GROWTH = cython.declare(cython.double, 0.5)
STALE_UPDATES = cython.declare(cython.int, 200)
# With a larger share of nonzeros in the result, a solve is faster if it looks at every unknown.
DENSE = cython.declare(cython.double, 0.15)


class LU:
    """Column p of B is row basic[p] of `by_column`, whose last rows are those of −I.

    A vector to solve for comes by row and leaves by position in B, or the reverse if transposed.
    """

    def __init__(self, by_column: SparseMatrix, basic: Ints, budget: Budget) -> None:
        variables, rows = by_column.shape
        self.rows, self.first_logical, self.basic = rows, variables - rows, basic
        self.pivots = Pivots(rows, variables)
        self.singletons = Singletons(by_column, basic, self.pivots)
        self.nucleus = Nucleus(self.pivots, budget)
        slots = rows + UPDATES + rows // ROWS_PER_UPDATE
        self.substitution, self.streams = Substitution(slots), Streams(rows, slots)
        self.lower_rows, self.lower_columns = Lists(slots, 2 * slots), Lists(slots, 2 * slots)
        self.upper_rows, self.upper_columns = Lists(slots, 4 * slots), Lists(slots, 4 * slots)
        self.spike, self.eta = SparseVector(slots), SparseVector(slots)
        self.row_of, self.slot_of = zero_ints(rows), zero_ints(rows)
        self.position_of, self.inverse_pivot = zero_ints(slots), zero_floats(slots)
        self.replaced, self.replaced_pivot = zero_ints(slots - rows), zero_floats(slots - rows)
        self.update_work, self.factorisations = 0.0, 0

    def factorise(self, columns: cython.int, smallest: float) -> int:
        """Make a basis from basic[:columns], which may be too few, too many or dependent.

        A column counts as dependent once elimination leaves it no entry above `smallest`. Logical
        variables fill the gaps. Return how many of the columns were left out.
        """
        self.pivots.smallest, before = smallest, self.pivots.work
        self.pivots.lower.count = self.pivots.upper.count = self.updates = self.rewound = 0
        self.factorisations += 1
        self.singletons.peel(columns)
        peeled = self.pivots.steps
        self.nucleus.eliminate(self.singletons.active)
        left_out = columns - self.pivots.steps
        self.assemble(columns, peeled)
        self.number(columns)
        self.substitution.size = self.streams.size = self.rows
        self.entries, self.added = self.rows + self.pivots.lower.count + self.pivots.upper.count, 0
        self.pivots.work += 15 * self.entries + 15 * self.rows
        self.last_work, self.work_before = self.pivots.work - before, self.solving_work()
        return left_out

    def assemble(self, columns: cython.int, peeled: cython.int) -> int:
        """Sort the nucleus's entries and those of the singletons into the triangles."""
        steps = self.pivots.steps
        for i in range(self.rows):
            if self.pivots.row_step[i] < 0:
                self.pivots.row_step[i], self.pivots.value[steps] = steps, -1.0
                steps += 1
            self.row_of[self.pivots.row_step[i]] = i
        for slot in range(self.rows):
            self.inverse_pivot[slot] = 1 / self.pivots.value[slot]
        for k in range(self.pivots.lower.count):
            self.pivots.lower.row[k] = self.pivots.row_step[self.pivots.lower.row[k]]
            self.pivots.lower.column[k] = self.pivots.column_step[self.pivots.lower.column[k]]
        entries, self.pivots.upper.count = self.pivots.upper.count, 0
        for k in range(entries):
            row = self.pivots.row_step[self.pivots.upper.row[k]]
            slot = self.pivots.column_step[self.pivots.upper.column[k]]
            if slot >= 0:
                record(self.pivots.upper, row, slot, self.pivots.upper.value[k])
        for c in range(columns):
            slot = self.pivots.column_step[c]
            first = self.singletons.start[self.basic[c]]
            last = self.singletons.start[self.basic[c] + 1]
            if slot < 0 or last == first + 1:
                continue
            self.pivots.lower.reserve(last - first)
            self.pivots.upper.reserve(last - first)
            for k in range(first, last):
                row, value = (
                    self.pivots.row_step[self.singletons.index[k]],
                    self.singletons.value[k],
                )
                if row < min(slot, peeled):
                    record(self.pivots.upper, row, slot, value)
                elif slot < min(row, peeled):
                    record(self.pivots.lower, row, slot, value * self.inverse_pivot[slot])
        self.lower_rows.fill(self.pivots.lower, True, self.rows, 0)
        self.lower_columns.fill(self.pivots.lower, False, self.rows, 0)
        self.upper_rows.fill(self.pivots.upper, True, self.rows, 0)
        self.upper_columns.fill(self.pivots.upper, False, self.rows, 0)
        return 0

    def number(self, columns: cython.int) -> None:
        """Give each slot a position. A column keeps its own where it can."""
        spare, logical = columns, self.pivots.steps
        for p in range(self.rows):
            slot = self.pivots.column_step[p] if p < columns else -1
            while slot < 0 and spare > self.rows:
                spare -= 1
                slot, self.basic[p] = self.pivots.column_step[spare], self.basic[spare]
            if slot < 0:
                slot, self.basic[p] = logical, self.first_logical + self.row_of[logical]
                logical += 1
            self.slot_of[p], self.position_of[slot] = slot, p

    def solve(self, vector: SparseVector, drop: float, keep: bool) -> None:
        """Overwrite `vector` with B⁻¹ vector, without what is below `drop` of its largest entry.

        `keep` saves what `update` needs of the entering column.
        """
        if not self.rows:
            return
        slot_of, scale = (
            cython.address(self.pivots.row_step[0]),
            cython.address(self.inverse_pivot[0]),
        )
        if self.is_dense(vector):
            self.stream(vector, drop, keep)
            self.streams.clear()
            return
        self.load(vector, slot_of, drop)
        self.substitution.solve(self.lower_columns, cython.NULL, True)
        if keep:
            self.keep(self.spike)
        self.substitution.solve(self.upper_columns, scale, False)
        self.unload(vector, cython.address(self.position_of[0]), self.substitution.size)

    def solve_pair(self, column: SparseVector, other: SparseVector, drop: float) -> None:
        """Solve for both, and keep the first. Dense ones cost little more than one alone."""
        if self.is_dense(column) or self.is_dense(other):
            largest = self.streams.load(other, cython.address(self.pivots.row_step[0]), 1)
            self.stream(column, drop, True)
            self.streams.unload(other, cython.address(self.slot_of[0]), 1, drop * largest)
            self.streams.clear()
            self.note_density(other)
        else:
            self.solve(column, drop, True)
            self.solve(other, drop, False)

    def stream(self, vector: SparseVector, drop: float, keep: bool) -> None:
        """In the first lane. The caller clears them."""
        negligible = drop * self.streams.load(vector, cython.address(self.pivots.row_step[0]), 0)
        self.streams.forward(self.lower_columns, self.lower_rows, cython.NULL)
        if keep:
            self.streams.keep(self.spike, negligible)
        self.streams.backward(self.upper_columns, cython.address(self.inverse_pivot[0]))
        self.streams.unload(vector, cython.address(self.slot_of[0]), 0, negligible)
        self.note_density(vector)

    def solve_transposed(self, vector: SparseVector, drop: float, keep: bool) -> None:
        """The same for B⁻ᵀ. `keep` is for the unit vector of the position that leaves."""
        if not self.rows:
            return
        slot_of, scale = cython.address(self.slot_of[0]), cython.address(self.inverse_pivot[0])
        if self.is_dense(vector):
            negligible = drop * self.streams.load(vector, slot_of, 0)
            self.streams.forward(self.upper_rows, self.upper_columns, scale)
            if keep:
                self.streams.keep(self.eta, negligible)
            self.streams.backward(self.lower_rows, cython.NULL)
            self.streams.unload(vector, cython.address(self.pivots.row_step[0]), 0, negligible)
            self.streams.clear()
            self.note_density(vector)
            return
        self.load(vector, slot_of, drop)
        self.substitution.solve(self.upper_rows, scale, True)
        if keep:
            self.keep(self.eta)
        self.substitution.solve(self.lower_rows, cython.NULL, False)
        self.unload(vector, cython.address(self.row_of[0]), self.rows)

    def find_spike(self, column: SparseVector, drop: float) -> None:
        """The half of a solve that `update` needs, which is often far sparser than the whole."""
        self.load(column, cython.address(self.pivots.row_step[0]), drop)
        self.substitution.solve(self.lower_columns, cython.NULL, True)
        self.keep(self.spike)
        self.substitution.x.clear()

    def find_eta(self, unit: SparseVector, drop: float) -> None:
        self.load(unit, cython.address(self.slot_of[0]), drop)
        self.substitution.solve(self.upper_rows, cython.address(self.inverse_pivot[0]), True)
        self.keep(self.eta)
        self.substitution.x.clear()

    def is_dense(self, vector: SparseVector) -> bool:
        """Whether its result is likely to be."""
        return vector.density > DENSE or vector.count > DENSE * self.rows

    def note_density(self, vector: SparseVector) -> None:
        vector.density += 0.1 * (vector.count / (1.0 * self.rows) - vector.density)

    def load(self, vector: SparseVector, slot_of: cython.p_int, drop: float) -> None:
        """Move the vector to its slots."""
        largest = 0.0
        for k in range(vector.count):
            i = vector.index[k]
            largest = max(largest, fabs(vector.value[i]))
            self.substitution.x.index[k] = slot_of[i]
            self.substitution.x.value[slot_of[i]], vector.value[i] = vector.value[i], 0.0
        self.substitution.x.count, self.substitution.negligible = vector.count, drop * largest

    def unload(self, vector: SparseVector, place_of: cython.p_int, slots: cython.int) -> None:
        count: cython.int = 0
        for k in range(self.substitution.x.count):
            slot = self.substitution.x.index[k]
            if slot < slots:
                vector.value[place_of[slot]] = self.substitution.x.value[slot]
                vector.index[count] = place_of[slot]
                count += 1
            self.substitution.x.value[slot] = 0.0
        vector.count = count
        self.note_density(vector)
        self.substitution.work += 30.0 + 3.0 * count

    def keep(self, kept: SparseVector) -> None:
        """Its values are packed, beside their slots."""
        kept.count = self.substitution.x.count
        for k in range(kept.count):
            kept.index[k] = self.substitution.x.index[k]
            kept.value[k] = self.substitution.x.value[kept.index[k]]

    def update(self, position: cython.int, pivot: float) -> int:
        """Replace a column by the kept one, whose solve had `pivot` at that position."""
        old, new = self.slot_of[position], self.substitution.size
        diagonal = 1 / self.inverse_pivot[old]
        self.replaced[self.updates], self.replaced_pivot[self.updates] = (
            old,
            self.inverse_pivot[old],
        )
        self.inverse_pivot[old], self.inverse_pivot[new] = 0.0, 1 / (diagonal * pivot)
        self.slot_of[position], self.position_of[new] = new, position
        self.lower_columns.open(new, 0)
        self.lower_rows.open(new, self.eta.count)
        for k in range(self.eta.count):
            slot, value = self.eta.index[k], -diagonal * self.eta.value[k]
            append(self.lower_rows, new, slot, value)
            self.lower_columns.reserve(slot, 1)
            append(self.lower_columns, slot, new, value)
        self.upper_rows.open(new, 0)
        self.upper_columns.open(new, self.spike.count)
        for k in range(self.spike.count):
            slot, value = self.spike.index[k], self.spike.value[k]
            if self.inverse_pivot[slot] != 0:
                append(self.upper_columns, new, slot, value)
                self.upper_rows.reserve(slot, 1)
                append(self.upper_rows, slot, new, value)
        self.substitution.size = self.streams.size = new + 1
        self.updates += 1
        self.added += self.eta.count + self.spike.count
        self.update_work += 50.0 + 12.0 * (self.eta.count + self.spike.count)
        return 0

    def rewind(self, updates: cython.int) -> None:
        """Take updates back until this many are left. Each has only added to the ends of lists."""
        while self.updates > updates:
            self.updates -= 1
            self.rewound += 1
            self.substitution.size = self.streams.size = self.substitution.size - 1
            new, old = self.substitution.size, self.replaced[self.updates]
            self.inverse_pivot[old] = self.replaced_pivot[self.updates]
            self.slot_of[self.position_of[new]] = old
            for k in range(self.lower_rows.start[new], self.lower_rows.end[new]):
                self.lower_columns.end[self.lower_rows.index[k]] -= 1
                self.added -= 1
            for k in range(self.upper_columns.start[new], self.upper_columns.end[new]):
                self.upper_rows.end[self.upper_columns.index[k]] -= 1
                self.added -= 1
            self.lower_rows.used = self.lower_rows.start[new]
            self.upper_columns.used = self.upper_columns.start[new]

    def is_half_stale(self) -> bool:
        """Whether a few more updates are likely to make it stale."""
        return self.updates > 10 and (
            2 * self.added > STALE_GROWTH * self.entries
            or 2 * self.updates > self.replaced.shape[0]
        )

    def is_stale(self) -> bool:
        """Whether it is time to factorise afresh. No further update may be made once it is."""
        if self.substitution.size == self.inverse_pivot.shape[0]:
            return True
        grown: cython.bint = (
            self.added > STALE_GROWTH * self.entries or self.updates > STALE_UPDATES
        )
        return grown and self.solving_work() - self.work_before > STALE_WORK * self.last_work

    def solving_work(self) -> float:
        return self.substitution.work + self.streams.work

    def work(self) -> float:
        return self.pivots.work + self.solving_work() + self.update_work
