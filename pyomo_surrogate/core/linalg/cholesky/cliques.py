# cython: infer_types=True
"""The columns of A, arranged for forming A D Aᵀ below its diagonal.

A column adds the products of its entries in pairs. Columns of nearly one pattern do that together,
as a dense *block* that updates the factor as its own panels do. The others do it one by one, as
*cliques*. Each entry of a dense column is a clique too, with a 1 at that column's own node.
"""

import cython
from cython.cimports.pyomo_surrogate.core.linalg.cholesky.panels import Panel
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import Arena

from pyomo_surrogate.core.linalg.ordering.layout import FactorLayout
from pyomo_surrogate.core.linalg.sparse import SparseMatrix

# Shorter columns are always cliques, and longer ones never: their pairs take too much memory.
SHORTEST_IN_BLOCK = cython.declare(cython.int, 8)
LONGEST_CLIQUE = cython.declare(cython.int, 48)
# As the width of a panel.
BLOCK_WIDTH = cython.declare(cython.int, 128)
# What has become of a column.
LOOSE = cython.declare(cython.int, 0)
DENSE = cython.declare(cython.int, 1)
GROUPED = cython.declare(cython.int, 2)


class Cliques:
    """Clique c of `column[c]` has the entries start[c] to start[c + 1] of `rows` and `value`.

    Those of a domain come together, sorted by length. Rows are given by rank, and rise.
    """

    def __init__(self, matrix: SparseMatrix, layout: FactorLayout) -> None:
        self.arena = Arena()
        self.count = self.block_count = self.grouped = 0
        self.start, self.blocks = cython.NULL, cython.NULL
        self.domain_start = self.column = self.rows = self.block_column = cython.NULL
        self.value = self.block_weight = cython.NULL
        columns: RankedColumns = RankedColumns(matrix, layout)
        columns.form_blocks(self)
        columns.form_cliques(self)

    def add_products(
        self,
        domain: cython.Py_ssize_t,
        weights: cython.p_double,
        target: cython.p_int,
        values: cython.p_double,
    ) -> cython.void:
        """Add the domain's weighted pairs to `values`, each at the next `target`."""
        clique: cython.Py_ssize_t
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        value = self.value
        for clique in range(self.domain_start[domain], self.domain_start[domain + 1]):
            weight, end = weights[self.column[clique]], self.start[clique + 1]
            for j in range(self.start[clique], end - 1):
                weighted = weight * value[j]
                for i in range(j + 1, end):
                    values[target[0]] += weighted * value[i]
                    target += 1


@cython.cfunc
@cython.exceptval(check=False)
def block_cost(height: cython.double, width: cython.double) -> cython.double:
    """Fitted, in the time that a clique takes for one pair."""
    area = 0.5 * (height + 4) * (height + 4)
    return 30 + 8 * height + area * (0.5 + 0.07 * width)


