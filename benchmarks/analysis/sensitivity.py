"""`sensitivity(model)` on each model of the gallery at two sizes, in solves' time."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.timing.harness import Figure, Settings, main
from benchmarks.timing.highs import loaded
from benchmarks.timing.instances import GALLERY, Instance, picked
from benchmarks.timing.runs import TOLERANCE, fastest, run_through_pyomo, timed
from benchmarks.timing.tables import Table
from pyomo_surrogate import sensitivity
from pyomo_surrogate.core.problem import Problem

# At the larger size the table need only be complete, as HiGHS's check of it would take very long.
SIZE, LARGE_SIZE = 1000, 50_000
# A table gets this many times the limit of a solve.
PATIENCE = 10
# HiGHS checks so many costs, and so many right-hand sides, on both sides.
CHECKED = 10
# A difference of two optima is known to about this share of either.
PRECISION = 1e-10


def run(settings: Settings) -> list[Figure]:
    figures = []
    columns = "model", "variables", "components", "sensitivity (s)", "one solve (s)", "ratio"
    table, limit = Table("Sensitivity of a whole model", *columns), settings.time_limit
    for full, name in product((SIZE, LARGE_SIZE), picked(GALLERY, settings.only)):
        size, is_large = settings.sized(full), full == LARGE_SIZE
        instance = Instance.from_model(GALLERY[name](size))
        solve = fastest(partial(run_through_pyomo, instance, "surrogate", limit))
        seconds, found = timed(partial(sensitivity, instance.model, time_limit=PATIENCE * limit))
        is_right = found.notna().all(axis=None) if is_large else is_confirmed(instance, found)
        ratio, work = seconds / solve.seconds, f"sensitivity of all {name} at {size:,} / one solve"
        table.add(name, size, len(found), seconds, solve.seconds, ratio)
        most = math.inf if is_large else 30
        figures.append(Figure(work, ratio, bool(is_right) and not solve.fault, most=most))
    return figures


def is_confirmed(instance: Instance, found: pd.DataFrame) -> bool:
    """Whether a sample of the slopes foretell HiGHS's optimum, once their data have moved."""
    optimum = _optimum(instance.lp)
    return not found.isna().any(axis=None) and all(
        math.isclose(
            instance.sign * (_optimum(moved) - optimum),
            change,
            rel_tol=TOLERANCE,
            abs_tol=PRECISION * (1 + abs(optimum)),
        )
        for moved, change in _moved_lps(instance, found)
    )


def _moved_lps(instance: Instance, found: pd.DataFrame) -> Iterator[tuple[Problem, float]]:
    """Each with the change in the optimum that the table foretells."""
    lp, rng = instance.lp, np.random.default_rng(0)
    for j in rng.permutation(np.flatnonzero(lp.lower < lp.upper))[:CHECKED]:
        unit = instance.sign * (np.arange(lp.columns) == j)
        for step, slope in _steps(found.loc[instance.variables[j].name], unit @ lp.cost):
            yield replace(lp, cost=lp.cost + step * unit), step * slope
    # A range has two right-hand sides, and the table does not say which it means.
    single = (lp.row_lower == lp.row_upper) | np.isinf(lp.row_upper - lp.row_lower)
    for i in rng.permutation(np.flatnonzero(single))[:CHECKED]:
        row, unit = instance.constraints[i], np.arange(lp.rows) == i
        for step, slope in _steps(found.loc[row.name], row.lb if row.ub is None else row.ub):
            lower, upper = lp.row_lower + step * unit, lp.row_upper + step * unit
            yield replace(lp, row_lower=lower, row_upper=upper), step * slope


def _steps(line: pd.Series, present: float) -> Iterator[tuple[float, float]]:
    """A step to each side, most of the way to where its slope is said to end."""
    reach = 1 + abs(present)
    for slope, end in ((line.slope_down, line.valid_from), (line.slope_up, line.valid_to)):
        if math.isfinite(slope):
            yield 0.9 * np.clip(end - present, -reach, reach), slope


def _optimum(lp: Problem) -> float:
    highs = loaded(lp)
    for tolerance in ("primal_feasibility_tolerance", "dual_feasibility_tolerance"):
        highs.setOptionValue(tolerance, PRECISION)
    highs.run()
    solved = highs.modelStatusToString(highs.getModelStatus()) == "Optimal"
    return highs.getObjectiveValue() if solved else math.nan


if __name__ == "__main__":
    main(__doc__, run)
