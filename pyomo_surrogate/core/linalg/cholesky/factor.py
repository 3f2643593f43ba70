# cython: infer_types=True
"""An L D Lᵀ factorisation of A W Aᵀ with a given diagonal, whose signs the pivots keep.

Thin columns add their products to later entries at once. Wide panels then fetch their updates from
earlier ones (left-looking and supernodal). The inverse pivots are stored in place of L's ones.
"""

import cython
from cython.cimports.libc.string import memset
from cython.cimports.pyomo_surrogate.core.linalg.cholesky.cliques import Cliques
from cython.cimports.pyomo_surrogate.core.linalg.cholesky.dense import (
    product_size,
    suits_blas,
    update_by_blas,
)
from cython.cimports.pyomo_surrogate.core.linalg.cholesky.factor import Scratch
from cython.cimports.pyomo_surrogate.core.linalg.cholesky.panels import (
    Panel,
    blas_is_faster,
    panel_kernels,
    safe_pivot,
)
from cython.cimports.pyomo_surrogate.core.linalg.cholesky.schedule import Schedule
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import Arena
from cython.cimports.pyomo_surrogate.core.runtime.machine.crew import Crew, Job, raise_flag

from pyomo_surrogate.core.linalg.ordering.layout import FactorLayout
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.runtime.budget import Budget

# Tests turn this off, to run the kernels that other processors get.
ALLOW_AVX2 = True
# A smaller factor gains less from BLAS than it costs to hold that to one thread.
BLAS_NODES = 1000
# Multiplications between two checks of the clock.
WORK_PER_CHECK = cython.declare(cython.double, 1e8)


