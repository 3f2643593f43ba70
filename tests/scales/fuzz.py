"""Solve seeded models with a big M and in awkward units: python -m tests.scales.fuzz 6667

Each is solved three times: cold, again after an edit, and from a poor start. Its tame twin has
natural units and the least safe M, and is solved by HiGHS. An answer is
  right    if its plan meets the model in exact arithmetic, and has the twin's optimum;
  unsolved if the solver claims nothing;
  wrong    otherwise.
"""

import argparse
import logging
import sys
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo

import pyomo_surrogate  # noqa: F401
from tests.discrete.oracles import by_highs
from tests.scales.families import FAMILIES
from tests.scales.writing import Habits, Written

VERDICTS = ("right", "unsolved", "wrong")
# The share of its natural terms, with 1 added, by which a rule may miss.
MISS = Fraction(1, 10**8)
# The same for the objective, beyond the gap: the twin's optimum is no more accurate.
ACCURACY = 1e-7
SECONDS = 60


def family_of(seed):
    return FAMILIES[seed % len(FAMILIES)]


def broken_rule(sketch, values):
    for j, (column, value) in enumerate(zip(sketch.columns, values, strict=True)):
        if column.kind != "amount" and value.denominator != 1:
            return f"column {j} is not whole"
        if not column.lower - MISS <= value <= column.upper + MISS:
            return f"column {j} is out of bounds"
    for i, rule in enumerate(sketch.rules):
        constant, terms = rule.unless or (0, {})
        if constant + sum(entry * values[j] for j, entry in terms.items()) > 0:
            continue
        terms = [Fraction(entry) * values[j] for j, entry in rule.terms.items()]
        miss = sum(terms) - Fraction(rule.limit)
        if (abs(miss) if rule.is_equation else miss) > MISS * (1 + min(sum(map(abs, terms)), 1e3)):
            return f"rule {i} is broken by {float(miss):.3g}"
    return None


def judge(written, solver, gap, **keywords):
    """Return the verdict on one solve, and the reason for it."""
    sketch, twin = written.sketch, written.sketch.twin()
    options = {"time_limit": SECONDS} | ({} if gap else {"rel_gap": 0, "abs_gap": 0})
    results = solver.solve(written.model, options=options, **keywords)
    said, best = str(results.solver.termination_condition), by_highs(twin, SECONDS)
    if said == "infeasible":
        return ("right", "") if best is None else ("wrong", "it is called infeasible")
    if said != "optimal":
        return "wrong" if said == "unbounded" else "unsolved", said
    values = written.values()
    if fault := broken_rule(sketch, values):
        return "wrong", fault
    if best is None:
        return "wrong", "the twin is infeasible"
    objective = float(sum(map(Fraction.__mul__, values, map(Fraction, twin.cost))))
    optimum, slack = twin.objective(best), ACCURACY * (1 + np.abs(twin.cost) @ np.abs(best))
    if objective < optimum - slack:
        # The plan is sound, and HiGHS's presolve can cut off an optimum, as it does on seed 20555.
        optimum = twin.objective(by_highs(twin, SECONDS, presolve="off"))
    if not -slack <= objective - optimum <= gap * (abs(objective) + 1) + slack:
        return "wrong", f"{objective:.10g} is called optimal beside {optimum:.10g}"
    bound = results.problem.lower_bound if written.sign > 0 else -results.problem.upper_bound
    if bound / written.habits.money > optimum + slack:
        return "wrong", f"the bound {bound / written.habits.money:.10g} cuts off {optimum:.10g}"
    return "right", ""


def judge_seed(seed, scale=1.0, lazy=False):
    """The verdicts on its three solves."""
    rng, solver = np.random.default_rng(seed), pyo.SolverFactory("surrogate")
    sketch = family_of(seed)(rng, scale)
    written, gap = Written(sketch, Habits.drawn(rng), rng), rng.choice([1e-4, 0])
    keywords = {}
    if lazy:
        hidden = [rule for rule in written.model.rules.values() if rng.random() < 0.4]
        for rule in hidden:
            rule.deactivate()
        keywords["lazy"] = lambda m: [rule.expr for rule in hidden]
        if seed % 5 == 2:
            keywords["cuts"] = lambda m: [rule.expr for rule in written.model.rules.values()]
        elif seed % 5 == 4:
            keywords["cuts"] = keywords["lazy"]
    yield judge(written, solver, gap, **keywords)

    for column in sketch.columns:
        column.cost *= rng.choice([1, 1, 0.25, 3])
    written.write_costs()
    yield judge(written, solver, gap, **keywords)

    twin = sketch.twin()
    poor = by_highs(replace(twin, cost=twin.whole * rng.random(twin.columns)), SECONDS)
    if poor is None or rng.random() < 0.3:
        poor = rng.integers(0, 2, twin.columns)
    written.set_values(poor.tolist())
    yield judge(written, pyo.SolverFactory("surrogate"), gap, warmstart=True, **keywords)


def main(arguments=None):
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("count", type=int, help="how many seeds to try")
    parser.add_argument("--scale", type=float, default=1.0, help="the size of the models")
    parser.add_argument("--lazy", action="store_true", help="give a share of the rules lazily")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    given, tally = parser.parse_args(arguments), Counter()
    for seed in range(given.first, given.first + given.count):
        try:
            verdicts = list(judge_seed(seed, given.scale, given.lazy))
        except Exception as error:
            verdicts = [("wrong", repr(error))]
        for turn, (verdict, reason) in enumerate(verdicts):
            tally[verdict] += 1
            if reason:
                print(
                    f"seed {seed}.{turn} ({family_of(seed).__name__}) {verdict}: {reason}",
                    flush=True,
                )
    print(*(f"{tally[verdict]} {verdict}" for verdict in VERDICTS), sep=", ")
    return int(tally["right"] < tally.total())


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    sys.exit(main())
