"""The tables that `solve_scenarios` returns."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pyomo.core.base.component import ComponentBase
from pyomo.core.kernel.base import ICategorizedObject

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.errors import ModelError
from pyomo_surrogate.reports.frames import positions
from pyomo_surrogate.reports.inventory import Inventory


@dataclass(frozen=True, eq=False, repr=False)
class ScenarioResults:
    """Three tables, each with a row for each scenario and NaN for what a solve did not give."""

    # The columns are status, objective and error.
    summary: pd.DataFrame
    # These have a column for each name.
    variables: pd.DataFrame
    duals: pd.DataFrame

    def __repr__(self) -> str:
        return (
            f"{len(self.summary):,} scenarios, with {self.variables.shape[1]:,} variables "
            f"and {self.duals.shape[1]:,} duals each\n{self.summary!r}"
        )


class Sheet:
    """A table being filled, with a column for each chosen variable or constraint."""

    def __init__(
        self, inventory: Inventory, chosen: Any, noun: str, solved: list[Any], rows: int
    ) -> None:
        everything = range(len(inventory.members))
        picked = everything if chosen is None else dict.fromkeys(_pick(inventory, chosen, noun))
        self.members = [inventory.members[k] for k in picked]
        self._names = [inventory.names[k] for k in picked]
        places = positions(self.members, solved)
        self._is_solved = places >= 0
        # Where the solved ones stand in the LP.
        self.wanted = places[self._is_solved]
        # What a row holds for the others.
        self.background = np.full(len(places), np.nan)
        self._numbers = np.full((rows, len(places)), np.nan)

    def fill(self, row: int, numbers: FloatArray | None) -> None:
        if numbers is not None:
            self._numbers[row] = self.background
            self._numbers[row, self._is_solved] = numbers

    def frame(self, index: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(self._numbers, index, pd.Index(self._names, name="name"), copy=False)


def _pick(inventory: Inventory, chosen: Any, noun: str) -> Iterator[int]:
    places = {group.name: range(group.rows.start, group.rows.stop) for group in inventory.groups}
    places |= {name: range(k, k + 1) for k, name in enumerate(inventory.names)}

    def pick(given: Any) -> Iterator[int]:
        is_component = isinstance(given, ComponentBase | ICategorizedObject)
        name = given.name if is_component else given
        if isinstance(name, str) and name in places:
            yield from places[name]
        elif is_component and getattr(given, "is_reference", bool)():
            yield from pick(given.values())
        elif not isinstance(given, Iterable) or is_component or isinstance(given, str):
            raise ModelError(f"The model has no {noun} named {name!r}.")
        else:
            for part in given:
                yield from pick(part)

    return pick(chosen)
