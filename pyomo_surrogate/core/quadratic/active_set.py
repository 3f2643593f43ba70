"""The finish of a QP: solve exactly on the bounds that hold, and mend the guess of which do."""

from collections.abc import Iterator

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.budget import Budget
from pyomo_surrogate.core.linalg.cholesky.normal import NormalEquations
from pyomo_surrogate.core.problem import LinearProgram, Point

# These keep the equations regular where optima or duals are not unique. Passes take them out again.
COLUMN_DAMPING, ROW_DAMPING = 1e-8, 1e-9
# Where that is too slow, as on a manifold that is all but singular, they get this share of it.
LESS_DAMPING = 1e-5
# The diagonal that takes a slack row out of the equations.
SLACK = 1e60
# Passes end once they move nothing by more than this share of it, or gain less than this factor.
MOST_PASSES, SETTLED, LEAST_GAIN = 12, 1e-13, 0.7
# A miss or a price of the wrong sign is rounding below this share of its terms, which count
# as at least the second number in a problem scaled to about 1.
ROUNDING_SHARE, LEAST_TERMS = 1e-13, 1e-2


class ActiveSet:
    """`active` has for each column and then each row the bound that it holds, or NaN.

    This is a primal-dual active-set method (Hintermüller, Ito and Kunisch 2002). It is exact and
    quick near an optimum, and need not converge from afar.
    """

    def __init__(self, lp: LinearProgram, equations: NormalEquations, budget: Budget) -> None:
        self._lp, self._equations, self._budget = lp, equations, budget
        self._diagonal = lp.quadratic.diagonal if lp.quadratic else np.zeros(lp.columns)
        self._is_fixed = np.equal(*lp.bounds)

    def guess(self, point: Point) -> FloatArray:
        """A variable holds a bound if its price outweighs its slack."""
        lp = self._lp
        lower, upper = lp.bounds
        pushed = lp.values(point.x) - lp.tangent(point.x).prices(point.y)
        return np.where(pushed <= lower, lower, np.where(pushed >= upper, upper, np.nan))

    def steps(self, start: Point, active: FloatArray, most: int) -> Iterator[tuple[Point, int]]:
        """Yield the point of each guess with the number of its faults, while those grow fewer."""
        lp, n = self._lp, self._lp.columns
        lower, upper = lp.bounds
        fewest, damping = len(active) + 1, 1.0
        for _ in range(most):
            self._budget.check_time()
            free = np.isnan(active)
            x, y = self._solve(start, active, free, damping)
            gradient = lp.gradient(x)
            values = lp.values(x)
            prices = np.concatenate((lp.matrix.T.residual(gradient, y), y))
            value_noise, price_noise = self._noise(x, y)
            below, above = (
                free & (values < lower - value_noise),
                free & (values > upper + value_noise),
            )
            signed = np.where(active == lower, prices, -prices)
            movable = ~(free | self._is_fixed)
            released = movable & (signed < -price_noise)
            faults = int(np.count_nonzero(below | above | released))

            near = np.minimum(value_noise[:n], price_noise[:n] / (self._diagonal + COLUMN_DAMPING))
            x = np.where(
                x <= lp.lower + near, lp.lower, np.where(x >= lp.upper - near, lp.upper, x)
            )
            yield Point(x, np.where(movable[n:] & (signed[n:] <= 0), 0.0, y)), faults
            if faults >= fewest or (not faults and damping < 1):
                return
            fewest = faults
            if not faults:
                start, damping, fewest = Point(x, y), LESS_DAMPING, len(active)
            active = np.where(
                below, lower, np.where(above, upper, np.where(released, np.nan, active))
            )

    def _solve(
        self, start: Point, active: FloatArray, free: BoolArray, damping: float
    ) -> tuple[FloatArray, FloatArray]:
        """The optimum on the manifold, and of several the one near `start`."""
        lp, n, equations = self._lp, self._lp.columns, self._equations
        tight = ~free[n:]
        weights = free[:n] / (self._diagonal + damping * COLUMN_DAMPING)
        equations.factorise(weights, np.where(tight, damping * ROW_DAMPING, SLACK))
        x, y = np.where(free[:n], start.x, active[:n]), start.y * tight
        sides, last = np.where(tight, active[n:], 0.0), np.inf
        for _ in range(MOST_PASSES):
            prices = lp.matrix.T.residual(lp.gradient(x), y)
            dx, dy = equations.solve(prices * free[:n], lp.matrix.residual(sides, x) * tight)
            x, y = x + dx * free[:n], y + dy * tight
            move = max(_share(dx, x), _share(dy, y))
            if not SETTLED < move < LEAST_GAIN * last:
                break
            last = move
        return x, y

    def _noise(self, x: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        lp = self._lp
        values = np.concatenate((np.abs(x), lp.matrix.term_sizes(x)))
        terms = np.abs(lp.cost) + lp.matrix.T.term_sizes(y)
        if lp.quadratic:
            terms += lp.quadratic.term_sizes(x)
        prices = np.concatenate((terms, np.abs(y)))
        return ROUNDING_SHARE * (values + LEAST_TERMS), ROUNDING_SHARE * (prices + LEAST_TERMS)


def _share(step: FloatArray, values: FloatArray) -> float:
    return float(np.abs(step).max() / (1 + np.abs(values).max())) if len(step) else 0.0
