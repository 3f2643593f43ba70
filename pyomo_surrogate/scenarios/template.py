"""A model's LP as a function of some of its Params and fixed variables."""

from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.errors import ModelError
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import OrderedSet, Problem
from pyomo_surrogate.log import logger
from pyomo_surrogate.model.expressions import loops
from pyomo_surrogate.model.expressions.nodes import (
    can_be_column,
    held_by,
    is_leaf,
    is_opaque,
    nodes_of,
)
from pyomo_surrogate.model.expressions.walker import Walker
from pyomo_surrogate.model.extract import Rows, read_bounds, read_rows
from pyomo_surrogate.model.objective import Goal, read_objective, sign_of
from pyomo_surrogate.model.pause import PausedCollector
from pyomo_surrogate.model.penalties.reading import with_penalties
from pyomo_surrogate.model.penalties.suspects import Components
from pyomo_surrogate.model.sets import read_sets, weighted_members
from pyomo_surrogate.model.survey import Survey, listed
from pyomo_surrogate.model.tails import with_tails
from pyomo_surrogate.model.tie_breaks import read_costs
from pyomo_surrogate.scenarios.params import Setter
from pyomo_surrogate.scenarios.runner import Scenario


class Template:
    """Reads once whatever the Params do not touch, and the rest anew for each scenario.

    The LPs all have the same columns and rows, and share the arrays that do not vary.
    """

    def __init__(
        self, found: Survey, params: list[Any], tie_breaks: list[Any], relaxed: bool = False
    ) -> None:
        self.setter, self.is_relaxed = Setter(params, relaxed), relaxed
        self._named = {id(param) for param in params}
        self._used: set[int] = set()
        self._walker = Walker(relaxed=relaxed)
        self.objective, self.sign = found.objective, sign_of(found.objective)
        with PausedCollector():
            steady: list[Any] = []
            self._varying_rows: list[Any] = []
            for constraint in found.constraints:
                varies = self._varies(*loops.sides(constraint))
                (self._varying_rows if varies else steady).append(constraint)
            self.constraints = steady + self._varying_rows
            self._cost_varies = self.objective is not None and self._varies(self.objective.expr)
            self._sets = [] if relaxed else found.sets
            weights = (weight for each in self._sets for _, weight in weighted_members(each))
            self._sets_vary = self._varies(*weights)
            for member, _ in chain.from_iterable(map(weighted_members, found.sets)):
                self._walker.include(member)
                self._used.add(id(member))
            for variable in (each for each in params if each.is_variable_type()):
                self._walker.include(variable)
            self._tie_breaks = tie_breaks
            self._ties_vary = self._varies(*(each.expr for each in tie_breaks))
            if not self._ties_vary:
                # Their variables need columns.
                read_costs(self._walker, tie_breaks)

            rows, goal = self._read_steady(steady)
            self.variables = list(self._walker.variables)
            if not all(map(self._is_usable, self.variables)):
                self._set_aside_unusable()
                rows, goal = self._read_steady(steady)
            lower, upper = self._steady_bounds()
            sets = () if self._sets_vary else self._read_sets()
            self._steady_ties = [] if self._ties_vary else self._read_ties()
        matrix, self._rows = rows.matrix(len(self.variables)), rows
        integer = np.array([not (v.fixed or v.is_continuous()) for v in self.variables], bool)
        self._steady = Problem(
            matrix=matrix,
            cost=np.zeros(len(self.variables)),
            lower=lower,
            upper=upper,
            row_lower=rows.lower,
            row_upper=rows.upper,
            integer=integer if integer.any() and not relaxed else None,
            sets=sets,
        )
        self.is_discrete = self._steady.is_discrete or self._sets_vary
        self._refuse_unusable_in(rows)
        self._goal = self._trimmed_goal(goal)
        self._fields: dict[str, Any] = {}
        self._last: tuple[Rows, SparseMatrix] | None = None
        if unused := [param for param in params if id(param) not in self._used]:
            logger.warning(
                "These %s appear in no active constraint, bound or objective, "
                "so their columns change nothing: %s.",
                "Params or variables" if any(p.is_variable_type() for p in unused) else "Params",
                listed(unused),
            )

    def scenario_for(self, numbers: list[float]) -> Scenario:
        """Set the Params and read the LP. Raise ModelError if these numbers spoil it."""
        self.setter.assign(numbers)
        steady, walker, goal = self._steady, self._walker, self._goal
        swallowed, constants = self._rows.swallowed, self._rows.constants
        changes: dict[str, Any] = {}
        curves = self._rows.curves
        if self._varying_rows:
            rows = read_rows(walker, self._varying_rows)
            self._refuse_unusable_in(rows)
            if rows.curves:
                curves = rows.curves.below(steady.rows).plus(curves)
            changes["matrix"] = self._matrix_with(rows)
            changes["row_lower"] = np.concatenate((steady.row_lower, rows.lower))
            changes["row_upper"] = np.concatenate((steady.row_upper, rows.upper))
            swallowed = np.concatenate((swallowed, rows.swallowed))
            constants = np.concatenate((constants, rows.constants))
        if self._cost_varies:
            goal = self._trimmed_goal(read_objective(walker, self.objective))
        if self._cost_varies or curves or not self._fields or self._fields["curves"]:
            self._fields = goal.fields(curves, len(self.constraints), self.is_discrete)
        changes |= self._fields
        if self._varying_variables:
            changes["lower"], changes["upper"] = lower, upper = (
                steady.lower.copy(),
                steady.upper.copy(),
            )
            bounds = read_bounds(walker, self._varying_variables)[:2]
            lower[self._varying_columns], upper[self._varying_columns] = bounds
        if self._sets_vary:
            changes["sets"] = self._read_sets()
        ties = self._read_ties() if self._ties_vary else self._steady_ties
        lp, _ = with_tails(replace(steady, **changes), self.constraints, self.variables, swallowed)
        components = Components(self.variables, self.constraints, self.objective)
        lp = with_penalties(lp, components, constants, swallowed, goal.swallowed)
        return Scenario(lp, ties)

    def _varies(self, *expressions: Any) -> bool:
        """If the Params touch these, also give a column to each variable that they may bring in."""
        nodes = list(nodes_of(*expressions))
        # A callback may read any of the Params.
        used = self._named if any(map(is_opaque, nodes)) else self._named & set(map(id, nodes))
        if not used:
            return False
        self._used |= used
        for leaf in filter(is_leaf, nodes):
            if leaf.is_variable_type():
                self._walker.include(leaf)
            elif id(leaf) not in self._named and not is_opaque(leaf) and held_by(leaf) is None:
                raise ModelError(f"'{leaf.name}' has no value, and no column gives it one.")
        return True

    def _is_usable(self, variable: Any) -> bool:
        return id(variable) in self._named or can_be_column(variable)

    def _read_steady(self, constraints: list[Any]) -> tuple[Rows, Goal]:
        rows = read_rows(self._walker, constraints)
        return rows, read_objective(self._walker, None if self._cost_varies else self.objective)

    def _read_sets(self) -> tuple[OrderedSet, ...]:
        sets = read_sets(self._walker, self._sets)[1]
        for each in sets:
            self._refuse_unusable(each.columns)
        return sets

    def _read_ties(self) -> list[FloatArray]:
        return list(map(self._trimmed, read_costs(self._walker, self._tie_breaks)))

    def _set_aside_unusable(self) -> None:
        """Number last the variables that are harmless only while their coefficients are zero."""
        self.variables = list(filter(self._is_usable, self.variables))
        self._walker = walker = Walker(relaxed=self.is_relaxed)
        for variable in self.variables:
            walker.include(variable)
        loops.read_rows(walker, self.constraints)
        walker.add_row(0.0 if self.objective is None else self.objective.expr)
        self._refuse_unusable(walker.rows()[1])

    def _refuse_unusable(self, columns: np.ndarray) -> None:
        if len(self._walker.variables) > len(self.variables):
            unusable = np.unique(columns[columns >= len(self.variables)])
            read_bounds(self._walker, [self._walker.variables[j] for j in unusable])

    def _refuse_unusable_in(self, rows: Rows) -> None:
        self._refuse_unusable(
            np.append(rows.index, rows.curves.columns if rows.curves else rows.index[:0])
        )

    def _trimmed_goal(self, goal: Goal) -> Goal:
        if len(goal.cost) <= len(self.variables):
            return goal.widened(len(self.variables))
        self._refuse_unusable(np.flatnonzero(goal.used))
        return goal.take(np.arange(len(self.variables)))

    def _trimmed(self, cost: np.ndarray) -> np.ndarray:
        self._refuse_unusable(np.flatnonzero(cost))
        return cost[: len(self.variables)]

    def _steady_bounds(self) -> np.ndarray:
        varies = np.array(
            [
                id(each) in self._named or (self._varies(each._lb, each._ub) and not each.fixed)
                for each in self.variables
            ],
            bool,
        )
        self._varying_columns, steady = np.flatnonzero(varies), np.flatnonzero(~varies)
        self._varying_variables = [self.variables[j] for j in self._varying_columns]
        bounds = np.zeros((2, len(self.variables)))
        bounds[:, steady] = read_bounds(self._walker, [self.variables[j] for j in steady])[:2]
        return bounds

    def _matrix_with(self, rows: Rows) -> SparseMatrix:
        """The same object as last time if nothing changed, so that its derived data are reused."""
        if self._last is None or not all(
            np.array_equal(getattr(rows, part), getattr(self._last[0], part))
            for part in ("start", "index", "value")
        ):
            varying = rows.matrix(len(self.variables))
            self._last = rows, SparseMatrix.vstack(self._steady.matrix, varying)
        return self._last[1]
