"""The compiled loops of `sweep`.

Each row of A or of Aᵀ is summed by one thread in one order, and sums over rows are
serial, so the number of threads changes no bit of the result.
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.pyomo_surrogate.core.linalg.sparse.lanes import Lanes, slice_product
from cython.cimports.pyomo_surrogate.core.native import Flags, Floats, Ints, Longs
from cython.cimports.pyomo_surrogate.core.runtime.machine.crew import Crew, Job

# Rows whose products wait in the first-level cache for their update: a multiple of 4, and the
# size of each array `products`.
BATCH = cython.declare(cython.Py_ssize_t, 128)
# Updating a slice of four rows takes about as long as this many of their entries.
SLICE_WORK = cython.declare(cython.Py_ssize_t, 12)


@cython.final
@cython.cclass
class PackedRows:
    """The rows of a matrix in slices of four, whose entries alternate and are padded with zeros.

    Slice s holds entries start[s] to start[s + 1]. Where `Slices` scatters its products to the
    rows' own numbers, a sweep renumbers its variables by length, and gets them in order.
    """

    count: cython.Py_ssize_t
    start: Longs
    index: Ints
    value: Floats

    def __init__(
        self, start: Ints, index: Ints, value: Floats, order: Ints, lengths: Ints, place: Ints
    ) -> None:
        """Take the compressed rows in `order`, and move column j to place[j] or, at −1, drop it.

        `lengths` gives the entries that each of them keeps, and must not rise.
        """
        s: cython.Py_ssize_t
        i: cython.Py_ssize_t
        k: cython.Py_ssize_t
        self.count = order.shape[0]
        slices: cython.Py_ssize_t = (self.count + 3) // 4
        self.start = np.zeros(slices + 1, np.longlong)
        for s in range(slices):
            self.start[s + 1] = self.start[s] + 4 * cython.cast(cython.longlong, lengths[4 * s])
        self.index = np.zeros(self.start[slices], np.intc)
        self.value = np.zeros(self.start[slices])
        with cython.nogil:
            for i in range(self.count):
                slot: cython.Py_ssize_t = self.start[i // 4] + i % 4
                for k in range(start[order[i]], start[order[i] + 1]):
                    if place[index[k]] >= 0:
                        self.index[slot], self.value[slot] = place[index[k]], value[k]
                        slot += 4

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def multiply(
        self,
        first: cython.Py_ssize_t,
        end: cython.Py_ssize_t,
        vector: cython.p_double,
        products: cython.p_double,
    ) -> cython.void:
        """Overwrite `products`, up to a multiple of 4, with rows first to end times `vector`."""
        s: cython.Py_ssize_t
        index: cython.p_int = cython.address(self.index[0]) if self.index.shape[0] else cython.NULL
        value: cython.p_double = _data(self.value)
        for s in range(first // 4, (end + 3) // 4):
            sums: Lanes = slice_product(
                index, value, self.start[s], self.start[s + 1], vector, False
            )
            products[0], products[1], products[2], products[3] = sums.a, sums.b, sums.c, sums.d
            products += 4

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def border(self, part: cython.Py_ssize_t, parts: cython.int) -> cython.Py_ssize_t:
        """The first row of `part`, when the rows are cut into `parts` of equal work."""
        low: cython.Py_ssize_t = 0
        high: cython.Py_ssize_t = self.start.shape[0] - 1
        work: cython.longlong = (self.start[high] + SLICE_WORK * high) * part // parts
        while low < high:
            middle: cython.Py_ssize_t = (low + high) // 2
            if self.start[middle] + SLICE_WORK * middle < work:
                low = middle + 1
            else:
                high = middle
        return min(4 * low, self.count)

    def sum_sizes(self, vector: Floats, sums: Floats) -> None:
        """Overwrite `sums`, one for each row, with |A| vector."""
        i: cython.Py_ssize_t
        k: cython.Py_ssize_t
        with cython.nogil:
            for i in range(self.count):
                total: cython.double = 0.0
                for k in range(self.start[i // 4] + i % 4, self.start[i // 4 + 1], 4):
                    total += fabs(self.value[k]) * vector[self.index[k]]
                sums[i] = total


def count_entries(start: Ints, index: Ints, rows: Ints, kept: Flags, counts: Ints) -> None:
    """Overwrite `counts` with the entries that each of `rows` has in the `kept` columns."""
    i: cython.Py_ssize_t
    k: cython.Py_ssize_t
    with cython.nogil:
        for i in range(rows.shape[0]):
            count: cython.int = 0
            for k in range(start[rows[i]], start[rows[i] + 1]):
                count += kept[index[k]]
            counts[i] = count


@cython.final
@cython.cclass
class Half:
    """The x or the y of a sweep, as offsets from the anchor. It views the caller's arrays.

    At the anchor, each has a `dual` (its reduced cost, or its y), and its bounds lie `low`
    and `high` from its value (its x, or its activity). A step overwrites `state` with what the
    other half multiplies: the reflection of x, or y itself. A recorded step also overwrites
    `projected` with ŵ and `move` with ŵ − w.
    """

    rows: PackedRows
    dual: Floats
    low: Floats
    high: Floats
    step_size: Floats
    state: Floats
    projected: Floats
    move: Floats

    def __init__(self, rows: PackedRows, vectors: np.ndarray) -> None:
        self.rows = rows
        self.dual, self.low, self.high, self.step_size, self.state, self.projected, self.move = (
            vectors
        )


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _clip(value: cython.double, lower: cython.double, upper: cython.double) -> cython.double:
    value = value if value > lower else lower
    return value if value < upper else upper


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _data(vector: Floats) -> cython.p_double:
    return cython.address(vector[0]) if vector.shape[0] else cython.NULL


@cython.final
@cython.cclass
class Stepper:
    x: Half
    y: Half
    # Of the half step in progress.
    parts: cython.int
    share: cython.double
    recorded: cython.bint

    def __init__(self, x: Half, y: Half) -> None:
        self.x, self.y = x, y

    def run(self, age: cython.longlong, steps: cython.int, crew: Crew, record: cython.bint) -> None:
        """Take `steps` steps, `age` after the anchor was set, and perhaps record the last."""
        context: cython.p_void = cython.cast(cython.p_void, self)
        k: cython.longlong
        self.parts = crew.size
        with cython.nogil:
            for k in range(age, age + steps):
                self.share, self.recorded = k / (k + 1.0), record and k == age + steps - 1
                crew.run(cython.cast(Job, Stepper._step_x), context, self.parts)
                self.share = (k + 1.0) / (k + 2.0)
                crew.run(cython.cast(Job, Stepper._step_y), context, self.parts)

    def distance(self) -> float:
        """The length of the recorded move in the metric M."""
        products = cython.declare(cython.double[128])
        i: cython.Py_ssize_t
        total: cython.double = 0.0
        with cython.nogil:
            for i in range(self.x.rows.count):
                total += self.x.move[i] * self.x.move[i] / self.x.step_size[i]
            for i in range(self.y.rows.count):
                if i % 128 == 0:
                    end: cython.Py_ssize_t = min(i + BATCH, self.y.rows.count)
                    self.y.rows.multiply(i, end, _data(self.x.move), products)
                move: cython.double = self.y.move[i]
                total += move * (move / self.y.step_size[i] + 2 * products[i % 128])
        return sqrt(fabs(total))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def _step_x(self, part: cython.Py_ssize_t, thread: cython.Py_ssize_t) -> cython.int:
        """x̂ = clip(x − T (c − Aᵀy)), where x has `share` of the last reflection."""
        products = cython.declare(cython.double[128])
        share, record = self.share, self.recorded
        j: cython.Py_ssize_t
        first: cython.Py_ssize_t = self.x.rows.border(part, self.parts)
        last: cython.Py_ssize_t = self.x.rows.border(part + 1, self.parts)
        while first < last:
            end: cython.Py_ssize_t = min(first + BATCH, last)
            self.x.rows.multiply(first, end, _data(self.y.state), products)
            for j in range(first, end):
                x: cython.double = share * self.x.state[j]
                trial: cython.double = x - self.x.step_size[j] * (
                    self.x.dual[j] - products[j - first]
                )
                projected: cython.double = _clip(trial, self.x.low[j], self.x.high[j])
                self.x.state[j] = projected + (projected - x)
                if record:
                    self.x.projected[j], self.x.move[j] = projected, projected - x
            first = end
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def _step_y(self, part: cython.Py_ssize_t, thread: cython.Py_ssize_t) -> cython.int:
        """ŷ = y + Σ (b − A (2x̂ − x)), b being the bound that ŷ belongs to, or 0 for neither."""
        products = cython.declare(cython.double[128])
        share, record = self.share, self.recorded
        i: cython.Py_ssize_t
        first: cython.Py_ssize_t = self.y.rows.border(part, self.parts)
        last: cython.Py_ssize_t = self.y.rows.border(part + 1, self.parts)
        while first < last:
            end: cython.Py_ssize_t = min(first + BATCH, last)
            self.y.rows.multiply(first, end, _data(self.x.state), products)
            for i in range(first, end):
                y: cython.double = self.y.state[i]
                projected: cython.double = _clip(
                    -self.y.dual[i],
                    y + self.y.step_size[i] * (self.y.low[i] - products[i - first]),
                    y + self.y.step_size[i] * (self.y.high[i] - products[i - first]),
                )
                self.y.state[i] = share * (projected + (projected - y))
                if record:
                    self.y.projected[i], self.y.move[i] = projected, projected - y
            first = end
        return 0
