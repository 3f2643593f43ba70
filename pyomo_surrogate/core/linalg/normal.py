"""The linear system behind every projection onto a manifold.

For weights D ≥ 0 on the columns and E > 0 on the rows it finds dx and dy with

    dx = D (Aᵀ dy − f),    A dx + E dy = g,

by factorising A D Aᵀ + E. Dense columns stay out of the product, as a border:
[[A D Aᵀ + E, B], [Bᵀ, −I]] with B = A_dense √D.
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.pyomo_surrogate.core.linalg.factor import Factor
from cython.cimports.pyomo_surrogate.core.native import Floats

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.budget import Budget
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linalg.symbolic import Layout


class NormalEquations:
    def __init__(self, matrix: SparseMatrix, layout: Layout, budget: Budget) -> None:
        self.rows, self.columns = matrix.shape
        self.nodes, self.rank, self.dense = len(layout.rank), layout.rank, layout.dense
        order = np.empty_like(layout.rank)
        order[layout.rank] = np.arange(self.nodes)
        self.order = order
        self.factor = Factor(layout, np.where(order < self.rows, 1.0, -1.0), budget)
        # A with its rows in the factor's order, and an empty row at each dense column's node.
        by_column = matrix.T
        by_node = SparseMatrix(
            by_column.start,
            layout.rank[by_column.index],
            by_column.value,
            (self.columns, self.nodes),
        ).T
        self.node_start, self.node_index = by_node.start, by_node.index
        self.node_value = by_node.value
        self.column_start, self.column_index = by_node.T.start, by_node.T.index
        self.column_value = by_node.T.value
        self.miss = 0.0
        self.cursor = np.empty(self.columns, np.int32)
        self.weights, self.lifted, self.moved = np.zeros((3, self.columns))
        # The node of each dense column, and −1 for the others.
        border = np.full(self.columns, -1, np.int32)
        border[layout.dense] = layout.rank[self.rows :]
        self.border = border
        self.diagonal, self.residual, self.search, self.guess, self.answer = np.zeros(
            (5, self.nodes)
        )

    def factorise(self, weights: Floats, diagonal: Floats) -> None:
        with cython.nogil:
            self.refactor(weights, diagonal)

    def solve(
        self, f: Floats, g: Floats, accuracy: cython.double = 0.0, rounds: cython.int = 1
    ) -> tuple[FloatArray, FloatArray]:
        dx, dy = np.empty(self.columns), np.empty(self.rows)
        dx_view: Floats = dx
        dy_view: Floats = dy
        with cython.nogil:
            self.solve_into(f, g, dx_view, dy_view, accuracy, rounds)
        return dx, dy

    def refactor(self, weights: Floats, diagonal: Floats) -> cython.int:
        """Factorise for D = `weights`, one for each column, and E = `diagonal`."""
        j: cython.Py_ssize_t
        node: cython.Py_ssize_t
        panel: cython.Py_ssize_t
        for j in range(self.columns):
            self.weights[j], self.cursor[j] = weights[j], self.column_start[j]
        for j in range(self.rows):
            self.diagonal[self.rank[j]] = diagonal[j]
        self.factor.begin()
        for panel in range(self.factor.panels):
            height: cython.Py_ssize_t = self.factor.open_panel(panel)
            target: cython.Py_ssize_t = self.factor.value_start[panel]
            for node in range(self.factor.first_column[panel], self.factor.first_column[panel + 1]):
                self.add_row(node, target)
                target += height
            self.factor.close_panel(panel)
        return 0

    def add_row(self, node: cython.Py_ssize_t, target: cython.Py_ssize_t) -> cython.int:
        """Write a node's entries, from the diagonal down, to the factor's column at `target`."""
        column: cython.p_double = cython.address(self.factor.values[target])
        j: cython.Py_ssize_t
        k: cython.Py_ssize_t
        q: cython.Py_ssize_t
        if self.order[node] >= self.rows:
            j = self.dense[self.order[node] - self.rows]
            column[self.factor.place[node]] = -1.0
            root = sqrt(self.weights[j])
            for q in range(self.cursor[j], self.column_start[j + 1]):
                column[self.factor.place[self.column_index[q]]] = root * self.column_value[q]
            return 0
        column[self.factor.place[node]] = self.diagonal[node]
        for k in range(self.node_start[node], self.node_start[node + 1]):
            j = self.node_index[k]
            self.cursor[j] += 1
            if self.border[j] >= 0:
                q = self.border[j]
                if q > node:
                    column[self.factor.place[q]] = sqrt(self.weights[j]) * self.node_value[k]
            elif self.weights[j] != 0:
                weighted = self.weights[j] * self.node_value[k]
                for q in range(self.cursor[j] - 1, self.column_start[j + 1]):
                    column[self.factor.place[self.column_index[q]]] += (
                        weighted * self.column_value[q]
                    )
        return 0

    def solve_into(
        self,
        f: Floats,
        g: Floats,
        dx: Floats,
        dy: Floats,
        accuracy: cython.double,
        rounds: cython.int,
    ) -> cython.int:
        """Overwrite the first `columns` entries of dx, and dy.

        Conjugate gradients mend the factor's rounding, until A dx + E dy is within `accuracy`
        of g or the `rounds` are spent. The best round is kept, and `miss` is set to its error.
        """
        i: cython.Py_ssize_t
        j: cython.Py_ssize_t
        k: cython.Py_ssize_t
        turn: cython.int
        gained: cython.int = 0
        for j in range(self.columns):
            self.moved[j] = -self.weights[j] * f[j] if self.border[j] < 0 else 0.0
        for i in range(self.nodes):
            total = g[self.order[i]] if self.order[i] < self.rows else 0.0
            for k in range(self.node_start[i], self.node_start[i + 1]):
                total -= self.node_value[k] * self.moved[self.node_index[k]]
            self.residual[i], self.answer[i], self.search[i] = total, 0.0, 0.0
        for k in range(self.dense.shape[0]):
            j = self.dense[k]
            self.residual[self.border[j]] = sqrt(self.weights[j]) * f[j]
        last_size = 1.0
        for turn in range(rounds):
            size = self.precondition()
            keep = size / last_size if turn > 1 else 0.0
            curvature = 0.0
            for i in range(self.nodes):
                self.search[i] = self.guess[i] + keep * self.search[i]
                curvature += self.diagonal[i] * self.search[i] * self.search[i]
            for j in range(self.columns):
                if self.border[j] >= 0:
                    # Its node has the answer. D Aᵀ dy would cancel to nothing but rounding.
                    total, self.residual[self.border[j]] = self.search[self.border[j]], 0.0
                    self.lifted[j] = sqrt(self.weights[j]) * total
                    curvature += total * total
                    continue
                total = 0.0
                for k in range(self.column_start[j], self.column_start[j + 1]):
                    total += self.column_value[k] * self.search[self.column_index[k]]
                self.lifted[j] = self.weights[j] * total
                curvature += self.lifted[j] * total
            # The first step is the factor's own answer: scaling it would only add rounding.
            step = size / curvature if turn > 0 else 1.0
            if not 0 < step < 1e300:
                break
            for j in range(self.columns):
                self.moved[j] += step * self.lifted[j]
            for i in range(self.nodes):
                self.answer[i] += step * self.search[i]
            worst = 0.0
            for i in range(self.nodes if rounds > 1 else 0):
                total = self.diagonal[i] * self.search[i]
                for k in range(self.node_start[i], self.node_start[i + 1]):
                    total += self.node_value[k] * self.lifted[self.node_index[k]]
                self.residual[i] -= step * total
                worst = max(worst, fabs(self.residual[i]))
            if turn == 0 or worst < self.miss:
                if turn == 0 or worst < 0.5 * self.miss:
                    gained = turn
                self.miss = worst
                for j in range(self.columns):
                    dx[j] = self.moved[j]
                for i in range(self.rows):
                    dy[i] = self.answer[self.rank[i]]
            if worst <= accuracy or turn - gained > 1:
                break
            last_size = size
        return 0

    def precondition(self) -> cython.double:
        """Set `guess` to the factor's answer for `residual`, and return their dot product."""
        i: cython.Py_ssize_t
        for i in range(self.nodes):
            self.guess[i] = self.residual[i]
        self.factor.solve(self.guess)
        total = 0.0
        for i in range(self.nodes):
            total += self.guess[i] * self.residual[i]
        return total
