"""Read the entries of `tie_break` as costs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import Objective

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.errors import ModelError, OptionError
from pyomo_surrogate.model.expressions.walker import Walker
from pyomo_surrogate.model.extract import Extraction
from pyomo_surrogate.model.objective import read_cost
from pyomo_surrogate.model.unused import with_columns

# A longer expression is cut short where it serves as a name.
NAME_LENGTH = 60
UNNAMED = "tie_break"


@dataclass(frozen=True, eq=False)
class TieBreaks:
    # With a column for each variable that only the tie-breaks have.
    extraction: Extraction
    costs: list[FloatArray]
    objectives: list[Any]

    def unbounded(self, number: int) -> ModelError:
        return unbounded_entry(self.objectives, number)


def read_tie_breaks(model: Any, entries: Sequence[Any], extraction: Extraction) -> TieBreaks:
    objectives, walker = as_objectives(model, entries), Walker(relaxed=extraction.is_relaxed)
    own_costs = read_costs(walker, objectives)
    column_of = {id(variable): j for j, variable in enumerate(extraction.variables)}
    new = [variable for variable in walker.variables if id(variable) not in column_of]
    refuse_foreign(model, new)
    for variable in new:
        column_of[id(variable)] = len(column_of)
    columns = np.array([column_of[id(variable)] for variable in walker.variables], int)
    costs = [
        np.bincount(columns[: len(cost)], cost, len(column_of)).astype(float) for cost in own_costs
    ]
    return TieBreaks(with_columns(extraction, new), costs, objectives)


def as_objectives(model: Any, entries: Sequence[Any]) -> list[Any]:
    return [_as_objective(model, entry, number) for number, entry in enumerate(entries)]


def read_costs(walker: Walker, objectives: list[Any]) -> list[FloatArray]:
    """Each is for the columns that the walker knew once it had read that entry."""
    costs = []
    for number, objective in enumerate(objectives):
        try:
            costs.append(read_cost(walker, objective)[0])
        except ModelError as error:
            raise ModelError(f"In entry {number} of tie_break: {error}") from None
    return costs


def refuse_foreign(model: Any, variables: Iterable[Any], place: str = "tie_break") -> None:
    for variable in variables:
        if hasattr(model, "model") and variable.model() is not model.model():
            raise ModelError(f"Variable '{variable.name}' in {place} is not part of this model.")


def unbounded_entry(objectives: list[Any], number: int) -> ModelError:
    return ModelError(
        f"Entry {number} of tie_break, '{_name(objectives[number])}', is unbounded: it "
        "improves without end among the optima. Bound its variables, or leave it out."
    )


def _as_objective(model: Any, entry: Any, number: int) -> Any:
    """Text, as the command line gives it, is the name of a component."""
    given = model.find_component(entry) if isinstance(entry, str) else entry
    is_single = not (hasattr(given, "is_indexed") and given.is_indexed())
    if is_single and hasattr(given, "sense"):
        return given
    if is_single and (
        isinstance(given, int | float) or getattr(given, "is_numeric_type", lambda: False)()
    ):
        objective = Objective(rule=lambda _: given, name=UNNAMED)
        objective.construct()
        return objective
    raise OptionError(
        f"Entry {number} of tie_break, '{str(entry)[:NAME_LENGTH]}', must be a linear expression "
        "or a single Objective of the model. Sum an indexed component, or list its members."
    )


def _name(objective: Any) -> str:
    is_ours = objective.name == UNNAMED
    return str(objective.expr)[:NAME_LENGTH] if is_ours else objective.name
