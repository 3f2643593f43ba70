import numpy as np

from pyomo_surrogate.core.mip.separators import implied_bounds
from tests.core.mip.workers import cuts_in, make_mip, separated, worker_of
from tests.lps import INF


def test_a_shared_big_m_is_split_by_column():
    lp = make_mip(
        [[1, 1, -10]], [-1, 1, 1], integer=[False, False, True], upper=[4, 6, 1], row_upper=0
    )
    worker = worker_of(lp)
    assert worker.implications.probe_all(np.array([2], np.int32), INF)
    pool = separated(implied_bounds.separate, worker)
    assert cuts_in(pool, worker) == [([1, 0, -4], 0)]
