"""Independent optima of discrete problems: by trying every point, or from HiGHS."""

import itertools
from dataclasses import replace

import highspy
import numpy as np

from tests.lps import load_into_highs

TIGHT = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "mip_feasibility_tolerance": 1e-9}


def by_highs(lp, seconds=20.0, **options):
    """An optimal x, or None. Its integers are rounded, and the rest solved again."""
    if not lp.columns:
        return (
            np.zeros(0) if (lp.row_lower <= 1e-9).all() and (lp.row_upper >= -1e-9).all() else None
        )
    highs = load_into_highs(lp)
    highs.changeColsIntegrality(
        lp.columns, np.arange(lp.columns, dtype=np.int32), lp.whole.astype(np.uint8)
    )
    for name, value in {**TIGHT, "time_limit": seconds, **options}.items():
        highs.setOptionValue(name, value)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        raise RuntimeError(f"HiGHS has no answer: {highs.getModelStatus()}")
    whole = np.round(highs.getSolution().col_value)
    lower, upper = (np.where(lp.whole, whole, side) for side in (lp.lower, lp.upper))
    return _solve_lp(load_into_highs(replace(lp, lower=lower, upper=upper)))


def by_enumeration(lp):
    """An optimal x, or None. The integers must be bounded, and every LP that they leave too."""
    best, columns = None, np.flatnonzero(lp.whole)
    ranges = [range(int(np.ceil(lp.lower[j])), int(np.floor(lp.upper[j])) + 1) for j in columns]
    choices = np.array(list(itertools.product(*ranges)), float).reshape(-1, len(columns) or 1)
    choices = choices[:, : len(columns)] if len(columns) else np.zeros((1, 0))
    highs, everything = load_into_highs(lp), np.arange(lp.columns, dtype=np.int32)
    for is_idle in _windows(lp):
        for whole in choices[_may_hold(lp, columns, choices)]:
            lower, upper = lp.lower.copy(), lp.upper.copy()
            lower[columns] = upper[columns] = whole
            lower[is_idle], upper[is_idle] = (
                np.maximum(lower[is_idle], 0),
                np.minimum(upper[is_idle], 0),
            )
            if (lower > upper).any():
                continue
            x = lower
            if len(columns) < lp.columns:
                highs.changeColsBounds(lp.columns, everything, lower, upper)
                x = _solve_lp(highs)
            if x is not None and (best is None or lp.objective(x) < lp.objective(best)):
                best = x
    return best


def _may_hold(lp, columns, choices):
    """Which choices leave each row, taken alone, a way to hold."""
    matrix = lp.matrix.to_dense()
    activity, rest = choices @ matrix[:, columns].T, np.where(lp.whole, 0.0, matrix)
    with np.errstate(invalid="ignore"):
        ends = np.where(rest == 0, 0.0, [rest * lp.lower, rest * lp.upper])
    least, most = ends.min(axis=0).sum(axis=1), ends.max(axis=0).sum(axis=1)
    slack = 1e-9 + 1e-14 * np.abs(choices) @ np.abs(matrix[:, columns]).T
    holds = (activity + least <= lp.row_upper + slack) & (activity + most >= lp.row_lower - slack)
    return holds.all(axis=1)


def _windows(lp):
    starts = [range(max(len(each.columns) - each.width, 0) + 1) for each in lp.sets]
    for firsts in itertools.product(*starts):
        is_idle = np.zeros(lp.columns, bool)
        for each, first in zip(lp.sets, firsts, strict=True):
            is_idle[np.delete(each.columns, slice(first, first + each.width))] = True
        yield is_idle


def _solve_lp(highs):
    highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
    highs.run()
    is_optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return np.array(highs.getSolution().col_value) if is_optimal else None
