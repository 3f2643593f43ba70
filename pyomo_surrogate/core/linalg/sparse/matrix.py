"""A sparse matrix of our own: importing SciPy's beside Pyomo takes longer than most solves."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pyomo_surrogate.core.arrays import (
    MAX_INDEX,
    BoolArray,
    FloatArray,
    IndexArray,
    IntArray,
    sized,
)
from pyomo_surrogate.core.errors import SizeError
from pyomo_surrogate.core.immutable import immutable
from pyomo_surrogate.core.lazy import lazy
from pyomo_surrogate.core.linalg.sparse import products


@immutable
class SparseMatrix:
    """Compressed rows, never changed once built.

    A row's entries may come in any order, but none is zero and no column comes twice.
    """

    start: IntArray
    index: IntArray
    value: FloatArray
    shape: tuple[int, int]

    @classmethod
    def from_rows(
        cls, start: ArrayLike, index: ArrayLike, value: ArrayLike, columns: int
    ) -> SparseMatrix:
        start, value = np.asarray(start), np.ascontiguousarray(value, np.float64)
        rows = len(start) - 1
        if len(value) + rows + columns > MAX_INDEX:
            raise SizeError(
                f"The problem has {rows:,} rows, {columns:,} columns and {len(value):,} nonzeros; "
                f"their sum may not exceed {MAX_INDEX:,}."
            )
        index = np.ascontiguousarray(index, np.int32)
        return cls(np.ascontiguousarray(start, np.int32), index, value, (rows, columns))

    @classmethod
    def from_entries(
        cls, rows: ArrayLike, columns: ArrayLike, values: ArrayLike, shape: tuple[int, int]
    ) -> SparseMatrix:
        """Build from entries at distinct positions, in any order. Zeros are left out."""
        values = np.asarray(values, np.float64)
        kept = np.flatnonzero(values)
        rows = np.asarray(rows, np.intp)[kept]
        order = kept[np.argsort(rows, kind="stable")]
        start = _starts(np.bincount(rows, minlength=shape[0]))
        return cls.from_rows(start, np.asarray(columns)[order], values[order], shape[1])

    @classmethod
    def from_sums(
        cls, rows: IndexArray, columns: IndexArray, values: FloatArray, shape: tuple[int, int]
    ) -> SparseMatrix:
        """Build from entries in any order. Those at one position add up."""
        places, place = np.unique(rows * np.int64(shape[1]) + columns, return_inverse=True)
        sums = np.bincount(place, values, len(places))
        return cls.from_entries(*np.divmod(places, max(shape[1], 1)), sums, shape)

    @classmethod
    def from_dense(cls, dense: ArrayLike) -> SparseMatrix:
        dense = np.asarray(dense, np.float64)
        rows, columns = np.nonzero(dense)
        return cls.from_entries(rows, columns, dense[rows, columns], (len(dense), dense.shape[1]))

    @classmethod
    def diagonal(cls, values: FloatArray) -> SparseMatrix:
        positions = np.arange(len(values))
        return cls.from_entries(positions, positions, values, (len(values), len(values)))

    @classmethod
    def vstack(cls, *blocks: SparseMatrix) -> SparseMatrix:
        return cls.from_rows(
            _starts(np.concatenate([block.row_lengths for block in blocks])),
            np.concatenate([block.index for block in blocks]),
            np.concatenate([block.value for block in blocks]),
            blocks[0].shape[1],
        )

    @classmethod
    def hstack(cls, *blocks: SparseMatrix) -> SparseMatrix:
        return cls.vstack(*(block.T for block in blocks)).T

    @property
    def nonzeros(self) -> int:
        return len(self.value)

    @property
    def row_lengths(self) -> IntArray:
        return self.start[1:] - self.start[:-1]

    @property
    def entry_rows(self) -> IndexArray:
        """The row of each entry, as `index` gives its column."""
        return np.arange(self.shape[0]).repeat(self.row_lengths)

    @lazy
    def T(self) -> SparseMatrix:
        rows, columns = self.shape
        start = np.zeros(columns + 1, np.int32)
        index, value = np.empty_like(self.index), np.empty_like(self.value)
        products.transpose(self.start, self.index, self.value, start, index, value)
        return SparseMatrix(start, index, value, (columns, rows))

    def forget_transpose(self) -> None:
        """Free it until it is next asked for."""
        vars(self).pop("T", None)

    def __matmul__(self, x: FloatArray) -> FloatArray:
        product = np.empty(self.shape[0])
        products.multiply(self.start, self.index, self.value, sized(x, self.shape[1]), product)
        return product

    def term_sizes(self, x: FloatArray) -> FloatArray:
        """|A| |x|: the scale of the rounding error in A x."""
        sizes = np.empty(self.shape[0])
        products.multiply_sizes(self.start, self.index, self.value, sized(x, self.shape[1]), sizes)
        return sizes

    def residual(self, target: FloatArray, x: FloatArray) -> FloatArray:
        """target − A x, with less rounding than the plain product."""
        residual, x = sized(target, self.shape[0]).copy(), sized(x, self.shape[1])
        products.subtract_precisely(self.start, self.index, self.value, x, residual)
        return residual

    def largest_in_rows(self) -> FloatArray:
        return self._largest_in_rows

    def smallest_in_rows(self) -> FloatArray:
        """Infinite for an empty row."""
        smallest, is_filled = np.full(self.shape[0], np.inf), self.row_lengths > 0
        smallest[is_filled] = np.minimum.reduceat(np.abs(self.value), self.start[:-1][is_filled])
        return smallest

    @lazy
    def smallest_entry(self) -> float:
        return products.smallest_nonzero(self.value)

    @lazy
    def _largest_in_rows(self) -> FloatArray:
        largest = np.empty(self.shape[0])
        products.largest_entries(self.start, self.value, largest)
        return largest

    def scaled(self, rows: FloatArray, columns: FloatArray) -> SparseMatrix:
        value = self.value.copy()
        rows, columns = sized(rows, self.shape[0]), sized(columns, self.shape[1])
        products.scale(self.start, self.index, value, rows, columns)
        return SparseMatrix(self.start, self.index, value, self.shape)

    def scaled_with_transpose(self, rows: FloatArray, columns: FloatArray) -> SparseMatrix:
        """Scaling the transpose, if that is at hand, is faster than transposing again."""
        scaled = self.scaled(rows, columns)
        if "T" in vars(self):
            vars(scaled)["T"] = self.T.scaled(columns, rows)
        return scaled

    def keep_entries(self, kept: BoolArray) -> SparseMatrix:
        index, value = self.index[kept], self.value[kept]
        start = products.kept_starts(self.start, np.ascontiguousarray(kept).view(np.uint8))
        return SparseMatrix(start, index, value, self.shape)

    def take_rows(self, rows: IndexArray) -> SparseMatrix:
        first, end = self.start[:-1][rows], self.start[1:][rows]
        start, index, value = products.gather_rows(first, end, self.index, self.value)
        return self.from_rows(start, index, value, self.shape[1])

    def take_columns(self, columns: IndexArray) -> SparseMatrix:
        return self.T.take_rows(columns).T

    def padded(self, rows: int, columns: int) -> SparseMatrix:
        """With empty rows and columns added, up to this shape."""
        start = np.append(self.start, np.full(rows - self.shape[0], self.nonzeros))
        return self.from_rows(start, self.index, self.value, columns)

    def plus(self, other: SparseMatrix) -> SparseMatrix:
        rows = np.concatenate((self.entry_rows, other.entry_rows))
        columns, values = np.append(self.index, other.index), np.append(self.value, other.value)
        return self.from_sums(rows, columns, values, self.shape)

    def plus_in_rows(self, other: SparseMatrix) -> SparseMatrix:
        """The same as `plus`, and faster where the other has few rows with entries."""
        if not len(rows := np.flatnonzero(other.row_lengths)):
            return self
        places = np.arange(self.shape[0])
        places[rows] = len(places) + np.arange(len(rows))
        changed = self.take_rows(rows).plus(other.take_rows(rows))
        return SparseMatrix.vstack(self, changed).take_rows(places)

    def mirrored(self) -> SparseMatrix:
        """With its transpose added, for a matrix whose entries are all below the diagonal."""
        size = self.shape[0]
        pairs = np.arange(2 * size).reshape(2, size).T.ravel()
        both = SparseMatrix.vstack(self, self.T).take_rows(pairs)
        return SparseMatrix(both.start[::2].copy(), both.index, both.value, self.shape)

    def outer_entries(
        self, other: SparseMatrix, weights: FloatArray
    ) -> tuple[IntArray, IntArray, FloatArray]:
        """The rows, columns and values of the terms that add up to Aᵀ diag(weights) other."""
        rows = self.entry_rows
        partners = other.take_rows(rows)
        own = partners.entry_rows
        return self.index[own], partners.index, (weights[rows] * self.value)[own] * partners.value

    def at(self, rows: IndexArray, columns: IndexArray) -> FloatArray:
        """Its entries in these places, and zero where it has none."""
        own = self.entry_rows.astype(np.int64) << 32 | self.index
        order, wanted = np.argsort(own), rows.astype(np.int64) << 32 | columns
        places = np.append(order, len(own))[np.searchsorted(own, wanted, sorter=order)]
        return np.where(np.append(own, -1)[places] == wanted, np.append(self.value, 0.0)[places], 0)

    def has_pattern_of(self, other: SparseMatrix) -> bool:
        return self is other or (
            self.shape == other.shape
            and np.array_equal(self.start, other.start)
            and np.array_equal(self.index, other.index)
        )

    def equals(self, other: SparseMatrix) -> bool:
        return self is other or (
            self.has_pattern_of(other) and np.array_equal(self.value, other.value)
        )

    def to_dense(self) -> FloatArray:
        dense = np.zeros(self.shape)
        dense[self.entry_rows, self.index] = self.value
        return dense


def _starts(lengths: IndexArray) -> IndexArray:
    return np.concatenate(([0], np.cumsum(lengths, dtype=np.int64)))
