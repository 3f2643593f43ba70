"""The work at a root before its tree: cuts for the bound, and heuristics for the cutoff."""

import math

from pyomo_surrogate.core.mip.cuts.root_cuts import RootCuts
from pyomo_surrogate.core.mip.cuts.supplied_cuts import ask_at_root
from pyomo_surrogate.core.mip.heuristics.heuristic import Timing
from pyomo_surrogate.core.mip.heuristics.schedule import Heuristics
from pyomo_surrogate.core.mip.presolve.tightening.linking_columns import narrow
from pyomo_surrogate.core.mip.statistics import Statistics
from pyomo_surrogate.core.mip.worker import Worker

# Long cutting pauses for a heuristic once it has tripled the work, beginning from this much.
PAUSE_FACTOR, PAUSE_WORK = 3, 2e8
# The share of the work so far that narrowing the linking columns may take.
NARROWING_SHARE = 0.3
# Cuts follow again while less than this share of some range is left, but at most so often.
NARROWER, MOST_NARROWINGS = 0.7, 5


def strengthen_root(
    worker: Worker, heuristics: Heuristics, statistics: dict[str, Statistics], patience: float
) -> None:
    """Each step does nothing once the root needs no more work, and else leaves it solved.

    `statistics` and `patience` are for the cuts.
    """
    if worker.settings.thorough_root:
        ask_at_root(worker)
    heuristics.run_all(Timing.BEFORE_CUTS, worker)
    cuts = RootCuts(worker, statistics, patience)
    _cut(worker, cuts, heuristics)
    heuristics.run_all(Timing.AFTER_CUTS, worker)
    if not worker.settings.thorough_root:
        return
    heuristics.improve_at_root(worker)
    # Beside a smaller gap, slighter gains count.
    _cut(worker, cuts, heuristics)
    for _ in range(MOST_NARROWINGS):
        if _narrow(worker, heuristics.history.allowance(NARROWING_SHARE)) > NARROWER:
            break
        cuts.renew()
        _cut(worker, cuts, heuristics)
    if worker.needs_root_work and not cuts.have_paid:
        worker.rows.drop_all()
        worker.solve_root()


def _cut(worker: Worker, cuts: RootCuts, heuristics: Heuristics) -> None:
    history, settings = heuristics.history, worker.settings
    last_pause = max(history.total_work, PAUSE_WORK) if settings.thorough_root else math.inf
    while worker.needs_root_work and cuts.are_gaining and cuts.rounds < settings.root_rounds:
        if settings.thorough_root:
            heuristics.catch_up(worker)
        if worker.needs_root_work:
            cuts.run_round()
        if settings.thorough_root:
            ask_at_root(worker)
        if history.total_work > PAUSE_FACTOR * last_pause and worker.needs_root_work:
            heuristics.run_best(Timing.DURING_CUTS, worker)
            last_pause = history.total_work
    if worker.is_solved:
        worker.drop_slack_cuts()


def _narrow(worker: Worker, most_work: float) -> float:
    """Return the least share that is left of any linking column's range."""
    left, work_for_each = 1.0, most_work / max(len(worker.linking), 1)
    for j in worker.linking:
        if worker.needs_root_work and worker.cutoff < math.inf:
            left = min(left, narrow(worker.relaxation, j, worker.cutoff, work_for_each))
            worker.solve_root()
    return left
