"""What a report needs of a model beside its LP, as it was at the time of a solve."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core.base import Expression, Objective, Param, Var
from pyomo.core.base.param import ParamData
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.expression import IExpression
from pyomo.core.kernel.parameter import IParameter
from pyomo.core.kernel.variable import IVariable
from pyomo.core.staleflag import StaleFlagManager

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.model.expressions import holders, loops
from pyomo_surrogate.model.expressions.nodes import as_float
from pyomo_surrogate.model.expressions.whole import counted_value, counted_values
from pyomo_surrogate.model.naming import unique_names
from pyomo_surrogate.model.survey import Survey
from pyomo_surrogate.plugin.load.expressions import evaluate_all
from pyomo_surrogate.plugin.load.parents import Parents


class Snapshot:
    """Take it just after all variables were marked as stale.

    Most solves get no report, so it evaluates nothing. It keeps what the Params and the named
    expressions hold, since Pyomo's other nodes never change. It keeps no values of variables:
    Pyomo stamps each with a rising count when it is set, and that tells which are as they were.
    """

    def __init__(self, model: Any, found: Survey) -> None:
        self._model, self._stamp = model, StaleFlagManager.get_flag(0)
        holders.add_inactive(found.blocks, found.components)
        self.parents = Parents(found.blocks, found.components)
        if isinstance(model, IBlock):
            self._expressions = list(model.components(IExpression, active=None))
        else:
            self._expressions = self._members(Expression)
        if not self._expressions:
            self._holders = []
        elif isinstance(model, IBlock) or model.parent_block() is not None:
            # They may use Params from outside, of which a large model has too many to list.
            self._holders = holders.holders_in(self._expressions)
        else:
            params = holders.mutable_members_of(self.parents.components[Param])
            self._holders = self._expressions + self._members(Objective) + params
        self._contents = holders.read_contents(self._holders)

    def values_of(self, unsolved: list[Any]) -> FloatArray:
        """Those of variables that had no part in the solve; NaN for any that was set since."""
        values = counted_values(unsolved, loops.read_values(unsolved))
        values[[not self._is_as_it_was(each) for each in unsolved]] = np.nan
        return values

    def evaluate(self, expressions: list[Any], solved: list[Any], x: FloatArray) -> FloatArray:
        """With the `solved` variables at x. NaN for what the solve did not know."""
        if not expressions:
            return np.empty(0)
        contents = dict(zip(map(id, self._holders), self._contents, strict=True))

        def content_of(node: Any) -> Any:
            if id(node) in contents:
                return contents[id(node)]
            if node.is_variable_type():
                return counted_value(node) if self._is_as_it_was(node) else math.nan
            is_mutable = isinstance(node, ParamData | IParameter) and not node.is_constant()
            return math.nan if is_mutable or node.is_named_expression_type() else as_float(node)

        # A callback may read any Param, and would get its present value.
        is_unchanged = all(map(_are_same, self._contents, holders.read_contents(self._holders)))
        values = dict(zip(map(id, solved), x.tolist(), strict=True))
        return evaluate_all(expressions, values, content_of, trusts_callbacks=is_unchanged)

    def packed(self, solved: list[Any], x: FloatArray) -> "PackedSnapshot":
        if isinstance(self._model, IBlock):
            variables = list(self._model.components(IVariable, active=None))
        else:
            variables = self._members(Var)
        known = set(map(id, solved))
        unsolved = [each for each in variables if id(each) not in known]
        values = np.append(self.values_of(unsolved), self.evaluate(self._expressions, solved, x))
        names = unique_names(unsolved + self._expressions)
        return PackedSnapshot(dict(zip(names, values.tolist(), strict=True)))

    def _members(self, ctype: type) -> list[Any]:
        return holders.members_of(self.parents.components[ctype])

    def _is_as_it_was(self, variable: Any) -> bool:
        return variable._stale < self._stamp

    def __reduce__(self) -> tuple[Any, ...]:
        # Its stamp would mean nothing to a copy of the model. Results carry it packed instead.
        return type(None), ()


@dataclass(frozen=True, eq=False)
class PackedSnapshot:
    """The answers of a Snapshot by name, for results that are pickled or copied."""

    values: dict[str, float]

    def values_of(self, unsolved: list[Any]) -> FloatArray:
        return np.array([self.values.get(name, math.nan) for name in unique_names(unsolved)], float)

    def evaluate(self, expressions: list[Any], solved: list[Any], x: FloatArray) -> FloatArray:
        return self.values_of(expressions)


def _are_same(old: Any, new: Any) -> bool:
    if isinstance(old, int | float) and isinstance(new, int | float):
        return old == new or (old != old and new != new)
    return old is new
