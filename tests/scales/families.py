"""The models that textbooks write with a big M. `scale` multiplies their usual small size."""

from itertools import combinations, pairwise, permutations

import numpy as np

from tests.lps import INF
from tests.scales.sketch import Sketch, off, on, one_of


def _count(rng, least, most, scale):
    return max(round(rng.integers(least, most + 1) * scale), 2)


def _data(rng, least, most, *shape):
    """Whole, with a decimal or two, or with every digit."""
    return np.round(rng.uniform(least, most, shape or None), rng.choice([0, 0, 1, 2, 15]))


def _ones(columns, entry=1):
    return dict.fromkeys(columns, entry)


def facilities(rng, scale):
    s, sites, towns = Sketch(), _count(rng, 2, 5, scale**0.5), _count(rng, 2, 7, scale**0.5)
    demand, freight = _data(rng, 1, 40, towns), _data(rng, 1, 9, sites, towns)
    is_open = [s.choice(rent) for rent in _data(rng, 50, 300, sites)]
    ship = np.array([[s.amount(each) for each in row] for row in freight])
    for j in range(towns):
        (s.equal if rng.random() < 0.5 else s.at_least)(_ones(ship[:, j]), demand[j])
    is_summed, share = rng.random() < 0.5, rng.choice([0, 0, 0.7, 1.5 / sites, 0.95 / sites])
    for i in range(sites):
        if is_summed:
            s.at_most(_ones(ship[i]), 0, off(is_open[i]), demand.sum() + 1)
        for j in range(0 if is_summed else towns):
            s.at_most({ship[i, j]: 1}, 0, off(is_open[i]), demand[j])
        if share:
            s.at_most(_ones(ship[i]), np.ceil(share * demand.sum()))
    return s


def lot_sizing(rng, scale):
    s, items, periods = Sketch(), _count(rng, 1, 3, scale**0.4), _count(rng, 3, 8, scale**0.6)
    made = []
    for _ in range(items):
        demand = _data(rng, 1, 100, periods) * (rng.random(periods) < 0.85)
        setup, holding, price, stock = *_data(rng, 100, 600, 1), *_data(rng, 1, 3, 2), None
        made.append([s.amount(price * (items % 2)) for _ in range(periods)])
        for t, make in enumerate(made[-1]):
            before, stock = {} if stock is None else {stock: 1}, s.amount(holding)
            s.equal({make: 1, stock: -1} | before, demand[t])
            s.at_most({make: 1}, 0, off(s.choice(setup)), demand[t:].sum() + 1)
    for period in zip(*made, strict=True) if rng.random() < 0.4 else ():
        s.at_most(_ones(period) | {s.amount(20): -1}, 90 * items)
    return s


def network_design(rng, scale):
    """Flows may be free of cost, so that nothing but the M bounds a cycle."""
    s, nodes = Sketch(), _count(rng, 4, 7, scale**0.6)
    demand = _data(rng, 1, 30, nodes) * (rng.random(nodes) < 0.7)
    pairs = {*pairwise(range(nodes)), *map(tuple, rng.integers(0, nodes, (2 * nodes, 2)))}
    arcs = sorted({arc for a, b in pairs if a != b for arc in ((a, b), (b, a))})
    freight = _data(rng, 1, 4, len(arcs)) * rng.choice([0, 1])
    flow = dict(zip(arcs, map(s.amount, freight), strict=True))
    for arc, rent in zip(arcs, _data(rng, 20, 120, len(arcs)), strict=True):
        s.at_most({flow[arc]: 1}, 0, off(s.choice(rent)), demand.sum() + 1)
    for node in range(1, nodes):
        terms = {flow[a, b]: 1 if b == node else -1 for a, b in arcs if node in (a, b)}
        s.equal(terms, demand[node])
    return s


def _one_after_the_other(s, first, second, lengths, horizon):
    leads = s.choice()
    s.at_most({first: 1, second: -1}, -lengths[0], on(leads), horizon)
    s.at_most({second: 1, first: -1}, -lengths[1], off(leads), horizon)


def job_shop(rng, scale):
    s, jobs, machines = Sketch(), _count(rng, 2, 4, scale**0.25), _count(rng, 2, 3, scale**0.25)
    length, span = _data(rng, 1, 20, jobs, machines), s.amount(1)
    start = np.array([[s.amount() for _ in range(machines)] for _ in range(jobs)])
    for j in range(jobs):
        route = rng.permutation(machines)
        for k, later in zip(route, [*start[j, route[1:]], span], strict=True):
            s.at_most({start[j, k]: 1, later: -1}, -length[j, k])
    for k in range(machines):
        for a, b in combinations(range(jobs), 2):
            _one_after_the_other(s, start[a, k], start[b, k], length[[a, b], k], length.sum())
    return s


