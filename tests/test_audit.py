"""The audit accepts right answers, and can fail in each of its checks."""

from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from pyomo_surrogate.core.solve import solve
from tests.audit import fault_beside, fault_in
from tests.exact import dot, is_singular
from tests.lps import INF, make_lp, wyndor

INFEASIBLE = make_lp([[1, -1], [-1, 1]], [-1, -1], row_lower=1)
UNBOUNDED = make_lp([[1, -1]], [-1, -1], row_upper=1)


def optimum(lp, x, y, basis=None):
    x, y, basis = np.array(x, float), np.array(y, float), basis and np.array(basis, np.int8)
    return SimpleNamespace(status="optimal", x=x, y=y, objective=lp.objective(x), basis=basis)


@pytest.mark.parametrize("basis", [None, [0, 0, 0, 2, 2]])
def test_a_right_answer_passes(basis):
    assert fault_in(wyndor(), optimum(wyndor(), [2, 6], [0, -1.5, -1], basis)) is None


@pytest.mark.parametrize(
    ("x", "y", "basis", "fault"),
    [
        ([2.0001, 6], [0, -1.5, -1], None, "row 2 is violated"),
        ([-1e-20, 6], [0, -1.5, -1], None, "column 0 is out of bounds"),
        ([1, 6], [0, -1.5, -1], None, "a gap of 3"),
        ([2, 6], [0, -1.5, -0.999], None, "column 0 has the price -3.0e-03 on a missing"),
        ([2, 6], [1e-20, -1.5, -1], None, "row 0 has the price 1.0e-20 on a missing"),
        ([2, 6], [0, -1.5, -1], [0, 0, 0, 0, 2], "4 of 5 variables are basic"),
        ([2, 6], [0, -1.5, -1], [0, 0, 2, 0, 2], "row 0 is nonbasic"),
        ([2, 6], [0, -1.5, -1], [0, 0, 0, 1, 2], "row 1 is nonbasic"),
        ([2, 6], [0, -1.5, -1], [3, 0, 0, 0, 2], "column 0 is nonbasic"),
        ([0, 6], [0, -1.5, -1], [1, 0, 0, 2, 0], "row 2 has the price -1.0e+00, 6.0e+00 off"),
    ],
)
def test_a_forged_optimum_fails(x, y, basis, fault):
    assert fault in fault_in(wyndor(), optimum(wyndor(), x, y, basis))


def test_a_forged_objective_fails():
    forged = optimum(wyndor(), [2, 6], [0, -1.5, -1])
    forged.objective -= 1e-6
    assert "not that of the values" in fault_in(wyndor(), forged)


def test_large_values_excuse_only_their_roundings():
    lp = make_lp([[-1, 1]], [0, 0], lower=1.7e12, row_lower=20)
    assert fault_in(lp, optimum(lp, [1.7e12, 1.7e12 + 19.9995], [0])) is None
    assert "row 0 is violated" in fault_in(lp, optimum(lp, [1.7e12, 1.7e12 + 19.99], [0]))


def test_large_entries_excuse_only_the_roundings_of_a_reduced_cost():
    lp = make_lp([[1.7e9], [1.7e9 + 1]], [0], lower=-INF, row_lower=0, row_upper=0)
    assert "missing bound" in fault_in(lp, optimum(lp, [0], [1e-2, -1e-2]))


def test_a_penalty_hides_a_dear_route_from_the_gap_but_not_from_a_corner():
    lp = make_lp([[1, 1, 0], [0, 0, 1]], [1, 2, 1e12], row_lower=1)
    assert fault_in(lp, optimum(lp, [0, 1, 1], [1, 1e12])) is None
    assert "column 1 has" in fault_in(lp, optimum(lp, [0, 1, 1], [1, 1e12], [1, 0, 0, 1, 1]))


def test_a_small_dual_counts_on_a_row_of_large_entries():
    lp = make_lp([[1e9]], [-1], row_upper=1e9)
    assert "row 0 has" in fault_in(lp, optimum(lp, [0], [-1e-9], [1, 0]))


def test_a_point_between_corners_has_no_basis():
    lp = make_lp([[1, 1], [2, 2]], [1, 1], row_lower=[1, 2])
    assert fault_in(lp, optimum(lp, [0.5, 0.5], [1, 0], [0, 0, 1, 1])) == "the basis is singular"


def test_a_smaller_optimum_outranks_one_that_has_no_digits_left():
    lp = make_lp([[1, -1, -1]], [1, 0, 0], lower=[0, -1e19, -1e19], row_lower=40, row_upper=40)
    small, huge = optimum(lp, [0, -40, 0], [0]), optimum(lp, [0, -1e19, 1e19], [0])
    assert fault_in(lp, huge) is None
    assert "rounding swamps row 0" in fault_beside(lp, huge, small)
    assert fault_beside(lp, small, huge) is None
    assert fault_beside(lp, huge, huge) is None


def test_a_better_point_refutes_an_optimum_only_if_it_is_feasible():
    lp = make_lp([[1]], [-1e-13], row_upper=1e14)
    idle = optimum(lp, [0], [0])
    assert fault_in(lp, idle) is None
    assert "a feasible point has -10" in fault_beside(lp, idle, optimum(lp, [1e14], [-1e-13]))
    assert fault_beside(lp, idle, optimum(lp, [2e14], [-1e-13])) is None


@pytest.mark.parametrize(
    ("ray", "fault"), [([1, 1 - 1e-9], "stops the ray"), ([0, 0], "does not fall")]
)
def test_a_forged_ray_fails(ray, fault):
    solution = solve(UNBOUNDED)
    assert fault_in(UNBOUNDED, solution) is None
    assert fault in fault_in(UNBOUNDED, replace(solution, ray=np.array(ray, float)))


@pytest.mark.parametrize("weights", [[1, 1 + 1e-9], [-1, -1], [0, 0]])
def test_a_forged_conflict_fails(weights):
    solution = solve(INFEASIBLE)
    assert fault_in(INFEASIBLE, solution) is None
    forged = replace(solution.farkas, row_weights=np.array(weights, float))
    assert "no contradiction" in fault_in(INFEASIBLE, replace(solution, farkas=forged))


def test_sums_are_exact():
    first, second = np.array([1e300, 0.1, -1e300]), np.array([3.0, 1e-300, 3.0])
    assert dot(first, second) == Fraction(0.1) * Fraction(1e-300)


def test_singularity_agrees_with_the_determinant():
    rng, found = np.random.default_rng(0), set()
    for _ in range(200):
        matrix = rng.integers(-2, 3, (6, 6)) * (rng.random((6, 6)) < 0.6) / 4
        rows, columns = np.nonzero(matrix)
        singular = is_singular(rows, columns, matrix[rows, columns], 6)
        assert singular == (abs(np.linalg.det(4 * matrix)) < 0.5)
        found.add(singular)
    assert found == {True, False}
