"""From any optimum to the one that the options ask for."""

from collections.abc import Iterable, Iterator

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.choices.faces import Faces
from pyomo_surrogate.core.choices.nearest import nearest_points
from pyomo_surrogate.core.choices.vertex import vertices
from pyomo_surrogate.core.outcome import Optimum
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.search.decide import Prover


def choose(prover: Prover, optimum: Optimum, target: FloatArray | None) -> Optimum | None:
    """Return the chosen optimum, verified like any other, or None if the choice failed."""
    options, x, y = prover.options, optimum.point.x, optimum.point.y
    chosen: Optimum | None = optimum
    if options.solution != "any":
        prover.journal.say("choose", f"solution='{options.solution}'")
        target = np.zeros(len(x)) if target is None else target
        values = _values(prover, optimum.point, target)
        chosen = _first_optimum(prover, (Point(each, y) for each in values))
    if chosen and options.duals != "any":
        prover.journal.say("choose", f"duals='{options.duals}'")
        x, duals = chosen.point.x, _duals(prover, optimum.point)
        chosen = _first_optimum(prover, (Point(x, each) for each in duals))
    return chosen


def _values(prover: Prover, optimum: Point, target: FloatArray) -> Iterator[FloatArray]:
    options, journal = prover.options, prover.journal
    if options.solution == "nearest":
        # A target that is an optimum already stays as it is.
        yield target
    for faces in _faces(prover, optimum):
        if options.solution == "nearest":
            yield from nearest_points(faces.primal(), optimum.x, target, options, journal)
        else:
            yield from vertices(prover, faces)


def _duals(prover: Prover, optimum: Point) -> Iterator[FloatArray]:
    origin = np.zeros(len(optimum.y))
    for faces in _faces(prover, optimum):
        yield from nearest_points(faces.dual(), optimum.y, origin, prover.options, prover.journal)


def _faces(prover: Prover, optimum: Point) -> Iterator[Faces]:
    return (Faces(prover.lp, optimum, fitted=fitted) for fitted in (True, False))


def _first_optimum(prover: Prover, points: Iterable[Point]) -> Optimum | None:
    for point in points:
        if optimum := prover.verifier.optimum(point, prover.options.tolerance):
            return optimum
    return None
