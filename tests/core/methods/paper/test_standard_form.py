import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pyomo_surrogate.core.methods.paper.standard_form import StandardForm
from pyomo_surrogate.core.outcome import SystemRow
from pyomo_surrogate.core.problem import Point
from tests.lps import INF, load_into_highs, make_lp, random_lp


def every_pattern():
    """Columns: free, ≥ 1, ≤ 2, boxed, fixed. Rows: =, ranged, free."""
    return make_lp(
        [[1, 2, 3, 4, 5], [0, 1, 0, 1, 0], [1, 1, 1, 1, 1]],
        [1, 2, 3, 4, 5],
        lower=[-INF, 1, -INF, 0, 2],
        upper=[INF, INF, 2, 7, 2],
        row_lower=[20, 3, -INF],
        row_upper=[20, 6, INF],
    )


def test_equalities_and_free_variables_come_last_and_are_not_split():
    form = StandardForm(every_pattern())
    assert (form.m1, form.n1) == (3, 3)
    rows = [[-1, 0, -1, 0], [1, 0, 1, 0], [0, 0, 1, 0], [2, -3, 4, 1]]
    assert_array_equal(form.matrix.to_dense(), rows)
    assert_array_equal(form.b, [-2, 5, 7, 2])
    assert_array_equal(form.u, [-2, 3, -4, -1])


def test_rows_of_the_system_are_told_by_the_lps_rows_and_columns():
    form = StandardForm(every_pattern())
    inequalities = [("row", 1), ("row", 1), ("column", 3)]
    assert [form.describe(row) for row in range(15)] == [
        *(SystemRow("primal", *owner) for owner in [*inequalities, ("row", 0)]),
        *(SystemRow("dual", "column", j) for j in (1, 2, 3, 0)),
        *(SystemRow("primal sign", "column", j) for j in (1, 2, 3)),
        *(SystemRow("dual sign", *owner) for owner in inequalities),
        SystemRow("optimality", "objective"),
    ]


def test_no_variable_is_measured_from_a_distant_bound_unless_it_is_fixed_there():
    lp = make_lp([[1, 1, 1]], [1, 1, 1], lower=-1e9, upper=[1e9, 5, -1e9], row_lower=0)
    form = StandardForm(lp)
    assert (form.n1, form.matrix.shape) == (1, (4, 2))
    point = Point(np.array([0.1, 0.25, -1e9]), np.ones(1))
    assert_array_equal(form.to_point(form.from_point(point)).x, point.x)


@pytest.mark.parametrize("balance", [False, True])
@pytest.mark.parametrize("seed", range(15))
def test_an_optimal_pair_maps_to_a_solution_of_system_4_and_back(seed, balance):
    lp = random_lp(seed)
    highs = load_into_highs(lp)
    highs.run()
    optimum = Point(np.array(highs.getSolution().col_value), np.array(highs.getSolution().row_dual))
    form = StandardForm(lp, balance)
    w = form.from_point(optimum)
    x, y = np.split(w, [len(form.u)])
    for slack, signed, count in (
        (form.b - form.matrix @ x, y, form.m1),
        (form.matrix.T @ y - form.u, x, form.n1),
    ):
        assert (np.r_[slack[:count], signed[:count]] > -1e-9).all()
        assert_allclose(slack[count:], 0, atol=1e-9)
    assert form.u @ x == pytest.approx(form.b @ y, abs=1e-9)
    back = form.to_point(w)
    assert_allclose(np.r_[back.x, back.y], np.r_[optimum.x, optimum.y], atol=1e-9)
