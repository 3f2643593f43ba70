from dataclasses import replace
from importlib import import_module
from unittest.mock import patch

import numpy as np
import pytest

from benchmarks.timing.long_lps import reservoir, stock_ahead
from pyomo_surrogate.core.linalg.cache import Cache
from pyomo_surrogate.core.methods.newton.method import follow
from pyomo_surrogate.core.methods.newton.path import CentralPath
from pyomo_surrogate.core.methods.newton.starts import start_cold
from pyomo_surrogate.core.methods.newton.trial import Trial
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.proof import certificates
from pyomo_surrogate.core.proof.certificates import certify
from pyomo_surrogate.core.quadratic_cost import QuadraticCost
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.solve import solve
from tests.audit import fault_in
from tests.everyday.draft import Draft, enlarged
from tests.everyday.fits import classifier
from tests.everyday.networks import power_flow
from tests.everyday.over_time import reservoirs
from tests.fuzz_cases import fuzz_case
from tests.lps import INF, make_lp, random_lp
from tests.system4 import plain_lp, system4

NEWTON = Options(method="newton")


def projections(lp, regularisation, count):
    """Yield each anchor, its trial point, and the prices of that point's sides by variable."""
    trial = Trial(lp, Cache().equations(lp.matrix, Budget()), regularisation)
    path = CentralPath(trial)
    start_cold(trial)
    for _ in range(count):
        while max(trial.complementarity, trial.primal_error, trial.dual_error) > 1e-13:
            path.step(1)
        yield trial.state()
        trial.move_anchor(regularisation)
        trial.smooth(1.0)


@pytest.mark.parametrize("regularisation", [1.0, 0.05])
@pytest.mark.parametrize("seed", range(8))
def test_a_trial_point_is_the_projection_onto_its_own_surrogate(seed, regularisation):
    # Rows get slacks, so the system is that of the LP with A x − slack = b.
    lp, optimum = plain_lp(seed)
    (m, n), loose = lp.matrix.shape, lp.row_upper == INF
    a, b = lp.matrix.to_dense(), lp.row_lower
    with_slacks = make_lp(
        np.c_[a, -np.eye(m)[:, loose]],
        np.r_[lp.cost, np.zeros(loose.sum())],
        lower=np.r_[lp.lower, np.zeros(loose.sum())],
        row_lower=b,
        row_upper=b,
    )
    system, moving = system4(with_slacks), np.r_[np.ones(n, bool), loose]
    solution = np.r_[optimum[:n], (a @ optimum[:n] - b)[loose], optimum[n:]]

    def in_system(w):
        return np.r_[(w[: n + m] - np.r_[np.zeros(n), b])[moving], w[n + m :]]

    for anchor, trial, prices in projections(lp, regularisation, 3):
        anchor, trial = in_system(anchor), in_system(trial)
        weights = system.weights(
            primal=trial[-m:], dual=trial[:-m], primal_sign=prices[moving], optimality=1
        )
        assert system.project(anchor, weights) == pytest.approx(trial, abs=1e-6)
        assert np.linalg.norm(trial - solution) <= np.linalg.norm(anchor - solution) + 1e-6


@pytest.mark.parametrize("seed", range(8))
def test_at_its_own_regularisation_the_first_projection_all_but_solves_the_system(seed):
    lp, _ = plain_lp(seed)
    _, trial, _ = next(projections(lp, 1e-10, 1))
    w = np.r_[trial[: lp.columns], trial[-lp.rows :]]
    assert system4(lp).violations(w).max() < 1e-7


def test_a_warm_start_saves_steps():
    cold = warm = 0
    for seed in range(5):
        lp, _ = plain_lp(seed, rows=40, columns=60, equations=10, free=5)
        first = solve(lp, NEWTON)
        changed = replace(lp, row_lower=1.01 * lp.row_lower, row_upper=1.01 * lp.row_upper)
        fresh, again = solve(changed, NEWTON), solve(changed, NEWTON, start=Point(first.x, first.y))
        assert again.objective == pytest.approx(fresh.objective, rel=1e-9)
        cold, warm = cold + fresh.steps, warm + again.steps
    assert warm < 0.7 * cold


@pytest.mark.parametrize("size", [0, 1e-3, 0.1, 1e6, 1e19])
def test_any_start_gives_the_optimum(size):
    rng = np.random.default_rng(0)
    for seed in range(20):
        lp = random_lp(seed, 12, 15)
        first = solve(lp, NEWTON)
        start = Point(first.x + size * rng.normal(size=15), first.y + size * rng.normal(size=12))
        assert solve(lp, NEWTON, start=start).objective == pytest.approx(first.objective, abs=1e-8)


