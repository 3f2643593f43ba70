"""Special ordered sets, written with binaries so that the rest of the search need not know them.

A set's nonzeros lie in one window of adjacent members. Binary k says that this window starts at
member k or before it, so a branch on it is the split of Beale and Tomlin (1970). A member with
bounds is tied to its windows by rows. One without gets an indicator constraint.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray, IntArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.mip.constraints.handler import ConstraintHandler
from pyomo_surrogate.core.mip.constraints.indicators import Indicators
from pyomo_surrogate.core.problem import OrderedSet, Problem
from pyomo_surrogate.core.tolerances import DUST

# A larger bound would make a row that rounding leaks through.
LARGEST_BOUND = 1e7


@dataclass(frozen=True, eq=False)
class Formulation:
    """`lp` has the columns of `given`, and then the binaries of each set from its `starts` on."""

    given: Problem
    lp: Problem
    # The first of the chain, or None if all constraints are rows.
    handlers: ConstraintHandler | None
    starts: list[int]
    # Each indicator's binary, with the terms and the constant that it equals.
    definitions: tuple[tuple[int, dict[int, float], float], ...] = ()
    # Whether more rows may come. Then nothing may be removed for being no better than what stays.
    is_open: bool = False

    def held_bounds(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The bounds that are left to `given` with the choices of this point of `lp` made."""
        given, whole = self.given, np.round(x[: self.given.columns]) + 0.0
        lower = np.where(given.whole, np.maximum(whole, given.lower), given.lower)
        upper = np.where(given.whole, np.minimum(whole, given.upper), given.upper)
        for members, start in zip(given.sets, self.starts, strict=True):
            first = np.count_nonzero(x[start : start + _choices(members)] < 0.5)
            idle = np.delete(members.columns, slice(first, first + members.width))
            lower[idle], upper[idle] = np.maximum(lower[idle], 0.0), np.minimum(upper[idle], 0.0)
        return lower, upper

    def extended(self, x: FloatArray) -> FloatArray:
        """A point of `given` as one of `lp`. NaN stands for what is not known."""
        point = np.append(x, np.full(self.lp.columns - len(x), np.nan))
        for members, start in zip(self.given.sets, self.starts, strict=True):
            values, choices = x[members.columns], _choices(members)
            if not np.isnan(values).any():
                first = min(int((np.abs(values) > DUST).argmax()), choices)
                point[start : start + choices] = np.arange(choices) >= first
        for binary, terms, constant in self.definitions:
            point[binary] = constant + sum(entry * point[k] for k, entry in terms.items())
        return point


def formulate(given: Problem, lower: FloatArray, upper: FloatArray) -> Formulation:
    """`lower` and `upper` are bounds that hold for the columns, perhaps tighter than their own."""
    if not given.sets:
        return Formulation(given, given, None, [])
    draft, starts = _Draft(given.columns), []
    for members in given.sets:
        choices, start = _choices(members), draft.columns
        starts.append(start)
        draft.columns += choices
        for k in range(choices - 1):
            draft.add({start + k: 1, start + k + 1: -1}, -np.inf, 0)
        for k, j in enumerate(members.columns.tolist() if choices else ()):
            # The member is in the window where constant + Σ terms is 1.
            terms, constant = ({start + k: 1.0}, 0.0) if k < choices else ({}, 1.0)
            terms |= {start + k - members.width: -1.0} if k >= members.width else {}
            if terms:
                draft.tie(j, terms, constant, lower[j], upper[j])
    handlers = Indicators(draft.indicators) if draft.indicators else None
    return Formulation(given, draft.added_to(given), handlers, starts, tuple(draft.definitions))


def without_member(lp: Problem, number: int, place: int) -> Iterator[Problem]:
    """Problems that together make `lp`, in each of which that member is zero or that set is met."""
    members = lp.sets[number]
    others, width = lp.sets[:number] + lp.sets[number + 1 :], members.width
    yield _zeroed(lp, members.columns[[place]])
    for first in range(max(place - width + 1, 0), min(place, _choices(members)) + 1):
        yield _zeroed(
            replace(lp, sets=others), np.delete(members.columns, slice(first, first + width))
        )


def _zeroed(lp: Problem, columns: IntArray) -> Problem:
    lower, upper = lp.lower.copy(), lp.upper.copy()
    lower[columns], upper[columns] = np.maximum(lower[columns], 0), np.minimum(upper[columns], 0)
    return replace(lp, lower=lower, upper=upper)


def _choices(members: OrderedSet) -> int:
    """One less than its windows."""
    return max(len(members.columns) - members.width, 0)


class _Draft:
    def __init__(self, columns: int) -> None:
        self.columns = columns
        self.indicators: list[tuple[int, int]] = []
        self.definitions: list[tuple[int, dict[int, float], float]] = []
        self._rows: list[tuple[dict[int, float], float, float]] = []

    def add(self, terms: dict[int, float], lower: float, upper: float) -> None:
        self._rows.append((terms, lower, upper))

    def tie(
        self, j: int, terms: dict[int, float], constant: float, lower: float, upper: float
    ) -> None:
        """Hold column j at zero where constant + Σ terms is zero."""
        for sign, reach in ((1.0, upper), (-1.0, -lower)):
            if 0 < reach <= LARGEST_BOUND:
                self.add(
                    {j: sign} | {k: -reach * a for k, a in terms.items()}, -np.inf, reach * constant
                )
        if max(upper, -lower) > LARGEST_BOUND:
            self.add(terms | {self.columns: -1.0}, -constant, -constant)
            self.indicators.append((self.columns, j))
            self.definitions.append((self.columns, terms, constant))
            self.columns += 1
        elif lower > 0 or upper < 0:
            self.add(terms, 1 - constant, np.inf)

    def added_to(self, lp: Problem) -> Problem:
        rows, new = self._rows, np.zeros(self.columns - lp.columns)
        start = np.cumsum([0, *(len(terms) for terms, _, _ in rows)])
        index = [j for terms, _, _ in rows for j in terms]
        value = [entry for terms, _, _ in rows for entry in terms.values()]
        return lp.with_more_rows(
            SparseMatrix.from_rows(start, index, value, self.columns),
            [lower for _, lower, _ in rows],
            [upper for _, _, upper in rows],
            cost=np.append(lp.cost, new),
            lower=np.append(lp.lower, new),
            upper=np.append(lp.upper, new + 1),
            integer=np.append(lp.whole, new == 0),
            sets=(),
        )
