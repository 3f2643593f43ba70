"""What to change so that an infeasible model becomes feasible."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyomo_surrogate.core.analysis.relax import Obstacle, Relaxation, least_relaxation
from pyomo_surrogate.core.arrays import FloatArray, IndexArray
from pyomo_surrogate.core.errors import ModelError
from pyomo_surrogate.plugin.log import logger
from pyomo_surrogate.plugin.read.extract import Extraction, extract
from pyomo_surrogate.plugin.read.nodes import as_float
from pyomo_surrogate.plugin.read.survey import listed
from pyomo_surrogate.reports.factors import fixed_factors
from pyomo_surrogate.reports.names.inventory import VARIABLE_TYPES, positions, root_of
from pyomo_surrogate.reports.names.selecting import Members
from pyomo_surrogate.reports.reading import read_constraints
from pyomo_surrogate.reports.settings import PATIENCE, read_settings

COLUMNS = {"kind": str, "side": str, "bound": float, "change": float, "relaxed": float}


def relax(
    model: Any,
    components: Any = None,
    weights: Any = None,
    *,
    options: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> pd.DataFrame:
    """The least weighted change of bounds that makes the model feasible. The model is not changed.

    Each row is a bound that moves from `bound` by `change` to `relaxed`. A feasible model has none.

    `components` names what may move, a variable standing for its bounds; by default, every
    constraint. `weights` maps components to the price of a unit of change, which is otherwise 1.
    Options are the solver's.

    Integers stay whole. That search stops after a minute unless it has a `time_limit`, and
    `attrs["least"]` then says whether the change is proved to be the least.
    """
    settings = replace(read_settings(options, keywords), solution="any", duals="any")
    extraction = extract(model)
    if extraction.lp.is_discrete and settings.time_limit is None:
        settings = replace(settings, time_limit=PATIENCE)
    prices = _Prices(model, extraction).of(components, weights)
    found = least_relaxation(extraction.lp, prices, settings)
    if isinstance(found, Obstacle):
        raise _refusal(extraction, found)
    if found.stop is not None:
        logger.warning(
            "relax() stopped with the status %s. Its changes make the model feasible, and have a "
            "weighted sum of %.6g, but the least may be as low as %.6g.%s",
            found.stop,
            prices[found.variables] @ np.abs(found.changes),
            found.bound,
            f" Raise {found.stop} to search further." if found.stop.endswith("limit") else "",
        )
    frame = _frame(extraction, found)
    if extraction.lp.is_discrete:
        frame.attrs["least"] = found.stop is None
    return frame


def _refusal(extraction: Extraction, obstacle: Obstacle) -> ModelError:
    owners = extraction.variables + extraction.constraints
    names = listed([owners[k] for k in obstacle.variables])
    if obstacle.integer:
        names += f", with whole numbers for {listed([owners[j] for j in obstacle.integer])}"
    if obstacle.sets:
        names += f", under the SOS {listed([extraction.sets[k] for k in obstacle.sets])}"
    return ModelError(
        "No allowed change makes the model feasible, because these conflict and may not move: "
        f"{names}. Add some to `components`."
    )


class _Prices:
    """The price of moving each column's bounds, then each row's."""

    def __init__(self, model: Any, extraction: Extraction) -> None:
        self._root, self._extraction = root_of(model), extraction
        self._members = Members(model, extraction, "relax")
        self.owners = extraction.variables + extraction.constraints
        self._places = {id(owner): place for place, owner in enumerate(self.owners)}

    def of(self, components: Any, weights: Any) -> FloatArray:
        prices = np.full(len(self.owners), np.inf)
        columns = self._extraction.lp.columns
        prices[slice(columns, None) if components is None else self._find(components)] = 1.0
        may_move = np.isfinite(prices)
        # The weight of a part wins over that of its whole.
        for given, weight, places in sorted(self._read(weights), key=lambda each: -len(each[2])):
            if len(places) and weight < np.inf and not may_move[places].any():
                raise ModelError(
                    f"'{given}' has a weight but may not move. Add it to `components`."
                )
            prices[places[may_move[places]]] = weight
        prices[self._held(may_move)] = np.inf
        return prices

    def _read(self, weights: Any) -> list[tuple[Any, float, IndexArray]]:
        if weights is None:
            return []
        if not isinstance(weights, Mapping | pd.Series):
            raise ModelError(
                "`weights` must map constraints and variables, or their names, to numbers. "
                f"It is of type {type(weights).__name__}."
            )
        read = []
        for given, weight in weights.items():
            if not as_float(weight) > 0:
                raise ModelError(
                    f"The weight of '{given}' must be a positive number, not {weight!r}."
                )
            read.append((given, as_float(weight), self._find(given)))
        return read

    def _find(self, given: Any) -> IndexArray:
        places = []
        for member in self._members.of(given):
            if id(member) in self._places:
                places.append(self._places[id(member)])
            # A variable that appears nowhere has no reason to move.
            elif member.ctype not in VARIABLE_TYPES or root_of(member) is not self._root:
                raise ModelError(
                    f"'{member.name}' is not an active part of the model that was given."
                )
        return np.array(places, np.intp)

    def _held(self, may_move: np.ndarray) -> list[int]:
        """Fixed variables whose change the LP cannot follow: the integers and the factors."""
        if not (fixed := [j for j in self._extraction.fixed if may_move[j]]):
            return []
        variables = [self.owners[j] for j in fixed]
        is_factor = positions(variables, fixed_factors(self._extraction.constraints)) >= 0
        return [
            j
            for j, variable, multiplies in zip(fixed, variables, is_factor, strict=True)
            if multiplies or not variable.is_continuous()
        ]


def _frame(extraction: Extraction, found: Relaxation) -> pd.DataFrame:
    lp = extraction.lp
    # As `explain` lists them: the constraints first.
    order = np.lexsort((found.variables, found.variables < lp.columns))
    places, changes = found.variables[order], found.changes[order]
    constraints = [extraction.constraints[k - lp.columns] for k in places[places >= lp.columns]]
    columns = places[places < lp.columns]
    # As the user wrote them: the LP's own bounds have absorbed the constants of the bodies.
    written = read_constraints(constraints)
    lower = np.concatenate((written["lower"], lp.lower[columns]))
    upper = np.concatenate((written["upper"], lp.upper[columns]))
    bounds = np.where(changes < 0, lower, upper)
    members = constraints + [extraction.variables[j] for j in columns]
    data = {
        "name": [member.name for member in members],
        "kind": ["constraint"] * len(constraints) + ["bound"] * len(columns),
        "side": np.where(changes < 0, "lower", "upper"),
        "bound": bounds,
        "change": changes,
        "relaxed": bounds + changes,
    }
    return pd.DataFrame(data).astype({"name": str} | COLUMNS).set_index("name")
