# cython: infer_types=True
"""Pivots away from an optimal basis, and the way back to it.

Whether a slack or a dual is zero decides where a slope ends. So each keeps a bound on the error
that its moves have brought, and one that comes within that of zero is made exactly zero.
"""

import cython
import numpy as np
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.vector import SparseVector
from cython.cimports.pyomo_surrogate.core.simplex.basis import AT_LOWER
from cython.cimports.pyomo_surrogate.core.simplex.tableau import Tableau

# An entry of the scaled tableau is known to this share of itself, and to this much.
RELATIVE_ERROR = cython.declare(cython.double, 1e-10)
ABSOLUTE_ERROR = cython.declare(cython.double, 1e-12)
# Lists that an update has moved leave gaps, which only a fresh factor closes.
REWINDS_PER_ROW = cython.declare(cython.double, 0.2)


class Excursion:
    """Home is the tableau's refined solution, where all its values are zero.

    The two vectors of errors also list the variables that have changed since.
    """

    def __init__(self, tableau: Tableau) -> None:
        self.tableau, self.basis = tableau, tableau.basis
        tableau.load()
        self.value_error = SparseVector(self.basis.variables)
        self.dual_error = SparseVector(self.basis.variables)
        self.home_status = np.array(self.basis.status)
        self.home_basic = np.array(self.basis.basic)
        self.position_of = np.zeros(self.basis.variables, np.int32)
        for p in range(self.basis.rows):
            self.position_of[self.basis.basic[p]] = p
        # For each update of the factor: the variable that left, and its position.
        self.left, self.vacated = np.empty((2, self.basis.lu.replaced.shape[0]), np.int32)
        self.home_updates, self.can_rewind = self.basis.lu.updates, True

    def value_of(self, j: cython.int) -> float:
        """With the origin where the LP has it."""
        if self.tableau.value[j] == self.tableau.lower[j]:
            return self.tableau.solution.lower[j]
        if self.tableau.value[j] == self.tableau.upper[j]:
            return self.tableau.solution.upper[j]
        value = self.tableau.solution.value[j] + self.tableau.value[j]
        return value if fabs(value) > self.value_error.value[j] else 0.0

    def move_value(self, j: cython.int, change: float) -> None:
        """Move the solved column's variable, and the basic ones with it."""
        self.tableau.value[j] += change
        self.value_error.add(j, RELATIVE_ERROR * fabs(change))
        for e in range(self.basis.column.count if change else 0):
            p = self.basis.column.index[e]
            k, entry = self.basis.basic[p], self.basis.column.value[p]
            self.value_error.add(k, fabs(change) * (RELATIVE_ERROR * fabs(entry) + ABSOLUTE_ERROR))
            value, error = self.tableau.value[k] - change * entry, self.value_error.value[k]
            if value <= self.tableau.lower[k] + error:
                value = self.tableau.lower[k]
            elif value >= self.tableau.upper[k] - error:
                value = self.tableau.upper[k]
            self.tableau.value[k] = value

    def move_duals(self, change: float) -> None:
        """Add a multiple of the solved row to the duals of the nonbasic variables."""
        for e in range(self.basis.row.count if change else 0):
            j = self.basis.row.index[e]
            entry = self.basis.row.value[j]
            self.dual_error.add(j, fabs(change) * (RELATIVE_ERROR * fabs(entry) + ABSOLUTE_ERROR))
            dual = self.tableau.dual[j] + change * entry
            self.tableau.dual[j] = dual if fabs(dual) > self.dual_error.value[j] else 0.0

    def set_dual(self, j: cython.int, dual: float) -> None:
        self.tableau.dual[j] = dual
        self.dual_error.add(j, RELATIVE_ERROR * fabs(dual))

    def rest(self, j: cython.int, status: cython.int) -> None:
        """Put a nonbasic variable on a bound."""
        self.tableau.set_status(j, status)
        bound = self.tableau.lower[j] if status == AT_LOWER else self.tableau.upper[j]
        self.tableau.value[j] = bound
        self.value_error.add(j, 0.0)

    def exchange(self, position: cython.int, entering: cython.int, status: cython.int) -> bool:
        """As `Basis.exchange`. Return False if the basis has turned out singular."""
        leaving, pivot = self.basis.basic[position], self.basis.column.value[position]
        self.left[self.basis.lu.updates], self.vacated[self.basis.lu.updates] = leaving, position
        self.position_of[entering] = position
        self.value_error.add(entering, 0.0)
        self.set_dual(entering, 0.0)
        self.tableau.exchange(position, entering, status, pivot)
        self.rest(leaving, status)
        return self.refactorise() if self.basis.lu.is_stale() else True

    def refactorise(self) -> bool:
        self.can_rewind = False
        if self.basis.refactorise():
            return False
        for p in range(self.basis.rows):
            self.position_of[self.basis.basic[p]] = p
        return True

    def go_home(self) -> bool:
        """Return False if rounding makes the basis there look singular."""
        self.can_rewind &= self.basis.lu.rewound < REWINDS_PER_ROW * self.basis.rows + 1000
        if self.can_rewind:
            for k in range(self.basis.lu.updates - 1, self.home_updates - 1, -1):
                self.basis.basic[self.vacated[k]] = self.left[k]
                self.position_of[self.left[k]] = self.vacated[k]
            self.basis.lu.rewind(self.home_updates)
        for e in range(self.value_error.count):
            j = self.value_error.index[e]
            self.tableau.value[j] = 0.0
            self.tableau.set_status(j, self.home_status[j])
        for e in range(self.dual_error.count):
            j = self.dual_error.index[e]
            self.tableau.dual[j] = self.tableau.solution.dual[j]
        self.value_error.clear()
        self.dual_error.clear()
        if not self.can_rewind:
            self.basis.status[:], self.basis.basic[:] = self.home_status, self.home_basic
            if not self.refactorise():
                return False
            self.home_updates, self.can_rewind = 0, True
        return True
