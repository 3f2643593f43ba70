"""What to change so that an infeasible model becomes feasible."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyomo_surrogate.core.analysis.repair.elastic import Freedom
from pyomo_surrogate.core.analysis.repair.relax import (
    Obstacle,
    Repair,
    least_relaxation,
    rigid_rows,
)
from pyomo_surrogate.core.errors import ModelError, NotConvex
from pyomo_surrogate.log import logger
from pyomo_surrogate.model.expressions.nodes import as_float
from pyomo_surrogate.model.extract import Extraction, extract
from pyomo_surrogate.model.survey import listed
from pyomo_surrogate.plugin.options import checking_keywords
from pyomo_surrogate.reports.reading import read_constraints
from pyomo_surrogate.reports.repair.permits import Permits, within_domain
from pyomo_surrogate.reports.repair.validation import refuse_forbidden
from pyomo_surrogate.reports.settings import PATIENCE, read_settings

COLUMNS = {"kind": str, "side": str, "bound": float, "change": float, "relaxed": float}


@checking_keywords
def relax(
    model: Any,
    components: Any = None,
    weights: Any = None,
    *,
    limits: Any = None,
    options: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> pd.DataFrame:
    """The least weighted change that makes the model feasible. The model is not changed.

    Each row is a bound or a Param that moves from `bound` by `change` to `relaxed`. A feasible
    model has none. Of equally small changes, this is one that allows the best objective.

    `components` names what may move: constraints, mutable Params, and variables, which stand for
    their bounds; by default, every constraint but the cones.
    `weights` maps components to the price of a unit of
    change, which is otherwise 1, and `limits` to the largest change. Options are the solver's.

    Integers stay whole. That search stops after a minute unless it has a `time_limit`, and
    `attrs["least"]` then says whether the change is proved to be the least.
    """
    settings = replace(read_settings(options, keywords), solution="any", duals="any")
    extraction = extract(model, relaxed=settings.relax_integrality)
    # The model is relaxed by now, and a Param whose domain is whole must stay so.
    settings = replace(settings, relax_integrality=False)
    try:
        rigid = rigid_rows(extraction.lp, settings)
    except NotConvex as error:
        raise extraction.named(error) from None
    permits = Permits(model, extraction, components, rigid)
    freedom = permits.freedom(weights, limits)
    is_discrete = extraction.lp.is_discrete or freedom.whole.any()
    if is_discrete and settings.time_limit is None:
        settings = replace(settings, time_limit=PATIENCE)
    try:
        found = least_relaxation(extraction.lp, freedom, settings)
    except NotConvex as error:
        if not extraction.lp.curves:
            raise extraction.named(error) from None
        raise ModelError(
            "relax() cannot move all of these, since a constraint with squares needs some as they "
            f"are. Name fewer `components`. Once they move: {extraction.named(error)}"
        ) from None
    if isinstance(found, Obstacle):
        raise _refusal(extraction, permits.owners, freedom, found)
    frame = _frame(model, extraction, permits.owners, found)
    if found.stop is not None:
        logger.warning(
            "relax() stopped with the status %s. Its changes make the model feasible, and have a "
            "weighted sum of %.6g, but the least may be as low as %.6g.%s",
            found.stop,
            freedom.weights[found.variables] @ np.abs(found.changes),
            found.bound,
            f" Raise {found.stop} to search further." if found.stop.endswith("limit") else "",
        )
    elif not found.is_best:
        logger.warning(
            "relax() found a least change, but stopped before it knew whether one as small allows "
            "a better objective."
        )
    if is_discrete:
        frame.attrs["least"] = found.stop is None
    return frame


def _refusal(
    extraction: Extraction, owners: list[Any], freedom: Freedom, obstacle: Obstacle
) -> ModelError:
    names = listed([owners[k] for k in obstacle.variables])
    if obstacle.integer:
        names += f", with whole numbers for {listed([owners[j] for j in obstacle.integer])}"
    if obstacle.sets:
        names += f", under the SOS {listed([extraction.sets[k] for k in obstacle.sets])}"
    limited = [owners[k] for k in obstacle.variables if np.isfinite(freedom.weights[k])]
    reason = "may not move far enough" if limited else "may not move"
    advice = f", or widen the limits or domains of {listed(limited)}" if limited else ""
    return ModelError(
        f"No allowed change makes the model feasible, because these conflict and {reason}: "
        f"{names}. Add some to `components`{advice}."
    )


def _frame(model: Any, extraction: Extraction, owners: list[Any], found: Repair) -> pd.DataFrame:
    lp = extraction.lp
    # As `explain` lists them: the constraints first.
    order = np.lexsort((found.variables, found.variables < lp.columns))
    places, changes = found.variables[order], found.changes[order]
    is_param, is_column = places >= lp.columns + lp.rows, places < lp.columns
    constraints = [owners[k] for k in places[~is_param & ~is_column]]
    params, columns = [owners[k] for k in places[is_param]], places[is_column]
    # As the user wrote them: the LP's own bounds have absorbed the constants of the bodies.
    written, values = read_constraints(constraints), list(map(as_float, params))
    lower = np.concatenate((written["lower"], values, lp.lower[columns]))
    upper = np.concatenate((written["upper"], values, lp.upper[columns]))
    bounds = np.where(changes < 0, lower, upper)
    relaxed = bounds + changes
    relaxed[is_param] = list(map(within_domain, params, relaxed[is_param]))
    refuse_forbidden(model, params, relaxed[is_param].tolist())
    data = {
        "name": [owners[k].name for k in places],
        "kind": np.select([is_param, is_column], ["param", "bound"], "constraint"),
        "side": np.where(changes < 0, "lower", "upper"),
        "bound": bounds,
        "change": changes,
        "relaxed": relaxed,
    }
    return pd.DataFrame(data).astype({"name": str} | COLUMNS).set_index("name")
