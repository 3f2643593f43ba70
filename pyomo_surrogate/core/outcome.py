"""What a solve returns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum, StrEnum
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.immutable import immutable

# Registering the solver imports this module, and must not need the kernels.
if TYPE_CHECKING:
    from pyomo_surrogate.core.problem import Point, Problem


class Status(StrEnum):
    """The first three are proved; the others prove nothing."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    STALLED = "stalled"
    NODE_LIMIT = "node_limit"
    # In an Interrupted, or where a listener has stopped the search.
    INTERRUPTED = "interrupted"


class Position(IntEnum):
    """Where a basis has a variable. One that is BETWEEN its bounds rests at zero."""

    BASIC = 0
    LOWER = 1
    UPPER = 2
    BETWEEN = 3


# A Position for each column, and then for each row.
Positions = NDArray[np.int8]


def slack_basis(lp: Problem) -> Positions:
    return np.repeat(np.array([Position.LOWER, Position.BASIC], np.int8), (lp.columns, lp.rows))


@dataclass(frozen=True)
class Errors:
    """The worst relative violation of the primal rows, the dual rows and the optimality row."""

    primal: float
    dual: float
    gap: float
    # The variable with the largest error of its own.
    worst_variable: int = 0
    # The largest miss of a row or a reduced cost, as a share of its own terms.
    own: float = 0.0
    # The largest dual of a column that is off its bound, with no rounding excused.
    stray: float = 0.0
    # The most that the duals' terms in a reduced cost are of its absolute scale and cost.
    drowning: float = 0.0

    @property
    def worst(self) -> float:
        return max(self.primal, self.dual, self.gap)


@dataclass(frozen=True)
class SystemRow:
    """A row of system (4), told by the row or column of the LP that it comes from."""

    kind: Literal["primal", "dual", "primal sign", "dual sign", "optimality"]
    owner: Literal["row", "column", "objective"]
    index: int = 0


@dataclass(frozen=True)
class TraceEntry:
    step: int
    method: str
    distance: float
    errors: Errors
    rows: tuple[SystemRow, ...]
    # Kept for problems of two variables, whose path can be drawn.
    x: tuple[float, ...] | None


@dataclass(frozen=True)
class Milestone:
    """Where the search among whole numbers stood. `incumbent` is inf until there is one."""

    seconds: float
    nodes: int
    incumbent: float
    bound: float


@immutable
class Face:
    """Which variables of an optimum have a dual, lie on their lower bound, and on their upper."""

    has_dual: BoolArray
    at_lower: BoolArray
    at_upper: BoolArray

    def within(self, lp: Problem) -> Problem:
        """With each variable that has a dual held on its bound."""
        lower, upper = lp.bounds
        return lp.with_bounds(
            np.where(self.has_dual & self.at_upper, upper, lower),
            np.where(self.has_dual & self.at_lower, lower, upper),
        )


@immutable
class Vertex:
    positions: Positions
    # From the refined duals, so right to rounding even where the duals are huge.
    reduced_cost: FloatArray | None
    # Where the options need a vertex.
    face: Face | None = None


@immutable
class Optimum:
    point: Point
    errors: Errors
    objective: float
    vertex: Vertex | None = None
    # Of a rounded covariance: the convex QP whose optimum this is, and all but that of the given.
    raised: Problem | None = None


@immutable
class Ray:
    """A direction that no bound stops, and along which the cost falls."""

    direction: FloatArray
    # A feasible point, which makes it a proof that the LP is unbounded.
    start: FloatArray | None = None


@immutable
class FarkasCertificate:
    """Weights on the rows and bounds whose sum reads 0 ≤ −1.

    A positive weight takes the lower bound and a negative one the upper, and
    matrixᵀ row_weights + bound_weights = 0. Where a lower bound exceeds its own upper bound,
    `crossed` names that row or column instead, and the weights are zero.
    """

    row_weights: FloatArray
    bound_weights: FloatArray
    crossed: tuple[Literal["row", "column"], int] | None = None


Finding = Optimum | FarkasCertificate | Ray | None


@immutable
class Solution:
    status: Status
    message: str
    # The methods that ran, in order, such as "sweep+newton".
    method: str
    steps: int
    seconds: float
    # Present only when verified as feasible, whatever the status; so is `objective`.
    x: FloatArray | None = None
    objective: float | None = None
    # Present only when optimal, for the LP itself or for `held`.
    y: FloatArray | None = None
    reduced_cost: FloatArray | None = None
    # How many lazy rows were found, and beside y their duals, in their pool's order.
    lazy_rows: int = 0
    lazy_duals: FloatArray | None = None
    # Present only when x is an optimal vertex.
    basis: Positions | None = None
    # Of the optimum, or of the last point reached where nothing was proved.
    errors: Errors | None = None
    farkas: FarkasCertificate | None = None
    # When unbounded: x + t·ray is feasible for all t ≥ 0, and the cost falls along it.
    ray: FloatArray | None = None
    # Where double precision could not meet the verifier, or left a point that did in doubt.
    trouble: tuple[Literal["row", "column"], int] | None = None
    is_in_doubt: bool = False
    trace: tuple[TraceEntry, ...] = ()
    # The rest is for discrete problems. No solution is better than `bound`, which may be infinite.
    bound: float | None = None
    nodes: int | None = None
    # The LP with the integers held at x, and a set's idle members at zero. y and basis are its.
    held: Problem | None = None
    milestones: tuple[Milestone, ...] = ()

    @property
    def gap(self) -> float | None:
        """From the bound to the solution, as a share of the solution's objective."""
        if self.bound is None or self.objective is None:
            return None
        distance = self.objective - self.bound
        return distance / abs(self.objective) if self.objective else math.inf if distance else 0.0


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during the search among whole numbers, with the best that was known by then."""

    def __init__(self, solution: Solution) -> None:
        super().__init__()
        self.solution = solution
