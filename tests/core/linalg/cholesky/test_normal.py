import numpy as np
import pytest

from pyomo_surrogate.core.linalg.cholesky import factor
from pyomo_surrogate.core.linalg.cholesky.normal import NormalEquations
from pyomo_surrogate.core.linalg.ordering.symbolic import TooDear, analyse
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.runtime.budget import Budget, OutOfTime


def scattered(rng, rows, columns, density):
    return rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < density)


def bordered(rng, rows):
    return np.hstack((np.eye(rows), rng.normal(size=(rows, 4))))


def repeated_patterns(rng):
    patterns = np.repeat(rng.random((160, 30)) < 0.1, 9, axis=1)
    return scattered(rng, 160, 270, 0.9) * patterns


@pytest.fixture(
    params=[True, False], ids=["fastest kernels", "plain kernels and BLAS"], autouse=True
)
def kernels(request, monkeypatch):
    monkeypatch.setattr(factor, "ALLOW_AVX2", request.param)


SHAPES = {
    "one entry": lambda rng: np.ones((1, 1)),
    "no entry": lambda rng: np.zeros((3, 2)),
    "sparse": lambda rng: scattered(rng, 150, 220, 0.015),
    "wider than a panel": lambda rng: scattered(rng, 300, 900, 0.03),
    "tall": lambda rng: scattered(rng, 200, 20, 0.1),
    "dense columns": lambda rng: bordered(rng, 300),
    "dense": lambda rng: rng.normal(size=(201, 333)) / 10,
    "few rows": lambda rng: scattered(rng, 29, 1500, 0.6),
    "columns of a few patterns": lambda rng: repeated_patterns(rng),
    "more than one window": lambda rng: scattered(rng, 1100, 2100, 0.001),
    "long columns that differ": lambda rng: scattered(rng, 150, 200, 0.35),
}


def solved(dense, weights, diagonal, f, g, rounds=1):
    matrix, budget = SparseMatrix.from_dense(dense), Budget()
    equations = NormalEquations(matrix, analyse(matrix, budget), budget)
    equations.factorise(weights, diagonal)
    return equations.solve(f, g, 0.0, rounds)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_answer_is_that_of_dense_algebra(shape):
    rng = np.random.default_rng(0)
    a = SHAPES[shape](rng)
    rows, columns = a.shape
    weights, diagonal = rng.random(columns) * (rng.random(columns) < 0.9), 0.1 + rng.random(rows)
    f, g = rng.normal(size=columns), rng.normal(size=rows)
    dx, dy = solved(a, weights, diagonal, f, g)
    expected = np.linalg.solve(a * weights @ a.T + np.diag(diagonal), g + a @ (weights * f))
    assert dy == pytest.approx(expected, abs=1e-9)
    assert dx == pytest.approx(weights * (a.T @ expected - f), abs=1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_a_second_factorisation_keeps_nothing_of_the_first(seed):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, 140, 2)
    a = scattered(rng, rows, columns, 10 ** rng.uniform(-2, 0))
    matrix, budget = SparseMatrix.from_dense(a), Budget()
    equations = NormalEquations(matrix, analyse(matrix, budget), budget)
    equations.factorise(np.full(columns, np.nan), np.ones(rows))
    weights, g = rng.random(columns), rng.normal(size=rows)
    equations.factorise(weights, np.ones(rows))
    _, dy = equations.solve(np.zeros(columns), g)
    assert (a * weights @ a.T + np.eye(rows)) @ dy == pytest.approx(g, abs=1e-10)


def test_a_vector_of_the_wrong_length_is_refused():
    with pytest.raises(ValueError, match="length 2, not 1"):
        solved(np.ones((3, 2)), np.ones(2), np.ones(3), np.ones(1), np.ones(3))


def test_dependent_rows_do_no_harm():
    rng = np.random.default_rng(1)
    a = scattered(rng, 30, 60, 0.2)
    a = np.vstack((a, a[:10] + a[10:20]))
    g = a @ rng.normal(size=60)
    dx, _ = solved(a, np.ones(60), np.full(40, 1e-18), np.zeros(60), g, rounds=4)
    assert dx == pytest.approx(np.linalg.pinv(a) @ g, abs=1e-10)


def test_heavy_dense_columns_keep_the_rows_exact():
    rng = np.random.default_rng(2)
    a, weights = bordered(rng, 300), np.r_[np.full(4, 1e-8), np.ones(296), np.full(4, 1e10)]
    f, g = rng.normal(size=304), rng.normal(size=300)
    dx, dy = solved(a, weights, np.full(300, 1e-10), f, g, rounds=6)
    assert a @ dx + 1e-10 * dy == pytest.approx(g, abs=1e-10)


def test_dense_columns_and_hubs_cause_no_fill():
    a = bordered(np.random.default_rng(3), 1000)
    assert analyse(SparseMatrix.from_dense(a), Budget()).entries < 6000
    hub = np.vstack((np.ones(1000), np.eye(1000)))
    assert analyse(SparseMatrix.from_dense(hub), Budget()).entries < 2100


def test_an_analysis_stops_at_its_limits():
    matrix = SparseMatrix.from_dense(SHAPES["wider than a panel"](np.random.default_rng(4)))
    with pytest.raises(TooDear):
        analyse(matrix, Budget(), most_operations=1e4)
    with pytest.raises(OutOfTime):
        analyse(matrix, Budget(seconds=0))


def test_a_tall_matrix_is_factorised_from_its_narrow_side():
    tall = scattered(np.random.default_rng(5), 1500, 300, 0.01)
    assert analyse(SparseMatrix.from_dense(tall), Budget()).entries < 300**2
