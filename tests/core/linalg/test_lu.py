"""The factor of a basis, seen through the values and duals that it gives."""

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks.timing.long_lps import sparse_lp
from pyomo_surrogate.core.outcome import Position
from pyomo_surrogate.core.runtime.budget import Budget, OutOfTime
from pyomo_surrogate.core.simplex import Simplex
from tests.core.simplex.bases import all_columns, at_basis, basic_of, cold, dense_solution
from tests.lps import make_lp


def scattered(rng, rows, columns, density):
    return rng.uniform(-1, 1, (rows, columns)) * (rng.random((rows, columns)) < density)


def regular(rng, size, density):
    return scattered(rng, size, size, density) + np.eye(size) * (2 + density * size)


def ring(size):
    return 2 * np.eye(size) - np.roll(np.eye(size), 1, axis=1)


def bump(rng):
    """Column singletons, then a nucleus, then row singletons."""
    matrix = np.triu(regular(rng, 90, 0.1))
    matrix[30:60, 30:60] += ring(30)
    return matrix


def arrow(rng):
    matrix = 4 * np.eye(400)
    matrix[0, 1:], matrix[1:, 0] = rng.uniform(0.01, 0.1, (2, 399))
    return matrix


SHAPES = {
    "one entry": lambda rng: np.array([[3.0]]),
    "singletons alone": lambda rng: np.triu(regular(rng, 80, 0.1)),
    "no singleton": lambda rng: ring(200),
    "a nucleus between singletons": bump,
    "a nucleus that fills in": lambda rng: regular(rng, 250, 0.02),
    "dense": lambda rng: rng.normal(size=(70, 70)),
    "an arrow": arrow,
    "a sparse pivot that is too small": lambda rng: ring(50) + np.eye(50) * (1e-13 - 2),
}


def system(rng, matrix, share=1.0):
    """Equations on this matrix. Only `share` of the costs and right-hand sides are not zero."""
    side, cost = (
        rng.normal(size=size) * (rng.permutation(size) < max(1, share * size))
        for size in matrix.shape
    )
    return make_lp(matrix, cost, row_lower=side, row_upper=side)


def assert_solves_as_dense_algebra(lp, simplex):
    assert simplex.solution.compute()
    x, y = dense_solution(lp, simplex)
    assert simplex.point().x == pytest.approx(x, rel=1e-9, abs=1e-9)
    # These duals are not refined, so they show the factor's own accuracy.
    assert simplex.working_point().y == pytest.approx(y, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("share", [0.0, 1.0], ids=["sparse side", "dense side"])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_regular_basis_is_kept_and_solved(shape, share):
    rng = np.random.default_rng(0)
    matrix = rng.permutation(rng.permutation(SHAPES[shape](rng)), axis=1)
    lp = system(rng, matrix, share)
    simplex = at_basis(lp, range(lp.columns))
    assert basic_of(simplex).tolist() == list(range(lp.columns))
    assert_solves_as_dense_algebra(lp, simplex)


@pytest.mark.parametrize("density", [0.06, 1.0], ids=["sparse", "dense"])
@pytest.mark.parametrize("columns", [0, 25, 40, 90])
@pytest.mark.parametrize("seed", range(3))
def test_any_columns_make_a_basis_with_as_many_as_their_rank(seed, columns, density):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-3, 4, (40, 90)) * (rng.random((40, 90)) < density)
    matrix[:, 3], matrix[:, 4], matrix[:, 5] = 0, 2 * matrix[:, 0], matrix[:, 1] - matrix[:, 2]
    matrix[7], matrix[8] = 0, matrix[9] + matrix[10]
    lp = system(rng, matrix)
    simplex = at_basis(lp, range(columns))
    simplex.basis.choose(1e-9)
    basic, rank = basic_of(simplex), columns and np.linalg.matrix_rank(matrix[:, :columns])
    assert len(basic) == np.linalg.matrix_rank(all_columns(lp)[:, basic]) == 40
    assert (basic < columns).sum() == (basic < 90).sum() == rank
    assert_solves_as_dense_algebra(lp, simplex)


@pytest.mark.parametrize(("smallest", "kept"), [(0.0, 2), (1e-3, 1)])
def test_a_nearly_dependent_column_goes_only_on_request(smallest, kept):
    simplex = at_basis(make_lp([[1, 1], [1, 1 + 1e-6]], [1, 1], row_lower=1), [0, 1])
    simplex.basis.choose(smallest)
    assert (basic_of(simplex) < 2).sum() == kept


