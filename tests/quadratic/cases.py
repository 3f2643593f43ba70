"""Seeded QPs: the fuzzer's matrices, with every kind of Hessian, singular ones among them."""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.quadratic_cost import QuadraticCost, Squares
from tests.fuzz_cases import SHAPES, Case, by_chance, rescaled, without_bottom, without_solution
from tests.lps import bounds_around, make_lp

KINDS = ("diagonal", "dense", "sparse", "squares", "mixed")
# whole: small whole numbers. scaled: rows, columns and the objective each times 1e-3 to 1e3.
# uneven: curvatures from 1e-6 to 1e6. huge: solutions of up to 1e9.
NUMBERS = ("whole", "scaled", "uneven", "huge")
STATUSES = ("optimal", "optimal", "optimal", "optimal", "infeasible", "unbounded", None)


def make_qp(lp, hessian=None, sums=(), shifts=0.0, weights=1.0):
    """Add xᵀ hessian x / 2 + Σ weight × (sum · x + shift)² / 2 to the cost."""
    hessian = np.zeros((lp.columns,) * 2) if hessian is None else np.asarray(hessian, float)
    coupling, squares = SparseMatrix.from_dense(hessian - np.diag(np.diag(hessian))), None
    if len(sums):
        parts = (np.full(len(sums), each, float) for each in (shifts, weights))
        squares = Squares(SparseMatrix.from_dense(sums), *parts)
    coupling = coupling if coupling.nonzeros else None
    return replace(lp, quadratic=QuadraticCost(np.diag(hessian).copy(), coupling, squares))


def _roots(rng, kind, columns):
    """Rows whose squares are multiplied out, and rows whose squares are kept."""

    def some(density):
        shape = rng.integers(1, 2 * columns, endpoint=True) // rng.choice([1, 4]) + 1, columns
        return rng.integers(-3, 4, shape) * (rng.random(shape) < density)

    diagonal, none = np.diag(rng.integers(0, 4, columns)), np.zeros((0, columns))
    if kind == "diagonal":
        return diagonal, none
    if kind == "squares":
        return none, some(3 / columns)
    if kind == "mixed":
        return np.vstack((diagonal[::2], some(1.5 / columns))), some(2 / columns)
    return some(1 if kind == "dense" else 2 / columns), none


def flattened(roots, direction):
    """Change one column, in which `direction` is 1, so that the rows vanish along it."""
    roots = roots.astype(float)
    roots[:, np.argmax(direction == 1)] -= roots @ direction
    return roots


def quadratic_case(seed):
    rng = np.random.default_rng(seed)
    kind, numbers, status = (each[seed % len(each)] for each in (KINDS, NUMBERS, STATUSES))
    rows, columns = rng.integers(1, rng.choice([8, 25, 120], p=[0.5, 0.4, 0.1]), 2, endpoint=True)
    matrix = SHAPES[rng.integers(len(SHAPES))](rng, rows, columns)
    roots, sums = _roots(rng, kind, columns)
    spread = 20 if numbers == "uneven" and (kind == "diagonal" or seed % 3 == 0) else 0
    spread = spread or (8 if numbers == "uneven" else 0)
    root_weights, weights = (
        2.0 ** rng.integers(-spread, spread + 1, len(r)) for r in (roots, sums)
    )
    shifts, x = rng.integers(-3, 4, len(sums)), rng.integers(-3, 6, columns)

    lower, upper, reduced_cost = bounds_around(rng, x)
    row_lower, row_upper, y = bounds_around(rng, matrix @ x)
    lp = make_lp(
        matrix,
        matrix.T @ y + reduced_cost,
        lower=lower,
        upper=upper,
        row_lower=row_lower,
        row_upper=row_upper,
    )
    if status == "infeasible":
        lp = without_solution(rng, lp)
    elif status is None:
        lp = by_chance(rng, lp)
    elif status == "unbounded":
        direction = rng.integers(-2, 3, columns) * (rng.random(columns) < 5 / columns)
        direction[rng.integers(columns)] = 1
        lp = without_bottom(rng, lp, direction)
        roots, sums = flattened(roots, direction), flattened(sums, direction)
    hessian = roots.T @ (root_weights[:, None] * roots)
    # The cost so far is the gradient at x.
    lp = replace(lp, cost=lp.cost - hessian @ x - sums.T @ (weights * (sums @ x + shifts)))

    row_units, units, size, price = np.ones(lp.rows), np.ones(columns), 1.0, 1.0
    if numbers == "scaled":
        # Rounding would bend a ray, so those get powers of two.
        draw = rng.integers if status == "unbounded" else rng.uniform
        row_units, units, price = (2.0 ** draw(-10, 10, each) for each in (lp.rows, columns, None))
    elif numbers == "huge":
        size = price = 2.0 ** rng.integers(10, 28)
    lp = rescaled(lp, row_units, units, size)
    lp = make_qp(
        replace(lp, cost=price * lp.cost),
        hessian * np.outer(units, units) * (price / size),
        sums * units,
        shifts * size,
        weights * (price / size),
    )
    optimum = lp.objective(x * size / units) if status == "optimal" else None
    return Case(lp, f"{numbers} {kind} {status or 'any'}", status, optimum)
