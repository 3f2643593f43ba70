import itertools

import numpy as np

from pyomo_surrogate.core.mip.separators import cliques
from tests.core.mip.roots import aggregation_at, cuts_in, make_mip, root_of
from tests.lps import INF


def test_pairs_that_all_conflict_make_one_row():
    pairs = [np.eye(5)[list(pair)].sum(axis=0) for pair in itertools.combinations(range(5), 2)]
    root = root_of(make_mip(pairs, -np.ones(5), row_upper=1))
    assert root.implications.probe_all(np.arange(5, dtype=np.int32), INF)
    _, point, pool = aggregation_at(root)
    cliques.separate(point, root.implications, pool, INF)
    assert cuts_in(pool, root)[0] == ([1] * 5, 1)
