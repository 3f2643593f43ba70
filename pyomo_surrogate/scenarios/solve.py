"""The public entry point."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from tqdm.auto import tqdm

from pyomo_surrogate.core.errors import ModelError, OptionError
from pyomo_surrogate.core.options import OPTION_FIELDS
from pyomo_surrogate.plugin.options import as_dict, read_options, refuse_unknown_keywords
from pyomo_surrogate.plugin.read.loops import read_values
from pyomo_surrogate.plugin.read.survey import survey
from pyomo_surrogate.plugin.starts import current_values
from pyomo_surrogate.reports.inventory import constraints_of, variables_of
from pyomo_surrogate.scenarios.params import restored
from pyomo_surrogate.scenarios.results import ScenarioResults, Sheet
from pyomo_surrogate.scenarios.runner import Job, Outcome, Runner, failure
from pyomo_surrogate.scenarios.spread import Task, spread
from pyomo_surrogate.scenarios.table import named_params, numbers_of
from pyomo_surrogate.scenarios.template import Template

_KEYWORDS = ("executor", "variables", "constraints", "options", *OPTION_FIELDS)


def solve_scenarios(
    model: Any,
    scenarios: pd.DataFrame,
    executor: Executor | None = None,
    *,
    variables: Any = None,
    constraints: Any = None,
    options: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> ScenarioResults:
    """Solve the model once for each row of `scenarios`, whose columns name mutable Params.

    The solves run in this process, or on `executor`. `variables` and `constraints` limit the
    tables of values and duals to some components, given as such or by name. Solver options go
    into `options` or come as keywords. The model is left as it was.
    """
    refuse_unknown_keywords(keywords, _KEYWORDS, "solve_scenarios")
    settings = read_options(as_dict(options or {}) | keywords)
    _check_arguments(scenarios, executor)
    if executor is not None and not settings.threads:
        # The executor's workers already share out the cores.
        settings = replace(settings, threads=1)
    found = survey(model)
    params, numbers = named_params(model, scenarios), numbers_of(scenarios)
    template, count = Template(found, params), len(scenarios)

    known_variables = variables_of(model)
    known_variables.add_missing(template.variables)
    known_constraints = constraints_of(model, template.constraints)
    values = Sheet(known_variables, variables, "variable", template.variables, count)
    values.background = read_values(values.members)
    duals = Sheet(known_constraints, constraints, "active constraint", template.constraints, count)
    target = current_values(template.variables) if settings.solution == "nearest" else None
    job = Job(settings, target, values.wanted, duals.wanted)
    statuses, errors = np.full((2, count), None)
    objectives = np.full(count, np.nan)

    def finish(row: int, outcome: Outcome) -> None:
        statuses[row], errors[row] = outcome.status, outcome.error
        if outcome.objective is not None and template.objective is not None:
            objectives[row] = template.sign * outcome.objective + 0.0
        values.fill(row, outcome.x)
        duals.fill(row, None if outcome.y is None else template.sign * outcome.y + 0.0)
        progress.update()

    def tasks() -> Iterator[Task]:
        for row in range(count):
            try:
                lp = template.lp_for(numbers[row].tolist())
            except ModelError as error:
                finish(row, failure(error))
            else:
                yield row, lp

    with restored(params), tqdm(total=count, desc="scenarios", disable=None) as progress:
        if executor is None:
            runner = Runner(job)
            for row, lp in tasks():
                finish(row, runner.solve(lp))
        else:
            spread(executor, job, tasks(), count, finish)
    index = scenarios.index.copy()
    summary = pd.DataFrame({"status": statuses, "objective": objectives, "error": errors}, index)
    return ScenarioResults(summary, values.frame(index), duals.frame(index))


def _check_arguments(scenarios: Any, executor: Any) -> None:
    if not isinstance(scenarios, pd.DataFrame):
        raise ModelError(
            "The scenarios must be a pandas DataFrame with a column for each Param, "
            f"not an object of type {type(scenarios).__name__}."
        )
    if hasattr(executor, "get_executor"):
        raise OptionError("Give a Dask client as executor=client.get_executor().")
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise OptionError(f"'executor' must be a concurrent.futures.Executor, not {executor!r}.")
