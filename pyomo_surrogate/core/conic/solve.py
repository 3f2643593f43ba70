"""The entry to a solve of a problem with curves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.conic.driver import solve_curved
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.outcome import Solution
from pyomo_surrogate.core.problem import Problem

if TYPE_CHECKING:
    from pyomo_surrogate.core.mip.settings import Settings


def solve_with_curves(
    lp: Problem,
    context: Context,
    start: FloatArray | None,
    target: FloatArray | None,
    tie_breaks: Sequence[FloatArray],
    settings: Settings | None,
) -> Solution:
    if not lp.is_discrete:
        return solve_curved(lp, context, target, tie_breaks)
    # Not at the top: a continuous problem pays for no import of the tree.
    from pyomo_surrogate.core.conic.discrete.driver import solve_curved_discrete

    return solve_curved_discrete(lp, context, start, target, tie_breaks, settings)
