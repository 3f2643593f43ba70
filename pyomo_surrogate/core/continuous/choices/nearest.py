"""The projection of a target onto a polyhedron: a QP, with the squared distance as its cost."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.choices.centring import CentredProgram
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.quadratic.verdict import quadratic_runs
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Optimum
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.quadratic_cost import QuadraticCost

# Where large duals make much of a slight miss, a second solve has this share of the tolerance.
SHARPER, SHARPEST = 1e-4, 1e-14
# A sum of rows between these shares of them is more than rounding, yet may be lost in a factor.
CANCELLED, SLIGHT = 1e-13, 1e-3
# No more rows than this go into a dense decomposition.
MOST_BROKEN = 100


def nearest_points(
    face: Problem, inside: FloatArray, target: FloatArray, context: Context
) -> Iterator[FloatArray]:
    """Yield points of `face` whose distance to `target` is verified as least.

    `inside` is any point of the face, and tells the size of the answer. A NaN in `target` leaves
    its column out of the distance.
    """
    movable = (face.lower != face.upper) & ~np.isnan(target)
    target = np.where(np.isnan(target), inside, target)
    if not (distance := np.abs(inside - target)[movable].max(initial=0.0)):
        yield inside
        return
    # The verifier would take the slopes of a short distance for zero.
    weights, asked = movable / min(distance, 1.0), context.options.tolerance
    for tolerance in (asked, max(SHARPER * asked, SHARPEST)):
        options = Options(tolerance=tolerance, threads=context.options.threads)
        fresh = partial(Context, options, context.budget, context.journal)
        attempts = _attempts(face, inside, target, weights, fresh)
        if (x := next((each for each in attempts if each is not None), None)) is None:
            return
        yield x
        if weights @ (inside - target) ** 2 <= (1 + asked) * weights @ (x - target) ** 2:
            yield inside


def _attempts(
    face: Problem,
    inside: FloatArray,
    target: FloatArray,
    weights: FloatArray,
    new_context: Callable[[], Context],
) -> Iterator[FloatArray | None]:
    """Most runs that fail do so by the rounding of the limits, which centring takes out."""
    size, first = np.maximum(np.abs(inside), np.abs(target)), new_context()
    plain = _projections(face, target, weights, size, first)
    yield next(plain)
    centred, last = CentredProgram(face, inside), first.last.measure()
    tolerance = first.options.tolerance
    steady = _spelt_out(centred.lp, last[0].x - inside, tolerance) if last else centred.lp
    for step in _projections(steady, target - inside, weights, size, new_context()):
        yield None if step is None else centred.restore(step)
    yield from plain


def _spelt_out(centred: Problem, stuck: FloatArray, tolerance: float) -> Problem:
    """Add the surrogates in which the equations that `stuck` still breaks all but cancel.

    They exclude nothing, and say plainly what a factor of those rows loses to rounding.
    """
    matrix, is_equation = centred.matrix, (centred.row_lower == 0) & (centred.row_upper == 0)
    misses = is_equation * np.abs(matrix @ stuck)
    rows = np.argsort(-misses)[: min(np.count_nonzero(misses > tolerance), MOST_BROKEN)]
    broken = matrix.take_rows(rows)
    if not broken.nonzeros:
        return centred
    dense = broken.take_columns(np.unique(broken.index)).to_dense()
    weights, sizes, _ = np.linalg.svd(dense, full_matrices=False)
    is_slight = (sizes > CANCELLED * sizes[0]) & (sizes < SLIGHT * sizes[0])
    zero, sides = np.zeros(centred.columns), np.zeros(np.count_nonzero(is_slight))
    surrogates = (
        SparseMatrix.from_dense([broken.T.residual(zero, weights[:, k]) / sizes[k]])
        for k in np.flatnonzero(is_slight)
    )
    return replace(
        centred,
        matrix=SparseMatrix.vstack(matrix, *surrogates),
        row_lower=np.append(centred.row_lower, sides),
        row_upper=np.append(centred.row_upper, sides),
    )


def _projections(
    face: Problem, target: FloatArray, weights: FloatArray, size: FloatArray, context: Context
) -> Iterator[FloatArray | None]:
    offset = float(weights @ target**2) / 2
    qp = replace(face, cost=-weights * target, offset=offset, quadratic=QuadraticCost(weights))
    for found in quadratic_runs(Verifier(qp), context, Point(size, np.zeros(face.rows))):
        yield found.point.x if isinstance(found, Optimum) else None
