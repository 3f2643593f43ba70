import numpy as np
import pytest

from pyomo_surrogate.core.integer.cuts import zero_half
from tests.core.integer.roots import cuts_in, make_mip, root_of, rounding_at


@pytest.mark.parametrize("length", [5, 9])
def test_an_odd_cycle_holds_less_than_half(length):
    edges = np.eye(length) + np.roll(np.eye(length), 1, axis=1)
    root = root_of(make_mip(edges, -np.ones(length), row_upper=1))
    rounding, _, pool = rounding_at(root)
    zero_half.separate(rounding, 0)
    assert ([1] * length, length // 2) in cuts_in(pool, root)
