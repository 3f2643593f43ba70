"""Each step is a projection onto a surrogate of system (4), and the kernels take it faithfully."""

from itertools import pairwise

import numpy as np
import pytest

from pyomo_surrogate.core.methods.sweep.anchor import Anchor
from pyomo_surrogate.core.methods.sweep.metric import Metric
from pyomo_surrogate.core.methods.sweep.sweeper import Sweeper
from pyomo_surrogate.core.methods.sweep.working_set import WorkingSet
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.runtime.machine.crew import Crew
from tests.lps import random_lp
from tests.system4 import plain_lp, system4


def in_lp_order(working, values):
    full = np.zeros(len(working.chosen))
    full[working.order] = values
    return full


def metric_of(lp, working):
    metric = np.diag(1 / in_lp_order(working, working.step_size))
    metric[lp.columns :, : lp.columns] = lp.matrix.to_dense()
    metric[: lp.columns, lp.columns :] = lp.matrix.to_dense().T
    return metric


def single_steps(lp, count):
    """Yield the sweeper after each step, with the point w that it projected and the result ŵ."""
    sweeper = Sweeper(lp, None, 1)
    for _ in range(count):
        assert sweeper.advance(1) == 1
        projected = np.r_[sweeper.point().x, sweeper.point().y]
        yield sweeper, projected - in_lp_order(sweeper.working, sweeper.working.move), projected


@pytest.mark.parametrize("seed", range(8))
def test_a_step_projects_onto_the_surrogate_that_its_result_weighs(seed):
    lp, _ = plain_lp(seed, rows=5, columns=7)
    system, a, n = system4(lp), lp.matrix.to_dense(), lp.columns
    checked = 0
    for sweeper, w, projected in single_steps(lp, 200):
        # Nearer than this, the dense projection below is mostly rounding.
        if sweeper.distance < 1e-4:
            continue
        metric, x, y = metric_of(lp, sweeper.working), projected[:n], projected[n:]
        signs = np.r_[lp.cost - a.T @ y, a @ x - lp.row_lower] - metric @ (w - projected)
        has_sign_row = np.r_[lp.lower == 0, lp.row_upper == np.inf]
        np.testing.assert_allclose(signs[~has_sign_row | (projected != 0)], 0, atol=1e-9)

        weights = system.weights(
            primal=y, dual=x, primal_sign=signs[:n], dual_sign=signs[n:], optimality=1
        )
        assert (weights[~system.equation] >= -1e-9).all()
        weights[~system.equation] = np.maximum(weights[~system.equation], 0)
        np.testing.assert_allclose(system.project(w, weights, metric), projected, atol=1e-7)
        move = projected - w
        assert sweeper.distance == pytest.approx(np.sqrt(move @ metric @ move))
        checked += 1
    assert checked > 20


@pytest.mark.parametrize("seed", range(8))
def test_no_step_leads_away_from_a_solution(seed):
    lp, optimum = plain_lp(seed, rows=8, columns=12)
    for sweeper, w, projected in single_steps(lp, 200):
        metric = metric_of(lp, sweeper.working)
        before, after = ((v - optimum) @ metric @ (v - optimum) for v in (w, projected))
        assert after <= before - sweeper.distance**2 + 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_the_metric_stays_positive_definite_as_it_adapts(seed):
    lp = random_lp(seed, rows=15, columns=20, density=0.3)
    sweeper, seen = Sweeper(lp, None, 1), []
    for _ in range(12):
        sweeper.advance(64)
        roots = np.sqrt(in_lp_order(sweeper.working, sweeper.working.step_size))
        scaled = roots[lp.columns :, None] * lp.matrix.to_dense() * roots[: lp.columns]
        assert np.linalg.norm(scaled, 2) < 1
        seen.append(roots)
    assert any((earlier != later).any() for earlier, later in pairwise(seen))


@pytest.mark.parametrize("threads", [1, 2, 7])
@pytest.mark.parametrize("share", [1.0, 0.6, 0.0])
@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (5, 3), (131, 270)])
def test_the_kernels_agree_with_dense_formulas(rows, columns, share, threads):
    lp, rng = random_lp(rows, rows, columns, density=0.2), np.random.default_rng(0)
    a = lp.matrix.to_dense()
    x0, y0 = np.clip(rng.normal(size=columns), lp.lower, lp.upper), rng.normal(size=rows)
    anchor, working = (
        Anchor(lp, Point(x0, y0)),
        WorkingSet(lp.matrix, rng.random(columns + rows) < share),
    )
    Metric(lp, working)
    working.start_from(anchor)
    working.stepper.run(0, 9, Crew(threads), True)

    tau, sigma = np.split(in_lp_order(working, working.step_size), [columns])
    resting, x, y = sigma == 0, x0, y0
    sigma[resting] = 1
    for k in range(1, 10):
        new_x = np.clip(x - tau * (lp.cost - a.T @ y), lp.lower, lp.upper)
        trial = a @ (2 * new_x - x) - y / sigma
        new_y = np.where(resting, y, sigma * (np.clip(trial, lp.row_lower, lp.row_upper) - trial))
        x, y = (k * (2 * new_x - x) + x0) / (k + 1), (k * (2 * new_y - y) + y0) / (k + 1)
    point = anchor.point_at(working.displacement())
    np.testing.assert_allclose(np.r_[point.x, point.y], np.r_[new_x, new_y], atol=1e-10)
