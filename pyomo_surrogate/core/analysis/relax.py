"""The least weighted change of bounds that makes an LP feasible."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pyomo_surrogate.core.analysis.session import Session
from pyomo_surrogate.core.arrays import FloatArray, IndexArray
from pyomo_surrogate.core.budget import OutOfTime
from pyomo_surrogate.core.errors import SurrogateError
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Conflict, Status
from pyomo_surrogate.core.problem import LinearProgram
from pyomo_surrogate.core.proof.auxiliary import without_cost
from pyomo_surrogate.core.solve import solve

# A change below this share of its row's terms is what adding them up can lose.
LEAST_MOVE_SHARE = 1e-15


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The bounds that move. Variables are numbered as in `LinearProgram.bounds`."""

    variables: IndexArray
    # Negative for a lower bound, and positive for an upper one.
    changes: FloatArray


@dataclass(frozen=True, eq=False)
class Obstacle:
    """Variables whose bounds conflict, and may not move."""

    variables: IndexArray


def least_relaxation(
    lp: LinearProgram, weights: FloatArray, options: Options
) -> Relaxation | Obstacle:
    """`weights` prices a unit of change for each variable's bounds. Infinity holds them."""
    elastic, session = _Elastic(lp, weights), Session(options)
    # At a corner few bounds move, where other optima share a change out among all that could.
    solution = solve(elastic.lp, replace(options, solution="vertex"))
    if solution.status is Status.STALLED:
        with suppress(OutOfTime):
            solution = session.solve(elastic.lp)
    if solution.conflict is not None:
        return Obstacle(elastic.members_of(solution.conflict))
    if solution.status is not Status.OPTIMAL or solution.x is None:
        raise SurrogateError(f"relax() could not find the least change. {solution.message}")

    sizes = solution.x[lp.columns :]
    moves = sizes > LEAST_MOVE_SHARE * elastic.lp.matrix.term_sizes(solution.x)[elastic.rows]
    is_slight = sizes <= options.tolerance * (1 + np.abs(elastic.limits))
    # Whether so slight a miss counts is for the solver to say, as it would in a solve.
    if moves.any() and is_slight[moves].all():
        with suppress(OutOfTime):
            moves &= session.solve(without_cost(lp)).status is not Status.OPTIMAL
    return Relaxation(elastic.owners[elastic.rows][moves], (elastic.signs * sizes)[moves])


class _Elastic:
    """The LP with a further column for each bound that may move, which says by how much."""

    def __init__(self, lp: LinearProgram, weights: FloatArray) -> None:
        (lower, upper), self._columns = lp.bounds, lp.columns
        is_soft = np.isfinite(weights)
        is_row = is_soft | (np.arange(len(weights)) >= lp.columns)
        # Bounds that cross need a row each: one row between them could never hold.
        is_split = is_soft & (lower > upper)
        whole, split = np.flatnonzero(is_row), np.flatnonzero(is_split)
        # The variable behind each row.
        self.owners = owners = np.concatenate((whole, split))
        row_lower = np.concatenate((lower[whole], np.full(len(split), -np.inf)))
        row_upper = np.concatenate((np.where(is_split, np.inf, upper)[whole], upper[split]))

        below = np.flatnonzero(is_soft[owners] & np.isfinite(row_lower))
        above = np.flatnonzero(is_soft[owners] & np.isfinite(row_upper))
        # The row, the bound and the direction of each further column.
        self.rows = np.concatenate((below, above))
        self.limits = np.concatenate((row_lower[below], row_upper[above]))
        self.signs = np.repeat((-1.0, 1.0), (len(below), len(above)))

        count, prices = len(self.rows), weights[owners[self.rows]]
        bodies = SparseMatrix.vstack(SparseMatrix.diagonal(np.ones(lp.columns)), lp.matrix)
        shape = (len(owners), count)
        stretches = SparseMatrix.from_entries(self.rows, np.arange(count), -self.signs, shape)
        is_free = is_soft[: lp.columns]
        self.lp = replace(
            lp,
            matrix=SparseMatrix.hstack(bodies.take_rows(owners), stretches),
            # The least price becomes 1, so that none drowns in the tolerance.
            cost=np.concatenate((np.zeros(lp.columns), prices / prices.min(initial=np.inf))),
            lower=np.concatenate((np.where(is_free, -np.inf, lp.lower), np.zeros(count))),
            upper=np.concatenate((np.where(is_free, np.inf, lp.upper), np.full(count, np.inf))),
            row_lower=row_lower,
            row_upper=row_upper,
            offset=0.0,
        )

    def members_of(self, conflict: Conflict) -> IndexArray:
        if conflict.crossed:
            kind, place = conflict.crossed
            return self.owners[[place]] if kind == "row" else np.array([place])
        columns = np.flatnonzero(conflict.bound_weights[: self._columns])
        return np.concatenate((self.owners[np.flatnonzero(conflict.row_weights)], columns))
