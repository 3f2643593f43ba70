"""The solver as Pyomo's new interface sees it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import partial
from time import perf_counter
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from pyomo.common.config import ConfigDict, ConfigValue
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import AutoUpdateConfig, BranchAndBoundConfig, SolverConfig
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError, NoOptimalSolutionError

from pyomo_surrogate import __version__
from pyomo_surrogate.core.options import OPTION_FIELDS, Options
from pyomo_surrogate.core.outcome import Status
from pyomo_surrogate.log import Transcript, logger
from pyomo_surrogate.model.compat import note_iterations, with_reason
from pyomo_surrogate.model.survey import survey
from pyomo_surrogate.plugin.aliases import in_own_names, read_own_option, with_entries
from pyomo_surrogate.plugin.functions.keywords import Functions, read_functions
from pyomo_surrogate.plugin.kernels import kernels_are_built, require_kernels
from pyomo_surrogate.plugin.load.loader import Loader
from pyomo_surrogate.plugin.load.messages import (
    NOTHING_LOADED,
    slight_conflict,
    why_not_optimal,
)
from pyomo_surrogate.plugin.load.record import attach
from pyomo_surrogate.plugin.options import (
    as_dict,
    read_options,
    read_warmstart,
    refuse_unknown_keywords,
)
from pyomo_surrogate.plugin.persistent import Persistence
from pyomo_surrogate.plugin.shortage import shortage_as_size_error

if TYPE_CHECKING:
    from pyomo_surrogate.plugin.load.answer import Answer

TERMINATIONS = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.ITERATION_LIMIT: TerminationCondition.iterationLimit,
    Status.STALLED: TerminationCondition.minStepLength,
    # As Pyomo reports it for HiGHS and Gurobi.
    Status.NODE_LIMIT: TerminationCondition.iterationLimit,
    Status.INTERRUPTED: TerminationCondition.interrupted,
}


def declare_config() -> SolverConfig:
    # It declares rel_gap and abs_gap, where None stands for our defaults.
    config = BranchAndBoundConfig()
    for name, option in OPTION_FIELDS.items():
        if name not in config:
            read, meaning = partial(read_own_option, name), option.metadata["meaning"]
            config.declare(name, ConfigValue(option.default, read, meaning))
    meaning = "From where to start: True the model's values, None the last solve, or a basis table."
    config.declare("warmstart", ConfigValue(None, read_warmstart, meaning))
    updates = config.declare("auto_updates", AutoUpdateConfig())
    # appsi's names, and those of other releases of Pyomo.
    for name in ("update_params", "treat_fixed_vars_as_params", "treat_fixed_vars_as_parameters"):
        if name not in updates:
            updates.declare(name, ConfigValue(True, bool, "It has no effect."))
    return config


def configured_options(config: SolverConfig) -> dict[str, Any]:
    own = {name: config[name] for name in OPTION_FIELDS}
    return with_entries(own, in_own_names(config.solver_options.value()))


@contextmanager
def _timed(timer: HierarchicalTimer, stage: str) -> Iterator[None]:
    timer.start(stage)
    try:
        yield
    finally:
        timer.stop(stage)


def _make_picklable(config: Any) -> None:
    """Pyomo cannot pickle an entry of a ConfigDict that nobody has read yet."""
    if isinstance(config, ConfigDict):
        for entry in config.values():
            _make_picklable(entry)


class _Results(Results):
    """Unlike Pyomo's own, these can be pickled, together with their record."""

    def __getstate__(self) -> Any:
        _make_picklable(self)
        return super().__getstate__(), vars(self)

    def __setstate__(self, state: Any) -> None:
        super().__setstate__(state[0])
        self.__dict__.update(state[1])


