"""LPs that always have an optimum, and whose optimum tells why another LP has none."""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import Problem


def without_cost(lp: Problem) -> Problem:
    curves = lp.curves and lp.curves.take_rows(np.arange(lp.rows), objective=None)
    return replace(lp, cost=np.zeros(lp.columns), offset=0.0, quadratic=None, curves=curves)


def straight(lp: Problem, x: FloatArray | None = None) -> Problem:
    """A QP where its objective is straight from x, or from zero: an LP with the same rays."""
    if lp.quadratic is None:
        return lp
    hessian_rows, x = lp.quadratic.hessian_rows, np.zeros(lp.columns) if x is None else x
    sides, held = (
        -hessian_rows.residual(np.zeros(hessian_rows.shape[0]), x),
        lp.quadratic.is_quadratic & ~lp.quadratic.linked,
    )
    return replace(
        lp,
        lower=np.where(held, x, lp.lower),
        upper=np.where(held, x, lp.upper),
        matrix=SparseMatrix.vstack(lp.matrix, hessian_rows),
        row_lower=np.append(lp.row_lower, sides),
        row_upper=np.append(lp.row_upper, sides),
        quadratic=None,
    )


def least_violation(
    lp: Problem, absolute_scales: FloatArray | None = None, most: float = np.inf
) -> Problem:
    """Let each row be missed at a cost. A positive optimum's duals are a Farkas certificate.

    With the rows' `absolute_scales`, a miss is relative, as the verifier measures it.
    """
    raised, lowered = (np.flatnonzero(np.isfinite(side)) for side in (lp.row_lower, lp.row_upper))
    count = len(raised) + len(lowered)
    signs = np.repeat((1.0, -1.0), (len(raised), len(lowered)))
    rows = np.concatenate((raised, lowered))
    if absolute_scales is not None:
        limits = np.concatenate((lp.row_lower[raised], lp.row_upper[lowered]))
        signs *= absolute_scales[rows] + np.abs(limits)
    misses = SparseMatrix.from_entries(rows, np.arange(count), signs, (lp.rows, count))
    return replace(
        lp,
        matrix=SparseMatrix.hstack(lp.matrix, misses),
        cost=np.concatenate((np.zeros(lp.columns), np.ones(count))),
        lower=np.concatenate((lp.lower, np.zeros(count))),
        upper=np.concatenate((lp.upper, np.full(count, most))),
        offset=0.0,
        quadratic=None,
    )


def steepest_ray(lp: Problem) -> Problem:
    """The directions that no bound stops, cut to a box. A negative optimum is a ray of descent."""
    return replace(
        lp,
        lower=np.where(np.isfinite(lp.lower), 0.0, -1.0),
        upper=np.where(np.isfinite(lp.upper), 0.0, 1.0),
        row_lower=np.where(np.isfinite(lp.row_lower), 0.0, -np.inf),
        row_upper=np.where(np.isfinite(lp.row_upper), 0.0, np.inf),
        offset=0.0,
    )
