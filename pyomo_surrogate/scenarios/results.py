"""The tables that `solve_scenarios` returns."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from itertools import chain, compress, islice
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from pyomo_surrogate import stored
from pyomo_surrogate.core.arrays import FloatArray, IndexArray
from pyomo_surrogate.core.errors import ModelError
from pyomo_surrogate.plugin.options import checking_keywords
from pyomo_surrogate.reports import earlier_formats
from pyomo_surrogate.reports.export import files, workbook
from pyomo_surrogate.reports.export.grids import grids_of
from pyomo_surrogate.reports.gaps import ITEMS
from pyomo_surrogate.reports.names.directory import Directory, Selection
from pyomo_surrogate.reports.names.indexing import distinct, index_of
from pyomo_surrogate.reports.names.selecting import select
from pyomo_surrogate.scenarios.chart import plot_objectives

_ABSENT = (
    "is not in these results, which hold the variables and the active constraints, "
    "or those that `variables=` and `constraints=` chose, and the named Expressions."
)


@dataclass(frozen=True, eq=False)
class Grid:
    """A row of numbers for each scenario. It holds nothing of the model."""

    quantity: str
    numbers: FloatArray
    directory: Directory
    # The column for each row of the directory, or −1 if it was not chosen.
    columns: IndexArray

    def table(self, selection: Selection, scenarios: pd.Index) -> pd.DataFrame | None:
        """None if none of the selection was chosen."""
        columns = self.columns[np.asarray(selection.rows, np.intp)]
        if not (chosen := columns >= 0).any() and len(columns):
            return None
        count = int(chosen.sum())
        levels = _levels(scenarios.repeat(count), "scenario")
        if selection.keys is not None:
            keys = index_of(list(compress(selection.keys, chosen)), selection.dimensions)
            levels += _levels(keys[np.tile(np.arange(count), len(scenarios))], "index")
        names = distinct([level.name for level in levels])
        index = pd.MultiIndex.from_arrays(levels, names=names) if len(levels) > 1 else levels[0]
        return pd.DataFrame({self.quantity: self.numbers[:, columns[chosen]].ravel()}, index)


@dataclass(frozen=True, eq=False, repr=False)
class ScenarioResults:
    """Tables, each with a row for each scenario and NaN for what a solve did not give."""

    # The columns are status, objective and error.
    summary: pd.DataFrame
    # These have a column for each name.
    variables: pd.DataFrame
    duals: pd.DataFrame
    _grids: tuple[Grid, ...]
    _scenarios: pd.Index
    # The id of the model, and the name and sense of its objective.
    _root: int
    _objective: str
    _gaps: pd.DataFrame | None = None
    _expressions: pd.DataFrame | None = None
    # Where the scenarios differ in one number alone: that number, with its name.
    _sweep: pd.Series | None = None

    @property
    def expressions(self) -> pd.DataFrame:
        """The values of the named Expressions, with a column for each."""
        if self._expressions is None:
            return pd.DataFrame(
                index=self._scenarios, columns=pd.Index([], name="name"), dtype=float
            )
        return self._expressions

    @property
    def gaps(self) -> pd.DataFrame:
        """Each scenario's `bound`, `gap` and `nodes`. It has no rows for a continuous model."""
        if self._gaps is None:
            return pd.DataFrame(index=self._scenarios[:0], columns=ITEMS, dtype=float)
        return self._gaps

    @checking_keywords
    def table(self, component: Any) -> pd.DataFrame:
        """A variable's or Expression's `value`, or a constraint's `dual`, by scenario and index.

        It may be given by name, or as a Reference or a slice such as `model.unit[:].output`.
        """
        directories = [grid.directory for grid in self._grids]
        position, selection = select(component, directories, self._root, _ABSENT)
        if (table := self._grids[position].table(selection, self._scenarios)) is None:
            raise ModelError(f"'{component}' {_ABSENT}")
        return table

    @checking_keywords
    def to_excel(self, path: str | PathLike[str] | pd.ExcelWriter) -> None:
        """Write a workbook: the tables, and a sheet for each indexed component.

        Given an ExcelWriter, add these sheets to those that it has.
        """
        grids = grids_of(self._component_tables(self._grids[:1]), self._scenarios.nlevels)
        workbook.write_workbook(chain(self._tables(), grids), path)

    @checking_keywords
    def to_csv(self, folder: str | PathLike[str]) -> None:
        """Write the tables of `to_excel` as files in a folder, which is created if need be."""
        files.write_csv(self._tables(), folder)

    @checking_keywords
    def plot(self, ax: Any = None) -> Any:
        """Chart the objectives: over a swept number, as bars, or as a spread. Return the Axes."""
        return plot_objectives(self.summary, self._sweep, self._objective, ax)

    def __repr__(self) -> str:
        return (
            f"{len(self.summary):,} scenarios, with {self.variables.shape[1]:,} variables "
            f"and {self.duals.shape[1]:,} duals each\n{self.summary!r}"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        grids = [vars(grid) | {"directory": grid.directory.plain()} for grid in self._grids]
        plain = {each.name: getattr(self, each.name) for each in fields(ScenarioResults)}
        return stored.reduced("scenario results", plain | {"_grids": grids})

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._restore(earlier_formats.plain_scenario_results(state))

    def _restore(self, plain: dict[str, Any]) -> None:
        grids = tuple(
            Grid(**grid | {"directory": Directory.from_plain(grid["directory"])})
            for grid in plain["_grids"]
        )
        vars(self).update(plain, _grids=grids)

    def _tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        yield from self._main_tables("summary", "variables", "duals")
        if len(self.gaps):
            yield from self._main_tables("gaps")
        yield from self._component_tables(self._grids[:2])
        if self.expressions.shape[1]:
            yield from self._main_tables("expressions")
            yield from self._component_tables(self._grids[2:])

    def _main_tables(self, *names: str) -> Iterator[tuple[str, pd.DataFrame]]:
        for name in names:
            table = getattr(self, name)
            yield name, table.rename_axis([each.name for each in _levels(table.index, "scenario")])

    def _component_tables(self, grids: tuple[Grid, ...]) -> Iterator[tuple[str, pd.DataFrame]]:
        tables = (
            (name, table)
            for grid in grids
            for name, selection in grid.directory.components()
            if (table := grid.table(selection, self._scenarios)) is not None
        )
        return islice(tables, files.MOST_COMPONENT_TABLES)


def _levels(index: pd.Index, default: str) -> list[pd.Index]:
    names = distinct([default if name is None else name for name in index.names])
    return [index.get_level_values(k).rename(name) for k, name in enumerate(names)]
