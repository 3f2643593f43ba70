"""Problems of whole numbers alone, with sums up to 2⁵³, and their optima in Python's integers."""

import itertools
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.solve import solve
from tests.lps import INF, make_lp

EXACT = Options(rel_gap=0, abs_gap=0, time_limit=60)


def _whole(matrix, cost, **bounds):
    lp = make_lp(matrix, cost, **bounds)
    return replace(lp, integer=np.ones(lp.columns, bool))


def invoices(rng):
    """Which of these large amounts, in cents, add up to a payment, or come nearest below it?"""
    count, size = int(rng.integers(4, 12)), 10 ** int(rng.integers(6, 15))
    spread = size if rng.random() < 0.5 else 50
    amounts = size + rng.integers(0, spread, count)
    paid = int(amounts @ rng.integers(0, 2, count)) + int(rng.choice([0, 0, 1, -1]))
    cost = -rng.integers(1, 30, count)
    lower = paid if rng.random() < 0.5 else -INF
    lp = _whole([amounts], cost, upper=1, row_lower=lower, row_upper=paid)
    return lp, itertools.product((0, 1), repeat=count)


def ledgers(rng):
    """Balances far from zero, which only sums and differences pin down."""
    count, size = int(rng.integers(2, 5)), 10 ** int(rng.integers(5, 14))
    balances = rng.integers(size, 9 * size, count)
    # Within 1 of these sums, each balance is within 3 of its own.
    chain = np.eye(count, dtype=int) - np.eye(count, k=1, dtype=int)
    chain[-1] = 1
    rules = rng.integers(-4, 6, (int(rng.integers(1, 4)), count))
    matrix = np.vstack((chain, rules))
    sums = matrix @ balances + np.r_[np.zeros(count, int), rng.integers(-1, 2, len(rules))]
    below = np.r_[rng.integers(0, 2, count), rng.choice([0, 1, INF], len(rules))]
    above = rng.integers(0, 2, len(matrix))
    lp = _whole(matrix, rng.integers(-3, 4, count), row_lower=sums - below, row_upper=sums + above)
    return lp, itertools.product(*(range(each - 3, each + 4) for each in balances.tolist()))


def kits(rng):
    """The most kits that a huge stock of ore allows, with parts made in whole batches."""
    batch, per_kit, ore = (rng.integers(2, most, 2).tolist() for most in (9, 40, 200))
    stock = int(rng.integers(1, 10)) * 10 ** int(rng.integers(7, 16))
    matrix = [[-per_kit[0], batch[0], 0], [-per_kit[1], 0, batch[1]], [0, *ore]]
    lp = _whole(matrix, [-1, 0, 0], row_lower=[0, 0, -INF], row_upper=[INF, INF, stock])
    most = (
        stock
        * batch[0]
        * batch[1]
        // (ore[0] * per_kit[0] * batch[1] + ore[1] * per_kit[1] * batch[0])
    )
    points = (
        (count, *(-(-count * each // size) for each, size in zip(per_kit, batch, strict=True)))
        for count in range(most - 20, most + 1)
    )
    return lp, points


KINDS = (invoices, ledgers, kits)


def judge_whole(seed):
    """Return the verdict on one problem, and the reason for it."""
    lp, points = KINDS[seed % len(KINDS)](np.random.default_rng(seed))
    rows = [[int(entry) for entry in row] for row in lp.matrix.to_dense()]
    limits = list(zip(rows, lp.row_lower.tolist(), lp.row_upper.tolist(), strict=True))

    def value(x):
        holds = all(low <= sum(map(int.__mul__, row, x)) <= high for row, low, high in limits)
        return (
            sum(int(cost) * each for cost, each in zip(lp.cost, x, strict=True)) if holds else INF
        )

    optimum, solution = min(map(value, points)), solve(lp, EXACT)
    if solution.status not in ("optimal", "infeasible"):
        return "unsolved", solution.message
    if solution.x is not None and (found := value([int(each) for each in solution.x])) == INF:
        return "wrong", "a row is broken"
    found = INF if solution.x is None else found
    return (
        ("right", "")
        if found == optimum
        else ("wrong", f"{found} is called optimal beside {optimum}")
    )
