# cython: infer_types=True
"""Find the columns that short rows tie to a product of two binaries (Fortet 1960)."""

import cython
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.lists import Lists, Triplets, record
from cython.cimports.pyomo_surrogate.core.mip.cuts.point import CutPoint
from cython.cimports.pyomo_surrogate.core.mip.node.domain import side_of, sign_of, width

from pyomo_surrogate.core import tolerances

NEAR = cython.declare(cython.double, tolerances.NEAR)
DERIVED_SHARE = cython.declare(cython.double, tolerances.DERIVED_SHARE)
LARGEST_RISE = cython.declare(cython.double, tolerances.LARGEST_RISE)


class Estimates:
    """Lower estimates of factor × partner, both the slacks of sides of binaries.

    of_factor[factor] lists entries of `table`, which has a partner, a side and a slope for each.
    The estimate is the slope times that side's slack, and for a negative slope the factor too.
    """

    def __init__(self, point: CutPoint) -> None:
        self.point, sides = point, 2 * point.columns
        self.found, self.table = Triplets(16), Triplets(16)
        # For each side, how many binaries must be raised before it can be, and the last two.
        self.switches, self.switch = zero_ints(sides), zero_ints(2 * sides)
        for row_side in range(sides, sides + 2 * point.model_rows):
            i = (row_side - sides) >> 1
            if point.bound[row_side] > -INFINITY:
                if (length := point.row_start[i + 1] - point.row_start[i]) == 2:
                    self.read_pair(row_side)
                elif length == 3:
                    self.read_triple(row_side)
        for side in range(sides):
            if (
                self.switches[side] == 2
                and NEAR < (span := width(point.bound, side >> 1)) < LARGEST_RISE
            ):
                self.add(self.switch[2 * side], self.switch[2 * side + 1], side, 1 / span)
                self.add(self.switch[2 * side + 1], self.switch[2 * side], side, 1 / span)
        self.of_factor = Lists(sides, self.found.count + 1)
        self.of_factor.fill(self.found, True, sides, 0)
        point.work += 20.0 * point.model_rows + 5.0 * sides + 20.0 * self.found.count

    def read_pair(self, row_side: cython.int) -> None:
        """Note where one column stays at its bound until a binary is raised."""
        point, sign = self.point, sign_of(row_side)
        first = point.row_start[(row_side >> 1) - point.columns]
        for turn in range(2):
            own, other = first + turn, first + 1 - turn
            if point.is_binary(point.row_index[other]):
                switch = side_of(point.row_index[other], sign * point.row_value[other])
                side = side_of(point.row_index[own], -sign * point.row_value[own])
                leak = fabs(point.row_value[other]) * point.bound[switch] - point.bound[row_side]
                if leak <= fabs(point.row_value[own]) * point.bound[side]:
                    self.switch[2 * side + self.switches[side] % 2] = switch
                    self.switches[side] += 1

    def read_triple(self, row_side: cython.int) -> int:
        """Note where two raised binaries together raise the third column."""
        point, sign = self.point, sign_of(row_side)
        first = point.row_start[(row_side >> 1) - point.columns]
        pair = cython.declare(cython.int[2])
        for third in range(3):
            lack, terms = point.bound[row_side], fabs(point.bound[row_side])
            for turn in range(2):
                k = first + (third + 1 + turn) % 3
                pair[turn] = side_of(point.row_index[k], -sign * point.row_value[k])
                term = fabs(point.row_value[k]) * (point.bound[pair[turn]] + 1)
                lack, terms = lack + term, terms + fabs(term)
            if not (point.is_binary(pair[0] >> 1) and point.is_binary(pair[1] >> 1)):
                continue
            entry = sign * point.row_value[first + third]
            side = side_of(point.row_index[first + third], entry)
            rise = (lack - DERIVED_SHARE * terms) / fabs(entry) - point.bound[side]
            if NEAR < rise < LARGEST_RISE:
                self.add(pair[0], pair[1] ^ 1, side, -1 / rise)
                self.add(pair[1], pair[0] ^ 1, side, -1 / rise)
        return 0

    def add(self, factor: cython.int, partner: cython.int, side: cython.int, slope: float) -> int:
        """Only a fractional factor can give a cut that the point violates."""
        if NEAR < self.point.slack(factor) < 1 - NEAR:
            self.found.reserve(1)
            self.table.reserve(1)
            record(self.found, factor, self.table.count, 0.0)
            record(self.table, partner, side, slope)
        return 0
