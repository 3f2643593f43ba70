"""From any optimum to the one that the options ask for."""

from collections.abc import Iterable

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.choices.faces import Faces
from pyomo_surrogate.core.choices.nearest import nearest_points
from pyomo_surrogate.core.choices.vertex import vertices
from pyomo_surrogate.core.decide import Inquiry
from pyomo_surrogate.core.outcome import Optimum
from pyomo_surrogate.core.problem import Point


def choose(inquiry: Inquiry, optimum: Optimum, target: FloatArray | None) -> Optimum | None:
    """Return the chosen optimum, verified like any other, or None if the choice failed."""
    lp, options, journal = inquiry.lp, inquiry.options, inquiry.journal
    faces, x, y = Faces(lp, optimum.point), optimum.point.x, optimum.point.y
    chosen: Optimum | None = optimum
    if options.solution == "vertex":
        journal.say("choose", "moving to a vertex")
        chosen = _first_optimum(inquiry, (Point(v, y) for v in vertices(inquiry, faces)))
    elif options.solution == "nearest":
        journal.say("choose", "moving to the nearest optimum")
        target = np.zeros(lp.columns) if target is None else target
        values = nearest_points(faces.primal(), x, target, options, journal)
        chosen = _first_optimum(inquiry, (Point(v, y) for v in values))
    if chosen and options.duals == "least_norm":
        journal.say("choose", "moving to the smallest duals")
        x, duals = (
            chosen.point.x,
            nearest_points(faces.dual(), y, np.zeros(lp.rows), options, journal),
        )
        chosen = _first_optimum(inquiry, (Point(x, v) for v in duals))
    return chosen


def _first_optimum(inquiry: Inquiry, points: Iterable[Point]) -> Optimum | None:
    for point in map(inquiry.verifier.within_signs, points):
        if (errors := inquiry.verifier.errors(point)).worst <= inquiry.options.tolerance:
            return Optimum(point, errors)
    return None
