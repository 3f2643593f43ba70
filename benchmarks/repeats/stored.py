"""Starts from a basis table on a rebuilt model, and with `warmstart=True` after a small change."""

from io import StringIO
from statistics import median
from typing import Any

import pandas as pd
import pyomo.environ as pyo

from benchmarks.timing.harness import Figure, Settings, main
from benchmarks.timing.runs import agree, timed, warm_up
from benchmarks.timing.tables import Table
from models import dispatch
from pyomo_surrogate import report

# This many variables make two weeks of the largest grid. The window is the half of any horizon.
SIZE = 55_440
# The window moves on this many times by a seventh of itself, and the median counts.
DAYS = 5


def run(settings: Settings) -> list[Figure]:
    size = settings.sized(SIZE)
    week = max(len(dispatch.build(size).hour) // 2, 2)
    day = max(week // 7, 1)
    warm_up("surrogate")
    columns = "cold core (s)", "warm core (s)", "pivots", "cold solve() (s)", "warm solve() (s)"
    table = Table(f"{week} hours of dispatch, rebuilt and moved on by {day}", "day", *columns)
    basis, shares, is_right = None, [], True
    for first in range(0, min(DAYS * day, week) + 1, day):
        model = dispatch.build(size, hours=range(first, first + week))
        cold_call, cold = warm_call, warm = _solve(model, pyo.SolverFactory("surrogate"), False)
        if basis is not None:
            warm_call, warm = _solve(model, pyo.SolverFactory("surrogate"), basis)
            before, after = cold.summary, warm.summary
            cores = before["solve_seconds"], after["solve_seconds"]
            table.add(str(first // day), *cores, after["steps"], cold_call, warm_call)
            shares.append(cores[1] / cores[0])
            is_right &= agree([after["objective"]], [before["objective"]])
        basis = pd.read_csv(StringIO(warm.basis.to_csv()), index_col=0)
    work = "a week's dispatch from yesterday's basis table, its core / a cold one"
    return [Figure(work, median(shares), is_right, most=0.5), _with_warmstart_true(size, week)]


def _with_warmstart_true(size: int, week: int) -> Figure:
    seconds, objectives = [], []
    for warmstart in (True, None):
        model, solver = dispatch.build(size, hours=range(week)), pyo.SolverFactory("surrogate")
        solver.solve(model)
        calls = []
        for demand in list(model.demand.values())[:DAYS]:
            demand.value *= 1.05
            calls.append(_solve(model, solver, warmstart)[0])
        seconds.append(median(calls))
        objectives.append([pyo.value(model.cost)])
    work = "a re-solve with warmstart=True / one without it"
    return Figure(work, seconds[0] / seconds[1], agree(*objectives), most=1.25)


def _solve(model: Any, solver: Any, warmstart: Any) -> tuple[float, Any]:
    seconds, results = timed(lambda: solver.solve(model, warmstart=warmstart))
    return seconds, report(model, results)


if __name__ == "__main__":
    main(__doc__, run)
