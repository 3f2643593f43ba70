"""Cut down a conflict that whole numbers, ordered sets or curves cause.

It has no weights to go by, so this is a deletion filter (Guieu and Chinneck 1999): a group of
members goes if the rest are still proved infeasible, and is halved if not. Rows and sets come
first, which shrinks the trials. Bounds come last, since they keep the searches finite.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pyomo_surrogate.core.analysis.session import TRIAL_NODES, Session
from pyomo_surrogate.core.arrays import BoolArray, IndexArray
from pyomo_surrogate.core.errors import NotConvex
from pyomo_surrogate.core.outcome import Solution, Status
from pyomo_surrogate.core.problem import OrderedSet, Problem
from pyomo_surrogate.core.runtime.budget import OutOfTime

# A trial's limits in each round, as a multiple of what the first proof took. A later round goes
# over only the members that are still in doubt.
EFFORTS = (2, 20)
# Rows further than this from one that is needed count as equally far.
FURTHEST = 50


@dataclass(frozen=True, eq=False)
class DiscreteConflict:
    """What no solution can meet together. Variables are numbered as in `Problem.bounds`."""

    # The variables whose lower bounds take part, and those whose upper bounds do.
    lower: IndexArray
    upper: IndexArray
    # The columns that must be whole, and places in `Problem.sets`.
    integer: IndexArray
    sets: IndexArray
    # Whether a solution was found for the rest without each member.
    irreducible: bool


def discrete_conflict(lp: Problem, proof: Solution, session: Session) -> DiscreteConflict:
    """For a problem that the solve `proof` found infeasible, with no Farkas certificate."""
    search = _Filter(lp, session)
    with suppress(OutOfTime):
        for effort in EFFORTS:
            search.sift(effort * max(proof.nodes or 0, TRIAL_NODES), effort * proof.seconds)
    lower, upper, integer, sets = map(np.flatnonzero, search.members.split(search.kept))
    return DiscreteConflict(lower, upper, integer, sets, not search.in_doubt.any())


class _Members:
    """Numbers the lower bounds, then the upper bounds, the integralities and the sets."""

    def __init__(self, lp: Problem) -> None:
        self._lp, count = lp, lp.columns + lp.rows
        self._ends = np.cumsum((count, count, lp.columns))
        integer = np.zeros(lp.columns, bool) if lp.integer is None else lp.integer
        self.all = np.concatenate((*np.isfinite(lp.bounds), integer, np.ones(len(lp.sets), bool)))
        # The column, the row or the set of each member, numbered in that order.
        variables = np.arange(count)
        self.owner = np.concatenate(
            (variables, variables, variables[: lp.columns], count + np.arange(len(lp.sets)))
        )
        self.is_link = self.owner >= lp.columns
        self.is_integrality = ~self.is_link & (np.arange(len(self.all)) >= 2 * count)
        # Each pair of a row or a set and one of its columns.
        rows, columns = lp.pattern()
        self._links = np.concatenate(
            [lp.columns + rows]
            + [np.full(len(each.columns), count + k) for k, each in enumerate(lp.sets)]
        )
        self._linked = np.concatenate([columns, *(each.columns for each in lp.sets)])

    def split(self, kept: BoolArray) -> list[BoolArray]:
        return np.split(kept, self._ends)

    def without_loose_columns(self, kept: BoolArray) -> BoolArray:
        """Less the members of columns that are in no kept row or set, if there is any such link."""
        if not (kept & self.is_link).any():
            return kept
        return kept & (self.is_link | self._linked_by(self._owners(kept))[self.owner])

    def problem(self, kept: BoolArray) -> Problem:
        """With no cost, and only the rows and columns that the kept members speak of."""
        lp, (has_lower, has_upper, integer, sets) = self._lp, self.split(kept)
        owners = self._owners(kept)
        columns = np.flatnonzero((owners | self._linked_by(owners))[: lp.columns])
        rows = np.flatnonzero(owners[lp.columns : lp.columns + lp.rows])
        lower = np.where(has_lower, lp.bounds[0], -np.inf)
        upper = np.where(has_upper, lp.bounds[1], np.inf)
        curves = lp.curves and lp.curves.take_rows(rows, objective=None)
        return Problem(
            curves=curves and curves.take_columns(columns),
            matrix=lp.matrix.take_rows(rows).take_columns(columns),
            cost=np.zeros(len(columns)),
            lower=lower[columns],
            upper=upper[columns],
            row_lower=lower[lp.columns + rows],
            row_upper=upper[lp.columns + rows],
            tails=lp.tails and lp.tails.take_rows(rows).take_columns(columns, lp.columns),
            integer=integer[columns] if integer.any() else None,
            sets=tuple(
                OrderedSet(each.width, np.searchsorted(columns, each.columns).astype(np.int32))
                for each in (lp.sets[k] for k in np.flatnonzero(sets))
            ),
        )

    def distances(self, kept: BoolArray, origin: int) -> IndexArray:
        """For each member, how many kept rows and sets lie between it and member `origin`."""
        usable = self._owners(kept)[self._links]
        reached = np.arange(self.owner.max() + 1) == self.owner[origin]
        distance = np.zeros(len(reached), np.intp)
        for _ in range(FURTHEST):
            distance += ~reached
            reached[self._links[usable & self._linked_by(reached)[self._linked]]] = True
        return distance[self.owner]

    def _owners(self, kept: BoolArray) -> BoolArray:
        return np.bincount(self.owner, kept) > 0

    def _linked_by(self, owners: BoolArray) -> BoolArray:
        return np.bincount(self._linked[owners[self._links]], minlength=len(owners)) > 0


class _Filter:
    """The kept members are always proved infeasible. Without a needed one, they have a solution."""

    def __init__(self, lp: Problem, session: Session) -> None:
        self.members, self._session = _Members(lp), session
        self.kept = self.members.all
        self._needed = np.zeros(len(self.kept), bool)
        self._limits = 0, 0.0

    @property
    def in_doubt(self) -> BoolArray:
        return self.kept & ~self._needed

    def sift(self, nodes: int, seconds: float) -> None:
        """Try to do without each member that is in doubt."""
        self._limits, members = (nodes, seconds), self.members
        self._sift_links()
        for kind in (members.is_integrality, ~members.is_integrality & ~members.is_link):
            self._sift(self._candidates(kind))

    def _sift_links(self) -> None:
        """Most conflicts are local. So find one row that stays, and drop those far from it."""
        links = self._candidates(self.members.is_link)
        # A first trial without them all also shows whether a column conflicts with itself.
        if not len(links) or (status := self._drop(links)) is Status.INFEASIBLE:
            return
        group = links
        while len(group) > 1:
            first, second = np.array_split(group, 2)
            if (found := self._drop(first)) is Status.INFEASIBLE:
                group = second
            else:
                group, status = first, found
        self._needed[group] = status is Status.OPTIMAL
        rest = links[self.kept[links] & (links != group[0])]
        distances = self.members.distances(self.kept, group[0])[rest]
        self._sift(rest[np.argsort(-distances, kind="stable")])

    def _candidates(self, kind: BoolArray) -> IndexArray:
        """In the model's order, with the two sides of a row or a column next to each other."""
        members = np.flatnonzero(self.in_doubt & kind)
        return members[np.argsort(self.members.owner[members], kind="stable")]

    def _sift(self, group: IndexArray, status: Status | None = None) -> None:
        """`status` is that of the others without this group, if it is known."""
        if not len(group) or (status := status or self._drop(group)) is Status.INFEASIBLE:
            return
        if len(group) == 1:
            self._needed[group] = status is Status.OPTIMAL
            return
        first, second = np.array_split(group, 2)
        self._sift(first)
        self._sift(second, None if self.kept[first].any() else status)

    def _drop(self, group: IndexArray) -> Status:
        """Return the status without the group, and drop it if that is INFEASIBLE."""
        rest = self.kept.copy()
        rest[group] = False
        rest = self.members.without_loose_columns(rest)
        if not rest.any():
            return Status.OPTIMAL
        try:
            status = self._session.trial(self.members.problem(rest), *self._limits).status
        except NotConvex:
            # A curved row needs the group for its shape, so it counts as part of that row.
            return Status.OPTIMAL
        if status is Status.INFEASIBLE:
            self.kept = rest
        return status
