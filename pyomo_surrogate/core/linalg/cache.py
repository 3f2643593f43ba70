"""What a solve works out from the matrix alone, kept for later stages and later solves."""

import math

from pyomo_surrogate.core.linalg.cholesky.coupling import with_coupled_nodes
from pyomo_surrogate.core.linalg.cholesky.normal import NormalEquations
from pyomo_surrogate.core.linalg.ordering.layout import FactorLayout
from pyomo_surrogate.core.linalg.ordering.symbolic import TooDear, analyse
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linalg.sparse.equilibration import Scaling, equilibrate
from pyomo_surrogate.core.runtime.budget import Budget


class Cache:
    """Each item is what a fresh solve would compute, so keeping it changes no answer."""

    def __init__(self) -> None:
        self._scaling: tuple[SparseMatrix, Scaling] | None = None
        self._layout: tuple[SparseMatrix, FactorLayout] | None = None
        self._equations: tuple[SparseMatrix, NormalEquations] | None = None

    def scaling(self, matrix: SparseMatrix) -> Scaling:
        if self._scaling is None or not self._scaling[0].equals(matrix):
            self._scaling = matrix, equilibrate(matrix)
        return self._scaling[1]

    def layout(
        self, matrix: SparseMatrix, budget: Budget, most_operations: float = math.inf
    ) -> FactorLayout:
        if self._layout is None or not self._layout[0].has_pattern_of(matrix):
            self._layout = matrix, analyse(matrix, budget, most_operations)
        if self._layout[1].operations > most_operations:
            raise TooDear
        return self._layout[1]

    def equations(
        self,
        matrix: SparseMatrix,
        budget: Budget,
        threads: int | None = 1,
        coupling: SparseMatrix | None = None,
    ) -> NormalEquations:
        """A matrix must come with the same coupling until the factor is released."""
        if self._equations is None or self._equations[0] is not matrix:
            nodes = with_coupled_nodes(matrix, coupling) if coupling else matrix
            layout, coupled = self.layout(nodes, budget), (coupling, nodes) if coupling else None
            self._equations = matrix, NormalEquations(matrix, layout, budget, threads, coupled)
        return self._equations[1]

    def release_factor(self) -> None:
        """Free the numbers of the factor, which are large and of no use to another solve."""
        self._equations = None
