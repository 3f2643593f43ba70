"""The slope of the optimal value in a parameter of the matrix or of a square, where optima tie.

It is the least, over the optimal x, of the most, over the optimal y, of the Lagrangian's
derivative. By duality the inner part is the cheapest first-order step that keeps the tight bounds,
so the whole is one LP in x and that step. It is a QP if the parameter gives squares a weight.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_surrogate.core.analysis.moves import Moves, MovingSide
from pyomo_surrogate.core.analysis.optima import optimal_face
from pyomo_surrogate.core.analysis.sensitivity.quadratic_slopes import QuadraticOptimum
from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.continuous.choices.faces import optimal_values
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Positions, Status
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.noise import uncrossed
from pyomo_surrogate.core.quadratic_cost import QuadraticCost
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.solve import solve

# A value within this share of a bound lies on it.
ON_BOUND = 1e-11


class HessianChange(NamedTuple):
    """What a unit step of a parameter adds to the objective, beyond the tangent. It is convex."""

    cost: FloatArray
    offset: float
    quadratic: QuadraticCost


def saddle_slope(
    lp: Problem,
    basis: Positions,
    held: BoolArray,
    moves: Moves,
    parameter: int,
    direction: int,
    options: Options,
    budget: Budget,
    quadratic_optimum: QuadraticOptimum | None = None,
    hessian_change: HessianChange | None = None,
) -> float:
    """NaN if time runs out or nothing is proved. `options` must ask for a vertex."""
    lp, n = uncrossed(lp), lp.columns
    if (found := optimal_face(lp, basis, options, budget)) is None:
        return math.nan
    face, x = found
    optima, values = optimal_values(lp, face), lp.values(x)
    is_held = np.append(held, np.zeros(lp.rows, bool))
    lower = _least_steps(moves.lower, parameter, direction, 1, face.at_lower, is_held, values)
    upper = -_least_steps(moves.upper, parameter, direction, -1, face.at_upper, is_held, values)

    is_own = moves.entries.parameter == parameter
    entries, costs = (
        moves.entries.where(is_own),
        moves.cost.where(moves.cost.parameter == parameter),
    )
    change = SparseMatrix.from_entries(
        entries.variable - n, moves.entry_columns[is_own], direction * entries.rate, lp.matrix.shape
    )
    beside = SparseMatrix.from_rows(lp.matrix.start, lp.matrix.index, lp.matrix.value, 2 * n)
    both = Problem(
        matrix=SparseMatrix.vstack(beside, SparseMatrix.hstack(change, lp.matrix)),
        cost=np.append(np.bincount(costs.variable, direction * costs.rate, n), lp.cost),
        lower=np.append(optima.lower, lower[:n]),
        upper=np.append(optima.upper, upper[:n]),
        row_lower=np.append(optima.row_lower, lower[n:]),
        row_upper=np.append(optima.row_upper, upper[n:]),
    )
    both = quadratic_optimum.straightened(both) if quadratic_optimum else both
    if hessian_change:
        cost, quadratic = (
            both.cost + np.pad(hessian_change.cost, (0, n)),
            hessian_change.quadratic.widened(2 * n),
        )
        both = replace(both, cost=cost, offset=hessian_change.offset, quadratic=quadratic)
        options = replace(options, method="auto", solution="auto")
    solution = solve(both, options, budget=budget)
    if solution.status is Status.OPTIMAL and solution.objective is not None:
        return direction * solution.objective + float(moves.offset[parameter])
    ends = {Status.INFEASIBLE: math.inf, Status.UNBOUNDED: -math.inf}
    return direction * ends.get(solution.status, math.nan)


def _least_steps(
    side: MovingSide,
    parameter: int,
    direction: int,
    sign: int,
    is_tight: BoolArray,
    is_held: BoolArray,
    values: FloatArray,
) -> FloatArray:
    """What each variable's step, times `sign`, must reach to stay within the bounds of one side."""
    steps = np.where(is_tight, 0.0, -np.inf)
    own = side.rates.where(side.rates.parameter == parameter)
    k = own.variable
    level, rest = sign * side.level[k], sign * side.rest[k]
    is_on = np.isclose(values[k], side.level[k], rtol=ON_BOUND, atol=0.0)
    follows = is_tight[k] & np.where(is_held[k], is_on, level >= rest)
    stays = is_tight[k] & (is_held[k] | (rest >= level))
    moved = np.where(follows, sign * direction * own.rate, -np.inf)
    steps[k] = np.maximum(moved, np.where(stays, 0.0, -np.inf))
    return steps
