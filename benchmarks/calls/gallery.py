"""Each feasible model of the gallery at about 100,000 variables, beside HiGHS."""

from benchmarks.timing.harness import Figure, Settings, main
from benchmarks.timing.instances import GALLERY, Instance, picked
from benchmarks.timing.race import Race
from benchmarks.timing.runs import run_through_pyomo

SIZE = 100_000


def run(settings: Settings) -> list[Figure]:
    size, solvers = settings.sized(SIZE), ("surrogate", "highs")
    race = Race(f"The gallery at about {size:,} variables", *solvers)
    for name in picked(GALLERY, settings.only):
        instance = Instance.from_model(GALLERY[name](size))
        ours, peer = (run_through_pyomo(instance, s, settings.time_limit) for s in solvers)
        race.add(name, instance.lp, ours, peer)
    work = f"the gallery at {size:,} / highs"
    return [
        Figure(f"{work}, geometric mean", race.mean, race.right, most=0.1),
        Figure(f"{work}, worst", max(race.ratios()), race.right, most=0.5),
    ]


if __name__ == "__main__":
    main(__doc__, run)
