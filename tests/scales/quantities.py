"""Small models of whole quantities with decimal data: python -m tests.scales.quantities 5000

Their limits are met exactly by some whole numbers, as 3.8 is by 19 × 0.2, and some amounts must be
above an epsilon. Each column has its own unit. HiGHS solves the twin in natural units.
"""

import sys
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import milp

import pyomo_surrogate as ps
from tests.lps import INF, make_lp
from tests.seeds import judge_seeds

ENTRIES = [-1, 1, 1, 2, -3, 0.1, -0.1, 0.7, -0.3]
# The twin's optimum must survive limits that are tighter by this, which is beyond its tolerance.
MARGIN = 1e-4


def natural(rng, scale):
    amounts, counts = rng.integers(1, 4 * scale + 1), rng.integers(1, 3 * scale + 1)
    size, tops = amounts + counts, rng.choice([1, 20, 1000], counts)
    lower = np.append(rng.choice([0, -INF], amounts, p=[0.75, 0.25]), 0 * tops)
    upper = np.append(rng.choice([50, INF], amounts, p=[0.3, 0.7]), tops)
    inside = np.append(rng.integers(0, 20, amounts), rng.integers(0, tops + 1))
    is_whole = np.arange(size) >= amounts
    rows = [_row(rng, inside, is_whole, tops) for _ in range(rng.integers(2, 6 * scale + 1))]
    entries, row_lower, row_upper = map(np.array, zip(*rows, strict=True))
    if rng.random() < 0.4:
        lower[0] = 10.0 ** -rng.integers(7, 15)
    cost = rng.integers(-3, 6, size) * (rng.random(size) < 0.8) + 1.0 * (np.arange(size) == 0)
    lp = make_lp(entries, cost, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
    return replace(lp, integer=is_whole)


def _row(rng, inside, is_whole, tops):
    entries = np.zeros(len(inside))
    columns = rng.choice(len(inside), min(len(inside), rng.integers(1, 4)), replace=False)
    entries[columns] = rng.choice(ENTRIES, len(columns))
    entries[is_whole] *= rng.choice([1, 1, 1, 0.01, 0.1, 1 / 3, 1200.1])
    kind, value = rng.choice(4, p=[0.1, 0.25, 0.25, 0.4]), entries @ inside
    if kind == 0:
        return entries, value, value
    met = np.round(entries[is_whole] @ rng.integers(0, tops + 1), 6)
    limit = (np.round(value + 3 * rng.random(), 1), 0.0, met)[kind - 1]
    return (entries, -INF, limit) if value <= limit else (-entries, -INF, -limit)


def sure_optimum(lp):
    """None if there is none, or if the peer's tolerance may have decided it."""
    is_cut_short = (np.abs(lp.row_upper - lp.row_upper.round(4)) > 1e-9) & (lp.row_lower == -INF)
    tighter = replace(
        lp,
        lower=np.where(lp.lower > 0, MARGIN, lp.lower),
        row_upper=lp.row_upper - MARGIN * is_cut_short,
    )
    own, other = _by_highs(lp, presolve=False), _by_highs(tighter, presolve=True)
    return own if abs(own - other) < 1e-2 else None


def _by_highs(lp, presolve):
    found = milp(
        lp.cost,
        integrality=lp.whole,
        bounds=(lp.lower, lp.upper),
        constraints=(lp.matrix.to_dense(), lp.row_lower, lp.row_upper),
        options={"mip_rel_gap": 0, "presolve": presolve, "time_limit": 2},
    )
    return np.nan if found.status else found.fun


def written(lp, rng, spread):
    """The model with all its rows, and the unit of its objective."""
    powers = rng.integers(-spread // 2, spread + spread // 2 + 1, lp.columns)
    units, money = np.where(lp.whole, 1.0, 10.0**powers), 10.0 ** rng.integers(0, spread + 1)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(
        range(lp.columns),
        within=lambda _, j: pyo.Integers if lp.whole[j] else pyo.Reals,
        bounds=lambda _, j: (lp.lower[j] * units[j], lp.upper[j] * units[j]),
        initialize=0,
    )

    def total(entries):
        return sum(float(entries[j] / units[j]) * m.x[j] for j in np.flatnonzero(entries))

    m.rows = pyo.ConstraintList()
    for entries, least, most in zip(lp.matrix.to_dense(), lp.row_lower, lp.row_upper, strict=True):
        unit = units[rng.choice(np.flatnonzero(entries))]
        body, limit = total(unit * entries), float(unit * most)
        m.rows.add(body == limit if least == most else body <= limit)
    m.cost = pyo.Objective(expr=total(money * lp.cost))
    return m, money


def judge(seed, scale=1):
    """One of "right", "unsolved", "unjudged", or else what is wrong."""
    rng = np.random.default_rng(seed)
    if (optimum := sure_optimum(lp := natural(rng, scale))) is None:
        return "unjudged"
    (m, money), way = written(lp, rng, 4 * (seed % 3)), rng.choice(["plain", "raw", "lazy"])
    hidden = [row for row in m.rows.values() if way == "lazy" and rng.random() < 0.5]
    for row in hidden:
        row.deactivate()
    results = pyo.SolverFactory("surrogate").solve(
        m,
        options={"time_limit": 5, "presolve": way != "raw"},
        lazy=(lambda _: [row.expr for row in hidden]) if hidden else None,
    )
    summary = ps.report(m, results).summary
    if summary["status"] not in ("optimal", "infeasible", "unbounded"):
        return "unsolved"
    found = summary["objective"] / money
    is_right = abs(found - optimum) <= 2e-4 * abs(optimum) + 1e-4
    return "right" if is_right else f"{way}: {summary['status']} {found} for {optimum}"


if __name__ == "__main__":
    sys.exit(judge_seeds(judge, __doc__, has_scale=True))
