"""The simplex method in long decimal arithmetic, from a basis that double precision has left.

Digits and exponents suffice for any chain of the LP's rows, so it has no tolerance. It lets a
violation pass only if the last digits of rounded entries explain it: taken exactly, balances that
are meant to be dependent would be one more constraint.
"""

from dataclasses import dataclass
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, getcontext, localcontext

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.outcome import Face, FarkasCertificate, Position, Positions, Ray, Vertex
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.noise import uncertainty, without_noisy_entries
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.simplex.high_precision.lu import (
    ZERO,
    LongLU,
    Vector,
    subtract,
    transposed,
)

# The digits beyond those that the rows can cancel, for a few rounded zeros, and the most in all.
SPARE_DIGITS, MOST_DIGITS = 100, 4000
# With this many digits, the arithmetic costs as much as the interpreter does around it.
CHEAP_DIGITS = 400
# Reading and factorising an LP takes about so many for each entry and variable.
SETUP_WORK = 50
# After so many pivots in a row without a move, Bland's rule keeps them from cycling.
MOST_IDLE = 50
ONE = Decimal(1)


@dataclass(frozen=True, eq=False)
class LongOptimum:
    """Rounded to floats, in which a dual may overflow."""

    point: Point
    vertex: Vertex


class _OutOfReach(Exception):
    """The work is spent."""


def pivot_in_long_arithmetic(
    lp: Problem, positions: Positions, most_work: float, budget: Budget
) -> LongOptimum | FarkasCertificate | Ray | None:
    """None past `most_work` multiplications. A ray comes with its feasible point."""
    if SETUP_WORK * (lp.matrix.nonzeros + len(positions)) > most_work:
        return None
    with localcontext(Context(_digits(lp), Emin=MIN_EMIN, Emax=MAX_EMAX)):
        try:
            return _LongSimplex(lp, positions, most_work, budget).optimise()
        except _OutOfReach:
            return None


def _digits(lp: Problem) -> int:
    """Along a chain, each row can shrink a value by its least entry's share of the others."""
    matrix = without_noisy_entries(lp).matrix
    shares = np.abs(matrix.value) / matrix.term_sizes(np.ones(lp.columns))[matrix.entry_rows]
    least = np.minimum.reduceat(shares, matrix.start[:-1][matrix.row_lengths > 0])
    return int(min(SPARE_DIGITS - 1.5 * np.log10(least).sum(), MOST_DIGITS))


