# cython: infer_types=True
"""A sparse matrix stored for many products: in slices of four rows of about equal length.

Rows keep their numbers, so they are sorted only within a window. A long row has a slice to
itself, and is dealt out over its four lanes.
"""

import cython
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import Arena
from cython.cimports.pyomo_surrogate.core.linalg.sparse.lanes import Lanes, slice_product
from cython.cimports.pyomo_surrogate.core.linalg.sparse.slices import WINDOW

from pyomo_surrogate.core.linalg.sparse.matrix import SparseMatrix

# A row of this many entries is long. The array `place` in `cut` has two more.
LONG = cython.declare(cython.int, 48)


class Slices:
    """Slice s holds the rows row[4 s:4 s + 4] of its window, interleaved from entry start[s] on."""

    def __init__(self, matrix: SparseMatrix) -> None:
        arena: Arena = Arena()
        given: Arena = Arena()
        start: cython.p_int = given.ints_of(matrix.start)
        window: cython.Py_ssize_t
        self.arena, self.rows = arena, matrix.shape[0]
        self.windows = (self.rows + WINDOW - 1) // WINDOW
        most: cython.Py_ssize_t = self.rows // 4 + 3 * self.windows + start[self.rows] // LONG
        self.first_slice, self.row = arena.ints(self.windows + 1), arena.ints(4 * most)
        self.start = arena.longs(most + 1)
        for window in range(self.windows):
            self.first_slice[window + 1] = self.cut(start, window, self.first_slice[window])
        entries: cython.Py_ssize_t = self.start[self.first_slice[self.windows]]
        self.index, self.value = arena.ints(entries), arena.floats(entries)
        index: cython.p_int = given.ints_of(matrix.index)
        value: cython.p_double = given.floats_of(matrix.value)
        for window in range(self.windows):
            self.fill(start, index, value, window)

    def cut(
        self, start: cython.p_int, window: cython.Py_ssize_t, piece: cython.Py_ssize_t
    ) -> cython.Py_ssize_t:
        """Make the window's slices, numbered from `piece`. Return the next number."""
        place = cython.declare(cython.int[50])
        by_length = cython.declare(cython.int[WINDOW])
        size: cython.Py_ssize_t = min(WINDOW, self.rows - window * WINDOW)
        i: cython.Py_ssize_t
        lane: cython.Py_ssize_t
        start += window * WINDOW
        for i in range(LONG + 2):
            place[i] = 0
        for i in range(size):
            place[min(start[i + 1] - start[i], LONG) + 1] += 1
        for i in range(LONG):
            place[i + 1] += place[i]
        short: cython.Py_ssize_t = place[LONG]
        for i in range(size):
            length: cython.Py_ssize_t = min(start[i + 1] - start[i], LONG)
            by_length[place[length]] = i
            place[length] += 1
        i = 0
        while i < size:
            shared: cython.bint = i + 4 <= short
            for lane in range(4):
                self.row[4 * piece + lane] = by_length[i + lane * shared]
            i += 4 if shared else 1
            length = start[by_length[i - 1] + 1] - start[by_length[i - 1]]
            self.start[piece + 1] = self.start[piece] + (4 * length if shared else length + 3 & ~3)
            piece += 1
        return piece

    def fill(
        self,
        start: cython.p_int,
        index: cython.p_int,
        value: cython.p_double,
        window: cython.Py_ssize_t,
    ) -> cython.void:
        piece: cython.Py_ssize_t
        lane: cython.Py_ssize_t
        k: cython.Py_ssize_t
        start += window * WINDOW
        for piece in range(self.first_slice[window], self.first_slice[window + 1]):
            rows: cython.p_int = self.row + 4 * piece
            lanes: cython.Py_ssize_t = 1 if rows[0] == rows[1] else 4
            for lane in range(lanes):
                place: cython.Py_ssize_t = self.start[piece] + lane
                for k in range(start[rows[lane]], start[rows[lane] + 1]):
                    self.index[place], self.value[place] = index[k], value[k]
                    place += lanes

    def multiply(
        self, window: cython.Py_ssize_t, x: cython.p_double, product: cython.p_double
    ) -> cython.Py_ssize_t:
        """Overwrite `product` with the window's rows of A x, and return their number."""
        return self._multiply(window, x, product, False)

    def multiply_squares(
        self, window: cython.Py_ssize_t, x: cython.p_double, product: cython.p_double
    ) -> cython.Py_ssize_t:
        """Likewise, with each entry of A squared."""
        return self._multiply(window, x, product, True)

    def _multiply(
        self,
        window: cython.Py_ssize_t,
        x: cython.p_double,
        product: cython.p_double,
        squared: cython.bint,
    ) -> cython.Py_ssize_t:
        piece: cython.Py_ssize_t
        for piece in range(self.first_slice[window], self.first_slice[window + 1]):
            begin, end = self.start[piece], self.start[piece + 1]
            sums: Lanes = slice_product(self.index, self.value, begin, end, x, squared)
            rows: cython.p_int = self.row + 4 * piece
            if rows[0] == rows[1]:
                product[rows[0]] = (sums.a + sums.b) + (sums.c + sums.d)
            else:
                product[rows[0]], product[rows[1]] = sums.a, sums.b
                product[rows[2]], product[rows[3]] = sums.c, sums.d
        return min(WINDOW, self.rows - window * WINDOW)
