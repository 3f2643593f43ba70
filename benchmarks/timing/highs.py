"""HiGHS from arrays to arrays, on one thread. Only its `run()` is timed."""

from dataclasses import replace

import highspy
import numpy as np

from benchmarks.timing.instances import quiet_highs
from benchmarks.timing.runs import Run, timed
from pyomo_surrogate.core.problem import Point, Problem

# IPX is first because it is seldom far behind, and so soon bounds the time of the others.
METHODS = "ipx", "simplex", "hipo"


def methods() -> list[str]:
    """Those that this HiGHS has. HiPO comes with highspy[extras]."""
    accepted = highspy.HighsStatus.kOk
    return [name for name in METHODS if quiet_highs().setOptionValue("solver", name) == accepted]


def loaded(lp: Problem) -> highspy.Highs:
    highs, matrix = quiet_highs(), lp.matrix
    highs.addVars(lp.columns, lp.lower, lp.upper)
    highs.changeColsCost(lp.columns, np.arange(lp.columns, dtype=np.int32), lp.cost)
    entries = matrix.nonzeros, matrix.start, matrix.index, matrix.value
    highs.addRows(lp.rows, lp.row_lower, lp.row_upper, *entries)
    if lp.quadratic:
        hessian = lp.quadratic.hessian
        half = hessian.keep_entries(hessian.entry_rows <= hessian.index)
        shape = lp.columns, half.nonzeros, highspy.HessianFormat.kTriangular
        highs.passHessian(*shape, half.start, half.index, half.value)
    highs.ensureColwise()
    return highs


def run_highs(lp: Problem, time_limit: float, method: str = "choose") -> Run:
    highs = loaded(lp)
    for name, value in {"solver": method, "threads": 1, "time_limit": float(time_limit)}.items():
        highs.setOptionValue(name, value)
    # All of a process's runs share one pool of threads, whose size is fixed until it is reset.
    highspy.Highs.resetGlobalScheduler(True)
    seconds, _ = timed(highs.run, collect=False)
    highspy.Highs.resetGlobalScheduler(True)
    if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        return Run.unsolved(seconds, time_limit, highs.modelStatusToString(status).lower())
    answer = highs.getSolution()
    run = Run.checked(seconds, lp, Point(np.array(answer.col_value), np.array(answer.row_dual)))
    return replace(run, note=method if method in METHODS else "")
