"""Bring the products of one owner to a shape that is known: squares, and at most one head.

The head is a negative square or a product, and the squares must stay below it.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.conic.reading.factoring import Factored, factored
from pyomo_surrogate.core.curves import Terms
from pyomo_surrogate.core.errors import NotConvex
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linear_sums import LinearSums

# What a completed square leaves of a slope or a constant is rounding below this share of its terms.
LEFT_OVER = 1e-14


class Rewritten(NamedTuple):
    """The owner's terms, the sum to add to it, and what a rounded covariance may hide."""

    terms: Terms
    linear: LinearSums
    dent: Terms


def rewritten(terms: Terms, is_square: BoolArray, rest: LinearSums | None) -> Rewritten:
    """For terms that, with the `rest` of their row, must be ≤ 0. The objective has no rest.

    Raise NotConvex if there is no such shape.
    """
    is_sum = is_square & (terms.weights > 0) & (terms.left.matrix.row_lengths > 1)
    first = _Attempt(terms, is_sum)
    if found := next(filter(None, _shapes(first, terms, is_square, is_sum, rest)), None):
        return found
    raise NotConvex(first.own.curving_down, int(terms.owners[0]))


def _shapes(
    first: "_Attempt",
    terms: Terms,
    is_square: BoolArray,
    is_sum: BoolArray,
    rest: LinearSums | None,
) -> Iterator[Rewritten | None]:
    """Those that keep the most of what was written come first."""
    yield first.as_convex()
    if rest is not None:
        is_negative = is_square & (terms.weights < 0)
        if (is_head := is_negative if is_negative.any() else ~is_square).sum() == 1:
            yield _Attempt(terms, is_sum | is_head).as_cone(rest, heads=0)
        yield first.as_cone(rest, heads=1)
    if is_sum.any():
        yield (second := _Attempt(terms, np.zeros(len(terms), bool))).as_convex()
        yield None if rest is None else second.as_cone(rest, heads=1)


class _Attempt:
    """The terms that are kept stay as they were written, and the others are multiplied out."""

    def __init__(self, terms: Terms, is_kept: BoolArray) -> None:
        self._owner, self._kept, others = (
            terms.owners[0],
            terms.where(is_kept),
            terms.where(~is_kept),
        )
        self._columns, self._width = np.unique(others.columns), terms.left.matrix.shape[1]
        self._terms = replace(
            others, left=self._local(others.left), right=self._local(others.right)
        )
        self._slopes = self._gradient(np.zeros(len(self._columns)))
        self.own = factored(self._terms, self._columns, self._slopes)

    def as_convex(self) -> Rewritten | None:
        if (self.own.signs < 0).any():
            return None
        centre, origin = self.own.centre, np.zeros(len(self._columns))
        # Squares that were written around a centre keep it. Others have none worth the name.
        if not abs(self._terms.at(centre).sum()) < abs(self._terms.at(origin).sum()):
            centre = origin
        slopes = self._left_over(centre, 0 * centre)
        constant = self._terms.at(centre).sum() - slopes @ centre
        return self._result(self.own, centre, self._sum(slopes, constant))

    def as_cone(self, rest: LinearSums, heads: int) -> Rewritten | None:
        """With the rest taken into the squares, but for a constant that is not negative."""
        if (self.own.signs < 0).sum() != heads or not np.isin(
            rest.matrix.index, self._columns
        ).all():
            return None
        more = self._local(rest).matrix.to_dense()[0]
        own = factored(self._terms, self._columns, self._slopes + more) if more.any() else self.own
        terms, centre = self._terms, own.centre
        constant = terms.at(centre).sum() + more @ centre + rest.constants[0]
        # Factors that vanish at the centre leave only the product of their roundings.
        blur = LEFT_OVER * terms.left.term_sizes(centre) * terms.right.term_sizes(centre)
        sizes = np.abs(terms.at(centre)).sum() + np.abs(terms.weights) @ blur
        constant *= abs(constant) > LEFT_OVER * (sizes + np.abs(more) @ np.abs(centre))
        if constant < 0 or self._left_over(own.centre, more).any():
            return None
        return self._result(own, own.centre, self._sum(-more, constant - rest.constants[0]))

    def _result(self, own: Factored, centre: FloatArray, linear: LinearSums) -> Rewritten:
        rows, count = own.rows, len(own.signs)
        matrix = SparseMatrix.from_rows(
            rows.start, own.columns[rows.index], rows.value, self._width
        )
        shifts = -(rows @ centre)
        sums = LinearSums(matrix, shifts * (np.abs(shifts) > LEFT_OVER * rows.term_sizes(centre)))
        squares = Terms(np.full(count, self._owner), own.signs, sums, sums)
        dented = np.flatnonzero(own.dent)
        shifted = LinearSums.of_columns(own.columns[dented], self._width)
        shifted = replace(shifted, constants=-centre[dented])
        dent = Terms(np.full(len(dented), self._owner), own.dent[dented], shifted, shifted)
        return Rewritten(Terms.joined(self._kept, squares), linear, dent)

    def _left_over(self, x: FloatArray, more: FloatArray) -> FloatArray:
        slopes, terms = self._gradient(x) + more, self._terms
        sizes = np.abs(more) + sum(
            one.matrix.T.term_sizes(terms.weights * other.term_sizes(x))
            for one, other in ((terms.left, terms.right), (terms.right, terms.left))
        )
        return np.where(np.abs(slopes) > 10 * LEFT_OVER * sizes, slopes, 0.0)

    def _gradient(self, x: FloatArray) -> FloatArray:
        _, columns, values = self._terms.slopes(x)
        return np.bincount(columns, values, len(x)).astype(float)

    def _local(self, sums: LinearSums) -> LinearSums:
        matrix, size = sums.matrix, len(self._columns)
        index = np.searchsorted(self._columns, matrix.index)
        return replace(sums, matrix=SparseMatrix.from_rows(matrix.start, index, matrix.value, size))

    def _sum(self, slopes: FloatArray, constant: float) -> LinearSums:
        row = SparseMatrix.from_entries(0 * self._columns, self._columns, slopes, (1, self._width))
        return LinearSums(row, np.array([constant]))
