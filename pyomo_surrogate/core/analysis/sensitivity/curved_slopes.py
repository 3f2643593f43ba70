"""One-sided slopes of the optimal value of a problem with curves, at the present data alone.

The tangents of the limits that an optimum lies on have its duals, and so its slopes in the bounds.
The slopes in a cost are the least and the largest value of that column among the optima.
"""

import math
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.analysis.moves import Moves, MovingSide
from pyomo_surrogate.core.analysis.sensitivity.parameters import ParameterSlopes
from pyomo_surrogate.core.analysis.sensitivity.slopes import UNKNOWN, Piece, Slopes
from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.conic.choices import chosen_values, optimal_moves
from pyomo_surrogate.core.conic.cones import ConicPoint
from pyomo_surrogate.core.conic.proof import with_fixed_terms
from pyomo_surrogate.core.conic.reading.form import ConicForm, conic_form
from pyomo_surrogate.core.conic.runs import ConicOptimum
from pyomo_surrogate.core.conic.verdict import find_conic_verdict
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.curves import Terms
from pyomo_surrogate.core.errors import UnboundedTieBreak
from pyomo_surrogate.core.lazy import lazy
from pyomo_surrogate.core.linear_sums import LinearSums
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Position, Solution
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.solve import solve

# A limit within this share of its terms is reached, and two slopes within it are the same.
SAME = 1e-9
# A value that should be zero may be this share of the largest.
NOISE = 1e-15


class CurvedSlopes:
    """As `Slopes`, for a continuous problem and its optimum. No slope has a length.

    At a cone's tip the tangents allow more duals than the cone. A slope that they leave open is
    UNKNOWN, and so is that of a row at its tip.
    """

    def __init__(self, lp: Problem, optimum: Solution, options: Options, budget: Budget) -> None:
        assert lp.curves
        assert optimum.x is not None
        assert optimum.y is not None
        assert optimum.reduced_cost is not None
        self._given, self._x, self._options, self._budget = lp, optimum.x, options, budget
        self.tangent = tangent = with_fixed_terms(lp).tangent(x := optimum.x)
        duals, sizes = np.append(optimum.reduced_cost, optimum.y), tangent.matrix.term_sizes(x)
        self._is_at_tip = np.isnan(duals) & (np.arange(len(duals)) >= lp.columns)
        floors = NOISE * np.abs(x).max(initial=0.0) * tangent.matrix.largest_in_rows()
        values, sizes = tangent.values(x), np.append(np.abs(x), sizes + floors / SAME)
        # A limit with a dual is reached, even where all its terms are only rounding.
        is_equation = np.equal(*tangent.bounds)
        is_priced = np.abs(duals) > SAME * np.nanmax(np.abs(duals[lp.columns :]), initial=0.0)
        lower, upper = (
            np.where(
                (
                    (sign * (side - values) <= SAME * sizes)
                    | is_equation
                    | (is_priced & (sign * duals < 0) & np.isfinite(side))
                )
                & ~self._is_at_tip,
                0.0,
                sign * np.inf,
            )
            for sign, side in zip((-1, 1), tangent.bounds, strict=True)
        )
        duals = np.where(np.where(duals > 0, lower, upper) == 0, np.nan_to_num(duals), 0.0)
        matrix = lp.tangent(x).matrix
        cost = duals[: lp.columns] + matrix.T @ duals[lp.columns :]
        moves = tangent.with_bounds(lower, upper, matrix=matrix, cost=cost, offset=0.0)
        self._tips = _sums_at_tips(lp, x, self._is_at_tip[lp.columns :]).widened(lp.columns)
        self._moves = moves.with_more_rows(self._tips.matrix, 0.0, 0.0)
        self._basis = solve(self._moves, options, budget=budget).basis

    def of_bound(self, variable: int, side: Position, direction: int) -> Piece:
        if self._basis is None or self._is_at_tip[variable]:
            return UNKNOWN
        if np.isinf(self._moves.bounds[side != Position.LOWER][variable]):
            return Piece(0.0, 0.0)
        ends = [
            self._slopes.of_bound(variable, side, each).slope for each in (direction, -direction)
        ]
        return self._piece(*ends)

    def of_cost(self, column: int, direction: int) -> Piece:
        return Piece(self._ranges.end(column, -direction) if self._ranges else math.nan, 0.0)

    def of_parameters(self, moves: Moves, held: BoolArray, direction: int) -> list[Piece]:
        """UNKNOWN for one that multiplies a column which differs among the optima."""
        if self._basis is None:
            return [UNKNOWN] * moves.count
        entries, costs = np.ones(len(moves.entry_columns), bool), moves.cost.variable >= 0
        owners = np.append(moves.entries.parameter, moves.cost.parameter)
        columns = np.append(moves.entry_columns, moves.cost.variable)
        moves = moves.with_constant(entries, costs, self._x)
        lower, upper = map(self._at_limits, (moves.lower, moves.upper), (0, 1))
        at_zero = (
            self._moves,
            0 * self._x,
            self._basis,
            held,
            replace(moves, lower=lower, upper=upper),
        )
        slopes = ParameterSlopes(*at_zero, self._options, self._budget)
        varying = [j for j in np.unique(columns[~held[columns]]).tolist() if self._varies(j)]
        unknown = set(owners[np.isin(columns, varying)].tolist())
        return [
            UNKNOWN
            if k in unknown
            else self._piece(*(slopes.of(k, each).slope for each in (direction, -direction)))
            for k in range(moves.count)
        ]

    @lazy
    def _slopes(self) -> Slopes:
        assert self._basis is not None
        return Slopes(self._moves, self._basis, self._options, self._budget)

    @lazy
    def _ranges(self) -> "_Ranges | None":
        context = Context.silent(replace(self._options, solution="auto"), self._budget)
        with np.errstate(all="ignore"):
            form = conic_form(with_fixed_terms(self._given), context)
            found = find_conic_verdict(form.lp, form.cones.widened(form.lp.columns), context)
            if not isinstance(found, ConicOptimum):
                return None
            return _Ranges(form, found.point, self._x, context)

    def _varies(self, column: int) -> bool:
        return self.of_cost(column, 1).slope != self.of_cost(column, -1).slope

    def _piece(self, slope: float, other: float) -> Piece:
        is_open = len(self._tips) and not math.isclose(slope, other, rel_tol=SAME)
        return UNKNOWN if is_open else Piece(slope, 0.0)

    def _at_limits(self, moving: MovingSide, side: int) -> MovingSide:
        """Measured from the optimum, and without the bounds that it does not lie on."""
        own, count, none = self._moves.bounds[side], len(self._tips), (2 * side - 1) * np.inf
        is_column = np.arange(len(moving.level)) < self._given.columns
        level, rest = (
            np.where(np.append(is_it, np.zeros(count, bool)), own, none)
            for is_it in (
                ~is_column | (moving.level == self._given.bounds[side]),
                is_column & (moving.rest == self._given.bounds[side]),
            )
        )
        return MovingSide(
            moving.rates.where(np.isfinite(level[moving.rates.variable])), level, rest
        )


