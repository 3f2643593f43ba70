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


def test_an_implied_bound_that_has_come_to_hold_anyway_is_no_conflict():
    # Column 0 implies that the count in column 1 is at least 1. So do columns 2 and 3 together.
    rows = [[1, -1, 0, 0, 0], [0, -1, 1, 1, 0], [0, 0, -1, -1, 0], [2, 0, 0, 0, -2]]
    lp = make_mip(rows, [-1, 2, 0, 0, 3], upper=[1, 2, 1, 1, 1], row_upper=[0, 0, -1, 1])
    worker = worker_of(lp)
    assert worker.x[:2].tolist() == [0.5, 1]
    assert worker.implications.probe_all(np.zeros(1, np.int32), INF)
    worker.domain.tighten(2, 1, -2)
    worker.domain.commit()
    assert cuts_in(separated(cliques.separate, worker), worker) == [([1, 0, 0, 0, -1], 0)]
