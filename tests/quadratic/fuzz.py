"""Solve seeded QPs, and audit every answer: python -m tests.quadratic.fuzz 5000

Every other QP is borderline: unbounded along a valley, barely bounded, or barely not convex.

An answer is
  right     if its proof passes the audit, and it is what the QP was built to have;
  refused   if the QP is not convex, and the solver says so;
  unproved  if the solver claims nothing;
  wrong     if its proof fails, it denies what the QP was built to be, or the solver raises.
"""

import argparse
import sys
from collections import Counter, defaultdict

import numpy as np

from pyomo_surrogate.core.errors import NotConvex
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.solve import solve
from tests.fuzz import IMPOSSIBLE, PROVED
from tests.quadratic.audit import exact_objective, fault_in
from tests.quadratic.borderline import KINDS, borderline_case
from tests.quadratic.cases import quadratic_case

VERDICTS = ("right", "refused", "unproved", "wrong")


def judge(case, options):
    """Return the verdict on one case, and the reason for it."""
    try:
        solution = solve(case.lp, options)
    except NotConvex:
        return ("refused", "") if case.family == "dented" else ("wrong", "called not convex")
    status = str(solution.status)
    if status not in PROVED:
        return "unproved", solution.message
    if fault := fault_in(case.lp, solution) or _denial(case, solution):
        return "wrong", f"called {status}, but {fault}"
    return "right", ""


def case_of(seed):
    return (borderline_case if seed % 2 else quadratic_case)(seed // 2)


def _denial(case, solution):
    if (case.status, str(solution.status)) in IMPOSSIBLE:
        return f"it was built to be {case.status}"
    if case.family.split()[0] in KINDS:
        return _off_the_mark(case, solution)
    if case.optimum is None:
        return None
    # Building the case rounded its costs.
    rounding = 1e-13 * case.lp.quadratic.term_sizes(solution.x) @ np.abs(solution.x)
    if abs(solution.objective - case.optimum) > 1e-7 * (1 + abs(case.optimum)) + rounding:
        return f"the optimum is {case.optimum:.10g}, not {solution.objective:.10g}"
    return None


def _off_the_mark(case, solution):
    """No rounding is excused: the objective is that of the values, in exact arithmetic."""
    if solution.status != case.status:
        return f"it was built to be {case.status}"
    if case.optimum is None:
        return None
    value = float(exact_objective(case.lp, solution.x)[0])
    if abs(value - case.optimum) > 1e-6 * (1 + abs(case.optimum)):
        return f"the optimum is {case.optimum:.10g}, not {value:.10g}"
    return None


def main(arguments=None):
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("count", type=int, help="how many seeds to try")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--no-presolve", action="store_true")
    parser.add_argument("--seconds", type=float, default=10, help="the time limit of each solve")
    given = parser.parse_args(arguments)
    options = Options(presolve=not given.no_presolve, time_limit=given.seconds)

    tally = defaultdict(Counter)
    for seed in range(given.first, given.first + given.count):
        case = case_of(seed)
        try:
            verdict, reason = judge(case, options)
        except Exception as error:
            verdict, reason = "wrong", repr(error)
        tally[case.family.split()[0]][verdict] += 1
        if reason:
            size = f"{case.lp.rows}×{case.lp.columns}"
            print(f"seed {seed} ({case.family}, {size}) {verdict}: {reason}", flush=True)
    for family, counts in sorted(tally.items()):
        print(f"{family:8}", *(f"{counts[verdict]:6} {verdict}" for verdict in VERDICTS))
    return int(any(counts["wrong"] for counts in tally.values()))


if __name__ == "__main__":
    sys.exit(main())
