"""Whether a quadratic cost is convex, and if not, a direction along which it curves down."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.quadratic.convexity.links import Links, has_concave_column
from pyomo_surrogate.core.errors import NotConvex
from pyomo_surrogate.core.linalg.cache import Cache
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.quadratic_cost import QuadraticCost
from pyomo_surrogate.core.runtime.budget import Budget

# A column's own curvature may fall short by this share, times the root of the number of its links.
# That covers a singular covariance written with five significant digits.
ALLOWANCE = 4e-5
# The share of that which covers the rounding of floats, in sums of thousands of terms.
ROUNDING_SHARE = 2.5e-9
# Between bounds, what a dent can gain is known. So there only that of short sums goes unexamined.
BOUNDED_SHARE = ROUNDING_SHARE / 20
# Halving the powers between that share and 1 so often finds the least one within a factor of 2.
HALVINGS = 5
# Beside squares this many times as curved, a concave term must not pass for their rounding.
SWAMPING = 1e3
# With fewer entries than this for each nonzero, or in all, a dense factor is the quicker one.
DENSE_FILL, DENSE_ENTRIES = 10, 10_000
# Each round at least doubles a direction of negative curvature, and all but removes the others.
ROUNDS, VANISHED = 60, 1e-12
# A column is named if it moves by this share of the one that moves most.
NAMED_SHARE = 0.1


class ConvexForm(NamedTuple):
    # The same problem, convex even without its squares, but for the allowance.
    lp: Problem
    # Where it needs the allowance, the columns along which it curves down without.
    dent: list[int] | None = None


def convex_form(lp: Problem, budget: Budget) -> ConvexForm:
    """Raise NotConvex if there is none. Squares never add to the allowance."""
    if (quadratic := lp.quadratic) is None:
        return ConvexForm(lp)
    if (dent := _curving_down(lp, quadratic, _rounding_share(lp, quadratic), budget)) is None:
        return ConvexForm(lp)
    if (columns := _curving_down(lp, quadratic, 1.0, budget)) is None:
        return ConvexForm(lp, dent)
    if quadratic.squares is None:
        raise NotConvex(columns)
    whole, others = quadratic.multiplied_out(), quadratic.hessian.largest_in_rows()
    is_swamped = (whole.diagonal[columns] > SWAMPING * others[columns]).any()
    share = -ROUNDING_SHARE if is_swamped else ROUNDING_SHARE
    if (columns := _curving_down(lp, whole, share, budget)) is not None:
        raise NotConvex(columns)
    return ConvexForm(replace(lp.tangent(np.zeros(lp.columns)), quadratic=whole))


def is_convex(lp: Problem, quadratic: QuadraticCost, budget: Budget) -> bool:
    """Without its squares, and without any allowance but for the rounding of floats."""
    return _curving_down(lp, quadratic, _rounding_share(lp, quadratic), budget) is None


def _rounding_share(lp: Problem, quadratic: QuadraticCost) -> float:
    is_bounded = np.isfinite(lp.upper - lp.lower)[quadratic.linked].all()
    return BOUNDED_SHARE if is_bounded else ROUNDING_SHARE


def shortfall(lp: Problem, quadratic: QuadraticCost, budget: Budget) -> FloatArray:
    """The part of the allowance that the diagonal needs to be convex."""
    short, enough = ROUNDING_SHARE, 1.0
    for _ in range(HALVINGS):
        share = math.sqrt(short * enough)
        is_enough = _curving_down(lp, quadratic, share, budget) is None
        short, enough = (short, share) if is_enough else (share, enough)
    links = quadratic.coupling.row_lengths * (lp.lower != lp.upper) if quadratic.coupling else 0
    return quadratic.diagonal * enough * ALLOWANCE * np.sqrt(links)


def _curving_down(
    lp: Problem, quadratic: QuadraticCost, share: float, budget: Budget
) -> list[int] | None:
    """The columns that move most along such a direction, with this share of the allowance.

    The squares are left out.
    """
    if has_concave_column(lp, quadratic.diagonal):
        return np.flatnonzero((quadratic.diagonal < 0) & (lp.lower != lp.upper)).tolist()
    if (coupling := quadratic.coupling) is None:
        return None
    links = Links(lp, quadratic.diagonal, coupling, share * ALLOWANCE)
    if links.is_dominated:
        return None
    if links.strongest > 1:
        return list(links.pair)
    if links.count**2 <= max(DENSE_FILL * coupling.nonzeros, DENSE_ENTRIES):
        direction = _dense_descent(links.dense())
    else:
        columns = np.flatnonzero(units := links.units())
        among = coupling.scaled(units, units).take_rows(columns).take_columns(columns)
        direction = _sparse_descent(among, budget)
    if direction is None:
        return None
    order = np.argsort(-(sizes := np.abs(direction)), kind="stable")
    return np.flatnonzero(links.units())[order[sizes[order] >= NAMED_SHARE * sizes.max()]].tolist()


def _dense_descent(hessian: FloatArray) -> FloatArray | None:
    try:
        # NumPy copies by columns, and the transpose is the same matrix.
        np.linalg.cholesky(hessian.T)
    except np.linalg.LinAlgError:
        return np.linalg.eigh(hessian)[1][:, 0]
    return None


def _sparse_descent(coupling: SparseMatrix, budget: Budget) -> FloatArray | None:
    """A direction in which K = I + coupling curves down.

    The factor turns negative pivots over, so it is that of M = K + E with E ≥ 0.
    If K is definite then E = 0, and v − M⁻¹K v is rounding. If not, that map has an eigenvalue of
    2 or more, and repeating it leads to a v with vᵀK v < 0.
    """
    size, nothing = coupling.shape[0], np.zeros(0)
    no_rows = SparseMatrix.from_rows([0], nothing, nothing, size)
    equations = Cache().equations(no_rows, budget, coupling=coupling)
    equations.factorise(np.ones(size), nothing)
    # Any start will do that has a share of every direction.
    direction = np.sin(np.arange(1.0, size + 1) ** 2)
    for _ in range(ROUNDS):
        pull = direction + coupling @ direction
        if direction @ pull < 0:
            break
        following = direction + equations.solve(pull, nothing)[0]
        if not np.isfinite(largest := np.abs(following).max()):
            break
        if largest < VANISHED:
            return None
        direction = following
    return direction
