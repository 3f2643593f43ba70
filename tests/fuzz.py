"""Solve seeded LPs, and audit every answer: python -m tests.fuzz 10000

An answer is
  right     if its proof passes the audit and HiGHS agrees;
  upheld    if its proof passes the audit and HiGHS disagrees or gives up;
  unproved  if the solver claims nothing, and HiGHS has no right answer either;
  missed    if the solver claims nothing, though HiGHS has a right answer;
  wrong     if its proof fails, HiGHS's point refutes it, it denies what the LP was built to be,
            or the solver raises.
"""

import argparse
import math
import sys
from collections import Counter, defaultdict
from types import SimpleNamespace

import numpy as np

from pyomo_surrogate.core.options import METHODS, Options
from pyomo_surrogate.core.solve import solve
from tests.audit import AT_LOWER, AT_UPPER, AT_ZERO, BASIC, fault_beside, fault_in
from tests.everyday import everyday_case, everyday_family
from tests.fuzz_cases import fuzz_case
from tests.lps import load_into_highs

VERDICTS = ("right", "upheld", "unproved", "missed", "wrong")
PROVED = ("optimal", "infeasible", "unbounded")
# A status that an LP built with the first cannot have, whatever the tolerance.
IMPOSSIBLE = {("optimal", "infeasible"), ("optimal", "unbounded"), ("unbounded", "infeasible")}
# HiGHS works to ten times our tolerance, so its answers may miss by as much more.
HIGHS_LENIENCY = 10
# Its defaults come first. Presolve cannot tell infeasible from unbounded, and the dual simplex
# gives up on a few unbounded LPs.
HIGHS_SETTINGS = ({}, {"presolve": "off"}, {"presolve": "off", "simplex_strategy": 4})
# It cycles on a few LPs. Pivots, not seconds, stop it, so that verdicts are repeatable.
HIGHS_PIVOTS = 100_000
HIGHS_PLACES = {"kBasic": BASIC, "kLower": AT_LOWER, "kUpper": AT_UPPER}


def judge(case, options):
    """Return the verdict on one case, and the reason for it."""
    solution = solve(case.lp, options)
    status, peer = str(solution.status), highs_answer(case)
    if status not in PROVED:
        return "missed" if peer.right else "unproved", solution.message
    if fault := fault_in(case.lp, solution) or _denial(case, solution):
        return "wrong", f"called {status}, but {fault}"
    if peer.status != status:
        return "upheld", f"called {status}, and {peer.status} by HiGHS"
    if status == "optimal" and (fault := fault_beside(case.lp, solution, peer)):
        return "wrong", f"called optimal, but {fault}"
    if status == "optimal" and not _close(solution.objective, peer.objective):
        return "upheld", f"objective {solution.objective:.10g}, and {peer.objective:.10g} by HiGHS"
    return "right", ""


def highs_answer(case):
    """HiGHS's first right answer under any of the settings, or else its last."""
    for settings in HIGHS_SETTINGS:
        answer = _run_highs(case.lp, settings)
        if answer.status == "optimal":
            answer.right = not (fault_in(case.lp, answer, HIGHS_LENIENCY) or _denial(case, answer))
        else:
            # Its certificates are not audited, so it must agree with the LP's construction.
            expected = (case.status,) if case.status else PROVED if settings else ()
            answer.right = answer.status in expected
        if answer.right:
            break
    return answer


def _run_highs(lp, settings):
    """Its answer in the shape of a Solution, moved within the bounds and the duals' signs."""
    highs = load_into_highs(lp)
    for name, value in {"simplex_iteration_limit": HIGHS_PIVOTS, **settings}.items():
        highs.setOptionValue(name, value)
    highs.run()
    status = highs.modelStatusToString(highs.getModelStatus()).lower()
    if status != "optimal":
        return SimpleNamespace(status=status)
    found, basis = highs.getSolution(), highs.getBasis()
    x, y = np.clip(found.col_value, lp.lower, lp.upper), np.array(found.row_dual)
    y[np.isinf(np.where(y > 0, lp.row_lower, lp.row_upper))] = 0
    places = [HIGHS_PLACES.get(p.name, AT_ZERO) for p in (*basis.col_status, *basis.row_status)]
    return SimpleNamespace(
        status=status, x=x, y=y, objective=lp.objective(x), basis=np.array(places, np.int8)
    )


def _denial(case, solution):
    if (case.status, str(solution.status)) in IMPOSSIBLE:
        return f"it was built to be {case.status}"
    if case.optimum is not None and not _close(solution.objective, case.optimum):
        return f"the optimum is {case.optimum:.10g}, not {solution.objective:.10g}"
    return None


def _close(first, second):
    return math.isclose(first, second, rel_tol=1e-6, abs_tol=1e-6)


def main(arguments=None):
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("count", type=int, help="how many seeds to try")
    parser.add_argument("--everyday", action="store_true", help="models as people write them")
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
        # Some everyday LPs take a solve to build, so they are picked first.
        if given.everyday and given.family not in everyday_family(seed):
            continue
        case = everyday_case(seed) if given.everyday else fuzz_case(seed)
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

    for family, counts in sorted(tally.items()):
        print(f"{family:18}", *(f"{counts[verdict]:6} {verdict}" for verdict in VERDICTS))
    for verdict in ("unproved", "missed", "wrong"):
        print(f"{len(seeds[verdict])} {verdict}:", *seeds[verdict])
    return 1 if seeds["wrong"] else 0


if __name__ == "__main__":
    sys.exit(main())
