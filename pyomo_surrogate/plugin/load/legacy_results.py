"""An answer as the older interface reports it: a SolverResults, and `model.solutions`."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pyomo.core.base.PyomoModel import ModelSolution, ModelSolutions
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.core.kernel.block import IBlock
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from pyomo_surrogate.core.outcome import Status
from pyomo_surrogate.model.pause import PausedCollector
from pyomo_surrogate.plugin.load.parents import keep_alive
from pyomo_surrogate.plugin.load.record import attach

if TYPE_CHECKING:
    from pyomo_surrogate.core.problem import Problem
    from pyomo_surrogate.plugin.load.answer import Answer

# None is `error`, on which `load_from` raises.
STATUSES = {
    Status.OPTIMAL: (SolverStatus.ok, TerminationCondition.optimal),
    Status.INFEASIBLE: (SolverStatus.warning, TerminationCondition.infeasible),
    Status.UNBOUNDED: (SolverStatus.warning, TerminationCondition.unbounded),
    Status.TIME_LIMIT: (SolverStatus.aborted, TerminationCondition.maxTimeLimit),
    Status.ITERATION_LIMIT: (SolverStatus.aborted, TerminationCondition.maxIterations),
    Status.STALLED: (SolverStatus.warning, TerminationCondition.minStepLength),
    Status.NODE_LIMIT: (SolverStatus.aborted, TerminationCondition.maxEvaluations),
    Status.INTERRUPTED: (SolverStatus.aborted, TerminationCondition.userInterrupt),
}

# For "objective", "variable" and "constraint": each component with its numbers by name.
Entries = dict[str, list[tuple[Any, dict[str, float]]]]


def legacy_results(model: Any, answer: Answer) -> SolverResults:
    record = answer.record
    extraction, solution = record.extraction, record.solution
    results = SolverResults()

    problem = results.problem.add()
    problem.name = model.name
    problem.number_of_objectives = int(extraction.objective is not None)
    problem.number_of_constraints = extraction.lp.rows
    problem.number_of_variables = extraction.lp.columns
    problem.number_of_continuous_variables = extraction.lp.columns
    problem.number_of_nonzeros = extraction.lp.matrix.nonzeros
    if extraction.objective is not None:
        problem.sense = extraction.objective.sense
    plan_side, bound_side = ("upper_bound", "lower_bound")[:: extraction.sign]
    if answer.has_point:
        problem[plan_side] = answer.objective
    if math.isfinite(answer.bound):
        problem[bound_side] = answer.bound

    solver = results.solver.add()
    solver.name = "surrogate"
    solver.status, solver.termination_condition = STATUSES[solution.status]
    solver.message = solver.termination_message = solution.message
    solver.wallclock_time = solver.time = record.total_seconds
    solver.iterations = solution.steps
    if extraction.lp.is_discrete:
        _count_kinds(problem, extraction.lp)
        tree = solver.statistics.branch_and_bound
        tree.number_of_bounded_subproblems = solution.nodes or 0
        tree.number_of_created_subproblems = solution.nodes or 0

    results.timing_info = {"wall_time": record.total_seconds}
    results._smap = results._smap_id = None
    attach(record, results)
    return results


def _count_kinds(problem: Any, lp: Problem) -> None:
    """The three counts add up to all the variables. A fixed one counts as continuous."""
    whole = binary = 0
    if lp.integer is not None:
        whole = int(lp.integer.sum())
        binary = int((lp.integer & (lp.lower >= 0) & (lp.upper <= 1)).sum())
    problem.number_of_binary_variables = binary
    problem.number_of_integer_variables = whole - binary
    problem.number_of_continuous_variables = lp.columns - whole


def offer_solution(
    results: SolverResults, model: Any, answer: Answer, suffixes: Iterable[str], use_names: bool
) -> None:
    """Put the solution into the results, for `load_from` or a kernel block's `load_solution`."""
    solution, symbols = Solution(), SymbolMap()
    for name, value in _metadata(answer).items():
        solution[name] = value
    with PausedCollector():
        for kind, entries in _entries(answer, suffixes).items():
            section, letter = solution[kind], kind[0].replace("v", "x")
            for number, (component, entry) in enumerate(entries, 1):
                label = component.name if use_names else f"{letter}{number}"
                section[label] = entry
                symbols.bySymbol[label], symbols.byObject[id(component)] = component, label
    results.solution.insert(solution)
    if isinstance(model, IBlock):
        # As a plain attribute it stays out of the JSON and YAML output.
        vars(solution)["symbol_map"] = symbols
    else:
        results._smap = symbols
        # `load_from` will put these components into `model.solutions`.
        keep_alive(answer.parents, model)


