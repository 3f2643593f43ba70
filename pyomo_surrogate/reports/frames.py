"""A report's summary and its two tables, from the record of a solve or from the model alone."""

import math
from typing import Any

import numpy as np
import pandas as pd

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.transforms.fixed_terms import inexact_terms
from pyomo_surrogate.plugin.load.expressions import evaluate_all, present_content
from pyomo_surrogate.plugin.load.record import SolveRecord
from pyomo_surrogate.reports import foreign, gaps, reading
from pyomo_surrogate.reports.names.inventory import Inventory, positions

# A slack below this share of a row's terms is rounding. Some solvers hand over only eight digits.
OWN_ROUNDING = 1e-10
FOREIGN_ROUNDING = 1e-7
# What rounding leaves in a row whose terms should all be zero.
NOISE = 1e-12
# Other solvers accept violations of up to about this share of a row's terms.
VIOLATION = 1e-5
# What adding up a row can lose, as a share of its terms.
SUM_ROUNDING = 1e-14

VARIABLE_COLUMNS = ("value", "lower", "upper", "reduced_cost", "fixed")
CONSTRAINT_COLUMNS = ("activity", "lower", "upper", "slack", "dual", "binding")
SUMMARY_FIELDS = (
    *("status", "message", "objective", "sense", "method", "steps"),
    *("variables", "constraints", "nonzeros"),
    *("extract_seconds", "solve_seconds", "load_seconds"),
    *("primal_error", "dual_error", "gap_error"),
    "corner",
)

Columns = dict[str, np.ndarray]


def variable_frame(model: Any, inventory: Inventory, record: SolveRecord | None) -> pd.DataFrame:
    members = inventory.members
    if record is None:
        columns = reading.read_variables(members)
        columns["reduced_cost"] = reading.read_suffix(model, "rc", members)
        return named_frame(inventory, columns, VARIABLE_COLUMNS)

    extraction, solution, lp = record.extraction, record.solution, record.extraction.lp
    fixed = np.zeros(lp.columns, bool)
    fixed[extraction.fixed] = True
    # The LP has a fixed variable's value in the place of its bounds.
    declared = reading.open_ended(*extraction.declared)
    solved = {
        "value": record.values,
        "lower": lp.lower.copy(),
        "upper": lp.upper.copy(),
        "reduced_cost": extraction.reduced_costs(_known(solution.reduced_cost, lp.columns)),
        "fixed": fixed,
    }
    solved["lower"][fixed], solved["upper"][fixed] = declared["lower"], declared["upper"]
    columns = _merged(members, record, solved)
    return named_frame(inventory, columns, VARIABLE_COLUMNS)


def constraint_frame(model: Any, inventory: Inventory, record: SolveRecord | None) -> pd.DataFrame:
    members = inventory.members
    if record is None:
        columns = reading.read_constraints(members)
        columns["dual"] = reading.read_suffix(model, "dual", members)
        columns = _with_slack(columns, FOREIGN_ROUNDING)
        columns["binding"] &= ~_is_violated(columns)
        return named_frame(inventory, columns, CONSTRAINT_COLUMNS)

    extraction, solution, lp = record.extraction, record.solution, record.extraction.lp
    x, (lower, upper) = _known(solution.x, lp.columns), extraction.constraint_bounds()
    activity, terms = lp.matrix @ x + extraction.row_constants, lp.matrix.term_sizes(x)
    if (exact := extraction.exact_bounds) is not None:
        # Beside a big M, the plain sum has lost the other terms.
        rooms, is_plain = np.column_stack(lp.rooms(x)), np.isnan(exact).all(axis=1)
        nearest = (
            np.arange(lp.rows),
            np.where(np.isnan(exact), np.inf, np.abs(rooms)).argmin(axis=1),
        )
        activity = np.where(is_plain, activity, (exact - rooms)[nearest])
        terms = np.where(is_plain, terms, inexact_terms(lp.matrix, x))
    if lp.curves:
        activity, terms = activity + lp.curves.at(x)[:-1], terms + lp.curves.term_sizes(x)[:-1]
    solved = {
        "activity": activity,
        "terms": terms,
        "lower": lower,
        "upper": upper,
        "dual": extraction.sign * _known(solution.y, lp.rows) + 0.0,
    }
    rows = positions(members, extraction.constraints)
    columns = {name: column[rows] for name, column in solved.items()}
    # A verified price proves its row tight, whatever the tolerance has left of a slack.
    columns["priced"] = np.abs(columns["dual"]) > record.options.tolerance
    if solution.y is not None:
        # Only a cone at its tip lacks one.
        columns["priced"] |= np.isnan(columns["dual"])
    return named_frame(inventory, _with_slack(columns, OWN_ROUNDING), CONSTRAINT_COLUMNS)


