"""Read the terms of an objective that are not linear, as products of two linear sums."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.proof.verify import EPSILON
from pyomo_surrogate.core.quadratic_cost import LinearSums, Products, QuadraticCost, Squares
from pyomo_surrogate.model import faults
from pyomo_surrogate.model.expressions.nodes import Kind, kind_of
from pyomo_surrogate.model.expressions.walker import Walker
from pyomo_surrogate.model.screen import first_bad_entry

# Two numbers that differ by this share are the same but for rounding.
SAME = 4 * EPSILON
# From this size on, the rounding of the products' constant may show in the objective.
LARGE_CONSTANT = 1e4


@np.errstate(all="ignore")
def read_products(
    walker: Walker, objective: Any, terms: list[Any], weights: FloatArray
) -> tuple[FloatArray, float, QuadraticCost | None]:
    """Σ weight × term as a linear cost, a constant and a quadratic cost. This restarts `walker`."""
    owner = f"Objective '{objective.name}'"
    left, right = _factors(walker, owner, terms)
    if not (usable := np.isfinite(weights)).all():
        raise faults.bad_factor(owner, terms[usable.argmin()], weights[usable.argmin()], objective)
    cost, offset, quadratic = summed_products(left, right, weights)
    coupling = quadratic.coupling
    numbers = cost, offset, quadratic.own_curvature, coupling.value if coupling else 0.0
    if not all(np.isfinite(each).all() for each in numbers):
        raise faults.overflow(owner)
    if np.abs(weights) @ np.abs(left.constants * right.constants) >= LARGE_CONSTANT:
        added = np.append(cost, offset)
        products = Products(left, right, weights, added, np.zeros(len(added)))
        quadratic = replace(quadratic, products=products)
    return cost, offset, quadratic if quadratic.is_quadratic.any() else None


def summed_products(
    left: LinearSums, right: LinearSums, weights: FloatArray
) -> tuple[FloatArray, float, QuadraticCost]:
    ratios, squares = _ratios(left.matrix, right.matrix), None
    cost = np.zeros(left.matrix.shape[1])
    offset = 0.0
    is_concave = _has_negative_square(left.matrix, right.matrix, weights, ratios)
    # A sum times a multiple of itself is a square, and a multiple of the sum besides.
    if len(kept := np.flatnonzero(is_square := ratios * weights > 0)):
        sums = right.take(kept)
        beside = _difference(left.constants[kept], ratios[kept] * sums.constants) * weights[kept]
        squares = Squares(sums.matrix, sums.constants, 2 * (ratios * weights)[kept])
        cost, offset = sums.matrix.T @ beside, float(beside @ sums.constants)
        others = np.flatnonzero(~is_square)
        left, right, weights = left.take(others), right.take(others), weights[others]
    for one, other in ((left, right), (right, left)):
        if np.count_nonzero(other.constants):
            cost += one.matrix.T @ (weights * other.constants)
    offset += float((weights * left.constants) @ right.constants)
    diagonal, coupling = _multiplied_out(left.matrix, right.matrix, weights)
    return cost, offset, QuadraticCost(diagonal, coupling, squares, is_concave)


def _has_negative_square(
    left: SparseMatrix, right: SparseMatrix, weights: FloatArray, ratios: FloatArray
) -> bool:
    """Of one variable, or of a sum."""
    rows = np.flatnonzero((left.row_lengths == 1) & (right.row_lengths == 1))
    first, second = left.start[rows], right.start[rows]
    is_negative = left.value[first] * right.value[second] * weights[rows] < 0
    has_single = np.count_nonzero(is_negative & (left.index[first] == right.index[second]))
    return bool(has_single or np.count_nonzero(ratios * weights < 0))


def _factors(walker: Walker, owner: str, terms: list[Any]) -> tuple[LinearSums, LinearSums]:
    walker.restart()
    constants: list[float] = []
    add_row = walker.add_row
    for term in terms:
        kind = kind_of(term)
        if kind is Kind.PRODUCT:
            left, right = term.args
        elif kind is Kind.POWER and walker.number(term.args[1]) == 2:
            left = right = term.args[0]
        else:
            raise faults.nonlinear_term(owner, term, may_be_quadratic=True)
        constants += add_row(left), add_row(right)
    start, index, value = walker.rows()
    if (entry := first_bad_entry(index, value)) is not None:
        term = terms[(np.searchsorted(start, entry, "right") - 1) // 2]
        if index[entry] < 0:
            raise faults.nonlinear_term(owner, term, may_be_quadratic=True)
        raise faults.bad_coefficient(owner, walker.variables[index[entry]], value[entry], term)
    both = LinearSums(
        SparseMatrix.from_rows(start, index, value, len(walker.variables)), np.array(constants)
    )
    if not (usable := np.isfinite(both.constants)).all():
        raise faults.bad_constant(owner, constants[usable.argmin()], terms[usable.argmin() // 2])
    return both.take(np.arange(0, len(constants), 2)), both.take(np.arange(1, len(constants), 2))


def _ratios(left: SparseMatrix, right: SparseMatrix) -> FloatArray:
    """For each row of several entries, how many times `right` the `left` is; or else zero."""
    lengths, ratios = left.row_lengths, np.zeros(left.shape[0])
    if not len(rows := np.flatnonzero((lengths > 1) & (lengths == right.row_lengths))):
        return ratios
    left, right = left.take_rows(rows), right.take_rows(rows)
    shares, firsts = left.value / right.value, left.start[:-1]
    differs: BoolArray = _difference(shares, shares[firsts][left.entry_rows]) != 0
    ratios[rows] = shares[firsts]
    ratios[rows[left.entry_rows[differs | (left.index != right.index)]]] = 0.0
    return ratios


def _multiplied_out(
    left: SparseMatrix, right: SparseMatrix, weights: FloatArray
) -> tuple[FloatArray, SparseMatrix | None]:
    """The diagonal of the Hessian, and the rest."""
    rows, columns, values = left.outer_entries(right, weights)
    size, own = left.shape[1], rows == columns
    up, down = (np.bincount(rows[own], np.maximum(s * values[own], 0), size) for s in (2, -2))
    if np.count_nonzero(own) == len(own):
        return _difference(up, down), None
    later, earlier = np.maximum(rows, columns)[~own], np.minimum(rows, columns)[~own]
    half = SparseMatrix.from_sums(later, earlier, values[~own], (size, size))
    return _difference(up, down), half.mirrored() if half.nonzeros else None


def _difference(a: np.ndarray, b: np.ndarray) -> FloatArray:
    return np.where(np.abs(a - b) < SAME * np.abs(a), 0.0, a - b)
