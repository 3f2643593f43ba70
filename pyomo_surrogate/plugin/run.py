"""One solve, from the model to the answer, as both interfaces do it."""

from collections.abc import MutableMapping
from dataclasses import replace
from typing import Any

from pyomo.core.staleflag import StaleFlagManager

from pyomo_surrogate import __version__
from pyomo_surrogate.core.analysis.conflicts.slight import passing_tolerance
from pyomo_surrogate.core.continuous.memory import Memory
from pyomo_surrogate.core.errors import ModelError, NotConvex, OptionError, UnboundedTieBreak
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Interrupted, Solution, Status
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.runtime.journal import Log
from pyomo_surrogate.core.stored_basis import completed
from pyomo_surrogate.model.survey import Survey
from pyomo_surrogate.model.tie_breaks import read_tie_breaks
from pyomo_surrogate.plugin.basis_table import basis_from_table
from pyomo_surrogate.plugin.functions.keywords import Functions
from pyomo_surrogate.plugin.functions.solving import SolveWithFunctions
from pyomo_surrogate.plugin.load.answer import Answer
from pyomo_surrogate.plugin.load.record import SolveRecord
from pyomo_surrogate.plugin.load.snapshot import Snapshot
from pyomo_surrogate.plugin.starts import History, current_values


def run(
    model: Any,
    found: Survey,
    options: Options,
    warmstart: Any,
    histories: MutableMapping[Any, History],
    log: Log | None,
    started: float,
    functions: Functions,
) -> Answer:
    """Solve the model without loading anything, and bring its history up to date."""
    # Taken out while in use, so that neither another thread nor Ctrl-C can leave it half changed.
    history = histories.pop(model, None) or History(options.method)
    try:
        extraction = history.reader.read(model, found, relaxed=options.relax_integrality)
        if functions.lazy or functions.cuts:
            # Not at the top: few solves have any, and every script pays for an import.
            from pyomo_surrogate.plugin.functions.supplying import with_all_variables

            extraction = with_all_variables(model, extraction)
        ties = read_tie_breaks(model, options.tie_break, extraction) if options.tie_break else None
        extraction = ties.extraction if ties else extraction
        is_table = not isinstance(warmstart, bool | None)
        stored = basis_from_table(warmstart, extraction) if is_table else None
    except (ModelError, OptionError):
        histories[model] = history
        raise
    if ties:
        options = replace(options, tie_break=())
    StaleFlagManager.mark_all_as_stale()
    snapshot = Snapshot(model, found)

    # Whoever changes the method wants to see that method work.
    if history.method != options.method:
        history = History(options.method, history.reader)
    start, basis = history.chosen_start(model, extraction, warmstart, stored)
    target = current_values(extraction.variables) if options.solution == "nearest" else None

    budget = Budget(options.time_limit, started=started)
    extract_seconds = budget.elapsed
    if log:
        begins = "" if start is None and basis is None else ", warm start"
        log(f"surrogate {__version__}: read '{model.name}' in {extract_seconds:.2f} s{begins}")
    completion_seconds = 0.0
    if stored is not None and basis is stored:
        basis = completed(extraction.lp, stored, options, budget)
        completion_seconds = budget.elapsed - extract_seconds
    tie_breaks = ties.costs if ties else ()
    call = SolveWithFunctions(model, extraction, functions, budget, has_log=log is not None)
    try:
        solution = call.solve(
            options,
            start=start,
            basis=basis,
            memory=history.memory,
            log=log,
            target=target,
            tie_breaks=tie_breaks,
            log_sign=extraction.sign,
        )
    except UnboundedTieBreak as error:
        raise (ties.unbounded(*error.args) if ties else error) from None
    except NotConvex as error:
        raise extraction.named(error) from None
    except KeyboardInterrupt as interrupt:
        if not extraction.lp.is_discrete:
            raise
        solution = _so_far(interrupt, options, budget.elapsed - extract_seconds)
        history.memory, is_ctrl_c = Memory(), True
    else:
        is_ctrl_c = False
    extraction, solution = call.with_added_constraints(solution)
    history.note(extraction, solution)
    histories[model] = history

    passing = passing_tolerance(extraction.lp, options, solution, budget, target, tie_breaks)
    if completion_seconds:
        solution = replace(solution, seconds=solution.seconds + completion_seconds)
    record = SolveRecord(extraction, solution, options, snapshot, extract_seconds)
    answer = Answer(record, found.suffixes, snapshot.parents, passing, is_ctrl_c)
    if log and answer.objective is not None and extraction.objective is not None:
        seconds = budget.elapsed - extract_seconds
        log(f"{seconds:8.2f} s  objective {answer.objective:.12g}")
    return answer


def _so_far(interrupt: KeyboardInterrupt, options: Options, seconds: float) -> Solution:
    if isinstance(interrupt, Interrupted):
        return interrupt.solution
    return Solution(Status.INTERRUPTED, "Interrupted.", options.method, 0, seconds)
