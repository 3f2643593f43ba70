"""Where the entries of the factor of A D Aᵀ + E lie, which depends on the pattern of A alone."""

import numpy as np
from numpy.typing import NDArray

from pyomo_surrogate.core.arrays import IntArray
from pyomo_surrogate.core.immutable import immutable

LongArray = NDArray[np.longlong]


@immutable
class FactorLayout:
    """The nodes are the rows of A and then its `dense` columns; `rank` orders them.

    Panel p is a dense column-major block at value_start[p]. It holds the columns first_column[p]
    to first_column[p + 1] − 1 of the factor, on the rows rows[row_start[p]:row_start[p + 1]].

    The panels form *domains*. No domain updates another but the last, the *top*, so the others
    can be worked on at once. Domain d has *thin* panels from sections[2 d] on: single short
    columns, which need no dense kernels. Its *wide* panels follow from sections[2 d + 1] on, and
    update no thin one. Their columns are padded to a multiple of four entries.
    """

    dense: IntArray
    rank: IntArray
    panel_of: IntArray
    first_column: IntArray
    row_start: LongArray
    rows: IntArray
    value_start: LongArray
    sections: IntArray
    # Multiplications in one factorisation.
    operations: float
    # Sums that one factorisation adds to other panels. Narrow panels have one for each product.
    scattered: float = 0.0

    @property
    def entries(self) -> int:
        return int(self.value_start[-1])
