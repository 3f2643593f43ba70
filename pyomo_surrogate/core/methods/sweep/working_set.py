"""The variables that take part in the steps, packed for the kernels."""

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IntArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.methods.sweep.anchor import Anchor
from pyomo_surrogate.core.methods.sweep.kernels import Half, PackedRows, Stepper, count_entries

# Work is counted in entries of the matrix; updating a variable costs about this many.
VARIABLE_WORK = 2


class WorkingSet:
    """The `chosen` variables, in `order`: first its columns, then its rows, each longest first.

    The kernels work on offsets from the anchor. Rounding then shrinks with the steps; on the point
    itself, reflection would let it pile up and bar the last digits.
    """

    def __init__(self, matrix: SparseMatrix, chosen: BoolArray) -> None:
        self.chosen = chosen
        in_columns, in_rows = chosen[: matrix.shape[1]], chosen[matrix.shape[1] :]
        columns, column_lengths, column_place = _arrange(matrix.T, in_columns, in_rows)
        rows, row_lengths, row_place = _arrange(matrix, in_rows, in_columns)
        self.order = np.concatenate((columns, matrix.shape[1] + rows), dtype=np.intp)
        self.x, self.y = slice(len(columns)), slice(len(columns), None)
        self.work = int(row_lengths.sum()) + VARIABLE_WORK * len(self.order) + 1

        self._columns = _pack(matrix.T, columns, column_lengths, row_place)
        self._rows = _pack(matrix, rows, row_lengths, column_place)
        vectors = np.zeros((7, len(self.order)))
        self._dual, self._low, self._high, self.step_size, self._state = vectors[:5]
        self._projected, self.move = vectors[5:]
        self.stepper = Stepper(
            Half(self._columns, vectors[:, self.x]), Half(self._rows, vectors[:, self.y])
        )

    def start_from(self, anchor: Anchor) -> None:
        value = anchor.value[self.order]
        np.subtract(anchor.lower[self.order], value, out=self._low)
        np.subtract(anchor.upper[self.order], value, out=self._high)
        self._dual[:] = anchor.dual[self.order]
        self._state[:] = 0.0

    def displacement(self) -> FloatArray:
        """From the anchor to the last recorded projection, for every variable of the problem."""
        displacement = np.zeros(len(self.chosen))
        displacement[self.order] = self._projected
        return displacement

    def sum_sizes(self, vector: FloatArray) -> FloatArray:
        """(|A|ᵀ v, |A| u) for the vector (u, v), all in the working set's order."""
        sums = np.empty(len(vector))
        self._columns.sum_sizes(vector[self.y], sums[self.x])
        self._rows.sum_sizes(vector[self.x], sums[self.y])
        return sums


def _arrange(
    matrix: SparseMatrix, in_rows: BoolArray, in_columns: BoolArray
) -> tuple[IntArray, IntArray, IntArray]:
    """The chosen rows by length, those lengths, and each row's place among them or −1."""
    rows = np.flatnonzero(in_rows).astype(np.int32)
    lengths = np.empty_like(rows)
    count_entries(matrix.start, matrix.index, rows, in_columns.view(np.uint8), lengths)
    # NumPy sorts short integers in linear time.
    longest = lengths.max(initial=0)
    by_length = np.argsort((longest - lengths).astype(np.min_scalar_type(longest)), kind="stable")
    rows, place = rows[by_length], np.full(len(in_rows), -1, np.int32)
    place[rows] = np.arange(len(rows), dtype=np.int32)
    return rows, lengths[by_length], place


def _pack(matrix: SparseMatrix, rows: IntArray, lengths: IntArray, place: IntArray) -> PackedRows:
    return PackedRows(matrix.start, matrix.index, matrix.value, rows, lengths, place)
