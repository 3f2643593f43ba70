"""Seeded LPs for the fuzzer: every shape of matrix, in every kind of number, with every status."""

from dataclasses import dataclass, replace

import numpy as np

from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import Problem
from tests.lps import INF, make_lp, planted_lp


@dataclass(frozen=True)
class Case:
    lp: Problem
    family: str
    # The status by construction, but for rounding; None where it is left to chance.
    status: str | None
    # The least objective, where a formula gives it.
    optimum: float | None = None


def _dense(rng, rows, columns):
    return rng.integers(-4, 5, (rows, columns))


def _sparse(rng, rows, columns):
    kept = rng.random((rows, columns)) < rng.uniform(2, 5) / max(rows, columns)
    return _dense(rng, rows, columns) * kept


def _network(rng, rows, columns):
    matrix, arcs = np.zeros((rows, columns)), np.arange(columns)
    matrix[rng.integers(rows, size=columns), arcs] += 1
    matrix[rng.integers(rows, size=columns), arcs] -= 1
    return matrix


def _staircase(rng, rows, columns):
    distance = np.arange(rows)[:, None] / rows - np.arange(columns) / columns
    return _dense(rng, rows, columns) * (np.abs(distance) <= 1.5 / min(rows, columns))


def _dependent(rng, rows, columns):
    matrix = _sparse(rng, rows, columns)
    for lines in (matrix, matrix.T):
        for _ in range(1 + len(lines) // 8):
            first, second, sum_ = rng.integers(len(lines), size=3)
            lines[sum_] = rng.integers(-1, 2) * lines[first] - lines[second]
    return matrix


def _with_optimum(rng, lp):
    return lp


def without_solution(rng, lp):
    """Add a row that contradicts a weighted sum of some rows and bounds."""
    weights, floor = _priced(rng, lp.row_lower, lp.row_upper)
    bound_weights, bound_floor = _priced(rng, lp.lower, lp.upper)
    matrix = lp.matrix.to_dense()
    total = floor + bound_floor
    shortfall = rng.choice([1, 1 / 1024]) * 2.0 ** np.ceil(np.log2(1 + abs(total)))
    return replace(
        lp,
        matrix=SparseMatrix.from_dense(np.vstack((matrix, weights @ matrix + bound_weights))),
        row_lower=np.append(lp.row_lower, -INF),
        row_upper=np.append(lp.row_upper, total - shortfall),
    )


def _priced(rng, lower, upper):
    """A few weights on bounds that exist, and the sum of those bounds so weighted."""
    weights = rng.choice([-1, 1], len(lower)) * (rng.random(len(lower)) < 6 / (len(lower) + 2))
    bounds = np.where(weights > 0, lower, upper)
    used = np.isfinite(bounds)
    return weights * used, weights[used] @ bounds[used]


def without_bottom(rng, lp, direction=None):
    """Drop the bounds that stand in the way of a direction, and make the cost fall along it."""
    if direction is None:
        direction = rng.integers(-2, 3, lp.columns) * (rng.random(lp.columns) < 5 / lp.columns)
        direction[leader := rng.integers(lp.columns)] = 1
    else:
        leader = np.argmax(direction == 1)
    change, cost = lp.matrix.to_dense() @ direction, lp.cost.copy()
    cost[leader] -= cost @ direction + rng.choice([1, 1 / 1024]) * (
        1 + np.abs(cost * direction).max()
    )
    return replace(
        lp,
        cost=cost,
        lower=np.where(direction < 0, -INF, lp.lower),
        upper=np.where(direction > 0, INF, lp.upper),
        row_lower=np.where(change < 0, -INF, lp.row_lower),
        row_upper=np.where(change > 0, INF, lp.row_upper),
    )


def by_chance(rng, lp):
    """Disturb the costs and the limits, so that any status may result."""
    shift = rng.normal(size=lp.rows) * (rng.random(lp.rows) < 0.3)
    cost = lp.cost + rng.normal(size=lp.columns) * (rng.random(lp.columns) < 0.3)
    return replace(lp, cost=cost, row_lower=lp.row_lower + shift, row_upper=lp.row_upper + shift)


def rescaled(lp, rows, columns, values=1.0):
    """The same LP in other units."""
    return make_lp(
        rows[:, None] * lp.matrix.to_dense() * columns,
        lp.cost * columns,
        lower=lp.lower * values / columns,
        upper=lp.upper * values / columns,
        row_lower=lp.row_lower * values * rows,
        row_upper=lp.row_upper * values * rows,
    )


def _growing_chain(rng):
    """x₀ ≥ 1 and each value at least a large multiple of the last: feasible, but only far out."""
    size = rng.integers(2, 6)
    matrix = np.eye(size) - np.diag(10 ** rng.uniform(1, 15 / size, size - 1), -1)
    matrix[-1, :-2] -= rng.random(size - 2)
    return make_lp(matrix, rng.random(size), row_lower=np.eye(size)[0])


SHAPES = (_dense, _sparse, _sparse, _network, _staircase, _dependent)
OUTCOMES = (
    ("optimal", _with_optimum),
    ("optimal", _with_optimum),
    ("infeasible", without_solution),
    ("unbounded", without_bottom),
    (None, by_chance),
)
# whole: small whole numbers. scaled: rows and columns each times 1e-3 to 1e3, with rounding.
# wild: each entry times its own 1e-6 to 1e6, as a power of two, so that sums stay exact.
# huge: solutions of up to 1e12.
NUMBERS = ("whole", "scaled", "wild", "huge")


def fuzz_case(seed):
    rng = np.random.default_rng(seed)
    numbers = NUMBERS[seed % len(NUMBERS)]
    status, finish = OUTCOMES[seed % len(OUTCOMES)]
    if numbers == "huge" and status == "optimal" and rng.random() < 0.2:
        return Case(_growing_chain(rng), "huge chain optimal", status)
    rows, columns = rng.integers(1, rng.choice([8, 25, 120], p=[0.5, 0.4, 0.1]), 2, endpoint=True)
    shape = SHAPES[rng.integers(len(SHAPES))]
    matrix = shape(rng, rows, columns)
    if numbers == "wild":
        matrix = matrix * 2.0 ** rng.integers(-20, 19, matrix.shape)
    lp = finish(rng, planted_lp(rng, matrix))
    family = f"{numbers} {shape.__name__[1:]} {status or 'any'}"
    if numbers == "scaled":
        units = (10 ** rng.uniform(-3, 3, size) for size in lp.matrix.shape)
        return Case(rescaled(lp, *units), family, status)
    if numbers == "huge":
        lp = rescaled(lp, np.ones(lp.rows), np.ones(lp.columns), 10.0 ** rng.integers(6, 13))
    return Case(lp, family, status)
