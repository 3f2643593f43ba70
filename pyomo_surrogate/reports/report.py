"""A solution as pandas tables, in the model's own names."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain, islice
from os import PathLike
from typing import Any

import pandas as pd
from pyomo.core.base.block import BlockData
from pyomo.core.kernel.block import IBlock

from pyomo_surrogate import stored
from pyomo_surrogate.core.errors import ModelError
from pyomo_surrogate.model.pause import PausedCollector
from pyomo_surrogate.plugin.load.record import SolveRecord, record_of
from pyomo_surrogate.plugin.options import checking_keywords
from pyomo_surrogate.reports import display, earlier_formats, foreign, frames, reading
from pyomo_surrogate.reports.basis import basis_frame, positions_in_basis
from pyomo_surrogate.reports.charts import milestones, plots, trace
from pyomo_surrogate.reports.export import files, workbook
from pyomo_surrogate.reports.export.grids import grids_of
from pyomo_surrogate.reports.names.directory import Directory, Selection
from pyomo_surrogate.reports.names.indexing import index_of
from pyomo_surrogate.reports.names.inventory import (
    Inventory,
    constraints_of,
    expressions_of,
    root_of,
    variables_of,
)
from pyomo_surrogate.reports.names.selecting import select

_ABSENT = (
    "is not in this report, which holds the variables, the active constraints and the named "
    "Expressions that the model had when the report was made."
)


@checking_keywords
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
    record = record_of(results, model)
    if record is None and results is not None:
        foreign.refuse_unfit(model, results)
    with PausedCollector():
        return Report(model, results, record)


class Report:
    """`summary` is a Series. The other tables are DataFrames.

    `variables`, `constraints`, `expressions` and `basis` are indexed by full name.
    `trace` has a row for each recorded step of a solve with `trace=True`.
    """

    def __init__(self, model: Any, results: Any, record: SolveRecord | None) -> None:
        variables, constraints = _inventories(model, record)
        self.variables = frames.variable_frame(model, variables, record)
        self.constraints = frames.constraint_frame(model, constraints, record)
        expressions = expressions_of(model)
        self.expressions = frames.expression_frame(expressions, record)
        self.summary = frames.summary_of(model, results, record, variables, len(self.constraints))
        self.trace = trace.trace_frame(record)
        self._positions = positions_in_basis(variables, constraints, record)
        self._path = trace.traced_path(record)
        self._milestones = milestones.milestone_frame(record)
        self._title = _title(model)
        objective = record.extraction.objective if record else reading.sole_objective(model)
        self._objective: str | None = None if objective is None else objective.name
        self._root = id(root_of(model))
        # Shallow copies, so that reshaping a public table cannot upset the row numbers.
        self._frames = [
            frame.copy(deep=False) for frame in (self.variables, self.constraints, self.expressions)
        ]
        self._directories = list(map(Directory.of, (variables, constraints, expressions)))

    @cached_property
    def basis(self) -> pd.DataFrame:
        """Whether each variable and constraint is basic, or at which bound.

        It has no rows unless `summary["corner"]` is true.
        """
        return basis_frame(self._frames[0], self._frames[1], self._positions)

    @checking_keywords
    def table(self, component: Any) -> pd.DataFrame:
        """The rows of a variable, a constraint or an Expression, with a level for each dimension.

        It may be given by name, or as a Reference or a slice such as `model.unit[:].output`.
        """
        position, selection = select(component, self._directories, self._root, _ABSENT)
        return _table(self._frames[position], selection)

    @checking_keywords
    def to_excel(self, path: str | PathLike[str] | pd.ExcelWriter) -> None:
        """Write a workbook: the summary, the tables, and a sheet for each indexed component.

        A variable of several dimensions also gets a grid. Given an ExcelWriter, add these sheets to
        those that it has.
        """
        workbook.write_workbook(chain(self._tables(), grids_of(self._component_tables(0))), path)

    @checking_keywords
    def to_csv(self, folder: str | PathLike[str]) -> None:
        """Write the tables of `to_excel` as files in a folder, which is created if need be."""
        files.write_csv(self._tables(), folder)

    @checking_keywords
    def plot(self, ax: Any = None, *, top: int = 20) -> Any:
        """Chart the `top` binding constraints by price. Return the matplotlib Axes."""
        return plots.plot_prices(self.constraints, ax, top)

    @checking_keywords
    def plot_convergence(self, ax: Any = None) -> Any:
        """Draw the errors of a solve with `trace=True`, step by step. Return the Axes.

        For a model with integers, draw the best plan and the bound over time. That needs no trace.
        """
        if self._milestones is not None:
            return milestones.plot_milestones(self._milestones, ax)
        return trace.plot_convergence(self.trace, ax)

    @checking_keywords
    def plot_path(self, ax: Any = None) -> Any:
        """Draw the feasible region of a two-variable model, and the path of a traced solve.

        Return the Axes. Pass them to another report's `plot_path` to compare methods.
        """
        return trace.plot_path(self._path, ax)

    def __repr__(self) -> str:
        return display.as_text(self._title, self.summary, self._main_tables())

    def _repr_html_(self) -> str:
        return display.as_html(self._title, self.summary, self._main_tables())

    def __reduce__(self) -> tuple[Any, ...]:
        path, directories = self._path and vars(self._path), [d.plain() for d in self._directories]
        return stored.reduced("report", vars(self) | {"_path": path, "_directories": directories})

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._restore(earlier_formats.plain_report(state))

    def _restore(self, plain: dict[str, Any]) -> None:
        vars(self).update({"_objective": None} | plain)
        self._path = plain["_path"] and trace.TracedPath(**plain["_path"])
        self._directories = list(map(Directory.from_plain, plain["_directories"]))

    def _main_tables(self) -> dict[str, pd.DataFrame]:
        tables = {"variables": self.variables, "constraints": self.constraints}
        return tables | ({"expressions": self.expressions} if len(self.expressions) else {})

    def _tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        yield "summary", self.summary.to_frame()
        yield "variables", self.variables
        yield "constraints", self.constraints
        yield from self._component_tables(0, 1)
        if len(self.expressions):
            yield "expressions", self.expressions
            yield from self._component_tables(2)

    def _component_tables(self, *positions: int) -> Iterator[tuple[str, pd.DataFrame]]:
        tables = (
            (name, _table(self._frames[position], selection))
            for position in positions
            for name, selection in self._directories[position].components()
        )
        return islice(tables, files.MOST_COMPONENT_TABLES)


def _title(model: Any) -> str:
    name = model.local_name if root_of(model) is model else model.name
    return "Model" if name in (None, "unknown") else name


def _table(frame: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    rows, keys = frame.take(selection.rows).drop(columns="component"), selection.keys
    return rows if keys is None else rows.set_axis(index_of(keys, selection.dimensions))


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
