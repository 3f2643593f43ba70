from dataclasses import replace

import numpy as np
import pytest

from benchmarks.timing import long_lps
from pyomo_surrogate.core.continuous.memory import Memory
from pyomo_surrogate.core.outcome import Position
from pyomo_surrogate.core.solve import solve
from tests.audit import fault_in
from tests.core.simplex.bases import (
    at_basis,
    at_point,
    audited_optimum,
    basic_of,
    cold,
    pivot_to_the_end,
    posed,
)
from tests.everyday.draft import enlarged
from tests.everyday.networks import free_cycles, matching
from tests.everyday.over_time import solar_noise
from tests.lps import INF, make_lp, random_lp, wyndor


def inside_the_optimal_face(rng, rows=25, columns=60):
    """An LP and an optimal pair with more values, and fewer prices, than any basis has."""
    matrix = rng.integers(-3, 4, (rows, columns)) * (rng.random((rows, columns)) < 0.3)
    used = np.arange(columns) < columns // 2
    # The used columns leave these rows out, so that their duals are not unique either.
    matrix[: rows // 3, used] = 0
    x, y = rng.integers(1, 9, columns) * used, rng.integers(-4, 5, rows)
    cost = matrix.T @ y + rng.integers(1, 5, columns) * ~used
    row_lower, row_upper = (np.where(sign * y >= 0, matrix @ x, -sign * INF) for sign in (1, -1))
    return make_lp(matrix, cost, upper=12, row_lower=row_lower, row_upper=row_upper), x, y


def test_a_corner_gives_its_own_basis():
    simplex = at_point(wyndor(), (2, 6), (0, -1.5, -1))
    assert pivot_to_the_end(simplex) == 0
    assert simplex.vertex().positions.tolist() == [Position.BASIC] * 3 + [Position.UPPER] * 2
    assert simplex.crossover.primal_pushes == simplex.crossover.dual_pushes == 0


@pytest.mark.parametrize("seed", range(12))
def test_an_optimum_between_corners_needs_pushes_and_no_pivot(seed):
    lp, x, y = inside_the_optimal_face(np.random.default_rng(seed))
    simplex = at_point(lp, x, y)
    assert min(simplex.crossover.primal_pushes, simplex.crossover.dual_pushes) > 0
    assert pivot_to_the_end(simplex) == 0
    assert lp.objective(audited_optimum(lp, simplex).x) == pytest.approx(lp.objective(x))


@pytest.mark.parametrize("roughness", [1e-7, 1e-2, 1, 1e4])
@pytest.mark.parametrize("seed", range(6))
def test_any_point_leads_to_an_optimal_corner(seed, roughness):
    rng = np.random.default_rng(seed)
    lp, x, y = inside_the_optimal_face(rng)
    simplex = at_point(lp, rng.normal(x, roughness), rng.normal(y, roughness))
    pivot_to_the_end(simplex)
    assert lp.objective(audited_optimum(lp, simplex).x) == pytest.approx(lp.objective(x))


def test_a_rough_point_saves_most_of_the_pivots():
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(60, 120))
    lp = make_lp(matrix, rng.random(120), row_lower=matrix @ rng.random(120))
    from_nothing = pivot_to_the_end(first := cold(lp))
    rough = (rng.normal(exact, 1e-4) for exact in (first.point().x, first.point().y))
    assert pivot_to_the_end(at_point(lp, *rough)) < from_nothing / 4


def test_an_even_assignment_becomes_a_whole_one():
    lp = matching(np.ones((9, 9)), np.ones(9), np.ones(9))[0].lp()
    simplex = at_point(lp, np.full(81, 1 / 9), np.full(18, 0.5))
    assert pivot_to_the_end(simplex) == 0
    assert sorted(audited_optimum(lp, simplex).x) == [0] * 72 + [1] * 9


def test_pauses_change_nothing(monkeypatch):
    lp, x, y = inside_the_optimal_face(np.random.default_rng(1))
    unpaused, paused = at_point(lp, x, y), posed(lp)
    monkeypatch.setattr("pyomo_surrogate.core.simplex.simplex.SLICE_WORK", 1)
    assert len(list(paused.start_at_point(lp.values(1.0 * x), lp.duals(1.0 * y)))) > 5
    assert np.array_equal(basic_of(paused), basic_of(unpaused))


