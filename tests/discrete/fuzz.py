"""Solve seeded discrete problems, and audit every answer: python -m tests.discrete.fuzz 10000

Small problems are compared with enumeration, and with --families users' kinds are compared with
HiGHS. In both, a known optimum is carried through the search. An answer is
  right   if its plan passes the audit, and its bound and status agree with the other's optimum;
  upheld  if its plan passes the audit, and is better than the other's;
  missed  if the solver claims nothing;
  wrong   otherwise.
"""

import argparse
import sys
from collections import Counter
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.lazy_rows.pool import Pools, RowPool, take_rows
from pyomo_surrogate.core.mip.defaults import DEFAULT_SETTINGS
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.solve import solve
from tests.audit import fault_in
from tests.discrete.families import FAMILIES, family_of, family_problem
from tests.discrete.oracles import by_enumeration, by_highs
from tests.discrete.small import small_problem
from tests.discrete.witness import Lost, Witness

VERDICTS = ("right", "upheld", "missed", "wrong")
# A bare tree would solve most of these, so most seeds go straight to cuts, and soon to restarts.
HURRIED = {"bare_tree_entries": -1, "hard_tree_work": -1e30}
# Few of these have a column that is long enough, so some seeds narrow the longest that they have.
ALL_LINKING = {"linking_rows": 1, "linking_multiple": 0}
# Few of these take long, so some seeds have the heuristics of a long search from their start.
LONG = {"long_work": 0.0}
# Likewise for the second worker.
SHARED = {"lone_tree_work": -1e30}
# The tree pauses for the witness after every node, and cuts from its start.
WATCHED = {"slice_work": 1.0, "work_before_node_cuts": 0.0}


def judge(lp, oracle, options, lazy_seed=None, **changes):
    """Return the verdict on one problem, and the reason for it."""
    settings = replace(DEFAULT_SETTINGS, **WATCHED | changes)
    try:
        if lazy_seed is None:
            solution = solve(lp, options, settings=replace(settings, listener=Witness(by_highs)))
        else:
            solution = solve_lazily(lp, options, settings, np.random.default_rng(lazy_seed))
    except Lost as lost:
        return "wrong", str(lost)
    if solution.status not in ("optimal", "infeasible"):
        return "wrong" if solution.status == "unbounded" else "missed", solution.message
    x = oracle(lp)
    optimum = np.inf if x is None else lp.objective(x)
    slack = 0 if x is None else 1e-7 * (1 + np.abs(lp.cost) @ (np.abs(x) + 1))
    if solution.bound > optimum + slack:
        return "wrong", f"the bound {solution.bound:.10g} cuts off {optimum:.10g}"
    if solution.status == "infeasible":
        return "right", ""
    if fault := fault_in_plan(lp, solution):
        return "wrong", fault
    gap = options.gap_at(solution.objective, 1.0)
    if solution.objective - solution.bound > gap + slack:
        return "wrong", f"{solution.objective:.10g} is called optimal beside {solution.bound:.10g}"
    if solution.objective < optimum - slack:
        return "upheld", f"objective {solution.objective:.10g}, and {optimum:.10g} by the other"
    return "right", ""


def solve_lazily(lp, options, settings, rng):
    """With a random share of the rows held back. The duals come back in the order of `lp`."""
    is_lazy, most, order = rng.random(lp.rows) < rng.choice([0.2, 0.6, 1]), rng.choice([1, 99]), []
    known = take_rows(lp, np.flatnonzero(~is_lazy))

    def supplier(given):
        def violated(x):
            below, above = lp.rooms(x)
            misses = np.maximum(below, -above) * is_lazy
            rows = np.argsort(-misses)[: np.count_nonzero(misses > 0)]
            given.extend(rows := [i for i in rows.tolist() if i not in given][:most])
            return take_rows(lp, np.array(rows)) if rows else None

        return RowPool(known, violated)

    pools = Pools(supplier(order), supplier([]) if rng.random() < 0.5 else None)
    found = solve(known, options, settings=settings, pools=pools)
    if found.y is None:
        return found
    y = np.zeros(lp.rows)
    y[~is_lazy], y[order] = found.y, 0 if found.lazy_duals is None else found.lazy_duals
    return replace(found, y=y, basis=None)


def fault_in_plan(lp, solution):
    """The plan must be whole, keep to the sets, and be optimal with its integers held."""
    x, held = solution.x, solution.held
    if (x != np.round(x))[lp.whole].any():
        return "an integer is not whole"
    if (held.lower < lp.lower).any() or (held.upper > lp.upper).any():
        return "the held bounds are not within the problem's"
    for each in lp.sets:
        if len(places := np.flatnonzero(x[each.columns])) and np.ptp(places) >= each.width:
            return "a set is broken"
    return fault_in(replace(lp.relaxation(), lower=held.lower, upper=held.upper), solution)


def options_of(seed):
    """Presolve solves most small problems outright, so every third goes without it."""
    return Options(presolve=seed % 3 != 0, rel_gap=(1e-4, 0)[seed % 2], time_limit=120)


def judge_seed(seed, *, families=False, scale=1.0, lazy=False):
    turn = seed // len(FAMILIES) + 1 if families else seed
    lp = family_problem(seed, scale) if families else small_problem(seed)
    changes = (HURRIED if turn % 5 < 3 else {}) | (ALL_LINKING if turn % 5 in (1, 2) else {})
    changes |= LONG if turn % 5 in (0, 2) else {}
    changes |= SHARED if turn % 5 in (1, 3) else {}
    oracle = by_highs if families else by_enumeration
    return judge(lp, oracle, options_of(turn), seed if lazy else None, **changes)


def main(arguments=None):
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("count", type=int, help="how many seeds to try")
    parser.add_argument("--families", action="store_true", help="models as people write them")
    parser.add_argument("--lazy", action="store_true", help="give a share of the rows lazily")
    parser.add_argument("--scale", type=float, default=1.0, help="the size of those models")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    given, tally = parser.parse_args(arguments), Counter()
    for seed in range(given.first, given.first + given.count):
        try:
            verdict, reason = judge_seed(
                seed, families=given.families, scale=given.scale, lazy=given.lazy
            )
        except Exception as error:
            verdict, reason = "wrong", repr(error)
        tally[verdict] += 1
        if reason:
            kind = family_of(seed) if given.families else "small"
            print(f"seed {seed} ({kind}) {verdict}: {reason}", flush=True)
    print(*(f"{tally[verdict]} {verdict}" for verdict in VERDICTS), sep=", ")
    return 1 if tally["wrong"] else 0


if __name__ == "__main__":
    sys.exit(main())
