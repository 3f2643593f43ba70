"""Solve seeded random LPs, and audit every answer: python -m tests.fuzz 10000

An answer is
  right     if its proof passes the audit and HiGHS agrees;
  upheld    if its proof passes the audit and HiGHS disagrees or gives up;
  unproved  if the solver claims nothing;
  wrong     if its proof fails, it denies that an LP built to be feasible or bounded is so,
            or the solver raises.
"""

import argparse
import math
import sys
from collections import Counter, defaultdict

from pyomo_surrogate.core.options import METHODS, Options
from pyomo_surrogate.core.solve import solve
from tests.audit import fault_in
from tests.fuzz_cases import fuzz_case
from tests.lps import solve_with_highs

VERDICTS = ("right", "upheld", "unproved", "wrong")
# A status that an LP built with the first cannot have, whatever the tolerance.
IMPOSSIBLE = {("optimal", "infeasible"), ("optimal", "unbounded"), ("unbounded", "infeasible")}


def judge(case, options):
    """Return the verdict on one case, and the reason for it."""
    solution = solve(case.lp, options)
    status = str(solution.status)
    if status not in ("optimal", "infeasible", "unbounded"):
        return "unproved", solution.message
    if fault := fault_in(case.lp, solution):
        return "wrong", f"called {status}, but {fault}"
    if (case.status, status) in IMPOSSIBLE:
        return "wrong", f"called {status}"
    peer, objective = solve_with_highs(case.lp)
    if peer != status:
        return "upheld", f"called {status}, and {peer} by HiGHS"
    if status == "optimal" and not math.isclose(
        solution.objective, objective, rel_tol=1e-6, abs_tol=1e-6
    ):
        return "upheld", f"objective {solution.objective:.10g}, and {objective:.10g} by HiGHS"
    return "right", ""


def main(arguments=None):
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("count", type=int, help="how many seeds to try")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--family", default="", help="only families with this in their name")
    parser.add_argument("--method", choices=METHODS, default="auto")
    parser.add_argument("--no-presolve", action="store_true")
    parser.add_argument("--seconds", type=float, default=10, help="the time limit of each solve")
    parser.add_argument("--verbose", action="store_true", help="list the upheld answers too")
    given = parser.parse_args(arguments)
    options = Options(method=given.method, presolve=not given.no_presolve, time_limit=given.seconds)

    seeds, tally = defaultdict(list), defaultdict(Counter)
    for seed in range(given.first, given.first + given.count):
        case = fuzz_case(seed)
        if given.family not in case.family:
            continue
        try:
            verdict, reason = judge(case, options)
        except Exception as error:
            verdict, reason = "wrong", repr(error)
        seeds[verdict].append(seed)
        tally[case.family.split()[0]][verdict] += 1
        if reason and (verdict != "upheld" or given.verbose):
            size = f"{case.lp.rows}×{case.lp.columns}"
            print(f"seed {seed} ({case.family}, {size}) {verdict}: {reason}", flush=True)

    for numbers, counts in sorted(tally.items()):
        print(f"{numbers:8}", *(f"{counts[verdict]:6} {verdict}" for verdict in VERDICTS))
    for verdict in ("unproved", "wrong"):
        print(f"{len(seeds[verdict])} {verdict}:", *seeds[verdict])
    return 1 if seeds["wrong"] else 0


if __name__ == "__main__":
    sys.exit(main())
