# cython: infer_types=True
"""A node's bounds and basis, to come back to after strong branching or a dive."""

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.mip.node.relaxation import LpRelaxation
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

# Updates that are taken back leave gaps in the factor's lists, which a factorisation closes.
MOST_REWOUND = cython.declare(cython.int, 3000)


class Checkpoint:
    """The rows may change only before a save. `x` and `surrogate` are not restored."""

    def __init__(self, relaxation: LpRelaxation) -> None:
        self.relaxation = relaxation
        self.make_room()

    def make_room(self) -> None:
        size, rows = self.relaxation.basis.variables, self.relaxation.basis.rows
        self.value, self.dual, self.cost = zero_floats(size), zero_floats(size), zero_floats(size)
        self.status, self.basic, self.weight = zero_ints(size), zero_ints(rows), zero_floats(rows)

    def save(self) -> int:
        if self.status.shape[0] < self.relaxation.basis.variables:
            with cython.gil:
                self.make_room()
        if self.relaxation.basis.lu.is_half_stale():
            self.relaxation.tableau.refactorise()
        _copy_floats(self.relaxation.tableau.value, self.value)
        _copy_floats(self.relaxation.tableau.dual, self.dual)
        _copy_floats(self.relaxation.tableau.cost, self.cost)
        _copy_floats(self.relaxation.dual_pivots.pricing.weight, self.weight)
        _copy_ints(self.relaxation.basis.status, self.status)
        _copy_ints(self.relaxation.basis.basic, self.basic)
        self.trail_size, self.updates = (
            self.relaxation.domain.size,
            self.relaxation.basis.lu.updates,
        )
        self.factorisations = self.relaxation.basis.lu.factorisations
        return 0

    def restore(self) -> int:
        self.relaxation.domain.backtrack(self.trail_size)
        _copy_floats(self.value, self.relaxation.tableau.value)
        _copy_floats(self.dual, self.relaxation.tableau.dual)
        _copy_floats(self.cost, self.relaxation.tableau.cost)
        _copy_floats(self.weight, self.relaxation.dual_pivots.pricing.weight)
        _copy_ints(self.status, self.relaxation.basis.status)
        _copy_ints(self.basic, self.relaxation.basis.basic)
        self.relaxation.basis.own_work += 2.0 * self.status.shape[0]
        self.relaxation.dual_pivots.must_rebuild = self.relaxation.has_stale_duals = False
        if (
            self.factorisations == self.relaxation.basis.lu.factorisations
            and self.relaxation.basis.lu.rewound < MOST_REWOUND
        ):
            self.relaxation.basis.lu.rewind(self.updates)
        elif self.relaxation.basis.refactorise():
            self.relaxation.dual_pivots.must_rebuild = True
        else:
            self.updates, self.factorisations = 0, self.relaxation.basis.lu.factorisations
        return 0


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _copy_floats(source: Floats, target: Floats) -> cython.void:
    if size := min(source.shape[0], target.shape[0]):
        memcpy(cython.address(target[0]), cython.address(source[0]), 8 * size)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _copy_ints(source: Ints, target: Ints) -> cython.void:
    if size := min(source.shape[0], target.shape[0]):
        memcpy(cython.address(target[0]), cython.address(source[0]), 4 * size)
