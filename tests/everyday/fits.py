"""Estimates from raw data, which nobody has centred or scaled."""

import numpy as np

from tests.everyday.draft import Draft, power_of_ten, size, typed


def timestamp_fit(rng):
    """A trend through readings that are stamped in seconds or milliseconds since 1970."""
    count, per_second = size(rng, 3, 500), rng.choice([1, 1000])
    stamps = per_second * (1.7e9 + rng.choice([1, 60, 3600, 86400]) * np.arange(count))
    seen = 20 + np.linspace(0, rng.normal(0, 5), count) + rng.standard_t(3, count)
    return _fit(rng, np.column_stack((np.ones(count), stamps)), typed(rng, seen))


def polynomial_fit(rng):
    first, last, degree = ((0, 1, 9), (-1, 1, 12), (0, 100, 5), (1990, 2025, 3))[rng.integers(4)]
    place = np.linspace(first, last, size(rng, 15, 300))
    seen = np.exp(np.linspace(0, 2, len(place))) + rng.choice([0, 0.1]) * rng.normal(
        size=len(place)
    )
    return _fit(rng, np.vander(place, rng.integers(2, degree + 1) + 1), seen)


def collinear_fit(rng):
    """Dummies that sum to the intercept, a total beside its parts, and one feature in two units."""
    count = size(rng, 15, 300)
    parts = rng.lognormal(size=(count, 3)) * 10.0 ** rng.integers(-1, 6, 3)
    dummies = np.eye(3)[rng.integers(3, size=count)]
    converted = np.round(1.8 * parts[:, 0] + 32, rng.choice([2, 6, 15]))
    features = np.column_stack((np.ones(count), dummies, parts, parts.sum(axis=1), converted))
    seen = parts @ (rng.normal(size=3) / parts.mean(axis=0)) + rng.standard_t(3, count)
    return _fit(rng, features, typed(rng, 10 * seen))


def _fit(rng, features, seen):
    """The least absolute, quantile or largest error, each written as textbooks do."""
    m, count = Draft(), len(seen)
    m.units_settled, weights = True, m.free(features.shape[1])
    loss = rng.choice(["absolute", "quantile", "enclosed", "largest"])
    if loss in ("absolute", "quantile"):
        share = rng.choice([0.05, 0.25, 0.9]) if loss == "quantile" else 0.5
        over, under = m.columns(count, 2 * share), m.columns(count, 2 * (1 - share))
        blocks = [m.equal(seen, (1, over), (-1, under))]
    else:
        error = m.columns(count if loss == "enclosed" else (), 1)
        blocks = [m.at_least(seen, (1, error)), m.at_most(seen, (-1, error))]
    for rows in blocks:
        m.add(rows[:, None], features, weights)
    return m


def trend_filter(rng):
    """A series is smoothed by a price on its first or second differences."""
    m, count = Draft(), size(rng, 10, 1000)
    seen = typed(rng, rng.choice([0, 1e4]) + rng.normal(size=count).cumsum())
    trend, stencil = m.free(count), ([1, -1], [1, -2, 1])[rng.integers(2)]
    m.equal(seen, (1, trend), (1, m.columns(count, 1)), (-1, m.columns(count, 1)))
    bends, price = count + 1 - len(stencil), power_of_ten(rng, 0, 3)
    terms = [(weight, trend[k : k + bends]) for k, weight in enumerate(stencil)]
    m.equal(0, *terms, (1, m.columns(bends, price)), (-1, m.columns(bends, price)))
    return m


def classifier(rng):
    """A support vector machine with an L1 penalty, on features such as age and income."""
    m, count, width = Draft(), size(rng, 10, 300), rng.integers(2, 12)
    features = rng.normal(3, 1, (count, width))
    score = (features - 3) @ rng.normal(size=width) + rng.choice([0, 1]) * rng.normal(size=count)
    label, features = np.sign(score), typed(rng, features * 10.0 ** rng.integers(0, 6, width))
    margin = m.at_least(1, (1, m.columns(count, power_of_ten(rng, -1, 4))), (label, m.free(())))
    for sign in (1, -1):
        m.add(margin[:, None], sign * label[:, None] * features, m.columns(width, 1))
    return m


def fourier_noise(rng):
    """Seasons as sines and cosines, many of which are 1e-16 where zero is meant."""
    period = rng.choice([4, 12, 24])
    angle = 2 * np.pi * np.arange(period * size(rng, 2, 12)) / period
    waves = angle[:, None] * np.arange(1, min(period // 2, rng.integers(2, 6)))
    features = np.column_stack((np.ones(len(angle)), np.sin(waves), np.cos(waves)))
    return _fit(rng, features, typed(rng, 50 + 9 * np.sin(angle) + rng.normal(size=len(angle))))


def envelopment(rng):
    """Data envelopment analysis of one firm among others, on figures from their accounts."""
    m, firms = Draft(), size(rng, 8, 500)
    scale = rng.lognormal(0, 1.5, firms)
    inputs, outputs = (
        np.ceil(scale * rng.lognormal(0, 0.4, (n, firms)) * 10.0 ** rng.integers(1, 9, (n, 1)))
        for n in rng.integers(1, 5, 2)
    )
    m.units_settled = True
    if rng.random() < 0.5:
        mix, efficiency = m.columns(firms), m.free((), 1)
        m.add(m.at_most(0, (-inputs[:, 0], efficiency))[:, None], inputs, mix)
        m.add(m.at_least(outputs[:, 0])[:, None], outputs, mix)
        if rng.random() < 0.5:
            m.add(m.equal(1), 1, mix)
        return m
    worth, price = m.columns(len(outputs), -outputs[:, 0]), m.columns(len(inputs))
    m.add(m.equal(1), inputs[:, 0], price)
    no_profit = m.at_most(np.zeros(firms))
    m.add(no_profit, outputs, worth[:, None])
    m.add(no_profit, -inputs, price[:, None])
    return m