def expression_frame(inventory: Inventory, record: SolveRecord | None) -> pd.DataFrame:
    members = inventory.members
    if record is None:
        values = evaluate_all(members, {}, present_content)
    else:
        values = record.snapshot.evaluate(members, record.extraction.variables, record.values)
    return named_frame(inventory, {"value": values}, ("value",))


def summary_of(
    model: Any, results: Any, record: SolveRecord | None, variables: Inventory, constraints: int
) -> pd.Series:
    facts: dict[str, Any] = dict.fromkeys(SUMMARY_FIELDS, math.nan)
    facts |= {"variables": len(variables.members), "constraints": constraints}
    if record is not None:
        facts |= _own_facts(record) | gaps.own_facts(record)
    else:
        facts |= _foreign_facts(model, results)
        if reading.is_discrete(model, variables.members):
            facts |= gaps.foreign_facts(results, facts["sense"], facts["objective"])
    return pd.Series(facts, dtype=object, name="value").rename_axis("item")


def _own_facts(record: SolveRecord) -> dict[str, Any]:
    extraction, solution = record.extraction, record.solution
    facts = {
        "status": str(solution.status),
        "message": solution.message,
        "method": solution.method,
        "steps": solution.steps,
        "nonzeros": extraction.lp.matrix.nonzeros,
        "extract_seconds": record.extract_seconds,
        "solve_seconds": record.solve_seconds,
        "load_seconds": record.load_seconds,
        "corner": solution.basis is not None,
    }
    if extraction.objective is not None:
        facts["sense"] = _sense(extraction.sign)
        if solution.ray is not None:
            facts["objective"] = -extraction.sign * math.inf
        elif solution.objective is not None:
            facts["objective"] = extraction.sign * solution.objective + 0.0
    if errors := solution.errors:
        facts |= {"primal_error": errors.primal, "dual_error": errors.dual, "gap_error": errors.gap}
    return facts


def _foreign_facts(model: Any, results: Any) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    if (status := foreign.status_of(results)) is not None:
        facts["status"] = status
    if (objective := reading.sole_objective(model)) is not None:
        facts["objective"] = reading.evaluate(objective.expr)[0]
        facts["sense"] = _sense(int(objective.sense))
    return facts


def _sense(sign: int) -> str:
    return "minimize" if sign > 0 else "maximize"


def _known(values: FloatArray | None, size: int) -> FloatArray:
    return np.full(size, np.nan) if values is None else values


def _merged(members: list[Any], record: SolveRecord, columns: Columns) -> Columns:
    """Take what the solve knows from `columns`, and add the variables that had no part in it."""
    solved = record.extraction.variables
    source = positions(members, solved)
    others = np.flatnonzero(source < 0)
    unsolved = [members[i] for i in others]
    held = reading.read_variables(unsolved)
    held["value"] = record.snapshot.values_of(unsolved)
    source[others] = len(solved) + np.arange(len(others))
    unknown = np.full(len(others), np.nan)
    return {
        name: np.concatenate((column, held.get(name, unknown)))[source]
        for name, column in columns.items()
    }


@np.errstate(invalid="ignore")
def _with_slack(columns: Columns, rounding: float) -> Columns:
    activity, lower, upper = columns["activity"], columns["lower"], columns["upper"]
    slack = np.minimum(activity - lower, upper - activity)
    tight = rounding * columns["terms"] + NOISE * min(np.nanmax(columns["terms"], initial=0), 1)
    binding = (slack <= tight) | columns.get("priced", False)
    # An activity of 1e-15 beside a bound of 0 tells of the arithmetic, not of the model.
    exact = np.abs(slack) <= SUM_ROUNDING * columns["terms"]
    activity = np.where(
        exact, np.where(activity - lower < upper - activity, lower, upper), activity
    )
    slack = np.where(binding, 0.0, slack)
    return columns | {"activity": activity, "slack": slack, "binding": binding}


@np.errstate(invalid="ignore")
def _is_violated(columns: Columns) -> np.ndarray:
    activity = columns["activity"]
    excess = np.maximum(columns["lower"] - activity, activity - columns["upper"])
    return excess > VIOLATION * (1 + columns["terms"])


def named_frame(inventory: Inventory, columns: Columns, order: tuple[str, ...]) -> pd.DataFrame:
    groups = inventory.groups
    lengths = [len(group.rows) for group in groups]
    component = np.repeat(np.array([group.name for group in groups], object), lengths)
    data = {"component": component} | {name: columns[name] for name in order}
    return pd.DataFrame(data, pd.Index(inventory.names, name="name"))
