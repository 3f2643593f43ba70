"""Solve seeded QPs, and audit every answer: python -m tests.quadratic.fuzz 5000

An answer is
  right     if its proof passes the audit;
  inexact   if it does so only by its gap, with some price off its bound;
  unproved  if the solver claims nothing;
  wrong     if its proof fails, it denies what the QP was built to be, or the solver raises.
"""

import argparse
import sys
from collections import Counter, defaultdict

import numpy as np

from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.solve import solve
from tests.fuzz import IMPOSSIBLE, PROVED
from tests.quadratic.audit import fault_in
from tests.quadratic.cases import quadratic_case

VERDICTS = ("right", "inexact", "unproved", "wrong")


def judge(case, options):
    """Return the verdict on one case, and the reason for it."""
    solution = solve(case.lp, options)
    status = str(solution.status)
    if status not in PROVED:
        return "unproved", solution.message
    if fault := fault_in(case.lp, solution, exact=False) or _denial(case, solution):
        return "wrong", f"called {status}, but {fault}"
    fault = fault_in(case.lp, solution)
    return ("inexact", fault) if fault else ("right", "")


def _denial(case, solution):
    if (case.status, str(solution.status)) in IMPOSSIBLE:
        return f"it was built to be {case.status}"
    if case.optimum is None:
        return None
    # Building the case rounded its costs.
    rounding = 1e-13 * case.lp.quadratic.term_sizes(solution.x) @ np.abs(solution.x)
    if abs(solution.objective - case.optimum) > 1e-7 * (1 + abs(case.optimum)) + rounding:
        return f"the optimum is {case.optimum:.10g}, not {solution.objective:.10g}"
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
        case = quadratic_case(seed)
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
