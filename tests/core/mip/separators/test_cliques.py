import itertools

import numpy as np

from pyomo_surrogate.core.mip.separators import cliques
from tests.core.mip.workers import cuts_in, make_mip, separated, worker_of
from tests.lps import INF


def test_pairs_that_all_conflict_make_one_row():
    pairs = [np.eye(5)[list(pair)].sum(axis=0) for pair in itertools.combinations(range(5), 2)]
    worker = worker_of(make_mip(pairs, -np.ones(5), row_upper=1))
    assert worker.implications.probe_all(np.arange(5, dtype=np.int32), INF)
    pool = separated(cliques.separate, worker)
    assert cuts_in(pool, worker)[0] == ([1] * 5, 1)
