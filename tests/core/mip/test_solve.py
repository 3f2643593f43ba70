"""Discrete problems through the core's door: statuses, limits, starts, sets and prices."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pytest

from pyomo_surrogate.core.errors import UnboundedTieBreak
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.mip.cuts.separator import Separator
from pyomo_surrogate.core.mip.defaults import DEFAULT_SETTINGS
from pyomo_surrogate.core.mip.heuristics.heuristic import Heuristic, Timing
from pyomo_surrogate.core.mip.settings import Listener, Settings
from pyomo_surrogate.core.options import METHODS, Options
from pyomo_surrogate.core.outcome import Interrupted
from pyomo_surrogate.core.problem import OrderedSet, Point
from pyomo_surrogate.core.runtime import journal
from pyomo_surrogate.core.solve import solve
from tests.core.mip.workers import even_split, knapsacks, make_mip, plans_of
from tests.discrete.families import family_problem
from tests.discrete.fuzz import fault_in_plan
from tests.discrete.oracles import by_enumeration
from tests.lps import INF, make_lp
from tests.test_docs import ROOT, script_of


def optimum(lp, options=Options(), **keywords):  # noqa: B008
    solution = solve(lp, options, **keywords)
    assert solution.status == "optimal"
    assert fault_in_plan(lp, solution) is None
    return solution


def least(lp):
    return (plans_of(lp) @ lp.cost).min() + lp.offset


def with_sets(lp, *sets):
    return replace(lp, sets=tuple(OrderedSet(w, np.array(c, np.int32)) for w, c in sets))


@pytest.mark.parametrize("method", METHODS)
def test_the_root_is_solved_by_the_method(method):
    lp = make_mip([[3, 2], [1, 4]], [-5, -4], upper=INF, row_upper=[10, 9])
    solution = optimum(lp, Options(method=method, presolve=False))
    assert (solution.x.tolist(), solution.bound, solution.gap) == ([3, 0], -15, 0)
    assert solution.method == ("newton" if method == "auto" else method)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("big", [1e4, 1e7, 1e9, 1e12])
def test_nothing_leaks_past_a_big_m(big, presolve):
    rent, freight, need = [40, 55, 70], np.array([[1, 9, 6], [8, 2, 7], [5, 4, 1]]), [6, 3, 8]
    rows = np.block(
        [
            [np.zeros((3, 3)), np.tile(np.eye(3), 3)],
            [-big * np.eye(3), np.kron(np.eye(3), np.ones(3))],
        ]
    )
    is_site = np.arange(12) < 3
    lp = make_mip(
        rows,
        np.r_[rent, freight.ravel()],
        integer=is_site,
        upper=np.where(is_site, 1, INF),
        row_lower=[*need, -INF, -INF, -INF],
        row_upper=[INF] * 3 + [0] * 3,
    )
    choices = [list(s) for n in (1, 2, 3) for s in itertools.combinations(range(3), n)]
    solution = optimum(lp, Options(presolve=presolve))
    assert solution.objective == min(
        np.take(rent, s).sum() + freight[s].min(0) @ need for s in choices
    )
    assert not solution.x[3:].reshape(3, 3)[solution.x[:3] == 0].any()


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("big", [1e3, 1e9, 1e11])
def test_a_big_m_in_the_limit_excuses_no_overlap(big, presolve):
    """Jobs of 4 and 3 on one machine, in either order."""
    rows, is_order = [[1, -1, big], [-1, 1, -big]], [False, False, True]
    lp = make_mip(rows, [2, 1, 0], integer=is_order, upper=[INF, INF, 1], row_upper=[big - 4, -3])
    assert optimum(lp, Options(presolve=presolve)).x.tolist() == [0, 4, 1]


def test_one_unit_counts_beside_a_huge_whole_number():
    lp = make_mip([[1, -1]], [-1, 0], lower=[8e9, 0], upper=[8e9 + 9, 1], row_upper=8e9 + 1)
    assert optimum(lp, Options(rel_gap=0)).x[0] == 8e9 + 2


def test_penalties_that_are_most_of_the_costs_drown_no_other():
    lp = knapsacks(4, limits=1)
    rows = np.c_[lp.matrix.to_dense(), -np.ones((1, 40))]
    is_item, cost = np.arange(52) < 12, np.r_[1e-3 * lp.cost, np.full(40, 1e9) + np.arange(40)]
    wide = make_mip(rows, cost, integer=is_item, row_upper=lp.row_upper)
    assert optimum(wide, Options(presolve=False)).objective == pytest.approx(1e-3 * least(lp))


def test_tiny_costs_do_not_vanish_in_the_default_gap():
    lp = knapsacks(5, items=14)
    assert optimum(replace(lp, cost=1e-10 * lp.cost)).objective == pytest.approx(
        1e-10 * least(lp), rel=1e-4, abs=0
    )


@pytest.mark.parametrize(("row_lower", "has_conflict"), [(3, False), (7, True)])
def test_a_conflict_comes_only_from_the_relaxation(row_lower, has_conflict):
    solution = solve(make_mip([[2, 2, 2]], [1, 1, 1], row_lower=row_lower, row_upper=row_lower))
    assert (solution.status, solution.farkas is not None) == ("infeasible", has_conflict)


@pytest.mark.parametrize(("target", "status"), [(4, "unbounded"), (3, "infeasible")])
def test_an_unbounded_relaxation_needs_a_plan_to_be_unbounded(target, status):
    lp = make_mip([[2, 2, 0]], [0, 0, -1], upper=[5, 5, INF], row_lower=target, row_upper=target)
    assert solve(lp).status == status


@pytest.mark.parametrize(
    ("limit", "value"), [("node_limit", 40), ("iteration_limit", 3000), ("time_limit", 1e6)]
)
def test_a_limit_leaves_the_best_plan_with_its_bound_and_prices(limit, value):
    def use_up_the_time(worker):
        if limit == "time_limit" and worker.state.nodes > 10:
            worker.state.budget.deadline = 0.0

    settings = settings_with(use_up_the_time)
    solution = solve(lp := even_split(), Options(**{limit: value}), settings=settings)
    assert solution.status == limit
    assert fault_in_plan(lp, solution) is None
    assert solution.bound <= 0 < solution.objective
    assert {"node_limit": solution.nodes, "iteration_limit": solution.steps}.get(
        limit, value
    ) == value


def test_a_limit_before_any_plan_claims_nothing():
    solution = solve(even_split(slack=False), Options(node_limit=20))
    assert (solution.status, solution.x, solution.bound) == ("node_limit", None, 0)


def test_free_integers_keep_to_the_node_limit():
    lp = make_mip(
        [[0, 2, 3, 3]],
        [0] * 4,
        integer=[0, 0, 1, 1],
        lower=-INF,
        upper=[INF, 2, INF, INF],
        row_lower=10.48,
        row_upper=11.76,
    )
    assert solve(with_sets(lp, (1, [1, 0, 3])), Options(node_limit=300)).nodes <= 300


def settings_with(on_progress, **changes):
    listener = Listener()
    listener.on_progress = on_progress
    return replace(DEFAULT_SETTINGS, listener=listener, **changes)


def test_ctrl_c_carries_the_best_plan():
    def interrupt(worker):
        if worker.state.nodes > 10:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        solve(lp := even_split(), settings=settings_with(interrupt))
    solution = caught.value.solution
    assert solution.status == "interrupted"
    assert (lp.matrix @ solution.x).tolist() == pytest.approx(lp.row_lower)


def test_a_tree_that_fills_its_memory_goes_depth_first():
    sizes = []
    settings = settings_with(
        lambda worker: worker.tree and sizes.append(worker.tree.nodes.open_count), tree_memory=1e5
    )
    options = Options(node_limit=8000, presolve=False)
    assert solve(even_split(), options, settings=settings).nodes == 8000
    assert 0 < max(sizes) < 400


def test_a_separator_and_a_heuristic_are_one_line_each_and_the_log_names_them():
    lp, lines = knapsacks(0, limits=4), []
    best = by_enumeration(lp)

    def cap_worth(call):
        call.add_cut(range(lp.columns), -lp.cost, 3 - lp.objective(best))

    class Oracle(Heuristic):
        name, timing = "the oracle", Timing.AFTER_CUTS

        def run(self, call):
            call.worker.candidates.offer(best)
            return True

    settings = Settings((Separator("cap on worth", cap_worth),), (Oracle,), bare_tree_entries=0)
    found = solve(lp, Options(presolve=False), settings=settings, log=lines.append)
    assert found.objective == lp.objective(best)
    assert any(line.endswith("by the oracle") for line in lines)
    assert any(re.search(r"cap on worth +1 in", line) for line in lines)


def test_a_loose_gap_stops_early_with_a_true_bound():
    lp = replace(knapsacks(1, items=16, limits=3), offset=-600.0)
    solution = optimum(lp, Options(rel_gap=0.1))
    assert solution.bound <= least(lp) <= solution.objective
    assert 0 < solution.gap <= 0.1


@pytest.mark.parametrize("start", [0, 1, 0.5, np.nan, 7])
def test_a_start_never_changes_the_optimum(start):
    lp = knapsacks(2)
    x = np.r_[1, 0, np.full(lp.columns - 2, start)]
    assert optimum(lp, start=Point(x, np.zeros(lp.rows))).objective == least(lp)


@pytest.mark.parametrize("known", [50, 42])
def test_a_start_is_taken_up_whole_or_in_part(known):
    lp, rng = even_split(slack=False), np.random.default_rng(0)
    rng.integers(0, 100, (6, 50))
    x = np.r_[rng.permutation([0, 1] * 25)[:known], np.full(56 - known, np.nan)]
    assert optimum(lp, Options(node_limit=0), start=Point(x, np.zeros(6))).objective == 0


def test_every_run_gives_the_same_answer_for_any_number_of_threads():
    lp = family_problem(10, scale=12)
    first, *others = (solve(lp, Options(threads=threads)) for threads in (1, 2, None))
    assert all(
        (s.x.tolist(), s.nodes, s.steps) == (first.x.tolist(), first.nodes, first.steps)
        for s in others
    )


@pytest.mark.parametrize("top", [9, INF])
def test_a_set_may_be_all_that_bounds_a_problem(top):
    lp = make_lp(np.zeros((0, 2)), [-1, -1], lower=[0, 2], upper=[top, 4])
    assert optimum(with_sets(lp, (1, [0, 1]))).x.tolist() == [0, 4]


def test_a_set_that_leaves_a_ray_is_unbounded():
    lp = make_lp([[1, -1, 0]], [-1, 0, 0], row_upper=1)
    assert solve(with_sets(lp, (1, [0, 2]))).status == "unbounded"
    assert optimum(with_sets(lp, (1, [0, 1]))).objective == -1


def test_an_unbounded_member_hides_no_conflict_of_free_integers():
    # One member of the set is zero, which makes x − y or x + y a half.
    matrix, limits = [[2, -2, 0, 1], [2, 2, 1, 0]], {"row_lower": 1, "row_upper": 1}
    lp = make_mip(matrix, [0] * 4, integer=[1, 1, 0, 0], lower=-INF, upper=INF, **limits)
    assert solve(with_sets(lp, (1, [2, 3])), Options(node_limit=1000)).status == "infeasible"


def test_a_set_of_two_follows_a_curve_that_is_not_convex():
    at, height = [0, 1, 2, 3, 4], [0, 3, 4, 4.5, 4.6]
    lp = make_lp([at, [1] * 5], height, row_lower=[1.5, 1], row_upper=[1.5, 1])
    assert optimum(with_sets(lp, (2, range(5)))).x.tolist() == [0, 0.5, 0.5, 0, 0]


def test_ties_are_broken_among_plans_in_turn():
    lp = make_mip([[5, 2, 3, 4, 1]], [-5, -2, -3, -4, -1], row_upper=5.5)
    assert optimum(lp, tie_breaks=[np.ones(5)]).x.tolist() == [1, 0, 0, 0, 0]
    assert optimum(lp, tie_breaks=list(np.eye(5)[:2])).x.tolist() == [0, 0, 0, 1, 1]


def test_an_unbounded_tie_break_is_named():
    with pytest.raises(UnboundedTieBreak):
        solve(
            make_mip([[1, 0]], [1, 0], upper=INF, row_lower=0.5), tie_breaks=[np.array([0, -1.0])]
        )


def test_the_log_and_the_milestones_follow_plan_and_bound(monkeypatch):
    monkeypatch.setattr(journal, "SECONDS_PER_LINE", 0.0)
    lines = []
    solution = solve(even_split(), Options(node_limit=3000), log=lines.append, log_sign=-1)
    shown = [line.split() for line in lines if " tree " in line]
    assert len(shown) > 2
    assert float(shown[-1][4]) == -solution.objective
    found = [milestone.incumbent for milestone in solution.milestones]
    assert (found, found[-1]) == (sorted(found, reverse=True), solution.objective)


@pytest.mark.parametrize("seed", range(4))
def test_the_separator_of_the_docs_and_cuts_of_zeros_keep_the_optimum(seed):
    def zeros(call):
        call.add_cut(range(call.lp.columns), [0] * call.lp.columns, 0)
        call.add_cut([0, 1, 0, 1], [1, 1, -1, -1], 0)

    exec(script_of(ROOT / "docs" / "branch-and-cut.md"), page := {})
    separators = Separator("halves", page["separate"]), Separator("zeros", zeros)
    # Three items, no two of which go together: halving a row leaves it no entry.
    pairs = np.hstack((1 - np.eye(3), np.zeros((3, 9))))
    lp, lines = knapsacks(seed, items=12, limits=2), []
    lp = lp.with_more_rows(SparseMatrix.from_dense(pairs), -INF, 1)
    settings = Settings(separators, bare_tree_entries=0)
    found = optimum(lp, Options(presolve=False, rel_gap=0), settings=settings, log=lines.append)
    assert found.objective == least(lp)
    assert any(re.search(r"zeros +0 in", line) for line in lines)
