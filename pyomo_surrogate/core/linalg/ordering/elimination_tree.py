# cython: infer_types=True
"""The elimination tree of an ordering, and the layout of the factor that follows from it."""

import cython
import numpy as np
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import Arena

from pyomo_surrogate.core.arrays import IntArray
from pyomo_surrogate.core.linalg.ordering.layout import FactorLayout
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.runtime.budget import Budget

# Wide enough for BLAS to reach its speed, narrow enough for a panel's update to stay in cache.
PANEL_WIDTH = cython.declare(cython.int, 128)
# Columns of one pattern are thin if they take no more multiplications than this together.
# That must keep them within LONGEST_CLIQUE in cliques.py.
THIN_OPERATIONS = cython.declare(cython.double, 400)
# A panel may store this many zeros and this share more, which cost less than another panel.
FREE_ZEROS = cython.declare(cython.double, 64)
ZERO_SHARE = cython.declare(cython.double, 0.15)
# Over a step, a column and each of its entries cost as much as this many multiplications.
COLUMN_WORK = cython.declare(cython.double, 400)
ENTRY_WORK = cython.declare(cython.double, 60)
# A domain has about this share of the work, and at least as much as repays a thread.
DOMAIN_SHARE = cython.declare(cython.double, 1 / 16)
LEAST_DOMAIN = cython.declare(cython.double, 5e6)
# Thin columns are sorted within runs of 2¹¹ nodes, whose data stay in cache.
RUN_BITS = cython.declare(cython.int, 11)
# Rows handled between two checks of the clock.
ROWS_PER_CHECK = cython.declare(cython.int, 2048)


