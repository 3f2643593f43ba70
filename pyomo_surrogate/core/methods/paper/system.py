"""System (4) and the paper's subalgorithms on it (sections 5.5 to 5.9). system.pxd has the types.

The system is never stored. Its rows are numbered through the paper's five types in turn:

    type 1   m  rows from 0            primal       A x ≤ b, with = from row m₁ on
    type 2   n  rows from m            dual         −Aᵀy ≤ −u, with = from row n₁ on
    type 3   n₁ rows from `x_signs`    signs of x   −x ≤ 0
    type 4   m₁ rows from `y_signs`    signs of y   −y ≤ 0
    type 5   the row `optimality`                   −u·x + b·y ≤ 0

Row i is normalised by the factor scale[i] as it is read, so that A and Aᵀ serve for both the rows
and the columns of the paper's A and Ā, and y needs no unscaling (erratum 7).
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import fabs, hypot, sqrt
from cython.cimports.pyomo_surrogate.core.linalg.sparse.precise import Wide, less_product
from cython.cimports.pyomo_surrogate.core.methods.paper.choice import Choice
from cython.cimports.pyomo_surrogate.core.native import Floats

# Two normals count as parallel when 1 − cosine² is below this, as rounding decides the rest.
PARALLEL = cython.declare(cython.double, 1e-13)
# A parallel row contradicts the surrogate only by more than this share of the distance to it.
CONTRADICTION = cython.declare(cython.double, 1e-6)


class System:
    """The point `w` = (x, y), and its signed `distance` from each row: the paper's d, d̄ and d_z."""

    def __init__(self, form: Any, w: Floats) -> None:
        """Take a StandardForm and the start, which is overwritten as the point moves."""
        matrix, transpose = form.matrix, form.matrix.T
        self.m, self.n = matrix.shape
        self.m1, self.n1, self.b, self.u, self.w = form.m1, form.n1, form.b, form.u, w
        self.row_start, self.row_index, self.row_value = matrix.start, matrix.index, matrix.value
        self.column_start, self.column_index = transpose.start, transpose.index
        self.column_value = transpose.value
        self.x_signs = self.m + self.n
        self.y_signs = self.x_signs + self.n1
        self.optimality = self.y_signs + self.m1
        self.rows = self.optimality + 1
        self.distance, self.rhs = np.zeros(self.rows), np.zeros(self.rows)
        self.scale, self.terms = np.ones(self.rows), np.zeros(self.rows)
        self.equation = np.zeros(self.rows, np.uint8)
        self.optimality_cosines = np.zeros(self.rows)
        self.normal_index, self.normal_value = np.empty(self.rows, np.int32), np.empty(self.rows)
        with cython.nogil:
            self.initialize()

    def empty_row_farkas(self) -> Any:
        """Weights on the rows that read 0 ≤ −1 by themselves, or None. No method chooses them."""
        i: cython.Py_ssize_t
        weights = None
        for i in range(self.x_signs):
            if self.scale[i] == 0 and (self.rhs[i] < 0 or (self.equation[i] and self.rhs[i] > 0)):
                weights = np.zeros(self.rows) if weights is None else weights
                weights[i] = -self.rhs[i]
        return weights

    def initialize(self) -> cython.void:
        """5.5: normalise the rows and measure the distances."""
        i: cython.Py_ssize_t
        k: cython.Py_ssize_t
        for i in range(self.m):
            self.rhs[i], self.equation[i] = self.b[i], i >= self.m1
        for i in range(self.n):
            self.rhs[self.m + i], self.equation[self.m + i] = -self.u[i], i >= self.n1
        for i in range(self.rows):
            norm: cython.double = 0.0
            for k in range(self.normal(i)):
                norm = hypot(norm, self.normal_value[k])
            self.scale[i] = 1 / norm if norm > 0 else 0.0
        # The last column of Table 3 takes all of A to compute, so it is kept.
        for k in range(self.normal(self.optimality)):
            self.add_column(k, self.normal_value[k], cython.address(self.optimality_cosines[0]))
        self.refresh()

    def normal(self, row: cython.Py_ssize_t) -> cython.Py_ssize_t:
        """Write a row's outward normal to `normal_index` and `normal_value`; return their count."""
        k: cython.Py_ssize_t
        count: cython.Py_ssize_t = 0
        scale: cython.double = self.scale[row]
        if row < self.m:
            for k in range(self.row_start[row], self.row_start[row + 1]):
                self.normal_index[count] = self.row_index[k]
                self.normal_value[count] = scale * self.row_value[k]
                count += 1
        elif row < self.x_signs:
            for k in range(self.column_start[row - self.m], self.column_start[row - self.m + 1]):
                self.normal_index[count] = self.n + self.column_index[k]
                self.normal_value[count] = -scale * self.column_value[k]
                count += 1
        elif row < self.optimality:
            k = row - self.x_signs if row < self.y_signs else self.n + row - self.y_signs
            self.normal_index[0], self.normal_value[0], count = k, -scale, 1
        else:
            count = self.n + self.m
            for k in range(count):
                self.normal_index[k] = k
                self.normal_value[k] = scale * (-self.u[k] if k < self.n else self.b[k - self.n])
        return count

    def add_column(
        self, column: cython.Py_ssize_t, factor: cython.double, total: cython.p_double
    ) -> cython.void:
        """Add `factor` times a column of the normalised system to `total`."""
        i: cython.Py_ssize_t
        k: cython.Py_ssize_t
        if column < self.n:
            for k in range(self.column_start[column], self.column_start[column + 1]):
                i = self.column_index[k]
                total[i] += factor * self.scale[i] * self.column_value[k]
            if column < self.n1:
                total[self.x_signs + column] -= factor
            total[self.optimality] -= factor * self.scale[self.optimality] * self.u[column]
        else:
            column -= self.n
            for k in range(self.row_start[column], self.row_start[column + 1]):
                i = self.m + self.row_index[k]
                total[i] -= factor * self.scale[i] * self.row_value[k]
            if column < self.m1:
                total[self.y_signs + column] -= factor
            total[self.optimality] += factor * self.scale[self.optimality] * self.b[column]

    def refresh(self) -> cython.void:
        """Measure the distances afresh, and with them `terms`, the scale of their rounding."""
        i: cython.Py_ssize_t
        k: cython.Py_ssize_t
        for i in range(self.rows):
            total: Wide = Wide(-self.scale[i] * self.rhs[i], 0.0)
            terms: cython.double = fabs(self.scale[i] * self.rhs[i])
            for k in range(self.normal(i)):
                coordinate: cython.double = self.w[self.normal_index[k]]
                total = less_product(total, -self.normal_value[k], coordinate)
                terms += fabs(self.normal_value[k] * coordinate)
            self.distance[i], self.terms[i] = total.high + total.low, terms

    def consider(self, row: cython.Py_ssize_t, best: cython.pointer[Choice]) -> cython.void:
        d: cython.double = self.distance[row]
        if d > best.distance or (self.equation[row] and -d > best.distance):
            best.row, best.sign, best.distance = row, 1.0 if d > 0 else -1.0, fabs(d)

    def choose1(self) -> Choice:
        """5.6: the most violated half-space. Of equals, the first in the paper's order wins."""
        i: cython.Py_ssize_t
        best: Choice = Choice(self.optimality, 1.0, self.distance[self.optimality], 0.0, False)
        for i in range(self.m):
            self.consider(i, cython.address(best))
            if i < self.m1:
                self.consider(self.y_signs + i, cython.address(best))
        for i in range(self.n):
            self.consider(self.m + i, cython.address(best))
            if i < self.n1:
                self.consider(self.x_signs + i, cython.address(best))
        return best

    def dotprd(
        self, row: cython.Py_ssize_t, factor: cython.double, total: cython.p_double
    ) -> cython.void:
        """5.7: add `factor` times the cosines of a row with every row (Table 3) to `total`."""
        k: cython.Py_ssize_t
        if row == self.optimality:
            for k in range(self.rows):
                total[k] += factor * self.optimality_cosines[k]
        else:
            for k in range(self.normal(row)):
                self.add_column(self.normal_index[k], factor * self.normal_value[k], total)

    def choose2(self, r: cython.double, cosines: cython.p_double, delta: cython.double) -> Choice:
        """5.8: the half-space that makes the most violated manifold with a surrogate.

        The surrogate is at distance r and has these cosines with the rows. Row i is violated by
        gᵢ = (dᵢ − r cᵢ) / √(1 − cᵢ²), measured within the surrogate's hyperplane.
        """
        i: cython.Py_ssize_t
        best: Choice = Choice(0, 1.0, 0.0, 0.0, False)
        for i in range(self.rows):
            left: cython.double = self.distance[i] - r * cosines[i]
            if left <= 0 and not self.equation[i]:
                continue
            sign: cython.double = 1.0 if left > 0 else -1.0
            sine_squared: cython.double = 1 - cosines[i] * cosines[i]
            if sine_squared < PARALLEL:
                # Step 3.3, with room for rounding (erratum 5).
                if sign * cosines[i] < 0 and fabs(left) > delta + CONTRADICTION * r:
                    return Choice(i, sign, fabs(left), -1.0, True)
            elif left * left > best.distance * best.distance * sine_squared:
                best = Choice(i, sign, fabs(left) / sqrt(sine_squared), sign * cosines[i], False)
        return best

    def update(self, row: cython.Py_ssize_t, r: cython.double) -> cython.void:
        """5.9: move w by r against a row's normal. Every distance follows (erratum 2)."""
        k: cython.Py_ssize_t
        for k in range(self.normal(row)):
            self.w[self.normal_index[k]] -= r * self.normal_value[k]
        self.dotprd(row, -r, cython.address(self.distance[0]))
