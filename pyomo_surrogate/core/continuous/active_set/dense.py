# cython: infer_types=True
"""The active sets of a dense Hessian, each factorised on its free columns alone.

Most of a portfolio's assets are at a bound, so this is far less than the factor of a path. With
H = L Lᵀ and W = L⁻¹Aᵀ, the equations of `NormalEquations` become

    (WᵀW + E) dy = g + Wᵀ L⁻¹ f,    Lᵀ dx = W dy − L⁻¹ f.
"""

import cython
import numpy as np
from cython.cimports.libc.math import isnan
from cython.cimports.pyomo_surrogate.core.continuous.active_set.solver import ActiveSetSolver
from cython.cimports.pyomo_surrogate.core.linalg.cholesky.triangular import (
    solve_lower,
    solve_lower_transposed,
)
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import Arena

from pyomo_surrogate.core.problem import Problem

# A Hessian is dense with this share of all its entries.
LEAST_FILL = 0.25
# With this on their diagonal the rows can border H, and its factor then has Wᵀ below L.
BORDER = cython.declare(cython.double, 1e200)


def has_dense_hessian(lp: Problem) -> bool:
    coupling = lp.quadratic.coupling if lp.quadratic else None
    return coupling is not None and coupling.nonzeros >= LEAST_FILL * lp.columns**2


class DenseActiveSetSolver(ActiveSetSolver):
    """Raises LinAlgError where rounding leaves a factor without a pivot."""

    def __init__(self, lp: Problem) -> None:
        ActiveSetSolver.__init__(self, lp, None)
        most = self.columns + self.rows
        self.members, self.place = self.arena.ints(most), self.arena.ints(most)
        self.work = self.arena.floats(most)

    def refactor(self) -> cython.int:
        k: cython.int
        self.size = self.free = 0
        for k in range(self.columns + self.rows):
            self.place[k] = -1
            if (isnan(self.active[k]) != 0) == (k < self.columns):
                self.members[self.size], self.place[k] = k, cython.cast(cython.int, self.size)
                self.size += 1
                self.free += k < self.columns
        with cython.gil:
            self.factorise_members()
        return 0

    def factorise_members(self) -> cython.int:
        size, free = self.size, self.free
        self.factors = Arena()
        matrix, diagonal = np.zeros((size, size)), np.zeros((size - free, size - free))
        entries, damping = self.factors.floats_of(matrix), self.factors.floats_of(diagonal)
        i: cython.Py_ssize_t
        k: cython.Py_ssize_t
        # Only the upper triangle, which is the lower one of the transpose that NumPy copies best.
        for i in range(free):
            j = self.members[i]
            entries[i * size + i] = 1 / self.given[j]
            for k in range(self.coupling.start[j], self.coupling.start[j + 1]):
                if (other := self.place[self.coupling.index[k]]) > i:
                    entries[i * size + other] = self.coupling.value[k]
            for k in range(self.by_column.start[j], self.by_column.start[j + 1]):
                if (other := self.place[self.columns + self.by_column.index[k]]) > i:
                    entries[i * size + other] = self.by_column.value[k]
        for i in range(free, size):
            entries[i * size + i] = BORDER
            damping[(i - free) * (size - free + 1)] = self.given[self.members[i]]
        bordered = np.ascontiguousarray(np.linalg.cholesky(matrix.T))
        border = bordered[free:, :free]
        self.bordered = self.factors.floats_of(bordered)
        self.schur = self.factors.floats_of(np.linalg.cholesky(border @ border.T + diagonal))
        return 0

    def solve_once(self) -> cython.int:
        size, free, work = self.size, self.free, self.work
        i: cython.Py_ssize_t
        k: cython.Py_ssize_t
        for i in range(size):
            work[i] = -self.given[self.members[i]] if i < free else self.given[self.members[i]]
        solve_lower(self.bordered, size, free, work)
        for i in range(free, size):
            for k in range(free):
                work[i] -= self.bordered[i * size + k] * work[k]
        solve_lower(self.schur, size - free, size - free, work + free)
        solve_lower_transposed(self.schur, size - free, size - free, work + free)
        for i in range(free, size):
            for k in range(free):
                work[k] += self.bordered[i * size + k] * work[i]
        solve_lower_transposed(self.bordered, size, free, work)
        for i in range(size):
            self.step[self.members[i]] = work[i]
        return 0
