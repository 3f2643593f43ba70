"""The analysis of a pattern: which columns to keep out of A Aᵀ, and which ordering to take."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

import numpy as np

from pyomo_surrogate.core.arrays import MAX_INDEX, IntArray
from pyomo_surrogate.core.errors import SizeError
from pyomo_surrogate.core.linalg.ordering.borders import dense_columns, long_columns
from pyomo_surrogate.core.linalg.ordering.dissection import (
    LONGEST_CALL,
    dissection_order,
    dissection_seconds,
)
from pyomo_surrogate.core.linalg.ordering.elimination_tree import EliminationTree
from pyomo_surrogate.core.linalg.ordering.graph import link_nodes
from pyomo_surrogate.core.linalg.ordering.layout import FactorLayout
from pyomo_surrogate.core.linalg.ordering.minimum_fill import fill_reducing_order
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.runtime.machine.memory import available_memory

# With no more rows than this, a dense factor costs less than finding a sparse one.
FEW_ROWS = 52
# With fewer long columns than this share of the rows, eliminating the rows first may be cheaper.
TALL_SHARE = 0.7
# A factor of this many operations for each nonzero is not worth a second try.
CHEAP_FACTOR = 100
# Dissection is tried on a factor with this many operations for each second that it takes, and
# these for starting its process: it then repays that by saving 40% of each of 25 factorisations.
OPERATIONS_PER_SECOND, DISSECTION_START = 6e8, 6e7
# The mean fill stands in for it from this share of that on, since it is quicker but saves less.
MEAN_FILL_SHARE = 0.5
# On long lists of neighbours the first ordering is slow. It gives way to dissection once it has
# visited this many entries for each second of that.
VISITS_PER_SECOND = 2e8
# The factor may take this share of the machine's memory.
MEMORY_SHARE = 0.5


class TooDear(SizeError):
    """The factor would take more memory or more operations than allowed."""

    def __str__(self) -> str:
        megabytes = int(8e-6 * _most_entries())
        room = f"{megabytes:,} MB of memory" if megabytes else "the memory that is left"
        return (
            "The factorisation for a quadratic objective, method='newton', solution='nearest' or "
            f"duals='least_norm' would not fit in {room}. On an LP, the methods 'auto' and 'sweep' "
            "can do without one."
        )


def analyse(
    matrix: SparseMatrix, budget: Budget, most_operations: float = math.inf
) -> FactorLayout:
    """Lay out the factor, or raise TooDear as soon as it is known to pass a limit."""
    if 0 < matrix.shape[0] <= FEW_ROWS:
        return _one_panel(matrix.shape[0])
    best, limit = None, most_operations
    for dense in _borders(matrix):
        with suppress(TooDear):
            orderings = _Orderings(matrix, dense, budget, limit)
            if orderings.best or not best:
                best = orderings
            if orderings.best:
                limit = orderings.operations / 2
                if orderings.operations <= CHEAP_FACTOR * matrix.nonzeros:
                    break
    if best is None or (tree := best.improved()) is None:
        raise TooDear
    return tree.layout()


class _Orderings:
    """The best order found for one set of dense columns, among those within the limits."""

    def __init__(
        self, matrix: SparseMatrix, dense: IntArray, budget: Budget, most_operations: float
    ) -> None:
        self._matrix, self._dense, self._budget = matrix, dense, budget
        self._most_entries = _most_entries()
        # The ordering needs the graph three times over, in entries of half the size.
        if (graph := link_nodes(matrix, dense, budget, self._most_entries / 3)) is None:
            raise TooDear
        self._graph = graph
        self.best: EliminationTree | None = None
        # A column has at most one entry for each node, and takes half their square in operations.
        self.operations = min(most_operations, self._most_entries * len(graph[0]) / 2)
        seconds = dissection_seconds(graph[0])
        most_visits = VISITS_PER_SECOND * seconds if seconds <= LONGEST_CALL else math.inf
        self._consider(fill_reducing_order(*graph, budget, self.operations, most_visits))

    def improved(self) -> EliminationTree | None:
        """Try the other orderings where they may save more than they cost."""
        dissection = OPERATIONS_PER_SECOND * dissection_seconds(self._graph[0])
        is_dear = self.operations > dissection + DISSECTION_START
        if is_dear and (order := dissection_order(*self._graph, self._budget)) is not None:
            self._consider(order)
        elif self.operations > MEAN_FILL_SHARE * dissection:
            self._consider(
                fill_reducing_order(*self._graph, self._budget, self.operations, mean_fill=True)
            )
        return self.best

    def _consider(self, order: IntArray | None) -> None:
        if order is not None:
            tree = EliminationTree(
                self._matrix, self._dense, order, self._budget, self._most_entries
            )
            if tree.entries <= self._most_entries and tree.operations <= self.operations:
                self.best, self.operations = tree, tree.operations


def _most_entries() -> float:
    """The factor's entries have 32-bit positions, some of which are kept for padding and sums."""
    return min(MEMORY_SHARE * available_memory() / 8, 0.7 * MAX_INDEX)


@cache
def _one_panel(size: int) -> FactorLayout:
    order, ends = np.arange(size, dtype=np.int32), np.array([0, size], np.longlong)
    columns = np.zeros_like(order), ends.astype(np.int32)
    value_start, sections = -(-size // 4) * 4 * ends, np.array([0, 0, 1], np.int32)
    return FactorLayout(order[:0], order, *columns, ends, order, value_start, sections, size**3 / 6)


def _borders(matrix: SparseMatrix) -> Iterator[IntArray]:
    """The sets of columns to try as nodes of their own."""
    yield (dense := dense_columns(matrix))
    if len(dense) < len(long := long_columns(matrix, 3)) < TALL_SHARE * matrix.shape[0]:
        yield long
