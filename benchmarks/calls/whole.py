"""The whole `solve()` call, duals loaded, beside HiGHS, and GLPK and CBC where installed."""

from pathlib import Path

import pyomo.environ as pyo

from benchmarks.timing import performance_profile
from benchmarks.timing.harness import Figure, Settings, main
from benchmarks.timing.instances import STAND_IN_SIZE, Instance, programs, set_name
from benchmarks.timing.race import Race
from benchmarks.timing.runs import run_through_pyomo


def run(settings: Settings) -> list[Figure]:
    others = [name for name in ("glpk", "cbc") if pyo.SolverFactory(name).available(False)]
    race = _race(settings.folder, settings, others)
    if settings.profile:
        performance_profile.draw(race, settings.profile)
    figures = [
        Figure(f"{race.title} / highs, geometric mean", race.mean, race.right, most=0.15),
        Figure(f"{race.title} / highs, worst", max(race.ratios()), race.right, most=10),
    ]
    if settings.large:
        # The others would spend minutes here, much of it at the time limit.
        race = _race(settings.large, settings, [])
        figures += [
            Figure(f"{race.title} / highs, geometric mean", race.mean, race.right, most=0.7)
        ]
    return figures


def _race(folder: Path | None, settings: Settings, others: list[str]) -> Race:
    solvers = "surrogate", "highs", *others
    race = Race(f"{set_name(folder)}, the whole solve() call", *solvers)
    for name, lp in programs(folder, settings.sized(STAND_IN_SIZE), settings.only):
        instance = Instance.from_lp(lp)
        race.add(name, lp, *(run_through_pyomo(instance, s, settings.time_limit) for s in solvers))
    race.print_totals()
    return race


if __name__ == "__main__":
    main(__doc__, run)
