"""The fixed cost of the core: the smallest LP, in Netlib afiro, beside HiGHS's own `run()`."""

from benchmarks.timing.harness import Figure, Settings, main
from benchmarks.timing.highs import run_highs
from benchmarks.timing.instances import programs
from benchmarks.timing.race import duel
from benchmarks.timing.runs import run_core_once
from pyomo_surrogate.core.options import Options

# The size of the gallery's models where they stand in for a folder: about that of afiro.
SIZE = 30
# Each side counts by its best of so many runs.
REPEATS = 200


def run(settings: Settings) -> list[Figure]:
    found = programs(settings.folder, SIZE, settings.only)
    name, lp = min(found, key=lambda named: named[1].matrix.nonzeros)
    options, turns = Options(threads=1, time_limit=settings.time_limit), []
    # A folder's smallest LP need not be small.
    while len(turns) < settings.sized(REPEATS) and sum(run.seconds for run, _ in turns) < 1:
        turns.append((run_core_once(lp, options), run_highs(lp, settings.time_limit)))
    ours, peer = (min(run.seconds for run in runs) for runs in zip(*turns, strict=True))
    right = not any(run.fault for run, _ in turns)
    return [duel(f"the core alone on {name}", ours, peer, right, most=1)]


if __name__ == "__main__":
    main(__doc__, run)
