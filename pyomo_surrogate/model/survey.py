"""Find a model's active components, and refuse those that the solver cannot take."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from pyomo.core.base import Block, Constraint, Objective, SOSConstraint, Suffix
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.enums import TraversalStrategy
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.constraint import IConstraint
from pyomo.core.kernel.expression import IExpression
from pyomo.core.kernel.objective import IObjective
from pyomo.core.kernel.parameter import IParameter
from pyomo.core.kernel.sos import ISOS
from pyomo.core.kernel.suffix import ISuffix, import_suffix_generator
from pyomo.core.kernel.variable import IVariable

from pyomo_surrogate.core.errors import ModelError

_DISJUNCTIVE = (
    "Apply TransformationFactory('gdp.bigm') or 'gdp.hull' first, "
    "or fix the choices and apply 'gdp.fix_disjuncts'."
)
_DISCRETISE = "Discretise the model first, as with TransformationFactory('dae.finite_difference')."
# By name, so that none of these packages need be imported.
_ADVICE = {
    "Suffix": "Declare the sets as SOSConstraint components instead of by 'sosno' and 'ref'.",
    "Disjunct": _DISJUNCTIVE,
    "Disjunction": _DISJUNCTIVE,
    "LogicalConstraint": "Apply TransformationFactory('core.logical_to_linear') first.",
    "Complementarity": (
        "Deactivate it, or apply TransformationFactory('mpec.simple_disjunction') "
        "and then 'gdp.bigm'."
    ),
    "Arc": "Apply TransformationFactory('network.expand_arcs') first.",
    "DerivativeVar": _DISCRETISE,
    "Integral": _DISCRETISE,
}
# These demand nothing by themselves, whatever their ctype.
_KERNEL_VALUES = (IVariable, IParameter, IExpression)


@dataclass
class Survey:
    constraints: list[Any] = field(default_factory=list)
    objectives: list[Any] = field(default_factory=list)
    sets: list[Any] = field(default_factory=list)
    # The import suffixes, those of outer blocks first.
    suffixes: list[Any] = field(default_factory=list)
    # The active blocks, and all of their components by ctype. A kernel model has none listed.
    blocks: list[Any] = field(default_factory=list)
    components: dict[type, list[Any]] = field(default_factory=lambda: defaultdict(list))

    @property
    def objective(self) -> Any:
        return self.objectives[0] if self.objectives else None

    def refuse_several_objectives(self) -> None:
        if len(self.objectives) > 1:
            raise ModelError(
                f"The model has {len(self.objectives)} active objectives "
                f"({listed(self.objectives)}). Deactivate all but one."
            )


def survey(model: Any, *, any_objectives: bool = False) -> Survey:
    """`any_objectives` is for a caller that may yet choose among several."""
    if not isinstance(model, BlockData | IBlock):
        raise ModelError(
            f"Expected a Pyomo model or a single block, not an object of type "
            f"{type(model).__name__}."
        )
    if not model.active:
        raise ModelError(f"Block '{model.name}' is deactivated. Activate it before solving it.")
    found = _survey_kernel(model) if isinstance(model, IBlock) else _survey_blocks(model)
    if not any_objectives:
        found.refuse_several_objectives()
    return found


def import_suffixes(model: Any) -> list[Any]:
    """As in a Survey, but for a model that need no longer be solvable."""
    if isinstance(model, IBlock):
        return list(import_suffix_generator(model))
    order = TraversalStrategy.BreadthFirstSearch
    suffixes = model.component_objects(Suffix, active=True, descent_order=order)
    return [suffix for suffix in suffixes if suffix.import_enabled()]


def listed(components: list[Any], most: int = 5) -> str:
    names = ", ".join(f"'{component.name}'" for component in components[:most])
    return names if len(components) <= most else f"{names} and {len(components) - most:,} more"


def _survey_blocks(model: Any) -> Survey:
    if not model.parent_component()._constructed:
        raise ModelError(
            f"Model '{model.name}' is abstract. Solve the result of its create_instance()."
        )
    found = Survey(blocks=[model])
    blocks, components, seen, has_references = found.blocks, found.components, {id(model)}, False
    for block in blocks:
        for component, _ in block._decl_order:
            if component is None:
                continue
            ctype = component._ctype
            components[ctype].append(component)
            if not isinstance(component, ActiveComponent):
                if ctype.__name__ in _ADVICE:
                    raise _inexpressible(component, ctype.__name__)
            elif not component.active:
                continue
            elif ctype is Suffix:
                _note_suffix(component, found)
            elif ctype is Block:
                inner = [data for data in _active_data(component) if id(data) not in seen]
                seen.update(map(id, inner))
                blocks += inner
            elif ctype is Constraint or ctype is Objective:
                kept = found.constraints if ctype is Constraint else found.objectives
                kept += _active_data(component)
                has_references |= component.is_reference()
            elif ctype is SOSConstraint:
                found.sets += _active_data(component)
                has_references |= component.is_reference()
            elif active := _active_data(component):
                raise _inexpressible(active[0], ctype.__name__)
    if has_references:
        found.constraints = list({id(data): data for data in found.constraints}.values())
        found.objectives = list({id(data): data for data in found.objectives}.values())
        found.sets = list({id(data): data for data in found.sets}.values())
    return found


def _active_data(component: Any) -> list[Any]:
    if not component._constructed:
        raise ModelError(
            f"Component '{component.name}' is not constructed. Build the model as a "
            "ConcreteModel, or solve the result of its create_instance()."
        )
    if type(getattr(component, "_data", None)) is dict:
        return [data for data in component._data.values() if data._active]
    members = component.values() if component.is_indexed() else [component]
    return [data for data in members if data.active]


def _survey_kernel(model: Any) -> Survey:
    found = Survey()
    containers = [model]
    for container in containers:
        for child in container.children():
            if not child.active:
                continue
            if child._is_container:
                containers.append(child)
            elif (ctype := child.ctype) is IConstraint:
                found.constraints.append(child)
            elif ctype is IVariable:
                continue
            elif ctype is IObjective:
                found.objectives.append(child)
            elif ctype is ISOS:
                found.sets.append(child)
            elif isinstance(child, ISuffix):
                _note_suffix(child, found)
            elif isinstance(child, IObjective) or not isinstance(child, _KERNEL_VALUES):
                raise _inexpressible(child, ctype.__name__)
    return found


def _note_suffix(suffix: Any, found: Survey) -> None:
    if suffix.import_enabled():
        found.suffixes.append(suffix)
    # AMPL's way to declare special ordered sets.
    if len(suffix) and suffix.export_enabled() and suffix.local_name == "sosno":
        raise _inexpressible(suffix, "Suffix")


def _inexpressible(component: Any, kind: str) -> ModelError:
    advice = _ADVICE.get(kind, "Deactivate it, or transform it into linear constraints.")
    return ModelError(f"This solver cannot take the {kind} '{component.name}'. {advice}")
