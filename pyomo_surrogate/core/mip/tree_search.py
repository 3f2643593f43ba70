"""One worker's tree, with the cuts and the heuristics that it pauses for."""

import math

from pyomo_surrogate.core.mip.cuts.node_cuts import NodeCuts
from pyomo_surrogate.core.mip.cuts.supplied_cuts import SuppliedCuts
from pyomo_surrogate.core.mip.heuristics.schedule import Heuristics
from pyomo_surrogate.core.mip.statistics import Statistics
from pyomo_surrogate.core.mip.tree.tree import Pause
from pyomo_surrogate.core.mip.worker import Worker


class TreeSearch:
    def __init__(
        self, worker: Worker, heuristics: Heuristics, statistics: dict[str, Statistics]
    ) -> None:
        """From the worker's solved root. `statistics` are for the cuts."""
        self.worker, self._heuristics, settings = worker, heuristics, worker.settings
        self._cuts, self._supplied_cuts = NodeCuts(worker, statistics), SuppliedCuts(worker)
        self.tree = tree = worker.start_tree(self._cuts.spare_rows + self._supplied_cuts.spare_rows)
        tree.strong_branching_work = settings.strong_branching_share * heuristics.history.own_work
        tree.next_cuts = settings.work_before_node_cuts
        tree.next_rows = 0.0 if worker.supplied else math.inf
        heuristics.start_tree(worker)

    def advance(self, most_nodes: int, most_work: float) -> Pause:
        """Run the tree, and do what it asks for, until it ends or its totals reach a limit."""
        worker, tree, budget = self.worker, self.tree, self.worker.state.budget
        while True:
            tree.next_heuristics = self._heuristics.next_in_tree(worker)
            match pause := tree.run_without_gil(most_nodes, most_work):
                case Pause.ROWS_DUE:
                    started, wait = budget.work, self._supplied_cuts.add()
                    tree.next_rows = tree.work + wait + budget.work - started
                case Pause.CUTS_DUE:
                    tree.next_cuts = tree.work + self._cuts.add()
                case Pause.HEURISTICS_DUE:
                    self._heuristics.run_at_node(worker, tree.work)
                case Pause.NODE_IN_DOUBT:
                    self._supplied_cuts.make_room()
                    tree.ruling = worker.examine()
                    worker.candidates.follow_incumbent()
                case Pause.NEW_INCUMBENT:
                    worker.report()
                case _:
                    worker.report()
                    worker.settings.listener.on_progress(worker)
                    return pause
