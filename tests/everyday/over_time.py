"""Models whose periods form a chain."""

import numpy as np

from tests.everyday.draft import Draft, power_of_ten, size, typed
from tests.lps import INF


def stock_chain(rng, longest=5000):
    """Stock is built up in the slack season, and carried through the busy one."""
    m, periods, products = Draft(), size(rng, 12, longest), rng.choice([1, 1, 1, 3])
    time = np.arange(max(periods // products, 4))
    season = np.cos(2 * np.pi * time / rng.choice([len(time), len(time), 24, 168]))
    demand = typed(rng, (55 - 45 * season) * rng.uniform(0.5, 2, (products, 1)))
    price = 1 + time * 7 % 5 if rng.random() < 0.5 else typed(rng, rng.uniform(1, 6, demand.shape))
    make = m.columns(demand.shape, price)
    stock = m.columns(demand.shape, rng.choice([0, 1e-4, 0.01, 0.5]))
    balance = m.equal(demand, (1, make), (-1, stock))
    m.add(balance[:, 1:], rng.choice([1, 1, 0.999, 0.95]), stock[:, :-1])
    capacity = 1.3 * demand.sum(axis=0).mean()
    if products == 1:
        m.upper[make] = capacity
    else:
        m.add(m.at_most(np.full(len(time), capacity)), 1, make)
    m.add(balance, 1, m.columns(demand.shape, 500))
    return m


def reservoirs(rng, longest=2000):
    """A river's dams sell power at hourly prices, and each passes its water on to the next."""
    m, dams = Draft(), rng.integers(1, 5)
    shape = dams, max(size(rng, 24, longest) // dams, 6)
    price = typed(rng, 40 + 20 * np.sin(np.arange(shape[1]) / 3.8) + rng.normal(0, 8, shape[1]))
    volume = power_of_ten(rng, 2, 7)
    turbine = m.columns(shape, -price * rng.uniform(0.2, 2, (dams, 1)), upper=30)
    spill, level = m.columns(shape), m.columns(shape, lower=0.2 * volume, upper=volume)
    inflow = typed(rng, rng.gamma(2, 4, shape))
    inflow[:, 0] += volume / 2
    m.lower[level[:, -1]] = volume / 2
    balance = m.equal(inflow, (1, level), (1, turbine), (1, spill))
    m.add(balance[:, 1:], -1, level[:, :-1])
    for release in (turbine, spill):
        m.add(balance[1:, 1:], -1, release[:-1, :-1])
    return m


def cash_flow(rng, longest=600):
    """The least sum that meets all payments, with deposits of several terms at interest."""
    m, periods = Draft(), size(rng, 12, longest)
    due = typed(rng, rng.uniform(0, 9, periods)) * power_of_ten(rng, 0, 7)
    balance, rate = m.equal(due), rng.choice([1e-4, 0.003, 0.04])
    m.add(balance[0], 1, m.columns((), 1))
    for term in (1, 3, 6):
        deposit = m.columns(periods - term)
        m.add(balance[:-term], -1, deposit)
        m.add(balance[term:], (1 + rate * rng.choice([1, 1.1])) ** term, deposit)
    return m


def expansion(rng, longest=500, breeze=None):
    """Two buses with wind, gas and a store, whose sizes are to be chosen."""
    m = Draft()
    breeze = rng.random(size(rng, 12, longest)) if breeze is None else breeze
    hours, efficiency = len(breeze), rng.choice([0.9, 0.95, 1])
    wind, gas = m.columns(hours), m.columns(hours, rng.uniform(30, 80))
    charge, draw, level, east, west = (m.columns(hours) for _ in range(5))
    for use, share, price in ((wind, breeze, 20), (gas, 1, 8), (level, 1, 3)):
        m.at_most(0, (1, use), (-share, m.columns((), hours * price * rng.uniform(0.3, 1.5))))
    m.equal(0, (1, level), (-1, np.roll(level, 1)), (-efficiency, charge), (1 / efficiency, draw))
    demand, shed = typed(rng, rng.uniform(50, 100, (2, hours))), m.columns((2, hours), 1e4)
    m.equal(demand[0], (1, wind), (1, draw), (-1, charge), (-1, east), (1, west), (1, shed[0]))
    m.equal(demand[1], (1, gas), (1, east), (-1, west), (1, shed[1]))
    return m


def solar_noise(rng):
    """Sunshine from a sine, which leaves 1e-16 at dawn and dusk where zero is meant."""
    hours = np.arange(24 * size(rng, 1, 12))
    m = expansion(rng, breeze=np.maximum(np.sin(np.pi * (hours - rng.choice([0, 6])) / 12), 0))
    m.units_settled = True
    return m


def ramping(rng, longest=1000):
    """Plants follow a load, each no faster than its ramp, and keep a reserve."""
    m, plants = Draft(), rng.integers(2, 7)
    hours = max(size(rng, 24, longest) // plants, 4)
    most = typed(rng, rng.uniform(50, 400, (plants, 1)))
    output = m.columns((plants, hours), typed(rng, rng.uniform(10, 90, (plants, 1))))
    reserve, ramp = m.columns(output.shape), most * rng.uniform(0.02, 0.4, (plants, 1))
    m.at_most(most, (1, output), (1, reserve))
    m.between(-ramp, ramp, (1, output[:, 1:]), (-1, output[:, :-1]))
    load = most.sum() * (0.6 + 0.3 * np.sin(np.arange(hours) * np.pi / 12))
    m.add(m.equal(load, (1, m.columns(hours, 3000))), 1, output)
    m.add(m.at_least(0.1 * load), 1, reserve)
    return m


def stable_control(rng):
    return _control(rng, rng.choice([0.5, 0.9, 0.999]), size(rng, 10, 600), rng.choice([0.3, INF]))


def unstable_control(rng):
    return _control(rng, rng.choice([1.01, 1.1, 1.5]), size(rng, 10, 200), INF)


def _control(rng, radius, steps, strongest):
    """Steer x' = A x + B u to zero at the least total of |x| and |u|. `radius` is A's growth."""
    m, states, inputs = Draft(), rng.integers(1, 5), rng.integers(1, 3)
    dynamics = np.eye(states) + rng.normal(0, rng.choice([0.05, 0.5]), (states, states))
    dynamics *= radius / np.abs(np.linalg.eigvals(dynamics)).max()
    x, u = m.free((steps + 1, states)), m.columns((steps, inputs), 0, -strongest, strongest)
    m.lower[x[0]] = m.upper[x[0]] = typed(rng, rng.normal(0, 5, states))
    motion = m.equal(rng.choice([0, 0.1]) * rng.normal(size=(steps, states)), (1, x[1:]))
    m.add(motion[:, :, None], -dynamics, x[:-1, None])
    m.add(motion[:, :, None], -rng.normal(size=(states, inputs)), u[:, None])
    for signal, weight in ((x, 1), (u, rng.choice([0.01, 1, 10]))):
        magnitude = m.columns(signal.shape, weight)
        for sign in (1, -1):
            m.at_least(0, (1, magnitude), (sign, signal))
    return m


def trajectory(rng):
    """Move a mass from rest to rest on the least fuel, in small steps of time."""
    m, steps = Draft(), size(rng, 10, 1500)
    tick = rng.choice([0.01, 0.1, 1])
    place, speed = m.free(steps + 1), m.free(steps + 1)
    push, pull = (m.columns(steps, tick, upper=1) for _ in range(2))
    m.equal(0, (1, speed[1:]), (-1, speed[:-1]), (-tick, push), (tick, pull))
    m.equal(0, (1, place[1:]), (-1, place[:-1]), (-tick / 2, speed[:-1]), (-tick / 2, speed[1:]))
    ends, reach = [place[0], speed[0], speed[-1], place[-1]], (steps * tick) ** 2 / 4
    m.lower[ends] = m.upper[ends] = 0, 0, 0, rng.uniform(0.05, 0.95) * reach
    return m


def clock_schedule(rng):
    """Jobs in a given order on a clock that counts from 1970, whose deadline may be just missed."""
    m, jobs = Draft(), size(rng, 2, 400)
    m.units_settled, now = True, rng.choice([1.7e9, 1.7e12])
    length = rng.integers(5, 60, jobs)
    earlier, later = np.unique(np.sort(rng.integers(jobs, size=(2, 2 * jobs)), axis=0), axis=1)
    earlier, later = np.r_[0, earlier[earlier < later]], np.r_[jobs - 1, later[earlier < later]]
    earliest = np.zeros(jobs)
    for first, second in sorted(zip(earlier, later, strict=True)):
        earliest[second] = max(earliest[second], earliest[first] + length[first])
    spare = rng.choice([-10, -3, 0, 3, 1000])
    m.status = "optimal" if spare >= 0 else "infeasible"
    start = m.columns(jobs, 0, now, now + max(earliest.max() + spare, 0))
    m.at_least(length[earlier], (1, start[later]), (-1, start[earlier]))
    late = m.columns(jobs, rng.integers(1, 5, jobs))
    m.at_most(now + earliest + rng.integers(-20, 20, jobs), (1, start), (-1, late))
    return m
