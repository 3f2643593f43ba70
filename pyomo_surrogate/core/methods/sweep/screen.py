"""Which variables may be frozen until the anchor next moves.

A column that its reduced cost holds at a bound, or a slack row without a dual, does not move in a
step. Leaving it out saves its work and lets the others take longer steps. Every variable is
judged again at each anchor, so a wrong guess costs time but never the answer.
"""

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.methods.sweep.anchor import Anchor

# A variable is frozen if its margin exceeds its recent changes this many times,
FREEZE_MARGIN = 3.0
# and until that has halved, so that the working set is not packed anew at every anchor.
THAW_MARGIN = 1.5
# The share of a change that is still remembered at the next anchor.
FADING = 0.5
# Packing costs about ten steps, so it must leave no more than this share of the variables.
WORTHWHILE_SHARE = 0.8


class Screen:
    def __init__(self, anchor: Anchor) -> None:
        self._holding = _holding(anchor)
        self._change = np.zeros(len(self._holding))

    def choose(self, anchor: Anchor, chosen: BoolArray) -> BoolArray:
        """The variables for the steps from `anchor`: `chosen` itself, if those still serve."""
        holding = _holding(anchor)
        self._change = np.maximum(np.abs(holding - self._holding), FADING * self._change)
        self._holding = holding
        margin = _margin(anchor)
        wanted = margin <= FREEZE_MARGIN * self._change
        count = np.count_nonzero(wanted)
        if count > WORTHWHILE_SHARE * np.count_nonzero(chosen):
            if not np.any((margin <= THAW_MARGIN * self._change) & ~chosen):
                return chosen
            if count > WORTHWHILE_SHARE * len(wanted):
                wanted[:] = True
        return wanted


def _holding(anchor: Anchor) -> FloatArray:
    """What can hold a variable still: a column's reduced cost, and a row's activity."""
    columns = anchor.lp.columns
    return np.concatenate((anchor.dual[:columns], anchor.value[columns:]))


def _margin(anchor: Anchor) -> FloatArray:
    """How far that may change before the variable moves; at most 0 if it is moving."""
    lp, x, y = anchor.lp, anchor.point.x, anchor.point.y
    reduced_cost, activity = anchor.dual[: lp.columns], anchor.value[lp.columns :]
    held = (x == lp.lower) & (reduced_cost > 0) | (x == lp.upper) & (reduced_cost < 0)
    slack = np.minimum(activity - lp.row_lower, lp.row_upper - activity)
    return np.concatenate((np.abs(reduced_cost) * held, np.where(y == 0, slack, 0.0)))
