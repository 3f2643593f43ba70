"""Solve random models with squares in awkward units, and judge each against its tame twin.

An answer is "unsolved" if it claims nothing, and "unjudged" if it meets the model but the twin has
no sure optimum. Run: python -m tests.squares.fuzz 5000
"""

import sys

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.calculus.derivatives import differentiate

import pyomo_surrogate as ps
from tests.seeds import judge_seeds
from tests.squares.cases import Case, best, build, value_of

# The twin's accuracy, and the default gap of a search among integers.
CLOSE, GAP = 2e-6, 1e-4


def judge(seed):
    """One of "right", "unsolved", "unjudged", or else what is wrong."""
    case = Case(seed)
    m, units, factor = build(case, np.random.default_rng(seed), spread=3 * (seed % 3))
    results = pyo.SolverFactory("surrogate").solve(m, timelimit=20)
    status, expected = ps.report(m, results).summary["status"], best(case)
    if status not in ("optimal", "infeasible", "unbounded"):
        return "unjudged" if np.isnan(expected) else "unsolved"
    found = {"infeasible": np.inf, "unbounded": -np.inf}.get(status)
    if found is None:
        values = [each.value or 0 for each in m.x.values()]
        point = np.append(values * units, 1)
        if fault := _broken(case, point) or _unbalanced(m, case, units, factor):
            return fault
        found = value_of(case.cost, point)
    if np.isnan(expected):
        return "unjudged"
    scale = 1 + min(abs(expected), 1e9)
    most = expected + scale * (CLOSE + GAP * (case.size > case.n))
    return "right" if expected - 10 * CLOSE * scale <= found <= most else f"{found} for {expected}"


def _broken(case, point):
    x, allowed = point[:-1], 1e-7 * (1 + np.abs(point).max()) ** 2
    if (x[case.n :] % 1).any() or (np.maximum(case.lower - x, x - case.upper) > allowed).any():
        return "a bound is broken"
    for k, row in enumerate(case.rows):
        value = value_of(row, point)
        if (abs(value) if getattr(row, "is_equation", False) else value) > allowed:
            return f"row {k} is broken by {value}"
    return None


def _unbalanced(m, case, units, factor):
    """The duals must cancel the objective's gradient in each column that is off its bounds."""
    duals = [m.dual.get(row, np.nan) for row in m.row.values()]
    roots = [each.root for each in (case.cost, *case.rows) if getattr(each, "root", None)]
    point = np.append([each.value or 0 for each in m.x.values()] * units, 1)
    if np.isnan(duals).any() or any(np.linalg.norm(each @ point) < 1e-5 for each in roots):
        return None
    columns = [m.x[j] for j in range(case.n)]
    parts = [np.array(differentiate(m.cost.expr, wrt_list=columns))]
    for dual, row in zip(duals, m.row.values(), strict=True):
        parts.append(-dual * np.array(differentiate(row.body, wrt_list=columns)))
    parts = np.array(parts) / units[: case.n] / abs(factor)
    is_inside = (np.minimum(point[:-1] - case.lower, case.upper - point[:-1]) > 1e-5)[: case.n]
    is_off = np.abs(parts.sum(axis=0)) > 1e-4 * (1 + np.abs(parts).sum(axis=0))
    return "the duals do not balance" if (is_off & is_inside).any() else None


if __name__ == "__main__":
    sys.exit(judge_seeds(judge, __doc__))