def test_a_first_basis_whose_inverse_is_huge_is_repaired():
    # Each state is twice the last plus a control. Solved forwards, errors grow by 2¹⁰⁰.
    states = np.eye(100) - 2 * np.eye(100, k=-1)
    side = states @ np.full(100, 0.1)
    lp = make_lp(states, np.zeros(100), lower=-1, upper=1, row_lower=side - 1e-3, row_upper=side)
    simplex = at_point(lp, np.full(100, 0.1), np.zeros(100))
    assert (basic_of(simplex) < 100).sum() > 80
    pivot_to_the_end(simplex)
    audited_optimum(lp, simplex)


def test_a_flow_round_a_loop_is_pushed_towards_zero():
    lp = make_lp([[1, -1]], [0, 0], upper=100, row_lower=7, row_upper=7)
    assert at_point(lp, (97, 90), (0,)).point().x.tolist() == [7, 0]


def test_a_free_line_rests_at_zero():
    lp = make_lp([[1, 1]], [0, 0], lower=-INF, row_lower=7, row_upper=7)
    assert sorted(at_point(lp, (500, -493), (0,)).point().x) == [0, 7]


def battery():
    """Wind, charge and discharge meet a load of 4. The store must end as it began."""
    return make_lp(
        [[1, -1, 1], [0, 0.75, -1]], [0, 0, 0], upper=[9, 8, 8], row_lower=[4, 0], row_upper=[4, 0]
    )


def wasteful(lp):
    simplex = posed(lp)
    simplex.start_at_basis(np.array([0, Position.UPPER, 0, 1, 1], np.int8))
    assert pivot_to_the_end(simplex) == 0
    assert simplex.point().x.tolist() == [6, 8, 6]
    return simplex


def test_tidying_leaves_a_battery_idle():
    simplex = wasteful(battery())
    assert simplex.tidy(1e6)
    pivot_to_the_end(simplex)
    assert audited_optimum(battery(), simplex).x.tolist() == [4, 0, 0]


def test_tidying_gives_up_no_gain():
    assert not wasteful(replace(battery(), cost=np.array([-1e-6, 0, 0]))).tidy(1e6)


def test_tidying_keeps_to_its_work():
    assert not wasteful(battery()).tidy(0)


def test_tidying_brings_a_free_variable_to_a_corner():
    lp = make_lp([[1]], [0], lower=-INF, row_lower=-2, row_upper=5)
    simplex = at_basis(lp, [1])
    assert pivot_to_the_end(simplex) == 0
    assert simplex.tidy(1e6)
    pivot_to_the_end(simplex)
    assert audited_optimum(lp, simplex).x[0] in (-2, 5)


@pytest.mark.parametrize("seed", range(20))
def test_a_tidied_basis_is_still_optimal(seed):
    simplex = cold(lp := random_lp(seed, 15, 25))
    pivot_to_the_end(simplex)
    simplex.tidy(1e9)
    assert pivot_to_the_end(simplex) == 0
    audited_optimum(lp, simplex)


@pytest.mark.parametrize("family", [solar_noise, free_cycles])
def test_the_work_of_pushes_along_a_chain_does_not_grow_with_its_square(family):
    work = []
    for nonzeros in (10_000, 100_000):
        memory = Memory()
        assert solve(enlarged(family, nonzeros, seed=1), memory=memory).basis is not None
        work.append(memory.simplex.work)
    assert work[1] < 25 * work[0]


def test_short_pushes_beside_a_long_critical_path_stay_cheap():
    work = []
    for jobs in (2000, 20_000):
        memory, lp = Memory(), long_lps.makespan(jobs)
        assert fault_in(lp, solve(lp, memory=memory)) is None
        work.append(memory.simplex.work)
    assert work[1] < 25 * work[0]


def test_the_first_basis_of_a_long_network_takes_linear_work():
    work = []
    for layers in (300, 3000):
        lp = long_lps.pipeline_flow(layers)
        simplex = posed(lp)
        simplex.start_at_basis(np.repeat(np.int8([0, 1]), (lp.columns, lp.rows)))
        work.append(simplex.work)
    assert work[1] < 12 * work[0]
