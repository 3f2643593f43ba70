# cython: infer_types=True
"""Who adds what to which entry of the factor: worked out once, for all its factorisations.

A domain never writes to the top. It keeps sums of its own, after the end of the array in question,
and the top adds them up in one fixed order. So threads change no rounding.
"""

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.pyomo_surrogate.core.linalg.cholesky.cliques import Cliques
from cython.cimports.pyomo_surrogate.core.linalg.cholesky.panels import Panel
from cython.cimports.pyomo_surrogate.core.linalg.cholesky.schedule import Update
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import Arena

from pyomo_surrogate.core.arrays import MAX_INDEX
from pyomo_surrogate.core.linalg.ordering.layout import FactorLayout


class Schedule:
    def __init__(self, layout: FactorLayout, cliques: Cliques) -> None:
        arena: Arena = Arena()
        self.arena, self.entries, self.top = arena, layout.entries, len(layout.sections) // 2 - 1
        self.nodes, self.panels = len(layout.rank), len(layout.first_column) - 1
        self.sections, self.rows = arena.ints_of(layout.sections), arena.ints_of(layout.rows)
        self.panel_of = arena.ints_of(layout.panel_of)
        self.first_column = arena.ints_of(layout.first_column)
        self.row_start = arena.longs_of(layout.row_start)
        self.value_start = arena.longs_of(layout.value_start)
        self.clique_start, self.thin_start = arena.longs(self.top + 2), arena.longs(self.top + 2)
        self.tallest = self.widest = 0
        self.clique_target = self.locate_pairs(
            cliques.count,
            cliques.start,
            cliques.rows,
            False,
            self.clique_start,
            cliques.domain_start,
        )
        self.thin_target = self.locate_pairs(
            self.panels, self.row_start, self.rows, True, self.thin_start, self.sections
        )
        self.divert_entries()
        self.divert_nodes()
        self.list_updates(cliques)

    def stride(self, panel: cython.Py_ssize_t) -> cython.Py_ssize_t:
        """Right for a wide panel. A thin one has no second column."""
        return self.row_start[panel + 1] - self.row_start[panel] + 3 & ~3

    def locate_pairs(
        self,
        count: cython.Py_ssize_t,
        start: cython.p_longlong,
        rows: cython.p_int,
        thin: cython.bint,
        domain_start: cython.p_longlong,
        first_source: cython.p_int,
    ) -> cython.p_int:
        """List, for each of `count` lists of rows, the factor's entry for each pair of them.

        A clique's row pairs with the later ones. A thin column's, from its second on, also pairs
        with itself. Each list waits, linked by its number plus one, at the panel of its next row.
        """
        arena: Arena = Arena()
        waiting, following = arena.ints(self.panels), arena.ints(count)
        done, written, place = arena.ints(count), arena.longs(count), arena.ints(self.nodes)
        domain: cython.Py_ssize_t
        source: cython.Py_ssize_t
        panel: cython.Py_ssize_t
        k: cython.Py_ssize_t
        total: cython.Py_ssize_t = 0
        for domain in range(self.top + 1):
            first: cython.p_int = first_source + (domain << thin)
            for source in range(first[0], first[1]):
                length: cython.Py_ssize_t = start[source + 1] - start[source]
                if length > 1:
                    written[source], done[source] = total, thin
                    panel = self.panel_of[rows[start[source] + thin]]
                    following[source], waiting[panel] = waiting[panel], source + 1
                    total += length * (length - 1) // 2
            domain_start[domain + 1] = total
        targets: cython.p_int = self.arena.ints(total)
        for panel in range(self.panels):
            if not waiting[panel]:
                continue
            for k in range(self.row_start[panel], self.row_start[panel + 1]):
                place[self.rows[k]] = k - self.row_start[panel]
            vertex, stride = self.value_start[panel], self.stride(panel)
            while waiting[panel]:
                source = waiting[panel] - 1
                waiting[panel] = following[source]
                row, end = start[source] + done[source], start[source + 1]
                target: cython.p_int = targets + written[source]
                while row < end - 1 + thin and rows[row] < self.first_column[panel + 1]:
                    column = vertex + place[rows[row]] * stride
                    for k in range(row + 1 - thin, end):
                        target[0] = column + place[rows[k]]
                        target += 1
                    row += 1
                if row < end - 1 + thin:
                    done[source], written[source] = row - start[source], target - targets
                    later: cython.int = self.panel_of[rows[row]]
                    following[source], waiting[later] = waiting[later], source + 1
        return targets

    def divert_entries(self) -> cython.int:
        first: cython.Py_ssize_t = self.value_start[self.sections[2 * self.top]]
        pairs: cython.Py_ssize_t = self.clique_start[self.top] + self.thin_start[self.top]
        sums: Sums = Sums(self, first, self.entries, pairs)
        self.entry_sum_start, self.summed_entry = sums.start, sums.summed
        d: cython.Py_ssize_t
        for d in range(self.top):
            sums.divert(d, self.clique_target, self.clique_start[d], self.clique_start[d + 1])
            sums.divert(d, self.thin_target, self.thin_start[d], self.thin_start[d + 1])
        return 0

    def divert_nodes(self) -> cython.int:
        top_panel: cython.Py_ssize_t = self.sections[2 * self.top]
        sums: Sums = Sums(self, self.first_column[top_panel], self.nodes, self.row_start[top_panel])
        self.node_sum_start, self.summed_node = sums.start, sums.summed
        self.solve_rows = self.arena.ints(self.row_start[self.panels])
        memcpy(self.solve_rows, self.rows, self.row_start[self.panels] * cython.sizeof(cython.int))
        d: cython.Py_ssize_t
        for d in range(self.top):
            begin, end = self.sections[2 * d], self.sections[2 * d + 2]
            sums.divert(d, self.solve_rows, self.row_start[begin], self.row_start[end])
        return 0

    def list_updates(self, cliques: Cliques) -> cython.int:
        """Each wide panel lists its sources in rising order, and so the blocks of A first."""
        self.wide_start = self.arena.ints(self.top + 2)
        self.wide_start[0] = cliques.block_count
        domain: cython.Py_ssize_t
        source: cython.Py_ssize_t
        for domain in range(self.top + 1):
            wide: cython.int = self.sections[2 * domain + 2] - self.sections[2 * domain + 1]
            self.wide_start[domain + 1] = self.wide_start[domain] + wide
        count: cython.Py_ssize_t = self.wide_start[self.top + 1]
        self.sources = cython.cast(
            cython.pointer[Panel], self.arena.reserve(count * cython.sizeof(Panel))
        )
        memcpy(self.sources, cliques.blocks, cliques.block_count * cython.sizeof(Panel))
        arena: Arena = Arena()
        source_of: cython.p_int = arena.ints(self.panels)
        for domain in range(self.top + 1):
            for source in range(self.wide_start[domain], self.wide_start[domain + 1]):
                p = self.sections[2 * domain + 1] + source - self.wide_start[domain]
                panel: cython.pointer[Panel] = self.sources + source
                panel.height = self.row_start[p + 1] - self.row_start[p]
                panel.width = self.first_column[p + 1] - self.first_column[p]
                panel.rows, panel.stride = self.rows + self.row_start[p], self.stride(p)
                source_of[p] = source
        for source in range(count):
            self.tallest = max(self.tallest, self.sources[source].stride)
            self.widest = max(self.widest, self.sources[source].width)
        # A counting sort, whose ends have become its starts when it is over.
        self.update_start = self.arena.longs(count + 2)
        self.visit_updates(source_of, self.update_start + 2)
        for source in range(count):
            self.update_start[source + 2] += self.update_start[source + 1]
        size: cython.Py_ssize_t = self.update_start[count + 1] * cython.sizeof(Update)
        self.updates = cython.cast(cython.pointer[Update], self.arena.reserve(size))
        self.visit_updates(source_of, self.update_start + 1)
        return 0

    def visit_updates(self, source_of: cython.p_int, end: cython.p_longlong) -> cython.void:
        source: cython.int
        for source in range(self.wide_start[self.top + 1]):
            rows, height = self.sources[source].rows, self.sources[source].height
            row: cython.int = self.sources[source].width if source >= self.wide_start[0] else 0
            while row < height:
                top, panel = row, self.panel_of[rows[row]]
                while row < height and rows[row] < self.first_column[panel + 1]:
                    row += 1
                if self.updates:
                    self.updates[end[source_of[panel]]] = Update(source, top, row - top)
                end[source_of[panel]] += 1


