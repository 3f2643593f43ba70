"""Good plans that are far apart."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from pyomo_surrogate.core.analysis.alternatives import Alternative, distant_solutions
from pyomo_surrogate.core.arrays import FloatArray, IndexArray
from pyomo_surrogate.core.continuous.driver import STOPS
from pyomo_surrogate.core.errors import ModelError, OptionError, SurrogateError, UnboundedTieBreak
from pyomo_surrogate.core.options import read_option
from pyomo_surrogate.core.outcome import Solution, Status
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.runtime.journal import counted
from pyomo_surrogate.log import logger
from pyomo_surrogate.model.expressions.loops import write_values
from pyomo_surrogate.model.extract import Extraction, extract
from pyomo_surrogate.model.survey import import_suffixes, listed
from pyomo_surrogate.plugin.options import checking_keywords
from pyomo_surrogate.questions.solving import solve_from_values
from pyomo_surrogate.reports.names.inventory import variables_of
from pyomo_surrogate.reports.settings import read_settings
from pyomo_surrogate.scenarios.results import ScenarioResults
from pyomo_surrogate.scenarios.sheets import Sheet, Sheets

# The optimum's share of a time limit, if further plans are to follow.
OPTIMUM_SHARE = 0.5


@checking_keywords
def alternatives(
    model: Any,
    components: Any = None,
    count: int = 3,
    within: float = 0.01,
    *,
    options: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> "Alternatives":
    """The optimum, and further plans `within` that share of it: up to `count` in all.

    Each is as far as can be found from the nearest before it, by the sum of absolute differences
    in `components`. By default those are the integers, or else all variables. Options are the
    solver's. The model is not changed.
    """
    settings, share = read_settings(options, keywords), read_option("within", within)
    if isinstance(count, bool) or not isinstance(count, Integral) or count < 1:
        raise OptionError(f"'count' must be a whole number of at least 1, not {count!r}.")
    if settings.within:
        raise OptionError("Give 'within' to alternatives() as an argument, not in `options`.")
    budget = Budget(settings.time_limit)
    extraction = extract(model, relaxed=settings.relax_integrality)
    columns = _columns(model, extraction, components)
    with budget.child(seconds=budget.seconds_left * (OPTIMUM_SHARE if count > 1 else 1)) as first:
        extraction, best = solve_from_values(model, extraction, settings, first)
    if best.x is None or best.objective is None or best.ray is not None:
        advice = " explain(model) tells why." * (best.status not in STOPS)
        raise SurrogateError(f"alternatives() needs a plan. {best.message}{advice}")
    allowed, settings = (
        best.objective + share * abs(best.objective),
        replace(settings, tie_break=()),
    )
    try:
        further = distant_solutions(
            extraction.lp, best, columns, allowed, count - 1, settings, budget
        )
    except UnboundedTieBreak as error:
        moving = [extraction.variables[j] for j in error.args[0]]
        raise ModelError(
            f"No plan is the farthest, since some of {listed(moving)} can move without end "
            "within that share of the optimum. Bound them, or leave them out of `components`."
        ) from None
    last = further.pop() if further and not further[-1].distance else None
    # Beside a single plan, any other shows in a random direction or in its opposite.
    if last and (last.status in STOPS or (further and not last.is_farthest)):
        logger.warning(
            "alternatives() has found %s of %s, and there may be more. %s.",
            *(len(further) + 1, counted(count, "plan")),
            STOPS.get(last.status, "Not all directions were tried"),
        )
    return _results(model, extraction, best, further)


@dataclass(frozen=True, eq=False, repr=False)
class Alternatives(ScenarioResults):
    """Scenario results with a row for each plan, the optimum first. A pickle lacks `load`."""

    # The model, the variables of its problem, and a row of their values for each plan.
    _plans: tuple[Any, list[Any], FloatArray] = field(kw_only=True)

    @checking_keywords
    def load(self, label: int) -> None:
        """Put that plan into the model's variables. Import suffixes are cleared."""
        model, variables, values = self._plans
        if not isinstance(label, Integral) or label not in self._scenarios:
            raise SurrogateError(
                f"The plans are {self._scenarios.tolist()}, and {label!r} is none."
            )
        write_values(variables, values[int(label)])
        for suffix in import_suffixes(model):
            suffix.clear()

    def __repr__(self) -> str:
        plans, variables = self.variables.shape
        return f"{counted(plans, 'plan')} of {counted(variables, 'variable')}\n{self.summary!r}"


def _columns(model: Any, extraction: Extraction, components: Any) -> IndexArray:
    lp = extraction.lp
    is_chosen = lp.whole if (lp.whole & (lp.lower < lp.upper)).any() else np.ones(lp.columns, bool)
    if components is not None:
        known = variables_of(model)
        known.add_missing(extraction.variables)
        wanted = Sheet(known, components, "variable", extraction.variables, 0).wanted
        is_chosen = np.isin(np.arange(lp.columns), np.setdiff1d(wanted, extraction.fixed))
        if not is_chosen.any():
            raise ModelError(
                "None of `components` can differ between plans: each is fixed, or is in no "
                "active constraint or objective."
            )
    return np.flatnonzero(is_chosen & (lp.lower < lp.upper))


def _results(
    model: Any, extraction: Extraction, best: Solution, further: list[Alternative]
) -> Alternatives:
    plans: list[Any] = [best, *further]
    values, index = np.array([each.x for each in plans]), pd.RangeIndex(len(plans), name="plan")
    sheets = Sheets(model, extraction, [], None, [], len(plans))
    for row, x in enumerate(values):
        sheets.fill(row, x[sheets.columns], None, lambda: None)
    objectives = np.array([extraction.sign * each.objective + 0.0 for each in plans])
    summary = {
        "status": [str(best.status), *map(_status, further)],
        "objective": np.nan if extraction.objective is None else objectives,
        "error": [None if best.status is Status.OPTIMAL else best.message, *map(_error, further)],
        "distance": [np.nan, *(each.distance for each in further)],
    }
    fields = sheets.fields(pd.DataFrame(summary, index))
    return Alternatives(**fields, _plans=(model, extraction.variables, values + 0.0))


def _status(alternative: Alternative) -> str:
    is_proved = alternative.is_farthest or alternative.status in STOPS
    return str(alternative.status) if is_proved else "feasible"


def _error(alternative: Alternative) -> str | None:
    if alternative.status not in STOPS:
        return None
    return f"{STOPS[alternative.status]}. The plan is good enough, but another may be further away."
