"""Who goes to a corner and when, what stops them, and what is returned then."""

import gc
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

from benchmarks.timing.long_lps import least_errors
from pyomo_surrogate.core.continuous.active_set.polish import polished_optimum
from pyomo_surrogate.core.continuous.linear import finish, projections, verdict
from pyomo_surrogate.core.continuous.memory import Memory
from pyomo_surrogate.core.continuous.vertex import pivoting
from pyomo_surrogate.core.continuous.vertex.finish import TooMuchWork, vertex_from_point
from pyomo_surrogate.core.linalg.cholesky.normal import NormalEquations
from pyomo_surrogate.core.methods import auto
from pyomo_surrogate.core.options import PAPER_METHODS, Options
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.runtime.budget import OutOfTime
from pyomo_surrogate.core.simplex import Simplex, simplex
from pyomo_surrogate.core.solve import solve
from tests.audit import fault_in
from tests.everyday.networks import matching
from tests.lps import make_lp, wyndor

newton_method = import_module("pyomo_surrogate.core.methods.newton.method")
MUST_CONVERGE = (*PAPER_METHODS, "exact", "sweep")


def tied():
    """Every assignment is optimal, so the projections end far from any corner."""
    return matching(np.ones((12, 12)), np.ones(12), np.ones(12))[0].lp()


def diet(seed):
    """Each seed has other costs and needs, on the same matrix."""
    matrix, rng = np.random.default_rng(0).normal(size=(60, 120)), np.random.default_rng(seed)
    return make_lp(matrix, rng.random(120), row_lower=matrix @ rng.random(120))


def logged(lp, options, **keywords):
    lines = []
    return solve(lp, options, log=lines.append, **keywords), "\n".join(lines)


def assert_optimal(lp, solution, *, at_corner):
    assert (solution.status, solution.basis is not None) == ("optimal", at_corner)
    assert fault_in(lp, solution) is None


@pytest.mark.parametrize(
    ("choice", "at_corner"), [("auto", True), ("vertex", True), ("any", False)]
)
def test_the_corner_is_skipped_on_request(choice, at_corner):
    solution = solve(tied(), Options(solution=choice))
    assert_optimal(tied(), solution, at_corner=at_corner)
    assert (set(solution.x) == {0, 1}) == at_corner


def test_the_way_to_the_corner_counts_no_steps(monkeypatch):
    monkeypatch.setattr(newton_method, "EARLY_GAP", 0)
    direct, skipped = (solve(tied(), Options(solution=choice)) for choice in ("auto", "any"))
    assert (direct.method, direct.steps) == (skipped.method, skipped.steps)


@pytest.mark.parametrize("large", [0, 10**9], ids=["as a large LP", "as a small one"])
def test_a_decided_path_leaves_its_last_steps_to_the_pivots(large, monkeypatch):
    monkeypatch.setattr(newton_method, "LARGE_LP", large)
    early = [solve(diet(seed)) for seed in range(5)]
    monkeypatch.setattr(newton_method, "EARLY_GAP", 0)
    late = [solve(diet(seed)) for seed in range(5)]
    assert sum(each.steps for each in early) < sum(each.steps for each in late)
    assert all(np.array_equal(a.basis, b.basis) for a, b in zip(early, late, strict=True))


@pytest.mark.parametrize(("choice", "at_corner"), [("auto", False), ("vertex", True)])
def test_a_dear_corner_is_given_up_unless_it_was_asked_for(choice, at_corner, monkeypatch):
    monkeypatch.setattr(finish, "VERTEX_WORK", 1)
    monkeypatch.setattr(finish, "VERTEX_SHARE", 0)
    monkeypatch.setattr(simplex, "SLICE_WORK", 1)
    solution, log = logged(tied(), Options(solution=choice))
    assert_optimal(tied(), solution, at_corner=at_corner)
    assert ("given up" in log) != at_corner


@pytest.fixture
def _out_of_time_at_the_corner(monkeypatch):
    def late(pipeline, context, *arguments):
        context.budget.deadline = 0.0
        return vertex_from_point(pipeline, context, *arguments)

    monkeypatch.setattr(finish, "vertex_from_point", late)
    monkeypatch.setattr(simplex, "SLICE_WORK", 1)


@pytest.mark.usefixtures("_out_of_time_at_the_corner")
def test_a_limit_on_the_way_to_the_corner_leaves_the_optimum():
    solution, log = logged(tied(), Options())
    assert_optimal(tied(), solution, at_corner=False)
    assert "not reached within the limit" in log


