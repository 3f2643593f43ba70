"""When to look for supplied rows at a fractional point: for as long and as often as it pays."""

import math

from pyomo_surrogate.core.mip.node.relaxation import Result
from pyomo_surrogate.core.mip.worker import Worker

# At the root, the function is asked until so many rounds have gained under this share of all.
RECENT_ROUNDS, LEAST_GAIN = 8, 0.002
MOST_ROOT_ROUNDS, MOST_NODE_ROUNDS = 300, 3
# In the tree it gets this multiple of the tree's other work, and less with each failure in a row.
WORK_SHARE = 1.0
# A round at a node has failed if it closes less than this share of the node's gap.
PAYING_SHARE = 0.01
# Slack rows leave the tree's relaxation once it has gained so many, and this share of its own.
SPARE_ROWS, ROW_SHARE = 60, 0.3
# They must have been slack for more exchanges than these.
MOST_IDLE = 10


def ask_at_root(worker: Worker) -> None:
    """The root must be solved, and is solved again."""
    bounds = [worker.root_bound]
    while worker.supplied and worker.needs_root_work and len(bounds) <= MOST_ROOT_ROUNDS:
        if not worker.supplied.ask_for_cuts(worker.x):
            break
        worker.solve_root()
        bounds.append(worker.root_bound)
        if len(bounds) % RECENT_ROUNDS == 0:
            worker.drop_slack_cuts()
            if bounds[-1] - bounds[-RECENT_ROUNDS] <= LEAST_GAIN * (bounds[-1] - bounds[0]):
                break


class SuppliedCuts:
    """For one tree. `spare_rows` is about the most that its relaxation will gain."""

    def __init__(self, worker: Worker) -> None:
        self._worker, self._failures = worker, 0
        self._kept_rows = worker.rows.lp.rows
        self.spare_rows = 0 if worker.supplied is None else 4 * self._room()

    def add(self) -> float:
        """The node must be solved, and is left to be solved again. Return the work to wait for."""
        worker, budget = self._worker, self._worker.state.budget
        assert worker.supplied
        before, started = worker.relaxation.objective, budget.work
        self.make_room()
        for _ in range(MOST_NODE_ROUNDS):
            is_cut_off = worker.supplied.add_violated(x := worker.x) or (
                worker.settings.node_cuts and worker.supplied.ask_for_cuts(x)
            )
            if not is_cut_off or worker.relaxation.solve(worker.cutoff, math.inf) != Result.SOLVED:
                break
            if not worker.relaxation.fractional_count:
                break
        gap = min(worker.cutoff - before, abs(before))
        has_paid = worker.relaxation.bound - before > PAYING_SHARE * gap
        self._failures = 0 if has_paid else self._failures + 1
        return (budget.work - started) * (1 + self._failures) / WORK_SHARE

    def make_room(self) -> None:
        """At a solved node."""
        worker = self._worker
        if worker.supplied and worker.tree and worker.rows.lp.rows > self._kept_rows + self._room():
            worker.rows.drop_slack(MOST_IDLE)
            worker.tree.nodes.forget_bases()
            self._kept_rows = worker.rows.lp.rows

    def _room(self) -> int:
        return int(SPARE_ROWS + ROW_SHARE * self._kept_rows)
