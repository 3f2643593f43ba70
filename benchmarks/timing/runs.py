"""One timed solve, and the check of its answer, which shares nothing with the solver's verifier."""

import gc
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from math import ceil
from time import perf_counter
from typing import Any, TypeVar

import numpy as np
import pyomo.environ as pyo

from benchmarks.timing.instances import Instance, with_suffixes
from models import dispatch
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.solve import solve

# The peers work to about 1e-7, so an answer within this counts as right.
TOLERANCE = 1e-6
# From arrays, a run of fewer seconds than this counts as the best of so many.
SHORT_RUN, REPEATS = 0.05, 3

Result = TypeVar("Result")


@dataclass(frozen=True)
class Run:
    # An unsolved LP counts as the time limit at least.
    seconds: float
    solved: bool
    fault: str = ""
    # What else the table should say of it, such as the method.
    note: str = ""

    @classmethod
    def checked(cls, seconds: float, lp: Problem, point: Point) -> "Run":
        error = optimality_error(lp, point)
        return cls(seconds, True, "" if error <= TOLERANCE else f"off by {error:.0e}")

    @classmethod
    def unsolved(cls, seconds: float, time_limit: float, why: object) -> "Run":
        return cls(max(seconds, time_limit), False, str(why))

    @classmethod
    def loaded(cls, seconds: float, time_limit: float, status: str, instance: Instance) -> "Run":
        """Judge the answer that a solve has left in the model."""
        if status == "optimal":
            return cls.checked(seconds, instance.lp, instance.answer())
        return cls.unsolved(seconds, time_limit, "time limit" if seconds >= time_limit else status)


def optimality_error(lp: Problem, point: Point) -> float:
    """The worst relative violation of a bound, of a price's sign, or of the duality gap."""
    lp, matrix, x, y = lp.tangent(point.x), lp.matrix, point.x, point.y
    value, price = np.r_[x, matrix @ x], np.r_[lp.cost - matrix.T @ y, y]
    lower, upper = np.r_[lp.lower, lp.row_lower], np.r_[lp.upper, lp.row_upper]
    value_scale = 1 + np.r_[np.abs(x), matrix.term_sizes(x)]
    price_scale = 1 + np.r_[np.abs(lp.cost) + matrix.T.term_sizes(y), np.zeros(lp.rows)]
    bound = np.where(price > 0, lower, upper)
    priced = np.isfinite(bound)
    gap = np.sum(lp.cost * x) - np.sum(price[priced] * bound[priced])
    errors = np.r_[
        np.maximum(lower - value, value - upper) / value_scale,
        np.abs(price / price_scale)[~priced],
        abs(gap) / (1 + abs(lp.objective(x))),
    ]
    return float(np.nan_to_num(errors, nan=np.inf).max())


def agree(ours: Any, theirs: Any) -> bool:
    """Whether two objectives, or two lists of them, are the same."""
    return bool(np.allclose(ours, theirs, rtol=TOLERANCE, atol=TOLERANCE))


def timed(work: Callable[[], Result], collect: bool = True) -> tuple[float, Result]:
    # Nobody should pay for the garbage of the solver before. Work on arrays leaves none.
    if collect:
        gc.collect()
    started = perf_counter()
    result = work()
    return perf_counter() - started, result


def fastest(attempt: Callable[[], Run]) -> Run:
    """A short run is mostly noise, so it is repeated."""
    first = attempt()
    repeats = REPEATS - 1 if first.seconds < SHORT_RUN and not first.fault else 0
    return min([first, *(attempt() for _ in range(repeats))], key=lambda run: run.seconds)


def run_through_pyomo(instance: Instance, name: str, time_limit: float) -> Run:
    """The whole `solve()` call of a new solver object, values and duals loaded."""
    warm_up(name)
    instance.forget_answer()
    # GLPK takes whole seconds only.
    limit = ceil(time_limit) if name == "glpk" else time_limit

    def call() -> str:
        try:
            results = pyo.SolverFactory(name).solve(instance.model, timelimit=limit)
        except Exception as error:  # Peers raise where they have nothing to load.
            return type(error).__name__
        return str(results.solver.termination_condition)

    seconds, status = timed(call)
    return Run.loaded(seconds, time_limit, status, instance)


@cache
def run_core(lp: Problem, options: Options) -> Run:
    """From arrays to arrays. Parts that need the same run share it."""
    return fastest(lambda: run_core_once(lp, options))


def run_core_once(lp: Problem, options: Options) -> Run:
    warm_up("surrogate")
    # A new matrix, because the old one keeps its transpose.
    fresh = replace(lp, matrix=replace(lp.matrix))
    seconds, solution = timed(lambda: solve(fresh, options), collect=False)
    if solution.x is None or solution.y is None:
        return Run.unsolved(seconds, options.time_limit or 0.0, solution.status)
    run = Run.checked(seconds, lp, Point(solution.x, solution.y))
    gave_up = options.solution != "any" and solution.basis is None and not lp.quadratic
    return replace(run, note="no corner" if gave_up else "")


@cache
def warm_up(name: str) -> None:
    """Get a solver's imports done before it is timed."""
    # Large enough that the solver also loads its control of BLAS threads.
    model = with_suffixes(dispatch.build(200))
    for options in [{"method": "sweep"}, {"method": "newton"}, {}] if name == "surrogate" else [{}]:
        pyo.SolverFactory(name).solve(model, options=options)
