"""Solving the dispatch model again, with the same solver object, after demand changes by 1%."""

from statistics import median

import numpy as np
import pyomo.environ as pyo

from benchmarks.harness import Figure, Settings, main
from benchmarks.instances import with_suffixes
from benchmarks.runs import agree, timed, warm_up
from benchmarks.tables import Table
from models import dispatch

SIZE = 20_000
# The demand changes this many times, and the median time counts.
REPEATS = 5
# Each demand is multiplied by one of these factors, drawn at random.
CHANGES = {"each demand 1% up or down": [0.99, 1.01], "all demand 1% up": [1.01]}


def run(settings: Settings) -> list[Figure]:
    size, figures = settings.sized(SIZE), []
    columns = "change", "solver", "first solve (s)", "again (s)", "again / first"
    table = Table(f"Solving dispatch again, at {size:,} variables", *columns)
    for change in CHANGES:
        (first, again, ours), (_, peer_again, theirs) = (
            _solves(name, size, change, table) for name in ("surrogate", "highs")
        )
        right, work = agree(ours, theirs), f"a re-solve with {change}"
        figures += [
            Figure(f"{work} / our first solve", again / first, right, most=0.5),
            Figure(f"{work} / that of highs", again / peer_again, right, most=1),
        ]
    return figures


def _solves(name: str, size: int, change: str, table: Table) -> tuple[float, float, list[float]]:
    warm_up(name)
    model, solver = with_suffixes(dispatch.build(size)), pyo.SolverFactory(name)
    rng, times, objectives = np.random.default_rng(0), [], []
    for _ in range(1 + REPEATS):
        times.append(timed(lambda: solver.solve(model))[0])
        objectives.append(pyo.value(model.cost))
        factors = rng.choice(CHANGES[change], len(model.demand)).tolist()
        for demand, factor in zip(model.demand.values(), factors, strict=True):
            demand.value *= factor
    first, again = times[0], median(times[1:])
    table.add(change, name, first, again, again / first)
    return first, again, objectives


if __name__ == "__main__":
    main(__doc__, run)