@pytest.mark.parametrize("seed", [1366, 2786, 3086, 3794])
def test_wildly_scaled_problems_are_decided(seed):
    lp = fuzz_case(seed).lp
    solution = solve(lp)
    assert solution.status in ("optimal", "infeasible")
    assert fault_in(lp, solution) is None


def test_a_fit_with_few_free_columns_takes_few_steps():
    t = np.linspace(-1, 1, 1000)
    powers, ones = np.vander(t, 12), np.ones((1000, 1))
    matrix = np.block([[powers, ones], [-powers, ones]])
    lp = make_lp(matrix, np.eye(13)[-1], lower=-INF, row_lower=np.r_[abs(t), -abs(t)])
    solution = solve(lp, NEWTON)
    assert fault_in(lp, solution) is None
    assert (solution.status, solution.steps < 30) == ("optimal", True)


def test_a_path_that_settles_near_an_optimum_offers_no_ray(monkeypatch):
    def offers():
        with patch(
            "pyomo_surrogate.core.continuous.linear.projections.certify", wraps=certify
        ) as watched:
            for seed in range(10):
                lp = random_lp(seed, 30, 40)
                # Prices far from the anchor make the path settle before it arrives.
                solve(replace(lp, cost=3e3 * lp.cost), replace(NEWTON, scaling=False))
        return watched.call_count

    assert offers() == 0
    monkeypatch.setattr(import_module(follow.__module__), "FORESIGHT", 0)
    monkeypatch.setattr(import_module(follow.__module__), "EARLY_GAP", 0)
    assert offers() == 0
    monkeypatch.setattr(import_module(follow.__module__), "CROSSING", -INF)
    assert offers() > 0


@pytest.mark.parametrize("chain", [reservoir, stock_ahead])
def test_a_long_chain_is_solved_in_few_steps_and_without_a_stall(chain):
    solution = solve(chain(40_000), Options(iteration_limit=65))
    assert (solution.status, solution.method) == ("optimal", "newton")


def test_a_long_chain_that_falls_short_is_proved_infeasible_in_few_steps():
    lp = stock_ahead(20_000)
    lp = replace(lp, upper=np.where(lp.upper < INF, 79.0, INF))
    assert solve(lp, Options(iteration_limit=40)).status == "infeasible"


@pytest.mark.parametrize(
    ("family", "seed", "steps"), [(classifier, 0, 60), (power_flow, 0, 36), (reservoirs, 1, 34)]
)
def test_a_distant_optimum_is_not_crept_up_to(family, seed, steps):
    solution = solve(enlarged(family, 120_000, seed), Options(iteration_limit=steps))
    assert (solution.status, solution.method) == ("optimal", "newton")


def test_a_path_whose_duals_stay_slight_is_not_held_back(monkeypatch):
    """Thermal power fills what a reservoir leaves of the load. Its level is the sum of months."""
    hours, rng, m = np.arange(20_000), np.random.default_rng(1), Draft()
    thermal, hydro = m.columns(len(hours), 10), m.columns(len(hours), upper=100)
    level = m.columns(len(hours), upper=20.0 * len(hours))
    load = 150 + 30 * np.sin(hours * np.pi / 12) + rng.normal(0, 5, len(hours))
    m.equal(load, (1, thermal), (1, hydro))
    inflow = 50 - 45 * np.cos(2 * np.pi * hours / len(hours))
    m.at_most(inflow, (1, level), (-1, np.roll(level, 1)), (1, hydro))
    qp = replace(m.lp(), quadratic=QuadraticCost(np.repeat([0.3, 0, 0], len(hours))))
    balanced = solve(qp)
    monkeypatch.setattr(import_module(follow.__module__), "LOPSIDED", 0)
    plain = solve(qp)
    assert balanced.objective == pytest.approx(plain.objective, rel=1e-10)
    assert balanced.steps < 0.8 * plain.steps


def test_a_rough_conflict_along_a_chain_is_not_sharpened_link_by_link():
    hours, m = np.arange(30_000), Draft()
    make, stock = m.columns(len(hours), 1 + hours % 5, upper=55.9), m.columns(len(hours), 0.01)
    balance = m.equal(50 + 10 * hours / len(hours) + hours % 3, (1, make), (-1, stock))
    m.add(balance[1:], 1, stock[:-1])
    with patch.object(certificates, "analyse", wraps=certificates.analyse) as factorised:
        assert solve(m.lp()).status == "infeasible"
    assert 0 < factorised.call_count < 20
