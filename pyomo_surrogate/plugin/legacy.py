"""The solver as `pyomo.environ.SolverFactory` gives it, with the habits of the older solvers."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from os import PathLike
from typing import Any
from weakref import WeakKeyDictionary

from pyomo.common.collections import Bunch
from pyomo.common.config import ConfigValue
from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.contrib.solver.common.config import TextIO_or_Logger
from pyomo.core.kernel.block import IBlock
from pyomo.opt import SolverResults

from pyomo_surrogate.core.options import OPTION_FIELDS
from pyomo_surrogate.log import Transcript
from pyomo_surrogate.plugin.aliases import in_own_names, is_flag, own_value, with_entries
from pyomo_surrogate.plugin.functions.keywords import Functions, read_functions
from pyomo_surrogate.plugin.kernels import kernels_are_built, require_kernels
from pyomo_surrogate.plugin.load.legacy_results import keep_on_model, legacy_results, offer_solution
from pyomo_surrogate.plugin.options import (
    as_dict,
    read_options,
    read_warmstart,
    refuse_unknown_keywords,
)
from pyomo_surrogate.plugin.shortage import shortage_as_size_error
from pyomo_surrogate.plugin.solver import Surrogate, configured_options, declare_config

# The settings that `config` can hold as well as a call.
_DEFAULTS: dict[str, Any] = {
    "tee": False,
    "load_solutions": True,
    "raise_exception_on_nonoptimal_result": False,
    "symbolic_solver_labels": False,
    "warmstart": None,
}
# These concern the files and executables of other solvers: there is nothing to do.
_IGNORED = {
    *("solver_io", "executable", "validate", "available", "use_signal_handling", "timer"),
    *("keepfiles", "solnfile", "warmstart_file", "working_dir", "save_results", "select"),
    *("io_options", "writer_config", "file_determinism", "skip_trivial_constraints"),
    *("output_fixed_variable_bounds", "include_all_variable_bounds"),
}
_KEYWORDS = {
    *_DEFAULTS,
    *_IGNORED,
    *OPTION_FIELDS,
    *Functions._fields,
    *("options", "solver_options", "options_string"),
    *("timelimit", "logfile", "suffixes", "report_timing"),
}


def _declare_config() -> Any:
    """With appsi's settings. There too, the keywords of `solve` overrule the last two."""
    config = declare_config()
    config.declare("mip_gap", ConfigValue(None, description="Another name for rel_gap."))
    for name, default in (("stream_solver", False), ("load_solution", True)):
        config.declare(name, ConfigValue(default, bool, "It has no effect."))
    return config


