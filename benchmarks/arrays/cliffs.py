"""How the core's time grows at ten times the size: the gallery and the everyday families."""

from collections.abc import Callable
from functools import partial

from benchmarks.timing import long_lps
from benchmarks.timing.harness import Figure, Settings, main
from benchmarks.timing.instances import GALLERY, gallery_lp, picked
from benchmarks.timing.runs import fastest, run_core_once
from benchmarks.timing.tables import Table
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.problem import Problem
from tests import everyday
from tests.everyday import habits, networks, over_time, traces
from tests.everyday.draft import enlarged

# Variables in the gallery; periods, people, points, jobs or nodes in the long LPs.
SIZE, FACTOR = 10_000, 10
# An everyday LP has this many nonzeros for each of those.
NONZEROS = 5
# Their numbers overflow at such sizes, or they need not have an optimum, or they ask HiGHS for one.
NOT_GROWN = (
    over_time.cash_flow,
    over_time.unstable_control,
    traces.halving_chain,
    traces.far_goal,
    over_time.clock_schedule,
    networks.arbitrage,
    habits.exact_capacity,
    habits.barely_infeasible,
    habits.barely_feasible,
    habits.pinned_objective,
)
# Linear work grows by more than FACTOR, since the larger LP takes more steps and leaves the caches.
MOST_SLOWDOWN = 20


def _everyday_lp(family: Callable, size: int) -> Problem:
    return enlarged(family, NONZEROS * size)


FAMILIES: dict[str, Callable[[int], Problem]] = {
    **{name: partial(gallery_lp, name) for name in GALLERY},
    "reservoir": long_lps.reservoir,
    "stock ahead": long_lps.stock_ahead,
    "fair shares": long_lps.fair_shares,
    "least errors": long_lps.least_errors,
    "makespan": long_lps.makespan,
    "pension": long_lps.pension,
    "pipeline flow": lambda nodes: long_lps.pipeline_flow(max(nodes // 10, 2)),
    **{
        family.__name__.replace("_", " ") + ", everyday": partial(_everyday_lp, family)
        for family in everyday.FAMILIES
        if family not in NOT_GROWN
    },
}


def run(settings: Settings) -> list[Figure]:
    columns = "family", "nonzeros", "seconds", "larger: nonzeros", "larger: seconds", "slowdown"
    table = Table("Growth at ten times the size", *columns)
    options = Options(threads=1, solution="vertex", time_limit=settings.time_limit)
    size, slowdowns, right = settings.sized(SIZE), {}, True
    for name in picked(FAMILIES, settings.only):
        lps = FAMILIES[name](size), FAMILIES[name](FACTOR * size)
        small, large = (fastest(partial(run_core_once, lp, options)) for lp in lps)
        slowdowns[name] = large.seconds / small.seconds
        right = right and not (small.fault or large.fault)
        few, many = (lp.matrix.nonzeros for lp in lps)
        table.add(name, few, small.seconds, many, large.seconds, large.fault or slowdowns[name])
    worst = max(slowdowns, key=slowdowns.__getitem__)
    work = f"time at ten times the size, worst family ({worst})"
    return [Figure(work, slowdowns[worst], right, most=MOST_SLOWDOWN)]


if __name__ == "__main__":
    main(__doc__, run)
