"""The public entry point."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from tqdm.auto import tqdm

from pyomo_surrogate.core.errors import ModelError, OptionError
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.model.expressions.nodes import leaves
from pyomo_surrogate.model.faults import named
from pyomo_surrogate.model.survey import survey
from pyomo_surrogate.model.tie_breaks import as_objectives, refuse_foreign, unbounded_entry
from pyomo_surrogate.plugin.options import checking_keywords
from pyomo_surrogate.plugin.starts import current_values
from pyomo_surrogate.reports.gaps import ITEMS
from pyomo_surrogate.reports.settings import read_settings
from pyomo_surrogate.scenarios.params import restored
from pyomo_surrogate.scenarios.reading.entries import Entries
from pyomo_surrogate.scenarios.reading.table import Table, read_table
from pyomo_surrogate.scenarios.results import ScenarioResults
from pyomo_surrogate.scenarios.runner import Job, Outcome, Runner, failure
from pyomo_surrogate.scenarios.sheets import Sheets
from pyomo_surrogate.scenarios.spread import Task, spread
from pyomo_surrogate.scenarios.template import Template


@checking_keywords
def solve_scenarios(
    model: Any,
    scenarios: pd.DataFrame | pd.Series | Mapping[Any, pd.DataFrame | pd.Series],
    executor: Executor | None = None,
    *,
    variables: Any = None,
    constraints: Any = None,
    blanks: str = "error",
    options: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> ScenarioResults:
    """Solve the model once for each row of `scenarios`, whose columns name mutable Params.

    A column may also name a fixed variable, and then gives the value at which it is fixed.

    `scenarios` may also be a long table of scenario, param, index and value, or a dict of tables
    by Param. A blank cell is an error, unless `blanks="keep"` says that it keeps the model's value.

    The solves run in this process, or on `executor`. `variables` and `constraints` limit the
    tables of values and duals to some components, given as such or by name. Solver options go
    into `options` or come as keywords. The model is left as it was.

    After Ctrl-C, the KeyboardInterrupt has the scenarios finished so far as its `results`.
    """
    settings = read_settings(options, keywords)
    _check_arguments(executor, blanks)
    if executor is not None and not settings.threads:
        # The executor's workers already share out the cores.
        settings = replace(settings, threads=1)
    found, tie_breaks = survey(model), as_objectives(model, settings.tie_break)
    in_ties = leaves(*(each.expr for each in tie_breaks))
    refuse_foreign(model, (leaf for leaf in in_ties if leaf.is_variable_type()))
    # Workers get the costs of the tie-breaks, and no part of the model.
    settings = replace(settings, tie_break=())
    with Entries(model) as entries:
        table = read_table(scenarios, entries, keeps_blanks=blanks == "keep")
        with restored(table.params):
            template = Template(found, table.params, tie_breaks, settings.relax_integrality)
            batch = _Batch(model, template, table, tie_breaks, variables, constraints)
            try:
                batch.solve(settings, executor)
            except KeyboardInterrupt as interrupt:
                interrupt.results = batch.results()  # type: ignore[attr-defined]
                interrupt.add_note(
                    "The finished scenarios are in this exception's `results`. "
                    "At a prompt or in a notebook, that is sys.last_value.results."
                )
                raise
    return batch.results()


class _Batch:
    def __init__(
        self,
        model: Any,
        template: Template,
        table: Table,
        tie_breaks: list[Any],
        variables: Any,
        constraints: Any,
    ) -> None:
        self._template, self._table, count = template, table, len(table.index)
        self._sheets = Sheets(model, template, table.params, variables, constraints, count)
        self._unbounded_ties = [unbounded_entry(tie_breaks, k) for k in range(len(tie_breaks))]
        self._statuses = np.full(count, "interrupted", object)
        self._errors = np.full(count, None)
        self._objectives = np.full(count, np.nan)
        self._gaps = np.full((count, len(ITEMS)), np.nan)

    def solve(self, settings: Options, executor: Executor | None) -> None:
        count, variables = len(self._table.index), self._template.variables
        target = current_values(variables) if settings.solution == "nearest" else None
        job = Job(settings, target, self._sheets.columns, self._sheets.rows, self._unbounded_ties)
        with tqdm(total=count, desc="scenarios", disable=None) as self._progress:
            if executor is None:
                runner = Runner(job)
                for row, scenario in self._tasks(settings):
                    self._finish(row, runner.solve(scenario))
            else:
                spread(executor, job, self._tasks(settings), count, self._finish)

    def results(self) -> ScenarioResults:
        index = self._table.index
        columns = {"status": self._statuses, "objective": self._objectives, "error": self._errors}
        gaps = pd.DataFrame(self._gaps, index.copy(), ITEMS) if self._template.is_discrete else None
        fields = self._sheets.fields(pd.DataFrame(columns, index.copy()))
        return ScenarioResults(**fields, _gaps=gaps, _sweep=self._table.sweep())

    def _tasks(self, settings: Options) -> Iterator[Task]:
        for row, numbers in enumerate(self._table.numbers):
            try:
                scenario = self._template.scenario_for(numbers.tolist())
            except ModelError as error:
                self._finish(row, failure(error))
            else:
                if scenario.lp.quadratic:
                    settings.check_for_quadratic()
                yield row, scenario

    def _set(self, row: int) -> None:
        self._template.setter.assign(self._table.numbers[row].tolist())

    def _finish(self, row: int, outcome: Outcome) -> None:
        sign = self._template.sign
        if outcome.not_convex is not None:
            template = self._template
            components = template.variables, template.constraints, template.objective
            outcome = failure(named(outcome.not_convex, *components))
        if outcome.objective is not None and self._template.objective is not None:
            self._objectives[row] = sign * outcome.objective + 0.0
        if outcome.bound is not None and self._template.objective is not None:
            self._gaps[row, :2] = sign * outcome.bound + 0.0, outcome.gap
        self._gaps[row, 2] = outcome.nodes
        self._sheets.fill(row, outcome.x, outcome.y, lambda: self._set(row))
        # Last, so that Ctrl-C cannot leave a status without its numbers.
        self._errors[row], self._statuses[row] = outcome.error, outcome.status
        self._progress.update()


def _check_arguments(executor: Any, blanks: Any) -> None:
    if not isinstance(blanks, str) or blanks not in ("error", "keep"):
        raise OptionError(f"'blanks' must be 'error' or 'keep', not {blanks!r}.")
    if hasattr(executor, "get_executor"):
        raise OptionError("Give a Dask client as executor=client.get_executor().")
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise OptionError(f"'executor' must be a concurrent.futures.Executor, not {executor!r}.")
