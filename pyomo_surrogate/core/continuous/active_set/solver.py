# cython: infer_types=True
"""The optimum on the active set of some bounds, and which of those are wrongly chosen."""

import cython
import numpy as np
from cython.cimports.libc.math import NAN, fabs, isfinite, isnan
from cython.cimports.libc.string import memcpy
from cython.cimports.pyomo_surrogate.core.continuous.active_set.solver import Rows
from cython.cimports.pyomo_surrogate.core.linalg.cholesky.normal import NormalEquations
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import Arena, copied
from cython.cimports.pyomo_surrogate.core.linalg.sparse.precise import Wide, wide_sum

from pyomo_surrogate.core.arrays import FloatArray, sized
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import Point, Problem

# These keep the equations regular where optima or duals are not unique. Passes take them out again.
COLUMN_DAMPING = cython.declare(cython.double, 1e-8)
ROW_DAMPING = cython.declare(cython.double, 1e-9)
# The diagonal that takes a slack row out of the equations.
SLACK = cython.declare(cython.double, 1e60)
# Passes end once each sum is within this share of its terms, or they gain less than this factor.
SETTLED = cython.declare(cython.double, 3e-16)
LEAST_GAIN = cython.declare(cython.double, 0.7)
MOST_PASSES = cython.declare(cython.int, 12)
# Rounding has ruined a factor whose first pass leaves this share. It is made again, more damped.
RUINED = cython.declare(cython.double, 0.5)
MORE_DAMPING = cython.declare(cython.double, 30)
MOST_FACTORS = cython.declare(cython.int, 3)
# A miss or a dual of the wrong sign is rounding below this share of its terms,
ROUNDING_SHARE = cython.declare(cython.double, 1e-13)
# which count as at least this, in a problem scaled to about 1.
LEAST_TERMS = cython.declare(cython.double, 1e-2)
# Within this share, a fault of so many times the miss shows that the guess is not worth settling.
NEARLY_SETTLED = cython.declare(cython.double, 1e-7)
CLEAR_VIOLATION = cython.declare(cython.double, 100)


