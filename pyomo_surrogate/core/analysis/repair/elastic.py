"""An LP whose bounds give way at a cost."""

from dataclasses import dataclass, field, replace

import numpy as np

from pyomo_surrogate.core.analysis.moves import Moves, Widened
from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.outcome import FarkasCertificate
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.transforms.fixed_terms import inexact_terms

# A change below this share of its row's terms is what adding them up can lose.
LEAST_MOVE_SHARE = 1e-15


@dataclass(frozen=True, eq=False)
class Freedom:
    """What may move: the variables as in `Problem.bounds`, and then any parameters."""

    # The cost of a unit of change. Infinity holds.
    weights: FloatArray
    # The most by which a lower bound or a parameter may fall, and an upper one or a parameter rise.
    most_down: FloatArray
    most_up: FloatArray
    # What the parameters do to the bounds, and which of them move in whole steps.
    moves: Moves | None = None
    whole: BoolArray = field(default_factory=lambda: np.zeros(0, bool))


class Elastic:
    """The LP with a further column for each bound that may move, which says by how much.

    A parameter is a column whose bounds, both 0, may move.
    """

    def __init__(self, lp: Problem, freedom: Freedom) -> None:
        given = lp = lp.with_curved_cost() if freedom.whole.any() else lp
        quadratic = lp.quadratic
        self._freedom, self._first_parameter = freedom, lp.columns + lp.rows
        self._rigid, self._origins = lp, _ = _with_parameters(replace(lp, quadratic=None), freedom)
        (lower, upper), self.columns = lp.bounds, lp.columns
        is_soft = np.isfinite(freedom.weights[self._origins])
        is_row = is_soft | (np.arange(len(is_soft)) >= lp.columns)
        # Bounds that cross need a row each: one row between them could never hold.
        is_split = is_soft & (lower > upper)
        whole, split = np.flatnonzero(is_row), np.flatnonzero(is_split)
        # The variable behind each row.
        self._owners = owners = np.concatenate((whole, split))
        row_lower = np.concatenate((lower[whole], np.full(len(split), -np.inf)))
        row_upper = np.concatenate((np.where(is_split, np.inf, upper)[whole], upper[split]))

        below = np.flatnonzero(is_soft[owners] & np.isfinite(row_lower))
        above = np.flatnonzero(is_soft[owners] & np.isfinite(row_upper))
        rows, signs = np.concatenate((below, above)), np.repeat((-1, 1), (len(below), len(above)))
        # A bound that a parameter has split in two still gives way as one.
        keys = self._origins[owners[rows]] + (signs > 0) * len(freedom.weights)
        _, first, places = np.unique(keys, return_index=True, return_inverse=True)
        # A row, the direction, the mover and the bound of each further column.
        self._rows, self._signs = rows[first], signs[first]
        self._movers = movers = self._origins[owners[self._rows]]
        self.limits = np.concatenate((row_lower[below], row_upper[above]))[first]

        count, costs = len(first), freedom.weights[movers]
        most = np.where(self._signs < 0, freedom.most_down[movers], freedom.most_up[movers])
        bodies = SparseMatrix.vstack(SparseMatrix.diagonal(np.ones(lp.columns)), lp.matrix)
        stretches = SparseMatrix.from_entries(rows, places, -signs, (len(owners), count))
        is_free = is_soft[: lp.columns]
        self.least_cost = float(costs.min(initial=np.inf))
        self.quadratic = quadratic and quadratic.widened(lp.columns + count)
        self.objective, self.offset = np.append(lp.cost, np.zeros(count)), lp.offset
        own_rows = np.where(owners < lp.columns, lp.rows, owners - lp.columns)
        # The given row behind each row, or one past the last for a bound.
        self.given_rows = np.where(
            owners < lp.columns, lp.rows, self._origins[owners] - len(given.cost)
        )
        self.curves = lp.curves and lp.curves.take_rows(own_rows)
        self.lp = replace(
            lp,
            curves=lp.curves and lp.curves.take_rows(own_rows, objective=None),
            matrix=SparseMatrix.hstack(bodies.take_rows(owners), stretches),
            # The least cost becomes 1, so that none drowns in the tolerance.
            cost=np.concatenate((np.zeros(lp.columns), costs / self.least_cost)),
            lower=np.concatenate((np.where(is_free, -np.inf, lp.lower), np.zeros(count))),
            upper=np.concatenate((np.where(is_free, np.inf, lp.upper), most)),
            row_lower=row_lower,
            row_upper=row_upper,
            offset=0.0,
            tails=lp.tails and lp.tails.take_rows_or_none(own_rows),
            integer=None if lp.integer is None else np.append(lp.integer, np.zeros(count, bool)),
        )

    def with_objective(self) -> Problem:
        return replace(self.lp, cost=self.objective, offset=self.offset, curves=self.curves)

    def sizes_at(self, x: FloatArray) -> FloatArray:
        return x[self.columns :]

    def moves_at(self, x: FloatArray) -> BoolArray:
        sizes = self.sizes_at(x)
        terms = inexact_terms(self.lp.matrix, x)[self._rows]
        if (moves := self._freedom.moves) is not None:
            # A parameter is judged by the row in which its change counts the most.
            rigid, first = self._rigid, self.columns - moves.count
            by_parameter = rigid.matrix.T.take_rows(np.arange(first, self.columns))
            shares = inexact_terms(rigid.matrix, x[: self.columns])[by_parameter.index]
            least = np.full(moves.count, np.inf)
            np.minimum.at(least, by_parameter.entry_rows, shares / np.abs(by_parameter.value))
            is_parameter = self._movers >= self._first_parameter
            terms[is_parameter] = least[self._movers[is_parameter] - self._first_parameter]
        return sizes > LEAST_MOVE_SHARE * terms

    def changes_at(self, x: FloatArray) -> tuple[IndexArray, FloatArray]:
        is_whole = np.isin(
            self._movers - self._first_parameter, np.flatnonzero(self._freedom.whole)
        )
        sizes = np.where(is_whole, np.round(self.sizes_at(x)), self.sizes_at(x))
        moves = self.moves_at(x) & (sizes > 0)
        return self._movers[moves], (self._signs * sizes)[moves]

    def loosest(self) -> Problem:
        """The LP with each bound moved as far as it may. `origins_of` knows its variables."""
        freedom, (lower, upper) = self._freedom, self._rigid.bounds
        down, up = (
            np.where(np.isfinite(freedom.weights), most, 0.0)[self._origins]
            for most in (freedom.most_down, freedom.most_up)
        )
        return self._rigid.with_bounds(lower - down, upper + up)

    def origins_of(self, variables: IndexArray) -> IndexArray:
        """Each once, in the numbering of `Freedom`."""
        return np.array(list(dict.fromkeys(self._origins[variables].tolist())), np.intp)

    def members_of(self, conflict: FarkasCertificate) -> IndexArray:
        if conflict.crossed:
            kind, place = conflict.crossed
            return self.origins_of(self._owners[[place]] if kind == "row" else np.array([place]))
        columns = np.flatnonzero(conflict.bound_weights[: self.columns])
        rows = self._owners[np.flatnonzero(conflict.row_weights)]
        return self.origins_of(np.concatenate((rows, columns)))


def _with_parameters(lp: Problem, freedom: Freedom) -> tuple[Problem, IndexArray]:
    """And for each of its variables, the one that it stands for in the numbering of `Freedom`."""
    numbers, n, end = np.arange(len(freedom.weights)), lp.columns, lp.columns + lp.rows
    if (moves := freedom.moves) is None:
        return lp, numbers
    widened = Widened(lp, moves, np.ones(moves.count))
    integer = np.append(lp.whole, freedom.whole)
    wider = replace(
        widened.lp,
        cost=np.append(lp.cost, np.where(moves.is_linear, moves.offset, 0.0)),
        integer=integer if integer.any() else None,
    )
    return wider, np.concatenate((numbers[:n], numbers[end:], numbers[n:end], widened.owners))
