"""What a wish costs and changes, or which rules forbid it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from pyomo_surrogate.core.analysis.conflicts.nearby import nearest_infeasible
from pyomo_surrogate.core.analysis.session import Session
from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.errors import ModelError
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Solution, Status
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.runtime.journal import counted
from pyomo_surrogate.model.expressions.loops import read_values
from pyomo_surrogate.model.expressions.nodes import leaves
from pyomo_surrogate.model.expressions.relations import sides
from pyomo_surrogate.model.expressions.whole import counted_values
from pyomo_surrogate.model.extract import Extraction, extract
from pyomo_surrogate.model.loose import as_constraint, entries_of
from pyomo_surrogate.model.survey import listed, survey
from pyomo_surrogate.model.tie_breaks import refuse_foreign
from pyomo_surrogate.plugin.load.expressions import evaluate_all, present_content
from pyomo_surrogate.plugin.options import checking_keywords
from pyomo_surrogate.questions.compare import differences, plan_values
from pyomo_surrogate.questions.solving import solve_from_values
from pyomo_surrogate.reports import display
from pyomo_surrogate.reports.conflicts.explain import explanation_of, table_of
from pyomo_surrogate.reports.frames import FOREIGN_ROUNDING, NOISE, SUM_ROUNDING, named_frame
from pyomo_surrogate.reports.names.inventory import expressions_of, positions, variables_of
from pyomo_surrogate.reports.reading import read_constraints
from pyomo_surrogate.reports.settings import PATIENCE, read_settings


@checking_keywords
def why_not(
    model: Any, wish: Any, *, options: Mapping[str, Any] | None = None, **keywords: Any
) -> "WishAnswer":
    """What it would take to grant a wish: a linear constraint, or a list of them.

    The answer compares the plan that the model holds with the nearest of the best plans that grant
    the wish. If there is none, it names the rules that forbid it. Options are the solver's. With
    integers, the gap is `tolerance` and the `time_limit` a minute, unless given. The model is not
    changed.
    """
    asked = read_settings(options, keywords)
    budget, found = Budget(asked.time_limit), survey(model)
    wished = _read_wish(model, wish)
    rows = {id(each): each for each in found.constraints + wished}
    found = replace(found, constraints=list(rows.values()))
    extraction = extract(model, found, relaxed=asked.relax_integrality)
    reading, plans = budget.elapsed, _Plans(model, extraction)
    patience = PATIENCE if asked.time_limit is None and extraction.lp.is_discrete else None
    with budget.child(seconds=patience) as search:
        extraction, solution = solve_from_values(model, extraction, _exacting(asked), search)
    (cost, changes), conflict = plans.changes_to(extraction, solution), table_of([])
    if solution.status is Status.INFEASIBLE:
        conflict = _conflict(extraction, solution, wished, asked, budget, reading)
        is_wished = conflict.index.isin([each.name for each in wished]).any()
        sentence = _FORBIDDEN if is_wished else _NO_PLAN_AT_ALL
        return WishAnswer(str(solution.status), math.nan, changes, conflict, sentence)
    if solution.status is Status.UNBOUNDED:
        return WishAnswer(str(solution.status), -math.inf, changes, conflict, _UNBOUNDED)
    if solution.x is None:
        sentence = f"No plan that grants the wish was found, nor ruled out. {solution.message}"
        return WishAnswer(str(solution.status), math.nan, changes, conflict, sentence)
    variables = int((changes["kind"] == "variable").sum())
    if not variables and _holds(wished):
        cost, changes, sentence = 0.0, changes[:0], "The plan already grants the wish."
    else:
        sentence = _price(cost, variables)
    if solution.status is not Status.OPTIMAL:
        sentence += f" {solution.message}"
    return WishAnswer(str(solution.status), cost, changes, conflict, sentence)


_FORBIDDEN = "No plan grants the wish, because these cannot hold together:"
_NO_PLAN_AT_ALL = "The model has no plan even without the wish. These cannot hold together:"
_UNBOUNDED = "The wish can be granted, but the objective is unbounded. explain(model) tells why."


@dataclass(frozen=True, eq=False, repr=False)
class WishAnswer:
    """`status` is that of the solve with the wish. `message` says it in words."""

    status: str
    # By how much the plan with the wish is worse than the model's own; NaN without such a plan.
    cost: float
    # As from `compare`, and as from `explain`. At most one of them has rows.
    changes: pd.DataFrame
    conflict: pd.DataFrame
    message: str

    def __repr__(self) -> str:
        table = [repr(self.conflict)] if len(self.conflict) else display.table_lines(self._shown)
        return "\n".join((self.message, *table))

    def _repr_html_(self) -> str:
        table = self.conflict if len(self.conflict) else self._shown
        return display.page([f"<p>{escape(self.message)}</p>", *display.table_html(table)])

    @property
    def _shown(self) -> pd.DataFrame:
        return self.changes.drop(columns="kind")


def _read_wish(model: Any, wish: Any) -> list[Any]:
    if not (entries := list(entries_of(wish))):
        raise ModelError("The wish is empty. Give a constraint, such as model.x >= 3.")
    constraints = [
        as_constraint(entry, "wish" if entry is wish else f"wish[{number}]")
        for number, entry in enumerate(entries)
    ]
    found = leaves(*(side for each in constraints for side in sides(each) if side is not None))
    refuse_foreign(model, (leaf for leaf in found if leaf.is_variable_type()), "the wish")
    return constraints


def _exacting(asked: Options) -> Options:
    """The cost is a difference of two objectives, which the usual gap could swallow."""
    has_gap = asked.rel_gap is not None or asked.abs_gap is not None
    gap = asked.rel_gap if has_gap else asked.tolerance
    return replace(asked, solution="nearest", duals="any", trace=False, rel_gap=gap)


def _conflict(
    extraction: Extraction,
    proof: Solution,
    wished: list[Any],
    asked: Options,
    budget: Budget,
    reading: float,
) -> pd.DataFrame:
    session = Session(replace(asked, within=0.0, tie_break=()), budget)
    rows = positions(wished, extraction.constraints)
    lp, proof = nearest_infeasible(extraction.lp, proof, rows, session)
    return explanation_of(replace(extraction, lp=lp), proof, asked, budget, reading)


def _holds(wished: list[Any]) -> bool:
    """At the model's own values."""
    rows = read_constraints(wished)
    misses = np.maximum(rows["lower"] - rows["activity"], rows["activity"] - rows["upper"])
    return bool((misses <= FOREIGN_ROUNDING * rows["terms"] + NOISE).all())


