# cython: infer_types=True
"""A vector that knows where its nonzeros are."""

from __future__ import annotations

import cython
import numpy as np
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints

from pyomo_surrogate.core.arrays import FloatArray

# Stands for a sum that has cancelled, so that its place is not listed twice.
CANCELLED = cython.declare(cython.double, 1e-300)


class SparseVector:
    """`value` is zero but at index[:count]. `density` is the share of nonzeros in recent solves."""

    def __init__(self, size: int) -> None:
        self.value, self.index = zero_floats(size), zero_ints(size + 1)
        self.count, self.density = 0, 0.0

    def to_array(self) -> FloatArray:
        return np.array(self.value)

    def set(self, values: FloatArray) -> None:
        np.asarray(self.value)[:] = values
        self.reindex(0.0)

    def clear(self) -> None:
        if 4 * self.count > self.value.shape[0]:
            for i in range(self.value.shape[0]):
                self.value[i] = 0.0
        else:
            for k in range(self.count):
                self.value[self.index[k]] = 0.0
        self.count = 0

    def copy(self, other: SparseVector) -> None:
        self.clear()
        for k in range(other.count):
            i = self.index[k] = other.index[k]
            self.value[i] = other.value[i]
        self.count = other.count

    def add(self, i: cython.int, term: float) -> None:
        self.index[self.count] = i
        self.count += self.value[i] == 0
        total = self.value[i] + term
        self.value[i] = total if total != 0 else CANCELLED

    def reindex(self, negligible: float) -> None:
        """List the nonzeros afresh, after `value` has been written to directly."""
        count: cython.int = 0
        for i in range(self.value.shape[0]):
            kept: cython.bint = fabs(self.value[i]) > negligible
            self.value[i] = self.value[i] if kept else 0.0
            self.index[count] = i
            count += kept
        self.count = count

    def largest(self) -> float:
        largest = 0.0
        for k in range(self.count):
            largest = max(largest, fabs(self.value[self.index[k]]))
        return largest

    def place_of_largest(self) -> int:
        best = self.index[0]
        for k in range(self.count):
            best = (
                self.index[k] if fabs(self.value[self.index[k]]) > fabs(self.value[best]) else best
            )
        return best

    def squared_norm(self) -> float:
        total = 0.0
        for k in range(self.count):
            total += self.value[self.index[k]] * self.value[self.index[k]]
        return total
