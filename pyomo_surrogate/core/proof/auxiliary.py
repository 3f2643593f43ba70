"""LPs that always have an optimum, and whose optimum tells why another LP has none."""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import LinearProgram


def without_cost(lp: LinearProgram) -> LinearProgram:
    return replace(lp, cost=np.zeros(lp.columns), offset=0.0, quadratic=None)


def straight(lp: LinearProgram, x: FloatArray | None = None) -> LinearProgram:
    """A QP where its objective is straight from x, or from zero: an LP with the same rays."""
    if lp.quadratic is None:
        return lp
    bends, x = lp.quadratic.bends, np.zeros(lp.columns) if x is None else x
    sides, held = (
        -bends.residual(np.zeros(bends.shape[0]), x),
        lp.quadratic.curved & ~lp.quadratic.linked,
    )
    return replace(
        lp,
        lower=np.where(held, x, lp.lower),
        upper=np.where(held, x, lp.upper),
        matrix=SparseMatrix.vstack(lp.matrix, bends),
        row_lower=np.append(lp.row_lower, sides),
        row_upper=np.append(lp.row_upper, sides),
        quadratic=None,
    )


def least_violation(lp: LinearProgram) -> LinearProgram:
    """Let each row be missed at a price. At a positive optimum the duals weigh a conflict."""
    raised, lowered = (np.flatnonzero(np.isfinite(side)) for side in (lp.row_lower, lp.row_upper))
    count = len(raised) + len(lowered)
    signs = np.repeat((1.0, -1.0), (len(raised), len(lowered)))
    rows = np.concatenate((raised, lowered))
    misses = SparseMatrix.from_entries(rows, np.arange(count), signs, (lp.rows, count))
    return replace(
        lp,
        matrix=SparseMatrix.hstack(lp.matrix, misses),
        cost=np.concatenate((np.zeros(lp.columns), np.ones(count))),
        lower=np.concatenate((lp.lower, np.zeros(count))),
        upper=np.concatenate((lp.upper, np.full(count, np.inf))),
        offset=0.0,
        quadratic=None,
    )


def steepest_ray(lp: LinearProgram) -> LinearProgram:
    """The directions that no bound stops, cut to a box. A negative optimum is a ray of descent."""
    return replace(
        lp,
        lower=np.where(np.isfinite(lp.lower), 0.0, -1.0),
        upper=np.where(np.isfinite(lp.upper), 0.0, 1.0),
        row_lower=np.where(np.isfinite(lp.row_lower), 0.0, -np.inf),
        row_upper=np.where(np.isfinite(lp.row_upper), 0.0, np.inf),
        offset=0.0,
    )
