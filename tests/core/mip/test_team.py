"""Two workers on one tree."""

import threading
from dataclasses import replace

import pytest

from pyomo_surrogate.core.mip.defaults import DEFAULT_SETTINGS
from pyomo_surrogate.core.mip.settings import Listener
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.solve import solve
from tests.core.mip.workers import knapsacks
from tests.discrete.oracles import by_highs

EAGER = replace(DEFAULT_SETTINGS, lone_tree_work=-1e30, slice_work=1e5, heuristics=())


class Sharing(Listener):
    def __init__(self, error=None):
        self.has_shared, self._error = False, error

    def on_progress(self, worker):
        self.has_shared |= worker.partner_bound < float("inf")
        if self.has_shared and self._error:
            raise self._error


@pytest.mark.parametrize("seed", range(3))
def test_the_answer_is_the_same_for_any_number_of_threads(seed):
    lp, listener = knapsacks(seed, items=21, limits=4), Sharing()
    settings = replace(EAGER, listener=listener)
    one, two = (solve(lp, Options(threads=k, rel_gap=0), settings=settings) for k in (1, 2))
    assert listener.has_shared
    assert (one.nodes, one.steps, one.x.tolist()) == (two.nodes, two.steps, two.x.tolist())
    assert one.objective == one.bound == pytest.approx(lp.objective(by_highs(lp)))


def test_ctrl_c_leaves_no_thread_behind():
    settings = replace(EAGER, listener=Sharing(KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        solve(knapsacks(0, items=21, limits=4), Options(threads=2), settings=settings)
    assert not [each for each in threading.enumerate() if each.name.startswith("surrogate_")]
