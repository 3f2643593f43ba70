"""What the steps of one solve share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

from pyomo_surrogate.core.continuous.memory import Memory
from pyomo_surrogate.core.immutable import immutable
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Errors, Optimum, Positions
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.runtime.journal import Journal

if TYPE_CHECKING:
    from pyomo_surrogate.core.lazy_rows.pool import Pools

# Which optimum an inner solve needs, as the option `solution` names it.
Goal = Literal["any", "auto", "vertex"]


class Unsettled(Exception):
    """A vertex passes the verifier, and a doubt about it remains. It never leaves the core."""


@dataclass(eq=False)
class LastPoint:
    """Where a solve stands, for the case that it ends with nothing proved."""

    vertex: tuple[Point, Errors] | None = None
    # Measuring a proposal is costly, and seldom needed.
    proposal: Callable[[], tuple[Point, Errors]] | None = None
    # Of a point that passed the verifier: the variable that left it in doubt, and its basis.
    doubted: int | None = None
    basis: Positions | None = None

    def forget(self) -> None:
        """All but the doubt, which is about the problem more than about one point."""
        self.vertex = self.proposal = self.basis = None

    def leave_in_doubt(self, optimum: Optimum, variable: int) -> None:
        self.vertex, self.doubted = (optimum.point, optimum.errors), variable
        self.basis = optimum.vertex.positions if optimum.vertex else None

    def measure(self) -> tuple[Point, Errors] | None:
        return self.vertex or (self.proposal() if self.proposal else None)


@immutable
class Context:
    options: Options
    budget: Budget
    journal: Journal
    memory: Memory = field(default_factory=Memory)
    last: LastPoint = field(default_factory=LastPoint)
    # Of the user's own problem, so no context that is derived from this one has them.
    pools: Pools | None = None
    # The unit of an LP's values, as a share of the one that its data suggest. A power of two.
    value_share: float = 1.0

    @classmethod
    def silent(cls, options: Options, budget: Budget) -> Context:
        return cls(options, budget, Journal(budget, None, False))

    def inner(self, goal: Goal, budget: Budget | None = None) -> Context:
        """For a problem of the solver's own making: by the default method, and out of the log."""
        options = replace(self.options, method="auto", solution=goal, duals="any", trace=False)
        return Context.silent(options, budget or self.budget)

    def auxiliary(self, goal: Goal) -> Context:
        """For one that stands for the user's: by the user's method, and in the log."""
        return Context(replace(self.options, solution=goal, duals="any"), self.budget, self.journal)
