"""What `relax` may move, at what price and how far."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from pyomo.core.base.param import ParamData
from pyomo.core.base.set import _AnySet

from pyomo_surrogate.core.analysis.moves import Moves
from pyomo_surrogate.core.analysis.repair.elastic import Freedom
from pyomo_surrogate.core.arrays import IndexArray
from pyomo_surrogate.core.errors import ModelError
from pyomo_surrogate.model.expressions.nodes import as_float
from pyomo_surrogate.model.extract import Extraction
from pyomo_surrogate.model.parameters.reach import Reach
from pyomo_surrogate.reports.factors import fixed_factors
from pyomo_surrogate.reports.names.inventory import (
    VARIABLE_TYPES,
    is_mutable,
    positions,
    root_of,
)
from pyomo_surrogate.reports.names.selecting import Members

# A Param stays this share of its way short of an end that its domain leaves out, such as 0.
OPEN_END = 1e-6


class Permits:
    """`owners` are the variables, then the constraints, and then the Params that may move."""

    def __init__(
        self, model: Any, extraction: Extraction, components: Any, rigid: IndexArray
    ) -> None:
        """The `rigid` rows are cones, which cannot move."""
        self._root, self._extraction = root_of(model), extraction
        self._members = Members(model, extraction, "relax")
        chosen = extraction.constraints if components is None else self._members.of(components)
        self._params = [] if components is None else list(filter(is_mutable, chosen))
        self.owners = extraction.variables + extraction.constraints + self._params
        self._places = {id(owner): place for place, owner in enumerate(self.owners)}
        self._may_move = np.zeros(len(self.owners), bool)
        self._may_move[self._find(chosen)[0]] = True
        cones = len(extraction.variables) + rigid
        if components is not None and (is_named := self._may_move[cones]).any():
            raise ModelError(
                f"relax() cannot move '{self.owners[cones[is_named.argmax()]].name}', a cone that "
                "need not stay convex. Write it with sqrt, as in sqrt(squares) <= t."
            )
        self._may_move[cones] = False

    def freedom(self, weights: Any, limits: Any) -> Freedom:
        prices, most = np.where(self._may_move, 1.0, np.inf), np.full(len(self.owners), np.inf)
        for places, weight in self._read(weights, "weight", holds=math.inf):
            prices[places] = weight
        for places, limit in self._read(limits, "limit", holds=0.0):
            most[places] = limit
        prices[most == 0] = np.inf
        prices[self._held(np.isfinite(prices))] = np.inf
        if not self._params:
            return Freedom(prices, most, most)
        first = len(self.owners) - len(self._params)
        # A Param that is held is a number like any other.
        kept = np.append(np.ones(first, bool), np.isfinite(prices[first:]))
        self.owners = [owner for owner, is_kept in zip(self.owners, kept, strict=True) if is_kept]
        prices, down, up = prices[kept], most[kept], most[kept]
        params = self.owners[first:]
        whole = np.zeros(len(params), bool)
        for k, param in enumerate(params):
            (low, high, whole[k]), value = _domain(param), as_float(param)
            if math.isfinite(value):
                down[first + k] = min(down[first + k], max(value - low, 0.0))
                up[first + k] = min(up[first + k], max(high - value, 0.0))
            else:
                down[first + k] = up[first + k] = 0.0
        return Freedom(prices, down, up, self._moves(params, np.isfinite(prices)), whole)

    def _moves(self, params: list[Any], may_move: np.ndarray) -> Moves:
        extraction = self._extraction
        reach = Reach(extraction, params, moving=[j for j in extraction.fixed if may_move[j]])
        for places, fault in (
            (reach.in_matrix, "multiplies a variable"),
            (reach.is_quadratic, "enters nonlinearly"),
            (reach.coupled, "is multiplied by another Param that may move"),
        ):
            for k, place in places.items():
                if place is not extraction.objective:
                    raise ModelError(
                        f"relax() cannot move Param '{params[k].name}', which {fault} in "
                        f"'{place.name}'. Let that component move instead, or try values with "
                        "solve_scenarios()."
                    )
        return reach.moves()

    def _read(self, given: Any, noun: str, holds: float) -> Iterator[tuple[IndexArray, float]]:
        """A whole comes before its parts, so that their numbers win."""
        if given is None:
            return
        if not isinstance(given, Mapping | pd.Series):
            raise ModelError(
                f"`{noun}s` must map constraints, variables and Params, or their names, to "
                f"numbers. It is of type {type(given).__name__}."
            )
        read = []
        for key, entry in given.items():
            if not ((number := as_float(entry)) > 0 or number == holds):
                wanted = "a positive number" if holds else "a number of at least 0"
                raise ModelError(f"The {noun} of '{key}' must be {wanted}, not {entry!r}.")
            places, count = self._find(self._members.of(key))
            if count and number != holds and not self._may_move[places].any():
                raise ModelError(f"'{key}' has a {noun} but may not move. Add it to `components`.")
            read.append((count, places[self._may_move[places]], number))
        for _, places, number in sorted(read, key=lambda each: -each[0]):
            yield places, number

    def _find(self, members: list[Any]) -> tuple[IndexArray, int]:
        """Their places, and their count with the Params that have none."""
        places, others = [], 0
        for member in members:
            if id(member) in self._places:
                places.append(self._places[id(member)])
            elif is_mutable(member):
                others += 1
            # A variable that appears nowhere has no reason to move.
            elif member.ctype not in VARIABLE_TYPES or root_of(member) is not self._root:
                raise ModelError(
                    f"'{member.name}' is not an active part of the model that was given."
                )
        return np.array(places, np.intp), len(places) + others

    def _held(self, may_move: np.ndarray) -> list[int]:
        """Fixed variables whose change the LP cannot follow: the integers and the factors."""
        if not (fixed := [j for j in self._extraction.fixed if may_move[j]]):
            return []
        variables = [self.owners[j] for j in fixed]
        is_factor = positions(variables, fixed_factors(self._extraction.constraints)) >= 0
        return [
            j
            for j, variable, multiplies in zip(fixed, variables, is_factor, strict=True)
            if multiplies or not self._extraction.is_continuous(variable)
        ]


def within_domain(param: Any, value: float) -> float:
    """Take away the rounding that would keep the Param from accepting the value."""
    low, high, is_whole = _domain(param)
    return min(max(round(value) if is_whole else value, low), high)


def _domain(param: Any) -> tuple[float, float, bool]:
    """The least and the most that a Param may be, and whether it must be whole."""
    domain = param.parent_component().domain if isinstance(param, ParamData) else None
    if domain is None or isinstance(domain, _AnySet):
        return -math.inf, math.inf, False
    low, high, step = domain.get_interval()
    if step not in (0, 1):
        raise ModelError(
            f"relax() cannot move Param '{param.name}', whose domain is neither an interval nor a "
            "run of whole numbers. Try its values with solve_scenarios()."
        )

    def inside(end: float | None, missing: float) -> float:
        if end is None:
            return missing
        return end if end in domain else end + OPEN_END * (as_float(param) - end)

    return inside(low, -math.inf), inside(high, math.inf), step == 1