@pytest.mark.parametrize(("rows", "density"), [(60, 1.0), (150, 0.03)], ids=["dense", "sparse"])
def test_the_updated_factor_is_right_after_every_pivot(rows, density):
    rng = np.random.default_rng(1)
    matrix = scattered(rng, rows, 2 * rows, density)
    side = matrix @ rng.random(2 * rows)
    lp = make_lp(matrix, rng.normal(size=2 * rows), upper=1, row_lower=side, row_upper=side)
    simplex = cold(lp)
    simplex.stride = 1
    for progress in simplex.optimise():
        point, (x, y) = simplex.working_point(), dense_solution(lp, simplex)
        assert progress.pivots <= 1
        np.testing.assert_allclose(np.r_[point.x, point.y], np.r_[x, y], rtol=1e-7, atol=1e-7)
    assert simplex.is_optimal
    assert simplex.tableau.pivots > rows


@pytest.mark.parametrize(("rows", "density"), [(40, 1.0), (150, 0.01)], ids=["dense", "sparse"])
def test_updates_that_are_taken_back_leave_the_first_factor(rows, density):
    rng = np.random.default_rng(8)
    matrix = np.c_[regular(rng, rows, density), scattered(rng, rows, 6, density) + np.eye(rows, 6)]
    basis = at_basis(system(rng, matrix), range(rows)).basis

    def solves():
        for number in range(rows):
            basis.solve_column(rows + number)
            basis.solve_inverse_row(number)
            yield basis.column.to_array(), basis.inverse_row.to_array()

    first = np.array(list(solves()))
    for position in range(6):
        basis.solve_inverse_row(position)
        basis.solve_column(rows + position)
        basis.exchange(position, rows + position, Position.LOWER, basis.column.to_array()[position])
    assert np.array(list(solves())) != pytest.approx(first, abs=1e-3)
    basis.lu.rewind(0)
    assert np.array(list(solves())) == pytest.approx(first, abs=1e-12)


def test_a_sparse_solve_costs_what_it_reaches():
    def work(blocks):
        lp = system(np.random.default_rng(2), np.kron(np.eye(blocks), ring(3)))
        basis = at_basis(lp, range(lp.columns)).basis
        before = basis.work()
        basis.solve_column(0)
        basis.solve_inverse_row(0)
        basis.multiply_row(False)
        return basis.work() - before

    assert 0 < work(400) < 2 * work(20)


def test_an_arrow_causes_no_fill():
    lp = system(rng := np.random.default_rng(3), arrow(rng))
    basis = at_basis(lp, range(400)).basis
    before = basis.work()
    basis.solve_column(400)
    assert 400 < basis.work() - before < 400**2 / 4


def test_the_time_limit_stops_a_long_factorisation():
    lp = system(rng := np.random.default_rng(4), rng.normal(size=(200, 200)))
    positions = np.repeat([Position.BASIC, Position.LOWER], 200).astype(np.int8)
    with pytest.raises(OutOfTime):
        Simplex(lp.matrix, Budget(seconds=0)).start_at_basis(positions)


def bordered(rng, size, rows, columns):
    """A band with some full rows and columns."""
    band = sp.diags([rng.uniform(3, 4, size), rng.uniform(-1, 1, size - 1)], [0, 1])
    right, below = rng.uniform(-1, 1, (size, columns)), rng.uniform(-1, 1, (rows, size))
    return sp.bmat([[band, right], [below, rng.normal(size=(rows, columns))]]).tocsc()


def bordered_basis(matrix, side):
    lp = sparse_lp(matrix, np.ones(matrix.shape[1]), row_lower=side, row_upper=side)
    return at_basis(lp, range(lp.columns))


@pytest.mark.parametrize("border", [1, 3, 25])
def test_a_basis_with_long_rows_and_columns_is_solved(border):
    matrix = bordered(rng := np.random.default_rng(5), 1500, border, border)
    side = rng.normal(size=1500 + border)
    simplex = bordered_basis(matrix, side)
    assert basic_of(simplex).tolist() == list(range(len(side)))
    assert simplex.solution.compute()
    assert matrix @ simplex.point().x == pytest.approx(side, abs=1e-9)
    # These duals are not refined, so they show the factor's own accuracy.
    assert matrix.T @ simplex.working_point().y == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(("rows", "columns"), [(2, 5), (5, 2)])
def test_long_columns_that_are_dependent_or_too_many_are_left_out(rows, columns):
    matrix = bordered(np.random.default_rng(6), 1500, rows, columns)
    matrix = sp.hstack((matrix, matrix[:, -1] - 2 * matrix[:, -2]))
    simplex = bordered_basis(matrix, 1.0)
    simplex.basis.choose(1e-9)
    assert (basic_of(simplex) < matrix.shape[1]).sum() == 1500 + min(rows, columns)
    assert simplex.solution.compute()


def test_long_rows_and_columns_cost_in_proportion_to_their_length():
    def work(size):
        return bordered_basis(bordered(np.random.default_rng(7), size, 2, 2), 1.0).work

    assert work(20_000) < 12 * work(2000)
