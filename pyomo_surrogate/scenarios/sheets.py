"""The tables of results while they are being filled."""

from collections.abc import Callable, Iterator
from typing import Any, Protocol

import numpy as np
import pandas as pd

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.errors import ModelError
from pyomo_surrogate.model.expressions.loops import read_values
from pyomo_surrogate.model.expressions.whole import counted_values
from pyomo_surrogate.reports.names.directory import Directory, look_up, nearest
from pyomo_surrogate.reports.names.inventory import (
    Inventory,
    constraints_of,
    positions,
    root_of,
    variables_of,
)
from pyomo_surrogate.reports.names.selecting import flattened, is_component
from pyomo_surrogate.scenarios.expressions import NamedExpressions
from pyomo_surrogate.scenarios.results import Grid


class Solved(Protocol):
    """The components behind the columns and rows of the problems."""

    @property
    def variables(self) -> list[Any]: ...
    @property
    def constraints(self) -> list[Any]: ...
    @property
    def objective(self) -> Any: ...
    @property
    def sign(self) -> int: ...
    @property
    def is_relaxed(self) -> bool: ...


class Sheets:
    """Values, duals and Expressions. `settable` is what differs from row to row."""

    def __init__(
        self,
        model: Any,
        solved: Solved,
        settable: list[Any],
        variables: Any,
        constraints: Any,
        count: int,
    ) -> None:
        self._root, self._solved = id(root_of(model)), solved
        known = variables_of(model)
        known.add_missing(solved.variables)
        self._values = Sheet(known, variables, "variable", solved.variables, count)
        members = self._values.members
        self._values.background = counted_values(members, read_values(members))
        known = constraints_of(model, solved.constraints)
        self._duals = Sheet(known, constraints, "active constraint", solved.constraints, count)
        self._named = NamedExpressions(model, settable, solved.variables, solved.is_relaxed)
        known = self._named.inventory
        self._expressions = Sheet(known, None, "Expression", known.members, count)
        # The columns and the rows of the problem that `fill` needs.
        self.columns = np.concatenate((self._values.wanted, self._named.wanted))
        self.rows = self._duals.wanted

    def fill(
        self, row: int, x: FloatArray | None, y: FloatArray | None, set_row: Callable[[], None]
    ) -> None:
        """`set_row` puts the row's numbers for `settable` into the model."""
        if x is not None:
            values, in_expressions = np.split(x, [len(self._values.wanted)])
            self._values.fill(row, values)
            if self._expressions.members:
                self._expressions.fill(row, self._named.values(in_expressions, set_row))
        if y is not None:
            self._duals.fill(row, self._solved.sign * y + 0.0)

    def fields(self, summary: pd.DataFrame) -> dict[str, Any]:
        """Those of ScenarioResults."""
        index, objective = summary.index, self._solved.objective
        sense = "minimize" if self._solved.sign > 0 else "maximize"
        grids = self._values.grid("value"), self._duals.grid("dual")
        return {
            "summary": summary,
            "variables": self._values.frame(index),
            "duals": self._duals.frame(index),
            "_grids": (*grids, self._expressions.grid("value")),
            "_scenarios": index.copy(),
            "_root": self._root,
            "_objective": "no objective" if objective is None else f"{objective.name} ({sense})",
            "_expressions": self._expressions.frame(index),
        }


class Sheet:
    """A table being filled, with a column for each chosen variable or constraint."""

    def __init__(
        self, inventory: Inventory, chosen: Any, noun: str, solved: list[Any], rows: int
    ) -> None:
        self._directory = directory = Directory.of(inventory)
        everything = range(len(inventory.members))
        self._picked = list(
            everything if chosen is None else dict.fromkeys(_pick(directory, chosen, noun))
        )
        self.members = [inventory.members[k] for k in self._picked]
        places = positions(self.members, solved)
        self._is_solved = places >= 0
        # Where the solved ones stand in the LP.
        self.wanted = places[self._is_solved]
        # What a row holds for the others.
        self.background = np.full(len(places), np.nan)
        self._numbers = np.full((rows, len(places)), np.nan)

    def fill(self, row: int, numbers: FloatArray) -> None:
        self._numbers[row] = self.background
        self._numbers[row, self._is_solved] = numbers

    def frame(self, index: pd.Index) -> pd.DataFrame:
        names = pd.Index([self._directory.names[k] for k in self._picked], name="name")
        return pd.DataFrame(self._numbers, index, names, copy=False)

    def grid(self, quantity: str) -> Grid:
        columns = np.full(len(self._directory.names), -1)
        columns[self._picked] = np.arange(len(self._picked))
        return Grid(quantity, self._numbers, self._directory, columns)


def _pick(directory: Directory, chosen: Any, noun: str) -> Iterator[int]:
    for given in flattened(chosen):
        name = given.name if is_component(given) else given
        if not isinstance(name, str) or not (found := look_up(name, [directory])):
            hint = nearest(str(name), [directory])
            raise ModelError(f"The model has no {noun} named {name!r}.{hint}")
        yield from found[1].rows