def keep_on_model(model: Any, answer: Answer, suffixes: Iterable[str]) -> None:
    """Leave `model.solutions` as `load_from` would, for the sake of `store_to`."""
    solutions = getattr(model, "solutions", None)
    if isinstance(solutions, ModelSolutions):
        solutions.clear(clear_symbol_maps=False)
        if answer.has_point:
            solutions.solutions.append(_LazySolution(model, answer, suffixes))
            solutions.index = 0


class _LazySolution(ModelSolution):
    """Few solves are followed by `store_to`, so the dict for each component waits until then."""

    def __init__(self, model: Any, answer: Answer, suffixes: Iterable[str]) -> None:
        self._metadata = _metadata(answer)
        self._model, self._answer, self._suffixes = model, answer, suffixes

    @cached_property
    def _entry(self) -> dict[str, dict[int, Any]]:
        entries: Entries = _entries(self._answer, self._suffixes) | {"problem": []}
        return {kind: {id(pair[0]): pair for pair in pairs} for kind, pairs in entries.items()}

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        # A copy of the model has no use for deleted components, and may fail on them.
        state: Any = self.__getstate__()
        root = self._model.model()
        for pairs in state["_entry"].values():
            pairs[:] = [pair for pair in pairs if pair[0].model() is root]
        # A pickled model then loads where this package is not installed.
        return ModelSolution, (), state


def _metadata(answer: Answer) -> dict[str, Any]:
    # The distance between the bounds, as from Pyomo's other solvers.
    gap = abs((answer.objective or 0.0) - answer.bound)
    return {
        "status": SolutionStatus.optimal if answer.is_optimal else SolutionStatus.feasible,
        "message": answer.record.solution.message,
        "gap": gap if math.isfinite(gap) else None,
    }


def _entries(answer: Answer, suffixes: Iterable[str]) -> Entries:
    """`suffixes` are patterns of names, wanted besides those that the model declares."""
    extraction = answer.record.extraction
    patterns = [suffixes] if isinstance(suffixes, str) else list(suffixes)
    declared = {"value", *(suffix.local_name for suffix in answer.suffixes)}
    # `pyomo solve --solver-suffix='.*'` asks for everything by declaring a suffix of that name.
    if ".*" in declared:
        patterns.append(".*")

    def gather(components: list[Any], *names: str) -> list[tuple[Any, dict[str, float]]]:
        entries: list[dict[str, float]] = [{} for _ in components]
        for name in names:
            wanted = name in declared or any(re.fullmatch(each, name) for each in patterns)
            if wanted and (numbers := answer.numbers(name)) is not None:
                key = name.capitalize()
                for entry, number in zip(entries, numbers[1].tolist(), strict=True):
                    # Pyomo cannot print the infinite slack of a row without bounds.
                    if math.isfinite(number):
                        entry[key] = number
        return list(zip(components, entries, strict=True))

    variables = gather(extraction.variables, "value", "rc")
    # Pyomo's loaders skip or refuse the values of fixed variables.
    fixed = set(extraction.fixed)
    objective = [(extraction.objective, {"Value": answer.objective or 0.0})]
    return {
        "objective": [] if extraction.objective is None else objective,
        "variable": [pair for column, pair in enumerate(variables) if column not in fixed],
        "constraint": gather(extraction.constraints, "dual", "slack"),
    }
