import numpy as np

from pyomo_surrogate.core.mip.separators import mixing
from tests.core.mip.workers import cuts_in, make_mip, separated, worker_of
from tests.lps import INF


def cuts_of(most):
    """Three stops lower an output of 10 by 10, 8 and 6. From one to `most` of them are made."""
    lp = make_mip(
        [[1, 10, 0, 0], [1, 0, 8, 0], [1, 0, 0, 6], [0, 1, 1, 1]],
        [-1, 0, 0, 0],
        integer=[False, True, True, True],
        upper=[10, 1, 1, 1],
        row_lower=[-INF, -INF, -INF, 1],
        row_upper=[10, 10, 10, most],
    )
    worker = worker_of(lp)
    assert worker.implications.probe_all(np.array([1, 2, 3], np.int32), INF)
    return cuts_in(separated(mixing.separate, worker), worker)


def test_stops_that_exclude_each_other_add_up():
    assert ([1, 10, 8, 6], 10) in cuts_of(1)


def test_a_deep_stop_counts_only_beyond_a_likelier_one_that_may_come_with_it():
    assert cuts_of(3) == [([1, 2, 2, 6], 10)]