class Factor:
    """Fill `diagonal` and call `factorise`, then fill `x` and call `solve`. Both go by rank."""

    def __init__(
        self, matrix: SparseMatrix, layout: FactorLayout, budget: Budget, crew: Crew
    ) -> None:
        arena: Arena = Arena()
        self.arena, self.budget, self.crew = arena, budget, crew
        self.kernels, self.cliques = panel_kernels(ALLOW_AVX2), Cliques(matrix, layout)
        self.uses_blas = blas_is_faster(self.kernels) and len(layout.rank) >= BLAS_NODES
        schedule: Schedule = Schedule(layout, self.cliques)
        self.schedule, self.diagonal = schedule, arena.floats(schedule.nodes)
        self.values = arena.floats(schedule.entries + schedule.entry_sum_start[schedule.top])
        self.x = arena.floats(schedule.nodes + schedule.node_sum_start[schedule.top])
        self.finished = cython.cast(
            cython.p_long, arena.longs(schedule.wide_start[schedule.top + 1])
        )
        pivots: cython.p_double = arena.floats(schedule.nodes)
        k: cython.Py_ssize_t
        for k in range(schedule.wide_start[0], schedule.wide_start[schedule.top + 1]):
            first: cython.int = schedule.sources[k].rows[0]
            schedule.sources[k].values = (
                self.values + schedule.value_start[schedule.panel_of[first]]
            )
            schedule.sources[k].pivots = pivots + first
        self.scratches = cython.cast(
            cython.pointer[Scratch], arena.reserve(crew.size * cython.sizeof(Scratch))
        )
        for k in range(crew.size):
            scratch: cython.pointer[Scratch] = self.scratches + k
            scratch.place, scratch.places = arena.ints(schedule.nodes), arena.ints(schedule.tallest)
            scratch.packed = arena.floats((schedule.widest + 3) * schedule.widest)
            scratch.product = arena.floats(product_size(schedule.widest) if self.uses_blas else 0)
            scratch.near = arena.floats(schedule.tallest)

    def factorise(self, weights: cython.p_double) -> cython.int:
        """A dense column's weight multiplies its entries in the border."""
        top: cython.Py_ssize_t = self.schedule.top
        first: cython.Py_ssize_t = self.schedule.wide_start[top]
        k: cython.Py_ssize_t
        self.weights = weights
        for k in range(self.cliques.grouped):
            self.cliques.block_weight[k] = -weights[self.cliques.block_column[k]]
        for k in range(first, self.schedule.wide_start[top + 1]):
            self.finished[k] = 0
        context: cython.p_void = cython.cast(cython.p_void, self)
        self.crew.run(cython.cast(Job, Factor.factorise_domain), context, top + 1)
        for k in range(self.schedule.entry_sum_start[top]):
            self.values[self.schedule.summed_entry[k]] += self.values[self.schedule.entries + k]
        self.eliminate_thin(top)
        panels: cython.Py_ssize_t = self.schedule.wide_start[top + 1] - first
        return self.crew.run(cython.cast(Job, Factor.factorise_top_panel), context, panels)

    def factorise_domain(self, domain: cython.Py_ssize_t, thread: cython.Py_ssize_t) -> cython.int:
        """The top is only begun, since it needs the sums of the others."""
        k: cython.Py_ssize_t
        self.begin_domain(domain)
        if domain < self.schedule.top:
            self.eliminate_thin(domain)
            for k in range(self.schedule.wide_start[domain], self.schedule.wide_start[domain + 1]):
                self.factorise_panel(k, thread)
        return 0

    def factorise_top_panel(self, part: cython.Py_ssize_t, thread: cython.Py_ssize_t) -> cython.int:
        number: cython.Py_ssize_t = self.schedule.wide_start[self.schedule.top] + part
        self.factorise_panel(number, thread)
        raise_flag(self.finished + number)
        return 0

    def begin_domain(self, domain: cython.Py_ssize_t) -> cython.void:
        """Write the diagonal and the products of the cliques."""
        sections: cython.p_int = self.schedule.sections + 2 * domain
        begin, end = self.schedule.value_start[sections[0]], self.schedule.value_start[sections[2]]
        memset(self.values + begin, 0, 8 * (end - begin))
        if domain < self.schedule.top:
            begin, end = (
                self.schedule.entry_sum_start[domain],
                self.schedule.entry_sum_start[domain + 1],
            )
            memset(self.values + self.schedule.entries + begin, 0, 8 * (end - begin))
        diagonal: cython.p_double = self.diagonal + self.schedule.first_column[sections[0]]
        k: cython.Py_ssize_t
        j: cython.Py_ssize_t
        for k in range(sections[0], sections[1]):
            self.values[self.schedule.value_start[k]] = diagonal[k - sections[0]]
        for k in range(self.schedule.wide_start[domain], self.schedule.wide_start[domain + 1]):
            panel: cython.pointer[Panel] = self.schedule.sources + k
            for j in range(panel.width):
                panel.values[j * (panel.stride + 1)] = self.diagonal[panel.rows[j]]
        target: cython.p_int = self.schedule.clique_target + self.schedule.clique_start[domain]
        self.cliques.add_products(domain, self.weights, target, self.values)

    def eliminate_thin(self, domain: cython.Py_ssize_t) -> cython.void:
        values, start = self.values, self.schedule.row_start
        first, last = self.schedule.sections[2 * domain], self.schedule.sections[2 * domain + 1]
        target: cython.p_int = self.schedule.thin_target + self.schedule.thin_start[domain]
        column: cython.p_double = values + self.schedule.value_start[first]
        diagonal: cython.p_double = self.diagonal + self.schedule.first_column[first]
        panel: cython.Py_ssize_t
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        for panel in range(first, last):
            height = start[panel + 1] - start[panel]
            inverse = 1 / safe_pivot(column[0], diagonal[panel - first])
            for j in range(1, height):
                factor = column[j] * inverse
                for i in range(j, height):
                    values[target[0]] -= factor * column[i]
                    target += 1
                column[j] = factor
            column[0] = inverse
            column += height

    def factorise_panel(self, number: cython.Py_ssize_t, thread: cython.Py_ssize_t) -> cython.int:
        panel: cython.pointer[Panel] = self.schedule.sources + number
        scratch: cython.pointer[Scratch] = self.scratches + thread
        place, places = scratch.place, scratch.places
        first_in_top: cython.Py_ssize_t = self.schedule.wide_start[self.schedule.top]
        i: cython.Py_ssize_t
        k: cython.Py_ssize_t
        for i in range(panel.height):
            place[panel.rows[i]] = i
        work = scratch.work
        for k in range(self.schedule.update_start[number], self.schedule.update_start[number + 1]):
            update = self.schedule.updates[k]
            source: cython.pointer[Panel] = self.schedule.sources + update.source
            rows, height = source.rows + update.top, source.height - update.top
            for i in range(height):
                places[i] = place[rows[i]]
            if update.source >= self.schedule.wide_start[0]:
                if update.source >= first_in_top and not self.crew.wait_for(
                    self.finished + update.source
                ):
                    return 0
                self.update(source, update.top, update.count, places, panel, scratch)
            else:
                # The diagonal that was given holds this block's share already.
                for i in range(update.count):
                    scratch.near[i] = panel.values[places[i] * (panel.stride + 1)]
                self.update(source, update.top, update.count, places, panel, scratch)
                for i in range(update.count):
                    panel.values[places[i] * (panel.stride + 1)] = scratch.near[i]
            work += height * update.count * (source.width + 8)
            if work > WORK_PER_CHECK and thread == 0:
                work = 0
                with cython.gil:
                    self.budget.check_time()
        if thread == 0:
            scratch.work = work
        if panel.width > 4:
            for i in range(panel.height):
                places[i] = i
        self.eliminate(panel, 0, panel.width, scratch)
        return 0

    def eliminate(
        self,
        panel: cython.pointer[Panel],
        begin: cython.Py_ssize_t,
        end: cython.Py_ssize_t,
        scratch: cython.pointer[Scratch],
    ) -> cython.void:
        """Factorise these columns: one half, and then the other after an update by the first."""
        if end - begin <= 4:
            self.kernels.eliminate(panel, begin, self.diagonal + panel.rows[0])
            return
        middle: cython.Py_ssize_t = begin + (end - begin + 7) // 8 * 4
        self.eliminate(panel, begin, middle, scratch)
        half: Panel = panel[0]
        half.values += begin * panel.stride
        half.pivots += begin
        half.width = middle - begin
        self.update(
            cython.address(half), middle, end - middle, scratch.places + middle, panel, scratch
        )
        self.eliminate(panel, middle, end, scratch)

    def update(
        self,
        source: cython.pointer[Panel],
        top: cython.Py_ssize_t,
        count: cython.Py_ssize_t,
        places: cython.p_int,
        target: cython.pointer[Panel],
        scratch: cython.pointer[Scratch],
    ) -> cython.void:
        values, stride = target.values, target.stride
        if self.uses_blas and suits_blas(source.width, count):
            update_by_blas(
                source, top, count, places, values, stride, scratch.packed, scratch.product
            )
        else:
            self.kernels.update(source, top, count, places, values, stride, scratch.packed)

    def solve(self) -> cython.int:
        """Overwrite x with (L D Lᵀ)⁻¹ x."""
        top, summed, sums = (
            self.schedule.top,
            self.schedule.summed_node,
            self.x + self.schedule.nodes,
        )
        context: cython.p_void = cython.cast(cython.p_void, self)
        k: cython.Py_ssize_t
        memset(sums, 0, 8 * self.schedule.node_sum_start[top])
        self.crew.run(cython.cast(Job, Factor.forward), context, top)
        for k in range(self.schedule.node_sum_start[top]):
            self.x[summed[k]] += sums[k]
        self.forward(top, 0)
        self.backward(top, 0)
        for k in range(self.schedule.node_sum_start[top]):
            sums[k] = self.x[summed[k]]
        return self.crew.run(cython.cast(Job, Factor.backward), context, top)

    def forward(self, domain: cython.Py_ssize_t, thread: cython.Py_ssize_t) -> cython.int:
        x, start = self.x, self.schedule.row_start
        first, last = self.schedule.sections[2 * domain], self.schedule.sections[2 * domain + 1]
        rows: cython.p_int = self.schedule.solve_rows + start[first]
        column: cython.p_double = self.values + self.schedule.value_start[first]
        k: cython.Py_ssize_t
        i: cython.Py_ssize_t
        for k in range(first, last):
            height, value = start[k + 1] - start[k], x[rows[0]]
            x[rows[0]] = value * column[0]
            for i in range(1, height):
                x[rows[i]] -= value * column[i]
            rows, column = rows + height, column + height
        for k in range(self.schedule.wide_start[domain], self.schedule.wide_start[domain + 1]):
            self.kernels.forward(self.schedule.sources + k, rows, x, self.scratches[thread].near)
            rows += self.schedule.sources[k].height
        return 0

    def backward(self, domain: cython.Py_ssize_t, thread: cython.Py_ssize_t) -> cython.int:
        x, start = self.x, self.schedule.row_start
        first, last = self.schedule.sections[2 * domain], self.schedule.sections[2 * domain + 1]
        rows: cython.p_int = (
            self.schedule.solve_rows + start[self.schedule.sections[2 * domain + 2]]
        )
        k: cython.Py_ssize_t
        i: cython.Py_ssize_t
        for k in range(
            self.schedule.wide_start[domain + 1] - 1, self.schedule.wide_start[domain] - 1, -1
        ):
            rows -= self.schedule.sources[k].height
            self.kernels.backward(self.schedule.sources + k, rows, x, self.scratches[thread].near)
        column: cython.p_double = self.values + self.schedule.value_start[first]
        column += start[last] - start[first]
        for k in range(last - 1, first - 1, -1):
            height = start[k + 1] - start[k]
            rows, column = rows - height, column - height
            value = x[rows[0]]
            for i in range(height - 1, 0, -1):
                value -= column[i] * x[rows[i]]
            x[rows[0]] = value
        return 0
