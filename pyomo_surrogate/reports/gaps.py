"""How far a search among whole numbers got, as items of a summary."""

import math
from typing import Any

from pyomo_surrogate.model.expressions.nodes import as_float
from pyomo_surrogate.plugin.load.record import SolveRecord

ITEMS = ["bound", "gap", "nodes"]


def own_facts(record: SolveRecord) -> dict[str, Any]:
    """In the model's sense. An LP has no such items."""
    extraction, solution = record.extraction, record.solution
    if not extraction.lp.is_discrete:
        return {}
    facts: dict[str, Any] = dict.fromkeys(ITEMS, math.nan)
    if solution.nodes is not None:
        facts["nodes"] = solution.nodes
    if solution.bound is not None and extraction.objective is not None:
        facts["bound"] = extraction.sign * solution.bound + 0.0
        if solution.gap is not None and solution.ray is None:
            facts["gap"] = solution.gap
    return facts


def foreign_facts(results: Any, sense: Any, objective: float) -> dict[str, Any]:
    """The bound that the results of either of Pyomo's interfaces hold, and the gap to it."""
    if hasattr(results, "problem"):
        side = "upper_bound" if sense == "maximize" else "lower_bound"
        given = getattr(results.problem, side, None)
    else:
        given = getattr(results, "objective_bound", getattr(results, "best_objective_bound", None))
    facts = dict.fromkeys(ITEMS, math.nan)
    # Pyomo's results hold an infinite bound where the solver gave none.
    if isinstance(sense, str) and math.isfinite(bound := as_float(given)):
        distance = abs(objective - bound)
        facts["bound"] = bound
        facts["gap"] = distance / abs(objective) if objective else math.inf if distance else 0.0
    return facts
