"""Rows whose terms are all tiny, and which decide the optimum all the same."""

import numpy as np

from tests.everyday.draft import Draft, power_of_ten, size


def scarce_enzymes(rng):
    """Pathways whose rates are capped by enzymes, of which a billionth is plenty."""
    m, pathways, steps = Draft(), size(rng, 1, 20), rng.integers(1, 6)
    turnover = rng.uniform(1, 9, (pathways, steps)) * power_of_ten(rng, 6, 9)
    most = rng.uniform(1, 9, turnover.shape) * power_of_ten(rng, -2, 0)
    worth, uptake = rng.uniform(1, 2, pathways), most.max() * rng.choice([2, 1000])
    rate = m.columns(turnover.shape, upper=1000)
    m.equal(0, (1 / turnover, rate), (-1, m.columns(turnover.shape, upper=most / turnover)))
    m.equal(0, (1, rate), (-1, m.columns(pathways, -worth, upper=uptake)[:, None]))
    m.units_settled, m.optimum = True, -worth @ most.min(axis=1)
    return m


def trace_impurity(rng):
    """A purifier takes out parts in a billion or far fewer, and its capacity caps the bulk."""
    m, grades = Draft(), size(rng, 2, 30)
    impurity = rng.uniform(1, 9, grades) * power_of_ten(rng, -18, -8)
    margin, most = rng.uniform(5, 20, grades), rng.uniform(0.1, 2)
    make = m.columns(grades, -margin, upper=100)
    removed = m.columns((), upper=most * impurity.min())
    m.add(m.at_most(0, (-1, removed)), impurity, make)
    m.add(m.at_most(500), 1, make)
    m.units_settled, m.optimum = True, -most * impurity.min() * (margin / impurity).max()
    return m


def far_goal(rng):
    """The chance of reaching a goal, where each step may fall back to the start.

    The odds are exact in floats, so the optimum is the goal however long the chain is.
    """
    m, steps, goal = Draft(), size(rng, 10, 300), rng.choice([0.25, 0.7, 0.9])
    odds, sign = rng.choice([0.25, 0.5, 0.75]), rng.choice([1, -1])
    chance = m.columns(steps + 1, sign * (np.arange(steps + 1) == 0), rng.choice([0, 0.1]), 1)
    step = m.at_least if rng.random() < 0.7 else m.equal
    step(0, (sign, chance[:-1]), (-sign * odds, chance[1:]), (sign * (odds - 1), chance[0]))
    m.at_least(sign * goal, (sign, chance[-1]))
    m.units_settled, m.optimum = True, sign * goal
    return m


def halving_chain(rng):
    """Each stage passes on half, and a stage of the way back doubles it again."""
    m, stages, supply = Draft(), size(rng, 25, 150), rng.integers(1, 50)
    down = m.columns(stages, upper=np.where(np.arange(stages) == 0, supply, 100))
    up = m.columns(stages, -1.0 * (np.arange(stages) == 0), upper=100)
    m.at_most(0, (1, down[1:]), (-0.5, down[:-1]))
    m.at_most(0, (1, up[-1]), (-1, down[-1]))
    m.at_most(0, (1, up[:-1]), (-2, up[1:]))
    m.units_settled, m.optimum = True, -supply
    return m
