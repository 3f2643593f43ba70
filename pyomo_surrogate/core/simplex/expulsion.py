# cython: infer_types=True
"""Another basis of the same vertex, without certain variables that lie on their bounds."""

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.native import Ints
from cython.cimports.pyomo_surrogate.core.simplex.basis import BASIC, BETWEEN, Basis

from pyomo_surrogate.core.runtime.budget import Budget

# A smaller pivot would leave a basis too ill conditioned to start from.
LEAST_PIVOT = cython.declare(cython.double, 1e-7)


def expel(basis: Basis, unwanted: Ints, budget: Budget) -> bool:
    """Exchange each unwanted basic variable, which becomes BETWEEN. Could all be exchanged?"""
    for position in range(basis.rows):
        if not unwanted[basis.basic[position]]:
            continue
        budget.check_time()
        if basis.lu.is_stale() and basis.refactorise():
            return False
        basis.solve_inverse_row(position)
        basis.multiply_row(True)
        entering: cython.int = -1
        largest: cython.double = LEAST_PIVOT
        for e in range(basis.row.count):
            j = basis.row.index[e]
            if basis.status[j] != BASIC and not unwanted[j] and fabs(basis.row.value[j]) > largest:
                entering, largest = j, fabs(basis.row.value[j])
        if entering < 0:
            return False
        basis.prepare_column(entering)
        basis.exchange(position, entering, BETWEEN, basis.row.value[entering])
    return True
