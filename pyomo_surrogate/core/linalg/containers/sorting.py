# cython: infer_types=True
"""Shell sort: the lists are mostly short, and it orders ties alike on every platform."""

import cython
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints


def sort_by(key: Floats, order: Ints, count: cython.int) -> None:
    """Arrange order[:count] so that key[order[k]] rises."""
    gap: cython.int = 1
    while gap < count // 3:
        gap = 3 * gap + 1
    while gap > 0:
        for k in range(gap, count):
            member, place = order[k], k
            while place >= gap and key[order[place - gap]] > key[member]:
                order[place] = order[place - gap]
                place -= gap
            order[place] = member
        gap //= 3
