"""Each feasible model of the gallery at about 100,000 variables, beside HiGHS."""

from benchmarks.harness import Figure, Settings, main
from benchmarks.instances import GALLERY, Instance
from benchmarks.race import Race
from benchmarks.runs import run_through_pyomo

SIZE = 100_000


def run(settings: Settings) -> list[Figure]:
    size, solvers, figures = settings.sized(SIZE), ("surrogate", "highs"), []
    race = Race(f"The gallery at about {size:,} variables", *solvers)
    for name, build in GALLERY.items():
        instance = Instance.from_model(build(size))
        ours, peer = (run_through_pyomo(instance, s, settings.time_limit) for s in solvers)
        race.add(name, instance.lp, ours, peer)
        ratio = ours.seconds / peer.seconds
        figures.append(Figure(f"{name} at {size:,} / highs", ratio, not ours.fault, most=0.5))
    return figures


if __name__ == "__main__":
    main(__doc__, run)
