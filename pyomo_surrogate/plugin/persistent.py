"""The methods of Pyomo's persistent solvers. Each solve reads the model, so most do nothing."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary, ref

from pyomo.contrib.solver.common.util import NoSolutionError
from pyomo.core.base import Constraint, SOSConstraint

from pyomo_surrogate.core.errors import SurrogateError
from pyomo_surrogate.model.survey import Survey, survey
from pyomo_surrogate.plugin.load.loader import Loader

if TYPE_CHECKING:
    from pyomo_surrogate.plugin.load.answer import Answer

_ATTRIBUTE = "_surrogate_instances"


@dataclass(eq=False)
class Instance:
    """What one solver knows of its model. The model holds it, so the solver keeps nothing alive."""

    answer: Answer | None = None
    # By id, each constraint that was added or removed by hand, and whether it is in.
    by_hand: dict[int, tuple[Any, bool]] = field(default_factory=dict)
    # The one that was set by hand, in a list that is empty for None.
    objectives: list[Any] | None = None

    def amend(self, found: Survey, updates: Any) -> Survey:
        """Where a script has turned the checks off, what it did by hand wins over the model."""
        # As in Pyomo's persistent solvers, `update_objective` only reads the same objective again,
        # but `update_constraints` also looks for new and removed constraints.
        if updates.check_for_new_objective:
            self.objectives = None
        if updates.check_for_new_or_removed_constraints or updates.update_constraints:
            self.by_hand.clear()
        if self.objectives is not None:
            found = replace(found, objectives=self.objectives)
        if not self.by_hand:
            return found
        added = [each for each, is_in in self.by_hand.values() if is_in]

        def amended(members: list[Any], own: Iterable[Any]) -> list[Any]:
            return [*(each for each in members if id(each) not in self.by_hand), *own]

        return replace(
            found,
            constraints=amended(found.constraints, (c for c in added if not _is_set(c))),
            sets=amended(found.sets, filter(_is_set, added)),
        )


def _is_set(constraint: Any) -> bool:
    return hasattr(constraint, "level")


class _Instances(WeakKeyDictionary[Any, Instance]):
    """A pickle or a clone of the model has None in their place."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()

    def __deepcopy__(self, memo: Any) -> None:  # type: ignore[override]
        return None


class Persistence:
    config: Any
    # The model that was last set or solved.
    _model_ref: ref[Any] | None = None

    def set_instance(self, model: Any) -> None:
        """The next solve starts from the model as it then is."""
        survey(model, any_objectives=True)
        self._model_ref = None
        self._instance_of(model)

    def add_constraints(self, cons: Iterable[Any]) -> None:
        self._note(cons, is_in=True)

    def remove_constraints(self, cons: Iterable[Any]) -> None:
        self._note(cons, is_in=False)

    add_sos_constraints, remove_sos_constraints = add_constraints, remove_constraints

    def add_block(self, block: Any) -> None:
        self.add_constraints(block.component_data_objects((Constraint, SOSConstraint), active=True))

    def remove_block(self, block: Any) -> None:
        self.remove_constraints(block.component_data_objects((Constraint, SOSConstraint)))

    def set_objective(self, obj: Any) -> None:
        self._instance().objectives = [] if obj is None else [obj]

    def update(self, timer: Any = None) -> None:
        """There is nothing to do: each solve notices every change."""

    def update_variables(self, variables: Iterable[Any]) -> None:
        """There is nothing to do: each solve notices every change."""

    def add_parameters(self, params: Iterable[Any]) -> None:
        """There is nothing to do: each solve notices every change."""

    add_variables = remove_variables = update_variables
    add_params = remove_params = remove_parameters = add_parameters
    update_params = update_parameters = update

    @property
    def update_config(self) -> Any:
        """appsi's name for `config.auto_updates`."""
        return self.config.auto_updates

    def load_vars(self, vars_to_load: Iterable[Any] | None = None) -> None:
        self._loader().load_vars(vars_to_load)

    def get_primals(self, vars_to_load: Iterable[Any] | None = None) -> Mapping[Any, float]:
        return self._loader().get_vars(vars_to_load)

    def get_duals(self, cons_to_load: Iterable[Any] | None = None) -> dict[Any, float]:
        return self._loader().get_duals(cons_to_load)

    def get_reduced_costs(self, vars_to_load: Iterable[Any] | None = None) -> Mapping[Any, float]:
        return self._loader().get_reduced_costs(vars_to_load)

    def get_slacks(self, cons_to_load: Iterable[Any] | None = None) -> dict[Any, float]:
        return dict(self._loader()._select("slack", cons_to_load, NoSolutionError).items())

    def _note(self, constraints: Iterable[Any], *, is_in: bool) -> None:
        by_hand = self._instance().by_hand
        for each in constraints.values() if isinstance(constraints, Constraint) else constraints:
            is_whole = isinstance(each, Constraint | SOSConstraint) and each.is_indexed()
            for member in each.values() if is_whole else [each]:
                by_hand[id(member)] = member, is_in

    def _loader(self) -> Loader:
        if (answer := self._instance().answer) is None:
            raise SurrogateError("The solver has no results yet. Call solve(model) first.")
        return Loader(self._model(), answer)

    def _model(self) -> Any:
        return self._model_ref() if self._model_ref else None

    def _instance(self) -> Instance:
        if (model := self._model()) is None:
            raise SurrogateError(
                "The solver has no model. Call set_instance(model) or solve(model) first."
            )
        return self._instance_of(model)

    def _instance_of(self, model: Any) -> Instance:
        """Like any persistent solver, this one has one model at a time."""
        if (instances := vars(model).get(_ATTRIBUTE)) is None:
            instances = vars(model)[_ATTRIBUTE] = _Instances()
        if model is not self._model():
            self._model_ref, instances[self] = ref(model), Instance()
        return instances.setdefault(self, Instance())
