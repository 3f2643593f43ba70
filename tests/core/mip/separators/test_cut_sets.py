from dataclasses import replace

import numpy as np
import pytest

from pyomo_surrogate.core.mip.separators import cut_sets
from tests.core.mip.workers import cuts_in, make_mip, separated, worker_of
from tests.discrete.oracles import by_highs
from tests.lps import INF


def network(arcs, demand, flow_cost, charge, *, least=0.0, is_exact=True):
    """Flows and then their switches. Node 0 is the source, and arcs without a charge are open."""
    balance = np.zeros((len(demand) + 1, len(arcs)))
    for number, (tail, head) in enumerate(arcs):
        balance[[tail, head], number] = -1, 1
    switched = np.flatnonzero(charge)
    count = len(switched)
    return make_mip(
        np.block(
            [
                [balance[1:], np.zeros((len(demand), count))],
                [np.eye(len(arcs))[switched], -100 * np.eye(count)],
            ]
        ),
        np.r_[flow_cost, np.asarray(charge)[switched]],
        integer=np.arange(len(arcs) + count) >= len(arcs),
        lower=np.r_[np.where(charge, 0.0, least), np.zeros(count)],
        upper=np.r_[np.full(len(arcs), INF), np.ones(count)],
        row_lower=np.r_[demand, np.full(count, -INF)],
        row_upper=np.r_[np.where(is_exact, demand, INF), np.zeros(count)],
    )


def cuts_of(lp):
    worker = worker_of(lp)
    pool = separated(cut_sets.separate, worker)
    return worker, pool


def test_each_cut_of_a_route_must_have_an_open_arc():
    worker, pool = cuts_of(network([(0, 1), (1, 2), (0, 2)], [0, 4], [0] * 3, [1, 1, 5]))
    assert cuts_in(pool, worker) == [([0, 0, 0, 0, -1, -1], -1), ([0, 0, 0, -1, 0, -1], -1)]


def test_a_lot_weighs_only_the_demand_that_is_still_to_come():
    lots, stocks = [(0, 1), (0, 2), (0, 3)], [(1, 2), (2, 3)]
    lp = network(lots + stocks, [1, 3, 4], [0, 9, 9, 1, 1], [50, 50, 50, 0, 0])
    worker, pool = cuts_of(lp)
    assert ([0, 0, 0, 0, 0, -8, -7, -4], -8) in [
        ([round(-8 * entry / limit, 4) for entry in row], -8)
        for row, limit in cuts_in(pool, worker)
    ]


def test_no_cut_loses_a_plan_where_flows_turn_back():
    found = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        arcs = [(0, node) for node in range(1, 6)]
        arcs += [rng.choice(6, 2, replace=False) for _ in range(9)]
        charge = rng.integers(1, 60, 14) * (rng.random(14) < 0.7)
        demand, costs = rng.integers(0, 9, 5), np.r_[rng.random(5) * 9, rng.random(9)]
        lp = network(arcs, demand, costs, charge, least=-(seed % 2), is_exact=rng.random(5) < 0.8)
        matrix, limits = cuts_of(lp)[1].cuts.to_arrays(lp.columns)
        found += len(limits)
        for row, limit in zip(matrix.to_dense()[-3:], limits[-3:], strict=True):
            assert row @ by_highs(replace(lp, cost=-row)) <= limit + 1e-7
    assert found > 100


@pytest.mark.parametrize("leak", [1e-6, 0.5])
def test_an_arc_that_leaks_when_shut_has_no_switch(leak):
    lp = network([(0, 1)], [4], [0], [1])
    worker, pool = cuts_of(replace(lp, row_upper=np.array([4, leak])))
    assert cuts_in(pool, worker) == []


def test_a_demand_beyond_one_arc_needs_a_whole_number_of_them():
    worker, pool = cuts_of(network([(0, 1)] * 3, [130], [0] * 3, [1, 2, 3]))
    assert cuts_in(pool, worker) == [([0, 0, 0, -1, -1, -1], -2)]
