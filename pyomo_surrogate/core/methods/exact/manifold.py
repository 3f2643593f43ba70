"""The QR factorisation of the normals that `exact` holds. manifold.pxd has the types."""

import cython
import numpy as np
from cython.cimports.libc.math import copysign, fabs, hypot, sqrt
from cython.cimports.pyomo_surrogate.core.linalg.cholesky.triangular import solve_lower


class Manifold:
    """`count` independent normals N = Q R, in a space of `size` dimensions.

    `basis` holds the columns of the square Q one after another, and `triangle` those of R. The
    first `count` columns of Q span the normals, and the rest the directions within the manifold.
    """

    def __init__(self, size: cython.Py_ssize_t) -> None:
        k: cython.Py_ssize_t
        self.size, self.count = size, 0
        self.storage = np.zeros(size * (2 * size + 3) + 1)
        self.basis = cython.address(self.storage[0])
        self.triangle = self.basis + size * size
        self.coordinates = self.triangle + size * size
        self.along = self.coordinates + size
        self.across = self.along + size
        for k in range(size):
            self.basis[k * size + k] = 1.0

    def split(
        self,
        entries: cython.Py_ssize_t,
        index: cython.p_int,
        value: cython.p_double,
        sign: cython.double,
    ) -> cython.void:
        """Split a sparse unit normal, times `sign`, into N × `along` + `across`.

        `across` is orthogonal to N and has length `sine`. `coordinates` gets Qᵀ × the normal.
        """
        j: cython.Py_ssize_t
        k: cython.Py_ssize_t
        size: cython.Py_ssize_t = self.size
        for k in range(size):
            total: cython.double = 0.0
            for j in range(entries):
                total += self.basis[k * size + index[j]] * value[j]
            self.coordinates[k], self.along[k], self.across[k] = sign * total, sign * total, 0.0
        total = 0.0
        for k in range(self.count, size):
            total += self.coordinates[k] * self.coordinates[k]
            _add(size, self.coordinates[k], self.basis + k * size, self.across)
        self.sine = sqrt(total)
        for k in range(self.count - 1, -1, -1):
            self.along[k] /= self.triangle[k * size + k]
            _add(k, -self.along[k], self.triangle + k * size, self.along)

    def add(self) -> cython.void:
        """Take in the normal that was last split, by one reflection. Overwrites `across`."""
        k: cython.Py_ssize_t
        size: cython.Py_ssize_t = self.size
        last: cython.Py_ssize_t = self.count
        # Pivoting leaves alone the columns that are orthogonal to the normal, so Q stays sparse.
        pivot: cython.Py_ssize_t = last
        for k in range(last, size):
            if fabs(self.coordinates[k]) > fabs(self.coordinates[pivot]):
                pivot = k
        new: cython.p_double = self.basis + last * size
        other: cython.p_double = self.basis + pivot * size
        for k in range(size):
            new[k], other[k] = other[k], new[k]
        lead: cython.double = self.coordinates[pivot]
        self.coordinates[pivot] = self.coordinates[last]

        diagonal: cython.double = -copysign(self.sine, lead)
        self.coordinates[last] = lead - diagonal
        _add(size, -diagonal, new, self.across)
        factor: cython.double = 1 / (diagonal * (lead - diagonal))
        for k in range(last, size):
            share: cython.double = factor * self.coordinates[k]
            _add(size, share, self.across, self.basis + k * size)
        for k in range(last):
            self.triangle[last * size + k] = self.coordinates[k]
        self.triangle[last * size + last] = diagonal
        self.count += 1

    def drop(self, position: cython.Py_ssize_t) -> cython.void:
        """Release a normal; those after it move up. Overwrites `along` and `across`."""
        j: cython.Py_ssize_t
        k: cython.Py_ssize_t
        size: cython.Py_ssize_t = self.size
        cosines: cython.p_double = self.along
        sines: cython.p_double = self.across
        self.count -= 1
        for k in range(position, self.count):
            column: cython.p_double = self.triangle + k * size
            for j in range(k + 2):
                column[j] = column[j + size]
            for j in range(position, k):
                _rotate(1, cosines[j], sines[j], column + j, column + j + 1)
            length: cython.double = hypot(column[k], column[k + 1])
            cosines[k], sines[k], column[k] = column[k] / length, column[k + 1] / length, length
            first: cython.p_double = self.basis + k * size
            _rotate(size, cosines[k], sines[k], first, first + size)

    def settle(self, distances: cython.p_double, w: cython.p_double) -> cython.void:
        """Project w onto the manifold, given its `distances` from the hyperplanes (overwritten)."""
        k: cython.Py_ssize_t
        solve_lower(self.triangle, self.size, self.count, distances)
        for k in range(self.size):
            self.across[k] = 0.0
        for k in range(self.count):
            _add(self.size, distances[k], self.basis + k * self.size, self.across)
        _add(self.size, -1.0, self.across, w)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _add(
    size: cython.Py_ssize_t, factor: cython.double, source: cython.p_double, target: cython.p_double
) -> cython.void:
    k: cython.Py_ssize_t
    if factor != 0:
        for k in range(size):
            target[k] += factor * source[k]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _rotate(
    size: cython.Py_ssize_t,
    cosine: cython.double,
    sine: cython.double,
    first: cython.p_double,
    second: cython.p_double,
) -> cython.void:
    k: cython.Py_ssize_t
    for k in range(size):
        first[k], second[k] = (
            cosine * first[k] + sine * second[k],
            cosine * second[k] - sine * first[k],
        )
