"""Budgets that some plan uses up to the cent: python -m tests.scales.budgets 5000

Prices reach billions. They and the budget are typed as decimals or worked out in floats, and the
row is written in several ways. All plans are enumerated with the numbers as they are meant.
"""

import itertools
import random
import sys
from fractions import Fraction

import pyomo.environ as pyo

import pyomo_surrogate as ps
from tests.seeds import judge_seeds

FORMS = ["plain", "fee", "right", "changes", "equation", "leftover", "carried over"]
FORMS += ["switched", "switched by a decimal", "one of two"]


def cents(rng, most):
    return Fraction(rng.randint(int(10 * most), int(100 * most)), 100)


def judge(seed):
    """One of "right", "unsolved", or else what is wrong."""
    rng = random.Random(seed)
    size, form = 10 ** rng.randint(3, 10), rng.choice(FORMS)
    # Sums of continuous amounts are promised to 1e-12 of their terms, which must be below a cent.
    size = min(size, 10**8) if form == "carried over" else size
    prices = [cents(rng, size) for _ in range(rng.randint(1, 3))]
    prices = [Fraction(round(each)) for each in prices] if rng.random() < 0.2 else prices
    prices += [cents(rng, rng.choice([1, 50])) for _ in range(rng.randint(0, 2))]
    most_items, spare = rng.choice([(5, 0), (5, 2), (1, 0)])
    plan = [rng.randint(1, most_items) for _ in prices]
    tops = [n + spare for n in plan]
    plan[-1] *= rng.random() < 0.7
    rest, fee = rng.choice([0, cents(rng, 1), cents(rng, 100)]), cents(rng, rng.choice([20, size]))
    fee *= form in ("fee", "right")
    need = rest + rng.choice([0, 0, Fraction(1, 100)])
    factor = rng.choice(["1", "1", "1.07"])
    floats = [float(each) * float(factor) for each in prices]
    prices = [each * Fraction(factor) for each in prices]
    meant = sum(a * n for a, n in zip(prices, plan, strict=True)) + rest
    worked_out = sum(a * n for a, n in zip(floats, plan, strict=True)) + float(rest) + float(fee)
    budget = rng.choice([float(meant + fee), worked_out])
    gains = [round(float(a / size) * 10 + rng.random(), 2) for a in prices]
    most = rest + 1 if form == "equation" else None

    m = pyo.ConcreteModel()
    m.n = pyo.Var(range(len(plan)), within=pyo.Integers, bounds=lambda _, j: (0, tops[j]))
    m.x, m.on = pyo.Var(bounds=(float(need), most and float(most))), pyo.Var(within=pyo.Binary)
    spent = sum(a * m.n[j] for j, a in enumerate(floats)) + m.x
    changes = sum(a * (m.n[j] - plan[j]) for j, a in enumerate(floats)) + m.x
    m.cash, first = pyo.Var(bounds=(0, None)), floats[0] * m.n[0]
    if form == "carried over":
        m.first_year = pyo.Constraint(expr=m.cash == budget - first)
    rows = [
        spent <= budget,
        spent + float(fee) <= budget,
        m.x + float(fee) <= budget - (spent - m.x),
        changes <= float(rest),
        spent == budget,
        spent == budget,
        m.x == m.cash - sum(a * m.n[j] for j, a in enumerate(floats) if j),
        spent <= budget + 10 ** rng.randint(13, 18) * (1 - m.on),
        spent <= budget + 77.7 * max(floats) * (1 - m.on),
        spent <= budget * m.on + 2.1 * budget * (1 - m.on),
    ]
    m.budget, m.is_on = pyo.Constraint(expr=rows[FORMS.index(form)]), pyo.Constraint(expr=m.on >= 1)
    interest = rng.choice([0, 5 / size])
    gain = sum(g * m.n[j] for j, g in enumerate(gains)) + interest * m.x
    m.gain = pyo.Objective(expr=gain, sense=pyo.maximize)

    best = None
    for counts in itertools.product(*(range(n + 1) for n in tops)):
        left = meant - sum(a * n for a, n in zip(prices, counts, strict=True))
        if 0 < need - left < Fraction(1, 200):
            return "right"
        if need <= left and (most is None or left <= most):
            gained = sum(g * n for g, n in zip(gains, counts, strict=True)) + interest * float(left)
            best = max(best or 0, gained)
    options = {"time_limit": 5, "rel_gap": 0, "presolve": rng.random() < 0.8}
    summary = ps.report(m, pyo.SolverFactory("surrogate").solve(m, options=options)).summary
    status, found = summary["status"], summary["objective"]
    if status not in ("optimal", "infeasible"):
        return "unsolved"
    is_right = status == "infeasible" if best is None else abs(found - best) < 1e-6
    return "right" if is_right else f"{form}, {size:.0e}: {status} {found} for {best}"


if __name__ == "__main__":
    sys.exit(judge_seeds(judge, __doc__))