def tardiness(rng, scale):
    s, jobs = Sketch(), _count(rng, 3, 5, scale**0.25)
    length, release = _data(rng, 2, 12, jobs), _data(rng, 0, 10, jobs)
    start = [s.amount(lower=each) for each in release]
    for j, (due, weight) in enumerate(
        zip(_data(rng, 5, 25, jobs), _data(rng, 1, 5, jobs), strict=True)
    ):
        s.at_most({start[j]: 1, s.amount(weight): -1}, due - length[j])
    for a, b in combinations(range(jobs), 2):
        _one_after_the_other(s, start[a], start[b], length[[a, b]], 10 + length.sum())
    return s


def parallel_machines(rng, scale):
    """A rule depends on three choices at once."""
    s, jobs = Sketch(), _count(rng, 3, 4, scale**0.25)
    length = _data(rng, 2, 12, jobs)
    start = [s.amount(each) for each in _data(rng, 1, 5, jobs)]
    uses = [[s.choice(each) for each in _data(rng, 0, 6, 2)] for _ in range(jobs)]
    for row in uses:
        s.equal(_ones(row), 1)
    for a, b in combinations(range(jobs), 2):
        leads, follows = s.choice(), s.choice()
        s.equal({leads: 1, follows: 1}, 1)
        for both in zip(uses[a], uses[b], strict=True):
            s.at_most({start[a]: 1, start[b]: -1}, -length[a], on(leads, *both), length.sum())
            s.at_most({start[b]: 1, start[a]: -1}, -length[b], on(follows, *both), length.sum())
    return s


def tour(rng, scale):
    """Arrival times forbid subtours (Miller, Tucker and Zemlin), and may have windows."""
    s, stops = Sketch(), _count(rng, 4, 6, scale**0.35)
    places = rng.integers(0, 50, (stops, 2))
    far = 1 + np.abs(places[:, None] - places).sum(axis=2) + _data(rng, 0, 1)
    goes = {arc: s.choice(far[arc]) for arc in permutations(range(stops), 2)}
    has_windows, horizon = rng.random() < 0.5, far.max() * (stops + 1)
    latest = _data(rng, 0.2 * horizon, 0.6 * horizon, stops) if has_windows else [INF] * stops
    arrives = [s.amount(upper=each) for each in latest]
    for k in range(stops):
        for end in (0, 1):
            s.equal(_ones(goes[arc] for arc in goes if arc[end] == k), 1)
    for (a, b), arc in goes.items():
        if b:
            s.at_most({arrives[a]: 1, arrives[b]: -1}, -far[a, b], on(arc), horizon)
    return s


def commitment(rng, scale):
    s, units, hours = Sketch(), _count(rng, 2, 4, scale**0.4), _count(rng, 2, 5, scale**0.6)
    size, fuel, idle = (
        _data(rng, 40, 120, units),
        _data(rng, 10, 40, units),
        _data(rng, 50, 400, units),
    )
    load, penalty, was_on = _data(rng, 10, 0.9 * size.sum(), hours), rng.choice([0, 1e3, 1e6]), None
    for t in range(hours):
        power = [s.amount(fuel[u], upper=size[u]) for u in range(units)]
        is_on = [s.choice(each) for each in idle]
        s.equal(_ones([*power, s.amount(penalty)] if penalty else power), load[t])
        for u in range(units):
            s.at_most({power[u]: 1}, 0, off(is_on[u]), size[u])
            s.at_least({power[u]: 1}, np.floor(0.3 * size[u]), on(is_on[u]), size[u])
            if was_on:
                s.at_most({is_on[u]: 1, was_on[u]: -1, s.choice(2 * idle[u]): -1}, 0)
        was_on = is_on
    return s


