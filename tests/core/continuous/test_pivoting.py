"""Long runs of pivots, as the log shows them."""

import numpy as np

from benchmarks.timing.long_lps import sparse_lp
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.runtime import journal
from pyomo_surrogate.core.simplex import simplex
from pyomo_surrogate.core.solve import solve


def test_the_log_of_a_crossover_moves_on(monkeypatch):
    monkeypatch.setattr(journal, "SECONDS_PER_LINE", 0.0)
    monkeypatch.setattr(simplex, "SLICE_WORK", 1e3)
    # Without a cost, the path ends in the middle, with every variable to push.
    matrix, lines = np.random.default_rng(0).uniform(1, 2, (5, 60)), []
    side = matrix.sum(axis=1) / 2
    lp = sparse_lp(matrix, 0, upper=1, row_lower=side, row_upper=side)
    solve(lp, Options(presolve=False), log=lines.append)
    counts = [line.partition("corner")[2] for line in lines if "so far" in line]
    assert len(set(counts)) == len(counts) > 5
