"""Iterative refinement of a point, until each row of a region holds to its own terms.

Each round magnifies what is still missed, and pivots to the least correction (Gleixner, Steffy
and Wolter 2016). Rows that have grown far larger than the misses drop out, so the magnification
has no end, and follows values that decay past the range of a float.
"""

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.vertex.pivoting import Pivoting, TooMuchWork
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linalg.sparse.equilibration import equilibrate
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import FarkasCertificate, Position
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.auxiliary import without_cost
from pyomo_surrogate.core.proof.own_terms import row_misses
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.runtime.budget import Budget

# A row takes up a miss of this share of its terms. Dependent rows pass their rounding on that way.
TAKEN_UP = 1e-14
# A correction of this many times the miss shows a chain that magnifies it. Values that large
# would also hide the miss among their own terms.
MOST_GROWTH = 1e7
# A correction ignores bounds beyond this many times the miss.
FAR = 1e12
# Parts of a correction below this share of the miss may be rounding, and would hide later misses.
SLIGHT_STEP = 1e-10
# A value that a correction shrinks to this share of itself is zero.
CANCELLED = 1e-10
# The first window has this many rows around the misses, and each further one has more by a factor,
FIRST_ROWS, WINDOW_GROWTH = 60, 4
# up to this many. Past that it grows only if the last has shrunk the misses by less than the share.
USUAL_ROWS, LEAST_GAIN = 1000, 1e-6
# A window is left once its misses have shrunk by this factor, before any float can overflow.
WINDOW_DEPTH = 1e-150
# Rows with terms of this many times the miss take up all that is to come.
RETIRED = 1e40
# So many rounds in a row may fail to halve the largest miss.
MOST_IDLE_ROUNDS = 4
# What a round costs beside its pivots: once, and for each entry.
ROUND_WORK, ENTRY_WORK = 5e5, 100


class Refinement:
    """`tolerance` is a share of a row's terms. Only rows and bounds of `region` count."""

    def __init__(self, tolerance: float, most_work: float, budget: Budget) -> None:
        self._tolerance, self._work_left, self._budget = tolerance, most_work, budget

    def correction(self, region: Problem, x: FloatArray) -> FloatArray | FarkasCertificate | None:
        """What takes x into the region, as far as floats show it. A certificate says only that none
        does, and None that a miss is magnified or the work is spent.
        """
        if not row_misses(region, x, self._tolerance).any():
            return np.zeros(len(x))
        scaling = equilibrate(region.matrix)
        factors = np.append(1 / scaling.columns, scaling.rows)
        lower, upper = region.bounds
        scaled = without_cost(region).with_bounds(
            lower * factors, upper * factors, matrix=scaling.matrix
        )
        try:
            found = self._by_windows(scaled, x / scaling.columns)
        except TooMuchWork:
            return None
        return found * scaling.columns if isinstance(found, np.ndarray) else found

    def _by_windows(self, region: Problem, x: FloatArray) -> FloatArray | FarkasCertificate | None:
        total, unit, size, least = np.zeros(len(x)), 1.0, FIRST_ROWS // WINDOW_GROWTH, np.inf
        while (misses := row_misses(region, x, self._tolerance)).any():
            self._charge(region.matrix.nonzeros / 10)
            level = misses.max()
            size *= WINDOW_GROWTH if size < USUAL_ROWS or level > LEAST_GAIN * least else 1
            zoom = _power_of_two(level)
            region, x = _magnified(region, x, zoom)
            unit, least = unit * zoom, min(least, level) / zoom
            rows = _around(region.matrix, misses > WINDOW_DEPTH * level, size)
            window, columns = _part(region, rows)
            found = self._by_rounds(window, x[columns], least)
            if not isinstance(found, np.ndarray):
                return found
            total[columns] += unit * (found - x[columns])
            x[columns] = found
        return total

    def _by_rounds(
        self, window: Problem, x: FloatArray, least: float
    ) -> FloatArray | FarkasCertificate | None:
        """`least` is the least level that the misses have had so far."""
        split = SparseMatrix.hstack(window.matrix, window.matrix.scaled(*_signs(window)))
        context, idle, last = Context.silent(Options(), self._budget), 0, np.inf
        while (level := (misses := row_misses(window, x, self._tolerance)).max()) > WINDOW_DEPTH:
            idle, last = (idle + 1 if 2 * level > last else 0), min(last, level)
            if idle > MOST_IDLE_ROUNDS:
                return None
            self._charge(split.nonzeros)
            zoom = _power_of_two(level)
            step = self._least_step(_steps(window, split, x, misses > 0, zoom), context)
            if not isinstance(step, np.ndarray):
                return step
            if not zoom * np.abs(step).max() <= MOST_GROWTH * min(least, last):
                return None
            x = _moved(window, x, zoom * step)
        return x

    def _least_step(
        self, steps: Problem, context: Context
    ) -> FloatArray | FarkasCertificate | None:
        # The misses are about 1, whatever the sizes of the other bounds.
        moderate = steps.with_bounds(*(np.clip(side, -1.0, 1.0) for side in steps.bounds))
        pivoting = Pivoting(Verifier(steps), moderate, context, steps.matrix, self._work_left)
        simplex = pivoting.simplex
        before = simplex.work
        simplex.start_cold(Position.LOWER)
        proof = pivoting.optimise()
        self._work_left -= simplex.work - before
        if proof or not simplex.is_optimal:
            return proof if isinstance(proof, FarkasCertificate) else None
        context.memory.simplex = simplex
        rise, fall = simplex.point().x.reshape(2, -1)
        return np.where(np.abs(rise - fall) > SLIGHT_STEP, rise - fall, 0.0)

    def _charge(self, entries: float) -> None:
        self._budget.check_time()
        self._work_left -= ROUND_WORK + ENTRY_WORK * entries
        if self._work_left <= 0:
            raise TooMuchWork


