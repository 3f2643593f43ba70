"""Scenarios that take long to solve, on two worker processes against one."""

from concurrent.futures import ProcessPoolExecutor

import pandas as pd
import pyomo.environ as pyo

from benchmarks.repeats.scenarios import demand_scenarios
from benchmarks.timing.harness import Figure, Settings, main
from benchmarks.timing.runs import agree, timed
from benchmarks.timing.tables import Table
from models import dispatch
from pyomo_surrogate import solve_scenarios

SIZE, SCENARIOS = 5000, 200


def run(settings: Settings) -> list[Figure]:
    size, count = settings.sized(SIZE), settings.sized(SCENARIOS)
    model = dispatch.build(size)
    scenarios = demand_scenarios(model, count)
    (one, first), (two, second) = (_on_workers(model, scenarios, n) for n in (1, 2))
    title = f"{count:,} scenarios of dispatch at {size:,}, on a process pool"
    Table(title, "one worker (s)", "two workers (s)", "speed-up").add(one, two, one / two)
    # An unsolved scenario has NaN for its objective, which agrees with nothing.
    return [Figure("speed of two workers / one", one / two, agree(first, second), least=1.6)]


def _on_workers(
    model: pyo.ConcreteModel, scenarios: pd.DataFrame, workers: int
) -> tuple[float, pd.Series]:
    with ProcessPoolExecutor(workers) as pool:
        # Starting the processes is not timed.
        solve_scenarios(model, scenarios.head(2 * workers), pool)
        seconds, results = timed(lambda: solve_scenarios(model, scenarios, pool))
    return seconds, results.summary["objective"]


if __name__ == "__main__":
    main(__doc__, run)
