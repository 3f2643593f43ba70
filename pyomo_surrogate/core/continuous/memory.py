"""What is kept from one solve to the next."""

from dataclasses import dataclass, field

from pyomo_surrogate.core.linalg.cache import Cache
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.simplex import Simplex


@dataclass(eq=False)
class Memory:
    cache: Cache = field(default_factory=Cache)
    # What the last solve by projections cost, as the measure of a change too large for pivots.
    projection_work: float = 0.0
    # The one that reached the last vertex.
    simplex: Simplex | None = None

    def take_simplex(self, matrix: SparseMatrix, budget: Budget) -> Simplex:
        """It is not kept while in use, since a limit or Ctrl-C can leave it half changed."""
        simplex, self.simplex = self.simplex, None
        return simplex if simplex and simplex.matrix.equals(matrix) else Simplex(matrix, budget)
