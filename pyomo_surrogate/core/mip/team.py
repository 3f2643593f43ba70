"""A long tree shares its open nodes with a second worker.

The two meet only between batches, whose length goes by work. With one thread they take turns, and
so the answer is the same for any number.
"""

import math
import sys
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from pyomo_surrogate.core.mip.partner import Partner
from pyomo_surrogate.core.mip.tree.tree import Pause, Tree
from pyomo_surrogate.core.mip.tree_search import TreeSearch
from pyomo_surrogate.core.runtime.machine.crew import thread_limit
from pyomo_surrogate.core.runtime.machine.threads import single_threaded_blas

# The second worker starts once there are so many open nodes.
FEWEST_OPEN_NODES = 8
# The work of a batch, in slices of the tree.
BATCH_SLICES = 20
# At a meeting, the tree with the weaker bound gives the other so many of its best nodes.
GIVEN_NODES = 4
# A tree with fewer open nodes than these gets up to that many, or half of what it has less.
# Near the leaves, a batch closes about so many.
AMPLE_NODES = 2000


class Team:
    """The owner's search runs on the caller's thread."""

    def __init__(self, search: TreeSearch, most_nodes: int, root_work: float) -> None:
        self._search, self._most_nodes, self._owner = search, most_nodes, search.worker
        worker, options = search.worker, search.worker.state.context.options
        # Limits on nodes and steps stay exact, and the user's functions stay on one thread.
        stays_alone = most_nodes < sys.maxsize / 2 or options.iteration_limit or worker.state.pools
        self._lone_work = math.inf if stays_alone else worker.settings.lone_tree_work + root_work
        self._partner: Partner | None = None
        self._executor: ThreadPoolExecutor | None = None
        self._running: Future[None] | None = None
        self._batch_work, self._batch_end = BATCH_SLICES * worker.settings.slice_work, math.inf
        # The partner gets as much as the owner's last batch took, with its heuristics.
        self._partners_work = self._batch_work
        # The partner's, as of the last meeting.
        self._met_work, self._met_share = 0.0, 0.0

    @property
    def work(self) -> float:
        return self._search.tree.work + self._met_work

    @property
    def closed_share(self) -> float:
        return self._search.tree.closed_share + self._met_share

    def advance(self) -> Pause:
        """By a slice of the owner's. FINISHED means that neither has a node left."""
        owner, tree = self._owner, self._search.tree
        is_long = tree.work > self._lone_work and tree.nodes.open_count >= FEWEST_OPEN_NODES
        if self._partner is None and is_long:
            self._partner = Partner(owner)
            self._executor = self._new_executor()
        if self._partner and self._batch_end == math.inf:
            self._start_batch(self._partner)
        pause = self._search.advance(self._most_nodes, tree.work + owner.settings.slice_work)
        if self._partner and (
            pause == Pause.FINISHED or owner.state.budget.work >= self._batch_end
        ):
            self._end_batch(self._partner)
            pause = Pause.WORK_LIMIT if self._partner.tree.has_nodes() else pause
        return pause

    def _new_executor(self) -> ThreadPoolExecutor | None:
        threads = thread_limit(self._owner.state.context.options.threads)
        return ThreadPoolExecutor(1, "surrogate") if threads > 1 else None

    def _start_batch(self, partner: Partner) -> None:
        _balance(self._search.tree, partner.tree)
        self._owner.partner_bound = partner.tree.bound()
        self._batch_end = self._owner.state.budget.work + self._batch_work
        if self._executor:
            self._running = self._executor.submit(_run_on_thread, partner, self._partners_work)

    def _end_batch(self, partner: Partner) -> None:
        if self._running:
            self._running.result()
        else:
            partner.run(self._partners_work)
        overrun = max(self._owner.state.budget.work - self._batch_end, 0.0)
        self._partners_work = self._batch_work + min(overrun, self._batch_work)
        self._running, self._batch_end = None, math.inf
        partner.meet()
        self._met_work, self._met_share = partner.tree.work, partner.tree.closed_share
        self._owner.partner_bound = partner.tree.bound()
        self._owner.report()

    def __enter__(self) -> "Team":
        return self

    def __exit__(self, *exception: object) -> None:
        """A batch that is under way counts for nothing, as one thread would not have begun it."""
        if self._partner and self._executor:
            self._partner.stop()
            self._executor.shutdown()


def _balance(one: Tree, other: Tree) -> None:
    needy, rich = sorted((one, other), key=lambda tree: tree.nodes.open_count)
    surplus = rich.nodes.open_count - needy.nodes.open_count
    if needy.nodes.open_count < min(AMPLE_NODES, surplus):
        rich.give_nodes(needy, min((surplus + 1) // 2, AMPLE_NODES))
    else:
        weaker, stronger = sorted((one, other), key=Tree.bound)
        weaker.give_nodes(stronger, GIVEN_NODES)


def _run_on_thread(partner: Partner, most_work: float) -> None:
    """A thread has its own handling of NumPy's errors, and with some BLAS its own limit."""
    with np.errstate(all="ignore"), single_threaded_blas():
        partner.run(most_work)
