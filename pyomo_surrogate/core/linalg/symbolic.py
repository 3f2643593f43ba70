"""The layout of the factor of A D Aᵀ + E, which depends on the pattern of A alone."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from pyomo_surrogate.core.arrays import IndexArray, IntArray
from pyomo_surrogate.core.budget import Budget
from pyomo_surrogate.core.errors import SizeError
from pyomo_surrogate.core.linalg import patterns
from pyomo_surrogate.core.linalg.memory import available_memory
from pyomo_surrogate.core.linalg.ordering import fill_reducing_order
from pyomo_surrogate.core.linalg.sparse import SparseMatrix

LongArray = NDArray[np.longlong]

# Wide enough for BLAS to reach its speed, narrow enough for a panel's update to stay in cache.
PANEL_WIDTH = 128
# With no more rows than this, a dense factor costs less than finding a sparse one.
FEW_ROWS = 32
# A shorter column never fills enough of A Aᵀ to be worth keeping out of it.
DENSE_COLUMN = 40
# With fewer long columns than this share of the rows, eliminating the rows first may be cheaper.
TALL_SHARE = 0.7
# A factor of this many operations for each nonzero is not worth a second try.
CHEAP_FACTOR = 200
# Rows handled between two looks at the clock.
ROWS_PER_CHECK = 2048
# The factor may take this share of the machine's memory.
MEMORY_SHARE = 0.5


class TooDear(SizeError):
    """The factor would take more memory or more operations than allowed."""

    def __str__(self) -> str:
        return (
            "The factorisation for method='newton', solution='nearest' or duals='least_norm' would "
            f"not fit in {1e-9 * MEMORY_SHARE * available_memory():.1f} GB of memory. The methods "
            "'auto' and 'sweep' can do without one."
        )


@dataclass(frozen=True, eq=False)
class Layout:
    """The nodes are the rows of A and then its `dense` columns; `rank` orders them.

    Panel p is a dense column-major block at value_start[p]. It holds the columns first_column[p]
    to first_column[p + 1] − 1 of the factor, on the rows rows[row_start[p]:row_start[p + 1]].
    """

    dense: IntArray
    rank: IntArray
    panel_of: IntArray
    first_column: IntArray
    row_start: LongArray
    rows: IntArray
    value_start: LongArray
    # Multiplications in one factorisation.
    operations: float

    @property
    def entries(self) -> int:
        return int(self.value_start[-1])


def analyse(matrix: SparseMatrix, budget: Budget, most_operations: float = math.inf) -> Layout:
    """Lay out the factor, or raise TooDear as soon as it is known to pass a limit."""
    if 0 < matrix.shape[0] <= FEW_ROWS:
        return _one_panel(matrix.shape[0])
    best = None
    for dense in _borders(matrix):
        with suppress(TooDear):
            best = _lay_out(matrix, dense, budget, most_operations)
            if best.operations <= CHEAP_FACTOR * matrix.nonzeros:
                break
            most_operations = best.operations / 2
    if best is None:
        raise TooDear
    return best


@cache
def _one_panel(size: int) -> Layout:
    order, ends = np.arange(size, dtype=np.int32), np.array([0, size], np.longlong)
    first_column, panel_of = ends.astype(np.int32), np.zeros_like(order)
    return Layout(order[:0], order, panel_of, first_column, ends, order, size * ends, size**3 / 6)


def _borders(matrix: SparseMatrix) -> Iterator[IntArray]:
    """The sets of columns to try as nodes of their own."""
    yield (dense := _dense_columns(matrix))
    long = np.flatnonzero(matrix.T.row_lengths > 2).astype(np.int32)
    if len(dense) < len(long) < TALL_SHARE * matrix.shape[0]:
        yield long


def _lay_out(
    matrix: SparseMatrix, dense: IntArray, budget: Budget, most_operations: float
) -> Layout:
    most_entries = MEMORY_SHARE * available_memory() / 8
    start, index = _graph(matrix, dense, budget, most_entries)
    size = len(start) - 1
    # A column holds at most `size` entries, and takes half their square in operations.
    order = fill_reducing_order(start, index, budget, min(most_operations, most_entries * size / 2))
    if order is None:
        raise TooDear

    parent, position, count, panel_of, work = np.empty((5, size), np.int32)
    patterns.elimination_tree(start, index, order, _inverse(order), parent, work)
    patterns.postorder(parent, position, work)
    moved = _inverse(position)
    order, parent = order[moved], np.append(position, np.int32(-1))[parent[moved]]
    rank = _inverse(order)
    for first, last in _batches(size, budget):
        patterns.count_columns(start, index, order, rank, parent, count, work, first, last)

    patterns.group_columns(parent, count, PANEL_WIDTH, panel_of)
    width = np.bincount(panel_of)
    first_column = _starts(width).astype(np.int32)
    last_column = first_column[1:] - 1
    height = width + count[last_column] - 1
    row_start, value_start = _starts(height), _starts(height * width)
    operations = float(np.sum(np.square(count, dtype=np.float64))) / 2
    if value_start[-1] > most_entries or operations > most_operations:
        raise TooDear
    rows, end = np.empty(row_start[-1], np.int32), row_start.copy()
    panel_parent = panel_of[parent[last_column]]
    patterns.list_panel_rows(start, index, order, rank, panel_of, panel_parent, work, end, rows)
    return Layout(dense, rank, panel_of, first_column, row_start, rows, value_start, operations)


def _dense_columns(matrix: SparseMatrix) -> IntArray:
    """The columns that would fill A Aᵀ. They become nodes, and the ordering places them."""
    lengths = matrix.T.row_lengths
    long = np.flatnonzero(lengths > DENSE_COLUMN).astype(np.int32)
    if len(long) == 0:
        return long
    long = long[np.argsort(-lengths[long], kind="stable")]
    sizes = lengths[long].astype(np.float64)
    # What the longest k columns would fill, against what they take as nodes.
    fill = np.minimum(np.cumsum(sizes**2), float(matrix.shape[0]) ** 2) / 2
    if fill[-1] > 20 * (matrix.nonzeros + matrix.shape[0]) and len(long) < matrix.shape[0]:
        return long
    few = np.arange(1, len(long) + 1) < sizes / 2
    return long[few & (sizes > 10 * np.median(lengths))]


def _graph(
    matrix: SparseMatrix, dense: IntArray, budget: Budget, most_entries: float
) -> tuple[LongArray, IntArray]:
    rows, by_column = matrix.shape[0], matrix.T
    column_node = np.full(matrix.shape[1], -1, np.int32)
    column_node[dense] = rows + np.arange(len(dense))
    links = np.where(column_node < 0, by_column.row_lengths, 1)[matrix.index]
    reach = _starts(links)[matrix.start]
    most_links = _starts(np.minimum(reach[1:] - reach[:-1], rows + len(dense)))
    start, seen = np.zeros(rows + 1, np.longlong), np.full(rows, -1, np.int32)
    index = np.empty(0, np.int32)
    pattern = matrix.start, matrix.index, by_column.start, by_column.index
    for first, last in _batches(rows, budget):
        capacity = start[first] + most_links[last] - most_links[first] + 1
        # The ordering needs the graph three times over, in entries of half the size.
        if 1.5 * capacity > most_entries:
            raise TooDear
        if capacity > len(index):
            index = np.concatenate((index, np.empty(capacity, np.int32)))
        patterns.link_rows(*pattern, column_node, seen, start, index, first, last)
    index = index[: start[-1]]
    if len(dense):
        nodes = by_column.take_rows(dense)
        start = np.concatenate((start, start[-1] + nodes.start[1:].astype(np.longlong)))
        index = np.concatenate((index, nodes.index))
    return start, index


def _batches(size: int, budget: Budget) -> Iterator[tuple[int, int]]:
    for first in range(0, size, ROWS_PER_CHECK):
        budget.check_time()
        yield first, min(first + ROWS_PER_CHECK, size)


def _starts(lengths: IndexArray) -> LongArray:
    starts = np.zeros(len(lengths) + 1, np.longlong)
    np.cumsum(lengths, dtype=np.longlong, out=starts[1:])
    return starts


def _inverse(permutation: IntArray) -> IntArray:
    inverse = np.empty_like(permutation)
    inverse[permutation] = np.arange(len(permutation), dtype=np.int32)
    return inverse
