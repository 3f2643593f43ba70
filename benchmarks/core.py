"""The core alone, from arrays to arrays, beside HiGHS's own `run()`."""

from functools import partial

import highspy
import numpy as np

from benchmarks.harness import Figure, Settings, main
from benchmarks.instances import STAND_IN_SIZE, programs, quiet_highs, set_name
from benchmarks.race import Race
from benchmarks.runs import Run, fastest, run_core, timed
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.problem import LinearProgram, Point


def run(settings: Settings) -> list[Figure]:
    race = Race(f"{set_name(settings.folder)}, the core alone", "surrogate", "highs")
    options = Options(time_limit=settings.time_limit)
    for name, lp in programs(settings.folder, settings.sized(STAND_IN_SIZE)):
        ours = run_core(lp, options)
        race.add(name, lp, ours, fastest(partial(_run_highs, lp, settings.time_limit)))
    race.print_totals()
    return [Figure(f"{race.title} / HiGHS's run(), geometric mean", race.mean, race.right, most=2)]


def _run_highs(lp: LinearProgram, time_limit: float) -> Run:
    highs, matrix = quiet_highs(), lp.matrix
    highs.setOptionValue("time_limit", float(time_limit))
    highs.addVars(lp.columns, lp.lower, lp.upper)
    highs.changeColsCost(lp.columns, np.arange(lp.columns, dtype=np.int32), lp.cost)
    entries = matrix.nonzeros, matrix.start, matrix.index, matrix.value
    highs.addRows(lp.rows, lp.row_lower, lp.row_upper, *entries)
    highs.ensureColwise()
    seconds, _ = timed(highs.run, collect=False)
    if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        return Run.unsolved(seconds, time_limit, highs.modelStatusToString(status).lower())
    answer = highs.getSolution()
    return Run.checked(seconds, lp, Point(np.array(answer.col_value), np.array(answer.row_dual)))


if __name__ == "__main__":
    main(__doc__, run)