@cython.final
@cython.cclass
class Sums:
    """Stand-ins for the top's places, `first` to `size` − 1, in an array.

    Domain d owns the sums from start[d] on. Sum s lies at size + s, and belongs to summed[s].
    """

    arena: Arena
    first: cython.Py_ssize_t
    size: cython.Py_ssize_t
    count: cython.Py_ssize_t
    start: cython.p_longlong
    summed: cython.p_int
    # One more than the last sum that was made for each of the places.
    latest: cython.p_int

    def __init__(self, schedule: Schedule, first: int, size: int, uses: int) -> None:
        most = min(uses, schedule.top * (size - first))
        self.arena, self.first, self.size = Arena(), first, size
        self.start, self.summed = schedule.arena.longs(schedule.top + 1), schedule.arena.ints(most)
        self.latest = self.arena.ints(size - first if most else 0)

    @cython.cfunc
    def divert(
        self,
        domain: cython.Py_ssize_t,
        places: cython.p_int,
        begin: cython.Py_ssize_t,
        end: cython.Py_ssize_t,
    ) -> cython.int:
        k: cython.Py_ssize_t
        for k in range(begin, end):
            if places[k] >= self.first:
                latest: cython.p_int = self.latest + (places[k] - self.first)
                if latest[0] <= self.start[domain]:
                    self.summed[self.count] = places[k]
                    self.count += 1
                    latest[0] = self.count
                places[k] = self.size + latest[0] - 1
        self.start[domain + 1] = self.count
        if self.size + self.count > MAX_INDEX:
            raise MemoryError
        return 0
