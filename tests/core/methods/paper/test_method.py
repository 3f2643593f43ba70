"""Whole solves by the methods that work on the paper's standard form, `exact` among them."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pyomo_surrogate.core.options import PAPER_METHODS, Options
from pyomo_surrogate.core.solve import solve
from tests.audit import fault_in
from tests.lps import INF, make_lp, random_lp, solve_with_highs, wyndor
from tests.system4 import plain_lp

every_method = pytest.mark.parametrize("method", [*PAPER_METHODS, "exact"])
paper_methods = pytest.mark.parametrize("method", PAPER_METHODS)

# Each with its values and its duals.
TEXTBOOK = {
    "wyndor": (wyndor(), [2, 6], [0, -1.5, -1]),
    "range from below": (make_lp([[1]], [2], lower=-INF, row_lower=1, row_upper=4), [1], [2]),
    "range from above": (make_lp([[1]], [-2], lower=-INF, row_lower=1, row_upper=4), [4], [-2]),
    "equality and free variable": (
        make_lp([[1, 1]], [3, 1], lower=[0, -INF], row_lower=-2, row_upper=-2),
        [0, -2],
        [1],
    ),
    "all kinds together": (
        make_lp(
            [[1, 1, 1, 1], [1, -1, 0, 0], [0, 1, 1, 0]],
            [2, 3, -1, 7],
            lower=[-INF, 1, -INF, 2],
            upper=[INF, 9, 4, 2],
            row_lower=[12, -1, -INF],
            row_upper=[12, 2, 8],
        ),
        [4, 2, 4, 2],
        [2.5, -0.5, 0],
    ),
    "empty row and column": (
        make_lp([[1, 0], [0, 0]], [1, 1], lower=[0, 2], row_lower=[1, -1]),
        [1, 2],
        [1, 0],
    ),
    "all fixed": (make_lp([[1]], [3], lower=-1e6, upper=-1e6, row_upper=0), [-1e6], [0]),
    "all zero": (make_lp([[0]], [0], upper=0), [0], [0]),
}
NO_OPTIMUM = {
    "parallel rows": (make_lp([[1, 1], [2, 2]], [1, 1], row_lower=[3, 0], row_upper=[9, 2]), False),
    "both sides": (make_lp([[1, -1], [-1, 1]], [-1, -1], row_lower=1), False),
    "triangle": (
        make_lp([[1, 1], [-1, 0], [0, -1]], [0, 0], row_lower=[10, -3, -4]),
        False,
    ),
    "bounds against a row": (make_lp([[1, 1]], [1, 2], upper=[3, 4], row_lower=10), False),
    "fixed against a row": (make_lp([[1, 0]], [0, 1], lower=2, upper=[2, 5], row_upper=1), False),
    "unbounded": (make_lp([[1, -1]], [-1, -1], row_upper=1), True),
    "empty column": (make_lp([[1, 0]], [1, -1], row_lower=1), True),
    "free direction": (
        make_lp([[1, 1, 1]], [1, 2, 0], lower=[0, -INF, -INF], row_lower=1, row_upper=1),
        True,
    ),
}


def solved(lp, method, **options):
    return solve(lp, Options(method=method, presolve=False, **options))


@every_method
@pytest.mark.parametrize("scaling", [False, True])
@pytest.mark.parametrize("name", TEXTBOOK)
def test_textbook_lps_get_their_values_and_duals(name, scaling, method):
    lp, x, y = TEXTBOOK[name]
    solution = solved(lp, method, scaling=scaling)
    assert (solution.status, solution.method) == ("optimal", method)
    assert_allclose(solution.x, x, atol=1e-9)
    assert_allclose(solution.y, y, atol=1e-9)


@every_method
@pytest.mark.parametrize("name", NO_OPTIMUM)
def test_an_lp_with_no_optimum_ends_with_its_proof(name, method):
    lp, feasible = NO_OPTIMUM[name]
    solution = solved(lp, method)
    assert solution.status == ("unbounded" if feasible else "infeasible")
    assert fault_in(lp, solution) is None


@every_method
def test_systems_with_no_objective_are_solved_or_refuted(method):
    statuses = set()
    for seed in range(25):
        lp = random_lp(seed, rows=8, columns=6)
        shift = np.random.default_rng(seed).integers(-1, 2, lp.rows)
        lower, upper = lp.row_lower + shift, lp.row_upper + shift
        lp = replace(lp, cost=0 * lp.cost, row_lower=lower, row_upper=upper)
        solution = solved(lp, method)
        assert solution.status == solve_with_highs(lp)[0]
        assert fault_in(lp, solution) is None
        statuses.add(solution.status)
    assert statuses == {"optimal", "infeasible"}


@paper_methods
def test_a_system_with_no_objective_takes_only_primal_steps(method):
    lp, _ = plain_lp(0, rows=12, columns=20, equations=3)
    solution = solved(replace(lp, cost=0 * lp.cost), method, trace=True)
    assert solution.status == "optimal"
    assert {row.kind for entry in solution.trace for row in entry.rows} == {"primal", "primal sign"}


@paper_methods
def test_at_the_limit_it_tells_the_violation_and_points_to_auto(method):
    solution = solved(plain_lp(0, rows=20, columns=30)[0], method, iteration_limit=100)
    assert (solution.status, solution.steps) == ("iteration_limit", 100)
    assert f"{solution.errors.gap:.1e}" in solution.message
    assert "auto" in solution.message


@paper_methods
def test_delta_is_tightened_until_the_original_data_are_satisfied(method):
    # Every distance is below the tolerance from the start, since the row is so long.
    lp = make_lp([[1e9, 1e9]], [0, 0], row_lower=1)
    solution = solved(lp, method, scaling=False)
    assert solution.status == "optimal"
    assert solution.x.sum() == pytest.approx(1e-9, abs=1e-16)


@every_method
def test_a_trace_does_not_change_the_path(method):
    plain, traced = (solved(wyndor(), method, trace=trace) for trace in (False, True))
    assert plain.steps == traced.steps == traced.trace[-1].step
    assert_array_equal(plain.x, traced.x)
    assert (traced.trace[0].step, traced.trace[0].x) == (0, (0, 0))
