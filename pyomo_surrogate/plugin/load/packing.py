"""The record of a solve as plain bytes, with names in the place of its components.

So pickled results drag no model along, and load where this package is not installed.
"""

import pickle
import zlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from pyomo.core.base import Constraint, Objective, SOSConstraint, Var
from pyomo.core.kernel.block import IBlock

from pyomo_surrogate import __version__
from pyomo_surrogate.core.errors import ModelError, SurrogateError
from pyomo_surrogate.model.naming import unique_names
from pyomo_surrogate.model.pause import PausedCollector


def pack(record: Any) -> bytes:
    lp = record.extraction.lp
    with PausedCollector():
        named = _with_components(record, unique_names)
        named.snapshot = record.snapshot.packed(record.extraction.variables, record.values)
    # `replace` leaves behind what these have cached, such as the transpose.
    matrix = replace(lp.matrix)
    named.extraction = replace(named.extraction, lp=replace(lp, matrix=matrix))
    if (held := record.solution.held) is not None:
        held = replace(held, matrix=matrix if held.matrix is lp.matrix else replace(held.matrix))
        named.solution = replace(record.solution, held=held)
    return _header() + zlib.compress(pickle.dumps(named), level=1)


def unpack(packed: bytes, model: Any) -> Any:
    """The record, on the components of `model`. Raise if one is missing, or after an upgrade."""
    if not packed.startswith(_header()):
        release = packed.partition(b"\n")[0].decode()
        raise SurrogateError(
            f"These results were pickled by release {release} of pyomo-surrogate, and this one "
            "cannot read their solve. Solve again, or leave the results out to report on the "
            "values that the model holds. A pickled report opens in every later release."
        )
    named = pickle.loads(zlib.decompress(packed.removeprefix(_header())))
    with PausedCollector():
        around = list(_components_around(model))
        components = dict(zip(unique_names(around), around, strict=True))
        try:
            return _with_components(named, lambda names: [components[name] for name in names])
        except KeyError as missing:
            raise ModelError(
                f"These results were copied or pickled, and their solve had {missing}, which model "
                f"'{model.name}' lacks. Report on the model as it was solved. To keep a solution "
                "while the model changes, keep its report."
            ) from None


def _header() -> bytes:
    return f"{__version__}\n".encode()


def _with_components(record: Any, convert: Callable[[list[Any]], list[Any]]) -> Any:
    old = record.extraction
    extraction = replace(
        old,
        variables=convert(old.variables),
        constraints=convert(old.constraints),
        objective=None if old.objective is None else convert([old.objective])[0],
        sets=convert(old.sets),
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
