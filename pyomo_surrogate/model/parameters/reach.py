"""Read how far some Params reach into a model's LP: each bound, cost and entry that they move."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from pyomo_surrogate.core.analysis.moves import Moves, MovingSide, Rates
from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.model.expressions.nodes import is_opaque, nodes_of
from pyomo_surrogate.model.expressions.relations import sides
from pyomo_surrogate.model.extract import Extraction
from pyomo_surrogate.model.parameters.tangents import (
    CONSTANT,
    NONLINEAR,
    Differentiator,
    Slopes,
    Tangent,
)
from pyomo_surrogate.model.pause import PausedCollector
from pyomo_surrogate.model.screen import NO_BOUND
from pyomo_surrogate.model.sets import weighted_members

_OPEN = (-math.inf, math.inf)


class Reach:
    """The derivatives are from the right if `side` is +1, and from the left if it is −1.

    Fixed variables count as numbers, but for the columns in `moving`. A quadratic objective counts
    as its tangent at the values `at`, and without those has no derivatives.
    """

    def __init__(
        self,
        extraction: Extraction,
        params: list[Any],
        side: int = 1,
        moving: Collection[int] = (),
        at: FloatArray | None = None,
    ) -> None:
        self._extraction, lp = extraction, extraction.lp
        self._params = {id(param): k for k, param in enumerate(params)}
        self._numbers = set(extraction.fixed) - set(moving)
        columns = {id(v): j for j, v in enumerate(extraction.variables) if j not in self._numbers}
        self._walker = Differentiator(
            self._params, columns, side, None if at is None else at.tolist(), extraction.is_relaxed
        )
        # By Param, the first place that it is in, and the first where it is in the matrix, enters
        # nonlinearly, multiplies another of these Params, or has no derivative.
        self.used: dict[int, Any] = {}
        self.in_matrix: dict[int, Any] = {}
        self.is_quadratic: dict[int, Any] = {}
        self.coupled: dict[int, Any] = {}
        self.unknown: dict[int, Any] = {}
        # By Param, the objective's products that have no weight until it moves.
        self.weightless: dict[int, list[tuple[float, Slopes, Slopes]]] = {}
        self._is_linear = np.ones(len(params), bool)
        self._offset = np.zeros(len(params))
        self._bounds: tuple[list[tuple], list[tuple]] = ([], [])
        self._levels = [bound.copy() for bound in lp.bounds]
        self._rests = [np.full(lp.columns + lp.rows, end) for end in _OPEN]
        self._costs: list[tuple] = []
        self._entries: list[tuple] = []
        self._entry_columns: list[int] = []
        with PausedCollector():
            self._read()
        self.has_kink = self._walker.has_kink

    def moves(self) -> Moves:
        lower, upper = map(MovingSide, map(_rates, self._bounds), self._levels, self._rests)
        is_linear = self._is_linear.copy()
        is_linear[list(self.is_quadratic)] = False
        columns = np.array(self._entry_columns, np.intp)
        costs, entries = _rates(self._costs), _rates(self._entries)
        return Moves(lower, upper, costs, self._offset, entries, columns, is_linear)

    def _read(self) -> None:
        extraction = self._extraction
        for row, constraint in enumerate(extraction.constraints, extraction.lp.columns):
            if self._touches(*(parts := sides(constraint))):
                self._read_row(row, constraint, *parts)
        for column, variable in enumerate(extraction.variables):
            if not variable.fixed and self._touches(variable._lb, variable._ub):
                self._read_bounds(column, variable)
        for each in extraction.sets:
            for _, weight in weighted_members(each):
                for param, _ in self._expand(weight, each).rates:
                    self.is_quadratic.setdefault(param, each)
        # Last, so that a place is the objective only if no other will do.
        if (objective := extraction.objective) is not None and self._touches(objective.expr):
            for (param, column), rate in self._expand(objective.expr, objective).rates.items():
                if column == CONSTANT:
                    self._offset[param] = extraction.sign * rate
                elif rate:
                    self._costs.append((param, column, extraction.sign * rate))

    def _touches(self, *expressions: Any) -> bool:
        return any(id(node) in self._params or is_opaque(node) for node in nodes_of(*expressions))

    def _expand(self, expression: Any, place: Any) -> Tangent:
        """With only the derivatives that an LP can have."""
        walker, rates = self._walker, {}
        tangent = walker.expand(expression)
        for (param, column), rate in tangent.rates.items():
            self.used.setdefault(param, place)
            if not math.isfinite(rate) or (column == NONLINEAR and rate):
                self.unknown.setdefault(param, place)
                self.is_quadratic.setdefault(param, place)
            elif column < NONLINEAR and rate:
                self.is_quadratic.setdefault(param, place)
                if not tangent.terms[column]:
                    self._note_weightless(param, column, rate, place)
            elif column > NONLINEAR:
                rates[param, column] = rate
        for met, places in (
            (walker.is_quadratic, self.is_quadratic),
            (walker.coupled, self.coupled),
        ):
            while met:
                places.setdefault(met.pop(), place)
        return Tangent(tangent.terms, rates)

    def _note_weightless(self, param: int, mark: int, rate: float, place: Any) -> None:
        """A square that has no weight now may pick among optima that its tangent cannot."""
        # The trials that check a slope in the matrix would lack that square.
        if place is not self._extraction.objective or param in self.in_matrix:
            self.unknown.setdefault(param, place)
            return
        for pair in self._walker.products_of(param, mark):
            self.weightless.setdefault(param, []).append((rate, *pair))

    def _read_row(self, row: int, constraint: Any, low: Any, body: Any, high: Any) -> None:
        constant = Tangent({})
        for (param, column), rate in self._expand(body, constraint).rates.items():
            if column == CONSTANT:
                constant.rates[param, column] = rate
            elif rate:
                self.in_matrix.setdefault(param, constraint)
                self._entries.append((param, row, rate))
                self._entry_columns.append(column)
        for side, bound in enumerate((low, high)):
            if bound is not None:
                limit = Tangent({}, self._expand(bound, constraint).rates)
                self._note_bound(side, row, limit.add(constant, -1.0))

    def _read_bounds(self, column: int, variable: Any) -> None:
        domain = variable.domain.bounds() if hasattr(variable, "_domain") else (None, None)
        for side, bound in enumerate((variable._lb, variable._ub)):
            if bound is not None and (tangent := self._expand(bound, variable)).rates:
                is_bound = abs(tangent.value) < NO_BOUND
                self._levels[side][column] = tangent.value if is_bound else _OPEN[side]
                self._rests[side][column] = _OPEN[side] if domain[side] is None else domain[side]
                self._note_bound(side, column, tangent)

    def _note_bound(self, side: int, variable: int, bound: Tangent) -> None:
        for (param, _), rate in bound.rates.items():
            if math.isinf(self._levels[side][variable]):
                # It is no bound now, but is one at other values.
                self._is_linear[param] = False
            elif rate:
                self._bounds[side].append((param, variable, rate))


def _rates(triples: list[tuple]) -> Rates:
    params, variables, rates = np.array(triples, float).reshape(-1, 3).T
    return Rates(params.astype(np.intp), variables.astype(np.intp), rates)