def _power_of_two(size: float) -> float:
    return float(np.ldexp(0.5, np.frexp(size)[1]))


def _signs(window: Problem) -> tuple[FloatArray, FloatArray]:
    return np.ones(window.rows), np.full(window.columns, -1.0)


def _magnified(region: Problem, x: FloatArray, zoom: float) -> tuple[Problem, FloatArray]:
    """In units of `zoom`. Retired rows lose their bounds, and columns only in those are zero."""
    is_retired = region.matrix.term_sizes(x) > RETIRED * zoom
    is_used = region.matrix.T.term_sizes(np.where(is_retired, 0.0, 1.0)) > 0
    is_kept, (lower, upper) = np.append(is_used, ~is_retired), region.bounds
    bounds = np.where(is_kept, lower / zoom, -np.inf), np.where(is_kept, upper / zoom, np.inf)
    return region.with_bounds(*bounds), np.where(is_used, x / zoom, 0.0)


def _around(matrix: SparseMatrix, seeds: BoolArray, size: int) -> IndexArray:
    """The seed rows and about `size` more, the nearest first."""
    if (size := size + int(np.count_nonzero(seeds))) >= len(seeds):
        return np.arange(len(seeds))
    rows, by_column, visited = np.flatnonzero(seeds).tolist(), matrix.T, set()
    found = set(rows)
    for i in rows:
        if len(rows) >= size:
            break
        for j in matrix.index[matrix.start[i] : matrix.start[i + 1]].tolist():
            if j not in visited:
                visited.add(j)
                others = by_column.index[by_column.start[j] : by_column.start[j + 1]].tolist()
                rows += [k for k in others if k not in found]
                found.update(others)
    return np.sort(rows)


def _part(region: Problem, rows: IndexArray) -> tuple[Problem, IndexArray]:
    """These rows with all their columns, and which columns those are."""
    rows = rows[np.isfinite(region.row_lower[rows]) | np.isfinite(region.row_upper[rows])]
    matrix = region.matrix.take_rows(rows)
    columns = np.unique(matrix.index)
    lower, upper = (side[np.append(columns, region.columns + rows)] for side in region.bounds)
    cost = np.zeros(len(columns))
    return region.with_bounds(lower, upper, matrix=matrix.take_columns(columns), cost=cost), columns


def _steps(
    window: Problem, split: SparseMatrix, x: FloatArray, unmet: BoolArray, zoom: float
) -> Problem:
    """The LP of each column's rise and fall, in units of `zoom`. Met rows may stay as they are."""
    matrix = window.matrix
    taken_up = TAKEN_UP * matrix.term_sizes(x)
    activity = -matrix.residual(np.zeros(window.rows), x)
    least = window.row_lower - activity - taken_up
    most = window.row_upper - activity + taken_up
    lower = np.append(np.zeros(2 * len(x)), np.where(unmet, least, np.minimum(least, 0.0))) / zoom
    rooms = window.upper - x, x - window.lower, np.where(unmet, most, np.maximum(most, 0.0))
    upper = np.concatenate(rooms) / zoom
    bounds = np.where(lower < -FAR, -np.inf, lower), np.where(upper > FAR, np.inf, upper)
    return window.with_bounds(*bounds, matrix=split, cost=np.ones(2 * len(x)))


def _moved(window: Problem, x: FloatArray, step: FloatArray) -> FloatArray:
    moved = x + step
    moved[np.abs(moved) <= CANCELLED * np.abs(x)] = 0.0
    return np.clip(moved, window.lower, window.upper)
