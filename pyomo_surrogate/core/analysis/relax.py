"""The least weighted change of bounds that makes an LP feasible."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from pyomo_surrogate.core.analysis.deletion import discrete_conflict
from pyomo_surrogate.core.analysis.session import TRIAL_NODES, Session
from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.budget import OutOfTime
from pyomo_surrogate.core.errors import SurrogateError
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Conflict, Solution, Status
from pyomo_surrogate.core.problem import LinearProgram
from pyomo_surrogate.core.proof.auxiliary import without_cost
from pyomo_surrogate.core.solve import DEFAULTS, solve

# A change below this share of its row's terms is what adding them up can lose.
LEAST_MOVE_SHARE = 1e-15


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The bounds that move. Variables are numbered as in `LinearProgram.bounds`."""

    variables: IndexArray
    # Negative for a lower bound, and positive for an upper one.
    changes: FloatArray
    # Where a limit stopped the search among whole numbers: which, and what is known by then.
    stop: Status | None = None
    # No change that helps has a smaller weighted sum.
    bound: float = 0.0


NO_CHANGE = Relaxation(np.empty(0, np.intp), np.empty(0))


@dataclass(frozen=True, eq=False)
class Obstacle:
    """Variables whose bounds conflict, and may not move."""

    variables: IndexArray
    # The integer columns and the sets without which they would not conflict.
    integer: list[int] = field(default_factory=list)
    sets: list[int] = field(default_factory=list)


def least_relaxation(
    lp: LinearProgram, weights: FloatArray, options: Options
) -> Relaxation | Obstacle:
    """`weights` prices a unit of change for each variable's bounds. Infinity holds them."""
    if lp.is_discrete:
        return _among_plans(lp, weights, options)
    elastic, session = _Elastic(lp, weights), Session(options)
    # At a corner few bounds move, where other optima share a change out among all that could.
    solution = solve(elastic.lp, replace(options, solution="vertex"))
    if solution.status is Status.STALLED:
        with suppress(OutOfTime):
            solution = session.solve(elastic.lp)
    if solution.conflict is not None:
        return Obstacle(elastic.members_of(solution.conflict))
    if solution.status is not Status.OPTIMAL or solution.x is None:
        raise _failure(solution)

    moves, sizes = elastic.moves_at(solution.x), solution.x[lp.columns :]
    is_slight = sizes <= options.tolerance * (1 + np.abs(elastic.limits))
    # Whether so slight a miss counts is for the solver to say, as it would in a solve.
    if moves.any() and is_slight[moves].all():
        with suppress(OutOfTime):
            if session.solve(without_cost(lp)).status is Status.OPTIMAL:
                return NO_CHANGE
    return elastic.relaxation_at(solution.x)


def _among_plans(lp: LinearProgram, weights: FloatArray, options: Options) -> Relaxation | Obstacle:
    session, elastic = Session(options), _Elastic(lp, weights)
    # Rows that give way imply nothing, so a plan that needs no change is far easier found alone.
    with suppress(OutOfTime):
        if session.trial(without_cost(lp), TRIAL_NODES, 0.0).x is not None:
            return NO_CHANGE
    solution = solve(elastic.lp, _for_the_least(options, session.seconds_left))
    if solution.conflict is not None:
        return Obstacle(elastic.members_of(solution.conflict))
    if solution.status is Status.INFEASIBLE:
        (lower, upper), is_soft = lp.bounds, np.isfinite(weights)
        hard = lp.with_bounds(np.where(is_soft, -np.inf, lower), np.where(is_soft, np.inf, upper))
        found = discrete_conflict(hard, solution, session)
        variables = np.union1d(found.lower, found.upper)
        rows_first = variables[np.argsort(variables < lp.columns, kind="stable")]
        return Obstacle(rows_first, found.integer.tolist(), found.sets.tolist())
    if solution.x is None:
        raise _failure(solution)
    relaxation = elastic.relaxation_at(solution.x)
    if solution.status is Status.OPTIMAL or not len(relaxation.variables):
        return relaxation
    bound = max(solution.bound or 0.0, 0.0) * elastic.least_price
    return replace(relaxation, stop=solution.status, bound=bound)


def _for_the_least(options: Options, seconds: float | None) -> Options:
    """A solve's default gaps would hide the small changes beside a large one, or all of them."""
    return replace(
        options,
        solution="vertex",
        time_limit=seconds,
        rel_gap=options.tolerance if options.rel_gap == DEFAULTS.rel_gap else options.rel_gap,
        abs_gap=0.0 if options.abs_gap == DEFAULTS.abs_gap else options.abs_gap,
    )


def _failure(solution: Solution) -> SurrogateError:
    return SurrogateError(f"relax() could not find the least change. {solution.message}")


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
        self.least_price = float(prices.min(initial=np.inf))
        self.lp = replace(
            lp,
            matrix=SparseMatrix.hstack(bodies.take_rows(owners), stretches),
            # The least price becomes 1, so that none drowns in the tolerance.
            cost=np.concatenate((np.zeros(lp.columns), prices / self.least_price)),
            lower=np.concatenate((np.where(is_free, -np.inf, lp.lower), np.zeros(count))),
            upper=np.concatenate((np.where(is_free, np.inf, lp.upper), np.full(count, np.inf))),
            row_lower=row_lower,
            row_upper=row_upper,
            offset=0.0,
            integer=None if lp.integer is None else np.append(lp.integer, np.zeros(count, bool)),
        )

    def moves_at(self, x: FloatArray) -> BoolArray:
        return x[self._columns :] > LEAST_MOVE_SHARE * self.lp.matrix.term_sizes(x)[self.rows]

    def relaxation_at(self, x: FloatArray) -> Relaxation:
        moves, changes = self.moves_at(x), self.signs * x[self._columns :]
        return Relaxation(self.owners[self.rows][moves], changes[moves])

    def members_of(self, conflict: Conflict) -> IndexArray:
        if conflict.crossed:
            kind, place = conflict.crossed
            return self.owners[[place]] if kind == "row" else np.array([place])
        columns = np.flatnonzero(conflict.bound_weights[: self._columns])
        return np.concatenate((self.owners[np.flatnonzero(conflict.row_weights)], columns))
