"""The solution loader of Pyomo's new interface."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.util import NoDualsError, NoReducedCostsError, NoSolutionError
from pyomo.core.base.indexed_component import IndexedComponent

from pyomo_surrogate.model.compat import SolutionLoader
from pyomo_surrogate.model.survey import import_suffixes

if TYPE_CHECKING:
    from pyomo_surrogate.plugin.load.answer import Answer


class Loader(SolutionLoader):
    """It holds its own numbers, so it stays valid through later solves."""

    def __init__(self, model: Any, answer: Answer) -> None:
        self._pyomo_model, self._answer = model, answer

    def get_number_of_solutions(self) -> int:
        return int(self._answer.has_point)

    def get_vars(self, vars_to_load: Iterable[Any] | None = None) -> Mapping[Any, float]:
        return self._select("value", vars_to_load, NoSolutionError)

    def get_duals(self, cons_to_load: Iterable[Any] | None = None) -> dict[Any, float]:
        return dict(self._select("dual", cons_to_load, NoDualsError).items())

    def get_reduced_costs(self, vars_to_load: Iterable[Any] | None = None) -> Mapping[Any, float]:
        return self._select("rc", vars_to_load, NoReducedCostsError)

    def load_import_suffixes(self) -> None:
        self._answer.load_suffixes(import_suffixes(self._pyomo_model))

    def _select(self, name: str, wanted: Iterable[Any] | None, missing: type[Exception]) -> Any:
        """Those of the wanted components that took part in the solve, with their numbers."""
        if (numbers := self._answer.as_map(name)) is None:
            raise missing
        if wanted is None:
            return numbers
        if isinstance(wanted, IndexedComponent):
            wanted = wanted.values()
        return ComponentMap((each, numbers[each]) for each in wanted if each in numbers)
