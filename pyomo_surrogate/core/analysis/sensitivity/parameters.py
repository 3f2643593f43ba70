"""One-sided slopes of the optimal value in parameters that move many data at once.

Each parameter gets a column for what it does to the bounds, and a variable for the sum of the
terms whose costs it changes. Its slopes are then those of one bound and one cost.
"""

import math
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.analysis.moves import Moves, Rates, Widened
from pyomo_surrogate.core.analysis.sensitivity.quadratic_slopes import QuadraticOptimum, slopes_at
from pyomo_surrogate.core.analysis.sensitivity.saddle import HessianChange, saddle_slope
from pyomo_surrogate.core.analysis.sensitivity.slopes import UNKNOWN, Piece
from pyomo_surrogate.core.analysis.sensitivity.trials import Trials
from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Position, Positions
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.runtime.budget import Budget

# A value that differs by less than this share among the optima is the same in all of them.
SAME_VALUE = 1e-11


class ParameterSlopes:
    """From an optimal vertex x of an LP, in which the columns in `held` stay whatever moves.

    For a QP, the LP is the tangent at `quadratic_optimum`, x is that optimum, and the basis is the
    tangent's.
    """

    def __init__(
        self,
        lp: Problem,
        x: FloatArray,
        basis: Positions,
        held: BoolArray,
        moves: Moves,
        options: Options,
        budget: Budget,
        quadratic_optimum: QuadraticOptimum | None = None,
    ) -> None:
        self._quadratic_optimum = quadratic_optimum
        self._lp, self._x, self._basis, self._held = lp, x, basis, held
        self._options, self._budget = options, budget
        self._moves = moves = moves.with_constant(
            self._stays(moves, moves.entries.parameter, moves.entry_columns),
            self._stays(moves, moves.cost.parameter, moves.cost.variable),
            x,
        )
        self._trials = Trials(
            (quadratic_optimum.qp if quadratic_optimum else lp, x, basis),
            held,
            moves,
            options,
            budget,
        )
        everything, nothing = np.ones(len(moves.entry_columns), bool), moves.cost.variable < 0
        at_x = moves.with_constant(everything, nothing, x)
        self._offsets = at_x.offset.tolist()
        self._shifts = _largest(moves.count, at_x.lower.rates, at_x.upper.rates)
        self._costs = _largest(moves.count, moves.cost)
        self._entry_columns: dict[int, set[int]] = {}
        for k, j in zip(
            moves.entries.parameter.tolist(), moves.entry_columns.tolist(), strict=True
        ):
            self._entry_columns.setdefault(k, set()).add(j)

        # In units that make each parameter's largest entry 1, so that none passes for noise.
        widened = Widened(lp, at_x, 1 / np.where(self._shifts > 0, self._shifts, 1.0), held)
        self._sums = widened.lp.columns + np.cumsum(self._costs > 0) - 1
        summed = _with_sums(widened.lp, widened.basis_from(basis), moves.cost, self._costs)
        self._slopes = slopes_at(*summed, options, budget, quadratic_optimum)

    def of(self, parameter: int, direction: int) -> Piece:
        """The length is 0 unless it moves only bounds or only costs, and those linearly."""
        if columns := self._entry_columns.get(parameter):
            slope, length = self._in_matrix(parameter, direction, columns), 0.0
        else:
            slope, length = self._at_vertex(parameter, direction)
        if math.isnan(slope):
            return UNKNOWN
        moves_both = self._shifts[parameter] and self._costs[parameter]
        return Piece(slope, length if self._moves.is_linear[parameter] and not moves_both else 0.0)

    def with_hessian_change(
        self, parameter: int, direction: int, hessian_change: HessianChange
    ) -> Piece:
        """For a parameter that gives a weight to squares that have none, and moves no entry."""
        slope = self._saddle(parameter, direction, hessian_change)
        return UNKNOWN if math.isnan(slope) else Piece(slope, 0.0)

    def _saddle(
        self, parameter: int, direction: int, hessian_change: HessianChange | None = None
    ) -> float:
        step = self._lp, self._basis, self._held, self._moves, parameter, direction
        return saddle_slope(
            *step, self._options, self._budget, self._quadratic_optimum, hessian_change
        )

    def _at_vertex(self, parameter: int, direction: int) -> Piece:
        shift, cost = float(self._shifts[parameter]), float(self._costs[parameter])
        slope, length = self._offsets[parameter], math.inf
        if shift:
            piece = self._slopes.of_bound(self._lp.columns + parameter, Position.LOWER, direction)
            slope, length = slope + piece.slope * shift, piece.length / shift
        # What has no feasible point is not unbounded.
        if cost and math.isfinite(slope):
            piece = self._slopes.of_cost(int(self._sums[parameter]), direction)
            slope, length = slope + piece.slope * cost, piece.length / cost
        return Piece(slope, length)

    def _in_matrix(self, parameter: int, direction: int, columns: set[int]) -> float:
        if all(map(self._is_same_in_all_optima, columns)):
            slope = self._at_vertex(parameter, direction).slope
        else:
            slope = self._saddle(parameter, direction)
        return self._trials.checked(slope, parameter, direction) if math.isfinite(slope) else slope

    def _stays(self, moves: Moves, parameters: IndexArray, columns: IndexArray) -> BoolArray:
        """Whether each column has one value, whatever that of the parameter beside it."""
        lp, width = self._lp, self._lp.columns + self._lp.rows
        sides = (moves.lower.rates, moves.upper.rates)
        moved = np.concatenate([each.parameter * width + each.variable for each in sides])
        is_moved = np.isin(parameters * width + columns, moved)
        return self._held[columns] | ((lp.lower == lp.upper)[columns] & ~is_moved)

    def _is_same_in_all_optima(self, column: int) -> bool:
        value = float(self._x[column])
        ends = (self._slopes.of_cost(column, direction).slope for direction in (-1, 1))
        return all(math.isclose(end, value, rel_tol=SAME_VALUE) for end in ends)


def _largest(count: int, *groups: Rates) -> FloatArray:
    largest = np.zeros(count)
    for rates in groups:
        np.maximum.at(largest, rates.parameter, np.abs(rates.rate))
    return largest


def _with_sums(
    lp: Problem, basis: Positions, cost: Rates, sizes: FloatArray
) -> tuple[Problem, Positions]:
    """Add a free variable, and the row that defines it, for each parameter that has a size."""
    count, n = int(np.count_nonzero(sizes)), lp.columns
    own, rows = np.arange(count), (np.cumsum(sizes > 0) - 1)[cost.parameter]
    definitions = SparseMatrix.from_entries(
        np.append(rows, own),
        np.append(cost.variable, n + own),
        np.append(cost.rate / sizes[cost.parameter], -np.ones(count)),
        (count, n + count),
    )
    matrix, zeros, free = lp.matrix, np.zeros(count), np.full(count, np.inf)
    wider = SparseMatrix.from_rows(matrix.start, matrix.index, matrix.value, n + count)
    summed = replace(
        lp,
        matrix=SparseMatrix.vstack(wider, definitions),
        cost=np.append(lp.cost, zeros),
        lower=np.append(lp.lower, -free),
        upper=np.append(lp.upper, free),
        row_lower=np.append(lp.row_lower, zeros),
        row_upper=np.append(lp.row_upper, zeros),
    )
    parts = basis[:n], np.full(count, Position.BASIC), basis[n:], np.full(count, Position.LOWER)
    return summed, np.concatenate(parts).astype(np.int8)
