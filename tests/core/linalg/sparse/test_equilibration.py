import numpy as np
import pytest

from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linalg.sparse.equilibration import equilibrate


def scaled(dense):
    scaling = equilibrate(SparseMatrix.from_dense(dense))
    return scaling.rows[:, None] * dense * scaling.columns


@pytest.mark.parametrize("tiny", [1e-16, 1e-12, 1e-8, 5e-7])
def test_an_entry_that_is_tiny_beside_its_row_and_column_leaves_the_others_alone(tiny):
    chain = np.eye(6) + np.eye(6, k=1)
    chain[5, 0] = tiny
    assert np.array_equal(scaled(chain), chain)


@pytest.mark.parametrize("unit", [2.0**-40, 2.0**-20, 2.0**30])
def test_a_whole_row_in_other_units_is_brought_back(unit):
    matrix = np.ones((3, 3))
    matrix[1] *= unit
    assert np.array_equal(scaled(matrix), np.ones((3, 3)))


def test_a_column_of_one_entry_makes_no_noise_of_the_rest_of_its_row():
    matrix = SparseMatrix.from_dense([[1e-9, 2e-9, -1], [1, 1, 0]])
    assert np.abs(equilibrate(matrix).matrix.value).min() >= 0.25