class _LongSimplex:
    """The equations are A x − s = 0. `resting` has the value of each nonbasic variable."""

    def __init__(self, lp: Problem, positions: Positions, most_work: float, budget: Budget) -> None:
        self._lp, self._budget, self._work_left, self._idle = lp, budget, most_work, 0
        self._weight = 1 + getcontext().prec / CHEAP_DIGITS
        matrix, n = lp.matrix, lp.columns
        self._rows = {i: {n + i: -ONE} for i in range(lp.rows)}
        # What the rounding of the data may have done to the entries, the bounds and the costs.
        self._entry_doubts: dict[int, Vector] = {i: {} for i in range(lp.rows)}
        entries = matrix.entry_rows, matrix.index, matrix.value, uncertainty(matrix.value)
        for i, j, entry, doubt in zip(*(each.tolist() for each in entries), strict=True):
            self._rows[i][j] = Decimal(entry)
            if doubt:
                self._entry_doubts[i][j] = Decimal(doubt)
        self._cost_doubts = _vector(uncertainty(lp.cost))
        self._bound_doubts = [_vector(uncertainty(side)) for side in lp.bounds]
        self._columns: dict[int, Vector] = {j: {} for j in range(n)}
        self._columns |= transposed(self._rows)
        self._lower, self._upper = ([Decimal(b) for b in side.tolist()] for side in lp.bounds)
        self._true_cost = _vector(lp.cost)
        self._cost = dict(self._true_cost)
        self._resting = {
            j: self._place(j, position) for j, position in enumerate(positions.tolist()) if position
        }

    def optimise(self) -> LongOptimum | FarkasCertificate | Ray:
        """Dual pivots to a feasible basis, with shifted costs, and then primal pivots."""
        while True:
            self._factorise()
            if violation := self._real_violation():
                if farkas := self._dual_pivot(*violation):
                    return farkas
                continue
            self._cost = dict(self._true_cost)
            duals = self._duals()
            if not (gain := self._real_gain(duals)):
                return self._optimum(duals)
            if ray := self._primal_pivot(*gain, duals):
                return ray

    def _charge(self, work: float) -> None:
        self._budget.check_time()
        self._work_left -= self._weight * work
        if self._work_left < 0:
            raise _OutOfReach

    def _place(self, j: int, position: int) -> Decimal:
        sides = self._lower[j], self._upper[j]
        ordered = reversed(sides) if position == Position.UPPER else sides
        return next((side for side in ordered if side.is_finite()), ZERO)

    def _factorise(self) -> None:
        """Logical variables take the place of dependent columns. Sets `_values`."""
        basic = {j: column for j, column in self._columns.items() if j not in self._resting}
        self._lu = lu = LongLU(basic, self._charge)
        if not len(lu.pivots) == len(basic) == self._lp.rows:
            for j in basic.keys() - {j for _, j, _ in lu.pivots}:
                self._resting[j] = self._place(j, Position.LOWER)
            for i in self._rows.keys() - {i for i, _, _ in lu.pivots}:
                self._resting.pop(self._lp.columns + i, None)
            self._factorise()
            return
        resting = {j: value for j, value in self._resting.items() if value}
        self._values = resting | lu.solve(self._less({}, resting, self._columns))
        self._basic = basic

    def _less(self, target: Vector, weights: Vector, vectors: dict[int, Vector]) -> Vector:
        """target − Σ weight × vector."""
        self._charge(sum(1 + len(vectors[k]) for k in weights))
        result = dict(target)
        for k, weight in weights.items():
            subtract(result, weight, vectors[k])
        return result

    def _duals(self) -> Vector:
        """A logical variable's is its row's dual."""
        costs = {j: cost for j, cost in self._cost.items() if j in self._basic}
        duals = self._less(self._cost, self._lu.solve_transposed(costs), self._rows)
        return {j: dual for j, dual in duals.items() if j in self._resting}

    def _in_turn(self, sizes: Vector) -> list[int]:
        if self._idle > MOST_IDLE:
            return sorted(sizes)
        return sorted(sizes, key=lambda j: -abs(sizes[j]))

    def _real_violation(self) -> tuple[int, Vector] | None:
        """A variable to leave, with weights on all variables whose sum is zero."""
        misses: Vector = {}
        for j in self._basic:
            value = self._values.get(j, ZERO)
            if not self._lower[j] <= value <= self._upper[j]:
                misses[j] = self._lower[j] if value < self._lower[j] else self._upper[j]
                subtract(misses, value, {j: ONE})
        self._charge(len(self._basic))
        for j in self._in_turn(misses):
            y = self._lu.solve_transposed({j: -ONE.copy_sign(misses[j])})
            if abs(misses[j]) > self._entry_doubt(y, self._values):
                return j, self._less({}, y, self._rows)
        return None

    def _entry_doubt(self, y: Vector, x: Vector) -> Decimal:
        """What rounded entries may add to yᵀA x."""
        self._charge(sum(1 + len(self._entry_doubts[i]) for i in y))
        rows = ((weight, self._entry_doubts[i].items()) for i, weight in y.items())
        return sum((abs(w * d * x[j]) for w, row in rows for j, d in row if j in x), ZERO)

    def _can_move(self, j: int, way: Decimal) -> bool:
        return self._resting[j] != (self._upper[j] if way > 0 else self._lower[j])

    def _dual_pivot(self, leaving: int, weights: Vector) -> FarkasCertificate | None:
        duals = self._duals()
        wrong = {j: dual for j, dual in duals.items() if self._can_move(j, -dual)}
        subtract(self._cost, ONE, wrong)
        ratios = [
            (ZERO if j in wrong else abs(duals.get(j, ZERO) / weight), j)
            for j, weight in weights.items()
            if j in self._resting and self._can_move(j, -weight)
        ]
        if not ratios:
            return self._conflict(weights, leaving)
        step = min(ratios)[0]
        entering = self._in_turn({j: weights[j] for ratio, j in ratios if ratio == step})[0]
        self._idle = 0 if step else self._idle + 1
        del self._resting[entering]
        self._resting[leaving] = (self._lower if weights[leaving] > 0 else self._upper)[leaving]
        return None

    def _real_gain(self, duals: Vector) -> tuple[int, Vector] | None:
        """A variable to enter, with the direction in which all variables then move."""
        n = self._lp.columns
        y = {j - n: dual for j, dual in duals.items() if j >= n}
        for j in self._in_turn({j: p for j, p in duals.items() if self._can_move(j, -p)}):
            way = {j: -ONE.copy_sign(duals[j])}
            direction = way | self._lu.solve(self._less({}, way, self._columns))
            if abs(duals[j]) > self._entry_doubt(y, direction):
                return j, direction
        return None

    def _primal_pivot(self, entering: int, direction: Vector, duals: Vector) -> Ray | None:
        bounds = {j: (self._upper if rate > 0 else self._lower)[j] for j, rate in direction.items()}
        step, leaving = min(
            (max((bound - self._values.get(j, ZERO)) / direction[j], ZERO), j)
            for j, bound in bounds.items()
        )
        if step.is_infinite():
            return self._ray(direction, entering, duals[entering])
        self._idle = 0 if step else self._idle + 1
        del self._resting[entering]
        self._resting[leaving] = bounds[leaving]
        return None

    def _ray(self, direction: Vector, entering: int, dual: Decimal) -> Ray | None:
        """If rounded costs explain the gain, the entering variable's cost gives way instead."""
        doubts = (abs(rate) * self._cost_doubts.get(j, ZERO) for j, rate in direction.items())
        if abs(dual) <= sum(doubts):
            subtract(self._true_cost, dual, {entering: ONE})
            return None
        n = self._lp.columns
        largest = max(abs(rate) for j, rate in direction.items() if j < n)
        return Ray(self._floats(direction, largest)[:n], self._floats(self._values)[:n])

    def _conflict(self, weights: Vector, leaving: int) -> FarkasCertificate | None:
        """The weights sum to zero over any point, and to `total` over the bounds that they dual.

        If rounded bounds explain that, the leaving variable's bound gives way instead.
        """
        weights = {j: w for j, w in weights.items() if j in self._resting or j == leaving}
        sides, value = (self._lower, self._upper), self._values.get(leaving, ZERO)
        total = abs(sides[weights[leaving] < 0][leaving] - value)
        if total <= sum(
            abs(w) * self._bound_doubts[w < 0].get(j, ZERO) for j, w in weights.items()
        ):
            sides[weights[leaving] < 0][leaving] = value
            return None
        scaled, n = self._floats(weights, total), self._lp.columns
        return FarkasCertificate(scaled[n:], scaled[:n])

    def _optimum(self, exact_duals: Vector) -> LongOptimum:
        n, (lower, upper) = self._lp.columns, self._lp.bounds
        right = {j: dual for j, dual in exact_duals.items() if not self._can_move(j, -dual)}
        values, duals = self._floats(self._values), self._floats(right)
        at_lower, at_upper = values <= lower, values >= upper
        places = [~np.isin(np.arange(len(values)), list(self._resting))]
        places += [at_lower & ~(at_upper & (duals < 0)), at_upper]
        kinds = [Position.BASIC, Position.LOWER, Position.UPPER]
        positions = np.select(places, kinds, Position.BETWEEN).astype(np.int8)
        vertex = Vertex(positions, duals[:n], Face(duals != 0, at_lower, at_upper))
        return LongOptimum(Point(values[:n], duals[n:]), vertex)

    def _floats(self, vector: Vector, unit: Decimal = ONE) -> FloatArray:
        result = np.zeros(len(self._columns))
        result[list(vector)] = [float(entry / unit) for entry in vector.values()]
        return result


def _vector(values: FloatArray) -> Vector:
    return {k: Decimal(value) for k, value in enumerate(values.tolist()) if value}
