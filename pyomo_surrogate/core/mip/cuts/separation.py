"""The one loop over the separators, which serves the root and the nodes."""

from typing import NamedTuple

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.mip.cuts.aggregation import Aggregation
from pyomo_surrogate.core.mip.cuts.point import CutPoint
from pyomo_surrogate.core.mip.cuts.pool import Pool
from pyomo_surrogate.core.mip.cuts.separator import SeparatorCall
from pyomo_surrogate.core.mip.statistics import Statistics
from pyomo_surrogate.core.mip.worker import Worker

# Two cuts of one round may have no larger cosine than this.
MOST_COSINE = 0.3
# Kernels multiply a seed in 32 bits.
SEEDS = 1 << 16


class RoundLimits(NamedTuple):
    # For each separator.
    work: float
    cuts: int
    entries: float
    cosine: float = MOST_COSINE


class Separation:
    """Cuts that one round leaves out wait in its pool for the next."""

    def __init__(self, worker: Worker, statistics: dict[str, Statistics], *, at_root: bool) -> None:
        self._worker, self._statistics, self._pool = worker, statistics, Pool(worker.domain)
        self._separators = [each for each in worker.settings.separators if at_root or each.at_nodes]

    def find_cuts(self, seed: int, limits: RoundLimits) -> tuple[SparseMatrix, FloatArray] | None:
        """The best cuts at the relaxation's point, as rows and their upper limits."""
        worker, pool, budget = self._worker, self._pool, self._worker.state.budget
        lp, x, implications = worker.rows.lp, worker.x, worker.implications
        point = CutPoint(lp, worker.rows.model_rows, x, implications)
        kernels = point, Aggregation(point, pool), pool, worker.relaxation, implications
        call = SeparatorCall(lp, x, seed % SEEDS, limits.work, *kernels)
        most_cosine = limits.cosine
        for separator in self._separators:
            work, seconds, cuts = point.work, budget.elapsed, pool.cuts.count
            separator.separate(call)
            self._statistics[separator.name].count(
                point.work - work, budget.elapsed - seconds, pool.cuts.count - cuts
            )
            if pool.cuts.count > cuts:
                most_cosine = max(most_cosine, separator.most_cosine)
            budget.check()
        budget.spend(point.work)
        chosen = pool.select(x, limits.cuts, limits.entries, most_cosine)
        return chosen.to_arrays(lp.columns) if chosen.count else None