class ActiveSetSolver:
    """The problem has no squares. Variables are the columns and then the rows.

    A subclass without `equations` has its own `refactor` and `solve_once`.
    """

    def __init__(self, lp: Problem, equations: NormalEquations | None) -> None:
        arena: Arena = Arena()
        self.arena, (self.rows, self.columns) = arena, lp.matrix.shape
        self.equations = cython.cast(NormalEquations, equations)
        self.by_row, self.by_column = _rows(arena, lp.matrix), _rows(arena, lp.matrix.T)
        quadratic, size = lp.quadratic, self.rows + self.columns
        if quadratic and quadratic.coupling:
            self.coupling = _rows(arena, quadratic.coupling)
        self.cost = arena.floats_of(lp.cost)
        self.curvature = arena.floats_of(quadratic.diagonal if quadratic else np.zeros(lp.columns))
        self.lower, self.upper = arena.floats_of(lp.bounds[0]), arena.floats_of(lp.bounds[1])
        self.active, self.value, self.dual = (
            arena.floats(size),
            arena.floats(size),
            arena.floats(size),
        )
        self.value_terms, self.dual_terms = arena.floats(size), arena.floats(size)
        self.pull, self.pull_terms = arena.floats(self.columns), arena.floats(self.columns)
        self.given, self.step = arena.floats(size), arena.floats(size)
        self.noise = ROUNDING_SHARE

    def has_inequalities(self) -> bool:
        k: cython.Py_ssize_t
        for k in range(self.columns + self.rows):
            lower, upper = self.lower[k], self.upper[k]
            if lower != upper and (isfinite(lower) or isfinite(upper)):
                return True
        return False

    def solve(self, start: Point, active: FloatArray, damping: float) -> None:
        """Of several optima, find one near `start`. `damping` multiplies the usual dampings.

        `active` has for each variable the bound that it holds, or NaN. A point with violations may
        be less exact than one without.
        """
        is_sound: cython.bint
        for _ in range(MOST_FACTORS):
            self.hold(start, active)
            with cython.nogil:
                self.factorise(damping)
                is_sound = self.settle(damping, True)
            if is_sound:
                break
            damping *= MORE_DAMPING

    def project(self, start: Point, active: FloatArray) -> None:
        """Likewise, by the factor as it is. Its weights must be slight where a bound is held."""
        self.hold(start, active)
        with cython.nogil:
            self.settle(0.0, False)

    def hold(self, start: Point, active: FloatArray) -> cython.void:
        arena: Arena = Arena()
        n, m = self.columns, self.rows
        memcpy(self.active, arena.floats_of(sized(active, n + m)), 8 * (n + m))
        x, y = arena.floats_of(sized(start.x, n)), arena.floats_of(sized(start.y, m))
        k: cython.Py_ssize_t
        for k in range(n):
            self.value[k] = x[k] if isnan(self.active[k]) else self.active[k]
        for k in range(m):
            self.dual[n + k] = 0.0 if isnan(self.active[n + k]) else y[k]

    def factorise(self, damping: cython.double) -> cython.int:
        k: cython.Py_ssize_t
        for k in range(self.columns):
            stiffness = self.curvature[k] + damping * COLUMN_DAMPING
            self.given[k] = 1 / stiffness if isnan(self.active[k]) else 0.0
        for k in range(self.columns, self.columns + self.rows):
            self.given[k] = SLACK if isnan(self.active[k]) else damping * ROW_DAMPING
        return self.refactor()

    def refactor(self) -> cython.int:
        """For the columns' weights and the rows' diagonal in `given`."""
        return self.equations.refactor(self.given, self.given + self.columns)

    def solve_once(self) -> cython.int:
        """Overwrite `step` with the factor's answer to the sides in `given`."""
        n = self.columns
        return self.equations.solve_once(self.given, self.given + n, self.step, self.step + n)

    def settle(self, damping: cython.double, is_guess: cython.bint) -> cython.int:
        """Solve again and again for what is left over. Was the factor sound enough for that?"""
        self.noise = ROUNDING_SHARE
        self.measure()
        before = self.largest_leftover(0.0)
        self.take_step()
        miss = self.measure()
        is_sound: cython.bint = self.largest_leftover(damping) <= RUINED * before
        for _ in range(MOST_PASSES - 1 if miss > SETTLED else 0):
            if is_guess and is_sound and miss <= NEARLY_SETTLED and self.has_clear_violation(miss):
                break
            self.take_step()
            last, miss = miss, self.measure()
            if not SETTLED < miss <= LEAST_GAIN * last:
                break
        return is_sound or miss <= ROUNDING_SHARE

    def has_clear_violation(self, miss: cython.double) -> cython.bint:
        """If so, only such violations count until the next solve."""
        self.noise = max(CLEAR_VIOLATION * miss, ROUNDING_SHARE)
        k: cython.Py_ssize_t
        for k in range(self.columns + self.rows):
            if self.is_violation(k):
                return True
        self.noise = ROUNDING_SHARE
        return False

    def take_step(self) -> cython.int:
        n = self.columns
        k: cython.Py_ssize_t
        self.solve_once()
        for k in range(n):
            self.step[k] = self.step[k] if isnan(self.active[k]) else 0.0
            self.value[k] += self.step[k]
        for k in range(n, n + self.rows):
            self.step[k] = 0.0 if isnan(self.active[k]) else self.step[k]
            self.dual[k] += self.step[k]
        return 0

    def largest_leftover(self, damping: cython.double) -> cython.double:
        """Of the equations, beyond what this damping of the last step accounts for."""
        largest = 0.0
        k: cython.Py_ssize_t
        for k in range(self.columns):
            largest = max(largest, fabs(self.given[k] + damping * COLUMN_DAMPING * self.step[k]))
        for k in range(self.columns, self.columns + self.rows):
            largest = max(largest, fabs(self.given[k] - damping * ROW_DAMPING * self.step[k]))
        return largest

    def measure_pull(self) -> cython.void:
        """The coupling is symmetric, so the rows of values that are zero can be skipped."""
        pull, terms, index = self.pull, self.pull_terms, self.coupling.index
        j: cython.Py_ssize_t
        k: cython.Py_ssize_t
        for j in range(self.columns):
            pull[j] = terms[j] = 0.0
        for j in range(self.columns):
            if (x := self.value[j]) != 0:
                for k in range(self.coupling.start[j], self.coupling.start[j + 1]):
                    term = self.coupling.value[k] * x
                    pull[index[k]] += term
                    terms[index[k]] += fabs(term)

    def measure(self) -> cython.double:
        """Set `given` to what the equations leave over, and return its largest share of terms."""
        n, worst = self.columns, 0.0
        terms: cython.double = 0.0
        k: cython.Py_ssize_t
        if self.coupling.start:
            self.measure_pull()
        for k in range(n):
            own = self.curvature[k] * self.value[k]
            slope = self.cost[k] + own + self.pull[k]
            self.dual[k] = _less_row(slope, self.by_column, k, self.dual + n, cython.address(terms))
            terms += fabs(self.cost[k]) + fabs(own) + self.pull_terms[k] + LEAST_TERMS
            self.dual_terms[k], self.value_terms[k] = terms, fabs(self.value[k]) + LEAST_TERMS
            self.given[k] = self.dual[k] if isnan(self.active[k]) else 0.0
            worst = max(worst, fabs(self.given[k]) / terms)
        for k in range(n, n + self.rows):
            side = 0.0 if isnan(self.active[k]) else self.active[k]
            left = _less_row(side, self.by_row, k - n, self.value, cython.address(terms))
            self.value[k], self.value_terms[k] = side - left, terms + LEAST_TERMS
            self.dual_terms[k] = fabs(self.dual[k]) + LEAST_TERMS
            self.given[k] = 0.0 if isnan(self.active[k]) else left
            worst = max(worst, fabs(self.given[k]) / self.value_terms[k])
        return worst

    def mended(self) -> tuple[FloatArray, int]:
        """The next guess, and the number of its changes.

        It holds the bounds that the point breaks, and releases those whose dual has turned.
        """
        arena: Arena = Arena()
        result = copied(self.active, self.columns + self.rows)
        active = arena.floats_of(result)
        violations: cython.Py_ssize_t = 0
        k: cython.Py_ssize_t
        for k in range(self.columns + self.rows):
            if self.is_violation(k):
                broken = self.lower[k] if self.value[k] < self.lower[k] else self.upper[k]
                active[k] = broken if isnan(active[k]) else NAN
                violations += 1
        return result, violations

    def is_violation(self, k: cython.Py_ssize_t) -> cython.bint:
        """Whether it breaks a bound, or its dual has turned, by more than `noise` of its terms."""
        if not isnan(self.active[k]):
            return self.signed_dual(k) < -self.noise * self.dual_terms[k]
        margin = self.noise * self.value_terms[k]
        return not self.lower[k] - margin <= self.value[k] <= self.upper[k] + margin

    def signed_dual(self, k: cython.Py_ssize_t) -> cython.double:
        """Positive where it suits the bound that the variable holds."""
        if self.lower[k] == self.upper[k]:
            return fabs(self.dual[k])
        return self.dual[k] if self.active[k] == self.lower[k] else -self.dual[k]

    def values_and_duals(self) -> tuple[FloatArray, FloatArray]:
        size = self.columns + self.rows
        return copied(self.value, size), copied(self.dual, size)

    def point(self) -> Point:
        """Within the bounds and the signs. What is off a bound by rounding alone lies on it."""
        n = self.columns
        x, y = self.step, self.step + n
        k: cython.Py_ssize_t
        for k in range(n):
            unfelt = self.dual_terms[k] / (self.curvature[k] + COLUMN_DAMPING)
            near, x[k] = ROUNDING_SHARE * min(self.value_terms[k], unfelt), self.value[k]
            if x[k] <= self.lower[k] + near:
                x[k] = self.lower[k]
            elif x[k] >= self.upper[k] - near:
                x[k] = self.upper[k]
        for k in range(self.rows):
            y[k] = self.dual[n + k] if self.signed_dual(n + k) > 0 else 0.0
        return Point(copied(x, n), copied(y, self.rows))


@cython.cfunc
def _rows(arena: Arena, matrix: SparseMatrix) -> Rows:
    start, index = arena.ints_of(matrix.start), arena.ints_of(matrix.index)
    return Rows(start, index, arena.floats_of(matrix.value))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _less_row(
    target: cython.double,
    rows: Rows,
    i: cython.Py_ssize_t,
    x: cython.p_double,
    terms: cython.p_double,
) -> cython.double:
    """target − row i × x, whose additions lose nothing. Set `terms` to the sum of their sizes."""
    total: Wide = Wide(target, 0.0)
    sizes = 0.0
    k: cython.Py_ssize_t
    for k in range(rows.start[i], rows.start[i + 1]):
        term = rows.value[k] * x[rows.index[k]]
        added: Wide = wide_sum(total.high, -term)
        total = Wide(added.high, total.low + added.low)
        sizes += fabs(term)
    terms[0] = sizes
    return total.high + total.low
