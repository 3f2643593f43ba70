"""Add up products of two linear sums as a linear cost, a constant and a quadratic cost."""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.curves import Terms
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linear_sums import LinearSums
from pyomo_surrogate.core.proof.verify import EPSILON
from pyomo_surrogate.core.quadratic_cost import Products, QuadraticCost, Squares

# Two numbers that differ by this share are the same but for rounding.
SAME = 4 * EPSILON
# From this size on, the rounding of the products' constant may show in the objective.
LARGE_CONSTANT = 1e4


@np.errstate(all="ignore")
def with_products(
    cost: FloatArray, offset: float, terms: Terms
) -> tuple[FloatArray, float, QuadraticCost | None]:
    """An objective with these terms added."""
    left, right, weights = (
        terms.left.widened(len(cost)),
        terms.right.widened(len(cost)),
        terms.weights,
    )
    more, constant, quadratic = summed_products(left, right, weights)
    own, added = np.append(cost, offset), np.append(more, constant)
    total = own + added
    if np.abs(weights) @ np.abs(left.constants * right.constants) >= LARGE_CONSTANT:
        products = Products(left, right, weights, added, own - (total - added))
        quadratic = replace(quadratic, products=products)
    return total[:-1], float(total[-1]), quadratic if quadratic.is_quadratic.any() else None


def summed_products(
    left: LinearSums, right: LinearSums, weights: FloatArray
) -> tuple[FloatArray, float, QuadraticCost]:
    ratios, squares = ratios_of(left.matrix, right.matrix, 2), None
    cost = np.zeros(left.matrix.shape[1])
    offset = 0.0
    is_concave = _has_negative_square(left.matrix, right.matrix, weights, ratios)
    # A sum times a multiple of itself is a square, and a multiple of the sum besides.
    if len(kept := np.flatnonzero(is_square := ratios * weights > 0)):
        sums = right.take(kept)
        beside = difference(left.constants[kept], ratios[kept] * sums.constants) * weights[kept]
        squares = Squares(sums.matrix, sums.constants, 2 * (ratios * weights)[kept])
        cost, offset = sums.matrix.T @ beside, float(beside @ sums.constants)
        others = np.flatnonzero(~is_square)
        left, right, weights = left.take(others), right.take(others), weights[others]
    for one, other in ((left, right), (right, left)):
        if np.count_nonzero(other.constants):
            cost += one.matrix.T @ (weights * other.constants)
    offset += float((weights * left.constants) @ right.constants)
    diagonal, coupling = multiplied_out(left.matrix, right.matrix, weights)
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


def ratios_of(left: SparseMatrix, right: SparseMatrix, shortest: int) -> FloatArray:
    """For each row of at least so many entries, how many times `right` the `left` is; or else 0."""
    lengths, ratios = left.row_lengths, np.zeros(left.shape[0])
    if not len(rows := np.flatnonzero((lengths >= shortest) & (lengths == right.row_lengths))):
        return ratios
    left, right = left.take_rows(rows), right.take_rows(rows)
    shares, firsts = left.value / right.value, left.start[:-1]
    differs: BoolArray = difference(shares, shares[firsts][left.entry_rows]) != 0
    ratios[rows] = shares[firsts]
    ratios[rows[left.entry_rows[differs | (left.index != right.index)]]] = 0.0
    return ratios


def multiplied_out(
    left: SparseMatrix, right: SparseMatrix, weights: FloatArray
) -> tuple[FloatArray, SparseMatrix | None]:
    """The diagonal of the Hessian, and the rest."""
    rows, columns, values = left.outer_entries(right, weights)
    size, own = left.shape[1], rows == columns
    up, down = (np.bincount(rows[own], np.maximum(s * values[own], 0), size) for s in (2, -2))
    if np.count_nonzero(own) == len(own):
        return difference(up, down), None
    later, earlier = np.maximum(rows, columns)[~own], np.minimum(rows, columns)[~own]
    half = SparseMatrix.from_sums(later, earlier, values[~own], (size, size))
    return difference(up, down), half.mirrored() if half.nonzeros else None


def difference(a: np.ndarray, b: np.ndarray) -> FloatArray:
    return np.where(np.abs(a - b) < SAME * np.abs(a), 0.0, a - b)
