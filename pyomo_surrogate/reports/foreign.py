"""Results that hold no record of their solve, beside which a report shows the model's values."""

import math
from typing import Any

from pyomo_surrogate.core.errors import ModelError, SurrogateError
from pyomo_surrogate.model.expressions.nodes import as_float
from pyomo_surrogate.reports import reading

# An objective that is this far off, as a share of its terms and at least in itself, is another
# point's. Some solvers print only six digits, and scripts round the integers that they get.
OTHER_POINT = 1e-4

_STATUS_NAMES = {
    "convergenceCriteriaSatisfied": "optimal",
    "provenInfeasible": "infeasible",
    "maxTimeLimit": "time_limit",
    "maxIterations": "iteration_limit",
    "iterationLimit": "iteration_limit",
}


def status_of(results: Any) -> str | None:
    """What the results of either of Pyomo's interfaces say of the solve, in our words."""
    holder = getattr(results, "solver", results)
    if (termination := getattr(holder, "termination_condition", None)) is None:
        return None
    status = getattr(termination, "name", str(termination))
    return _STATUS_NAMES.get(status, status)


def refuse_unfit(model: Any, results: Any) -> None:
    """Raise unless these are results, and the model may still hold their optimum."""
    if (status := status_of(results)) is None:
        raise SurrogateError(
            f"`results` must be what a solver's solve() returned, not a {type(results).__name__}."
        )
    if status != "optimal" or (objective := reading.sole_objective(model)) is None:
        return
    value, terms = reading.evaluate(objective.expr)
    stated = _objectives_in(results)
    # By size, since some of Pyomo's readers lose the sign of a maximum.
    distances = [abs(abs(value) - abs(each)) for each in stated]
    if distances and min(distances) > OTHER_POINT * (1 + terms):
        raise ModelError(
            f"These results have an objective of {stated[0]:.9g}, but '{objective.name}' is "
            f"{value:.9g} at the values that the model holds, so those are not of that solve. "
            "Load its solution, or leave the results out."
        )


def _objectives_in(results: Any) -> list[float]:
    """The numbers of which one is the objective. The older results have only its two bounds."""
    if hasattr(results, "problem"):
        holder, names = results.problem, ("upper_bound", "lower_bound")
    else:
        holder, names = results, ("incumbent_objective", "best_feasible_objective")
    numbers = [as_float(getattr(holder, name, None)) for name in names]
    if hasattr(results, "problem") and not all(map(math.isfinite, numbers)):
        # The one that is missing may be the objective.
        return []
    return list(filter(math.isfinite, numbers))
