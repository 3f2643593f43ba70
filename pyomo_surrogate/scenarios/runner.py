"""Solve LPs one after another. This is all that a worker runs, and it sees only arrays."""

from dataclasses import dataclass, replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray, IndexArray
from pyomo_surrogate.core.continuous.memory import Memory
from pyomo_surrogate.core.errors import ModelError, NotConvex, UnboundedTieBreak
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Positions, Status
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.solve import solve


@dataclass(frozen=True, eq=False)
class Job:
    """What all scenarios have in common."""

    options: Options
    target: FloatArray | None
    # The columns whose values and the rows whose duals are wanted.
    columns: IndexArray
    rows: IndexArray
    # For each tie-break, what to report if it is unbounded.
    unbounded_ties: list[ModelError]


@dataclass(frozen=True, eq=False)
class Scenario:
    lp: Problem
    tie_breaks: list[FloatArray]


@dataclass(frozen=True, eq=False)
class Outcome:
    status: str
    error: str | None = None
    objective: float | None = None
    x: FloatArray | None = None
    y: FloatArray | None = None
    # Of the search among whole numbers.
    bound: float | None = None
    gap: float | None = None
    nodes: int | None = None
    # For the caller to name its row and its columns.
    not_convex: NotConvex | None = None


def failure(error: BaseException) -> Outcome:
    return Outcome("error", f"{type(error).__name__}: {error}")


class Runner:
    """Starts each solve from the last optimum and its basis, or from the last plan."""

    def __init__(self, job: Job) -> None:
        self._job, self._memory = job, Memory()
        self._start: Point | None = None
        self._basis: Positions | None = None

    def solve(self, scenario: Scenario) -> Outcome:
        job = self._job
        try:
            found = solve(
                scenario.lp,
                job.options,
                start=self._start,
                basis=self._basis,
                memory=self._memory,
                target=job.target,
                tie_breaks=scenario.tie_breaks,
            )
        except UnboundedTieBreak as error:
            return failure(job.unbounded_ties[error.args[0]])
        except NotConvex as error:
            return Outcome("error", not_convex=error.with_traceback(None))
        except Exception as error:
            self._memory = Memory()
            return failure(error)
        outcome = Outcome(found.status.value, nodes=found.nodes)
        if found.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return outcome
        if found.x is not None and found.y is not None:
            self._start, self._basis = Point(found.x, found.y), found.basis
        elif found.x is not None and scenario.lp.is_discrete:
            self._start = Point(found.x, np.zeros(scenario.lp.rows))
        return replace(
            outcome,
            error=None if found.status is Status.OPTIMAL else found.message,
            objective=found.objective,
            x=None if found.x is None else found.x[job.columns],
            y=None if found.y is None else found.y[job.rows],
            bound=found.bound,
            gap=found.gap,
        )


def solve_chunk(job: Job, scenarios: list[Scenario]) -> list[Outcome]:
    return list(map(Runner(job).solve, scenarios))
