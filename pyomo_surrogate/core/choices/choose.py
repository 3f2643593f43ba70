"""From an optimal corner to the optimum that the options ask for."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.choices.faces import Faces
from pyomo_surrogate.core.choices.nearest import nearest_points
from pyomo_surrogate.core.errors import UnboundedTieBreak
from pyomo_surrogate.core.outcome import Corner, Optimum, Ray
from pyomo_surrogate.core.problem import LinearProgram, Point
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.search.decide import Prover


def choose(
    prover: Prover, optimum: Optimum, target: FloatArray | None, tie_breaks: Sequence[FloatArray]
) -> Optimum | None:
    """Return the chosen optimum, verified like any other, or None if the choice failed."""
    options, journal, y = prover.options, prover.journal, optimum.point.y
    if optimum.corner is None:
        # A limit may be what cut the corner short, and then it is the status.
        journal.budget.check()
        return None
    faces = Faces(prover.lp, *prover.corner.face())
    face, chosen = faces.primal(), optimum
    if tie_breaks:
        if not (broken := _break_ties(prover, optimum.corner, face, tie_breaks)):
            return None
        face, x, corner = broken
        if not (verified := prover.verifier.optimum(Point(x, y), options.tolerance, corner)):
            return None
        chosen = verified
    if options.solution == "nearest":
        journal.say("choose", "solution='nearest'")
        target = np.zeros(prover.lp.columns) if target is None else target
        # A target that is an optimum already stays as it is.
        is_on_face = Verifier(face).primal_error(target) <= options.tolerance
        values = chain(
            [target] * is_on_face, nearest_points(face, chosen.point.x, target, options, journal)
        )
        if not (verified := _first_optimum(prover, (Point(x, y) for x in values))):
            return None
        chosen = verified
    if options.duals == "least_norm":
        journal.say("choose", "duals='least_norm'")
        duals = nearest_points(faces.dual(), y, np.zeros(len(y)), options, journal)
        verified = _first_optimum(prover, (Point(chosen.point.x, each) for each in duals))
        return verified and replace(
            verified, corner=chosen.corner and Corner(chosen.corner.positions, None)
        )
    return chosen


def _break_ties(
    prover: Prover, corner: Corner, face: LinearProgram, costs: Sequence[FloatArray]
) -> tuple[LinearProgram, FloatArray, Corner] | None:
    """Minimise each cost on the face that those before it leave.

    Only variables without a price move, so the basis keeps the duals of the LP's own cost.
    """
    positions = corner.positions
    for number, cost in enumerate(costs):
        prover.journal.say("choose", f"tie-break {number + 1} of {len(costs)}")
        face = replace(face, cost=cost)
        finish = prover.corner_finish(Verifier(face))
        found = finish.from_basis(positions, counts=False)
        if isinstance(found, Ray):
            raise UnboundedTieBreak(number)
        if not isinstance(found, Optimum) or found.corner is None:
            return None
        is_held = np.equal(*face.bounds) & (positions != 0) & (found.corner.positions != 0)
        positions = np.where(is_held, positions, found.corner.positions)
        face, x = Faces(face, *finish.face()).primal(), found.point.x
    return face, x, replace(corner, positions=positions)


def _first_optimum(prover: Prover, points: Iterable[Point]) -> Optimum | None:
    for point in points:
        if optimum := prover.verifier.optimum(point, prover.options.tolerance):
            return optimum
    return None