class Surrogate(Persistence, SolverBase):
    """Solves linear and mixed-integer programs by surrogate projections."""

    CONFIG = declare_config()

    def __init__(self, **settings: Any) -> None:
        refuse_unknown_keywords(settings, [*self.CONFIG, "name"], "SolverFactory")
        super().__init__(**settings)
        self._histories: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()

    def __getstate__(self) -> dict[str, Any]:
        for attribute in vars(self).values():
            _make_picklable(attribute)
        return {
            name: value
            for name, value in vars(self).items()
            if name not in ("_histories", "_model_ref")
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _histories=WeakKeyDictionary())

    def available(self) -> Availability:
        if kernels_are_built():
            return Availability.FullLicense
        return Availability.NeedsCompiledExtension

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in __version__.split(".")[:3])

    @shortage_as_size_error()
    def solve(self, model: Any, **settings: Any) -> Results:
        timestamp, started = datetime.now(UTC), perf_counter()
        refuse_unknown_keywords(settings, [*self.config, *Functions._fields])
        functions = read_functions({name: settings.pop(name, None) for name in Functions._fields})
        given = {name: settings.pop(name) for name in OPTION_FIELDS if name in settings}
        entries = as_dict(settings.pop("solver_options", None) or {})
        given = with_entries(given, in_own_names(entries))
        options = read_options(configured_options(self.config) | given, model)
        read_warmstart(settings.get("warmstart"))  # Pyomo's config would hide the OptionError.
        config = self.config(value=settings, preserve_implicit=True)
        for name in OPTION_FIELDS:
            if config[name] != (value := getattr(options, name)):
                config[name] = value

        timer = config.timer or HierarchicalTimer()
        transcript = Transcript(config.tee)
        with _timed(timer, "solve"):
            answer = self._run(model, options, config.warmstart, transcript, config, functions)
        with _timed(timer, "load"):
            self._conclude(
                answer,
                load=config.load_solutions,
                must_be_optimal=config.raise_exception_on_nonoptimal_result,
                must_load=True,
            )
        results = self._results(model, answer)
        results.solver_config, results.solver_log = config, str(transcript)
        results.timing_info.start_timestamp, results.timing_info.timer = timestamp, timer
        results.timing_info.wall_time = perf_counter() - started
        return self._hand_over(results, answer)

    def _run(
        self,
        model: Any,
        options: Options,
        warmstart: Any,
        log: Transcript | None,
        config: Any,
        functions: Functions,
    ) -> Answer:
        require_kernels()
        # Not at the top: registering the solver must be quick, and must work without kernels.
        from pyomo_surrogate.plugin.run import run

        started, found = perf_counter(), survey(model, any_objectives=True)
        instance = self._instance_of(model)
        instance.answer = None
        if instance.by_hand or instance.objectives is not None:
            found = instance.amend(found, (self.config if config is None else config).auto_updates)
        found.refuse_several_objectives()
        answer = run(model, found, options, warmstart, self._histories, log, started, functions)
        # Asked again, since a function may have solved another model with this solver.
        self._instance_of(model).answer = answer
        return answer

    @staticmethod
    def _conclude(answer: Answer, *, load: bool, must_be_optimal: bool, must_load: bool) -> None:
        """Load the answer if asked to, and raise or warn if it is no sure optimum."""
        if answer.is_interrupted:
            # A callback has asked for that, unless it was Ctrl-C.
            if load and not answer.is_ctrl_c:
                answer.load()
            return
        refused = must_be_optimal and not answer.is_optimal
        if load and not (refused and answer.has_point):
            answer.load()
        if answer.is_optimal:
            return
        reason = why_not_optimal(answer.record)
        if answer.passing_tolerance is not None:
            reason += f" {slight_conflict(answer.passing_tolerance)}"
        if refused or not (load and answer.has_point):
            reason += f" {NOTHING_LOADED}"
        if refused:
            raise with_reason(NoOptimalSolutionError, reason)
        if load and must_load and not answer.has_point:
            raise with_reason(NoFeasibleSolutionError, reason)
        logger.warning("%s", reason)

    @staticmethod
    def _hand_over(results: Any, answer: Answer) -> Any:
        """Return the results, or after Ctrl-C raise it again with them."""
        if answer.is_ctrl_c:
            interrupt = KeyboardInterrupt()
            interrupt.results = results  # type: ignore[attr-defined]
            raise interrupt
        return results

    def _results(self, model: Any, answer: Answer) -> Results:
        extraction, solution = answer.record.extraction, answer.record.solution
        results = _Results()
        results.solution_loader = Loader(model, answer)
        results.termination_condition = TERMINATIONS[solution.status]
        if answer.has_point:
            optimal = answer.is_optimal
            results.solution_status = SolutionStatus.optimal if optimal else SolutionStatus.feasible
        if extraction.objective is not None:
            results.incumbent_objective = answer.objective
            results.objective_bound = answer.bound
        results.solver_name, results.solver_version = self.name, self.version()
        results.extra_info.method = solution.method
        note_iterations(results, solution.steps)
        results.extra_info.message = solution.message
        if extraction.lp.is_discrete:
            results.extra_info.bound = answer.bound
            results.extra_info.gap = solution.gap if answer.has_point else None
            results.extra_info.nodes = solution.nodes or 0
        attach(answer.record, results)
        return results
