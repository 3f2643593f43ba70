# cython: infer_types=True
"""The linear system behind every Newton step and every projection onto an active set.

For weights D ≥ 0 on the columns and E > 0 on the rows it finds dx and dy with

    dx = D (Aᵀ dy − f),    A dx + E dy = g,

by factorising A D Aᵀ + E. Dense columns stay out of the product, as a border:
[[A D Aᵀ + E, B], [Bᵀ, −I]] with B = A_dense √D.

A Hessian's coupling C turns the first equation into (D⁻¹ + C) dx = Aᵀ dy − f. Its columns stay out
of the product too, as the block −(D⁻¹ + C) of a quasi-definite matrix (Vanderbei 1995).
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.libc.string import memcpy
from cython.cimports.pyomo_surrogate.core.linalg.cholesky.factor import Factor
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import Arena, copied
from cython.cimports.pyomo_surrogate.core.linalg.sparse.slices import WINDOW, Slices
from cython.cimports.pyomo_surrogate.core.runtime.machine.crew import Crew, Job

from pyomo_surrogate.core.arrays import FloatArray, sized
from pyomo_surrogate.core.linalg.ordering.layout import FactorLayout
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.runtime.machine.crew import thread_limit

# Entries of the matrix and of the factor that repay each thread.
ENTRIES_PER_THREAD = 150_000
# The stiffness that holds a coupled column of weight zero.
RIGID = cython.declare(cython.double, 1e100)


class NormalEquations:
    """Uses up to `threads` threads, or as many as suit it for None. They change no answer.

    `coupled` is C and the result of `with_coupled_nodes`, which the layout must then be for.
    """

    def __init__(
        self,
        matrix: SparseMatrix,
        layout: FactorLayout,
        budget: Budget,
        threads: int | None = 1,
        coupled: tuple[SparseMatrix, SparseMatrix] | None = None,
    ) -> None:
        arena: Arena = Arena()
        self.arena, (self.rows, self.columns), self.solves = arena, matrix.shape, 0
        useful = (2 * matrix.nonzeros + layout.entries) // ENTRIES_PER_THREAD
        self.crew = Crew(min(useful, thread_limit(threads)) if useful > 1 else 1)
        nodes = coupled[1] if coupled else matrix
        self.layout, self.factor = layout, Factor(nodes, layout, budget, self.crew)
        self.coupled_count, self.coupled_miss = nodes.shape[0] - self.rows, 0.0
        self.by_row, self.by_column = Slices(matrix), Slices(matrix.T)
        self.rank, self.dense = arena.ints_of(layout.rank), arena.ints_of(layout.dense)
        self.borders, self.column_value = len(layout.dense), arena.floats_of(matrix.T.value)
        self.column_start = arena.ints_of(matrix.T.start)
        self.column_index = arena.ints_of(matrix.T.index)
        self.weights, self.diagonal = arena.floats(self.columns), arena.floats(self.rows)
        self.border_rank = self.rank + self.rows + self.coupled_count
        self.clique_weights = arena.floats(self.columns) if self.borders else self.weights
        if coupled:
            self.coupling, self.stiffness = Slices(coupled[0]), arena.floats(self.coupled_count)
            self.coupled = arena.ints_of(np.flatnonzero(coupled[0].row_lengths).astype(np.int32))
            self.clique_weights = arena.floats_of(np.ones(nodes.shape[1]))
            self.column_residual = arena.floats(self.columns)
            self.correction = arena.floats(self.columns)
        self.moved, self.lifted = arena.floats(self.columns), arena.floats(self.columns)
        self.answer, self.residual = arena.floats(self.rows), arena.floats(self.rows)
        self.search = arena.floats(self.rows + self.borders)
        self.shares = arena.floats(max(self.by_row.windows, self.by_column.windows))

    def factorise(self, weights: FloatArray, diagonal: FloatArray) -> None:
        arena: Arena = Arena()
        d = arena.floats_of(sized(weights, self.columns))
        e = arena.floats_of(sized(diagonal, self.rows))
        with cython.nogil:
            self.refactor(d, e)

    def weighing(self) -> tuple[FloatArray, FloatArray]:
        """The D and E of the last factorisation, which must have no coupling."""
        weights = copied(self.weights, self.columns)
        for k in range(self.borders):
            root = self.clique_weights[self.dense[k]]
            weights[self.dense[k]] = root * root
        return weights, copied(self.diagonal, self.rows)

    def solve(
        self, f: FloatArray, g: FloatArray, accuracy: cython.double = 0.0, rounds: cython.int = 1
    ) -> tuple[FloatArray, FloatArray]:
        arena: Arena = Arena()
        dx, dy = np.empty(self.columns), np.empty(self.rows)
        self.f = arena.floats_of(sized(f, self.columns))
        self.g = arena.floats_of(sized(g, self.rows))
        self.dx, self.dy = arena.floats_of(dx), arena.floats_of(dy)
        with cython.nogil:
            self.solve_once(self.f, self.g, self.dx, self.dy)
            if rounds > 1:
                self.refine(accuracy, rounds - 1)
        return dx, dy

    def each_window(self, slices: Slices, job: Job) -> cython.int:
        return self.crew.run(job, cython.cast(cython.p_void, self), slices.windows)

    def refactor(self, weights: cython.p_double, diagonal: cython.p_double) -> cython.int:
        """Factorise for D = `weights`, one for each column, and E = `diagonal`."""
        k: cython.Py_ssize_t
        memcpy(self.weights, weights, 8 * self.columns)
        memcpy(self.diagonal, diagonal, 8 * self.rows)
        if self.borders or self.coupled_count:
            memcpy(self.clique_weights, weights, 8 * self.columns)
        for k in range(self.borders):
            j: cython.int = self.dense[k]
            self.weights[j], self.clique_weights[j] = 0.0, sqrt(weights[j])
            self.factor.diagonal[self.border_rank[k]] = -1.0
        for k in range(self.coupled_count):
            j = self.coupled[k]
            self.weights[j], self.stiffness[k] = 0.0, 1 / weights[j] if weights[j] else RIGID
            self.factor.diagonal[self.rank[self.rows + k]] = -self.stiffness[k]
        self.each_window(self.by_row, cython.cast(Job, NormalEquations.sum_diagonal))
        return self.factor.factorise(self.clique_weights)

    def sum_diagonal(self, window: cython.Py_ssize_t, thread: cython.Py_ssize_t) -> cython.int:
        sums = cython.declare(cython.double[WINDOW])
        first: cython.Py_ssize_t = window * WINDOW
        i: cython.Py_ssize_t
        for i in range(self.by_row.multiply_squares(window, self.weights, sums)):
            self.factor.diagonal[self.rank[first + i]] = self.diagonal[first + i] + sums[i]
        return 0

    def solve_once(
        self, f: cython.p_double, g: cython.p_double, dx: cython.p_double, dy: cython.p_double
    ) -> cython.int:
        """Overwrite dx and dy with the factor's own answer."""
        k: cython.Py_ssize_t
        x, nodes, roots = self.factor.x, self.border_rank, self.clique_weights
        self.f, self.g, self.dx, self.dy = f, g, dx, dy
        self.each_window(self.by_column, cython.cast(Job, NormalEquations.weigh_f))
        self.each_window(self.by_row, cython.cast(Job, NormalEquations.form_side))
        for k in range(self.borders):
            x[nodes[k]] = roots[self.dense[k]] * f[self.dense[k]]
        for k in range(self.coupled_count):
            x[self.rank[self.rows + k]] = f[self.coupled[k]]
        self.factor.solve()
        self.solves += 1
        self.each_window(self.by_row, cython.cast(Job, NormalEquations.read_dy))
        self.each_window(self.by_column, cython.cast(Job, NormalEquations.form_dx))
        # A dense column's node has its answer. D Aᵀ dy would cancel to nothing but rounding.
        for k in range(self.borders):
            dx[self.dense[k]] = roots[self.dense[k]] * x[nodes[k]]
        for k in range(self.coupled_count):
            dx[self.coupled[k]] = x[self.rank[self.rows + k]] * (self.stiffness[k] != RIGID)
        return 0

    def weigh_f(self, window: cython.Py_ssize_t, thread: cython.Py_ssize_t) -> cython.int:
        j: cython.Py_ssize_t
        for j in range(window * WINDOW, min((window + 1) * WINDOW, self.columns)):
            self.dx[j] = self.weights[j] * self.f[j]
        return 0

    def form_side(self, window: cython.Py_ssize_t, thread: cython.Py_ssize_t) -> cython.int:
        product = cython.declare(cython.double[WINDOW])
        first: cython.Py_ssize_t = window * WINDOW
        i: cython.Py_ssize_t
        for i in range(self.by_row.multiply(window, self.dx, product)):
            self.factor.x[self.rank[first + i]] = self.g[first + i] + product[i]
        return 0

    def read_dy(self, window: cython.Py_ssize_t, thread: cython.Py_ssize_t) -> cython.int:
        i: cython.Py_ssize_t
        for i in range(window * WINDOW, min((window + 1) * WINDOW, self.rows)):
            self.dy[i] = self.factor.x[self.rank[i]]
        return 0

    def form_dx(self, window: cython.Py_ssize_t, thread: cython.Py_ssize_t) -> cython.int:
        product = cython.declare(cython.double[WINDOW])
        first: cython.Py_ssize_t = window * WINDOW
        j: cython.Py_ssize_t
        for j in range(self.by_column.multiply(window, self.dy, product)):
            self.dx[first + j] = self.weights[first + j] * (product[j] - self.f[first + j])
        return 0

    def refine(self, accuracy: cython.double, rounds: cython.int) -> cython.int:
        """Mend the rounding in the last answer by conjugate gradients, until A dx + E dy is within
        `accuracy` of g or the `rounds` are spent. The best round is kept, and `miss` is its error.
        """
        if self.coupled_count:
            return self.refine_coupled(accuracy, rounds)
        dx, dy, x = self.dx, self.dy, self.factor.x
        self.miss = self.measure(dx, dy)
        if not self.miss > accuracy:
            return 0
        memcpy(self.moved, dx, 8 * self.columns)
        memcpy(self.answer, dy, 8 * self.rows)
        i: cython.Py_ssize_t
        turn: cython.int
        gained: cython.int = -1
        last_size = 1.0
        for turn in range(rounds):
            for i in range(self.borders):
                x[self.rank[self.rows + i]] = 0.0
            for i in range(self.rows):
                x[self.rank[i]] = self.residual[i]
            self.factor.solve()
            self.solves += 1
            size = curvature = 0.0
            for i in range(self.rows):
                size += x[self.rank[i]] * self.residual[i]
            keep, last_size = size / last_size, size
            for i in range(self.rows + self.borders):
                self.search[i] = x[self.rank[i]] + (keep * self.search[i] if turn else 0.0)
                curvature += (
                    self.search[i] * self.search[i] * (self.diagonal[i] if i < self.rows else 1.0)
                )
            self.each_window(self.by_column, cython.cast(Job, NormalEquations.lift))
            for i in range(self.by_column.windows):
                curvature += self.shares[i]
            for i in range(self.borders):
                j: cython.int = self.dense[i]
                self.lifted[j] = self.clique_weights[j] * self.search[self.rows + i]
            step = size / curvature
            if not 0 < step < 1e300:
                break
            for i in range(self.columns):
                self.moved[i] += step * self.lifted[i]
            for i in range(self.rows):
                self.answer[i] += step * self.search[i]
            worst = self.measure(self.moved, self.answer)
            if worst < self.miss:
                gained, self.miss = turn if worst < 0.5 * self.miss else gained, worst
                memcpy(dx, self.moved, 8 * self.columns)
                memcpy(dy, self.answer, 8 * self.rows)
            if worst <= accuracy or turn - gained > 1:
                break
        return 0

    def refine_coupled(self, accuracy: cython.double, rounds: cython.int) -> cython.int:
        """Both equations have rounding here, so each round solves for what both leave over."""
        f, g, dx, dy = self.f, self.g, self.dx, self.dy
        i: cython.Py_ssize_t
        self.miss, self.coupled_miss = self.measure(dx, dy), self.measure_coupled(f, dx, dy)
        for _ in range(rounds):
            if not (before := max(self.miss, self.coupled_miss)) > accuracy:
                break
            self.solve_once(self.column_residual, self.residual, self.correction, self.answer)
            self.f, self.g = f, g
            for i in range(self.columns):
                self.correction[i] += dx[i]
            for i in range(self.rows):
                self.answer[i] += dy[i]
            miss = self.measure(self.correction, self.answer)
            coupled_miss = self.measure_coupled(f, self.correction, self.answer)
            if miss < before and coupled_miss < before:
                self.miss, self.coupled_miss = miss, coupled_miss
                memcpy(dx, self.correction, 8 * self.columns)
                memcpy(dy, self.answer, 8 * self.rows)
            if not max(miss, coupled_miss) < 0.5 * before:
                break
        return 0

    def measure_coupled(
        self, f: cython.p_double, dx: cython.p_double, dy: cython.p_double
    ) -> cython.double:
        """Set `column_residual` to f + (D⁻¹ + C) dx − Aᵀ dy, and return its largest entry."""
        k: cython.Py_ssize_t
        self.dx, worst = dx, 0.0
        self.each_window(self.coupling, cython.cast(Job, NormalEquations.couple))
        for k in range(self.coupled_count):
            j = self.coupled[k]
            pull = f[j] + self.column_residual[j] + self.stiffness[k] * dx[j]
            left = 0.0 if self.stiffness[k] == RIGID else self.column_miss(j, pull, dy)
            self.column_residual[j], worst = left, max(worst, fabs(left))
        return worst

    def couple(self, window: cython.Py_ssize_t, thread: cython.Py_ssize_t) -> cython.int:
        self.coupling.multiply(window, self.dx, self.column_residual + window * WINDOW)
        return 0

    def column_miss(
        self, j: cython.Py_ssize_t, pull: cython.double, dy: cython.p_double
    ) -> cython.double:
        k: cython.Py_ssize_t
        for k in range(self.column_start[j], self.column_start[j + 1]):
            pull -= self.column_value[k] * dy[self.column_index[k]]
        return pull

    def border_miss(
        self, f: cython.p_double, dx: cython.p_double, dy: cython.p_double
    ) -> cython.double:
        """The largest error in dx / D = Aᵀ dy − f, which only a column with a node can have."""
        i: cython.Py_ssize_t
        worst = self.coupled_miss
        for i in range(self.borders):
            j = self.dense[i]
            if (root := self.clique_weights[j]) > 0:
                worst = max(worst, fabs(self.column_miss(j, f[j] + dx[j] / (root * root), dy)))
        return worst

    def measure(self, dx: cython.p_double, dy: cython.p_double) -> cython.double:
        """Set `residual` to g − A dx − E dy, and return its largest entry."""
        window: cython.Py_ssize_t
        self.dx, self.dy, worst = dx, dy, 0.0
        self.each_window(self.by_row, cython.cast(Job, NormalEquations.form_residual))
        for window in range(self.by_row.windows):
            worst = max(worst, self.shares[window])
        return worst

    def form_residual(self, window: cython.Py_ssize_t, thread: cython.Py_ssize_t) -> cython.int:
        first: cython.Py_ssize_t = window * WINDOW
        i: cython.Py_ssize_t
        worst = 0.0
        for i in range(first, first + self.by_row.multiply(window, self.dx, self.residual + first)):
            self.residual[i] = self.g[i] - self.residual[i] - self.diagonal[i] * self.dy[i]
            worst = max(worst, fabs(self.residual[i]))
        self.shares[window] = worst
        return 0

    def lift(self, window: cython.Py_ssize_t, thread: cython.Py_ssize_t) -> cython.int:
        """Set `lifted` to D Aᵀ search, and the share to its part of the curvature."""
        product = cython.declare(cython.double[WINDOW])
        first: cython.Py_ssize_t = window * WINDOW
        j: cython.Py_ssize_t
        curvature = 0.0
        for j in range(self.by_column.multiply(window, self.search, product)):
            self.lifted[first + j] = self.weights[first + j] * product[j]
            curvature += self.lifted[first + j] * product[j]
        self.shares[window] = curvature
        return 0
