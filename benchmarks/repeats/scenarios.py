"""1,000 scenarios of a 1,000-variable model, beside a loop over one `highs` solver object."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from benchmarks.timing.harness import Figure, Settings, main
from benchmarks.timing.instances import with_suffixes
from benchmarks.timing.race import duel
from benchmarks.timing.runs import agree, timed, warm_up
from models import dispatch
from pyomo_surrogate import solve_scenarios

SIZE, SCENARIOS = 1000, 1000


def demand_scenarios(model: pyo.ConcreteModel, count: int) -> pd.DataFrame:
    """Each demand varies by itself, by up to 5%."""
    demand = {param.name: param.value for param in model.demand.values()}
    factors = np.random.default_rng(0).uniform(0.95, 1.05, (count, len(demand)))
    return pd.DataFrame(factors * list(demand.values()), columns=list(demand))


def run(settings: Settings) -> list[Figure]:
    for name in ("surrogate", "highs"):
        warm_up(name)
    model, count = with_suffixes(dispatch.build(SIZE)), settings.sized(SCENARIOS)
    scenarios = demand_scenarios(model, count)
    ours, results = timed(lambda: solve_scenarios(model, scenarios))
    peer, objectives = timed(lambda: _loop(model, scenarios))
    right = agree(results.summary["objective"], objectives)
    return [duel(f"{count:,} scenarios of dispatch at {SIZE:,}", ours, peer, right, most=0.15)]


def _loop(model: pyo.ConcreteModel, scenarios: pd.DataFrame) -> list[float]:
    solver, objectives = pyo.SolverFactory("highs"), []
    for row in scenarios.to_numpy().tolist():
        for demand, value in zip(model.demand.values(), row, strict=True):
            demand.value = value
        objectives.append(solver.solve(model).problem.upper_bound)
    return objectives


if __name__ == "__main__":
    main(__doc__, run)
