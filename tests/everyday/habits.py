"""What people do to a model of any kind: penalties, stand-in bounds, and a held objective."""

from functools import partial

import numpy as np

from tests.everyday import mixes, networks, over_time
from tests.everyday.draft import Draft, power_of_ten, size
from tests.lps import solve_with_highs

# Each has an optimum, which HiGHS finds to the last digits.
PLAIN = (
    partial(over_time.stock_chain, longest=500),
    partial(over_time.expansion, longest=400),
    partial(over_time.ramping, longest=300),
    networks.transport,
    networks.assignment,
    networks.free_cycles,
    mixes.shifts,
)


def _plain(rng):
    return PLAIN[rng.integers(len(PLAIN))](rng)


def unpaid_penalty(rng):
    """Rows may be missed at a huge price, though none needs to be."""
    return _with_penalty(rng, _plain(rng))


def paid_penalty(rng):
    """Some demand cannot be met, so that a huge cost stands beside the real ones."""
    m = _plain(rng)
    capped = np.flatnonzero(np.isinf(m.upper) & (m.lower == 0))
    m.upper[capped] = rng.choice([0.1, 2, 30])
    m.row_lower[0] = m.row_upper[0] = 1e4
    return _with_penalty(rng, m)


def _with_penalty(rng, m):
    m.choose_units(rng)
    price = power_of_ten(rng, 6, 18)
    for sign, limits in ((1, m.row_lower), (-1, m.row_upper)):
        rows = np.flatnonzero(np.isfinite(limits))
        m.add(rows, sign, m.columns(len(rows), price))
    return m


def forbidden_pairs(rng):
    """A cost stands for "never". One full matching avoids it."""
    count = size(rng, 3, 40)
    m, pairs = networks.matching(rng.integers(1, 30, (count, count)), *np.ones((2, count)))
    never = rng.random(pairs.shape) < rng.uniform(0.1, 0.8)
    never[np.arange(count), rng.permutation(count)] = False
    m.cost[pairs[never]], m.units_settled = power_of_ten(rng, 6, 18), True
    return m


def unrelated_cost(rng):
    """A small model shares its objective with a far dearer one."""
    m = _plain(rng)
    m.choose_units(rng)
    plant = m.columns(3, power_of_ten(rng, 6, 14) / rng.uniform(80, 100, 3))
    m.add(m.at_least(rng.uniform(90, 120, 2))[:, None], rng.integers(1, 4, (2, 3)), plant)
    return m


def stand_in_bounds(rng):
    """A huge number stands for "no bound", on columns, on rows or on both."""
    m = rng.choice([_plain, networks.free_cycles, networks.power_flow])(rng)
    m.choose_units(rng)
    big, sides = power_of_ten(rng, 9, 19), [(m.lower, m.upper), (m.row_lower, m.row_upper)]
    for lower, upper in (sides[:1], sides[1:], sides, sides)[rng.integers(4)]:
        lower[np.isinf(lower)], upper[np.isinf(upper)] = -big, big
    if rng.random() < 0.3:
        m.add(m.at_most(big), 1, np.flatnonzero(m.cost))
    return m


def pinned_objective(rng):
    """A second objective, with the first held exactly at its optimum."""
    return _held(rng, 0.0)


def barely_feasible(rng):
    return _held(rng, power_of_ten(rng, -12, -6))


def barely_infeasible(rng):
    """The budget is a little below the least cost."""
    return _held(rng, -power_of_ten(rng, -6, -3))


def _held(rng, leeway):
    m = _plain(rng)
    _, optimum = solve_with_highs(m.lp())
    m.add(m.at_most(optimum + leeway * (1 + abs(optimum))), m.cost, np.arange(len(m.cost)))
    m.cost = np.isfinite(m.lower) * rng.integers(0, rng.choice([2, 10]), len(m.cost)).astype(float)
    m.status = "optimal" if leeway >= 0 else "infeasible"
    return m


def exact_capacity(rng):
    """Demand grows over a long chain of stock, and capacity is within a hair of its mean."""
    m = Draft()
    demand = np.round(rng.uniform(20, 90, size(rng, 5, 1200)), 1)
    demand.sort()
    margin = rng.choice([-1e-3, -1e-5, 0, 1e-10, 1e-6])
    make = m.columns(
        len(demand), rng.integers(1, 6, len(demand)), upper=demand.mean() * (1 + margin)
    )
    stock = m.columns(len(demand), 0.01)
    m.add(m.equal(demand, (1, make), (-1, stock))[1:], 1, stock[:-1])
    m.status = "optimal" if margin >= 0 else "infeasible"
    return m


def cancelled_noise(rng):
    """Data that were computed, and are 1e-17 or so where zero is meant."""
    m = _plain(rng)
    m.units_settled, noise = True, (0.1 + 0.2 - 0.3, np.sin(np.pi), np.cos(1.5 * np.pi))
    for data in (m.cost, m.lower):
        zeros = np.flatnonzero((data == 0) & (rng.random(len(data)) < 0.3))
        data[zeros] = rng.choice(noise, len(zeros))
    count = len(m.row_lower)
    m.add(np.arange(count), rng.choice(noise, count), rng.integers(len(m.cost), size=count))
    return m
