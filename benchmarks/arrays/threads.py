"""The core on two threads against one, on the LPs that take one thread over 2 seconds."""

from dataclasses import replace

from benchmarks.timing.harness import Figure, Settings, main
from benchmarks.timing.instances import programs, set_name
from benchmarks.timing.race import Race
from benchmarks.timing.runs import run_core
from pyomo_surrogate.core.options import Options

LONG_RUN = 2.0
# The size of the gallery's models where they stand in for a folder.
SIZE = 100_000


def run(settings: Settings) -> list[Figure]:
    folder, least = set_name(settings.folder), 0 if settings.quick else LONG_RUN
    one = Options(threads=1, time_limit=settings.time_limit)
    found = programs(settings.folder, settings.sized(SIZE), settings.only)
    if not (long := {name: lp for name, lp in found if run_core(lp, one).seconds > least}):
        print(f"\nThreads are left out: no LP of {folder} takes over {least:g} s.")
        return []
    race = Race(f"{folder}, the LPs that take over {least:g} s", "two threads", "one thread")
    for name, lp in long.items():
        race.add(name, lp, run_core(lp, replace(one, threads=2)), run_core(lp, one))
    work = f"{race.title}, two threads / one, geometric mean"
    return [Figure(work, race.mean, race.all_right, most=0.7)]


if __name__ == "__main__":
    main(__doc__, run)
