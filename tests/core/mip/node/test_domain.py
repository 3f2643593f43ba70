import numpy as np
import pytest

from pyomo_surrogate.core.mip.presolve.reduce import propagated
from pyomo_surrogate.core.runtime.budget import Budget
from tests.core.mip.workers import make_mip
from tests.lps import INF

DECIDED = -1


def domain_of(lp):
    return propagated(lp, Budget())


def bounds_of(domain):
    return (np.asarray(domain.bound).reshape(-1, 2) * [1, -1]).tolist()


def test_a_decision_runs_down_a_chain_and_is_taken_back():
    domain = domain_of(make_mip(np.eye(3, 4) - np.eye(3, 4, 1), [0] * 4, row_upper=0))
    assert domain.tighten(2, 1.0, DECIDED)
    assert domain.propagate()
    assert bounds_of(domain) == [[0, 1], [1, 1], [1, 1], [1, 1]]
    assert not domain.tighten(7, 0.0, DECIDED)
    domain.backtrack(0)
    assert bounds_of(domain) == [[0, 1]] * 4


def test_a_missing_bound_is_deduced_and_an_integers_is_rounded():
    lp = make_mip([[2, 1]], [0, 0], integer=[True, False], upper=INF, row_upper=7)
    assert bounds_of(domain_of(lp)) == [[0, 3], [0, pytest.approx(7)]]


def test_rounding_in_the_data_empties_no_domain():
    assert (
        bounds_of(domain_of(make_mip([[0.1, 0.2]], [0, 0], lower=1, row_upper=0.3))) == [[1, 1]] * 2
    )


def test_no_column_is_fixed_at_a_bound_that_was_padded_for_rounding():
    # Three rows of unlike sizes all leave the last column the one value 0.05.
    matrix = [[-30000, 2], [100000, -1], [0, 20000]]
    limits = [-29999.9, 99999.95, 1000]
    lp = make_mip(matrix, [0, 0], integer=[True, False], lower=[1, 0], row_upper=limits)
    assert bounds_of(domain_of(lp))[1] == pytest.approx([0.05, 0.05])


def test_integers_that_push_each_other_on_for_ever_come_to_rest():
    domain = domain_of(make_mip([[1, -1], [-1, 1]], [0, 0], upper=INF, row_lower=1))
    assert max(lower for lower, _ in bounds_of(domain)) < 1e4
