# cython: infer_types=True
"""The point to cut off, with the rows and bounds around it."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, floor
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.mip.node.domain import Domain, side_of, sign_of, width
from cython.cimports.pyomo_surrogate.core.mip.node.implications import Implications
from cython.cimports.pyomo_surrogate.core.native import Floats

from pyomo_surrogate.core import tolerances
from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.problem import Problem

NEAR = cython.declare(cython.double, tolerances.NEAR)
TIE = cython.declare(cython.double, tolerances.TIE)
LEEWAY = cython.declare(cython.double, tolerances.LEEWAY)
ROW_SHARE = cython.declare(cython.double, tolerances.ROW_SHARE)
WHOLE_SLACK = cython.declare(cython.double, tolerances.WHOLE_SLACK)
DERIVED_SHARE = cython.declare(cython.double, tolerances.DERIVED_SHARE)
LARGEST_RISE = cython.declare(cython.double, tolerances.LARGEST_RISE)


class CutPoint:
    """`value`, `bound` and `is_integer` cover the rows' logical variables too.

    A continuous column's side may have a variable bound, base + slope × x[bounding_column], by an
    integer column. The tightest at this point is kept, and `variable_bound` is its value here.
    The rounding in a column's entry is charged at its `reach`: its bounds, or far beyond its value.
    """

    def __init__(
        self, lp: Problem, model_rows: int, x: FloatArray, implications: Implications
    ) -> None:
        """The rows of `lp` from `model_rows` on are cuts."""
        matrix, n, size = lp.matrix, lp.columns, lp.columns + lp.rows
        domain: Domain = implications.domain
        self.domain, self.columns, self.rows, self.model_rows = domain, n, lp.rows, model_rows
        self.row_start, self.row_index, self.row_value = matrix.start, matrix.index, matrix.value
        self.column_start, self.column_index = matrix.T.start, matrix.T.index
        self.column_value = matrix.T.value
        self.value, self.bound, self.is_integer = (
            lp.values(x),
            zero_floats(2 * size),
            zero_ints(size),
        )
        self.bounding_column, self.variable_bound = (
            np.full(2 * n, -1, np.int32),
            np.full(2 * n, -np.inf),
        )
        self.variable_bound_slope, self.variable_bound_base = zero_floats(2 * n), zero_floats(2 * n)
        for side in range(2 * self.columns):
            self.bound[side] = domain.root_bound[side]
            self.is_integer[side >> 1] = domain.is_integer[side >> 1]
        farthest = np.abs(np.reshape(domain.root_bound, (-1, 2))).max(axis=1)
        self.reach = np.minimum(farthest, tolerances.REACH * (1 + np.abs(x)))
        self.measure_rows(lp.row_lower, lp.row_upper)
        self.read_short_rows()
        self.read_implications(implications)
        self.work = 10.0 * matrix.nonzeros + 20.0 * size

    def measure_rows(self, lower: Floats, upper: Floats) -> None:
        for i in range(self.rows):
            is_whole: cython.bint = True
            for k in range(self.row_start[i], self.row_start[i + 1]):
                if not self.is_integer[self.row_index[k]] or self.row_value[k] != floor(
                    self.row_value[k]
                ):
                    is_whole = False
                    break
            j = self.columns + i
            self.is_integer[j] = is_whole
            self.bound[2 * j] = -_whole_limit(-lower[i]) if is_whole else lower[i]
            self.bound[2 * j + 1] = -_whole_limit(upper[i]) if is_whole else -upper[i]

    def read_short_rows(self) -> None:
        for i in range(self.model_rows):
            first = self.row_start[i]
            if self.row_start[i + 1] != first + 2:
                continue
            k = first + self.is_integer[self.row_index[first]]
            j, bounding_column = self.row_index[k], self.row_index[2 * first + 1 - k]
            if self.is_integer[j] or not self.is_integer[bounding_column]:
                continue
            for side in range(2 * (self.columns + i), 2 * (self.columns + i) + 2):
                if self.bound[side] > -INFINITY:
                    entry = sign_of(side) * self.row_value[k]
                    slope = -sign_of(side) * self.row_value[2 * first + 1 - k] / fabs(entry)
                    self.offer_bound(
                        side_of(j, entry), bounding_column, slope, self.bound[side] / fabs(entry)
                    )

    def read_implications(self, implications: Implications) -> None:
        for cause in range(2 * self.columns):
            if not (implications.is_known[cause] and implications.is_binary(cause >> 1)):
                continue
            for k in range(implications.implied.start[cause], implications.implied.end[cause]):
                side = implications.implied.index[k]
                rise = implications.implied.value[k] - self.bound[side]
                if NEAR < rise < LARGEST_RISE and not self.is_integer[side >> 1]:
                    base = self.bound[side] - rise * self.bound[cause]
                    self.offer_bound(side, cause >> 1, rise * sign_of(cause), base)

    def offer_bound(
        self, side: cython.int, bounding_column: cython.int, slope: float, base: float
    ) -> None:
        bound = base + slope * self.value[bounding_column]
        margin = TIE * (1 + fabs(bound))
        is_tie: cython.bint = bound > self.variable_bound[side] - margin
        if bound > self.variable_bound[side] + margin or (
            is_tie and fabs(slope) < fabs(self.variable_bound_slope[side])
        ):
            self.bounding_column[side], self.variable_bound[side] = bounding_column, bound
            self.variable_bound_slope[side], self.variable_bound_base[side] = slope, base

    def slack(self, side: cython.int) -> float:
        return sign_of(side) * self.value[side >> 1] - self.bound[side]

    def is_binary(self, column: cython.int) -> bool:
        return self.is_integer[column] and width(self.bound, column) == 1

    def has_only_binaries(self, row: cython.int) -> bool:
        """Beside columns that are fixed."""
        for k in range(self.row_start[row], self.row_start[row + 1]):
            j = self.row_index[k]
            if width(self.bound, j) and not self.is_binary(j):
                return False
        return True

    def room(self, row_side: cython.int) -> float:
        """What the least terms of a row's binaries and fixed columns leave of its limit, or more.

        The side of the row's logical variable says that −sign × the row ≤ −bound.
        """
        room, i = -self.bound[row_side], (row_side >> 1) - self.columns
        terms = fabs(room)
        for k in range(self.row_start[i], self.row_start[i + 1]):
            j = self.row_index[k]
            if not width(self.bound, j) or self.is_binary(j):
                entry = -sign_of(row_side) * self.row_value[k]
                room -= (least := fabs(entry) * self.bound[side_of(j, entry)])
                terms += fabs(least) + fabs(entry)
        return room + DERIVED_SHARE * terms

    def least_slack(self, variable: cython.int) -> float:
        """To any of its bounds, the variable ones included."""
        least = min(self.slack(2 * variable), self.slack(2 * variable + 1))
        if variable < self.columns:
            x = self.value[variable]
            least = min(
                least,
                x - self.variable_bound[2 * variable],
                -x - self.variable_bound[2 * variable + 1],
            )
        return least


@cython.cfunc
@cython.exceptval(check=False)
def _whole_limit(limit: float) -> float:
    return floor(limit + min(LEEWAY + ROW_SHARE * fabs(limit), WHOLE_SLACK))