@pytest.mark.usefixtures("_out_of_time_at_the_corner")
def test_a_vertex_that_a_limit_cuts_short_is_not_called_optimal():
    solution = solve(tied(), Options(solution="vertex"))
    assert (solution.status, solution.basis) == ("time_limit", None)
    assert solution.objective == pytest.approx(12)
    assert "The values are optimal, but not chosen by solution='vertex'." in solution.message


@pytest.fixture
def _all_are_large(monkeypatch):
    monkeypatch.setattr(finish, "MANY_NONZEROS", 0)
    monkeypatch.setattr(pivoting, "HUGE_NONZEROS", 0)


@pytest.mark.usefixtures("_all_are_large")
def test_a_large_factor_is_freed_before_the_corner(monkeypatch):
    def count_factors():
        return sum(isinstance(each, NormalEquations) for each in gc.get_objects())

    def watch(*arguments):
        alive.append(count_factors())
        return vertex_from_point(*arguments)

    monkeypatch.setattr(finish, "vertex_from_point", watch)
    gc.collect()
    alive = [count_factors()]
    assert_optimal(diet(1), solve(diet(1)), at_corner=True)
    monkeypatch.setattr(finish, "QUICK_FACTOR", 0)
    solve(diet(1))
    assert alive[1:] == [alive[0], alive[0] + 1]


@pytest.mark.parametrize("error", [TooMuchWork, OutOfTime])
@pytest.mark.parametrize("lp", [diet(1), least_errors(200)], ids=["sparse", "dense columns"])
def test_a_freed_factor_is_made_again_for_the_polish(lp, error, monkeypatch):
    def fail(*arguments):
        raise error

    monkeypatch.setattr(newton_method, "EARLY_GAP", 0)
    monkeypatch.setattr(finish, "vertex_from_point", fail)
    kept = solve(lp)
    monkeypatch.setattr(finish, "MANY_NONZEROS", 0)
    remade = solve(lp)
    assert_optimal(lp, remade, at_corner=False)
    assert remade.x == pytest.approx(kept.x, rel=1e-12, abs=1e-14)


@pytest.mark.usefixtures("_all_are_large")
def test_a_method_that_has_ended_too_soon_goes_on(monkeypatch):
    polishes = iter([lambda *arguments: None])
    monkeypatch.setattr(finish, "vertex_from_point", lambda *arguments: None)
    monkeypatch.setattr(
        finish, "polished_optimum", lambda *arguments: next(polishes, polished_optimum)(*arguments)
    )
    solution, log = logged(diet(1), Options())
    assert_optimal(diet(1), solution, at_corner=False)
    assert log.count("none could be verified") == 1


@pytest.mark.parametrize(("need", "status"), [(0, "optimal"), (12, "infeasible")])
def test_after_a_stall_pivots_begin_on_what_presolve_has_left(need, status, monkeypatch):
    def watch(self, matrix, budget, **keywords):
        rows.append(matrix.shape[0])
        start(self, matrix, budget, **keywords)

    small, rows, start = diet(1), [], Simplex.__init__
    lp = make_lp(
        np.vstack((small.matrix.to_dense(), np.tile(np.eye(120), (2, 1)))),
        small.cost,
        row_lower=np.r_[small.row_lower + need, np.zeros(240)],
        row_upper=np.r_[small.row_upper, np.repeat((1, 2), 120)],
    )
    monkeypatch.setattr(auto, "newton", lambda task: iter(()))
    monkeypatch.setattr(Simplex, "__init__", watch)
    solution = solve(lp)
    assert (solution.status, solution.method, rows[0]) == (status, "pivot", 60)
    assert fault_in(lp, solution) is None


def test_a_bulky_basis_stays_factorised_from_the_second_solve_on(monkeypatch):
    monkeypatch.setattr("pyomo_surrogate.core.solve.BULKY_NONZEROS", 0)
    memory = Memory()
    basis = solve(diet(1), memory=memory).basis
    assert memory.simplex is None
    assert solve(diet(1), basis=basis, memory=memory).steps == 0
    assert memory.simplex is not None


@pytest.mark.parametrize("warm", [False, True])
@pytest.mark.parametrize("limit", [1, 7, 20])
def test_pivots_stop_exactly_at_the_iteration_limit(limit, warm):
    basis = solve(diet(1)).basis if warm else None
    solution = solve(diet(2), Options(method="pivot", iteration_limit=limit), basis=basis)
    assert (solution.status, solution.steps) == ("iteration_limit", limit)


