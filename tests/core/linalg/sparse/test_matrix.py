import numpy as np
import pytest

from pyomo_surrogate.core.errors import SizeError
from pyomo_surrogate.core.linalg.sparse import SparseMatrix

DENSE = np.array([[0, 2, -3.0], [0, 0, 0], [4, 0, 5], [0, -1, 0]])
MATRIX = SparseMatrix.from_dense(DENSE)
X, Y = np.array([1, -2, 3.0]), np.array([1, 2, -3, 4.0])


def test_products():
    assert np.array_equal(MATRIX @ X, DENSE @ X)
    assert np.array_equal(MATRIX.T @ Y, Y @ DENSE)
    assert np.array_equal(MATRIX.residual(Y, X), Y - DENSE @ X)
    assert np.array_equal(MATRIX.term_sizes(X), abs(DENSE) @ abs(X))
    assert np.array_equal(MATRIX.largest_in_rows(), [3, 0, 5, 1])


def test_rearrangements():
    some = np.array([2, 0])
    assert np.array_equal(MATRIX.take_rows(some).to_dense(), DENSE[some])
    assert np.array_equal(MATRIX.take_columns(some).to_dense(), DENSE[:, some])
    assert np.array_equal(MATRIX.scaled(Y, X).to_dense(), Y[:, None] * DENSE * X)
    assert np.array_equal(SparseMatrix.vstack(MATRIX, MATRIX).to_dense(), np.r_[DENSE, DENSE])
    assert np.array_equal(SparseMatrix.hstack(MATRIX, MATRIX).to_dense(), np.c_[DENSE, DENSE])


def test_a_vector_of_the_wrong_length_never_reaches_a_kernel():
    with pytest.raises(ValueError, match="length 3"):
        MATRIX @ Y


def test_a_problem_past_the_index_width_is_refused():
    with pytest.raises(SizeError, match="2,147,483,647"):
        SparseMatrix.from_rows([0, 1], [0], [1.0], columns=2**31)


def test_entries_are_looked_up_in_any_order_and_are_zero_where_missing():
    matrix = SparseMatrix.from_rows([0, 2, 2, 3], [2, 0, 1], [5, 7, 9], 3)
    assert matrix.at(np.array([2, 0, 1, 0, 2]), np.array([1, 2, 1, 0, 2])).tolist() == [
        9,
        5,
        0,
        7,
        0,
    ]
