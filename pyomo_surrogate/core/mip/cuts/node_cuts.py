"""Cuts at a node of the tree. They hold at every node, and stay if they have paid at this one."""

import math

from pyomo_surrogate.core.mip.cuts.separation import RoundLimits, Separation
from pyomo_surrogate.core.mip.node.relaxation import Result
from pyomo_surrogate.core.mip.statistics import Statistics
from pyomo_surrogate.core.mip.worker import Worker

# A tree may add so many rows and entries, and these shares of the root's.
SPARE_ROWS, ROW_SHARE = 30, 0.2
SPARE_ENTRIES, ENTRY_SHARE = 1000, 0.3
# The share of those rows and entries that one round may take.
ROUND_SHARE = 0.3
MOST_ROUNDS = 2
# The cuts stay if they close this share of the node's gap.
PAYING_SHARE = 0.15
# The work of each separator in a round, for each entry of the matrix.
SEPARATOR_WORK = 100
# Cuts take this share of the tree's work, and less with each failure in a row.
WORK_SHARE = 0.2
# Without an incumbent there is no gap to judge cuts by, and they wait for this much work.
WAIT_FOR_INCUMBENT = 1e7


class NodeCuts:
    """`spare_rows` is the most that they will ever add."""

    def __init__(self, worker: Worker, statistics: dict[str, Statistics]) -> None:
        lp = worker.rows.lp
        self._worker, self._separation = worker, Separation(worker, statistics, at_root=False)
        self._rounds = self._failures = 0
        self.spare_rows = int(SPARE_ROWS + ROW_SHARE * lp.rows) if worker.settings.node_cuts else 0
        self._spare_entries = SPARE_ENTRIES + ENTRY_SHARE * lp.matrix.nonzeros
        self._most_rows = lp.rows + self.spare_rows
        self._most_entries = lp.matrix.nonzeros + self._spare_entries

    def add(self) -> float:
        """The node must be solved, and is left to be solved again. Return the work to wait for."""
        worker, rows, budget = self._worker, self._worker.rows, self._worker.state.budget
        if rows.lp.rows >= self._most_rows or rows.lp.matrix.nonzeros >= self._most_entries:
            return math.inf
        if worker.cutoff == math.inf:
            return WAIT_FOR_INCUMBENT
        rows.settled, before, started = rows.count, worker.relaxation.objective, budget.work
        for _ in range(MOST_ROUNDS):
            if not self._run_round():
                break
        if worker.relaxation.bound - before >= PAYING_SHARE * (worker.cutoff - before):
            rows.drop_slack()
            self._failures = 0
        else:
            rows.drop_all()
            self._failures += 1
        rows.settled = 0
        return (budget.work - started) * (1 + self._failures) / WORK_SHARE

    def _run_round(self) -> bool:
        """Return whether another may follow."""
        worker, lp = self._worker, self._worker.rows.lp
        self._rounds += 1
        most_cuts = min(self._most_rows - lp.rows, int(ROUND_SHARE * self.spare_rows))
        work, most_entries = SEPARATOR_WORK * lp.matrix.nonzeros, ROUND_SHARE * self._spare_entries
        cuts = self._separation.find_cuts(self._rounds, RoundLimits(work, most_cuts, most_entries))
        if cuts is None:
            return False
        worker.rows.exchange(*cuts, MOST_ROUNDS)
        return worker.relaxation.solve(worker.cutoff, math.inf) == Result.SOLVED
