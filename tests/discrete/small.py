"""Problems small enough to enumerate, with every pattern of bounds, sets and awkward numbers."""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.problem import OrderedSet
from tests.lps import INF, make_lp


def small_problem(seed):
    rng = np.random.default_rng(seed)
    is_binary, is_pure = rng.random(2) < (0.5, 0.35)
    integers = rng.integers(2, 13 if is_pure else 8) if is_binary else rng.integers(1, 5)
    columns, rows = integers + (0 if is_pure else rng.integers(1, 6)), rng.integers(1, 9)
    whole = rng.permutation(np.arange(columns) < integers)
    lower = rng.choice([0, 0, 0, -3, 1], columns) * ~(whole & is_binary)
    upper = lower + np.where(whole & is_binary, 1, rng.choice([1, 2, 4, 5], columns))
    planted = rng.uniform(lower, upper)
    planted = np.where(whole | (rng.random(columns) < 0.5), np.round(planted), planted)
    matrix = _entries(rng, rows, columns)
    if rng.random() < 0.3 and columns > 2:
        matrix[:, -1] = matrix[:, 0] * rng.choice([1, -1, 2, 0.5])
    below, above = (rng.choice([0, 0.5, 2, 7, INF, INF, INF], rows) for _ in range(2))
    above = np.where((rng.random(rows) < 0.15) | (np.minimum(below, above) == INF), 0, above)
    activity = matrix @ planted + (rng.random() < 0.25) * rng.choice([0, 0.5, 1, -3], rows)
    cost = _entries(rng, 1, columns)[0] * rng.choice([1, 1, 1, 0, 0.01, 1e4])
    lp = make_lp(
        matrix,
        cost,
        lower=lower - whole * rng.choice([0, 0, 0, 0.4], columns),
        upper=upper + whole * rng.choice([0, 0, 0, 0.7], columns),
        row_lower=activity - below,
        row_upper=activity + above,
        offset=rng.choice([0, 0, 17.5, -1000]),
    )
    lp = _with_bounds_as_rows(rng, replace(lp, integer=whole))
    if rng.random() < 0.2 and columns > 2:
        sizes = rng.integers(2, min(columns, 5) + 1, rng.integers(1, 3))
        members = (rng.permutation(columns)[:size].astype(np.int32) for size in sizes)
        lp = replace(lp, sets=tuple(OrderedSet(int(rng.integers(1, 3)), each) for each in members))
    return lp


def _entries(rng, rows, columns):
    shape, kind = (rows, columns), rng.integers(5)
    values = (
        rng.choice([1, 1, -1], shape),
        rng.integers(-4, 7, shape),
        rng.integers(-40, 90, shape),
        rng.integers(-300, 900, shape) / rng.choice([10, 100, 7]),
        rng.integers(-3, 4, shape) * rng.choice([1, 1, 1, 50, 1e4], shape),
    )[kind]
    return values * (rng.random(shape) < rng.choice([0.35, 0.6, 1.0])).astype(float)


def _with_bounds_as_rows(rng, lp):
    """Some continuous columns lose a bound that their cost does not need, or keep it as a row."""
    is_open = ~lp.whole & (rng.random(lp.columns) < 0.4)
    moved = np.flatnonzero(is_open & (lp.cost < 0))
    bigger = make_lp(
        np.vstack((lp.matrix.to_dense(), np.eye(lp.columns)[moved])),
        lp.cost,
        lower=lp.lower,
        upper=np.where(is_open, INF, lp.upper),
        row_lower=np.append(lp.row_lower, np.full(len(moved), -INF)),
        row_upper=np.append(lp.row_upper, lp.upper[moved]),
        offset=lp.offset,
    )
    return replace(bigger, integer=lp.integer)
