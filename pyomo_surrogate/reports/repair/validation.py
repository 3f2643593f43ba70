"""Try the values that `relax` has found on the Params' own domains and `validate` rules."""

from typing import Any

from pyomo.core.base.param import ParamData

from pyomo_surrogate.core.errors import ModelError
from pyomo_surrogate.model.expressions.nodes import held_by
from pyomo_surrogate.model.survey import listed
from pyomo_surrogate.reports.names.inventory import mutable_params_of, root_of


def refuse_forbidden(model: Any, params: list[Any], values: list[float]) -> None:
    """Raise ModelError unless the Params take these values, in turn and together.

    A rule is any function, so no search can keep to it. The Params get their own values back.
    """
    moves = [pair for pair in zip(params, values, strict=True) if isinstance(pair[0], ParamData)]
    if not moves:
        return
    # A rule may compare its Param with one that moves, as in most >= least.
    everything = mutable_params_of(root_of(model)).members
    ruled = [each for each in everything if each.parent_component()._validate]
    valid = [each for each in ruled if _takes(each, held_by(each))]
    saved = [(param, param._value) for param, _ in moves]
    try:
        for param, value in moves:
            if not _takes(param, value):
                raise ModelError(
                    f"relax() would move Param '{param.name}' to {value!r}, which its `validate` "
                    "rule or its domain forbids. Say in `limits` how far it may move."
                )
            param._value = value
        for param in valid:
            if not _takes(param, held_by(param)):
                raise ModelError(
                    f"relax() would move {listed(params)} so that Param '{param.name}' fails its "
                    "`validate` rule. Say in `limits` how far they may move."
                )
    finally:
        for param, held in saved:
            param._value = held


def _takes(param: Any, value: Any) -> bool:
    """Whether Pyomo would let the Param have the value. It keeps the one that it has."""
    if value is None:
        return False
    held = param._value
    try:
        param.value = value
    except (ValueError, AssertionError):
        return False
    finally:
        param._value = held
    return True