@cython.final
@cython.cclass
class RankedColumns:
    """The columns of A with their rows in the factor's order, while they are being arranged."""

    arena: Arena
    layout: FactorLayout
    count: cython.int
    nodes: cython.int
    start: cython.p_int
    rows: cython.p_int
    value: cython.p_double
    state: cython.p_int
    # Of each node, as the layout numbers them.
    section: cython.p_int
    panel_of: cython.p_int
    # The block that is being gathered: its columns, its rows, and one more than the place of each.
    members: cython.p_int
    pattern: cython.p_int
    place: cython.p_int
    width: cython.int
    height: cython.int

    def __init__(self, matrix: SparseMatrix, layout: FactorLayout) -> None:
        arena: Arena = Arena()
        self.arena, self.layout = arena, layout
        self.count, self.nodes = matrix.shape[1], len(layout.rank)
        self.start, self.panel_of = arena.ints_of(matrix.T.start), arena.ints_of(layout.panel_of)
        self.rows, self.value = arena.ints(matrix.nonzeros), arena.floats(matrix.nonzeros)
        self.state, self.section = arena.ints(self.count), arena.ints(self.nodes)
        self.members = arena.ints(BLOCK_WIDTH)
        self.pattern, self.place = arena.ints(self.nodes), arena.ints(self.nodes)
        start, index = arena.ints_of(matrix.start), arena.ints_of(matrix.index)
        value, rank = arena.floats_of(matrix.value), arena.ints_of(layout.rank)
        sections, dense = arena.ints_of(layout.sections), arena.ints_of(layout.dense)
        order, filled = arena.ints(self.nodes), arena.ints(self.count)
        rows: cython.int = matrix.shape[0]
        section: cython.int = 0
        node: cython.int
        k: cython.Py_ssize_t
        for node in range(self.nodes):
            order[rank[node]] = node
            while self.panel_of[node] >= sections[section + 1]:
                section += 1
            self.section[node] = section
        for node in range(self.nodes):
            if order[node] >= rows:
                self.state[dense[order[node] - rows]] = DENSE
                continue
            for k in range(start[order[node]], start[order[node] + 1]):
                entry: cython.int = self.start[index[k]] + filled[index[k]]
                self.rows[entry], self.value[entry] = node, value[k]
                filled[index[k]] += 1

    @cython.cfunc
    def form_blocks(self, cliques: Cliques) -> cython.int:
        """Gather columns that begin in one wide panel, whose rows hold all of theirs."""
        # The columns that begin at each node, linked by their numbers plus one.
        head, following = self.arena.ints(self.nodes), self.arena.ints(self.count)
        most: cython.Py_ssize_t = 0
        node: cython.int
        j: cython.int
        for j in range(self.count - 1, -1, -1):
            if self.state[j] == LOOSE and self.start[j + 1] - self.start[j] >= SHORTEST_IN_BLOCK:
                node = self.rows[self.start[j]]
                if self.section[node] % 2:
                    following[j], head[node], most = head[node], j + 1, most + 1
        cliques.blocks = cython.cast(
            cython.pointer[Panel], cliques.arena.reserve(most * cython.sizeof(Panel))
        )
        cliques.block_column = cliques.arena.ints(most)
        cliques.block_weight = cliques.arena.floats(most)
        for node in range(self.nodes):
            j = head[node] - 1
            while j >= 0:
                if self.width and not self.fits(j):
                    self.close_block(cliques)
                self.join(j)
                j = following[j] - 1
        return self.close_block(cliques)

    @cython.cfunc
    def fits(self, j: cython.int) -> cython.bint:
        """Whether the column costs less in the present block than in a new one."""
        first: cython.int = self.rows[self.start[j]]
        if self.width == BLOCK_WIDTH or self.panel_of[first] != self.panel_of[self.pattern[0]]:
            return False
        height: cython.int = self.height
        k: cython.Py_ssize_t
        for k in range(self.start[j], self.start[j + 1]):
            height += self.place[self.rows[k]] == 0
        added = block_cost(height, self.width + 1) - block_cost(self.height, self.width)
        return added < block_cost(self.start[j + 1] - self.start[j], 1)

    @cython.cfunc
    def join(self, j: cython.int) -> cython.int:
        k: cython.Py_ssize_t
        for k in range(self.start[j], self.start[j + 1]):
            if not self.place[self.rows[k]]:
                i: cython.int = self.height
                while i and self.pattern[i - 1] > self.rows[k]:
                    self.pattern[i], i = self.pattern[i - 1], i - 1
                self.pattern[i], self.place[self.rows[k]] = self.rows[k], 1
                self.height += 1
        self.members[self.width] = j
        self.width += 1
        return 0

    @cython.cfunc
    def close_block(self, cliques: Cliques) -> cython.int:
        """Keep the present block if it beats its columns as cliques, and begin an empty one."""
        i: cython.int
        pairs = 0.0
        for i in range(self.width):
            length = self.start[self.members[i] + 1] - self.start[self.members[i]]
            pairs += 0.5 * length * (length + 3) if length <= LONGEST_CLIQUE else 1e300
        if pairs > block_cost(self.height, self.width):
            self.store_block(cliques)
        for i in range(self.height):
            self.place[self.pattern[i]] = 0
        self.width = self.height = 0
        return 0

    @cython.cfunc
    def store_block(self, cliques: Cliques) -> cython.int:
        block: cython.pointer[Panel] = cliques.blocks + cliques.block_count
        block.height, block.width, block.stride = self.height, self.width, self.height + 3 & ~3
        block.values = cliques.arena.floats(block.stride * block.width)
        block.rows = cliques.arena.ints(block.height)
        block.pivots = cliques.block_weight + cliques.grouped
        i: cython.int
        k: cython.Py_ssize_t
        for i in range(self.height):
            block.rows[i], self.place[self.pattern[i]] = self.pattern[i], i + 1
        for i in range(self.width):
            j: cython.int = self.members[i]
            self.state[j], cliques.block_column[cliques.grouped + i] = GROUPED, j
            for k in range(self.start[j], self.start[j + 1]):
                block.values[i * block.stride + self.place[self.rows[k]] - 1] = self.value[k]
        cliques.block_count += 1
        cliques.grouped += self.width
        return 0

    @cython.cfunc
    def form_cliques(self, cliques: Cliques) -> cython.int:
        """A counting sort by domain and length: the first pass counts, and the second places."""
        domains: cython.int = len(self.layout.sections) // 2
        kinds: cython.int = domains * (LONGEST_CLIQUE + 1)
        number, entry = self.arena.longs(kinds + 1), self.arena.longs(kinds + 1)
        kind: cython.int
        self.visit_cliques(None, number + 1, entry + 1)
        for kind in range(kinds):
            number[kind + 1] += number[kind]
            entry[kind + 1] += entry[kind]
        arena: Arena = cliques.arena
        cliques.count, cliques.domain_start = number[kinds], arena.ints(domains + 1)
        for kind in range(domains + 1):
            cliques.domain_start[kind] = number[kind * (LONGEST_CLIQUE + 1)]
        cliques.start, cliques.column = arena.longs(cliques.count + 1), arena.ints(cliques.count)
        cliques.rows, cliques.value = arena.ints(entry[kinds]), arena.floats(entry[kinds])
        return self.visit_cliques(cliques, number, entry)

    @cython.cfunc
    def visit_cliques(
        self, cliques: Cliques | None, number: cython.p_longlong, entry: cython.p_longlong
    ) -> cython.int:
        dense, rank = self.arena.ints_of(self.layout.dense), self.arena.ints_of(self.layout.rank)
        borders: cython.int = len(self.layout.dense)
        pair_rows = cython.declare(cython.int[2])
        pair_value = cython.declare(cython.double[2])
        j: cython.int
        k: cython.Py_ssize_t
        for j in range(self.count):
            k, length = self.start[j], self.start[j + 1] - self.start[j]
            if self.state[j] == LOOSE and length > 1:
                self.visit(cliques, number, entry, j, self.rows + k, self.value + k, length)
        for j in range(borders):
            node: cython.int = rank[self.nodes - borders + j]
            for k in range(self.start[dense[j]], self.start[dense[j] + 1]):
                pair_rows[0], pair_rows[1] = min(node, self.rows[k]), max(node, self.rows[k])
                pair_value[0], pair_value[1] = self.value[k], 1.0
                self.visit(cliques, number, entry, dense[j], pair_rows, pair_value, 2)
        return 0

    @cython.cfunc
    @cython.inline
    def visit(
        self,
        cliques: Cliques | None,
        number: cython.p_longlong,
        entry: cython.p_longlong,
        column: cython.int,
        rows: cython.p_int,
        value: cython.p_double,
        length: cython.int,
    ) -> cython.int:
        kind: cython.int = self.section[rows[0]] // 2 * (LONGEST_CLIQUE + 1) + length
        i: cython.int
        if cliques is not None:
            cliques.column[number[kind]] = column
            cliques.start[number[kind] + 1] = entry[kind] + length
            for i in range(length):
                cliques.rows[entry[kind] + i], cliques.value[entry[kind] + i] = rows[i], value[i]
        number[kind] += 1
        entry[kind] += length
        return 0
