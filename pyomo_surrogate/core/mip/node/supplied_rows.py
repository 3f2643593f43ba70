"""The lazy rows and the user's cuts of one worker: those that its point violates enter its LP."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray, IndexArray
from pyomo_surrogate.core.lazy_rows.pool import Pools
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.mip.node.cut_rows import CutRows
from pyomo_surrogate.core.mip.node.pooled_rows import PooledRows
from pyomo_surrogate.core.mip.presolve.subproblem import Subproblem
from pyomo_surrogate.core.runtime.budget import Budget

# The work of a look at the pools, in any case and for each entry.
LOOK_WORK, ENTRY_WORK = 1e5, 4


class SuppliedRows:
    def __init__(self, problem: Subproblem, pools: Pools, rows: CutRows, budget: Budget) -> None:
        self._problem, self._rows, self._budget = problem, rows, budget
        first = max(pools.first, problem.lazy_rows)
        self.lazy = pools.lazy and PooledRows(problem, pools.lazy, first)
        self._asked = pools.cuts
        is_own = pools.cuts is not pools.lazy
        cuts = pools.cuts if is_own else None
        self.cuts = cuts and PooledRows(problem, cuts, 0, are_cuts=True)

    def would_add(self, x: FloatArray) -> bool:
        return any(len(rows) for _, _, rows in self._violated(x))

    def add_violated(self, x: FloatArray) -> bool:
        """Return whether any has entered. No other row leaves."""
        if not (found := [each for each in self._violated(x) if len(each[2])]):
            return False
        matrix = SparseMatrix.vstack(*(pooled.matrix.take_rows(rows) for _, pooled, rows in found))
        limits = np.concatenate([pooled.limits[rows] for _, pooled, rows in found])
        labels = np.concatenate([2 * rows + kind for kind, _, rows in found])
        self._rows.exchange(matrix, limits, math.inf, labels)
        return True

    def _violated(self, x: FloatArray) -> Iterator[tuple[int, PooledRows, IndexArray]]:
        """Of each pool, those that the relaxation lacks."""
        for kind, pooled in enumerate((self.lazy, self.cuts)):
            if pooled:
                self._budget.work += LOOK_WORK + ENTRY_WORK * pooled.matrix.nonzeros
                if len(rows := pooled.violated(x)):
                    rows = rows[~np.isin(2 * rows + kind, self._rows.labels, kind="table")]
                yield kind, pooled, rows[: pooled.pool.batch]

    def ask_for_cuts(self, x: FloatArray) -> bool:
        """Return whether any has entered."""
        found = self._asked and self._asked.ask(self._problem.restore(x), self._budget)
        return found is not None and self.add_violated(x)

    def with_lazy_rows(self) -> Subproblem:
        problem = self._problem
        return replace(problem, lp=self.lazy.added_to(problem.lp)) if self.lazy else problem
