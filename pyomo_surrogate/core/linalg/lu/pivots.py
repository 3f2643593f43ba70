# cython: infer_types=True
"""The record of an elimination."""

import cython
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.lists import Triplets


class Pivots:
    """The step at which each row and column was eliminated, and each step's pivot.

    `lower` and `upper` hold the entries of L and U that the nucleus gave, by row and column. A
    column is dependent once it has no entry above `smallest`.
    """

    def __init__(self, rows: cython.int, columns: cython.int) -> None:
        self.row_step, self.column_step = zero_ints(rows), zero_ints(columns)
        self.value = zero_floats(rows)
        self.lower, self.upper = Triplets(2 * rows), Triplets(4 * rows)
