"""The warnings when there is no optimum."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from pyomo_surrogate.core.outcome import FarkasCertificate, Solution, Status
from pyomo_surrogate.model.expressions.whole import WHOLE_TOLERANCE
from pyomo_surrogate.model.survey import listed

if TYPE_CHECKING:
    from pyomo_surrogate.model.extract import Extraction
    from pyomo_surrogate.plugin.load.record import SolveRecord

NOTHING_LOADED = "Nothing was loaded: the variables keep their earlier values."


def slight_conflict(tolerance: float) -> str:
    return (
        "The conflict is so slight that it may be rounding in the data: "
        f"the model solves with tolerance={tolerance:g}."
    )


def small_terms(record: SolveRecord) -> str | None:
    """What leaves a point within the tolerance in doubt, if anything does."""
    if not record.solution.is_in_doubt or record.solution.trouble is None:
        return None
    (side, index), extraction = record.solution.trouble, record.extraction
    if side == "row":
        missed = f"Constraint '{extraction.constraints[index].name}'"
    else:
        missed = f"The reduced cost of variable '{extraction.variables[index].name}'"
    return (
        f"{missed} is missed by a very small amount, which other constraints may magnify. Choose "
        "units that bring its terms nearer to 1, or shorten the chain of constraints around it."
    )


def why_not_optimal(record: SolveRecord) -> str:
    extraction, solution = record.extraction, record.solution
    if solution.farkas is not None:
        return (
            f"The model is infeasible{_lone_cause(extraction, solution.farkas)}. "
            "Call pyomo_surrogate.explain(model) for the constraints and bounds in conflict."
        )
    if solution.status is Status.INFEASIBLE and solution.lazy_rows:
        return (
            f"The model is infeasible with the {solution.lazy_rows:,} rows that `lazy` has given."
        )
    if solution.status is Status.INFEASIBLE:
        return (
            f"The model is infeasible: {_discrete_cause(extraction)}. "
            "Call pyomo_surrogate.explain(model) for what is in conflict."
        )
    if solution.status is Status.UNBOUNDED and solution.ray is not None:
        moving = [extraction.variables[j] for j in np.flatnonzero(solution.ray)]
        return (
            f"The model is unbounded: the objective improves without end along {listed(moving)}. "
            "Call pyomo_surrogate.explain(model) for the direction."
        )
    if doubt := small_terms(record):
        return f"{solution.message} {doubt}"
    found = "No feasible point was found" if solution.x is None else "The last point is feasible"
    if solution.x is not None and extraction.lp.is_discrete:
        found = _best_plan(extraction.sign, solution)
    return f"{solution.message} {found}.{_trouble(extraction, solution)}"


def _best_plan(sign: int, solution: Solution) -> str:
    if solution.objective is None or solution.bound is None or math.isinf(solution.bound):
        return "The best plan so far is feasible"
    objective, bound = sign * solution.objective + 0.0, sign * solution.bound + 0.0
    return f"The plan has an objective of {objective:.9g}, and none can beat {bound:.9g}"


def _discrete_cause(extraction: Extraction) -> str:
    lp = extraction.lp
    if not lp.is_discrete:
        return "no point meets all its constraints"
    if lp.integer is None:
        return "no point meets both its constraints and its SOS constraints"
    empty = lp.integer & (np.ceil(lp.lower - WHOLE_TOLERANCE) > lp.upper + WHOLE_TOLERANCE)
    if empty.any():
        name = extraction.variables[empty.argmax()].name
        return f"the bounds of integer variable '{name}' hold no whole number"
    sets = " and its SOS constraints" if lp.sets else ""
    return f"no choice of whole numbers for its integer variables meets its constraints{sets}"


def _trouble(extraction: Extraction, solution: Solution) -> str:
    """Where double precision ran out, and what to do about it."""
    if solution.trouble is None:
        return ""
    (side, index), lp = solution.trouble, extraction.lp
    matrix = lp.matrix if side == "row" else lp.matrix.T
    sizes = np.abs(matrix.value[matrix.start[index] : matrix.start[index + 1]])
    spread = (
        f", whose coefficients run from {sizes.min():.3g} to {sizes.max():.3g}"
        if len(sizes)
        else ""
    )
    if side == "row":
        return (
            f" Double precision cannot satisfy constraint '{extraction.constraints[index].name}'"
            f"{spread}: its terms are too large beside its bound. Rescale its variables to larger "
            "units, measure them from a nearer origin, or drop a huge bound that they run to."
        )
    return (
        f" Double precision cannot price variable '{extraction.variables[index].name}'{spread}. "
        "Rescale it or its constraints so that these are nearer to 1, or lower the largest costs."
    )


def _lone_cause(extraction: Extraction, conflict: FarkasCertificate) -> str:
    if conflict.crossed is not None:
        side, index = conflict.crossed
        if side == "column":
            owner = f"variable '{extraction.variables[index].name}'"
        else:
            owner = f"constraint '{extraction.constraints[index].name}'"
        return f": the lower bound of {owner} exceeds its upper bound"
    if len(rows := np.flatnonzero(conflict.row_weights)) != 1:
        return ""
    cause = f": constraint '{extraction.constraints[rows[0]].name}' cannot hold"
    variables = [extraction.variables[j] for j in np.flatnonzero(conflict.bound_weights)]
    if not variables:
        return cause
    limits = "fixed values" if all(variable.fixed for variable in variables) else "bounds"
    return f"{cause} with the {limits} of {listed(variables)}"
