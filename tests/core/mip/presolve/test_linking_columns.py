from dataclasses import replace

import numpy as np
import pytest

from pyomo_surrogate.core.mip.defaults import DEFAULT_SETTINGS
from pyomo_surrogate.core.mip.node.domain import bounds_of
from pyomo_surrogate.core.mip.presolve.tightening.linking_columns import narrow
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.solve import solve
from tests.core.mip.workers import worker_of
from tests.discrete.oracles import by_highs
from tests.everyday.draft import Draft
from tests.lps import INF


def sizing(seed, hours):
    """How much solar power to build, beside a generator with a least load and a dear grid."""
    rng, m = np.random.default_rng(seed), Draft()
    panels = m.columns((), 0.9 * hours)
    power, runs = m.columns(hours, 2.4), m.binaries(hours)
    m.at_least(
        rng.uniform(2, 10, hours), (1, power), (1, m.columns(hours, 5)), (rng.random(hours), panels)
    )
    m.at_most(0, (1, power), (-10, runs))
    m.at_least(0, (1, power), (-4, runs))
    m.at_least(0, (1, runs[2:]), (-1, runs[1:-1]), (1, runs[:-2]))
    return m.lp()


@pytest.mark.parametrize("seed", range(4))
def test_the_new_bounds_are_close_outside_what_the_cutoff_allows(seed):
    worker = worker_of(lp := sizing(seed, 60))
    assert worker.linking.tolist() == [0]
    cutoff = 1.002 * worker.relaxation.objective
    assert narrow(worker.relaxation, 0, cutoff, INF) == 0
    allowed = replace(lp.with_cost_up_to(cutoff), integer=np.zeros(lp.columns, bool))
    least, most = (
        by_highs(replace(allowed, cost=way * np.eye(lp.columns)[0]))[0] for way in (1, -1)
    )
    lower, upper = (side[0] for side in bounds_of(worker.domain.bound))
    assert lower <= least < most <= upper < lower + 1.5 * (most - least)


def test_narrowing_keeps_the_optimum_and_saves_nodes():
    lp, options = sizing(0, 60), Options(rel_gap=1e-9)
    narrowed = solve(lp, options)
    plain = solve(lp, options, settings=replace(DEFAULT_SETTINGS, linking_rows=10**9))
    assert narrowed.objective == pytest.approx(plain.objective)
    assert narrowed.nodes < plain.nodes
