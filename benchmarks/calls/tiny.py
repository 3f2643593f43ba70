"""A model of two variables, solved 1,000 times with a new solver object each time."""

import pyomo.environ as pyo

from benchmarks.timing import small_model
from benchmarks.timing.harness import Figure, Settings, main
from benchmarks.timing.race import duel
from benchmarks.timing.runs import agree, timed

SOLVES = 1000


def run(settings: Settings) -> list[Figure]:
    count = settings.sized(SOLVES)
    (ours, answers), (peer, _) = (_solves(name, count) for name in ("surrogate", "highs"))
    right = agree(answers, small_model.ANSWER)
    return [duel(f"{count:,} solves of a two-variable model", ours, peer, right, most=0.5)]


def _solves(name: str, count: int) -> tuple[float, list[tuple[float, ...]]]:
    model = small_model.build()

    def solve() -> tuple[float, ...]:
        model.doors.value = model.windows.value = None
        pyo.SolverFactory(name).solve(model)
        return small_model.answer(model)

    solve()
    return timed(lambda: [solve() for _ in range(count)])


if __name__ == "__main__":
    main(__doc__, run)
