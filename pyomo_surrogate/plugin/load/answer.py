"""A solution in the model's own terms, and its way into the model."""

import math
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core.base import Suffix
from pyomo.core.staleflag import StaleFlagManager

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.outcome import Status
from pyomo_surrogate.model.expressions import loops
from pyomo_surrogate.model.pause import PausedCollector
from pyomo_surrogate.plugin.load.parents import Parents, keep_alive
from pyomo_surrogate.plugin.load.record import SolveRecord

# Components, and a number for each.
Numbers = tuple[list[Any], FloatArray]


@dataclass(frozen=True, eq=False)
class Answer:
    record: SolveRecord
    # The model's import suffixes at the time of the solve.
    suffixes: list[Any]
    parents: Parents
    # For a slight conflict, a tolerance at which the model solves.
    passing_tolerance: float | None = None
    # Whether Ctrl-C has ended the solve, and must be raised again.
    is_ctrl_c: bool = False

    @property
    def is_optimal(self) -> bool:
        return self.record.solution.status is Status.OPTIMAL

    @property
    def is_interrupted(self) -> bool:
        return self.record.solution.status is Status.INTERRUPTED

    @property
    def has_point(self) -> bool:
        """The point that helps to prove a model unbounded is no solution of it."""
        solution = self.record.solution
        return solution.x is not None and solution.status is not Status.UNBOUNDED

    @property
    def objective(self) -> float | None:
        """In the model's sense; 0 for a feasible model that has no objective."""
        objective = self.record.solution.objective
        if objective is None or not self.has_point:
            return None
        return self.record.extraction.sign * objective + 0.0

    @property
    def bound(self) -> float:
        """What no point can beat, in the model's sense. Infinite where nothing is known."""
        solution = self.record.solution
        bound = solution.bound
        if bound is None and self.is_optimal:
            bound = solution.objective
        if bound is None or solution.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            bound = -math.inf
        return self.record.extraction.sign * float(bound) + 0.0

    def numbers(self, name: str) -> Numbers | None:
        """The numbers for "value", or for a suffix, if the solve has them."""
        extraction, solution = self.record.extraction, self.record.solution
        if solution.x is None or not self.has_point:
            return None
        if name == "value":
            return extraction.variables, solution.x + 0.0
        if name == "dual" and solution.y is not None:
            return extraction.constraints, extraction.sign * solution.y + 0.0
        if name == "rc" and solution.reduced_cost is not None:
            return extraction.variables, extraction.reduced_costs(solution.reduced_cost)
        if name == "slack":
            curves = extraction.lp.curves
            curved = curves.at(solution.x)[:-1] if curves else 0.0
            down, up = (room - curved for room in extraction.lp.rooms(solution.x))
            return extraction.constraints, np.where(np.abs(down) < np.abs(up), down, up)
        return None

    def as_map(self, name: str) -> ComponentMap | None:
        if (numbers := self.numbers(name)) is None:
            return None
        loops.write_map(result := ComponentMap(), *numbers)
        return result

    def load(self) -> None:
        """Load all there is. Without a point, that only clears the suffixes."""
        started = perf_counter()
        if (values := self.numbers("value")) is not None:
            loops.write_values(*values)
            if (extraction := self.record.extraction).lp.is_discrete:
                # As after Pyomo's other integer solvers, which never see a fixed variable.
                # With `stale = True`, a Snapshot could not tell when the variable was set.
                stale = StaleFlagManager.get_flag(0) - 1
                for column in extraction.fixed:
                    extraction.variables[column]._stale = stale
        self.load_suffixes(self.suffixes)
        self.record.load_seconds = perf_counter() - started

    def load_suffixes(self, suffixes: list[Any]) -> None:
        """Clear all the suffixes, and fill the first of each name."""
        filled = set()
        with PausedCollector():
            for suffix in suffixes:
                suffix.clear()
                if (name := suffix.local_name) not in filled and name != "value":
                    filled.add(name)
                    if (numbers := self.numbers(name)) is not None:
                        loops.write_map(suffix, *numbers)
                        if isinstance(suffix, Suffix):
                            keep_alive(self.parents, suffix)
