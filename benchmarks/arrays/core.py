"""The core alone, beside the fastest of HiGHS's simplex, IPX and HiPO. Each has one thread."""

from functools import partial

from benchmarks.timing.harness import Figure, Settings, main
from benchmarks.timing.highs import methods, run_highs
from benchmarks.timing.instances import STAND_IN_SIZE, programs, set_name
from benchmarks.timing.race import Race
from benchmarks.timing.runs import Run, fastest, run_core
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.problem import Problem

# The most for the geometric mean and for the worst LP: in general, and for a folder of this name.
TARGETS, TARGETS_OF_SET = (0.5, 3), {"real": (0.4, 2)}
# Seconds by which a method may outlast the best so far, since HiGHS reads its clock coarsely.
GRACE = 0.01


def run(settings: Settings) -> list[Figure]:
    folder, available = set_name(settings.folder), methods()
    race = Race(f"{folder}, the core alone", "surrogate", "highs")
    options = Options(threads=1, time_limit=settings.time_limit)
    for name, lp in programs(settings.folder, settings.sized(STAND_IN_SIZE), settings.only):
        race.add(name, lp, run_core(lp, options), _best(lp, available, settings.time_limit))
    race.print_totals()
    mean, worst = TARGETS_OF_SET.get(folder, TARGETS)
    work = f"{race.title} / HiGHS's fastest of {', '.join(available)}"
    return [
        Figure(f"{work}, geometric mean", race.mean, race.right, most=mean),
        Figure(f"{work}, worst", max(race.ratios()), race.right, most=worst),
    ]


def _best(lp: Problem, available: list[str], time_limit: float) -> Run:
    """A method is stopped once it can no longer win."""
    runs: list[Run] = []
    for method in available:
        limit = min([time_limit, *(run.seconds + GRACE for run in runs)])
        runs.append(fastest(partial(run_highs, lp, limit, method)))
    return min(runs, key=lambda run: (not run.solved, run.seconds))


if __name__ == "__main__":
    main(__doc__, run)
