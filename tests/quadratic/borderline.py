"""Seeded QPs on the edge of having no optimum, whose answers are known in exact arithmetic."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np

from tests.fuzz_cases import Case
from tests.lps import INF, make_lp
from tests.quadratic.cases import flattened, make_qp

# endless: a valley that falls for ever. walled: it ends at a far bound. curved: it turns up there.
# dented: heavy squares hide a slight concave term.
KINDS = ("endless", "walled", "curved", "dented")


def borderline_case(seed):
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    return _dented(rng) if kind == "dented" else _valley(rng, kind)


def _valley(rng, kind):
    """Squares that vanish along a direction in which x[0] grows, and a cost of −slope × x[0]."""
    columns = rng.integers(2, rng.choice([4, 12, 40]), endpoint=True)
    direction = np.append(1, rng.integers(0, 5, columns - 1))
    sums = flattened(rng.integers(-6, 7, (rng.integers(1, columns + 2), columns)), direction)
    weight, slope = 2.0 ** rng.integers(-8, 24), 2.0 ** rng.integers(-24, 6)
    rows = rng.integers(-3, 4, (rng.integers(0, 4), columns))
    rows = rows * np.where(rows @ direction < 0, -1, 1)[:, None]
    rows, first = np.vstack((np.eye(columns)[:1], rows)), np.arange(columns) == 0
    start = rng.integers(0, 5) * direction
    lower = np.where(rng.random(columns) < 0.7, 0, -INF)
    end = 2.0 ** rng.integers(4, 44)
    upper = np.where(first & (kind == "walled"), end, INF)
    lp = make_lp(rows, -slope * first, lower=lower, upper=upper, row_lower=rows @ start)
    own = np.diag(first * (kind == "curved") * slope / end)
    whole = weight * sums.T @ sums
    # Multiplied out, a slight square must not be lost in the last digits of the heavy ones.
    if rng.random() < 0.5 and (kind != "curved" or own[0, 0] > 2.0**-42 * whole.max()):
        qp, form = make_qp(lp, whole + own), "products"
    else:
        qp, form = make_qp(lp, own, sums, 0, weight), "squares"
    if kind == "endless":
        return Case(qp, f"{kind} {form}", "unbounded")
    return Case(qp, f"{kind} {form}", "optimal", -slope * end / (1 if kind == "walled" else 2))


def _dented(rng):
    columns = rng.integers(2, 5)
    sums = rng.integers(-3, 4, (rng.integers(1, columns), columns)).astype(float)
    sums[0] += ~sums.any(axis=0)
    unit, weight = 10.0 ** rng.integers(-2, 5), 10.0 ** rng.uniform(-3, 8)
    dent = weight * 10 ** rng.uniform(-11, -4.5)
    along = rng.normal(size=columns) if rng.random() < 0.5 else np.eye(columns)[0]
    hessian = -dent * np.outer(along, along)
    cost = dent * unit * rng.normal(size=columns) * rng.choice([0, 1, 100])
    box = make_lp([], cost, lower=-unit * rng.integers(0, 2, columns), upper=unit)
    if rng.random() < 0.3:
        qp = make_qp(box, hessian, sums, 0, weight)
    else:
        qp = make_qp(box, hessian + weight * (sums.T @ sums))
    return Case(qp, "dented", "optimal", float(least_on_box(qp)))


def least_on_box(qp):
    """The global minimum, as the least of the stationary points of all the faces."""
    exact, quadratic = np.vectorize(Fraction, otypes=[object]), qp.quadratic
    hessian = exact(replace(quadratic, squares=None).hessian.to_dense())
    if squares := quadratic.squares:
        sums = exact(squares.matrix.to_dense())
        hessian = hessian + sums.T @ (exact(squares.weights)[:, None] * sums)
    cost, lower, upper = exact(qp.cost), exact(qp.lower), exact(qp.upper)
    values = []
    for sides in itertools.product(range(3), repeat=qp.columns):
        is_free = np.array(sides) == 2
        x = np.where(is_free, Fraction(0), np.where(sides, upper, lower))
        free = _solved(hessian[is_free][:, is_free], -(cost + hessian @ x)[is_free])
        if free is not None:
            x[is_free] = free
            if all(lower <= x) and all(x <= upper):
                values.append(cost @ x + x @ hessian @ x / 2)
    return min(values)


def _solved(matrix, sides):
    """None unless the matrix is positive definite. Otherwise a smaller face is as good."""
    rows = np.column_stack((matrix, sides))
    for k in range(len(sides)):
        if rows[k, k] <= 0:
            return None
        pivot_row = rows[k] / rows[k, k]
        rows = rows - np.outer(rows[:, k], pivot_row)
        rows[k] = pivot_row
    return rows[:, -1]
