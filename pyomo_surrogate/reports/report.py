"""A solution as pandas tables, in the model's own names."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from pyomo.core.base import Reference
from pyomo.core.base.block import BlockData
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from pyomo.core.kernel.block import IBlock

from pyomo_surrogate.core.errors import ModelError, SurrogateError
from pyomo_surrogate.plugin.load.record import SolveRecord, record_of
from pyomo_surrogate.plugin.pause import PausedCollector
from pyomo_surrogate.reports import display, export, frames, plots, trace
from pyomo_surrogate.reports.indexing import index_of
from pyomo_surrogate.reports.inventory import (
    CONSTRAINT_TYPES,
    VARIABLE_TYPES,
    Group,
    Inventory,
    constraints_of,
    level_names,
    root_of,
    variables_of,
)

# A model of many blocks has thousands of components, and nobody opens as many sheets or files.
MOST_COMPONENT_TABLES = 200


def report(model: Any, results: Any = None) -> "Report":
    """Take a snapshot of a solution.

    With this solver's `results` it shows that solve, duals included. With another solver's or
    none it shows what the model and its `dual` and `rc` suffixes hold, and NaN for the rest.
    """
    if not isinstance(model, BlockData | IBlock):
        raise ModelError(
            "report() needs a Pyomo model or a single block first, "
            f"not an object of type {type(model).__name__}."
        )
    if isinstance(model, BlockData) and not model.parent_component().is_constructed():
        raise ModelError(f"Model '{model.name}' is abstract. Report on its create_instance().")
    record = record_of(results)
    if record is None and results is not None and frames.termination_of(results) is None:
        raise SurrogateError(
            f"`results` must be what a solver's solve() returned, not a {type(results).__name__}."
        )
    with PausedCollector():
        return Report(model, results, record)


class Report:
    """`summary` is a Series. `variables` and `constraints` are DataFrames indexed by full name.

    `trace` has a row for each recorded step of a solve with `trace=True`.
    """

    def __init__(self, model: Any, results: Any, record: SolveRecord | None) -> None:
        variables, constraints = _inventories(model, record)
        self.variables = frames.variable_frame(model, variables, record)
        self.constraints = frames.constraint_frame(model, constraints, record)
        self.summary = frames.summary_of(
            model, results, record, variables=len(self.variables), constraints=len(self.constraints)
        )
        self.trace = trace.trace_frame(record)
        self._journey = trace.journey_of(record)
        self._title = _title(model)
        self._root = id(root_of(model))
        # Shallow copies, so that reshaping a public table cannot upset the row numbers.
        self._groups = {
            group.name: (frame, group)
            for frame, inventory in (
                (self.variables.copy(deep=False), variables),
                (self.constraints.copy(deep=False), constraints),
            )
            for group in inventory.groups
        }

    def table(self, component: Any) -> pd.DataFrame:
        """The rows of one variable or constraint, with an index level for each of its dimensions.

        It may be given by name, or as a Reference or a slice such as `model.unit[:].output`.
        """
        if isinstance(component, IndexedComponent_slice):
            component = Reference(component)
        if getattr(component, "is_reference", bool)():
            return self._gathered(component)
        name = component if isinstance(component, str) else self._name(component)
        if name in self._groups:
            return _table(*self._groups[name])
        for frame in (self.variables, self.constraints):
            if name in frame.index:
                return frame.loc[[name]].drop(columns="component")
        raise ModelError(
            f"'{name}' is not in this report, which holds the variables and the active "
            "constraints that the model had when the report was made."
        )

    def to_excel(self, path: str | PathLike[str]) -> None:
        """Write a workbook: the summary, the two tables, and a sheet for each indexed component."""
        export.write_workbook(self._tables(), Path(path).expanduser())

    def to_csv(self, folder: str | PathLike[str]) -> None:
        """Write the tables of `to_excel` as files in a folder, which is created if need be."""
        export.write_csv(self._tables(), Path(folder).expanduser())

    def plot(self, ax: Any = None, *, top: int = 20) -> Any:
        """Chart the `top` binding constraints by price. Return the matplotlib Axes."""
        return plots.plot_prices(self.constraints, ax, top)

    def plot_convergence(self, ax: Any = None) -> Any:
        """Draw the errors of a solve with `trace=True`, step by step. Return the Axes."""
        return trace.plot_convergence(self.trace, ax)

    def plot_path(self, ax: Any = None) -> Any:
        """Draw the feasible region of a two-variable model, and the path of a traced solve.

        Return the Axes. Pass them to another report's `plot_path` to compare methods.
        """
        return trace.plot_path(self._journey, ax)

    def __repr__(self) -> str:
        return display.as_text(self._title, self.summary, self._main_tables())

    def _repr_html_(self) -> str:
        return display.as_html(self._title, self.summary, self._main_tables())

    def _main_tables(self) -> dict[str, pd.DataFrame]:
        return {"variables": self.variables, "constraints": self.constraints}

    def _tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        yield "summary", self.summary.to_frame()
        yield from self._main_tables().items()
        indexed = [(frame, group) for frame, group in self._groups.values() if group.keys]
        for frame, group in indexed[:MOST_COMPONENT_TABLES]:
            yield group.name, _table(frame, group)

    def _name(self, component: Any) -> str:
        if not hasattr(component, "ctype"):
            raise ModelError(
                f"table() needs a variable or a constraint, not a {type(component).__name__}."
            )
        if component.ctype not in VARIABLE_TYPES + CONSTRAINT_TYPES:
            raise ModelError(
                f"'{component.name}' is neither a variable nor a constraint. For those of many "
                "blocks, give a slice such as model.unit[:].output."
            )
        if id(root_of(component)) != self._root:
            raise ModelError(
                f"'{component.name}' belongs to another model than this report does. "
                "To look it up here all the same, give its name as a string."
            )
        return component.name

    def _gathered(self, reference: Any) -> pd.DataFrame:
        named = {key: self._name(member) for key, member in reference.items()}
        for frame in (self.variables, self.constraints):
            if found := {key: name for key, name in named.items() if name in frame.index}:
                rows = frame.loc[list(found.values())].drop(columns="component")
                return rows.set_axis(index_of(list(found), level_names(reference)))
        raise ModelError("That slice or Reference holds no variable or constraint of this report.")


def _title(model: Any) -> str:
    name = model.local_name if root_of(model) is model else model.name
    return "Model" if name in (None, "unknown") else name


def _table(frame: pd.DataFrame, group: Group) -> pd.DataFrame:
    rows = frame.iloc[group.rows].drop(columns="component")
    return rows if group.keys is None else rows.set_axis(index_of(group.keys, group.levels))


def _inventories(model: Any, record: SolveRecord | None) -> tuple[Inventory, Inventory]:
    variables = variables_of(model)
    if record is None:
        return variables, constraints_of(model)
    solved, root = record.extraction, root_of(model)
    if solved.variables and not any(root_of(each) is root for each in solved.variables):
        raise ModelError(
            f"These results come from another model than '{model.name}'; a clone counts as "
            "another. Report on the model that was solved, or leave the results out."
        )
    constraints = constraints_of(model, solved.constraints)
    if model is root:
        # The solve may have had components that were deleted since, or are another model's.
        variables.add_missing(solved.variables)
        constraints.add_missing(solved.constraints)
    return variables, constraints
