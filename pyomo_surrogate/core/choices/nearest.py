"""The projection of a target onto a polyhedron: a QP, with the squared distance as its cost."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.choices.centring import CentredProgram
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Optimum
from pyomo_surrogate.core.problem import LinearProgram, Point
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.quadratic.verdict import find_quadratic_optimum
from pyomo_surrogate.core.quadratic_cost import QuadraticCost
from pyomo_surrogate.core.search.context import Context

# Where large prices make much of a slight miss, a second solve has this share of the tolerance.
SHARPER, SHARPEST = 1e-4, 1e-14


def nearest_points(
    face: LinearProgram, inside: FloatArray, target: FloatArray, context: Context
) -> Iterator[FloatArray]:
    """Yield points of `face` whose distance to `target` is verified as least.

    `inside` is any point of the face, and tells the size of the answer.
    """
    movable = face.lower != face.upper
    if not (distance := np.abs(inside - target)[movable].max(initial=0.0)):
        yield inside
        return
    # The verifier would take the slopes of a short distance for zero.
    weights, asked = movable / min(distance, 1.0), context.options.tolerance
    size, centred = np.maximum(np.abs(inside), np.abs(target)), CentredProgram(face, inside)
    for tolerance in (asked, max(SHARPER * asked, SHARPEST)):
        aside = context.aside(Options(tolerance=tolerance, threads=context.options.threads))
        if (x := _projection(face, target, weights, size, aside)) is None:
            if (step := _projection(centred.lp, target - inside, weights, size, aside)) is None:
                return
            x = centred.restore(step)
        yield x
        if weights @ (inside - target) ** 2 <= (1 + asked) * weights @ (x - target) ** 2:
            yield inside


def _projection(
    face: LinearProgram, target: FloatArray, weights: FloatArray, size: FloatArray, context: Context
) -> FloatArray | None:
    offset = float(weights @ target**2) / 2
    qp = replace(face, cost=-weights * target, offset=offset, quadratic=QuadraticCost(weights))
    found = find_quadratic_optimum(Verifier(qp), context, Point(size, np.zeros(face.rows)))
    return found.point.x if isinstance(found, Optimum) else None
