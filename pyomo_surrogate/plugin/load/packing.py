"""The record of a solve as plain bytes, with names in the place of its components.

So pickled results drag no model along, and load where this package is not installed.
"""

import pickle
import zlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from pyomo.core.base import Constraint, Objective, SOSConstraint, Var
from pyomo.core.kernel.base import ICategorizedObject
from pyomo.core.kernel.block import IBlock

from pyomo_surrogate import __version__
from pyomo_surrogate.plugin.pause import PausedCollector


def pack(record: Any) -> bytes:
    lp = record.extraction.lp
    with PausedCollector():
        named = _with_components(record, _name)
    # `replace` leaves behind what these have cached, such as the transpose.
    matrix = replace(lp.matrix)
    named.extraction = replace(named.extraction, lp=replace(lp, matrix=matrix))
    if (held := record.solution.held) is not None:
        held = replace(held, matrix=matrix if held.matrix is lp.matrix else replace(held.matrix))
        named.solution = replace(record.solution, held=held)
    return _header() + zlib.compress(pickle.dumps(named), level=1)


def unpack(packed: bytes, model: Any) -> Any:
    """The record, on the components of `model`. None if one is missing, or after an upgrade."""
    if not packed.startswith(_header()):
        return None
    named = pickle.loads(zlib.decompress(packed.removeprefix(_header())))
    with PausedCollector():
        components = {_name(component): component for component in _components_around(model)}
        try:
            return _with_components(named, components.__getitem__)
        except KeyError:
            return None


def _name(component: Any) -> str:
    # The plain name of a kernel component is the same for the keys 1 and "1".
    if isinstance(component, ICategorizedObject):
        return component.getname(fully_qualified=True, convert=repr)
    return component.name


def _header() -> bytes:
    return f"{__version__}\n".encode()


def _with_components(record: Any, convert: Callable[[Any], Any]) -> Any:
    old = record.extraction
    extraction = replace(
        old,
        variables=list(map(convert, old.variables)),
        constraints=list(map(convert, old.constraints)),
        objective=None if old.objective is None else convert(old.objective),
        sets=list(map(convert, old.sets)),
    )
    return replace(record, extraction=extraction)


def _components_around(model: Any) -> Iterable[Any]:
    """Those of the whole model, since a block may use variables from outside it."""
    if not isinstance(model, IBlock):
        kinds = (Var, Constraint, Objective, SOSConstraint)
        return (model.model() or model).component_data_objects(kinds)
    while model.parent is not None:
        model = model.parent
    return model.components(active=None)
