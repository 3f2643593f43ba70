"""The vertex finish: from a point or a basis to an exact verdict on the LP as given.

With `counts`, pivots are steps. Those that only clean up after a method that has all but arrived
are not. The simplex of the verdict is left in the context's memory. An optimum that stays in doubt
raises Unsettled.
"""

import math
import sys
from dataclasses import replace
from functools import partial

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.pipeline import Pipeline
from pyomo_surrogate.core.continuous.vertex.long_pushes import cut_short
from pyomo_surrogate.core.continuous.vertex.pivoting import Pivoting, TooMuchWork
from pyomo_surrogate.core.continuous.vertex.small_terms import meet_small_terms
from pyomo_surrogate.core.outcome import Finding, Optimum, Positions
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.proof.noise import without_noisy_entries
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.transforms.moderation import moderated

__all__ = ["TooMuchWork", "vertex_from_basis", "vertex_from_point"]

# Tidying may cost this share of the solve, and always this much, which is enough for small models.
TIDY_SHARE, TIDY_WORK = 0.05, 5e4


def vertex_from_point(
    pipeline: Pipeline, context: Context, inner: Point, most_work: float, *, counts: bool = False
) -> Finding:
    verifier, moderate = pipeline.verifier, pipeline.moderate
    # The weights of earlier pivots would make this solve differ from a first one.
    context.memory.simplex = None
    matrix = without_noisy_entries(verifier.lp).matrix
    pivoting = Pivoting(verifier, moderate, context, matrix, most_work)
    point = partial(_values_and_duals, pipeline, inner)
    pushes = pivoting.simplex.start_at_point(*point())
    if context.options.method == "auto" and not counts:
        pushes = cut_short(pushes, point, pivoting.simplex, moderate, context)
    pivoting.cross_over(pushes)
    return _conclude(pivoting, context, counts)


def vertex_from_basis(
    verifier: Verifier,
    context: Context,
    positions: Positions,
    most_work: float = math.inf,
    most_steps: int = sys.maxsize,
    *,
    counts: bool = False,
) -> Finding:
    matrix = without_noisy_entries(verifier.lp).matrix
    pivoting = Pivoting(verifier, moderated(verifier.lp), context, matrix, most_work, most_steps)
    pivoting.simplex.start_at_basis(positions)
    return _conclude(pivoting, context, counts)


def _values_and_duals(pipeline: Pipeline, inner: Point) -> tuple[FloatArray, FloatArray]:
    lp, moderate, point = pipeline.verifier.lp, pipeline.moderate, pipeline.restore(inner)
    duals = moderate.duals(point.y)
    if moderate.cost is not lp.cost:
        withheld = lp.cost - moderate.cost
        # While no huge cost is paid, none should come into the basis and set a dual.
        paid = np.abs(point.x - np.where(withheld > 0, lp.lower, lp.upper))
        if (np.abs(duals[: lp.columns]) > paid)[withheld != 0].all():
            duals[: lp.columns] += withheld
    return moderate.values(point.x), duals


def _conclude(pivoting: Pivoting, context: Context, counts: bool) -> Finding:
    verifier = pivoting.verifier
    finding = _settle(pivoting, context, counts)
    if finding is None and pivoting.simplex.matrix.nonzeros < verifier.lp.matrix.nonzeros:
        context.journal.say("corner", "the tiny entries matter; going on with them")
        pivoting = pivoting.with_all_entries()
        finding = _settle(pivoting, context, counts)
    if finding is None:
        point = verifier.within_signs(pivoting.simplex.point())
        context.last.vertex = point, verifier.errors(point, is_vertex=True)
        context.last.basis = pivoting.simplex.vertex().positions
    elif isinstance(finding, Optimum):
        finding, at_vertex = meet_small_terms(finding, pivoting, context)
        if at_vertex is None:
            return finding
        pivoting = at_vertex
    if isinstance(finding, Optimum) and finding.vertex and context.options.needs_vertex:
        pivoting.simplex.make_ties_exact()
        finding = replace(finding, vertex=replace(finding.vertex, face=pivoting.simplex.face()))
    context.memory.simplex = pivoting.simplex
    return finding


def _settle(pivoting: Pivoting, context: Context, counts: bool) -> Finding:
    simplex = pivoting.simplex
    if proof := pivoting.optimise(counts=counts):
        return proof
    if simplex.is_optimal and simplex.tidy(TIDY_WORK + TIDY_SHARE * context.memory.projection_work):
        pivoting.allow(math.inf)
        proof = pivoting.optimise()
    if finding := proof or pivoting.optimum():
        return finding
    if not simplex.is_optimal:
        return None
    # A huge dual can make much of a slight miss.
    simplex.tighten()
    return pivoting.optimise() or pivoting.optimum()
