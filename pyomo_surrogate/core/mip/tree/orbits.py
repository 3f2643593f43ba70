# cython: infer_types=True
"""Orbital fixing (Ostrowski, Linderoth, Rossi and Smriglio 2011).

Take the symmetries that move none of the other decisions. If one takes a binary to another that was
branched down, then any solution with the first one up has an equal in that other's upper branch.
"""

import cython
import numpy as np
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_ints
from cython.cimports.pyomo_surrogate.core.mip.node.domain import UNEXPLAINED
from cython.cimports.pyomo_surrogate.core.mip.tree.path import NodePath

from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import Problem


class Orbits:
    def __init__(self, lp: Problem, generators: SparseMatrix) -> None:
        """`generators` are as `find_generators` returns them."""
        self.start, self.generator, self.image = (
            generators.T.start,
            generators.T.index,
            generators.T.value,
        )
        self.is_binary = (lp.whole & (lp.upper - lp.lower == 1)).view(np.uint8)
        self.blocked, self.clock = zero_ints(generators.shape[0]), 0
        self.visited, self.queue = zero_ints(lp.columns), zero_ints(lp.columns)

    def fix(self, path: NodePath) -> int:
        """Return False if nothing is left of the node."""
        if self.generator.shape[0] == 0:
            return True
        self.clock += 1
        for depth in range(1, path.depth + 1):
            side = path.nodes.node[path.node[depth]].side
            if not (side & 1 and self.is_binary[side >> 1]):
                for k in range(self.start[side >> 1], self.start[(side >> 1) + 1]):
                    self.blocked[self.generator[k]] = self.clock
        for depth in range(1, path.depth + 1):
            node = path.nodes.node + path.node[depth]
            j = node.side >> 1
            if not (node.side & 1 and self.is_binary[j]) or self.visited[j] == self.clock:
                continue
            self.queue[0], self.visited[j], count = j, self.clock, 1
            while count:
                count -= 1
                j = self.queue[count]
                if not path.domain.tighten(2 * j + 1, node.value, UNEXPLAINED):
                    return False
                for k in range(self.start[j], self.start[j + 1]):
                    other = cython.cast(cython.int, self.image[k]) - 1
                    if (
                        self.blocked[self.generator[k]] != self.clock
                        and self.visited[other] != self.clock
                    ):
                        self.queue[count], self.visited[other] = other, self.clock
                        count += 1
                path.domain.work += 4.0 * (self.start[j + 1] - self.start[j])
        return True
