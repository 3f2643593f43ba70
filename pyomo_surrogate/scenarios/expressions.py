"""The values of a model's named Expressions, scenario by scenario."""

from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.model.expressions.loops import read_values
from pyomo_surrogate.model.expressions.nodes import is_opaque, nodes_of
from pyomo_surrogate.model.expressions.walker import Walker
from pyomo_surrogate.model.expressions.whole import counted_values
from pyomo_surrogate.model.pause import PausedCollector
from pyomo_surrogate.plugin.load.expressions import evaluate_all, present_content
from pyomo_surrogate.reports.names.inventory import expressions_of, positions


class NamedExpressions:
    """Reads once the linear ones that the scenarios do not touch, and the others for each scenario.

    `settable` is what the scenarios set, and `solved` are the variables of their LPs.
    """

    def __init__(self, model: Any, settable: list[Any], solved: list[Any], relaxed: bool) -> None:
        self._walker = walker = Walker(relaxed=relaxed)
        named = set(map(id, settable))
        with PausedCollector():
            self.inventory = expressions_of(model)
            members = self.inventory.members
            self._varies = ~self._read(members)[2]
            for k, each in enumerate(members):
                nodes = list(nodes_of(each))
                if self._varies[k] or any(id(node) in named or is_opaque(node) for node in nodes):
                    self._varies[k] = True
                    for variable in (node for node in nodes if node.is_variable_type()):
                        walker.include(variable)
            self._varying = list(compress(members, self._varies))
            self._steady = self._read(list(compress(members, ~self._varies)))
        variables = list(walker.variables)
        places = positions(variables, solved)
        self._is_solved = places >= 0
        # The columns of the LP that `values` needs. Other variables count as the model holds them.
        self.wanted = places[self._is_solved]
        self._ids = list(map(id, compress(variables, self._is_solved)))
        self._x = counted_values(variables, read_values(variables))

    def values(self, x: FloatArray, set_scenario: Callable[[], None]) -> FloatArray:
        """`x` has the `wanted` columns. `set_scenario` puts its numbers into the model."""
        self._x[self._is_solved] = x
        values = np.empty(len(self._varies))
        values[~self._varies] = self._evaluate(*self._steady[:2])
        if self._varying:
            set_scenario()
            terms, constants, is_linear = self._read(self._varying)
            varying = self._evaluate(terms, constants)
            if nonlinear := list(compress(self._varying, ~is_linear)):
                by_id = dict(zip(self._ids, x.tolist(), strict=True))
                varying[~is_linear] = evaluate_all(nonlinear, by_id, present_content)
            values[self._varies] = varying
        return values

    def _read(self, expressions: list[Any]) -> tuple[SparseMatrix, FloatArray, np.ndarray]:
        """Their linear terms, their constants, and whether that is all of each."""
        walker = self._walker
        walker.restart()
        constants = np.array([walker.add_row(each) for each in expressions], float)
        start, index, value = walker.rows()
        terms = SparseMatrix.from_rows(start, index, value, len(walker.variables))
        is_linear = np.ones(len(expressions), bool)
        is_linear[terms.entry_rows[terms.index < 0]] = False
        return terms.keep_entries(terms.index >= 0), constants, is_linear

    def _evaluate(self, terms: SparseMatrix, constants: FloatArray) -> FloatArray:
        # A callback or a pick may have brought in a variable whose value is not at hand.
        x = np.append(self._x, np.full(max(terms.shape[1] - len(self._x), 0), np.nan))
        return terms @ x[: terms.shape[1]] + constants + 0.0
