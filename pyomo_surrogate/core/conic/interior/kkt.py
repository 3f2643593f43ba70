# cython: infer_types=True
"""The linear system of a Newton step: [[P, Gᵀ], [G, −W²]], factorised as quasi-definite.

The last rows of G are bounds, which go into the diagonal. A long cone's W² is a diagonal and two
products of rank one, each with a node of its own (Domahidi, Chu and Boyd 2013).
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, sqrt
from cython.cimports.pyomo_surrogate.core.conic.interior.nesterov_todd import NesterovTodd
from cython.cimports.pyomo_surrogate.core.linalg.cholesky.factor import Factor
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints
from cython.cimports.pyomo_surrogate.core.runtime.machine.crew import Crew

from pyomo_surrogate.core.linalg.cache import Cache
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.runtime.budget import Budget

# Up to so many entries, a cone's W² is a dense block.
LONGEST_DENSE = cython.declare(cython.int, 5)
# Near a cone's side the block is all but singular. This share of its size keeps it definite.
ROUNDING = cython.declare(cython.double, 4e-15)
MOST_ROUNDS = cython.declare(cython.int, 8)


@cython.final
@cython.cclass
class KktSystem:
    """Its vectors have the columns' entries, and then the rows'. `hessian` is P."""

    cones: NesterovTodd
    factor: Factor
    matrix: SparseMatrix
    hessian: SparseMatrix
    columns: cython.int
    # The rows that are nodes, and their cones.
    rows: cython.int
    cone_count: cython.int
    first_cone_pair: cython.int
    rank: Ints
    pairs: Floats
    curvature: Floats
    bound_columns: Ints
    bound_entries: Floats
    stiffness: Floats
    # The most by which the last answer that was refined misses an equation.
    miss = cython.declare(cython.double, visibility="readonly")

    def __init__(
        self,
        matrix: SparseMatrix,
        hessian: SparseMatrix,
        cones: NesterovTodd,
        bounds: cython.int,
        cache: Cache,
        budget: Budget,
    ) -> None:
        self.matrix, self.hessian, self.cones = matrix, hessian, cones
        self.rows, self.columns = matrix.shape[0] - bounds, matrix.shape[1]
        self.cone_count, entries = cones.count - bounds, matrix.nonzeros - bounds
        self.bound_columns, self.bound_entries = matrix.index[entries:], matrix.value[entries:]
        own, is_below = hessian.entry_rows, hessian.index < hessian.entry_rows
        curvature = np.bincount(own, hessian.value * (hessian.index == own), self.columns)
        self.curvature, self.stiffness = curvature.astype(float), np.zeros(bounds)
        in_cones, nodes = self.cone_pairs()
        in_rows = matrix.index[:entries], self.columns + matrix.entry_rows[:entries]
        ends = np.hstack((in_rows, (hessian.index[is_below], own[is_below]), in_cones))
        values = matrix.value[:entries], hessian.value[is_below], np.zeros(in_cones.shape[1] + 1)
        count = ends.shape[1]
        self.pairs, self.first_cone_pair = np.concatenate(values), count - in_cones.shape[1]
        # The factor is of M diag(pairs) Mᵀ off its diagonal, so M has a column for each entry.
        by_pair = SparseMatrix.from_rows(
            2 * np.arange(count + 1), ends.T.ravel(), np.ones(2 * count), nodes
        )
        by_node = SparseMatrix(by_pair.start, by_pair.index, by_pair.value, by_pair.shape).T
        vars(by_node)["T"] = by_pair
        layout = cache.layout(by_node, budget)
        self.factor, self.rank = Factor(by_node, layout, budget, Crew(1)), layout.rank

    @cython.cfunc
    def cone_pairs(self) -> tuple:
        """The two nodes of each entry of W² off its diagonal, and the number of all nodes."""
        sizes = np.diff(np.asarray(self.cones.start)[: self.cone_count + 1])
        count = np.where(sizes > LONGEST_DENSE, 2 * sizes - 1, sizes * (sizes - 1) // 2).sum()
        result = np.empty((2, count), np.int32)
        ends: cython.int[:, ::1] = result
        pair: cython.int = 0
        node: cython.int = self.columns + self.rows
        for k in range(self.cone_count):
            at, size = self.columns + self.cones.start[k], self.size_of(k)
            if size > LONGEST_DENSE:
                for i in range(2 * size - 1):
                    ends[0, pair + i], ends[1, pair + i] = at + (i + 1) // 2, node + i % 2
                pair, node = pair + 2 * size - 1, node + 2
                continue
            for i in range(size):
                for j in range(i):
                    ends[0, pair], ends[1, pair] = at + j, at + i
                    pair += 1
        return result, node

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def size_of(self, cone: cython.Py_ssize_t) -> cython.int:
        return self.cones.start[cone + 1] - self.cones.start[cone]

    def factorise(self, damping: float) -> None:
        """With `damping` added to the diagonal, which `solve` refines away."""
        diagonal, rank, columns = self.factor.diagonal, self.rank, self.columns
        for j in range(columns):
            diagonal[rank[j]] = self.curvature[j] + damping
        for b in range(self.stiffness.shape[0]):
            self.stiffness[b] = 1 / self.cones.eta_squared[self.cone_count + b]
            diagonal[rank[self.bound_columns[b]]] += self.stiffness[b]
        for i in range(self.cones.start[0]):
            diagonal[rank[columns + i]] = -damping
        pairs = cython.address(self.pairs[self.first_cone_pair])
        node: cython.int = columns + self.rows
        for k in range(self.cone_count):
            at, size, scale = self.cones.start[k], self.size_of(k), self.cones.eta_squared[k]
            w, ranks = cython.address(self.cones.w[at]), cython.address(rank[columns + at])
            if size <= LONGEST_DENSE:
                least = damping + ROUNDING * scale * w[0] * w[0]
                for i in range(size):
                    diagonal[ranks[i]] = -scale * (2 * w[i] * w[i] + (1 if i else -1)) - least
                    for j in range(i):
                        pairs[j] = -2 * scale * w[i] * w[j]
                    pairs += i
                continue
            corner = 2 * w[0] * w[0] - 1
            least, eta = 0.5 / corner, sqrt(scale)
            head = sqrt(corner - least)
            rising, falling = 2 * eta * w[0] / head, eta * sqrt(2 + 2 * least) / head
            diagonal[ranks[0]], pairs[0] = -scale * least - damping, eta * head
            for i in range(1, size):
                diagonal[ranks[i]] = -scale - damping
                pairs[2 * i - 1], pairs[2 * i] = falling * w[i], rising * w[i]
            diagonal[rank[node]], diagonal[rank[node + 1]] = 1.0, -1.0
            pairs, node = pairs + 2 * size - 1, node + 2
        self.factor.factorise(cython.address(self.pairs[0]))

    def solve(self, side: np.ndarray, accuracy: float) -> np.ndarray:
        """Refine until no equation misses by more than `accuracy`, or until that gains little."""
        answer, left = np.zeros(len(side)), np.empty(len(side))
        self.add_solution(side, answer)
        if accuracy == np.inf:
            return answer
        miss = self.miss = self.subtract(side, answer, left)
        for _ in range(MOST_ROUNDS):
            if not miss > accuracy:
                break
            self.add_solution(left, better := answer.copy())
            before, miss = miss, self.subtract(side, better, left)
            if miss < before:
                answer, self.miss = better, miss
            if not miss < 0.3 * before:
                break
        return answer

    @cython.cfunc
    def add_solution(self, side: Floats, total: Floats) -> cython.int:
        x, rank, nodes = self.factor.x, self.rank, self.columns + self.rows
        for i in range(rank.shape[0]):
            x[rank[i]] = side[i] if i < nodes else 0.0
        for b in range(self.stiffness.shape[0]):
            pull = self.bound_entries[b] * self.stiffness[b]
            x[rank[self.bound_columns[b]]] += pull * side[nodes + b]
        self.factor.solve()
        for i in range(nodes):
            total[i] += x[rank[i]]
        for b in range(self.stiffness.shape[0]):
            move = self.bound_entries[b] * x[rank[self.bound_columns[b]]]
            total[nodes + b] += self.stiffness[b] * (move - side[nodes + b])
        return 0

    @cython.cfunc
    def subtract(self, side: Floats, answer: Floats, left: Floats) -> cython.double:
        """Set `left` to what the answer leaves of the side, and return its largest entry."""
        start: Ints = self.matrix.start
        index: Ints = self.matrix.index
        value: Floats = self.matrix.value
        columns, worst = self.columns, 0.0
        left[:] = side
        for i in range(start.shape[0] - 1):
            total, weight = 0.0, answer[columns + i]
            for k in range(start[i], start[i + 1]):
                total += value[k] * answer[index[k]]
                left[index[k]] -= value[k] * weight
            left[columns + i] -= total
        start, index, value = self.hessian.start, self.hessian.index, self.hessian.value
        for i in range(columns if value.shape[0] else 0):
            for k in range(start[i], start[i + 1]):
                left[i] -= value[k] * answer[index[k]]
        self.cones.add_squared(answer[columns:], left[columns:])
        for i in range(left.shape[0]):
            worst = max(worst, fabs(left[i]))
        return worst
