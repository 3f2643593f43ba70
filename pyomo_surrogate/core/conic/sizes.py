"""The sizes that the columns of a problem with cones are likely to have."""

from typing import NamedTuple

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.conic.cones import Cones, ConicPoint
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linalg.sparse.equilibration import equilibrate
from pyomo_surrogate.core.linear_sums import LinearSums
from pyomo_surrogate.core.problem import Problem

# No size is taken to be below this share of what the other columns' values suggest.
SLIGHT_SHARE = 0.1

# In a cone, no sum is taken to be below this share of its terms, or else a tip would have no size.
LEAST_SHARE = 1e-7


class Frame(NamedTuple):
    """The units of a run's columns and of its objective, and the point that it measures from."""

    sizes: FloatArray
    origin: FloatArray | None = None
    objective_size: float = 0.0


def frame_around(
    point: ConicPoint, lp: Problem, cones: Cones, earlier: FloatArray, *, by_worth: bool
) -> Frame:
    """`by_worth`, no unit is worth much less than the others, so a cone at its tip has a size."""
    sizes, gradient = _within_cones(point.x, cones, earlier), lp.gradient(point.x)
    if by_worth:
        prices = np.abs(gradient) + lp.matrix.T.term_sizes(point.y)
        prices += cones.sums.matrix.T.term_sizes(np.concatenate(point.duals))
        worths = prices * sizes
        floors = SLIGHT_SHARE * (worths @ worths) / worths.sum() / prices
        most = earlier * (np.abs(point.x) / earlier).max(initial=1.0)
        sizes = np.maximum(sizes, np.nan_to_num(np.minimum(floors, most)))
    return Frame(sizes, point.x, float(np.abs(gradient * sizes).max(initial=0.0)))


def _within_cones(x: FloatArray, cones: Cones, earlier: FloatArray) -> FloatArray:
    """The sizes near x, but no more than what moves a column's cones by their own size."""
    sizes, sums = sizes_near(x, earlier), cones.sums
    values, floors = np.abs(sums.at(x)), LEAST_SHARE * sums.term_sizes(sizes)
    first, second = np.maximum(values, floors)[: 2 * len(cones)].reshape(2, -1)
    radii = np.maximum(np.sqrt(first * second), cones.norms(values[2 * len(cones) :]))
    own = np.maximum(np.concatenate((first, second, radii[cones.owners])), floors)
    reach = np.zeros(len(x))
    np.maximum.at(reach, sums.matrix.index, own[sums.matrix.entry_rows] / np.abs(sums.matrix.value))
    return np.where(reach > 0, np.minimum(sizes, reach), sizes)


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
    wishes = (
        lp.separate_optima()[lp.quadratic.is_quadratic] / scaling.columns[lp.quadratic.is_quadratic]
        if lp.quadratic
        else ()
    )
    size = (
        median_size(demands[is_filled])
        or median_size(np.array(wishes))
        or min(filter(None, others), default=1.0)
    )
    least = np.abs(np.clip(0.0, lp.lower, lp.upper))
    return with_factors(np.clip(size * scaling.columns, least, reach), cones, lp)


def with_factors(sizes: FloatArray, cones: Cones, lp: Problem) -> FloatArray:
    """The columns that are all of a rotated cone's factor make up for its members' squares.

    If both factors are such, they come to cost the same, or else the one with a cost changes.
    """
    if not cones.is_rotated.any():
        return sizes
    reach = np.maximum(np.abs(lp.lower), np.abs(lp.upper))
    is_loose = [
        cones.is_rotated & (each.matrix.row_lengths == 1) & ~each.has_any(reach < np.inf)
        for each in cones.factors
    ]
    first, second = (each.term_sizes(sizes) for each in cones.factors)
    lack = cones.summed(cones.members.term_sizes(sizes) ** 2) / (first * second)
    columns = [np.append(each.matrix.index, 0)[each.matrix.start[:-1]] for each in cones.factors]
    one, other = (np.abs(lp.cost * sizes)[each] for each in columns)
    is_loose = [
        is_loose[0] & ~(is_loose[1] & (one == 0) & (other > 0)),
        is_loose[1] & ~(is_loose[0] & (other == 0) & (one > 0)),
    ]
    tilt = np.where((one > 0) & (other > 0), np.sqrt(other / one), 1.0)
    for own, is_own, is_other, share in zip(
        columns, is_loose, is_loose[::-1], (tilt, 1 / tilt), strict=True
    ):
        factors = np.where(is_other, np.sqrt(lack) * share, lack)
        is_due = is_own & (factors > 0) & (factors < np.inf)
        sizes[own[is_due]] = (sizes[own] * factors)[is_due]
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
