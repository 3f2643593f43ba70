"""A solve that starts from the plan that a model holds, and loads nothing."""

from dataclasses import replace
from typing import Any

from pyomo_surrogate.core.errors import NotConvex, UnboundedTieBreak
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Solution
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.solve import solve
from pyomo_surrogate.model.extract import Extraction
from pyomo_surrogate.model.tie_breaks import read_tie_breaks
from pyomo_surrogate.plugin.starts import current_values, model_start


def solve_from_values(
    model: Any, extraction: Extraction, options: Options, budget: Budget
) -> tuple[Extraction, Solution]:
    """The extraction gains the variables that only a `tie_break` has."""
    ties = read_tie_breaks(model, options.tie_break, extraction)
    extraction = ties.extraction
    try:
        return extraction, solve(
            extraction.lp,
            replace(options, tie_break=()),
            start=model_start(model, extraction) if extraction.lp.is_discrete else None,
            target=current_values(extraction.variables),
            tie_breaks=ties.costs,
            budget=budget,
        )
    except UnboundedTieBreak as error:
        raise ties.unbounded(*error.args) from None
    except NotConvex as error:
        raise extraction.named(error) from None
