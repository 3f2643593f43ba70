"""The record of an elimination."""

import cython
import numpy as np
from cython.cimports.pyomo_surrogate.core.basis.lu.lists import Entries


class Pivots:
    """The step at which each row and column was eliminated, and each step's pivot.

    `lower` and `upper` hold the entries of L and U that the nucleus gave, by row and column. A
    column is dependent once it has no entry above `smallest`.
    """

    def __init__(self, rows: cython.int, columns: cython.int) -> None:
        self.row_step, self.column_step = np.empty(rows, np.int32), np.empty(columns, np.int32)
        self.value = np.empty(rows)
        self.lower, self.upper = Entries(2 * rows), Entries(4 * rows)
