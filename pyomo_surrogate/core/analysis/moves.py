"""How the data of an LP change with some parameters, and the LP that has those as columns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.outcome import Position, Positions
from pyomo_surrogate.core.problem import Problem

# A sum below this share of its terms is their rounding.
CANCELLED = 1e-13


class Rates(NamedTuple):
    """The derivatives of some data, each by one parameter."""

    parameter: IndexArray
    # A variable, numbered as in `Problem.bounds`.
    variable: IndexArray
    rate: FloatArray

    def where(self, kept: BoolArray) -> Rates:
        return Rates(self.parameter[kept], self.variable[kept], self.rate[kept])

    def plus(self, other: Rates) -> Rates:
        """With one entry for each pair, and none that cancels."""
        parameter, variable, rate = map(np.concatenate, zip(self, other, strict=True))
        width = variable.max(initial=0) + 1
        pairs, places = np.unique(parameter * width + variable, return_inverse=True)
        sums, sizes = (np.bincount(places, each, len(pairs)) for each in (rate, np.abs(rate)))
        summed = Rates(pairs // width, pairs % width, sums.astype(float))
        return summed.where(np.abs(sums) > CANCELLED * sizes)


class MovingSide(NamedTuple):
    """The lower bounds, or the upper ones. The arrays have an entry for each variable."""

    rates: Rates
    # The bound that moves, and another that stays, such as that of a domain.
    level: FloatArray
    rest: FloatArray


@dataclass(frozen=True, eq=False)
class Moves:
    lower: MovingSide
    upper: MovingSide
    cost: Rates
    offset: FloatArray
    # The variable of an entry is its row's.
    entries: Rates
    entry_columns: IndexArray
    # For each parameter, whether these rates hold at every value.
    is_linear: BoolArray

    @property
    def count(self) -> int:
        return len(self.offset)

    def with_constant(self, entries: BoolArray, costs: BoolArray, x: FloatArray) -> Moves:
        """These entries and costs count as moves of the bounds and the offset, at the point x."""
        taken, paid = self.entries.where(entries), self.cost.where(costs)
        shifts = taken._replace(rate=-taken.rate * x[self.entry_columns[entries]])
        lower, upper = (
            side._replace(
                rates=side.rates.plus(shifts.where(np.isfinite(side.level[shifts.variable])))
            )
            for side in (self.lower, self.upper)
        )
        return replace(
            self,
            lower=lower,
            upper=upper,
            cost=self.cost.where(~costs),
            offset=self.offset
            + np.bincount(paid.parameter, paid.rate * x[paid.variable], self.count),
            entries=self.entries.where(~entries),
            entry_columns=self.entry_columns[~entries],
        )


class Widened:
    """The LP with a further column for each parameter's change, which is held at 0.

    A bound that moves otherwise than its whole row gets a further row. The columns in `held` keep
    the bounds that the LP gives them. `units` are the changes for which the new columns stand.
    """

    def __init__(
        self, lp: Problem, moves: Moves, units: FloatArray, held: BoolArray | None = None
    ) -> None:
        self._columns, self._count = n, count = lp.columns, moves.count
        low, high = moves.lower, moves.upper
        is_apart = np.arange(n + lp.rows) < n
        unequal = low.rates.plus(high.rates._replace(rate=-high.rates.rate)).variable
        is_apart[unequal] |= np.isfinite(low.level[unequal]) & np.isfinite(high.level[unequal])
        is_kept = np.zeros(len(is_apart), bool)
        is_kept[:n] = False if held is None else held

        only_upper = high.rates.where(np.isinf(low.level[high.rates.variable]))
        whole = [each.where(~is_apart[each.variable]) for each in (low.rates, only_upper)]
        parts = [each._replace(variable=each.variable - n) for each in whole]
        owners, bounds, first = [], [], lp.rows
        for side, bound in zip((low, high), lp.bounds, strict=True):
            apart = side.rates.where(is_apart[side.rates.variable])
            own, places = np.unique(apart.variable, return_inverse=True)
            parts.append(apart._replace(variable=first + places))
            bound = bound.copy()
            bound[own] = np.where(is_kept[own], bound[own], side.rest[own])
            owners.append(own)
            bounds.append(bound)
            first += len(own)
        below, above = owners
        # The variable behind each further row, and which of its bounds the row has.
        self.owners = np.concatenate(owners)
        self._sides = np.repeat([Position.LOWER, Position.UPPER], [len(below), len(above)])
        self._is_kept = is_kept[self.owners]

        parameter, row, rate = map(np.concatenate, zip(*parts, strict=True))
        changes = SparseMatrix.from_entries(
            row, parameter, -rate * units[parameter], (first, count)
        )
        bodies = SparseMatrix.vstack(SparseMatrix.diagonal(np.ones(n)), lp.matrix)
        rows = SparseMatrix.vstack(lp.matrix, bodies.take_rows(self.owners))
        (lower, upper), zeros = bounds, np.zeros(count)
        # A bound's row has the curves of no row.
        curved = np.where(self.owners < n, lp.rows, self.owners - n)
        self.lp = replace(
            lp,
            matrix=SparseMatrix.hstack(rows, changes),
            cost=np.append(lp.cost, zeros),
            lower=np.append(lower[:n], zeros),
            upper=np.append(upper[:n], zeros),
            row_lower=np.concatenate((lower[n:], low.level[below], np.full(len(above), -np.inf))),
            row_upper=np.concatenate((upper[n:], np.full(len(below), np.inf), high.level[above])),
            integer=None if lp.integer is None else np.append(lp.integer, np.zeros(count, bool)),
            tails=lp.tails and lp.tails.with_more_rows(len(self.owners)),
            curves=lp.curves and lp.curves.take_rows(np.append(np.arange(lp.rows), curved)),
        )

    def basis_from(self, basis: Positions) -> Positions:
        """A further row takes the place of the bound that it stands for."""
        takes_over = (basis[self.owners] == self._sides) & ~self._is_kept
        basis, n = basis.copy(), self._columns
        basis[self.owners[takes_over]] = Position.BASIC
        changes = np.full(self._count, Position.LOWER)
        further = np.where(takes_over, self._sides, Position.BASIC)
        return np.concatenate((basis[:n], changes, basis[n:], further)).astype(np.int8)