def _price(cost: float, variables: int) -> str:
    amount = display.plain(abs(cost), display.DIGITS)
    price = f"costs {amount}" if cost > 0 else f"gains {amount}" if cost else "costs nothing"
    sentence = f"The wish {price}, and changes {counted(variables, 'variable')}."
    return sentence + " So the model does not hold its best plan." * (cost < 0)


class _Plans:
    """The values of a model's objective, Expressions and variables, at its own plan or another."""

    def __init__(self, model: Any, extraction: Extraction) -> None:
        self._variables, self._expressions = variables_of(model), expressions_of(model)
        self._variables.add_missing(extraction.variables)
        members, self._objective = self._variables.members, extraction.objective
        values = read_values(members)
        self._held = values if extraction.is_relaxed else counted_values(members, values)
        self._before = self._at(self._held)
        free = np.delete(np.arange(extraction.lp.columns), extraction.fixed)
        values = read_values(extraction.variables)[free]
        is_unknown = self._objective is not None and np.isnan(self._before["value"].iloc[0])
        if np.isnan(values).any() and (is_unknown or np.isnan(values).all()):
            lacking = [extraction.variables[j] for j in free[np.isnan(values)]]
            raise ModelError(
                "why_not() compares with the plan that the model holds, but these variables have "
                f"no value: {listed(lacking)}. Solve the model first."
            )

    def changes_to(self, extraction: Extraction, solution: Solution) -> tuple[float, pd.DataFrame]:
        """By how much that plan is worse than the model's own, and what differs."""
        if solution.x is None or solution.objective is None or solution.ray is not None:
            return math.nan, differences(self._before[:0], self._before[:0])
        places = positions(self._variables.members, extraction.variables)
        values = np.where(places >= 0, np.append(solution.x, np.nan)[places], self._held)
        changes = differences(self._before, self._at(values, extraction.sign * solution.objective))
        cost = float(solution.objective - extraction.sign * self._before["value"].iloc[0])
        # A large constant in the objective hides from the table what is still a cost.
        counts = cost > SUM_ROUNDING * abs(solution.objective) + NOISE
        return cost if counts or (changes["kind"] == "objective").any() else 0.0, changes

    def _at(self, values: FloatArray, objective: float | None = None) -> pd.DataFrame:
        by_id = dict(zip(map(id, self._variables.members), values.tolist(), strict=True))
        goals = [self._objective] if self._objective is not None and objective is None else []
        members = self._expressions.members
        found = evaluate_all(members + goals, by_id, present_content)
        return plan_values(
            "objective" if self._objective is None else self._objective.name,
            found[-1] if goals else math.nan if self._objective is None else objective,
            named_frame(self._expressions, {"value": found[: len(members)]}, ("value",)),
            named_frame(self._variables, {"value": values + 0.0}, ("value",)),
        )