def stop_amid_the_pivots(monkeypatch, stop):
    """Have `stop` called with the budget whenever pivots pause, which they then do often."""
    load_problem, optimise, budgets = Simplex.load_problem, Simplex.optimise, []

    def noting(self, *arguments):
        budgets.append(arguments[3])
        load_problem(self, *arguments)

    def stopping(self):
        for progress in optimise(self):
            if progress.is_paused and self.tableau.pivots > 5:
                stop(budgets[-1])
            yield progress

    monkeypatch.setattr(simplex, "SLICE_WORK", 2e4)
    monkeypatch.setattr(Simplex, "load_problem", noting)
    monkeypatch.setattr(Simplex, "optimise", stopping)


@pytest.mark.parametrize("warm", [False, True])
def test_the_time_limit_stops_pivots(warm, monkeypatch):
    basis = solve(diet(1)).basis if warm else None
    needed = solve(diet(2), Options(method="pivot"), basis=basis).steps
    stop_amid_the_pivots(monkeypatch, lambda budget: setattr(budget, "deadline", 0.0))
    solution = solve(diet(2), Options(method="pivot"), basis=basis)
    assert solution.status == "time_limit"
    assert 0 < solution.steps < needed / 2


def test_ctrl_c_amid_pivots_spoils_no_later_solve(monkeypatch):
    def interrupt(budget):
        raise KeyboardInterrupt

    memory = Memory()
    basis = solve(diet(1), memory=memory).basis
    with monkeypatch.context() as patch:
        stop_amid_the_pivots(patch, interrupt)
        with pytest.raises(KeyboardInterrupt):
            solve(diet(2), basis=basis, memory=memory)
    again = solve(diet(1), basis=basis, memory=memory)
    assert_optimal(diet(1), again, at_corner=True)
    assert again.steps == 0


@pytest.mark.parametrize(
    ("method", "is_large", "methods"),
    [("auto", False, "pivot"), ("auto", True, "pivot+newton"), ("pivot", True, "pivot")],
)
def test_a_large_change_goes_back_to_projections(method, is_large, methods, monkeypatch):
    monkeypatch.setattr(verdict, "PIVOT_WORK", 1e5)
    monkeypatch.setattr(verdict, "PIVOT_SHARE", 0.02)
    memory, lp = Memory(), diet(1)
    basis = solve(lp, memory=memory).basis
    lp = diet(2) if is_large else replace(lp, row_lower=lp.row_lower + 0.01)
    solution, log = logged(lp, Options(method=method), basis=basis, memory=memory)
    assert_optimal(lp, solution, at_corner=True)
    assert solution.method == methods
    assert ("too large" in log) == ("newton" in methods)


@pytest.mark.parametrize("method", MUST_CONVERGE)
def test_a_named_method_reaches_the_tolerance_before_any_pivot(method, monkeypatch):
    handed = []

    def watch(pipeline, context, point, *arguments):
        handed.append(pipeline.restore(point))
        return vertex_from_point(pipeline, context, point, *arguments)

    monkeypatch.setattr(finish, "vertex_from_point", watch)
    lp, basis = wyndor(), np.array([0, 0, 0, 2, 2], np.int8)
    solution = solve(lp, Options(method=method, presolve=False), basis=basis)
    assert_optimal(lp, solution, at_corner=True)
    assert solution.method == method
    assert [bool(Verifier(lp).optimum(point, 1e-8)) for point in handed] == [True]


@pytest.mark.parametrize("method", [*MUST_CONVERGE, "newton"])
def test_pivots_rescue_no_named_method_but_newton(method, monkeypatch):
    monkeypatch.setattr(projections, "proposals", lambda task: iter(()))
    start = Point(np.ones(2), np.zeros(3))
    solution = solve(wyndor(), Options(method=method, presolve=False), start=start)
    assert solution.status == ("optimal" if method == "newton" else "stalled")


def test_any_optimum_is_a_corner_where_the_polish_keeps_failing(monkeypatch):
    monkeypatch.setattr(newton_method, "EARLY_GAP", 0)
    monkeypatch.setattr(finish, "polished_optimum", lambda *arguments: None)
    solution = solve(diet(1), Options(solution="any"))
    assert_optimal(diet(1), solution, at_corner=True)
    assert solution.method == "newton"
    assert solution.steps <= solve(diet(1)).steps + finish.POLISH_TRIES


def test_the_method_pivot_keeps_its_basis(monkeypatch):
    monkeypatch.delattr(finish, "vertex_from_point")
    solution = solve(diet(1), Options(method="pivot", presolve=False))
    assert_optimal(diet(1), solution, at_corner=True)
