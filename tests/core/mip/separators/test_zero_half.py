import numpy as np
import pytest

from pyomo_surrogate.core.mip.separators import zero_half
from tests.core.mip.workers import cuts_in, make_mip, separated, worker_of


@pytest.mark.parametrize("length", [5, 9])
def test_an_odd_cycle_holds_less_than_half(length):
    edges = np.eye(length) + np.roll(np.eye(length), 1, axis=1)
    worker = worker_of(make_mip(edges, -np.ones(length), row_upper=1))
    pool = separated(zero_half.separate, worker)
    assert ([1] * length, length // 2) in cuts_in(pool, worker)
