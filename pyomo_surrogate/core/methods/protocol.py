"""What every method is given, and what it gives back.

A method is a generator of proposals. It decides nothing: the caller verifies each proposal on the
original data, counts its steps, enforces the limits, and stops asking once something is proved.
A method that can get no further returns.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.immutable import immutable
from pyomo_surrogate.core.linalg.cache import Cache
from pyomo_surrogate.core.linalg.cholesky.normal import NormalEquations
from pyomo_surrogate.core.options import PAPER_METHODS, Options
from pyomo_surrogate.core.outcome import Positions, SystemRow
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.runtime.budget import Budget


@immutable
class Task:
    # No bound is crossed. Rows and columns may be empty, free or fixed, and there may be no rows.
    lp: Problem
    options: Options = field(default_factory=Options)
    budget: Budget = field(default_factory=Budget)
    start: Point | None = None
    cache: Cache = field(default_factory=Cache)

    def equations(self) -> NormalEquations:
        coupling = self.lp.quadratic.coupling if self.lp.quadratic else None
        return self.cache.equations(self.lp.matrix, self.budget, self.options.threads, coupling)


@immutable
class ActiveSet:
    # For each column and then each row, the bound that it holds, or NaN.
    active: FloatArray
    # Factorised with weights that are slight on the variables that hold a bound.
    equations: NormalEquations


@dataclass(eq=False, slots=True)
class Proposal:
    """Where a method stands. One comes every few tenths of a second at least."""

    method: str
    point: Point
    # Steps since the last proposal, at most `budget.allowance(...)`.
    steps: int
    # From the previous point to the last surrogate, in the method's own metric.
    distance: float
    # Whether the point may be optimal, and so is worth the cost of verifying.
    may_be_optimal: bool = False
    # A suspicion that there is no optimum: y may weigh the rows of a Farkas certificate, and x may
    # be a direction of endless descent. Either may be zero, rough, and of any scale.
    rays: Point | None = None
    # The rows in the last surrogate, where there are few.
    rows: tuple[SystemRow, ...] = ()
    # Where the point is heading. It holds until the method is asked for the next proposal.
    active_set: ActiveSet | None = None
    # What the steps cost, in entries of the matrix visited, where the method counts it.
    work: float = 0.0
    # Its own estimate of the point's error, if a later point may be worse.
    error: float = 0.0
    # The point's basis, from a method that has one.
    basis: Positions | None = None


Method = Callable[[Task], Iterator[Proposal]]


@cache
def method_named(name: str) -> Method:
    """Each is imported on first use, since most solves need only one."""
    name = "paper" if name in PAPER_METHODS else name
    return getattr(import_module(f"pyomo_surrogate.core.methods.{name}"), name)


def proposals(task: Task) -> Iterator[Proposal]:
    """Those of the method that the options name."""
    return method_named(task.options.method)(task) if task.lp.rows else _by_inspection(task.lp)


def _by_inspection(lp: Problem) -> Iterator[Proposal]:
    """With no rows left, each variable goes to the bound that its cost favours."""
    resting, favoured = np.minimum(np.maximum(lp.lower, 0.0), lp.upper), lp.separate_optima()
    endless, no_rows = np.isinf(favoured), np.zeros(0)
    rays = Point(np.where(endless, np.sign(favoured), 0.0), no_rows) if endless.any() else None
    point = Point(np.where(endless, resting, favoured), no_rows)
    yield Proposal("presolve", point, 0, 0.0, rays is None, rays)
