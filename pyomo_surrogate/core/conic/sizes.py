"""The sizes that the columns of a problem with cones are likely to have."""

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.conic.cones import Cones
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linalg.sparse.equilibration import equilibrate
from pyomo_surrogate.core.linear_sums import LinearSums
from pyomo_surrogate.core.problem import Problem

# No size is taken to be below this share of what the other columns' values suggest.
SLIGHT_SHARE = 0.1


def likely_sizes(lp: Problem, cones: Cones) -> FloatArray:
    """Those that balance the terms of each row and of each cone, and match the limits."""
    plain = np.flatnonzero(~cones.is_rotated)
    owners = np.append(cones.owners, plain)
    order = np.argsort(owners, kind="stable")
    parts = LinearSums.stacked(cones.members, cones.first.take(plain)).take(order).matrix
    ends = parts.start[np.searchsorted(owners[order], np.arange(len(cones) + 1))]
    # A column may come twice in such a row, which balancing does not mind.
    merged = SparseMatrix.from_rows(ends, parts.index, parts.value, lp.columns)
    scaling = equilibrate(matrix := SparseMatrix.vstack(lp.matrix, merged))
    own = np.maximum(
        cones.norms(cones.members.constants), cones.first.constants * ~cones.is_rotated
    )
    is_filled, free = matrix.row_lengths > 0, np.full(len(cones), np.inf)
    demands = np.append(np.clip(0.0, lp.row_lower, lp.row_upper), own) * scaling.rows
    rooms = np.append(np.minimum(np.abs(lp.row_lower), np.abs(lp.row_upper)), free) * scaling.rows
    reach = np.maximum(np.abs(lp.lower), np.abs(lp.upper))
    # Limits that zero meets may be far off, as a big M is.
    others = median_size(rooms[is_filled]), median_size(reach / scaling.columns)
    size = median_size(demands[is_filled]) or min(filter(None, others), default=1.0)
    least = np.abs(np.clip(0.0, lp.lower, lp.upper))
    return with_factors(np.clip(size * scaling.columns, least, reach), cones, lp)


def with_factors(sizes: FloatArray, cones: Cones, lp: Problem) -> FloatArray:
    """A column that is all of a rotated cone's factor must make up for the other one."""
    if not cones.is_rotated.any():
        return sizes
    reach = np.maximum(np.abs(lp.lower), np.abs(lp.upper))
    squares = cones.summed(cones.members.term_sizes(sizes) ** 2)
    has_bound = cones.second.has_any(reach < np.inf)
    for one, other, is_due in (
        (cones.second, cones.first, ~has_bound),
        (cones.first, cones.second, has_bound),
    ):
        own = np.flatnonzero(is_due & cones.is_rotated & (one.matrix.row_lengths == 1))
        entries = one.matrix.start[own]
        needed = (squares / other.term_sizes(sizes))[own] / np.abs(one.matrix.value[entries])
        is_known, columns = (needed > 0) & (needed < np.inf), one.matrix.index[entries]
        sizes[columns[is_known]] = np.minimum(needed, reach[columns])[is_known]
    return sizes


def sizes_near(x: FloatArray, earlier: FloatArray) -> FloatArray:
    """From a point, which even a run that has failed may give."""
    share = median_size(x / earlier) or 1.0
    return np.maximum(np.abs(x), SLIGHT_SHARE * share * earlier)


def median_size(values: FloatArray) -> float:
    """Of those that are finite and not zero, or else 0."""
    sizes = np.abs(values[(values != 0) & np.isfinite(values)])
    return float(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2]) if len(sizes) else 0.0


def powers_of_two(sizes: FloatArray) -> FloatArray:
    """1 for a size that is zero or unknown."""
    return np.exp2(np.round(np.log2(np.where((sizes > 0) & (sizes < np.inf), sizes, 1.0))))
