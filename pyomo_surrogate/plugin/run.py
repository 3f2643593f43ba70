"""One solve, from the model to the answer, as both interfaces do it."""

import math
from collections.abc import MutableMapping
from dataclasses import replace
from time import perf_counter
from typing import Any

from pyomo.core.staleflag import StaleFlagManager

from pyomo_surrogate import __version__
from pyomo_surrogate.core.analysis.slight import passing_tolerance
from pyomo_surrogate.core.errors import ModelError, OptionError, UnboundedTieBreak
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Interrupted, Solution, Status
from pyomo_surrogate.core.search.journal import Log
from pyomo_surrogate.core.search.memory import Memory
from pyomo_surrogate.core.solve import solve
from pyomo_surrogate.plugin.load.answer import Answer
from pyomo_surrogate.plugin.load.record import SolveRecord
from pyomo_surrogate.plugin.read.survey import survey
from pyomo_surrogate.plugin.read.tie_breaks import read_tie_breaks
from pyomo_surrogate.plugin.starts import History, current_values, model_start

# The nodes that may go into finding the tolerance at which an infeasible model solves.
HINT_NODES = 1000


def run(
    model: Any,
    options: Options,
    warmstart: bool | None,
    histories: MutableMapping[Any, History],
    log: Log | None,
) -> Answer:
    """Solve the model without loading anything, and bring its history up to date."""
    started = perf_counter()
    found = survey(model)
    # Taken out while in use, so that neither another thread nor Ctrl-C can leave it half changed.
    history = histories.pop(model, None) or History(options.method)
    try:
        extraction = history.reader.read(model, found)
        ties = read_tie_breaks(model, options.tie_break, extraction) if options.tie_break else None
    except (ModelError, OptionError):
        histories[model] = history
        raise
    if ties:
        extraction, options = ties.extraction, replace(options, tie_break=())
    StaleFlagManager.mark_all_as_stale()

    # Whoever changes the method wants to see that method work.
    if history.method != options.method:
        history = History(options.method, history.reader)
    if warmstart is None:
        start, basis = history.start(extraction)
    else:
        start, basis = model_start(model, extraction) if warmstart else None, None
    target = current_values(extraction.variables) if options.solution == "nearest" else None

    extract_seconds = perf_counter() - started
    if log:
        begins = "" if start is None else ", warm start"
        log(f"surrogate {__version__}: read '{model.name}' in {extract_seconds:.2f} s{begins}")
    remaining = options
    if options.time_limit is not None:
        remaining = replace(options, time_limit=max(options.time_limit - extract_seconds, 0.0))
    tie_breaks = ties.costs if ties else ()
    try:
        solution = solve(
            extraction.lp,
            remaining,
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
    except KeyboardInterrupt as interrupt:
        if not extraction.lp.is_discrete:
            raise
        solution = _so_far(interrupt, options, perf_counter() - started - extract_seconds)
        history.memory = Memory()
    history.note(extraction, solution)
    histories[model] = history

    if extraction.lp.is_discrete:
        # Any plan shows that a conflict is slight, and a hint is worth no long search.
        remaining = replace(remaining, rel_gap=math.inf, abs_gap=math.inf, node_limit=HINT_NODES)
    passing = passing_tolerance(extraction.lp, remaining, solution, target, tie_breaks)
    record = SolveRecord(extraction, solution, options, extract_seconds)
    answer = Answer(record, found.suffixes, passing)
    if log and answer.objective is not None and extraction.objective is not None:
        seconds = perf_counter() - started - extract_seconds
        log(f"{seconds:8.2f} s  objective {answer.objective:.12g}")
    return answer


def _so_far(interrupt: KeyboardInterrupt, options: Options, seconds: float) -> Solution:
    if isinstance(interrupt, Interrupted):
        return interrupt.solution
    return Solution(Status.INTERRUPTED, "Interrupted.", options.method, 0, seconds)
