"""Integer models of the kinds that people write. `scale` multiplies their usual small size."""

import numpy as np

from tests.everyday.draft import Draft, typed
from tests.lps import INF


def _count(rng, least, most, scale):
    return max(round(rng.integers(least, most + 1) * scale), 2)


def lot_sizing(rng, scale):
    m, items, periods = Draft(), _count(rng, 2, 4, scale**0.5), _count(rng, 4, 9, scale**0.5)
    shape = (items, periods)
    demand = rng.integers(0, 100, shape) * (rng.random(shape) < 0.85)
    make, stock = m.columns(shape, 1), m.columns(shape, typed(rng, rng.uniform(1, 3, (items, 1))))
    setup = m.binaries(shape, rng.integers(100, 700, (items, 1)))
    balance = m.equal(demand, (1, make), (-1, stock))
    m.add(balance[:, 1:], 1, stock[:, :-1])
    m.at_most(0, (1, make), (-rng.choice([demand.sum(), 1e5]), setup))
    hours = m.at_most(np.full(periods, 90.0 * items), (-1, m.columns(periods, 20)))
    m.add(hours, 1, make)
    m.add(hours, rng.integers(0, 25, (items, 1)), setup)
    return m


def bin_packing(rng, scale):
    m, weights = Draft(), rng.integers(15, 70, _count(rng, 5, 9, scale**0.5 * 1.2))
    bins = int(weights.sum() // 100 * 1.3) + 2
    put, used = m.binaries((len(weights), bins)), m.binaries(bins, 1)
    m.add(m.equal(np.ones(len(weights)))[:, None], 1, put)
    m.add(m.at_most(0, (-100, used)), weights[:, None], put)
    return m


def knapsacks(rng, scale):
    m, items, limits = Draft(), _count(rng, 10, 22, scale**0.5), rng.integers(1, 6)
    weights = typed(rng, rng.uniform(5, 90, (limits, items)))
    take = m.binaries(items, -typed(rng, weights.mean(axis=0) + rng.uniform(0, 30, items)))
    m.add(m.at_most(weights.sum(axis=1) * 0.4)[:, None], weights, take)
    return m


def assignment_with_loads(rng, scale):
    m, agents, jobs = Draft(), _count(rng, 2, 4, scale**0.4), _count(rng, 6, 12, scale**0.6)
    load = rng.integers(5, 26, (agents, jobs))
    does = m.binaries(load.shape, 50 - load + rng.integers(-10, 11, load.shape))
    m.add(m.equal(np.ones(jobs)), 1, does)
    m.add(m.at_most(np.floor(0.85 * load.sum(axis=1) / agents))[:, None], load, does)
    return m


def covering(rng, scale):
    m, sets, elements = Draft(), _count(rng, 15, 40, scale), _count(rng, 15, 40, scale * 0.7)
    pick = m.binaries(sets, rng.integers(1, rng.choice([2, 30]), sets))
    for _ in range(elements):
        m.add(m.at_least(1), 1, rng.choice(pick, rng.integers(2, 5 + int(scale)), replace=False))
    return m


def stable_set(rng, scale):
    m, nodes = Draft(), _count(rng, 10, 25, scale**0.7)
    pick = m.binaries(nodes, -rng.integers(1, 10, nodes))
    first, second = np.nonzero(np.triu(rng.random((nodes, nodes)) < rng.uniform(0.1, 0.4), 1))
    m.at_most(1, (1, pick[first]), (1, pick[second]))
    return m


def roster(rng, scale):
    m, staff, days = Draft(), _count(rng, 4, 6, scale**0.6), 7 * max(round(scale**0.4), 1)
    works = m.binaries((staff, days, 3), rng.integers(0, 6, (staff, days, 3)))
    need = rng.integers(staff // 6, staff // 3 + 1, (days, 3))
    m.add(m.at_least(need, (1, m.columns(need.shape, 40))), 1, works)
    m.add(m.at_most(np.ones((staff, days)))[..., None], 1, works)
    m.at_most(1, (1, works[:, :-1, 2]), (1, works[:, 1:, 0]))
    m.add(m.between(np.full(staff, days // 2), days * 5 // 7)[:, None, None], 1, works)
    # No single day on.
    alone = m.at_most(np.zeros((staff, days - 2)))[..., None]
    for sign, shift in ((-1, 0), (1, 1), (-1, 2)):
        m.add(alone, sign, works[:, shift : days - 2 + shift])
    return m


def job_shop(rng, scale):
    m, jobs, machines = Draft(), _count(rng, 3, 4, scale**0.33), _count(rng, 2, 4, scale**0.25)
    time = typed(rng, rng.uniform(1, 30, (jobs, machines)))
    start, span, big = m.columns(time.shape), m.columns((), 1), time.sum() * rng.choice([1, 100])
    for job in range(jobs):
        route = rng.permutation(machines)
        m.at_least(
            time[job, route], (-1, start[job, route]), (1, np.append(start[job, route[1:]], span))
        )
    one, other = np.triu_indices(jobs, 1)
    is_first = m.binaries((len(one), machines))
    m.at_most(big - time[one], (1, start[one]), (-1, start[other]), (big, is_first))
    m.at_most(-time[other], (1, start[other]), (-1, start[one]), (-big, is_first))
    return m


def routing(rng, scale):
    """Tours from a depot, with loads in the place of subtour constraints."""
    m, stops = Draft(), _count(rng, 4, 7, scale**0.33)
    place, demand = rng.uniform(0, 100, (stops + 1, 2)), np.append(0, rng.integers(5, 30, stops))
    tail, head = np.nonzero(~np.eye(stops + 1, dtype=bool))
    drive = m.binaries(len(tail), typed(rng, np.hypot(*(place[tail] - place[head]).T)))
    is_stop = np.arange(stops + 1) > 0
    for end in (tail, head):
        m.add(m.between(1, np.where(is_stop, 1, stops))[end], 1, drive)
    load, flow = m.columns(len(tail)), m.between(np.where(is_stop, demand, -INF), demand)
    m.add(flow[head], 1, load)
    m.add(flow[tail], -1, load)
    m.at_most(0, (1, load), (-90, drive))
    return m


def fixed_charge_network(rng, scale):
    m, nodes = Draft(), _count(rng, 5, 10, scale**0.8)
    tail = np.r_[np.arange(nodes), rng.integers(0, nodes, 3 * nodes)]
    head = (tail + np.r_[np.ones(nodes, int), rng.integers(1, nodes, 3 * nodes)]) % nodes
    demand = rng.integers(0, 30, nodes) * (rng.random(nodes) < 0.6)
    demand[0] -= demand.sum()
    flow, balance = m.columns(len(tail), rng.integers(1, 6, len(tail))), m.equal(demand)
    m.add(balance[head], 1, flow)
    m.add(balance[tail], -1, flow)
    room = np.where(np.arange(len(tail)) < nodes, 1, rng.choice([0.3, 1, 1e3])) * (1 - demand[0])
    m.at_most(0, (1, flow), (-room, m.binaries(len(tail), rng.integers(30, 200, len(tail)))))
    return m


def facilities(rng, scale):
    m, sites, towns = Draft(), _count(rng, 3, 7, scale**0.5), _count(rng, 6, 14, scale**0.7)
    distance = np.hypot(*(rng.random((2, towns, 1)) - rng.random((2, 1, sites))))
    demand, room = rng.integers(5, 36, towns), rng.uniform(1, 4, sites) * 25 * towns / sites
    ship, is_open = m.columns(distance.shape, 10 * distance), m.binaries(sites, 30 * room**0.5)
    m.add(m.at_least(demand)[:, None], 1, ship)
    m.add(m.at_most(0, (-typed(rng, room), is_open)), 1, ship)
    return m


def limited_holdings(rng, scale):
    """The least mean shortfall, with few assets and a least stake in each."""
    m, assets, days = Draft(), _count(rng, 6, 12, scale**0.5), _count(rng, 10, 25, scale**0.5)
    returns = 0.01 * (rng.normal(size=(days, assets)) + rng.normal(size=(days, 1))) + 1e-3
    stake, holds = m.columns(assets), m.binaries(assets)
    m.add(m.equal(1), 1, stake)
    m.at_most(0, (1, stake), (-0.6, holds))
    m.at_least(0, (1, stake), (-0.05, holds))
    m.add(m.at_most(max(assets // 6, 3)), 1, holds)
    m.add(m.at_least(0, (1, m.columns(days, 1 / days)))[:, None], returns, stake)
    return m


def storage(rng, scale):
    """A battery that may not charge and discharge at once, at prices that can be negative."""
    m, hours = Draft(), _count(rng, 8, 24, scale * 2)
    price = typed(rng, 25 + 40 * np.sin(np.arange(hours) / 3.8) + rng.normal(0, 15, hours))
    charge, discharge = m.columns(hours, price), m.columns(hours, -price)
    level, is_charging = m.columns(hours, upper=12), m.binaries(hours)
    m.equal(0, (1, level), (-1, np.roll(level, 1)), (-0.9, charge), (1 / 0.9, discharge))
    m.at_most(0, (1, charge), (-4, is_charging))
    m.at_most(4, (1, discharge), (4, is_charging))
    return m


def commitment(rng, scale):
    m, units, hours = Draft(), _count(rng, 3, 5, scale**0.6), _count(rng, 5, 10, scale**0.4)
    most, shape = rng.integers(40, 400, (units, 1)), (units, hours)
    load = most.sum() * (0.5 + 0.25 * np.sin(np.arange(hours) / 3.8) + rng.normal(0, 0.03, hours))
    power = m.columns(shape, typed(rng, rng.uniform(15, 40, (units, 1))))
    on, starts = (
        m.binaries(shape, 3 * most),
        m.binaries(shape, rng.integers(2, 15, (units, 1)) * most),
    )
    m.add(m.equal(typed(rng, load), (1, m.columns(hours, 1000))), 1, power)
    m.add(m.at_least(1.1 * load), most, on)
    m.at_most(0, (1, power), (-most, on))
    m.at_least(0, (1, power), (-0.4 * most, on))
    m.at_least(0, (1, starts[:, 1:]), (-1, on[:, 1:]), (1, on[:, :-1]))
    m.at_most(0, (1, starts[:, 2:]), (1, starts[:, 1:-1]), (1, starts[:, :-2]), (-1, on[:, 2:]))
    m.between(-0.5 * most, 0.5 * most, (1, power[:, 1:]), (-1, power[:, :-1]))
    return m


def fleet(rng, scale):
    """Whole vehicles of a few sizes, owned or hired, on routes."""
    m, kinds, routes = Draft(), _count(rng, 2, 4, scale**0.2), _count(rng, 3, 8, scale**0.7)
    room, length = rng.integers(8, 60, kinds), rng.uniform(1, 6, (routes, 1))
    trips = m.integers((routes, kinds), typed(rng, length * room**0.7))
    owned = m.integers(kinds, typed(rng, 15 * room**0.6))
    hired = m.columns(routes, 4 * length[:, 0])
    m.add(m.at_least(rng.integers(20, 400, routes), (1, hired))[:, None], room, trips)
    m.add(m.at_most(0, (-40, owned)), typed(rng, length), trips)
    return m


def ordered_routes(rng, scale):
    """Tours from a depot, in which a place in the order, a load or a time rises along each arc."""
    m, stops = Draft(), _count(rng, 4, 7, scale**0.5)
    place, demand = rng.uniform(0, 100, (stops + 1, 2)), typed(rng, rng.uniform(0, 30, stops + 1))
    tail, head = np.nonzero(~np.eye(stops + 1, dtype=bool))
    length, is_stop = typed(rng, np.hypot(*(place[tail] - place[head]).T)), np.arange(stops + 1) > 0
    drive, kind, is_inner = m.binaries(len(tail), length), rng.integers(4), (tail > 0) & (head > 0)
    for end in (tail, head):
        m.add(m.between(1, np.where(is_stop | (kind == 0), 1, stops))[end], 1, drive)
    opens = np.hypot(*(place - place[0]).T) + 1 + rng.uniform(0, 200, stops + 1)
    rise, least, most = (
        (np.ones(len(tail)), 1, stops),
        (demand[head] + 1, demand + 1, 90),
        (demand[tail] + 1, -40, 50 - demand),
        (length + 5, opens, opens + rng.uniform(20, 200, stops + 1)),
    )[kind]
    level = (m.integers if kind == 0 and rng.random() < 0.5 else m.columns)(
        stops + 1, 0, least, most
    )
    big = (np.max(most) - np.min(least) + rise.max()) * rng.choice([1, 1, 100])
    terms = (1, level[tail[is_inner]]), (-1, level[head[is_inner]]), (big, drive[is_inner])
    m.at_most(big - rise[is_inner], *terms)
    return m


def _products(m, rng, one, other, cost):
    """Each of two binaries, as a column with the rows that its cost needs, or with all."""
    product = (m.binaries if rng.random() < 0.5 else m.columns)(len(cost), cost)
    is_paid, has_all = cost > 0, rng.random() < 0.5
    above, below = is_paid | has_all, ~is_paid | has_all
    m.at_most(1, (1, one[above]), (1, other[above]), (-1, product[above]))
    for factor in (one, other):
        m.at_most(0, (1, product[below]), (-1, factor[below]))


def layout(rng, scale):
    """A quadratic assignment: the flows between departments pay for the distance."""
    m, size = Draft(), _count(rng, 3, 5, scale**0.2)
    put, place = m.binaries((size, size)), rng.uniform(0, 9, (size, 2))
    m.add(m.equal(np.ones(size))[:, None], 1, put)
    m.add(m.equal(np.ones(size)), 1, put)
    flow = np.triu(rng.integers(1, 9, (size, size)) * (rng.random((size, size)) < 0.6), 1)
    distance = typed(rng, np.abs(place[:, None] - place).sum(axis=2))
    i, j, k, n = np.nonzero(cost := np.multiply.outer(flow, distance))
    _products(m, rng, put[i, k], put[j, n], cost[i, j, k, n])
    return m


def team(rng, scale):
    """Pairs of members gain or lose by each other, within a number of members or a budget."""
    m, people = Draft(), _count(rng, 7, 12, scale**0.4)
    pick, (one, other) = m.binaries(people, -rng.integers(0, 9, people)), np.triu_indices(people, 1)
    gain = typed(rng, rng.uniform(rng.choice([-9, 1]), 9, len(one)))
    _products(m, rng, pick[one], pick[other], -gain)
    if rng.random() < 0.5:
        m.add(m.equal(people // 3), 1, pick)
    else:
        wages = typed(rng, rng.uniform(1, 50, people))
        m.add(m.at_most(wages.sum() / 3), wages, pick)
    return m


def maintenance(rng, scale):
    """A plant that ramps slowly stands still for some days, several times."""
    m, days, span = Draft(), _count(rng, 14, 30, scale**0.7), rng.integers(2, 5)
    output = m.columns(
        days, -typed(rng, rng.uniform(0, 9, days)), upper=(size := rng.choice([1, 250]))
    )
    stops = m.binaries(days - span + 1)
    m.add(m.equal(days // (3 * span)), 1, stops)
    m.between(-0.5 * size, 0.3 * size, (1, output[1:]), (-1, output[:-1]))
    windows = np.arange(len(stops))[:, None] + np.arange(span)
    m.add(m.at_most(span * size, (span * size, stops))[:, None], 1, output[windows])
    m.add(m.at_most(np.ones(days))[windows], 1, stops[:, None])
    return m


def one_machine(rng, scale):
    """Jobs with release times, whose starts or whose ends are the columns, pay for being late."""
    m, jobs = Draft(), _count(rng, 4, 6, scale**0.4)
    time, weight = typed(rng, rng.uniform(1, 30, jobs)), rng.integers(1, 9, jobs)
    release = typed(rng, rng.uniform(0, 0.4 * time.sum(), jobs)) * rng.integers(2)
    lead, horizon = time * rng.integers(2), 1.4 * time.sum() + 1
    clock = m.columns(jobs, 0, release + lead, horizon)
    due = release + time + rng.uniform(0, 0.4 * time.sum(), jobs) * rng.integers(2)
    m.at_most(due - time + lead, (1, clock), (-1, m.columns(jobs, weight)))
    one, other = np.triu_indices(jobs, 1)
    is_first, big, rest = m.binaries(len(one)), horizon * rng.choice([2, 100]), time - lead
    m.at_most(big - rest[one] - lead[other], (1, clock[one]), (-1, clock[other]), (big, is_first))
    m.at_most(-rest[other] - lead[one], (1, clock[other]), (-1, clock[one]), (-big, is_first))
    return m


FAMILIES = (
    lot_sizing,
    bin_packing,
    knapsacks,
    assignment_with_loads,
    covering,
    stable_set,
    roster,
    job_shop,
    routing,
    fixed_charge_network,
    facilities,
    limited_holdings,
    storage,
    commitment,
    fleet,
    ordered_routes,
    layout,
    team,
    maintenance,
    one_machine,
)


def family_of(seed):
    return FAMILIES[seed % len(FAMILIES)].__name__


def family_problem(seed, scale=1.0):
    rng = np.random.default_rng(seed)
    return FAMILIES[seed % len(FAMILIES)](rng, scale).lp(rng if rng.random() < 0.5 else None)