@cython.final
@cython.cclass
class EliminationTree:
    """Nodes are numbered here by their place in `order`, and a root has the parent `size`."""

    arena: Arena
    dense: IntArray
    order: cython.p_int
    size: cython.int
    # Earlier neighbours of each node: enough of them to give the same factor as all would.
    start: cython.p_longlong
    earlier: cython.p_int
    parent: cython.p_int
    # The entries in each column of the factor, with its diagonal.
    count: cython.p_int
    operations = cython.declare(cython.double, visibility="readonly")
    entries = cython.declare(cython.double, visibility="readonly")

    def __init__(
        self,
        matrix: SparseMatrix,
        dense: IntArray,
        order: IntArray,
        budget: Budget,
        most_entries: float,
    ) -> None:
        self.arena, self.dense, self.size = Arena(), dense, len(order)
        self.order = self.arena.ints_of(order)
        self.start, self.earlier = self.arena.longs(self.size + 1), self.arena.ints(matrix.nonzeros)
        self.parent, self.count = self.arena.ints(self.size), self.arena.ints(self.size + 1)
        self.link(matrix)
        self.count_entries(budget, most_entries)

    @cython.cfunc
    def link(self, matrix: SparseMatrix) -> cython.int:
        """A column of A links its first row to the others; elimination fills in the rest."""
        arena: Arena = Arena()
        rows: cython.int = matrix.shape[0]
        row_start: cython.p_int = arena.ints_of(matrix.start)
        row_index: cython.p_int = arena.ints_of(matrix.index)
        column_start: cython.p_int = arena.ints_of(matrix.T.start)
        column_index: cython.p_int = arena.ints_of(matrix.T.index)
        dense: cython.p_int = arena.ints_of(self.dense)
        rank: cython.p_int = arena.ints(self.size)
        seen: cython.p_int = arena.ints(self.size)
        # One more than each column's first node, which for a dense column is its own.
        first: cython.p_int = arena.ints(matrix.shape[1])
        i: cython.int
        other: cython.int
        k: cython.Py_ssize_t
        end: cython.Py_ssize_t = 0
        for i in range(self.size):
            rank[self.order[i]] = i
        for i in range(rows, self.size):
            first[dense[i - rows]] = rank[i] + 1
        for i in range(self.size):
            node: cython.int = self.order[i]
            if node < rows:
                for k in range(row_start[node], row_start[node + 1]):
                    other = (first[row_index[k]] or i + 1) - 1
                    first[row_index[k]], self.earlier[end] = other + 1, other
                    end += (other < i) & (seen[other] != i)
                    seen[other] = i
            else:
                j: cython.int = dense[node - rows]
                for k in range(column_start[j], column_start[j + 1]):
                    self.earlier[end] = rank[column_index[k]]
                    end += self.earlier[end] < i
            self.start[i + 1] = end
        return 0

    @cython.cfunc
    def count_entries(self, budget: Budget, most_entries: cython.double) -> cython.int:
        """Row i of the factor holds the paths from its earlier neighbours up to i.

        It stops once there are too many `entries`, and the tree is then of no use.
        """
        seen: cython.p_int = self.arena.ints(self.size)
        parent, count, size = self.parent, self.count, self.size
        i: cython.int
        k: cython.Py_ssize_t
        entries: cython.longlong = size
        for i in range(size):
            if entries > most_entries:
                break
            if i % ROWS_PER_CHECK == 0:
                budget.check_time()
            parent[i], seen[i], count[i] = size, i, 1
            for k in range(self.start[i], self.start[i + 1]):
                j: cython.int = self.earlier[k]
                while seen[j] != i:
                    seen[j], parent[j] = i, min(parent[j], i)
                    count[j] += 1
                    j, entries = parent[j], entries + 1
        self.entries = entries
        for i in range(size):
            self.operations += 0.5 * count[i] * count[i]
        return 0

    def layout(self) -> FactorLayout:
        arena: Arena = Arena()
        wide: cython.p_int = self.find_wide(arena)
        walk: cython.p_int = self.postorder(wide, arena)
        section: cython.p_int = arena.ints(self.size)
        domains: cython.int = self.split(walk, wide, section, arena)
        final: cython.p_longlong = self.sort(walk, section, arena)
        return self.form_panels(final, section, domains, arena)

    @cython.cfunc
    def find_wide(self, arena: Arena) -> cython.p_int:
        """Flag the columns that go into dense panels. All their ancestors do too."""
        wide: cython.p_int = arena.ints(self.size + 1)
        # The child whose pattern each column continues, plus one, and the work of their chain.
        heir: cython.p_int = arena.ints(self.size + 1)
        work: cython.p_double = arena.floats(self.size + 1)
        j: cython.int
        for j in range(self.size):
            work[j] += 0.5 * self.count[j] * (self.count[j] - 1)
            above: cython.int = self.parent[j]
            if self.count[j] == self.count[above] + 1 and work[j] > work[above]:
                heir[above], work[above] = j + 1, work[j]
        for j in range(self.size - 1, -1, -1):
            if heir[j]:
                work[heir[j] - 1] = work[j]
        for j in range(self.size):
            wide[j] |= work[j] > THIN_OPERATIONS
            wide[self.parent[j]] |= wide[j]
        return wide

    @cython.cfunc
    def postorder(self, wide: cython.p_int, arena: Arena) -> cython.p_int:
        """List each subtree together. Its root comes last, just after its tallest wide child."""
        nodes: cython.p_int = arena.ints(self.size + 1)
        tallest: cython.p_int = arena.ints(self.size + 1)
        free: cython.p_int = arena.ints(self.size + 1)
        place: cython.p_int = arena.ints(self.size + 1)
        walk: cython.p_int = arena.ints(self.size)
        j: cython.int
        above: cython.int
        for j in range(self.size):
            above = self.parent[j]
            nodes[j] += 1
            nodes[above] += nodes[j]
            if wide[j] and (not tallest[above] or self.count[j] >= self.count[tallest[above] - 1]):
                tallest[above] = j + 1
        place[self.size] = self.size
        for j in range(self.size, -1, -1):
            if j < self.size:
                above = self.parent[j]
                if tallest[above] == j + 1:
                    place[j] = place[above] - 1
                else:
                    place[j] = free[above] - 1
                    free[above] -= nodes[j]
                walk[place[j]] = j
            free[j] = place[j] - (nodes[tallest[j] - 1] if tallest[j] else 0)
        return walk

    @cython.cfunc
    def split(
        self, walk: cython.p_int, wide: cython.p_int, section: cython.p_int, arena: Arena
    ) -> cython.int:
        """Pack light subtrees into domains. Set each node's section, and count the domains."""
        work: cython.p_double = arena.floats(self.size + 1)
        j: cython.int
        k: cython.int
        for j in range(self.size):
            work[j] += COLUMN_WORK + self.count[j] * (ENTRY_WORK + 0.5 * self.count[j])
            work[self.parent[j]] += work[j]
        limit = max(DOMAIN_SHARE * work[self.size], LEAST_DOMAIN)
        if work[self.size] < 4 * limit:
            limit = 0.0
        top: cython.int = 0
        load = 0.0
        for k in range(self.size):
            j = walk[k]
            if work[j] <= limit:
                section[j] = 2 * top + wide[j]
                load += work[j] if work[self.parent[j]] > limit else 0.0
                if load > limit / 2:
                    top, load = top + 1, 0.0
        top += load > 0
        for j in range(self.size):
            if work[j] > limit:
                section[j] = 2 * top + wide[j]
        return top + 1

    @cython.cfunc
    def sort(self, walk: cython.p_int, section: cython.p_int, arena: Arena) -> cython.p_longlong:
        """The final order. Thin columns go by level and height, so that neighbours are alike
        and do not wait for each other.
        """
        keys = np.empty(self.size, np.longlong)
        key: cython.p_longlong = arena.longs_of(keys)
        level: cython.p_longlong = arena.longs(self.size + 1)
        mask: cython.longlong = (1 << RUN_BITS) - 1
        k: cython.longlong
        # From the highest bit down: section, run, level within the run, height, place in the run.
        for k in range(self.size):
            j: cython.int = walk[k]
            level[j] = max(level[j], k & ~mask)
            level[self.parent[j]] = max(level[self.parent[j]], level[j] + 1)
            rank: cython.longlong = k << 8 if section[j] % 2 else level[j] << 8 | self.count[j]
            key[k] = (cython.cast(cython.longlong, section[j]) << 40 | rank) << RUN_BITS | k & mask
        keys.sort()
        for k in range(self.size):
            run: cython.longlong = key[k] >> RUN_BITS + 8 & 0xFFFFFFFF & ~mask
            key[k] = walk[run | key[k] & mask]
        return key

    @cython.cfunc
    def form_panels(
        self, final: cython.p_longlong, section: cython.p_int, domains: cython.int, arena: Arena
    ) -> object:
        ranks, panels_of = np.empty(self.size, np.int32), np.empty(self.size, np.int32)
        firsts, sections = np.zeros(self.size + 1, np.int32), np.zeros(2 * domains + 1, np.int32)
        rank: cython.p_int = arena.ints_of(ranks)
        panel_of: cython.p_int = arena.ints_of(panels_of)
        first_column: cython.p_int = arena.ints_of(firsts)
        section_start: cython.p_int = arena.ints_of(sections)
        panels: cython.int = 0
        width = zeros = 0.0
        k: cython.int
        j: cython.int
        for k in range(self.size):
            j, last = final[k], final[max(k - 1, 0)]
            joins: cython.bint = k > 0 and section[j] % 2 and section[j] == section[last]
            if joins := joins and self.can_follow(last, j) and width < PANEL_WIDTH:
                added = width * (self.count[j] + 1 - self.count[last])
                zeros += added
                allowed = FREE_ZEROS + ZERO_SHARE * width * (self.count[j] + width / 2)
                joins = added == 0 or zeros <= allowed
            if not joins:
                panels, width, zeros = panels + 1, 0.0, 0.0
                section_start[section[j] + 1] += 1
            rank[self.order[j]], panel_of[k], first_column[panels] = k, panels - 1, k + 1
            width += 1
        for k in range(2 * domains):
            section_start[k + 1] += section_start[k]

        row_starts, value_starts = np.zeros((2, panels + 1), np.longlong)
        row_start: cython.p_longlong = arena.longs_of(row_starts)
        value_start: cython.p_longlong = arena.longs_of(value_starts)
        scattered = 0.0
        for k in range(panels):
            j = final[first_column[k + 1] - 1]
            scattered += 0.5 * self.count[j] * (self.count[j] - 1)
            columns: cython.longlong = first_column[k + 1] - first_column[k]
            height: cython.longlong = columns + self.count[j] - 1
            row_start[k + 1] = row_start[k] + height
            if section[j] % 2:
                value_start[k], height = value_start[k] + 3 & ~3, height + 3 & ~3
            value_start[k + 1] = value_start[k] + columns * height
        rows = np.empty(row_start[panels], np.int32)
        self.list_rows(final, panel_of, panels, row_start, arena.ints_of(rows))
        arrays = ranks, panels_of, firsts[: panels + 1], row_starts, rows, value_starts, sections
        return FactorLayout(self.dense, *arrays, self.operations, scattered)

    @cython.cfunc
    def can_follow(self, last: cython.int, j: cython.int) -> cython.bint:
        """Whether j has every row that `last` has below it: as its parent, or as a sibling with all
        their parent's rows. Such siblings are one side of a transport problem.
        """
        above: cython.int = self.parent[last]
        if above == j:
            return True
        return self.parent[j] == above < self.size and self.count[j] == self.count[above] + 1

    @cython.cfunc
    def list_rows(
        self,
        final: cython.p_longlong,
        panel_of: cython.p_int,
        panels: cython.int,
        row_start: cython.p_longlong,
        rows: cython.p_int,
    ) -> cython.int:
        """Write each panel's rows, in rising order."""
        arena: Arena = Arena()
        home: cython.p_int = arena.ints(self.size + 1)
        above: cython.p_int = arena.ints(panels)
        seen: cython.p_int = arena.ints(panels)
        listed: cython.p_int = arena.ints(panels)
        i: cython.int
        k: cython.Py_ssize_t
        for i in range(self.size):
            home[final[i]] = panel_of[i]
        for i in range(self.size):
            above[panel_of[i]] = home[self.parent[final[i]]]
        for i in range(self.size):
            panel: cython.int = panel_of[i]
            seen[panel], rows[row_start[panel] + listed[panel]] = i, i
            listed[panel] += 1
            for k in range(self.start[final[i]], self.start[final[i] + 1]):
                panel = home[self.earlier[k]]
                while seen[panel] != i:
                    seen[panel], rows[row_start[panel] + listed[panel]] = i, i
                    listed[panel] += 1
                    panel = above[panel]
        return 0
