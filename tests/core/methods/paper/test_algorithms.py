"""The steps of the four algorithms, against geometry done on the full dense system."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pyomo_surrogate.core.methods.paper.algorithms import Algorithm
from pyomo_surrogate.core.methods.paper.standard_form import StandardForm
from pyomo_surrogate.core.methods.paper.system import System
from pyomo_surrogate.core.options import PAPER_METHODS
from pyomo_surrogate.core.outcome import SystemRow
from pyomo_surrogate.core.problem import Point
from tests.core.methods.paper.stepping import full_weights, single_steps, w_of
from tests.lps import make_lp, wyndor
from tests.system4 import plain_lp, system4

SIZES = [("I", 1), ("II", 2), ("III", 3), ("R", 2), ("R", 4), ("R", 50)]
every_method = pytest.mark.parametrize("method", PAPER_METHODS)
seeded = settings(max_examples=15, deadline=None, derandomize=True)


def dense_step(system, w, most):
    """One step without any cosine: try each violated row's manifold, and take the farthest."""
    chosen = [system.violations(w).argmax()]
    row = system.matrix[chosen[0]]
    new = w - (row @ w - system.rhs[chosen[0]]) * row
    while len(chosen) < most:
        trials = {}
        for i in np.flatnonzero(system.violations(new) > 1e-12):
            planes = np.array([w - new, system.matrix[i]])
            misses = planes @ w - [(w - new) @ new, system.rhs[i]]
            trials[i] = w - np.linalg.lstsq(planes, misses, rcond=None)[0]
        best = max(trials, key=lambda i: np.linalg.norm(trials[i] - w), default=None)
        if best is None or best in chosen:
            break
        chosen, new = [*chosen, best], trials[best]
    return new, [system.labels[i] for i in chosen]


def test_the_first_steps_on_a_textbook_lp_are_those_worked_by_hand():
    first, second = single_steps(wyndor(), "I", 2)
    # At zero, 2y₂ + 2y₃ ≥ 5 is the farthest row. Then 18·1.25 + 12·1.25 ≤ 0 is.
    assert first.rows == (SystemRow("dual", "column", 1),)
    assert first.distance == pytest.approx(5 / 8**0.5)
    assert_allclose(w_of(first), [0, 0, 0, -1.25, -1.25])
    assert second.rows == (SystemRow("optimality", "objective"),)
    assert_allclose(w_of(second), w_of(first) + 37.5 / 518 * np.array([3, 5, 4, 12, 18]))


@pytest.mark.parametrize(("method", "most"), SIZES)
@pytest.mark.parametrize("seed", range(5))
def test_the_iterates_are_the_published_ones(method, most, seed):
    lp, _ = plain_lp(seed, equations=2, free=2)
    system, w = system4(lp).normalised(), np.zeros(lp.rows + lp.columns)
    proposals = single_steps(lp, method, 12, halfspaces=max(most, 2))
    assert len(proposals) == 12
    for proposal in proposals:
        new, labels = dense_step(system, w, most)
        assert [(row.kind, row.index) for row in proposal.rows] == labels
        assert_allclose(w_of(proposal), new, atol=1e-10)
        assert proposal.distance == pytest.approx(np.linalg.norm(new - w))
        w = new


@every_method
def test_each_step_is_the_projection_onto_a_surrogate_with_the_right_signs(method):
    kinds = set()
    for seed in range(8):
        lp, _ = plain_lp(seed, rows=6, equations=2, free=2)
        full, form = system4(lp), StandardForm(lp)
        w = form.from_point(None)
        system = System(form, w)
        algorithm, before = Algorithm(system, method, 5, np.zeros(system.rows)), np.zeros(len(w))
        for _ in range(25):
            assert algorithm.run(1, 0.0) == 1
            point, (rows, weights) = form.to_point(w), algorithm.surrogate()
            after = np.r_[point.x, point.y]
            expected = full.project(before, full_weights(full, form, rows, weights))
            assert_allclose(after, expected, atol=1e-10)
            before, kinds = after, kinds | {form.describe(row).kind for row in rows}
    assert len(kinds) == 5


@every_method
@seeded
@given(seed=st.integers(0, 10**6))
def test_the_distance_to_a_solution_never_grows(method, seed):
    lp, solution = plain_lp(seed)
    before = solution @ solution
    for proposal in single_steps(lp, method, 200):
        after = np.sum((w_of(proposal) - solution) ** 2)
        assert after <= before - proposal.distance**2 + 1e-10
        before = after


@every_method
@seeded
@given(seed=st.integers(0, 10**6))
def test_theorem_3_1_a_normal_end_is_an_optimal_pair(method, seed):
    lp, solution = plain_lp(seed, rows=2, columns=3)
    form = StandardForm(lp)
    w = form.from_point(None)
    system = System(form, w)
    algorithm = Algorithm(system, method, 10, np.zeros(system.rows))
    algorithm.run(2_000_000, 1e-10)
    assert not algorithm.aborted
    assume(algorithm.solved)
    point = form.to_point(w)
    assert system4(lp).normalised().violations(np.r_[point.x, point.y]).max() <= 1.01e-10
    optimum = pytest.approx(lp.cost @ solution[: lp.columns], abs=1e-7)
    assert lp.cost @ point.x == optimum
    assert lp.row_lower @ point.y == optimum


@every_method
def test_contradictory_parallel_rows_abort_with_their_weights(method):
    lp = make_lp([[1, 1], [-2, -2]], [0, 0], row_lower=[3, -2])
    (proposal,) = single_steps(lp, method, 10)
    assert_allclose(proposal.rays.y / proposal.rays.y[1], [2, 1])
    assert proposal.rays.y[1] > 0


@every_method
def test_a_start_is_the_first_point(method):
    lp, solution = plain_lp(3)
    start = solution + np.r_[0.01, np.zeros(len(solution) - 1)]
    (first,) = single_steps(lp, method, 1, Point(start[: lp.columns], start[lp.columns :]))
    assert np.linalg.norm(w_of(first) - start) == pytest.approx(first.distance)
    assert 0 < first.distance <= 0.01
