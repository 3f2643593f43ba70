"""What the search does where rounding hides the truth from it."""

from dataclasses import replace

import numpy as np
import pytest

from pyomo_surrogate.core.mip import branch_and_cut
from pyomo_surrogate.core.mip.node.domain import bounds_of
from pyomo_surrogate.core.mip.presolve.reduce import propagated
from pyomo_surrogate.core.mip.presolve.tightening.coefficients import Coefficients
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.presolve import presolve
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.solve import solve
from tests.core.mip.workers import knapsacks, make_mip
from tests.discrete.oracles import by_enumeration
from tests.lps import INF


@pytest.mark.parametrize("has_start", [False, True])
def test_a_refused_plan_refutes_the_reduced_problem(monkeypatch, has_start):
    """The faulty reduction drops the row that requires an item, and fixes that item at 0."""
    lp = knapsacks(0, items=20).with_more_rows(
        make_mip([np.eye(20)[0]], np.zeros(20)).matrix, 1, INF
    )
    lp = replace(lp, cost=np.r_[10.0, lp.cost[1:]])
    optimum = solve(lp).objective

    def faulty(problem, context, *, probes):
        if not context.options.presolve:
            return problem
        upper, row_lower = np.r_[0.0, problem.lp.upper[1:]], np.full(problem.lp.rows, -INF)
        wrong = replace(problem.lp, upper=upper, row_lower=row_lower)
        return problem.reduced_by(presolve(wrong, Budget()))

    monkeypatch.setattr(branch_and_cut, "reduce", faulty)
    start = replace(solve(replace(lp, cost=np.ones(20)), Options(presolve=False)), y=np.zeros(3))
    solution = solve(lp, Options(node_limit=2000), start=start if has_start else None)
    assert (solution.status, solution.objective) == ("optimal", optimum)


def test_a_miss_below_the_pivots_tolerance_is_found_without_listing_plans():
    """Item 0 and the amount cannot both have what they ask for, by a part in 1e10."""
    items = knapsacks(1, items=24)
    matrix = np.c_[np.vstack((items.matrix.to_dense(), np.zeros((2, 24)))), np.zeros((4, 2))]
    matrix[2, [0, 24, 25]], matrix[3, [24, 25]] = (-(1 + 1e-10), 1, 1), (1, 1)
    lp = make_mip(
        matrix,
        np.r_[-1000, items.cost[1:], 0, 0],
        integer=np.arange(26) < 24,
        row_lower=[-INF, -INF, 0, -INF],
        row_upper=[*items.row_upper, INF, 1],
    )
    solution = solve(lp, Options(node_limit=2000, tolerance=1e-12))
    without = solve(replace(items, upper=np.r_[0.0, items.upper[1:]]))
    assert (solution.status, solution.objective) == ("optimal", without.objective)


def test_a_balance_in_billions_keeps_its_one_plan():
    lp = make_mip(
        [[-1, 1, 0, 1, 0], [0, 0, 0, -1, 7.86], [0, 0, -1, 1, -1]],
        [12, 40, 1.875, 0, 46],
        integer=np.arange(5) < 3,
        upper=[1, 1, 8, 1e9, 10],
        row_lower=[1e9, -999999921.4, 999999990],
        row_upper=[1e9, INF, 999999990],
    )
    assert solve(lp).objective == pytest.approx(460)


@pytest.mark.parametrize("big", [1e7, 1e10, 1e18])
def test_a_new_entry_has_no_rounding_of_the_old(big):
    lp = make_mip([[1, -big]], [0, 1], integer=[False, True], upper=[0.3, 1], row_upper=0)
    coefficients = Coefficients(lp, propagated(lp, Budget()))
    coefficients.tighten_all()
    assert list(coefficients.value) == [1, -0.3]


@pytest.mark.parametrize("big", [1e7, 1e10, 1e18])
def test_propagation_sees_a_slight_flow_behind_an_m(big):
    lp = make_mip([[1, -big]], [0, 1], integer=[False, True], lower=[1e-3, 0], row_upper=0)
    assert bounds_of(propagated(lp, Budget()).bound)[0].tolist() == [1e-3, 1]


def test_rounding_beside_a_tiny_entry_forces_nothing():
    lp = make_mip([[-1e-13, 0], [1, 1]], [2, 1], row_lower=[-INF, 1], row_upper=[-1e-13, INF])
    reduced = presolve(lp, Budget()).lp
    assert reduced.objective(by_enumeration(reduced) if reduced.columns else np.zeros(0)) == 1
