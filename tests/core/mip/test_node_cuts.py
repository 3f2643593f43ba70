import math

import numpy as np

from pyomo_surrogate.core.mip import node_cuts
from pyomo_surrogate.core.mip.node_cuts import NodeCuts
from pyomo_surrogate.core.mip.settings import Scope
from tests.core.mip.roots import root_of
from tests.discrete.families import lot_sizing
from tests.discrete.oracles import by_highs
from tests.lps import INF


def node_with_a_gap():
    """The first setup is decided, and the cutoff is just above the best plan."""
    lp = lot_sizing(np.random.default_rng(0), 4).lp()
    root, best = root_of(lp), by_highs(lp)
    root.candidates.set_cutoff(lp.objective(best) + 1)
    setup = np.flatnonzero(lp.whole & (best > 0.5))[0]
    root.domain.tighten(2 * setup, 1.0, -1)
    root.relaxation.solve(INF, INF)
    return root, best


def test_cuts_that_pay_stay_in_their_places_and_hold_at_every_node():
    root, best = node_with_a_gap()
    cuts, before = NodeCuts(root, Scope()), root.relaxation.objective
    assert cuts.add() < math.inf
    first = root.rows.lp.matrix.to_dense()
    root.relaxation.solve(INF, INF)
    assert root.relaxation.objective > before
    cuts.add()
    lp = root.rows.lp
    assert root.rows.model_rows < len(first) <= lp.rows <= root.rows.model_rows + cuts.spare_rows
    assert (lp.matrix.to_dense()[: len(first)] == first).all()
    assert (lp.matrix @ best <= lp.row_upper + 1e-6).all()


def test_cuts_that_do_not_pay_go_and_the_wait_grows(monkeypatch):
    monkeypatch.setattr(node_cuts, "PAYING_SHARE", 2.0)
    root, _ = node_with_a_gap()
    cuts, waits = NodeCuts(root, Scope()), []
    for _ in range(4):
        waits.append(cuts.add())
        root.relaxation.solve(INF, INF)
    assert root.rows.count == 0
    assert waits[-1] > 2 * waits[0]


def test_a_side_search_gets_none():
    root, _ = node_with_a_gap()
    assert (NodeCuts(root, Scope(is_main=False)).add(), root.rows.count) == (math.inf, 0)
