from dataclasses import replace

import numpy as np
import pytest

from pyomo_surrogate.core.continuous.choices import nearest
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.solve import solve
from tests.audit import fault_in
from tests.lps import INF, make_lp, random_lp, solve_with_highs

VERTEX, NEAREST = Options(solution="vertex"), Options(solution="nearest")
LEAST_NORM = Options(duals="least_norm")
TIE = make_lp([[1, 1]], [1, 1], row_lower=10, row_upper=10)


def tied_lp(seed):
    return random_lp(seed, 3 + seed % 9, 3 + seed % 11)


def audited_optimum(lp, options, target=None):
    solution = solve(lp, options, target=target)
    assert solution.status == "optimal"
    assert fault_in(lp, solution) is None
    return solution


def least_over(lp, cost):
    status, objective = solve_with_highs(replace(lp, cost=cost, offset=0.0))
    assert status == "optimal"
    return objective


def is_nearest(lp, x, target):
    """A point of a polyhedron is nearest just if no other lies further towards the target."""
    around = replace(lp, lower=np.maximum(lp.lower, x - 1), upper=np.minimum(lp.upper, x + 1))
    return least_over(around, x - target) >= (x - target) @ x - 1e-5


@pytest.mark.parametrize("seed", range(80))
def test_a_vertex_holds_as_many_independent_bounds_as_there_are(seed):
    lp = tied_lp(seed)
    solution = audited_optimum(lp, VERTEX)
    normals = np.vstack((np.eye(lp.columns), lp.matrix.to_dense()))
    gaps = np.abs(normals @ solution.x - np.array(lp.bounds)).min(axis=0)
    held, bounded = normals * (gaps < 1e-9)[:, None], normals * (gaps < INF)[:, None]
    assert np.linalg.matrix_rank(held) == np.linalg.matrix_rank(bounded)


@pytest.mark.parametrize("method", ["auto", "exact", "sweep"])
def test_an_assignment_with_ties_comes_out_whole(method):
    size = 12
    matrix = np.vstack((np.kron(np.eye(size), np.ones(size)), np.tile(np.eye(size), size)))
    cost = np.random.default_rng(0).integers(1, 3, size**2)
    lp = make_lp(matrix, cost, row_lower=1, row_upper=1)
    assert set(solve(lp, Options(solution="any")).x) != {0, 1}
    assert set(solve(lp, Options(method=method)).x) == {0, 1}
    assert set(solve(lp, replace(VERTEX, method=method)).x) == {0, 1}


@pytest.mark.parametrize("seed", range(80))
def test_nearest_is_the_projection_onto_all_optima(seed):
    lp = tied_lp(seed)
    target = np.random.default_rng(seed).integers(-5, 6, lp.columns).astype(float)
    solution = audited_optimum(lp, NEAREST, target=target)
    optima = replace(
        lp,
        matrix=SparseMatrix.vstack(lp.matrix, SparseMatrix.from_dense([lp.cost])),
        row_lower=np.append(lp.row_lower, -INF),
        row_upper=np.append(lp.row_upper, solution.objective + 1e-10),
    )
    assert is_nearest(optima, solution.x, target)


@pytest.mark.parametrize(
    ("target", "expected"),
    [((7, 5), [6, 4]), ((0, 0), [5, 5]), ((30, 0), [10, 0]), ((0.1, 9.9), [0.1, 9.9])],
)
def test_nearest_is_exact_on_a_tie(target, expected):
    assert solve(TIE, NEAREST, target=np.array(target, float)).x.tolist() == expected


def test_nearest_measures_in_the_units_of_the_model():
    lp = make_lp([[1, 1000]], [0, 0], row_lower=1e6 + 1, row_upper=1e6 + 1)
    assert solve(lp, NEAREST, target=np.zeros(2)).x == pytest.approx([1, 1000], rel=1e-12)


@pytest.mark.parametrize("seed", range(80))
def test_least_norm_is_the_smallest_of_all_optimal_duals(seed):
    lp = tied_lp(seed)
    solution = audited_optimum(lp, LEAST_NORM)
    values, (lower, upper), n = lp.values(solution.x), lp.bounds, lp.columns
    least, most = np.where(upper - values < 1e-9, -INF, 0), np.where(values - lower < 1e-9, INF, 0)
    duals = make_lp(
        lp.matrix.to_dense().T,
        np.zeros(lp.rows),
        lower=least[n:],
        upper=most[n:],
        row_lower=lp.cost - most[:n],
        row_upper=lp.cost - least[:n],
    )
    assert is_nearest(duals, solution.y, np.zeros(lp.rows))


def test_identical_rows_get_identical_prices():
    lp = make_lp([[1], [1], [1], [1]], [3], row_lower=[2, 1, 2, 2])
    assert solve(lp, LEAST_NORM).y.tolist() == [1, 0, 1, 1]


def test_the_choices_combine():
    lp = make_lp([[1, 1], [1, 1]], [1, 1], row_lower=10)
    solution = solve(lp, replace(NEAREST, duals="least_norm"), target=np.array([7.0, 5.0]))
    assert (solution.x.tolist(), solution.y.tolist()) == ([6, 4], [0.5, 0.5])


@pytest.mark.parametrize("options", [VERTEX, NEAREST, LEAST_NORM])
def test_a_problem_without_an_optimum_keeps_its_status(options):
    assert solve(make_lp([[1, 1]], [1, 1], row_upper=-1), options).status == "infeasible"
    assert solve(make_lp([[1, -1]], [-1, -1], row_upper=1), options).status == "unbounded"


def test_a_choice_that_fails_is_not_called_optimal(monkeypatch):
    monkeypatch.setattr(nearest, "quadratic_runs", lambda *_: [None])
    solution = solve(TIE, NEAREST, target=np.array([7.0, 5.0]))
    assert (solution.status, solution.objective, solution.y) == ("stalled", 10, None)
    assert "solution='nearest'" in solution.message


def test_a_limit_during_a_choice_is_named():
    lp = random_lp(5, 30, 60)
    steps = solve(lp, LEAST_NORM).steps
    solution = solve(lp, replace(LEAST_NORM, iteration_limit=steps - 1))
    assert solution.status == "iteration_limit"
    assert solution.objective == pytest.approx(solve(lp).objective)
