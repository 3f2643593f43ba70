"""Write the products of one owner as squares, by factorising each block of their Hessian."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray, IndexArray
from pyomo_surrogate.core.continuous.quadratic.convexity.check import ALLOWANCE, NAMED_SHARE
from pyomo_surrogate.core.curves import Terms
from pyomo_surrogate.core.errors import TooManyLinked
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.products import multiplied_out
from pyomo_surrogate.core.proof.verify import EPSILON

# A block is factorised as a dense matrix, which takes seconds at this size.
LARGEST_BLOCK = 3000
# An eigenvalue is rounding below this share of the largest, for each column of its block.
ROUNDING_SHARE = 2 * EPSILON


class Factored(NamedTuple):
    """The quadratic part is Σ sign × (row · x)², less at most Σ dent × x² of a rounded covariance.

    The arrays are for the `columns`. `centre` is where the gradient is least.
    """

    columns: IndexArray
    rows: SparseMatrix
    signs: FloatArray
    centre: FloatArray
    dent: FloatArray

    @property
    def curving_down(self) -> list[int]:
        sizes = np.abs(self.rows.take_rows(np.flatnonzero(self.signs < 0)[:1]).to_dense()).sum(0)
        return self.columns[sizes >= NAMED_SHARE * sizes.max()].tolist()


def factored(terms: Terms, columns: IndexArray, slopes: FloatArray) -> Factored:
    """`terms` are on those columns alone, and `slopes` is the gradient at zero."""
    diagonal, coupling = multiplied_out(terms.left.matrix, terms.right.matrix, terms.weights)
    size = len(columns)
    is_alone = diagonal != 0
    if coupling:
        is_alone &= coupling.row_lengths == 0
    alone, centre, dent = np.flatnonzero(is_alone), np.zeros(size), np.zeros(size)
    centre[alone] = -slopes[alone] / diagonal[alone]
    roots = np.sqrt(np.abs(diagonal[alone]) / 2)
    rows = [SparseMatrix.from_rows(np.arange(len(alone) + 1), alone, roots, size)]
    signs = [np.sign(diagonal[alone])]
    for block, links in _blocks(coupling) if coupling else ():
        if len(block) > LARGEST_BLOCK:
            raise TooManyLinked(columns[block].tolist(), int(terms.owners[0]))
        hessian = links.to_dense() + np.diag(diagonal[block])
        factor, own, centre[block], dent[block] = _factor(hessian, slopes[block])
        matrix = SparseMatrix.from_dense(factor)
        rows.append(SparseMatrix.from_rows(matrix.start, block[matrix.index], matrix.value, size))
        signs.append(own)
    return Factored(columns, SparseMatrix.vstack(*rows), np.concatenate(signs), centre, dent)


def _blocks(coupling: SparseMatrix) -> Iterator[tuple[IndexArray, SparseMatrix]]:
    """The sets of columns that it links, directly or not."""
    labels, rows = np.arange(coupling.shape[0]), coupling.entry_rows
    while (labels[rows] != labels[coupling.index]).any():
        np.minimum.at(labels, labels[rows], labels[coupling.index])
        while (labels != labels[labels]).any():
            labels = labels[labels]
    linked = np.flatnonzero(coupling.row_lengths)
    linked, place = linked[np.argsort(labels[linked], kind="stable")], np.zeros(len(labels), int)
    for block in np.split(linked, np.flatnonzero(np.diff(labels[linked])) + 1):
        place[block], own = np.arange(len(block)), coupling.take_rows(block)
        yield block, SparseMatrix.from_rows(own.start, place[own.index], own.value, len(block))


def _factor(hessian: FloatArray, slopes: FloatArray) -> tuple[FloatArray, ...]:
    """The rows, the signs, the centre and the dent of one block."""
    own, size = np.abs(np.diag(hessian)), len(slopes)
    # In these units no choice of the user's makes an eigenvalue look like rounding.
    units = np.sqrt(own)
    largest = np.abs(hessian / np.where(own > 0, units, np.inf)).max(axis=1)
    units = np.where(
        own > 0, units, np.where(largest > 0, largest, np.abs(hessian).max(axis=1) ** 0.5)
    )
    scaled, nothing = hessian / np.outer(units, units), np.zeros(size)
    if not slopes.any() and (lower := _cholesky(scaled)) is not None:
        return lower.T * units / np.sqrt(2), np.ones(size), nothing, nothing
    values, vectors = np.linalg.eigh(scaled)
    is_kept, dent = np.abs(values) > ROUNDING_SHARE * size * np.abs(values).max(), nothing
    if is_kept[0] and (np.diag(hessian) > 0).all() and 0 < -values[0] < ALLOWANCE * np.sqrt(size):
        is_kept, dent = is_kept & (values > 0), -values[0] * own / 2
    values, vectors = values[is_kept], vectors[:, is_kept]
    vectors[np.abs(vectors) < EPSILON] = 0.0
    centre = -(vectors @ (vectors.T @ (slopes / units) / values))
    centre *= (np.abs(centre) > ROUNDING_SHARE * size * np.abs(centre).max()) / units
    return (vectors * np.sqrt(np.abs(values) / 2)).T * units, np.sign(values), centre, dent


def _cholesky(scaled: FloatArray) -> np.ndarray | None:
    """It keeps a band sparse. A pivot that is all but rounding would spoil the rows below it."""
    try:
        lower = np.linalg.cholesky(scaled)
    except np.linalg.LinAlgError:
        return None
    return lower if np.diag(lower).min() > 1e-4 else None
