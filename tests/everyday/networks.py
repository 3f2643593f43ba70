"""Flows, matchings and Markov chains."""

import numpy as np

from tests.everyday.draft import Draft, power_of_ten, size, typed
from tests.lps import INF


def transport(rng):
    m, shape = Draft(), (size(rng, 2, 25), size(rng, 3, 40))
    ship = m.columns(shape, typed(rng, rng.uniform(1, 30, shape)))
    orders = rng.integers(1, 20, shape)
    m.add(m.at_most(orders.sum(axis=1) + rng.choice([0, 25]))[:, None], 1, ship)
    m.add(m.at_least(orders.sum(axis=0)), 1, ship)
    return m


def assignment(rng):
    count = size(rng, 3, 40)
    return matching(rng.integers(1, rng.choice([3, 30]), (count, count)), *np.ones((2, count)))[0]


def tiny_masses(rng):
    """Optimal transport between two bells, whose tails weigh next to nothing."""
    place = np.linspace(0, 1, size(rng, 6, 50))
    bells = np.exp(
        -((place - rng.uniform(0.2, 0.8, (2, 1))) ** 2) / rng.uniform(0.002, 0.03, (2, 1))
    )
    distance = np.abs(place[:, None] - place) ** rng.choice([1, 2])
    m, _ = matching(distance, *(bells / bells.sum(axis=1, keepdims=True)))
    m.units_settled = True
    return m


def matching(cost, supply, demand):
    m = Draft()
    pairs = m.columns(cost.shape, cost)
    m.add(m.equal(supply)[:, None], 1, pairs)
    m.add(m.equal(demand), 1, pairs)
    return m, pairs


def _grid(rng, most):
    """A ring with chords: the count of nodes, and each line's ends."""
    nodes = np.arange(size(rng, 3, most))
    chords = rng.integers(len(nodes), size=len(nodes) // 2)
    across = (chords + rng.integers(1, min(len(nodes), 12), len(chords))) % len(nodes)
    return len(nodes), np.r_[nodes, chords], np.r_[np.roll(nodes, 1), across]


def free_cycles(rng):
    """Lines that cost nothing and have no limit, so that any flow may go round."""
    m, (nodes, tail, head) = Draft(), _grid(rng, 600)
    make = m.columns(nodes, typed(rng, rng.uniform(5, 50, nodes)), upper=100)
    balance = m.equal(typed(rng, rng.uniform(10, 70, nodes)), (1, make))
    limit = np.where(rng.random(len(tail)) < rng.choice([0, 0.5]), 20, INF)
    if rng.random() < 0.5:
        flows = [(1, m.columns(len(tail), 0, -limit, limit))]
    else:
        flows = [(sign, m.columns(len(tail), upper=limit)) for sign in (1, -1)]
    for sign, flow in flows:
        m.add(balance[head], sign, flow)
        m.add(balance[tail], -sign, flow)
    return m


def power_flow(rng):
    """A DC network with reactances far apart, and often no reference angle."""
    m, (nodes, tail, head) = Draft(), _grid(rng, 400)
    make = m.columns(
        nodes, typed(rng, rng.uniform(5, 90, nodes)), upper=rng.choice([0, 200], nodes)
    )
    shed, angle = m.columns(nodes, 1e4), m.free(nodes)
    balance = m.equal(typed(rng, rng.uniform(10, 70, nodes)), (1, make), (1, shed))
    flow, susceptance = m.columns(len(tail), 0, -60, 60), 10 ** rng.uniform(1, 5, len(tail))
    m.equal(0, (1, flow), (-susceptance, angle[tail]), (susceptance, angle[head]))
    m.add(balance[head], 1, flow)
    m.add(balance[tail], -1, flow)
    if rng.random() < 0.5:
        m.lower[angle[0]] = m.upper[angle[0]] = 0
    return m


def arbitrage(rng):
    """Currencies at consistent rates less a fee. One rate may be too good, which has no bottom."""
    m, (nodes, tail, head) = Draft(), _grid(rng, 60)
    tail, head, worth = np.r_[tail, head], np.r_[head, tail], 10 ** rng.uniform(-3, 2, nodes)
    fee = power_of_ten(rng, -5, -2)
    rate = worth[tail] / worth[head] * (1 - fee)
    if rng.random() < 0.4:
        m.status, rate[0] = "unbounded", rate[0] * (1 + 4 * fee)
    trade, balance = m.columns(len(tail)), m.equal(1e6 * (np.arange(nodes) == 0))
    m.add(balance[tail], 1, trade)
    m.add(balance[head], -rate, trade)
    m.add(balance[-1], 1, m.columns((), -1))
    return m


def big_m(rng):
    """Facility location, relaxed, with "ship only if open" written with a huge multiplier."""
    m, shape = Draft(), (size(rng, 2, 15), size(rng, 3, 40))
    m.units_settled, big = True, power_of_ten(rng, 4, 12)
    ship = m.columns(shape, typed(rng, rng.uniform(1, 30, shape)))
    is_open = m.columns(shape[0], typed(rng, rng.uniform(100, 5000, shape[0])), upper=1)
    m.add(m.equal(typed(rng, rng.uniform(1, 90, shape[1]))), 1, ship)
    if rng.random() < 0.5:
        m.at_most(0, (1, ship), (-big, is_open[:, None]))
    else:
        m.add(m.at_most(0, (-big, is_open))[:, None], 1, ship)
    if rng.random() < 0.5:
        # As at a node of a branch-and-bound tree. The first site stays available.
        decided = is_open[1:][rng.random(shape[0] - 1) < 0.5]
        m.lower[decided] = m.upper[decided] = rng.integers(2, size=len(decided))
    return m


def markov_decisions(rng):
    """The values of the states, or how often each action is taken, at a discount near 1."""
    m, actions, local = Draft(), rng.integers(2, 5), rng.random() < 0.6
    states, discount = size(rng, 4, 500 if local else 100), 1 - power_of_ten(rng, -6, -1)
    here, shape = np.arange(states)[:, None], (states, actions, 3)
    if local:
        following = np.clip(here[:, None] + np.array([-1, 0, 1]), 0, states - 1)
    else:
        following = rng.integers(states, size=shape)
    chance = discount * rng.dirichlet(np.full(3, rng.choice([0.5, 5])), shape[:2])
    reward = typed(rng, rng.uniform(0, 10, shape[:2]))
    if rng.random() < 0.5:
        value = m.free(states, 1 / states)
        m.add(m.at_least(reward, (1, value[here]))[:, :, None], -chance, value[following])
    else:
        visits = m.columns(shape[:2], -reward)
        arrivals = m.equal(np.full(states, 1 / states) if rng.random() < 0.5 else here[:, 0] == 0)
        m.add(arrivals[here], 1, visits)
        m.add(arrivals[following], -chance, visits[:, :, None])
    return m
