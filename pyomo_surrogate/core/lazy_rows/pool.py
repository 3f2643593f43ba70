"""The rows that a function has given so far, and the way to ask it for more."""

from collections.abc import Callable
from dataclasses import replace
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray, IndexArray
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.tolerances import FAR_VALUE, ROUNDING, SOLUTION_TOLERANCE_SHARE

# What a call of the function counts as: in any case, for each column, and for each entry it gives.
CALL_WORK, COLUMN_WORK, ENTRY_WORK = 1e6, 500, 2000


class RowPool:
    """`rows` has them over the first columns of any problem that they are added to.

    `source` takes a point, and gives rows that it has not given before, as a problem of its own.
    A relaxation takes in up to `batch` of them at a time.
    """

    def __init__(
        self,
        lp: Problem,
        source: Callable[[FloatArray], Problem | None],
        batch: int = 100,
        *,
        is_users: bool = True,
    ) -> None:
        self.batch = batch
        # Whether it has rows that a user has written, and so perhaps a big M.
        self.is_users = is_users
        self.rows = take_rows(replace(lp, quadratic=None, curves=None), np.arange(0))
        self._source = source
        self._accepted: set[bytes] = set()

    @property
    def count(self) -> int:
        return self.rows.rows

    def ask(self, x: FloatArray, budget: Budget) -> Problem | None:
        """Keep and return what the function gives at x."""
        found = self._source(x[: self.rows.columns] + 0.0)
        budget.work += CALL_WORK + COLUMN_WORK * self.rows.columns
        self.add(found)
        budget.work += ENTRY_WORK * found.matrix.nonzeros if found else 0
        return found

    def add(self, rows: Problem | None) -> None:
        if rows is not None:
            self.rows = stacked(self.rows, rows)

    def take_over(self, other: "RowPool", first: int) -> None:
        """Add the other's rows from this one on."""
        self.add(other.since(first))
        self.is_users |= other.is_users and first < other.count

    def refuses(self, x: FloatArray, tolerance: float, budget: Budget) -> bool:
        """Whether the function has a new row that x may violate. x must meet the earlier ones."""
        x = x[: self.rows.columns] + 0.0
        if (key := blake2b(x.tobytes()).digest()) in self._accepted:
            return False
        if (found := self.ask(x, budget)) is not None:
            below, above = found.rooms(x)
            # The terms of integers and of fixed columns excuse nothing, since one may be a big M.
            is_free = ~found.whole & (found.lower < found.upper)
            terms = found.matrix.term_sizes(x * is_free)
            near = found.matrix.term_sizes(np.minimum(np.abs(x), FAR_VALUE) * is_free)
            allowed = SOLUTION_TOLERANCE_SHARE * tolerance * near + ROUNDING * terms
            if (np.maximum(below, -above) > allowed).any():
                return True
        self._accepted.add(key)
        return False

    def since(self, first: int) -> Problem:
        return take_rows(self.rows, np.arange(first, self.count))

    def added_to(self, lp: Problem, first: int = 0) -> Problem:
        return lp if first == self.count else stacked(lp, self.since(first))


class Pools(NamedTuple):
    """Those of one solve. Solutions must meet the `lazy` rows, and `cuts` only serve speed."""

    lazy: RowPool | None
    cuts: RowPool | None
    # The lazy rows before this one are in the problem already.
    first: int = 0
    # Makes what stands in for the search's LazyGate, if an LP cannot give a plan its values.
    gate: Callable[..., Any] | None = None


def take_rows(lp: Problem, rows: IndexArray) -> Problem:
    return replace(
        lp,
        matrix=lp.matrix.take_rows(rows),
        row_lower=lp.row_lower[rows],
        row_upper=lp.row_upper[rows],
        tails=lp.tails and lp.tails.take_rows(rows),
        penalties=None,
    )


def stacked(lp: Problem, more: Problem) -> Problem:
    """With the rows of `more` below its own."""
    matrix = more.matrix.padded(more.rows, lp.columns)
    longer = lp.with_more_rows(matrix, more.row_lower, more.row_upper)
    if more.tails is None:
        return longer
    own = lp.tails or more.tails.take_rows(np.arange(0)).with_more_rows(lp.rows)
    return replace(longer, tails=own.above(more.tails, lp.columns))
