import math
from collections import defaultdict

import numpy as np

from pyomo_surrogate.core.mip.cuts import node_cuts
from pyomo_surrogate.core.mip.cuts.node_cuts import NodeCuts
from pyomo_surrogate.core.mip.defaults import DEFAULT_SETTINGS
from pyomo_surrogate.core.mip.statistics import Statistics
from tests.core.mip.workers import worker_of
from tests.discrete.families import lot_sizing
from tests.discrete.oracles import by_highs
from tests.lps import INF


def node_with_a_gap(**settings):
    """The first setup is decided, and the cutoff is just above the best plan."""
    lp = lot_sizing(np.random.default_rng(0), 4).lp()
    worker, best = worker_of(lp, **settings), by_highs(lp)
    worker.candidates.set_cutoff(lp.objective(best) + 1)
    setup = np.flatnonzero(lp.whole & (best > 0.5))[0]
    worker.domain.tighten(2 * setup, 1.0, -1)
    worker.relaxation.solve(INF, INF)
    return worker, best


def test_cuts_that_pay_stay_in_their_places_and_hold_at_every_node():
    worker, best = node_with_a_gap()
    cuts, before = NodeCuts(worker, defaultdict(Statistics)), worker.relaxation.objective
    assert cuts.add() < math.inf
    first = worker.rows.lp.matrix.to_dense()
    worker.relaxation.solve(INF, INF)
    assert worker.relaxation.objective > before
    cuts.add()
    lp = worker.rows.lp
    assert (
        worker.rows.model_rows < len(first) <= lp.rows <= worker.rows.model_rows + cuts.spare_rows
    )
    assert (lp.matrix.to_dense()[: len(first)] == first).all()
    assert (lp.matrix @ best <= lp.row_upper + 1e-6).all()


def test_cuts_that_do_not_pay_go_and_the_wait_grows(monkeypatch):
    monkeypatch.setattr(node_cuts, "PAYING_SHARE", 2.0)
    worker, _ = node_with_a_gap()
    cuts, waits = NodeCuts(worker, defaultdict(Statistics)), []
    for _ in range(4):
        waits.append(cuts.add())
        worker.relaxation.solve(INF, INF)
    assert worker.rows.count == 0
    assert waits[-1] > 2 * waits[0]


def test_a_sub_mip_gets_none():
    worker, _ = node_with_a_gap(node_cuts=DEFAULT_SETTINGS.for_sub_mip().node_cuts)
    assert (NodeCuts(worker, defaultdict(Statistics)).add(), worker.rows.count) == (math.inf, 0)
