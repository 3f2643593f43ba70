"""`why_not` and `alternatives` on rosters of 30 people over 14 days, in solves' time."""

from functools import partial
from statistics import geometric_mean

import numpy as np
import pyomo.environ as pyo

from benchmarks.timing.harness import Figure, Settings, main
from benchmarks.timing.runs import agree, timed, warm_up
from benchmarks.timing.tables import Table
from models import roster
from pyomo_surrogate import alternatives, why_not

SIZE, ROSTERS, WISHES = 1260, 5, 4
WITHIN = 0.01


def run(settings: Settings) -> list[Figure]:
    columns = "seed", "one solve (s)", "why_not / solve", "alternatives / solve", "distances"
    table, wishes, others, is_right = Table("Questions about a roster", *columns), [], [], True
    warm_up("surrogate")
    for seed in range(settings.sized(ROSTERS)):
        model = roster.build(max(settings.sized(SIZE), 300), seed)
        seconds = min(timed(partial(_solve, model, "surrogate"))[0] for _ in range(3))
        idle = [each for each in model.works.values() if not each.value]
        ratios = []
        for k in np.random.default_rng(seed).choice(len(idle), settings.sized(WISHES)):
            took, answer = timed(partial(why_not, model, idle[k] == 1))
            is_right &= agree(model.dislike() + answer.cost, _optimum_with(model, idle[k]))
            ratios.append(took / seconds)
        took, found = timed(partial(alternatives, model, within=WITHIN))
        is_right &= bool((found.summary["objective"] <= (1 + WITHIN) * model.dislike()).all())
        wishes.append(geometric_mean(ratios))
        others.append(took / seconds)
        distances = ", ".join(f"{each:g}" for each in found.summary["distance"][1:])
        table.add(seed, seconds, wishes[-1], others[-1], distances)
    return [
        Figure("why_not on a roster / one solve", geometric_mean(wishes), is_right, most=2),
        Figure("three alternative rosters / one solve", geometric_mean(others), is_right, most=6),
    ]


def _solve(model: pyo.ConcreteModel, solver: str) -> None:
    pyo.assert_optimal_termination(pyo.SolverFactory(solver).solve(model))


def _optimum_with(model: pyo.ConcreteModel, works: pyo.Var) -> float:
    copy = model.clone()
    copy.works[works.index()].fix(1)
    _solve(copy, "highs")
    return copy.dislike()


if __name__ == "__main__":
    main(__doc__, run)