def bonuses(rng, scale):
    """Some thresholds are just within reach, and some just beyond it."""
    s, plants = Sketch(), _count(rng, 1, 3, scale)
    overtime = []
    for _ in range(plants):
        make, room = [s.amount(-each) for each in _data(rng, 1, 5, 3)], _data(rng, 50, 150)
        overtime.append(s.choice(_data(rng, 20, 200)))
        s.at_most(_ones(make), room, off(overtime[-1]), 20)
        s.at_most(_ones(make), room + 10)
        for miss in rng.choice([0, 0.001, 0.1, 10, 10.01, -5], 2):
            bonus = s.choice(-_data(rng, 30, 500))
            s.at_least(_ones(make[: rng.integers(1, 4)]), room + miss, on(bonus), room + 11)
    s.at_most(_ones(overtime), plants // 2)
    return s


def knapsack_beside_a_flow(rng, scale):
    s, items = Sketch(), _count(rng, 5, 20, scale**0.7)
    flow, weights = s.amount(), rng.integers(10, 50, items)
    s.equal({flow: 1}, need := rng.choice([0.05, 1, 37]))
    s.at_most({flow: 1}, 0, off(s.choice(10)), need)
    take = [s.choice(-each) for each in weights + rng.integers(0, 11, items)]
    s.at_most(dict(zip(take, weights, strict=True)), weights.sum() // 2)
    return s


def technologies(rng, scale):
    """One of several sets of rules must hold, and nothing else bounds the profit."""
    s, plants = Sketch(), _count(rng, 1, 3, scale**0.7)
    lowest, crews = rng.choice([0, -20]), {}
    for _ in range(plants):
        make = [s.amount(-each, lowest) for each in _data(rng, 1, 9, 2)]
        ways = [s.choice(each) for each in _data(rng, 0, 60, rng.integers(2, 4))]
        s.equal(_ones(ways), 1)
        for way in ways:
            crews[way] = rng.integers(1, 5)
            for _ in range(2):
                needs = dict(zip(make, _data(rng, 1, 6, 2), strict=True))
                s.at_most(needs, _data(rng, 20, 90), on(way), 2600)
    s.at_most(crews, 3 * plants)
    return s


def tariffs(rng, scale):
    """A rule holds in any of several modes, and a bill counts only in the mode that is chosen."""
    s, sites = Sketch(), _count(rng, 2, 4, scale**0.8)
    uses = [s.amount() for _ in range(sites)]
    s.at_least(_ones(uses), total := _data(rng, 20, 60) * sites)
    for use in uses:
        bill, modes = s.amount(1), [s.choice() for _ in range(3)]
        s.equal(_ones(modes), 1)
        s.at_most({use: 1}, _data(rng, 20, 50), one_of(*modes[:2]), total)
        for mode, fee, rate in zip(modes, _data(rng, 0, 90, 3), _data(rng, 1, 6, 3), strict=True):
            s.at_least({bill: 1, use: -rate}, fee, on(mode), 90 + 6 * total)
    return s


def whole_orders(rng, scale):
    """The quantities are integers too."""
    s, goods, sellers = Sketch(), _count(rng, 2, 4, scale**0.5), _count(rng, 2, 4, scale**0.5)
    need, least = rng.integers(1, 60, goods), rng.integers(0, 40)
    buy = np.array([[s.count(each) for each in row] for row in _data(rng, 2, 9, sellers, goods)])
    for j in range(goods):
        s.at_least(dict(zip(buy[:, j], rng.integers(1, 4, sellers), strict=True)), need[j])
    for row, fee in zip(buy, _data(rng, 10, 90, sellers), strict=True):
        s.at_most(_ones(row), 0, off(is_used := s.choice(fee)), need.sum() + least)
        s.at_least(_ones(row), least, on(is_used), least)
    return s


def outliers(rng, scale):
    """A line through all points but a few. Its coefficients have no bounds."""
    s, points = Sketch(), _count(rng, 5, 8, scale**0.4)
    slope, level = s.amount(lower=-INF), s.amount(lower=-INF)
    heights = 2 * np.arange(points) + _data(rng, 0, 3, points) + 30 * (rng.random(points) < 0.3)
    skips = [s.choice(0.5) for _ in range(points)]
    s.at_most(_ones(skips), 2)
    for t, (height, skip) in enumerate(zip(heights, skips, strict=True)):
        miss = s.amount(1)
        s.at_most({slope: t, level: 1, miss: -1}, height, off(skip), 400)
        s.at_least({slope: t, level: 1, miss: 1}, height, off(skip), 400)
    return s


FAMILIES = (
    *(facilities, lot_sizing, network_design, job_shop, tardiness, parallel_machines, tour),
    *(commitment, bonuses, knapsack_beside_a_flow, technologies, tariffs, whole_orders, outliers),
)
