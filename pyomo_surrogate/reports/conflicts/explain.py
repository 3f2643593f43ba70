"""Why a model is infeasible or unbounded."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyomo_surrogate.core.analysis.conflicts.deletion import DiscreteConflict, discrete_conflict
from pyomo_surrogate.core.analysis.conflicts.irreducible import (
    along,
    irreducible_conflict,
    irreducible_ray,
)
from pyomo_surrogate.core.analysis.conflicts.slight import passing_tolerance
from pyomo_surrogate.core.analysis.session import Session, until_first_solution
from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.slight_conflicts import STRICT
from pyomo_surrogate.core.errors import NotConvex, SurrogateError
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import FarkasCertificate, Solution, Status
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.solve import solve
from pyomo_surrogate.log import logger
from pyomo_surrogate.model.expressions.whole import counted_value
from pyomo_surrogate.model.extract import Extraction, extract
from pyomo_surrogate.model.naming import names_of
from pyomo_surrogate.model.pause import PausedCollector
from pyomo_surrogate.plugin.options import checking_keywords
from pyomo_surrogate.reports.conflicts.explanation import MOST_ROWS, Explanation
from pyomo_surrogate.reports.factors import fixed_factors
from pyomo_surrogate.reports.reading import read_constraints
from pyomo_surrogate.reports.settings import PATIENCE, read_settings

# A component's name, then the columns.
Line = tuple[str, str, str, float, float]
COLUMNS = {"kind": str, "side": str, "bound": float, "weight": float}
# A table of the whole model takes about this many times as long as reading the model.
TABLE_READINGS = 7


@checking_keywords
def explain(
    model: Any, *, options: Mapping[str, Any] | None = None, **keywords: Any
) -> pd.DataFrame:
    """Say why a model has no optimum, without changing it. The table is empty if it has one.

    For an infeasible model the rows are constraints and bounds that cannot hold together. Write
    each as `body ≤ bound` or `−body ≤ −bound`, and their sum by `weight` reads 0 ≤ −1.
    Fixed variables that are factors in those constraints follow, with no weight.
    A conflict that only whole numbers or SOS constraints cause has no weights, and has rows of the
    kinds `integer` and `sos`.
    Nor has one that needs a constraint with squares.
    For an unbounded model they are the missing bounds of the variables that can move for ever,
    each by `weight` for a step.

    `attrs["status"]` tells which, and `attrs["irreducible"]` whether no row can be spared.
    For a slight conflict, `attrs["tolerance"]` is a tolerance at which the model solves.
    Options are the solver's. Without a `time_limit`, cutting down stops after a minute.
    """
    asked = read_settings(options, keywords)
    budget = Budget(asked.time_limit)
    extraction = extract(model, relaxed=asked.relax_integrality)
    reading, settings = budget.elapsed, replace(asked, solution="any", duals="any")
    try:
        solution = solve(extraction.lp, until_first_solution(settings), budget=budget)
    except NotConvex as error:
        raise extraction.named(error) from None
    return explanation_of(extraction, solution, asked, budget, reading)


def explanation_of(
    extraction: Extraction, solution: Solution, asked: Options, budget: Budget, reading: float
) -> pd.DataFrame:
    """`reading` is the seconds that the extraction took."""
    settings = replace(asked, solution="any", duals="any", within=0.0, tie_break=())
    table = TABLE_READINGS * reading * _share_listed(solution)
    left = PATIENCE if asked.time_limit is None else budget.seconds_left - table
    # A loose tolerance would forgive the smaller conflicts that cutting down looks for.
    strict = min(settings.tolerance, STRICT)
    session = Session(replace(settings, tolerance=strict), budget.child(seconds=max(left, 0.0)))
    passing = passing_tolerance(extraction.lp, asked, solution, budget)
    hindrance = "Rounding errors kept it from being cut down further."
    if solution.farkas is not None:
        conflict, irreducible = irreducible_conflict(extraction.lp, solution.farkas, session)
        with PausedCollector():
            lines = _conflict_lines(extraction, conflict)
            lines += _factor_lines(extraction, _rows_of(conflict), lines)
    elif solution.status is Status.INFEASIBLE:
        members = discrete_conflict(extraction.lp, solution, session)
        lines, irreducible = _discrete_lines(extraction, members), members.irreducible
        hindrance = "Without some of its rows, the search found neither a plan nor a proof."
    elif solution.ray is not None and solution.x is not None:
        piece = along(extraction.lp, solution.x, solution.ray)
        ray, irreducible = irreducible_ray(piece, solution.ray, session)
        lines = _ray_lines(extraction, ray)
        hindrance = "A ray through squares is not cut down." if piece.curves else hindrance
    elif solution.status is Status.OPTIMAL:
        lines, irreducible = [], True
    else:
        raise SurrogateError(
            f"explain() could not decide whether there is an optimum. {solution.message}"
        )
    if not irreducible:
        logger.warning(
            "The model is proved %s, but the explanation may list more than it needs. %s",
            solution.status,
            "Raise time_limit to cut it down further."
            if not session.budget.seconds_left
            else hindrance,
        )
    frame = table_of(lines)
    if passing is not None or not 0 < len(frame) <= MOST_ROWS:
        frame = Explanation(frame)
    if passing is not None:
        frame.attrs["tolerance"] = passing
    frame.attrs.update(status=str(solution.status), irreducible=irreducible)
    return frame


def table_of(lines: list[Line]) -> pd.DataFrame:
    return pd.DataFrame(lines, columns=["name", *COLUMNS]).set_index("name").astype(COLUMNS)


def _share_listed(solution: Solution) -> float:
    """How much of the model the table has, if nothing can be cut from the proof."""
    if conflict := solution.farkas:
        weights = np.concatenate((conflict.row_weights, conflict.bound_weights))
    elif solution.ray is not None:
        weights = solution.ray
    else:
        return 0.0
    return np.count_nonzero(weights) / max(len(weights), 1)


def _conflict_lines(extraction: Extraction, conflict: FarkasCertificate) -> list[Line]:
    lp = extraction.lp
    if conflict.crossed:
        owner, place = conflict.crossed
        lower, upper = (lp.row_lower, lp.row_upper) if owner == "row" else (lp.lower, lp.upper)
        weights = np.array([1, -1]) / (lower[place] - upper[place])
        return (_row_lines if owner == "row" else _bound_lines)(extraction, [place] * 2, weights)
    rows, columns = np.flatnonzero(conflict.row_weights), np.flatnonzero(conflict.bound_weights)
    return [
        *_row_lines(extraction, rows.tolist(), conflict.row_weights[rows]),
        *_bound_lines(extraction, columns.tolist(), conflict.bound_weights[columns]),
    ]


def _discrete_lines(extraction: Extraction, conflict: DiscreteConflict) -> list[Line]:
    lp = extraction.lp
    places = np.concatenate((conflict.lower, conflict.upper))
    signs = np.repeat((1.0, -1.0), (len(conflict.lower), len(conflict.upper)))
    order = np.argsort(places, kind="stable")
    places, signs = places[order], signs[order]
    is_row = places >= lp.columns
    rows = (places[is_row] - lp.columns).tolist()
    sides = _row_lines(extraction, rows, signs[is_row])
    sides += _bound_lines(extraction, places[~is_row].tolist(), signs[~is_row])
    lines = [(name, kind, side, bound, np.nan) for name, kind, side, bound, _ in sides]
    for j in conflict.integer:
        lines.append((extraction.variables[j].name, "integer", "whole", np.nan, np.nan))
    for k in conflict.sets:
        lines.append((extraction.sets[k].name, "sos", "nonzeros", lp.sets[k].width, np.nan))
    return lines + _factor_lines(extraction, rows, lines)


def _rows_of(conflict: FarkasCertificate) -> list[int]:
    if conflict.crossed and conflict.crossed[0] == "row":
        return [conflict.crossed[1]]
    return np.flatnonzero(conflict.row_weights).tolist()


def _factor_lines(extraction: Extraction, rows: list[int], others: list[Line]) -> list[Line]:
    if not extraction.fixed:
        return []
    listed = {line[0] for line in others}
    return [
        (variable.name, "factor", "fixed", counted_value(variable), 0.0)
        for variable in fixed_factors(extraction.constraints[i] for i in rows)
        if variable.name not in listed
    ]


def _row_lines(extraction: Extraction, rows: list[int], weights: FloatArray) -> list[Line]:
    constraints = [extraction.constraints[i] for i in rows]
    # As the user wrote them: the LP's own bounds have absorbed the constants of the bodies.
    written = read_constraints(constraints)
    return _lines("constraint", constraints, written["lower"], written["upper"], weights)


def _bound_lines(extraction: Extraction, columns: list[int], weights: FloatArray) -> list[Line]:
    lp, variables = extraction.lp, [extraction.variables[j] for j in columns]
    return _lines("bound", variables, lp.lower[columns], lp.upper[columns], weights)


def _lines(
    kind: str, members: list[Any], lower: FloatArray, upper: FloatArray, weights: FloatArray
) -> list[Line]:
    bounds = np.where(weights > 0, lower, upper)
    return [
        (name, kind, _side(weight), bound, abs(weight))
        for name, bound, weight in zip(
            names_of(members), bounds.tolist(), weights.tolist(), strict=True
        )
    ]


def _ray_lines(extraction: Extraction, ray: FloatArray) -> list[Line]:
    moving = np.flatnonzero(ray)
    names = names_of([extraction.variables[j] for j in moving.tolist()])
    return [
        (name, "bound", _side(-step), step * np.inf, step)
        for name, step in zip(names, ray[moving].tolist(), strict=True)
    ]


def _side(weight: float) -> str:
    return "lower" if weight > 0 else "upper"
