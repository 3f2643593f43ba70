"""What solution="vertex" costs, against the default solution="any", in the core alone."""

from benchmarks.harness import Figure, Settings, main
from benchmarks.instances import STAND_IN_SIZE, programs, set_name
from benchmarks.race import Race
from benchmarks.runs import run_core
from pyomo_surrogate.core.options import Options


def run(settings: Settings) -> list[Figure]:
    choices = "vertex", "any"
    race = Race(f'{set_name(settings.folder)}, solution="vertex"', *choices)
    both = [Options(solution=choice, time_limit=settings.time_limit) for choice in choices]
    for name, lp in programs(settings.folder, settings.sized(STAND_IN_SIZE)):
        race.add(name, lp, *(run_core(lp, options) for options in both))
    race.print_totals()
    return [Figure(f'{race.title} / "any", geometric mean', race.mean, race.right)]


if __name__ == "__main__":
    main(__doc__, run)
