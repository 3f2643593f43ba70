"""Cuts at a node of the tree. They hold at every node, and stay if they have paid at this one."""

import math

from pyomo_surrogate.core.mip.cuts.pool import Pool
from pyomo_surrogate.core.mip.node.relaxation import Result
from pyomo_surrogate.core.mip.separation import MOST_COSINE, find_cuts
from pyomo_surrogate.core.mip.settings import Scope
from pyomo_surrogate.core.mip.worker import Root

# A tree may add so many rows, and so many entries, beside the problem's own.
SPARE_ROWS, ROW_SHARE = 30, 0.2
SPARE_ENTRIES, ENTRY_SHARE = 1000, 0.3
# One round may take this share of those.
ROUND_SHARE = 0.3
MOST_ROUNDS = 2
# The cuts stay if they close this share of the node's gap.
PAYING_SHARE = 0.15
# Each family may spend this on each entry of the matrix in a round.
FAMILY_WORK = 100
# They take this share of the tree's work, and less with each failure in a row.
WORK_SHARE = 0.2
# Without a solution there is no gap to judge them by, and they wait for this much work.
PLANLESS_WAIT = 1e7


class NodeCuts:
    """`spare_rows` is the most that they will ever add. A side search gets none."""

    def __init__(self, root: Root, scope: Scope) -> None:
        lp = root.rows.lp
        self._root, self._pool, self._rounds, self._failures = root, Pool(root.domain), 0, 0
        self.spare_rows = int(SPARE_ROWS + ROW_SHARE * lp.rows) if scope.is_main else 0
        self._spare_entries = SPARE_ENTRIES + ENTRY_SHARE * lp.matrix.nonzeros
        self._most_rows = lp.rows + self.spare_rows
        self._most_entries = lp.matrix.nonzeros + self._spare_entries

    def add(self) -> float:
        """The node must be solved, and is left to be solved again. Return the work to wait for."""
        root, rows, started = self._root, self._root.rows, self._root.standing.meter.work
        if rows.lp.rows >= self._most_rows or rows.lp.matrix.nonzeros >= self._most_entries:
            return math.inf
        if root.candidates.cutoff == math.inf:
            return PLANLESS_WAIT
        rows.settled, before = rows.count, root.relaxation.objective
        for _ in range(MOST_ROUNDS):
            if not self._run_round():
                break
        if root.relaxation.bound - before >= PAYING_SHARE * (root.candidates.cutoff - before):
            rows.drop_slack()
            self._failures = 0
        else:
            rows.drop_all()
            self._failures += 1
        rows.settled = 0
        return (root.standing.meter.work - started) * (1 + self._failures) / WORK_SHARE

    def _run_round(self) -> bool:
        """Return whether another may follow."""
        root, lp = self._root, self._root.rows.lp
        self._rounds += 1
        find_cuts(root, self._pool, self._rounds, FAMILY_WORK * lp.matrix.nonzeros, at_root=False)
        most_cuts = min(self._most_rows - lp.rows, int(ROUND_SHARE * self.spare_rows))
        most_entries = ROUND_SHARE * self._spare_entries
        chosen = self._pool.select(root.x, most_cuts, most_entries, MOST_COSINE)
        if not chosen.count:
            return False
        cuts, limits = chosen.to_arrays(lp.columns)
        root.rows.exchange(cuts, limits, MOST_ROUNDS)
        return root.relaxation.solve(root.candidates.cutoff, math.inf) == Result.SOLVED
