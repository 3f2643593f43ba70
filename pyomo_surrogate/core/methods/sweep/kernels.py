"""The compiled loops of `sweep`.

Each line (a row or a column) is summed by one thread in one order, and sums over lines are
serial, so the number of threads changes no bit of the result.
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints, Longs
from cython.parallel import prange

# Lines whose products wait in the first-level cache for their update; a multiple of 4.
BATCH = cython.declare(cython.Py_ssize_t, 128)
# Updating a slice of four lines takes about as long as this many of their entries.
SLICE_WORK = cython.declare(cython.Py_ssize_t, 12)


@cython.final
@cython.cclass
class Lines:
    """The rows of a matrix in slices of four, whose entries alternate and are padded with zeros.

    Four sums then run side by side, and with rows in order of length the processor foresees
    where each loop ends. Slice s holds entries start[s] to start[s + 1].
    """

    count: cython.Py_ssize_t
    start: Longs
    index: Ints
    value: Floats

    def __init__(self, start: Ints, index: Ints, value: Floats, order: Ints, place: Ints) -> None:
        """Take the compressed rows in `order`, longest first, and move column j to place[j]."""
        s: cython.Py_ssize_t
        i: cython.Py_ssize_t
        k: cython.Py_ssize_t
        self.count = order.shape[0]
        slices: cython.Py_ssize_t = (self.count + 3) // 4
        self.start = np.zeros(slices + 1, np.longlong)
        for s in range(slices):
            longest: cython.longlong = start[order[4 * s] + 1] - start[order[4 * s]]
            self.start[s + 1] = self.start[s] + 4 * longest
        self.index = np.zeros(self.start[slices], np.intc)
        self.value = np.zeros(self.start[slices])
        with cython.nogil:
            for i in range(self.count):
                slot: cython.Py_ssize_t = self.start[i // 4] + i % 4
                for k in range(start[order[i]], start[order[i] + 1]):
                    self.index[slot] = place[index[k]]
                    self.value[slot] = value[k]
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
        """Overwrite `products`, up to a multiple of 4, with lines first to end times `vector`."""
        s: cython.Py_ssize_t
        for s in range(first // 4, (end + 3) // 4):
            a: cython.double = 0.0
            b: cython.double = 0.0
            c: cython.double = 0.0
            d: cython.double = 0.0
            k: cython.Py_ssize_t = self.start[s]
            while k < self.start[s + 1]:
                a += self.value[k] * vector[self.index[k]]
                b += self.value[k + 1] * vector[self.index[k + 1]]
                c += self.value[k + 2] * vector[self.index[k + 2]]
                d += self.value[k + 3] * vector[self.index[k + 3]]
                k += 4
            products[0], products[1], products[2], products[3] = a, b, c, d
            products += 4

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def border(self, part: cython.int, parts: cython.int) -> cython.Py_ssize_t:
        """The first line of `part`, when the lines are cut into `parts` of equal work."""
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
        """Overwrite `sums`, one for each line, with |A| vector."""
        i: cython.Py_ssize_t
        k: cython.Py_ssize_t
        with cython.nogil:
            for i in range(self.count):
                total: cython.double = 0.0
                for k in range(self.start[i // 4] + i % 4, self.start[i // 4 + 1], 4):
                    total += fabs(self.value[k]) * vector[self.index[k]]
                sums[i] = total


@cython.final
@cython.cclass
class Half:
    """The x or the y of a sweep. It views the caller's arrays, each with one entry for each line.

    A step overwrites `state`: the last reflection of x, or y itself, which is what the other
    half multiplies. A recorded step also overwrites `projected` with ŵ and `move` with ŵ − w.
    """

    lines: Lines
    lower: Floats
    upper: Floats
    step_size: Floats
    anchor: Floats
    state: Floats
    projected: Floats
    move: Floats

    def __init__(self, lines: Lines, vectors: tuple) -> None:
        self.lines = lines
        self.lower, self.upper, self.step_size = vectors[:3]
        self.anchor, self.state, self.projected, self.move = vectors[3:]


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
    cost: Floats

    def __init__(self, x: Half, y: Half, cost: Floats) -> None:
        self.x, self.y, self.cost = x, y, cost

    def run(self, age: cython.longlong, steps: cython.int, threads: cython.int) -> float:
        """Take `steps` steps, `age` after the anchor was set, and record the last.

        Returns its squared length in the metric M.
        """
        part: cython.int
        k: cython.longlong
        length: cython.double
        with cython.nogil:
            for k in range(age, age + steps):
                record: cython.bint = k == age + steps - 1
                if threads == 1:
                    self._step_x(0, 1, k / (k + 1.0), record)
                    self._step_y(0, 1, (k + 1.0) / (k + 2.0), record)
                    continue
                for part in prange(threads, num_threads=threads, schedule="static"):
                    self._step_x(part, threads, k / (k + 1.0), record)
                for part in prange(threads, num_threads=threads, schedule="static"):
                    self._step_y(part, threads, (k + 1.0) / (k + 2.0), record)
            length = self._squared_length()
        return length

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _step_x(
        self, part: cython.int, parts: cython.int, share: cython.double, record: cython.bint
    ) -> cython.void:
        """x̂ = clip(x − T (c − Aᵀy)), where x has `share` of the last reflection."""
        products = cython.declare(cython.double[128])
        j: cython.Py_ssize_t
        first: cython.Py_ssize_t = self.x.lines.border(part, parts)
        last: cython.Py_ssize_t = self.x.lines.border(part + 1, parts)
        while first < last:
            end: cython.Py_ssize_t = min(first + BATCH, last)
            self.x.lines.multiply(first, end, _data(self.y.state), products)
            for j in range(first, end):
                x: cython.double = self.x.anchor[j] + share * (self.x.state[j] - self.x.anchor[j])
                trial: cython.double = x - self.x.step_size[j] * (
                    self.cost[j] - products[j - first]
                )
                projected: cython.double = _clip(trial, self.x.lower[j], self.x.upper[j])
                self.x.state[j] = projected + (projected - x)
                if record:
                    self.x.projected[j], self.x.move[j] = projected, projected - x
            first = end

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _step_y(
        self, part: cython.int, parts: cython.int, share: cython.double, record: cython.bint
    ) -> cython.void:
        """ŷ = y + Σ (b − A (2x̂ − x)), b being the bound that ŷ prices; 0 if it prices neither."""
        products = cython.declare(cython.double[128])
        i: cython.Py_ssize_t
        first: cython.Py_ssize_t = self.y.lines.border(part, parts)
        last: cython.Py_ssize_t = self.y.lines.border(part + 1, parts)
        while first < last:
            end: cython.Py_ssize_t = min(first + BATCH, last)
            self.y.lines.multiply(first, end, _data(self.x.state), products)
            for i in range(first, end):
                y: cython.double = self.y.state[i]
                projected: cython.double = _clip(
                    0.0,
                    y + self.y.step_size[i] * (self.y.lower[i] - products[i - first]),
                    y + self.y.step_size[i] * (self.y.upper[i] - products[i - first]),
                )
                reflected: cython.double = projected + (projected - y)
                self.y.state[i] = self.y.anchor[i] + share * (reflected - self.y.anchor[i])
                if record:
                    self.y.projected[i], self.y.move[i] = projected, projected - y
            first = end

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _squared_length(self) -> cython.double:
        products = cython.declare(cython.double[128])
        i: cython.Py_ssize_t
        total: cython.double = 0.0
        for i in range(self.x.lines.count):
            total += self.x.move[i] * self.x.move[i] / self.x.step_size[i]
        for i in range(self.y.lines.count):
            if i % 128 == 0:
                end: cython.Py_ssize_t = min(i + BATCH, self.y.lines.count)
                self.y.lines.multiply(i, end, _data(self.x.move), products)
            move: cython.double = self.y.move[i]
            total += move * (move / self.y.step_size[i] + 2 * products[i % 128])
        return total
