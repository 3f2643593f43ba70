"""From an exact optimum to the optimum that the options ask for."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.continuous.accuracy.doubts import (
    NEARBY_TOLERANCES,
    allowed_gap,
    is_feasible,
)
from pyomo_surrogate.core.continuous.choices.centring import CentredProgram
from pyomo_surrogate.core.continuous.choices.faces import optimal_duals, optimal_values
from pyomo_surrogate.core.continuous.choices.nearest import nearest_points
from pyomo_surrogate.core.continuous.choices.ties import break_ties
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.quadratic.face import quadratic_face, rows_on_limits
from pyomo_surrogate.core.continuous.quadratic.penalties import drowned_gaps, on_face
from pyomo_surrogate.core.continuous.quadratic.verdict import find_quadratic_verdict
from pyomo_surrogate.core.errors import UnboundedTieBreak
from pyomo_surrogate.core.outcome import Optimum, Vertex
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.crowding import SHARP
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.tolerances import DUST


def choose(
    optimum: Optimum,
    verifier: Verifier,
    context: Context,
    target: FloatArray | None,
    tie_breaks: Sequence[FloatArray],
) -> Optimum | None:
    """Return the chosen optimum, verified like any other, or None if the choice failed."""

    def chosen_on(face: Verifier, inner: Context) -> Optimum | None:
        if not isinstance(found := find_quadratic_verdict(face, inner), Optimum):
            return None
        return _choose(found, face, context, target, tie_breaks)

    # Beside the duals of a penalty, those that tell a QP's other optima would count as zero.
    if verifier.lp.quadratic and (gaps := drowned_gaps(optimum, verifier, context)) > 1:
        chosen = on_face(verifier, context, chosen_on) if context.options.duals == "any" else None
        if chosen or gaps > NEARBY_TOLERANCES:
            return chosen
    return _choose(optimum, verifier, context, target, tie_breaks)


def _choose(
    optimum: Optimum,
    verifier: Verifier,
    context: Context,
    target: FloatArray | None,
    tie_breaks: Sequence[FloatArray],
) -> Optimum | None:
    lp, options, vertex, y = verifier.lp, context.options, optimum.vertex, optimum.point.y
    face = vertex.face if vertex else None
    if lp.quadratic:
        face = quadratic_face(verifier, optimum.point, options.tolerance)
    if face is None:
        # A limit may be what cut the vertex short, and then it is the status.
        context.budget.check()
        return None

    def first_optimum(points: Iterable[Point], vertex: Vertex | None = None) -> Optimum | None:
        # Huge duals excuse roundings that a penalty makes much of.
        slack = NEARBY_TOLERANCES * allowed_gap(optimum, verifier, context)
        slack += SHARP * abs(lp.offset)
        found = filter(None, (verifier.optimum(p, options.tolerance, vertex) for p in points))
        return next((p for p in found if abs(p.objective - optimum.objective) <= slack), None)

    def with_duals(x: FloatArray) -> Iterator[Point]:
        yield Point(x, y)
        if lp.quadratic:
            # Beside a heavy square, rounding gives duals to rows that x may leave.
            yield Point(x, y * (face.has_dual[lp.columns :] | rows_on_limits(verifier, x)))

    optima, chosen = optimal_values(lp, face, optimum.point.x), optimum
    # A QP's optima are held by rows of Q, which may be all but dependent.
    centred = CentredProgram(optima, optimum.point.x) if lp.quadratic else None
    if centred and (least := _least_linear_cost(lp, centred, context)):
        optima, x = least
        centred = CentredProgram(optima, x)
        chosen = first_optimum(with_duals(x)) or optimum
    if tie_breaks:
        tied, whole = (centred.lp, None) if centred else (optima, lp)
        if not (broken := break_ties(vertex, tied, tie_breaks, context, whole)):
            return None
        left, x, last = broken
        optima, x = (centred.restore_bounds(left), centred.restore(x)) if centred else (left, x)
        if not (found := first_optimum(with_duals(x), last)):
            return None
        chosen = found
    if options.solution == "nearest":
        context.journal.say("choose", "solution='nearest'")
        target = np.zeros(lp.columns) if target is None else target
        if (is_bracket := np.isnan(target)).any():
            optima = _with_unpaid_held(optima, chosen.point.x, is_bracket)
        # A target that is an optimum already stays as it is.
        is_optimum = Verifier(optima).primal_error(target) <= options.tolerance
        is_optimum = is_optimum and is_feasible(optima, target, context)
        values = chain(
            [target] * is_optimum, nearest_points(optima, chosen.point.x, target, context)
        )
        if not (found := first_optimum(chain.from_iterable(map(with_duals, values)))):
            return None
        chosen = found
    if options.duals == "least_norm":
        context.journal.say("choose", "duals='least_norm'")
        all_duals = optimal_duals(lp.tangent(chosen.point.x), face)
        duals = nearest_points(all_duals, y, np.zeros(len(y)), context)
        found = first_optimum(Point(chosen.point.x, each) for each in duals)
        return found and replace(
            found, vertex=chosen.vertex and Vertex(chosen.vertex.positions, None)
        )
    return chosen


def _with_unpaid_held(optima: Problem, x: FloatArray, is_bracket: BoolArray) -> Problem:
    """If no penalty is paid at x, none is at another optimum."""
    if (np.abs(x[is_bracket]) > DUST).any():
        return optima
    lower, upper = (np.where(is_bracket, x, side) for side in (optima.lower, optima.upper))
    return replace(optima, lower=lower, upper=upper)


def _least_linear_cost(
    lp: Problem, centred: CentredProgram, context: Context
) -> tuple[Problem, FloatArray] | None:
    """The part of a QP's face where its linear cost is least, and a point of it.

    Duals beside a heavy square are too rounded to tell that. On the face only this cost varies.
    """
    if not (lp.quadratic and lp.quadratic.linked.any() and lp.cost.any()):
        return None
    with suppress(UnboundedTieBreak):
        if broken := break_ties(
            None, centred.lp, [lp.cost], Context.silent(context.options, context.budget)
        ):
            return centred.restore_bounds(broken[0]), centred.restore(broken[1])
    return None
