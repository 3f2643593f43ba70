"""Check a QP's proof in exact rationals, sharing no code with the solver's verifier.

Each check returns what is wrong with the proof, or None.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from tests import audit
from tests.exact import dot, products

# A slope is a sum of sums, and may miss by this share of its terms.
SLOPE_ROUNDING = 64 * 2.0**-53


def fault_in(qp, solution, *, exact=True):
    """`exact` also asks that every price belongs to a bound that holds."""
    lp = replace(qp, quadratic=None)
    if solution.status == "unbounded":
        return _bend(qp.quadratic, solution.ray) or audit.fault_in(lp, solution)
    if solution.status != "optimal":
        return audit.fault_in(lp, solution)
    x, y = solution.x, solution.y
    if fault := audit.infeasibility(lp, solution):
        return fault
    value, gradient, terms = exact_objective(qp, x)
    if abs(float(value) - solution.objective) > audit.SUMMATION * (terms @ np.abs(x) + abs(value)):
        return "the objective is not that of the values"

    matrix = qp.matrix
    priced, sizes = products(matrix.index, matrix.entry_rows, matrix.value, y, qp.columns)
    activity, row_terms = products(matrix.entry_rows, matrix.index, matrix.value, x, qp.rows)
    price = np.array([g - p for g, p in zip(gradient, priced, strict=True)], float)
    rounding = SLOPE_ROUNDING * (terms + sizes)
    if (np.abs(price - solution.reduced_cost) > 2 * rounding).any():
        return "the reduced costs are not those of the duals"
    excess = np.maximum(np.abs(price) - rounding, 0)
    room = np.where(price > 0, x - qp.lower, qp.upper - x)
    counts = excess > audit.TOLERANCE * (1 + np.abs(np.array(gradient, float)))
    if (counts & (room > 0 if exact else np.isinf(room))).any():
        return "a column has a price off its bound"
    sides = np.where(y > 0, qp.row_lower, qp.row_upper)
    if (np.isinf(sides) & (y != 0)).any():
        return "a dual prices a missing bound"
    sides = np.where(y != 0, sides, 0.0)
    slack = np.abs(np.array([a - Fraction(s) for a, s in zip(activity, sides, strict=True)], float))
    slack = np.maximum(slack - audit.ROUNDING * row_terms, 0) * (y != 0)
    if exact and (slack > audit.TOLERANCE * (1 + np.abs(sides))).any():
        return "a slack row has a dual"
    gap = excess @ np.where(np.isinf(room), 0, room) + np.abs(y) @ slack
    return f"the gap is {gap:.3g}" if gap > audit.TOLERANCE * (1 + abs(value)) else None


def _times(matrix, vector):
    return products(matrix.entry_rows, matrix.index, matrix.value, vector, matrix.shape[0])


def exact_objective(qp, x):
    """Its value and its gradient as fractions, and the sizes of the gradient's terms."""
    quadratic, values, places = qp.quadratic, list(map(Fraction, x)), np.arange(len(x))
    pull, terms = products(places, places, quadratic.diagonal, x, len(x))
    if quadratic.coupling:
        more, sizes = _times(quadratic.coupling, x)
        pull, terms = [a + b for a, b in zip(pull, more, strict=True)], terms + sizes
    value = dot(qp.cost, x) + Fraction(qp.offset)
    value += sum(p * v for p, v in zip(pull, values, strict=True)) / 2
    gradient = [p + Fraction(c) for p, c in zip(pull, qp.cost, strict=True)]
    if squares := quadratic.squares:
        matrix, (sums, sizes) = squares.matrix, _times(squares.matrix, x)
        sums = [s + Fraction(shift) for s, shift in zip(sums, squares.shifts, strict=True)]
        value += sum(Fraction(w) * s * s for w, s in zip(squares.weights, sums, strict=True)) / 2
        for i, j, entry in zip(matrix.entry_rows, matrix.index, matrix.value, strict=True):
            gradient[j] += Fraction(entry) * Fraction(squares.weights[i]) * sums[i]
            terms[j] += abs(entry) * squares.weights[i] * (sizes[i] + abs(squares.shifts[i]))
    return value, gradient, terms + np.abs(qp.cost)


def _bend(quadratic, ray):
    hessian = np.diag(quadratic.diagonal) + (
        quadratic.coupling.to_dense() if quadratic.coupling else 0
    )
    rows = (
        np.vstack((hessian, quadratic.squares.matrix.to_dense())) if quadratic.squares else hessian
    )
    is_bent = any(
        abs(dot(row, ray)) > audit.CANCELLATION * np.abs(row) @ np.abs(ray) for row in rows
    )
    return "the objective curves along the ray" if is_bent else None
