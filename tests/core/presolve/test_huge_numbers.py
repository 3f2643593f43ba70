"""Stand-ins for "no bound" and "never", and timestamps, must cost ordinary data no digits."""

import numpy as np
import pytest

from pyomo_surrogate.core.presolve import presolve
from pyomo_surrogate.core.presolve.rules import (
    doubleton_row,
    dual_fixing,
    free_column,
    parallel_columns,
    slack_column,
)
from pyomo_surrogate.core.runtime.budget import Budget
from tests.core.presolve.cases import optimum, reduce_by
from tests.lps import INF, make_lp

NEVER, NOW = 1e15, 1.7e12
stand_ins = pytest.mark.parametrize("huge", [1e9, 1e12, 1e19])


def restored(reduction):
    return reduction.restore(optimum(reduction.lp))


@stand_ins
def test_a_costless_column_goes_only_as_far_as_its_rows_need(huge):
    lp = make_lp([[1, -1]], [0, -1], upper=[huge, 6], row_lower=0.1)
    reduction = presolve(lp, Budget())
    assert reduction.lp.matrix.shape == (0, 0)
    assert restored(reduction).x.tolist() == [6.1, 6]


@stand_ins
def test_a_costless_column_stays_if_its_rows_might_need_all_of_it(huge):
    lp = make_lp(
        [[1, -1], [0, 1]], [0, -1], upper=[huge, INF], row_lower=[0.1, -INF], row_upper=[INF, 6]
    )
    assert reduce_by(dual_fixing, lp).lp is lp


@stand_ins
def test_a_row_is_not_held_at_a_stand_in(huge):
    lp = make_lp([[1, 1]], [0, 1], lower=[-INF, 0.1], upper=[INF, 1], row_upper=huge)
    assert reduce_by(free_column, lp).lp is lp


@stand_ins
@pytest.mark.parametrize("rule", [dual_fixing, slack_column, parallel_columns])
def test_idle_columns_rest_at_zero_between_stand_ins(rule, huge):
    limit = INF if rule is dual_fixing else 1
    lp = make_lp(
        [[1, 1]], [0, 0], lower=[0, -huge], upper=[1, huge], row_lower=-limit, row_upper=limit
    )
    assert np.abs(restored(reduce_by(rule, lp)).x).max() <= 1


def test_a_prohibitive_cost_is_not_spread_over_other_columns():
    lp = make_lp([[1, -1, -1]], [NEVER, 0.1, 0.2], row_lower=0, row_upper=0)
    assert reduce_by(free_column, lp).lp is lp


def test_a_doubleton_keeps_the_column_with_the_prohibitive_cost():
    lp = make_lp([[1, 1]], [NEVER, 0.1], row_lower=5, row_upper=5)
    reduction = reduce_by(doubleton_row, lp)
    assert reduction.lp.offset == 0.5
    point = restored(reduction)
    assert (point.x.tolist(), point.y.tolist()) == ([0, 5], [0.1])


def test_a_timestamp_is_not_shifted_into_ordinary_limits():
    matrix = [[-1, 1, 0, 0], [1, 0, 1, 1], [0, 1, 1, -1]]
    lp = make_lp(matrix, [0, 1, 1, 1], row_lower=[NOW, 0.1, NOW], row_upper=[NOW, INF, INF])
    assert reduce_by(doubleton_row, lp).lp.row_lower.tolist() == [0.1, 0]


def test_a_small_column_does_not_merge_into_a_timestamp():
    lp = make_lp([[1, 1]], [1, 1], lower=[NOW, 0.001], row_upper=2 * NOW)
    assert reduce_by(parallel_columns, lp).lp is lp
