from dataclasses import replace

import numpy as np
import pytest

from pyomo_surrogate.core.outcome import Vertex
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.proof.verify import Verifier
from tests.lps import INF, make_lp, wyndor

OPTIMUM = (2, 6), (0, -1.5, -1)


def errors(lp, x, y):
    return Verifier(lp).errors(Point(np.array(x, float), np.array(y, float)))


def is_optimal(lp, x, y, vertex=None):
    return bool(Verifier(lp).optimum(Point(np.array(x, float), np.array(y, float)), 1e-8, vertex))


def farkas(lp, *y):
    return Verifier(lp).farkas(np.array(y, float))


def ray(lp, *x):
    return Verifier(lp).ray(np.array(x, float))


def test_an_optimum_has_no_error():
    assert errors(wyndor(), *OPTIMUM).worst == 0


@pytest.mark.parametrize(
    ("x", "y", "kind"),
    [
        ((2 + 1e-6, 6), OPTIMUM[1], "primal"),
        ((-1e-300, 6), OPTIMUM[1], "primal"),
        ((np.nan, 6), OPTIMUM[1], "primal"),
        (OPTIMUM[0], (0, -1.5, -1 + 1e-6), "dual"),
        (OPTIMUM[0], (1e-300, -1.5, -1), "dual"),
        ((2 - 1e-6, 6), OPTIMUM[1], "gap"),
        (OPTIMUM[0], (-1e-6, -1.5, -1), "gap"),
        (OPTIMUM[0], (0, np.nan, -1), "gap"),
    ],
)
def test_each_fault_shows_in_its_own_error(x, y, kind):
    assert getattr(errors(wyndor(), x, y), kind) > 1e-8


def test_a_large_row_hides_no_small_one():
    lp = make_lp([[1, 0], [0, 1]], [0, 0], row_lower=[1e12, 1])
    assert errors(lp, (1e12, 1 - 1e-6), (0, 0)).primal > 1e-8


def test_a_distant_point_hides_no_violation():
    assert errors(make_lp([[1, -1]], [0, 0], row_lower=1), (1e9, 1e9), (0,)).primal > 1e-8


def test_timestamps_hide_no_miss():
    lp = make_lp([[-1, 1]], [0, 0], row_lower=20)
    assert is_optimal(lp, (1.7e12, 1.7e12 + 20), (0,))
    assert not is_optimal(lp, (1.7e12, 1.7e12 + 19.99), (0,))


def test_a_huge_flow_hides_no_demand():
    lp = make_lp([[1, 1, -1]], [1, 0, 0], row_lower=0.5)
    assert not is_optimal(lp, (0, 1e15, 1e15), (0,))


def test_a_sum_is_excused_the_rounding_of_its_terms():
    lp = make_lp([[-1, 1]], [0, 0], row_lower=0.1, row_upper=0.1)
    assert is_optimal(lp, (1e11, 1e11 + 0.1), (0,))
    assert abs(1e11 + 0.1 - 1e11 - 0.1) > 1e-6


def test_timestamps_hide_no_price_of_the_wrong_sign():
    # The duals cancel in the intercept's column, and leave 1 in the slope's.
    matrix = [[1, 1.7e12, 1, 0], [1, 1.7e12 + 1, 0, -1]]
    lp = make_lp(matrix, [0, 0, 1, 1], lower=[-INF, -INF, 0, 0], row_lower=[9, 5], row_upper=[9, 5])
    found = errors(lp, (7, 0, 2, 2), (1, -1))
    assert (found.primal, found.worst_variable) == (0, 1)
    assert found.dual > 0.9


@pytest.mark.parametrize(
    ("x", "y"),
    [((1, 0, 10), (1e12, 2)), ((1, 13, 0), (1e12, 2))],
    ids=["a column with a price is used", "a row with a price is slack"],
)
def test_at_a_corner_a_paid_penalty_hides_no_other_cost(x, y):
    lp = make_lp([[1, 0, 0], [0, 1, 1]], [1e12, 2, 3], row_lower=[1, 10])
    vertex = Vertex(np.zeros(5, np.int8), None)
    assert is_optimal(lp, (1, 10, 0), y, vertex)
    assert not is_optimal(lp, x, y, vertex)
    # Without a corner, only the whole gap is tested.
    assert is_optimal(lp, x, y)


def test_a_tiny_price_on_a_huge_quantity_counts():
    lp = make_lp([[1, -1e14]], [-1e-13, 2], upper=[INF, 3], row_upper=0)
    assert is_optimal(lp, (3e14, 3), (-1e-13,))
    assert not is_optimal(lp, (0, 0), (0,))


def test_a_tiny_entry_on_a_huge_quantity_counts():
    lp = make_lp([[1, -np.pi * 1e-14], [0, 1]], [1, 0], row_lower=[0, 1e15])
    assert not is_optimal(lp, (0, 1e15), (0, 0))


def test_small_data_are_held_to_their_own_size():
    lp = make_lp([[1e-12]], [1e-12], row_lower=1e-12)
    assert errors(lp, (1,), (1,)).worst == 0
    assert errors(lp, (0,), (0,)).primal > 0.1
    assert errors(lp, (2,), (0,)).gap > 0.1


def test_a_constant_in_the_objective_loosens_nothing():
    assert errors(replace(wyndor(), offset=1e12), (1, 6), OPTIMUM[1]).gap > 0.01


def test_a_conflict_reads_zero_at_most_minus_one():
    lp = make_lp([[1, 1], [1, 0]], [0, 0], upper=[INF, 4], row_lower=[10, -INF], row_upper=[INF, 3])
    proof = farkas(lp, 6, -6)
    assert proof.row_weights == pytest.approx([1 / 3, -1 / 3])
    assert proof.bound_weights == pytest.approx([0, -1 / 3])
    assert farkas(lp, 1, 0) is None
    assert farkas(lp, -1, 1) is None


def test_weights_that_nearly_cancel_prove_nothing():
    # Feasible, from x = 1e12 on.
    lp = make_lp([[1, -1], [-1, 1 + 1e-12]], [0, 0], row_lower=[1, 0])
    assert farkas(lp, 1, 1) is None


@pytest.mark.parametrize(("least", "most"), [(0.1 + 0.2, 0.3), (0, 0.3 - 0.1 - 0.2)])
def test_rounding_in_the_data_proves_nothing(least, most):
    lp = make_lp([[1], [1]], [0], lower=-INF, row_lower=[least, -INF], row_upper=[INF, most])
    assert farkas(lp, 1, -1) is None
    assert farkas(replace(lp, row_lower=lp.row_lower + 1e-9), 1, -1)


def test_a_ray_descends_and_meets_no_bound():
    lp = make_lp([[1, -1]], [-1, -1], row_upper=1)
    assert ray(lp, 2, 2).tolist() == [1, 1]
    assert ray(lp, 1 + 1e-12, 1) is None
    assert ray(replace(lp, cost=np.array([1.0, -1.0])), 1, 1) is None
    assert ray(replace(lp, cost=np.array([1.0, -1e-17])), 0, 1) is None
    assert ray(replace(lp, upper=np.array([INF, 1e15])), 1, 1) is None
