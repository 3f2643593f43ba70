"""The binaries that, at zero, hold a continuous column at zero."""

import numpy as np

from pyomo_surrogate.core.arrays import IndexArray
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.transforms.fixed_terms import with_singleton_rows


def switches_of(lp: Problem) -> IndexArray:
    """For each column its binary, or −1. Rows such as x + reserve ≤ most × z tell."""
    lower, upper = with_singleton_rows(lp)
    matrix, rows = lp.matrix, lp.matrix.entry_rows
    is_binary = (lp.whole & (lp.lower == 0) & (lp.upper == 1))[matrix.index]
    # From above and from below: the binary, −1 for none yet, and −2 where a bound does it.
    found = np.where((upper <= 0, lower >= 0), -2, -1)
    for sign, limits in ((1.0, lp.row_upper), (-1.0, -lp.row_lower)):
        values = sign * matrix.value
        least = values * np.where(values > 0, lower[matrix.index], upper[matrix.index])
        is_switch, is_loose = is_binary & (values < 0), least < 0
        switches, loose = (
            np.bincount(rows, each, lp.rows) for each in (is_switch, is_loose & ~is_switch)
        )
        own = np.full(lp.rows, -1)
        own[rows[is_switch]] = matrix.index[is_switch]
        is_tight = (limits <= 0) & (switches == 1) & ~lp.has_tail
        is_held = is_tight[rows] & ~is_switch & (loose[rows] == is_loose)
        sides, columns = 1 * (values < 0)[is_held], matrix.index[is_held]
        is_new = found[sides, columns] == -1
        found[sides[is_new], columns[is_new]] = own[rows[is_held]][is_new]
    binaries = found.max(axis=0)
    agree = ((found == binaries) | (found == -2)).all(axis=0)
    return np.where(agree & (binaries >= 0) & (lower <= 0) & (upper >= 0), binaries, -1)
