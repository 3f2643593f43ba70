# cython: infer_types=True
"""What the search asks of a kind of constraint that is no linear row."""

from collections.abc import Iterator

import cython
import numpy as np
from cython.cimports.pyomo_surrogate.core.mip.node.domain import Domain, Propagator
from cython.cimports.pyomo_surrogate.core.native import Floats

from pyomo_surrogate.core.arrays import FloatArray, IntArray

# What `side_to_raise` gives for a point that meets the constraints.
SATISFIED = cython.declare(cython.int, -1)


class ConstraintHandler(Propagator):
    """All the constraints of one kind. A subclass overrides what follows `side_to_raise`.

    A problem's handlers are chained by `next`, as kernels cannot walk a list without the GIL.
    Presolve, restarts and symmetry know only rows, so a problem with a handler goes without them.
    """

    def __iter__(self) -> Iterator["ConstraintHandler"]:
        return iter([self, *(self.next or ())])

    def propagate(self, domain: Domain) -> int:
        return self.propagate_own(domain) and (self.next is None or self.next.propagate(domain))

    def side_to_raise(self, bound: Floats, x: Floats) -> int:
        """For the first kind that x violates."""
        side = self.enforce_own(bound, x)
        return side if side >= 0 or self.next is None else self.next.side_to_raise(bound, x)

    def propagate_own(self, domain: Domain) -> int:
        """Tighten the bounds. Return False if no point is left."""
        return True

    def enforce_own(self, bound: Floats, x: Floats) -> int:
        """The side of an integer on which a branch cuts x off, or SATISFIED."""
        return SATISFIED

    def columns(self) -> tuple[IntArray, IntArray]:
        """The integers that decide the constraints, and the continuous columns in them."""
        return np.zeros(0, np.int32), np.zeros(0, np.int32)

    def locked_sides(self) -> IntArray:
        """The sides whose rise can violate a constraint, once for each."""
        return np.zeros(0, np.int32)

    def hold(self, x: FloatArray, lower: FloatArray, upper: FloatArray) -> None:
        """Narrow the bounds to what the constraints leave with the integers at x."""

    def open_side(self, x: FloatArray, upper: FloatArray) -> int:
        """The side of an integer that can still rise from x and so loosen `hold`, or SATISFIED."""
        return SATISFIED
