import numpy as np

from pyomo_surrogate.core.mip.separators import implied_bounds
from tests.core.mip.roots import aggregation_at, cuts_in, make_mip, root_of
from tests.lps import INF


def test_a_shared_big_m_is_split_by_column():
    lp = make_mip(
        [[1, 1, -10]], [-1, 1, 1], integer=[False, False, True], upper=[4, 6, 1], row_upper=0
    )
    root = root_of(lp)
    assert root.implications.probe_all(np.array([2], np.int32), INF)
    _, point, pool = aggregation_at(root)
    implied_bounds.separate(point, root.implications, pool)
    assert cuts_in(pool, root) == [([1, 0, -4], 0)]
