"""The rows of the relaxation: the problem's own, and then the cuts that still earn a place."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linalg.sparse.equilibration import Scaling, equilibrate
from pyomo_surrogate.core.mip.node.huge_rows import HugeRows
from pyomo_surrogate.core.mip.node.relaxation import LpRelaxation
from pyomo_surrogate.core.outcome import Position, Positions
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.transforms.moderation import moderated
from pyomo_surrogate.core.transforms.scaling import ScaledProblem, typical_sizes

# One scaled unit of an integer stands for no more than this.
LARGEST_INTEGER_UNIT = 2.0**20


class CutRows:
    """`lp` has all the rows. `idle` counts the rounds for which each cut has been slack.

    The first `settled` cuts keep their places, since a tree's stored bases go by them.
    """

    def __init__(
        self,
        lp: Problem,
        huge_rows: HugeRows,
        relaxation: LpRelaxation,
        positions: Positions,
        x: FloatArray,
    ) -> None:
        """`positions` and `x` are those of the relaxation's optimum, or of any start."""
        self.lp, self.model_rows, self.idle = lp, lp.rows, np.zeros(0, int)
        self._relaxation, self.settled = relaxation, 0
        # For each cut, what its supplier knows it by, or −1.
        self.labels = np.zeros(0, int)
        self._without_huge_entries = huge_rows.without_huge_entries
        without_huge = self._without_huge_entries(lp)
        self._scaling = equilibrate(without_huge.matrix)
        self._sizes = _units(without_huge, self._scaling, x)
        self._load_problem(positions, np.ones(len(positions)))

    @property
    def count(self) -> int:
        return len(self.idle)

    def exchange(
        self, cuts: SparseMatrix, limits: FloatArray, most_idle: float, labels: ArrayLike = -1
    ) -> None:
        """Add cuts, and drop those that have now been slack for more than `most_idle` rounds."""
        lp, positions, first = (
            self.lp,
            self._relaxation.positions(),
            self.lp.columns + self.model_rows,
        )
        self.idle = np.where(positions[first:] == Position.BASIC, self.idle + 1, 0)
        is_kept: BoolArray = np.append(np.ones(first, bool), self.idle <= most_idle)
        is_kept[first : first + self.settled] = True
        if is_kept.all() and not len(limits):
            return
        rows, new = np.flatnonzero(is_kept[lp.columns :]), np.ones(len(limits))
        self.idle = np.append(self.idle[is_kept[first:]], np.zeros(len(limits), int))
        self.labels = np.append(self.labels[is_kept[first:]], np.broadcast_to(labels, len(limits)))
        self.lp = lp = replace(
            lp,
            matrix=SparseMatrix.vstack(lp.matrix.take_rows(rows), cuts),
            row_lower=np.append(lp.row_lower[rows], -np.inf * new),
            row_upper=np.append(lp.row_upper[rows], limits),
        )
        columns = self._scaling.columns
        largest = cuts.scaled(new, columns).largest_in_rows()
        scales = np.append(self._scaling.rows[rows], np.ldexp(1.0, -np.frexp(largest)[1]))
        matrix = self._without_huge_entries(lp).matrix
        self._scaling = Scaling(matrix.scaled_with_transpose(scales, columns), scales, columns)
        basic = np.full(len(limits), Position.BASIC, np.int8)
        weights = np.append(self._relaxation.edge_weights()[is_kept], new)
        self._load_problem(np.append(positions[is_kept], basic), weights)

    def drop_slack(self, most_idle: int = 0) -> None:
        self.exchange(SparseMatrix.from_rows([0], [], [], self.lp.columns), np.zeros(0), most_idle)

    def drop_all(self) -> None:
        self.drop_slack(-1)

    def _load_problem(self, positions: Positions, weights: FloatArray) -> None:
        scaled = ScaledProblem(self.lp, self._scaling, sizes=self._sizes)
        self._relaxation.load_problem(scaled, positions, weights)


def _units(lp: Problem, scaling: Scaling, x: FloatArray) -> tuple[float, float]:
    """Of values and duals. Penalties may be most of the costs, and must not drown those paid."""
    value, dual = typical_sizes(moderated(lp), scaling)
    if len(columns := scaling.columns[lp.whole]):
        # Or else the pivots' tolerance would hide a whole step of a large integer.
        value = min(value, LARGEST_INTEGER_UNIT / columns.max())
    costs = np.abs(lp.cost * scaling.columns)
    paid = max(np.abs(lp.cost) @ np.abs(x) / value, costs.min(initial=np.inf, where=costs > 0))
    return value, float(np.ldexp(1.0, np.frexp(paid)[1])) if paid < dual else dual