class LegacySurrogate(LegacySolverWrapper, Surrogate):
    """Solves linear and mixed-integer programs by surrogate projections."""

    CONFIG = _declare_config()
    __setattr__ = object.__setattr__

    def __init__(self, **settings: Any) -> None:
        # The bases would build a `config`, which takes longer than solving a small model.
        self.name = settings.pop("name", "surrogate")
        self._histories = WeakKeyDictionary()
        self._config: Any = None
        self._options = Bunch()
        # Nothing is checked before the solve: Pyomo's factory would swallow the error.
        for name in ("options", "solver_options"):
            if isinstance(settings.get(name), Mapping):
                self.set_options(settings.pop(name))
        self.set_options({name: settings.pop(name) for name in OPTION_FIELDS if name in settings})
        self._settings = {name: value for name, value in settings.items() if value is not None}

    @property
    def name(self) -> str:
        # Pyomo's Benders generator reads the name to look it up in this public table. Importing
        # that module here instead would slow every start, and could start MPI.
        name = self.__dict__["name"]
        if benders := sys.modules.get("pyomo.contrib.benders.benders_cuts"):
            benders.solver_dual_sign_convention.setdefault(name, -1)
        return name

    @name.setter
    def name(self, name: str) -> None:
        self.__dict__["name"] = name

    @property
    def options(self) -> Bunch:
        return self._options

    @options.setter
    def options(self, options: Mapping[str, Any] | str) -> None:
        replacement = as_dict(options)
        self._options = Bunch()
        self._options.update(replacement)

    highs_options = options

    @property
    def config(self) -> Any:
        if self._config is None:
            given = {name: self._settings.pop(name) for name in _DEFAULTS if name in self._settings}
            self._config = self.CONFIG(value=_DEFAULTS | given)
        return self._config

    @config.setter
    def config(self, values: Any) -> None:
        self.config.set_value(values)

    def set_options(self, options: Mapping[str, Any] | str) -> None:
        for name, value in as_dict(options).items():
            if value is not None or is_flag(name):
                self._options[name] = value

    def available(self, exception_flag: bool = True) -> bool:
        if exception_flag:
            require_kernels()
        return kernels_are_built()

    def has_capability(self, capability: str) -> bool:
        return capability in (
            "linear",
            "integer",
            "sos1",
            "sos2",
            "quadratic_objective",
            "quadratic_constraint",
        )

    def warm_start_capable(self) -> bool:
        return True

    def reset(self) -> None:
        """Forget the earlier solves, so that the next one starts cold."""
        self._histories.clear()

    @shortage_as_size_error()
    def solve(self, model: Any, tee: Any = None, **keywords: Any) -> SolverResults:
        """Solve the model. The keywords hold for this call alone."""
        keywords["tee"] = tee
        given = {name: value for name, value in keywords.items() if value is not None}
        refuse_unknown_keywords([*self._settings, *keywords], _KEYWORDS)
        settings, options = dict(_DEFAULTS), {}
        if self._config is not None:
            settings = {name: self._config[name] for name in _DEFAULTS}
            options = configured_options(self._config)
            if self._config.mip_gap is not None and options["rel_gap"] is None:
                options["rel_gap"] = own_value("mip_gap", self._config.mip_gap)
        settings |= self._settings | given
        for entries in (_options_among(self._settings), in_own_names(self._options)):
            options = with_entries(options, entries)
        checked = read_options(options | _options_among(given), model)

        with ExitStack() as files:
            log = _transcript(settings["tee"], settings.get("logfile"), files)
            warmstart, functions = read_warmstart(settings["warmstart"]), read_functions(settings)
            answer = self._run(model, checked, warmstart, log, None, functions)
        load = settings["load_solutions"] and not answer.is_ctrl_c
        must_be_optimal = settings["raise_exception_on_nonoptimal_result"]
        self._conclude(answer, load=load, must_be_optimal=must_be_optimal, must_load=False)
        results = legacy_results(model, answer)
        suffixes: Iterable[str] = settings.get("suffixes", ())
        if load:
            keep_on_model(model, answer, suffixes)
        # A kernel block has no `solutions`, so other solvers leave its solution in the results.
        if answer.has_point and (not load or isinstance(model, IBlock)):
            offer_solution(results, model, answer, suffixes, settings["symbolic_solver_labels"])
        if settings.get("report_timing"):
            for stage in ("extract", "solve", "load"):
                seconds = getattr(answer.record, f"{stage}_seconds")
                print(f"      {seconds:6.2f} seconds required to {stage}")
        return self._hand_over(results, answer)


def _options_among(keywords: Mapping[str, Any]) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for name in ("options", "solver_options", "options_string"):
        if name in keywords:
            options = with_entries(options, in_own_names(as_dict(keywords[name])))
    if "timelimit" in keywords:
        options["time_limit"] = keywords["timelimit"]
    return options | {name: value for name, value in keywords.items() if name in OPTION_FIELDS}


def _transcript(tee: Any, logfile: str | PathLike | None, files: ExitStack) -> Transcript | None:
    streams = ([sys.stdout] if isinstance(tee, int) else TextIO_or_Logger(tee)) if tee else []
    if logfile:
        streams.append(files.enter_context(open(logfile, "w", encoding="utf-8")))  # noqa: SIM115
    return Transcript(streams) if streams else None
