"""Further costs, each minimised among the optima that those before it leave."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.choices.faces import optimal_values
from pyomo_surrogate.core.continuous.context import Context, Unsettled
from pyomo_surrogate.core.continuous.linear.verdict import affordable_pivots, find_verdict
from pyomo_surrogate.core.continuous.vertex.finish import TooMuchWork, vertex_from_basis
from pyomo_surrogate.core.errors import UnboundedTieBreak
from pyomo_surrogate.core.outcome import Face, Finding, Optimum, Position, Positions, Ray, Vertex
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.simplex.expulsion import expel


def break_ties(
    vertex: Vertex | None,
    optima: Problem,
    costs: Sequence[FloatArray],
    context: Context,
    whole: Problem | None = None,
) -> tuple[Problem, FloatArray, Vertex | None] | None:
    """The optima that are left, one of them, and its vertex.

    No variable with a dual becomes basic, so the basis keeps the duals of the LP's own cost.
    A QP has no basis, and its optima are solved like any LP.

    Where values decay, the vertex's face may be empty by a hair. So small terms are judged in
    `whole`, the LP that it is a face of.
    """
    whole = whole or optima
    for number, cost in enumerate(costs):
        context.journal.say("choose", f"tie-break {number + 1} of {len(costs)}")
        optima = replace(optima, cost=cost)
        verifier = Verifier(optima, whole)
        if vertex and vertex.face:
            found = _from_vertex(verifier, vertex.positions, vertex.face, context)
        else:
            found = find_verdict(verifier, _aside(context))
        if isinstance(found, Ray):
            raise UnboundedTieBreak(number)
        if not (isinstance(found, Optimum) and found.vertex and found.vertex.face):
            return None
        if vertex:
            before, after = vertex.positions, found.vertex.positions
            is_held = np.equal(*optima.bounds) & (before != 0) & (after != 0)
            vertex = replace(vertex, positions=np.where(is_held, before, after))
        x = found.point.x
        optima = optimal_values(optima, found.vertex.face, x)
    return optima, x, vertex


def _from_vertex(verifier: Verifier, start: Positions, face: Face, context: Context) -> Finding:
    """Pivot, unless projections are the shorter way. `face` is that of the LP's own cost."""
    most_work = affordable_pivots(context) if context.options.method == "auto" else math.inf
    with suppress(TooMuchWork, Unsettled):
        return vertex_from_basis(verifier, context, start, most_work)
    context.journal.say("choose", "pivots do not get there; going back to projections")
    return _afresh(verifier, face, context) or vertex_from_basis(verifier, context, start)


def _afresh(verifier: Verifier, face: Face, context: Context) -> Optimum | Ray | None:
    aside = _aside(context)
    found, simplex = find_verdict(verifier, aside), aside.memory.simplex
    if isinstance(found, Ray):
        return found
    if not (isinstance(found, Optimum) and found.vertex and simplex):
        return None
    simplex.start_at_basis(found.vertex.positions)
    if not expel(simplex.basis, face.has_dual.astype(np.int32), context.budget):
        return None
    positions = found.vertex.positions.copy()
    # They are fixed on the face, so either bound stands for both.
    positions[face.has_dual] = Position.LOWER
    positions[np.asarray(simplex.basis.status) == Position.BASIC] = Position.BASIC
    return replace(found, vertex=replace(found.vertex, positions=positions))


def _aside(context: Context) -> Context:
    return context.auxiliary("vertex")
