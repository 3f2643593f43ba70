"""Which big Ms are kept out of the relaxation, and when a restart would cut them down."""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.lazy import lazy
from pyomo_surrogate.core.mip.node.domain import Domain
from pyomo_surrogate.core.mip.presolve.restatement.restate import ordinary_terms
from pyomo_surrogate.core.mip.presolve.subproblem import Subproblem
from pyomo_surrogate.core.mip.presolve.tightening.coefficients import Coefficients
from pyomo_surrogate.core.problem import Problem

# An integer's entry is huge from this many times the other terms of its row, and large from this.
HUGE_RATIO, LARGE_RATIO = 1e5, 1e2
# A restart pays if it would divide this share of the large entries by this factor.
SHRINKING_SHARE, SHRINKING_FACTOR = 0.3, 30


class HugeRows:
    """Only a restated problem has any, since only its units tell what is huge."""

    def __init__(self, problem: Subproblem) -> None:
        self._lp, self._is_restated = problem.lp, problem.restatement is not None
        self.is_huge = self._entries_above(HUGE_RATIO)

    @lazy
    def sizes(self) -> FloatArray:
        return ordinary_terms(self._lp) if self._is_restated else np.ones(self._lp.rows)

    def _entries_above(self, ratio: float) -> BoolArray:
        lp, matrix = self._lp, self._lp.matrix
        if not self._is_restated:
            return np.zeros(matrix.nonzeros, bool)
        least = np.where(
            np.isinf(lp.row_lower) | np.isinf(lp.row_upper), ratio * self.sizes, np.inf
        )
        # Only a branch to its last value would switch the row on, so the integer must have one.
        rises = (matrix.value > 0) == (lp.row_upper < np.inf)[matrix.entry_rows]
        has_end = np.isfinite(np.where(rises, lp.upper[matrix.index], lp.lower[matrix.index]))
        return lp.whole[matrix.index] & has_end & (np.abs(matrix.value) > least[matrix.entry_rows])

    def without_huge_entries(self, lp: Problem) -> Problem:
        """`lp` is the problem, perhaps with cuts below its rows."""
        if not self.is_huge.any():
            return lp
        is_kept = np.append(~self.is_huge, np.ones(lp.matrix.nonzeros - len(self.is_huge), bool))
        return replace(lp, matrix=lp.matrix.keep_entries(is_kept))

    def would_shrink(self, domain: Domain) -> bool:
        """With the root's bounds, which a cutoff may have given to columns that had none."""
        if not (is_large := self._entries_above(LARGE_RATIO)).any():
            return False
        coefficients = Coefficients(self._lp, domain)
        coefficients.tighten_all()
        before, after = np.abs(self._lp.matrix.value), np.abs(coefficients.value)
        has_shrunk = (SHRINKING_FACTOR * after < before) & (
            after < HUGE_RATIO * self.sizes[self._lp.matrix.entry_rows]
        )
        return bool(has_shrunk[is_large].mean() >= SHRINKING_SHARE)
