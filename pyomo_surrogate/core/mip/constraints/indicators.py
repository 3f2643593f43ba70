# cython: infer_types=True
"""Indicator constraints: where a binary is zero, so is a column that has no useful bound."""

import cython
import numpy as np
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.mip.constraints.handler import ConstraintHandler
from cython.cimports.pyomo_surrogate.core.mip.node.domain import UNEXPLAINED, Domain
from cython.cimports.pyomo_surrogate.core.native import Floats

from pyomo_surrogate.core import tolerances
from pyomo_surrogate.core.arrays import FloatArray, IntArray

LEEWAY = cython.declare(cython.double, tolerances.LEEWAY)
PRIMAL_TOLERANCE = cython.declare(cython.double, tolerances.PRIMAL_TOLERANCE)


class Indicators(ConstraintHandler):
    def __init__(self, pairs: list[tuple[int, int]]) -> None:
        """Each pair is a binary and its column."""
        self.binary, self.column = np.array(pairs, np.int32).T.copy()

    def propagate_own(self, domain: Domain) -> int:
        for k in range(self.binary.shape[0]):
            off, j = 2 * self.binary[k] + 1, self.column[k]
            is_nonzero: cython.bint = max(domain.bound[2 * j], domain.bound[2 * j + 1]) > LEEWAY
            if domain.bound[off] == 0:
                if is_nonzero:
                    domain.failed_row = -1
                    return False
                domain.tighten(2 * j, min(0.0, -domain.bound[2 * j + 1]), UNEXPLAINED)
                domain.tighten(2 * j + 1, min(0.0, -domain.bound[2 * j]), UNEXPLAINED)
            elif is_nonzero:
                domain.tighten(off ^ 1, 1.0, UNEXPLAINED)
        domain.work += 4.0 * self.binary.shape[0]
        return True

    def enforce_own(self, bound: Floats, x: Floats) -> int:
        """That of the binary that is off while its column is furthest from zero."""
        worst: cython.int = -1
        size = PRIMAL_TOLERANCE
        for k in range(self.binary.shape[0]):
            binary, value = self.binary[k], fabs(x[self.column[k]])
            if x[binary] < 0.5 and value > size and bound[2 * binary + 1] < 0:
                worst, size = 2 * binary, value
        return worst

    def columns(self) -> tuple[IntArray, IntArray]:
        return np.asarray(self.binary), np.asarray(self.column)

    def locked_sides(self) -> IntArray:
        return 2 * np.asarray(self.binary) + 1

    def hold(self, x: FloatArray, lower: FloatArray, upper: FloatArray) -> None:
        binaries, columns = self.columns()
        idle = columns[x[binaries] == 0]
        lower[idle], upper[idle] = np.maximum(lower[idle], 0.0), np.minimum(upper[idle], 0.0)

    def open_side(self, x: FloatArray, upper: FloatArray) -> int:
        binaries = np.asarray(self.binary)
        can_rise = binaries[x[binaries] < upper[binaries]]
        return 2 * int(can_rise[0]) if len(can_rise) else -1
