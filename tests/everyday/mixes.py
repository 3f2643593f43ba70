"""Choices of a mix: of ingredients, assets, shifts and strategies."""

import numpy as np

from tests.everyday.draft import Draft, power_of_ten, size, typed


def blending(rng):
    """Products from shared ingredients, with contents from percents to parts in a billion."""
    m, ingredients, products, qualities = (
        Draft(),
        size(rng, 4, 60),
        size(rng, 1, 8),
        size(rng, 2, 15),
    )
    content = rng.lognormal(0, 1, (qualities, ingredients))
    content *= 10.0 ** rng.integers(-9, 0, (qualities, 1)) * (rng.random(content.shape) < 0.7)
    recipe, batch = rng.dirichlet(np.ones(ingredients), products), rng.integers(10, 5000, products)
    use = m.columns(recipe.shape, typed(rng, rng.uniform(50, 900, ingredients)))
    m.add(m.equal(batch)[:, None], 1, use)
    m.add(m.at_most(batch @ recipe * rng.uniform(1, 4, ingredients)), 1, use)
    usual, leeway = recipe @ content.T, rng.choice([1e-3, 0.05, 0.3])
    for sign in (1, -1):
        excess = content - (usual * (1 + sign * leeway))[:, :, None]
        m.add(m.at_most(np.zeros(usual.shape))[:, :, None], sign * excess, use[:, None])
    return m


def tail_risk(rng):
    """The portfolio with the least conditional value at risk, from daily returns."""
    m, days, assets = Draft(), size(rng, 20, 500), size(rng, 3, 25)
    returns = 0.01 * (rng.standard_t(4, (days, assets)) + rng.normal(size=(days, 1))) + 3e-4
    wealth, holding = power_of_ten(rng, 0, 9), m.columns(assets)
    m.add(m.equal(wealth), 1, holding)
    m.add(m.at_least(wealth * returns.mean()), returns.mean(axis=0), holding)
    tail = m.at_least(0, (1, m.columns(days, 20 / days)), (1, m.free((), 1)))
    m.add(tail[:, None], returns, holding)
    return m


def shifts(rng):
    """Cover each period of a cycle with shifts of a few lengths, which has many ties."""
    m, periods = Draft(), size(rng, 12, 400)
    cover = m.at_least(rng.integers(0, 20, periods))
    for length in rng.integers(3, 10, rng.integers(1, 4)):
        on_duty = (np.arange(periods)[:, None] + np.arange(length)) % periods
        m.add(cover[on_duty], 1, m.columns(periods, length)[:, None])
    return m


def matrix_game(rng):
    m, moves = Draft(), size(rng, 3, 50)
    payoff = typed(rng, rng.normal(0, 2, (moves, moves)))
    payoff = payoff - payoff.T if rng.random() < 0.5 else payoff
    strategy = m.columns(moves)
    m.add(m.equal(1), 1, strategy)
    m.add(m.at_least(np.zeros(moves), (-1, m.free((), -1)))[:, None], payoff, strategy)
    return m


def recourse(rng):
    """Buy now, and make up or sell off in each of many scenarios, some of them very unlikely."""
    m, goods, count = Draft(), rng.integers(1, 6), size(rng, 5, 300)
    chance = rng.dirichlet(np.full(count, rng.choice([0.3, 10])))[:, None]
    price = typed(rng, rng.uniform(5, 20, goods))
    buy, demand = m.columns(goods, price), typed(rng, rng.gamma(4, 25, (count, goods)))
    short, spare = (m.columns(demand.shape, factor * chance * price) for factor in (3, -0.2))
    m.equal(demand, (1, buy), (1, short), (-1, spare))
    m.add(m.at_most(90 * goods), 1, buy)
    return m


def cutting_planes(rng):
    """Tangents to a bowl that crowd ever closer around its bottom, and so are nearly parallel."""
    m, width, cuts = Draft(), rng.integers(1, 8), size(rng, 10, 300)
    bottom, closest = rng.normal(0, 3, width), power_of_ten(rng, -7, -1)
    offset = rng.normal(size=(cuts, width)) * np.geomspace(5, closest, cuts)[:, None]
    limits = (offset**2 - 2 * offset * (bottom + offset)).sum(axis=1)
    tangents = m.at_least(limits, (1, m.free((), 1)))
    m.add(tangents[:, None], -2 * offset, m.columns(width, 0, -50, 50))
    return m


def tiny_prices(rng):
    """Work is counted in operations or bytes, each of which earns next to nothing."""
    m, kinds, unit = Draft(), size(rng, 1, 30), power_of_ten(rng, 9, 14)
    income, rent, available = rng.uniform(1, 10, (3, kinds))
    work, machines = m.columns(kinds, -income / unit), m.columns(kinds, rent / 2, upper=available)
    m.at_most(0, (1, work), (-unit, machines))
    m.units_settled, m.optimum = True, np.minimum(rent / 2 - income, 0) @ available
    return m
