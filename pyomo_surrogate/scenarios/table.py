"""Read the table of scenarios: which Params its columns name, and the numbers for them."""

from functools import cache
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
from pyomo.core.base import Param
from pyomo.core.base.param import ParamData
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.parameter import IParameter

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.errors import ModelError
from pyomo_surrogate.plugin.options import nearest_name
from pyomo_surrogate.plugin.read.nodes import as_float


def named_params(model: Any, scenarios: pd.DataFrame) -> list[Any]:
    """The mutable Param behind each column."""

    @cache
    def all_params() -> dict[str, Any]:
        if isinstance(model, IBlock):
            return {param.name: param for param in model.components(IParameter)}
        mutable = (param for param in model.component_objects(Param) if param.mutable)
        return {data.name: data for param in mutable for data in param.values()}

    columns: dict[int, Any] = {}
    params = []
    for column in scenarios.columns:
        param = _find(model, column)
        # Pyomo cannot parse every name that it prints, such as one with a date in it.
        if param is None and (param := all_params().get(column)) is None:
            known = all_params()
            hint = f"The nearest is '{nearest_name(column, known)}'." if known else "It has none."
            raise ModelError(f"Column {column!r} names no mutable Param of the model. {hint}")
        if id(param) in columns:
            raise ModelError(
                f"Columns {columns[id(param)]!r} and {column!r} both set '{param.name}'. Drop one."
            )
        columns[id(param)] = column
        params.append(param)
    return params


def numbers_of(scenarios: pd.DataFrame) -> FloatArray:
    """A row of floats for each scenario."""
    numbers = np.empty(scenarios.shape)
    for k, (_, column) in enumerate(scenarios.items()):
        if column.dtype.kind in "biuf":
            numbers[:, k] = column.to_numpy(float, na_value=np.nan)
        else:
            numbers[:, k] = [as_float(cell) for cell in column]
    for row, k in np.argwhere(np.isnan(numbers))[:1]:
        cell = scenarios.iloc[row, k]
        fault = "no value" if pd.isna(cell) is True else f"the value {cell!r}"
        raise ModelError(
            f"Scenario '{scenarios.index[row]}' has {fault} in column '{scenarios.columns[k]}'. "
            "Give it a number."
        )
    return numbers


def _find(model: Any, column: Any) -> Any:
    if not isinstance(column, str) or isinstance(model, IBlock):
        return None
    try:
        found = model.find_component(column)
    except Exception:
        # Pyomo's parser of names fails in many ways, down to a bare assert.
        return None
    if found is None or (isinstance(found, ParamData) and found.parent_component().mutable):
        return found
    if isinstance(found, Param) and (found.mutable or found.is_reference()):
        example = next((f", such as '{found[key].name}'" for key in found.index_set()), "")
        raise ModelError(
            f"Column '{column}' names an indexed Param. Give each entry its own column{example}."
        )
    # An entry of an immutable Param is a bare number.
    if isinstance(found, Param | Number | str):
        raise ModelError(
            f"Column '{column}' names an immutable Param. Declare it with mutable=True."
        )
    raise ModelError(f"Column '{column}' names a component that is not a mutable Param.")
