"""Tell the objective, and the constraints, in which a penalty's M may swallow other numbers."""

from typing import Any, NamedTuple

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.linalg.sparse.products import largest_finite, smallest_nonzero
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.transforms.fixed_terms import fixed_at_whole

# A number this large, or this many times the least cost, may hide others.
LARGE = 1e6
# The same for costs that cancel each other, as in M (y − z). Milder ones are common, and harmless.
HUGE = 1e9
# A continuous column's M rounds more than the tolerance away from this many times the least number.
DROWNING = 1e8
# A weight is big from this share of the largest cost. Less of a number is only its remainder.
BIG_SHARE = 1e-3


class Components(NamedTuple):
    """Those behind a problem's columns, its rows and its cost."""

    variables: list[Any]
    constraints: list[Any]
    objective: Any


class Suspect(NamedTuple):
    """The columns that its brackets may have, and the sizes of a big and of a huge weight."""

    columns: IndexArray
    big: float
    huge: float


def suspect_objective(lp: Problem, swallowed: float) -> Suspect | None:
    unit = min(smallest_nonzero(lp.cost), 1.0)
    has_constant, huge = abs(lp.offset) >= LARGE * unit, HUGE * unit
    if not (has_constant or largest_finite(lp.cost) >= min(LARGE, huge)):
        return None
    is_whole, sizes = lp.whole | fixed_at_whole(lp), np.abs(lp.cost)
    drowning = sizes[~is_whole & _are_drowning(sizes, min(unit, swallowed))].max(initial=0.0)
    if drowning and (swallowed < np.inf or _can_cancel_offset(lp, BIG_SHARE * drowning)):
        return Suspect(np.arange(lp.columns), min(BIG_SHARE * drowning, LARGE * unit), huge)
    costs, largest = lp.cost[is_whole], sizes[is_whole].max(initial=0.0)
    span = min(costs.max(initial=0.0), -costs.min(initial=0.0))
    if largest if has_constant else span >= huge:
        return Suspect(np.flatnonzero(is_whole), min(BIG_SHARE * largest, LARGE * unit), huge)
    return None


def _can_cancel_offset(lp: Problem, big: float) -> bool:
    """Whether a column with a big cost can have a term of the other sign."""
    costs = lp.cost * np.sign(lp.offset)
    can_oppose = ((costs >= big) & (lp.lower < 0)) | ((costs <= -big) & (lp.upper > 0))
    return bool(abs(lp.offset) >= big and can_oppose.any())


def suspect_rows(lp: Problem, constants: FloatArray, swallowed: FloatArray) -> dict[int, Suspect]:
    """Only those with an M on a continuous column. The tails serve for the others."""
    matrix = lp.matrix
    if largest_finite(matrix.value) < LARGE:
        return {}
    least = np.minimum(np.minimum(matrix.smallest_in_rows(), swallowed), 1.0)
    is_drowning = _are_drowning(np.abs(matrix.value), least[matrix.entry_rows])
    drowning = matrix.keep_entries(is_drowning & ~(lp.whole | fixed_at_whole(lp))[matrix.index])
    largest = drowning.largest_in_rows()
    has_fixed = drowning.term_sizes(1.0 * (lp.lower == lp.upper)) > 0
    has_lost = (swallowed < np.inf) | (np.abs(constants) >= BIG_SHARE * largest)
    return {
        i: Suspect(
            matrix.index[matrix.start[i] : matrix.start[i + 1]],
            min(BIG_SHARE * largest[i], LARGE),
            HUGE * least[i],
        )
        for i in np.flatnonzero((largest > 0) & (has_lost | (has_fixed & lp.has_tail))).tolist()
    }


def _are_drowning(sizes: FloatArray, least: FloatArray | float) -> BoolArray:
    return (sizes >= LARGE) & (sizes >= DROWNING * least)
