"""Tie-breaks whose optimum is too far off for pivots."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

from benchmarks.timing.long_lps import least_errors
from pyomo_surrogate.core.continuous.choices import ties
from pyomo_surrogate.core.continuous.context import Unsettled
from pyomo_surrogate.core.continuous.vertex.finish import TooMuchWork
from pyomo_surrogate.core.errors import UnboundedTieBreak
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Position
from pyomo_surrogate.core.solve import solve
from tests.audit import fault_in
from tests.lps import INF, make_lp, random_lp


def without_pivots():
    """A second call, after projections have failed, raises out of the solve."""
    return patch.object(ties, "vertex_from_basis", side_effect=TooMuchWork)


def test_a_far_optimum_is_left_to_projections():
    lp, lines = least_errors(3000), []
    tied = solve(replace(lp, cost=0 * lp.cost), tie_breaks=[lp.cost], log=lines.append)
    assert any("going back to projections" in line for line in lines)
    assert lp.objective(tied.x) == pytest.approx(solve(lp).objective, rel=1e-10)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("seed", range(60))
def test_projections_break_ties_as_pivots_do_and_keep_the_duals(seed, presolve):
    lp, options = random_lp(seed, 3 + seed % 9, 3 + seed % 11), Options(presolve=presolve)
    lp = replace(lp, lower=np.maximum(lp.lower, -9), upper=np.minimum(lp.upper, 9))
    costs = np.random.default_rng(seed).integers(-1, 2, (2, lp.columns)).astype(float)
    pivoted = solve(lp, options, tie_breaks=list(costs))
    with without_pivots():
        projected = solve(lp, options, tie_breaks=list(costs))
    assert projected.status == "optimal"
    assert fault_in(lp, projected) is None
    assert costs @ projected.x == pytest.approx(costs @ pivoted.x, abs=1e-9)
    assert projected.y.tolist() == pivoted.y.tolist()
    is_basic = projected.basis == Position.BASIC
    columns = np.hstack((lp.matrix.to_dense(), -np.eye(lp.rows)))[:, is_basic]
    assert is_basic.sum() == np.linalg.matrix_rank(columns) == lp.rows
    assert lp.duals(projected.y)[is_basic] == pytest.approx(0, abs=1e-9)


def test_projections_find_a_tie_break_unbounded():
    with without_pivots(), pytest.raises(UnboundedTieBreak):
        solve(make_lp([[1, -1]], [1, -1], row_lower=0), tie_breaks=[np.array([-1.0, 0.0])])


@pytest.mark.parametrize("periods", [150, 1000])
def test_a_tie_break_where_values_decay(periods):
    """A stock halves. Its last supply is free of cost, and so is left to the tie-break."""
    matrix = np.hstack((np.eye(periods) - np.eye(periods, k=-1) / 2, -np.eye(periods)))
    sides, cost = 100 * np.eye(periods)[0], np.ones(2 * periods)
    cost[[periods - 1, -1]] = 0
    lp = make_lp(matrix, cost, upper=np.repeat((INF, 1), periods), row_lower=sides, row_upper=sides)
    found = solve(lp, tie_breaks=[-np.eye(2 * periods)[-1]])
    assert (found.status, found.objective, found.x[-1]) == ("optimal", pytest.approx(200), 1)


def test_a_tie_break_that_fails_is_named():
    with patch.object(ties, "_from_vertex", side_effect=Unsettled):
        found = solve(make_lp([[1, 1]], [1, 1], row_lower=1), tie_breaks=[np.array([1.0, 0.0])])
    assert found.status == "stalled"
    assert found.message.endswith("The values are optimal, but not chosen by tie_break.")
