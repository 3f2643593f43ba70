"""Routes, schedules, products of binaries and maintenance as textbooks write them, beside HiGHS."""

import numpy as np

from benchmarks.integers.search import compare
from benchmarks.timing.harness import Figure, Settings, main
from tests.discrete import families

SEEDS = 3
# Each with the scale at which HiGHS begins to run out of time.
SCALES = {
    families.ordered_routes: 8,
    families.job_shop: 12,
    families.one_machine: 8,
    families.layout: 10,
    families.team: 8,
    families.maintenance: 20,
}


def run(settings: Settings) -> list[Figure]:
    problems = []
    for family, scale in SCALES.items():
        for seed in range(settings.sized(SEEDS)):
            rng = np.random.default_rng(seed)
            problems.append((f"{family.__name__} {seed}", family(rng, settings.sized(scale)).lp()))
    return compare("textbook", problems, settings)


if __name__ == "__main__":
    main(__doc__, run)
