"""All the rules together."""

import numpy as np
import pytest

from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.presolve import presolve
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.runtime.budget import Budget, OutOfTime
from tests.core.presolve.cases import assert_undo_holds, optimum, reducible_lp
from tests.lps import INF, make_lp, random_lp, wyndor


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_rules_together_keep_optima_and_certificates(first):
    for seed in range(first, first + 100):
        lp = reducible_lp(seed)
        assert_undo_holds(lp, presolve(lp, Budget()))


def test_larger_sparse_problems():
    for seed in range(40):
        lp = random_lp(seed, 60, 80, 0.04)
        reduction = presolve(lp, Budget())
        assert reduction.lp.rows < lp.rows
        assert_undo_holds(lp, reduction)


def test_the_problem_is_not_changed():
    lp, twin = random_lp(1, 60, 80, 0.04), random_lp(1, 60, 80, 0.04)
    presolve(lp, Budget())
    np.testing.assert_array_equal(lp.matrix.value, twin.matrix.value)
    for name in ("cost", "lower", "upper", "row_lower", "row_upper"):
        np.testing.assert_array_equal(getattr(lp, name), getattr(twin, name))


def test_a_long_chain_of_equations_vanishes():
    size = 5000
    rows, ones = np.arange(size - 1), np.ones(size - 1)
    entries = np.r_[rows, rows], np.r_[rows, rows + 1], np.r_[-ones, ones]
    matrix = SparseMatrix.from_entries(*entries, (size - 1, size))
    lp = Problem(matrix, np.ones(size), np.zeros(size), np.full(size, INF), ones, ones)
    reduction = presolve(lp, Budget())
    assert reduction.lp.matrix.shape == (0, 0)
    point = reduction.restore(optimum(reduction.lp))
    np.testing.assert_array_equal(point.x, np.arange(size))
    assert Verifier(lp).errors(point).worst == 0


def test_a_problem_with_nothing_in_it():
    assert presolve(make_lp([], [], offset=3.0), Budget()).lp.offset == 3


def test_a_reduction_that_overflows_is_abandoned():
    lp = make_lp([[1e-300]], [1], row_lower=1e19)
    assert presolve(lp, Budget()).lp is lp


def test_the_time_limit_holds():
    with pytest.raises(OutOfTime):
        presolve(wyndor(), Budget(seconds=0))


def test_a_start_of_the_wrong_size_is_refused():
    with pytest.raises(ValueError, match="size"):
        presolve(wyndor(), Budget()).restrict(Point(np.zeros(1), np.zeros(3)))
