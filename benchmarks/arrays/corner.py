"""What the corner costs: the core with default options against solution="any", on one thread."""

from dataclasses import replace

from benchmarks.timing.harness import Figure, Settings, main
from benchmarks.timing.instances import STAND_IN_SIZE, programs, set_name
from benchmarks.timing.race import Race
from benchmarks.timing.runs import run_core
from pyomo_surrogate.core.options import Options


def run(settings: Settings) -> list[Figure]:
    race = Race(f"{set_name(settings.folder)}, the default's core", "default", "any")
    default = Options(threads=1, time_limit=settings.time_limit)
    for name, lp in programs(settings.folder, settings.sized(STAND_IN_SIZE), settings.only):
        race.add(name, lp, run_core(lp, default), run_core(lp, replace(default, solution="any")))
    race.print_totals()
    work = f'{race.title} / that of solution="any", geometric mean'
    return [Figure(work, race.mean, race.all_right, most=1.25)]


if __name__ == "__main__":
    main(__doc__, run)
