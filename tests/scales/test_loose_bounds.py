"""An M that is about as large as a loose bound looks ordinary, and so stays in the relaxation."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_surrogate  # noqa: F401

UNITS, MODES = 4, 3


@pytest.mark.parametrize(("bound", "big_m"), [(5e8, 7.5e8), (5e8, 5e8), (1e8, 1e8)])
def test_each_unit_gets_the_best_mode_that_the_others_allow(bound, big_m):
    for seed in range(15):
        rng = np.random.default_rng(seed)
        flows = rng.integers(0, 9000, (UNITS, MODES, 2)) / 100
        prices, fees = rng.integers(0, 4, (UNITS, 2)) - 1.5, rng.integers(0, 60, (UNITS, MODES))
        least = np.median(flows[..., 0] - flows[..., 1], axis=1).sum() - 0.005
        m = pyo.ConcreteModel()
        m.flow = pyo.Var(range(UNITS), range(2), bounds=(-bound, bound))
        m.off = pyo.Var(range(UNITS), range(MODES), domain=pyo.Binary)
        m.rules = pyo.ConstraintList()
        for unit in range(UNITS):
            m.rules.add(sum(m.off[unit, :]) == MODES - 1)
        for (unit, mode, way), flow in np.ndenumerate(flows):
            m.rules.add(m.flow[unit, way] + big_m * m.off[unit, mode] >= flow)
            m.rules.add(m.flow[unit, way] - big_m * m.off[unit, mode] <= flow)
        m.rules.add(sum(m.flow[:, 0]) - sum(m.flow[:, 1]) >= least)
        paid = sum(prices[at] * m.flow[at] for at in m.flow)
        m.cost = pyo.Objective(expr=paid - sum(fees[at] * m.off[at] for at in m.off))
        pyo.assert_optimal_termination(pyo.SolverFactory("surrogate").solve(m, rel_gap=0))

        plans = [(range(UNITS), modes) for modes in itertools.product(range(MODES), repeat=UNITS)]
        best = min(
            (prices * flows[plan]).sum() + fees[plan].sum() - fees.sum()
            for plan in plans
            if (flows[plan] @ [1, -1]).sum() >= least
        )
        assert pyo.value(m.cost) == pytest.approx(best, abs=1e-5), seed
