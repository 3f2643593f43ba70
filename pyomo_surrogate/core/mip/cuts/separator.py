"""What a family of cuts is, and what it is given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.mip.cuts.aggregation import Aggregation
from pyomo_surrogate.core.mip.cuts.point import CutPoint
from pyomo_surrogate.core.mip.cuts.pool import Pool
from pyomo_surrogate.core.mip.node.implications import Implications
from pyomo_surrogate.core.mip.node.relaxation import LpRelaxation
from pyomo_surrogate.core.problem import Problem


@dataclass(frozen=True, eq=False)
class SeparatorCall:
    # The presolved problem, with the cuts so far as its last rows, and the point to cut off.
    lp: Problem
    x: FloatArray
    # It differs from round to round.
    seed: int
    # What each separator may spend, in entries visited.
    most_work: float

    # For kernels.
    point: CutPoint
    aggregation: Aggregation
    pool: Pool
    relaxation: LpRelaxation
    implications: Implications

    def add_cut(self, columns: Sequence[int], entries: Sequence[float], limit: float) -> None:
        """Offer Σ entries × x[columns] ≤ limit, which every solution of `lp` must meet."""
        self.pool.add(np.array(columns, np.int32), np.array(entries, float), limit, self.x)


@dataclass(frozen=True)
class Separator:
    name: str
    separate: Callable[[SeparatorCall], None]
    # Whether it runs in the tree too.
    at_nodes: bool = True
    # In a round in which it finds any, two cuts may have this cosine if that is more than usual.
    most_cosine: float = 0.0
