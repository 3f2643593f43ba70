"""An LP that is solved with its fixed terms in the limits, and the way back from its solution."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.immutable import immutable
from pyomo_surrogate.core.outcome import Position, Positions, Solution
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.tolerances import ROUNDING
from pyomo_surrogate.core.transforms.fixed_terms import (
    FixedTerms,
    behind_big_m,
    fixed_at_whole,
    with_singleton_rows,
)

# Terms this large, and this many times what they leave of a limit, widen its tolerance too far.
CANCELLING = 1e3
# A limit is far out from this many times the largest demand, or else the least capacity.
REMOTE = 1e3


@immutable
class Moved:
    """`lp` has the rows and columns of `given`, whose values are `origin` more than its own."""

    given: Problem
    lp: Problem
    origin: FloatArray | float = 0.0

    @property
    def is_changed(self) -> bool:
        return self.lp.matrix is not self.given.matrix

    def set_free(self, columns: BoolArray) -> Moved:
        """These columns get their entries and bounds back, measured from where they are held."""
        given, lp, origin = self.given, self.lp, np.where(columns, self.lp.lower, 0.0)
        has_entries = columns | (lp.matrix.T.row_lengths > 0)
        freed = replace(
            lp,
            matrix=given.matrix.keep_entries(has_entries[given.matrix.index]),
            lower=np.where(columns, given.lower - origin, lp.lower),
            upper=np.where(columns, given.upper - origin, lp.upper),
            offset=lp.offset + float(lp.cost @ origin),
        )
        return Moved(given, freed, origin)

    def restore(self, solution: Solution) -> Solution:
        """The columns that have lost their entries get their duals or their weights."""
        given, x, y = self.given, solution.x, solution.y
        if not self.is_changed:
            return solution
        if x is not None:
            x = x + self.origin
            solution = replace(solution, x=x, objective=given.objective(x))
        is_moved = self.lp.matrix.T.row_lengths < given.matrix.T.row_lengths
        if (farkas := solution.farkas) is not None:
            weights = given.matrix.T.residual(np.zeros(given.columns), farkas.row_weights)
            weights = np.where(is_moved, weights, farkas.bound_weights)
            return replace(solution, farkas=replace(farkas, bound_weights=weights))
        if x is None or y is None or solution.reduced_cost is None:
            return solution
        duals = given.matrix.T.residual(given.gradient(x), y)
        duals[np.abs(duals) <= ROUNDING * given.matrix.T.term_sizes(y)] = 0.0
        return replace(solution, reduced_cost=np.where(is_moved, duals, solution.reduced_cost))


def without_cancelling_terms(lp: Problem) -> Moved:
    """A continuous problem with no tails, and no fixed terms that all but cancel a limit."""
    if not _has_cancelling_terms(lp):
        return Moved(lp, lp if lp.tails is None else replace(lp, tails=None))
    return Moved(lp, FixedTerms(lp, fixed_at_whole(lp)).lp_within(lp.lower, lp.upper))


def with_forced_indicators(moved: Moved) -> Moved:
    """Also measure a continuous switch from the whole value to which fixed columns force it."""
    given = moved.given
    if given.tails is None or given.quadratic:
        return moved
    nearest = np.clip(0.0, *with_singleton_rows(moved.lp))
    is_forced = behind_big_m(given) & (nearest != 0) & (nearest == np.round(nearest))
    if not is_forced.any():
        return moved
    lower, upper = (np.where(is_forced, nearest, side) for side in (given.lower, given.upper))
    held = FixedTerms(given, fixed_at_whole(given) | is_forced).lp_within(lower, upper)
    return Moved(given, held).set_free(is_forced)


def _has_cancelling_terms(lp: Problem) -> bool:
    if not lp.survey.has_fixed:
        return False
    matrix, is_fixed = lp.matrix, (lp.lower != 0) & fixed_at_whole(lp)
    x = np.where(is_fixed, lp.lower, 0.0)
    terms = matrix.term_sizes(x)
    if lp.tails is not None or terms.max(initial=0.0) < CANCELLING:
        return lp.tails is not None
    rests = np.abs(lp.rooms(x)).min(axis=0)
    others = matrix.keep_entries(~is_fixed[matrix.index]).largest_in_rows()
    is_cancelled = (terms >= CANCELLING) & (terms > CANCELLING * np.where(rests > 0, rests, others))
    return bool((is_cancelled & (others > 0)).any())


def usable_basis(moved: Problem, basis: Positions | None) -> Positions | None:
    """None if it rests on a limit that a big M has moved far out: values of that size would drown
    the other rows.
    """
    if basis is None:
        return None
    sizes, rows = moved.matrix.largest_in_rows(), basis[moved.columns :]
    with np.errstate(all="ignore"):
        reach = np.stack((-moved.row_lower, moved.row_upper)) / np.where(sizes > 0, sizes, np.nan)
    resting = np.where(rows == Position.LOWER, reach[0], reach[1])[rows != Position.BASIC]
    needed = -reach.min(initial=0.0, where=reach < 0) or reach.min(initial=np.inf, where=reach > 0)
    return None if (resting > REMOTE * needed).any() else basis