class _Ranges:
    """The values that each column has among the optima, of which x is one."""

    def __init__(self, form: ConicForm, point: ConicPoint, x: FloatArray, context: Context) -> None:
        self._problem = form.lp, form.cones.widened(form.lp.columns), point
        self._x, self._point, self._context = x, point, context
        moves, self._cones = optimal_moves(*self._problem)
        options, budget = replace(context.options, solution="vertex"), context.budget
        basis = solve(moves, options, budget=budget).basis
        self._slopes = None if basis is None else Slopes(moves, basis, options, budget)

    def end(self, column: int, direction: int) -> float:
        """The largest for a `direction` of 1, and the least for −1."""
        own, x = float(self._point.x[column]), float(self._x[column])
        move = self._slopes.of_cost(column, -direction).slope if self._slopes else math.nan
        if move and len(self._cones):
            # The cones without a dual may stop it sooner.
            cost = -direction * (np.arange(len(self._point.x)) == column)
            try:
                with np.errstate(all="ignore"):
                    found = chosen_values(*self._problem, self._context, None, [1.0 * cost])
                move = math.nan if found is None else float(found[column]) - own
            except UnboundedTieBreak:
                move = direction * math.inf
        return x if not move and math.isclose(own, x, rel_tol=1e-6, abs_tol=SAME) else own + move


def _sums_at_tips(lp: Problem, x: FloatArray, is_at_tip: BoolArray) -> LinearSums:
    """The factors in the rows at their tips, and in the roots that are zero."""
    assert lp.curves
    curves, radicands = lp.curves, lp.curves.radicands
    sizes = radicands.left.term_sizes(x) * radicands.right.term_sizes(x) * np.abs(radicands.weights)
    sizes = np.sqrt(np.bincount(radicands.owners, sizes, len(curves.root_owners)))
    is_zero = curves.roots_at(x) <= SAME * sizes
    terms = Terms.joined(
        curves.products.where(np.append(is_at_tip, False)[curves.products.owners]),
        radicands.where(is_zero[radicands.owners]),
    )
    sums = LinearSums.stacked(terms.left, terms.right)
    return sums.take(np.flatnonzero(sums.matrix.row_lengths))
