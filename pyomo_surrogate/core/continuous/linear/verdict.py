"""The steps of an LP's solve. Each returns what it has proved, or None to pass it on."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.continuous.accuracy.doubts import is_feasible
from pyomo_surrogate.core.continuous.attempts import Attempt, findings
from pyomo_surrogate.core.continuous.context import Context, Unsettled
from pyomo_surrogate.core.continuous.linear.diagnosis import diagnose
from pyomo_surrogate.core.continuous.linear.projections import UnitTooLarge, project
from pyomo_surrogate.core.continuous.vertex.finish import TooMuchWork, vertex_from_basis
from pyomo_surrogate.core.continuous.vertex.small_terms import settle_by_long_pivots
from pyomo_surrogate.core.linalg.sparse.products import has_empty_row
from pyomo_surrogate.core.outcome import (
    FarkasCertificate,
    Finding,
    Optimum,
    Positions,
    Ray,
    slack_basis,
)
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.proof.crowding import may_hide_a_term
from pyomo_surrogate.core.proof.noise import MARGIN
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.transforms.moderation import moderated

# Pivots from the last basis may cost this share of a solve by projections, and always this much.
PIVOT_SHARE, PIVOT_WORK = 0.7, 1e6


def find_verdict(
    verifier: Verifier, context: Context, start: Point | None = None, basis: Positions | None = None
) -> Finding:
    """An optimum, a Farkas certificate, a ray with its feasible point, or None. A limit raises.

    What stays in doubt is not returned. Its point and basis are left in `context.last`.
    """
    if farkas := evident_infeasibility(verifier):
        return farkas
    with suppress(Unsettled):
        finding = _pivot_from(basis, verifier, context) or _project_from(start, verifier, context)
        if isinstance(finding, Optimum):
            return finding
        return without_optimum(finding, verifier, context)
    return None


def without_optimum(
    proof: FarkasCertificate | Ray | None, verifier: Verifier, context: Context
) -> Finding:
    """Complete and confirm the proof that there is no optimum, or look for one."""
    lp = verifier.lp
    start = proof.start if isinstance(proof, Ray) else None
    if not isinstance(proof, FarkasCertificate) and (
        start is None or not is_feasible(lp, start, context)
    ):
        proof = diagnose(verifier, context, proof)
    if proof and not may_hide_a_term(proof, lp):
        return proof
    if lp.quadratic:
        return None
    if proof is None:
        return _last_try(verifier, context)
    simplex = context.memory.simplex
    if simplex and simplex.matrix.shape == lp.matrix.shape:
        return settle_by_long_pivots(simplex.vertex().positions, verifier, context)
    return settle_by_long_pivots(slack_basis(lp), verifier, context)


def _last_try(verifier: Verifier, context: Context) -> Optimum | None:
    """More digits may find the optimum where pivots have stalled."""
    if context.last.basis is None or context.options.must_converge:
        return None
    found = settle_by_long_pivots(context.last.basis, verifier, context, is_short=True)
    return found if isinstance(found, Optimum) else None


def evident_infeasibility(verifier: Verifier) -> FarkasCertificate | None:
    return verifier.crossed_bounds() or _broken_constant_row(verifier)


def affordable_pivots(context: Context) -> float:
    """The work of pivots from an earlier basis, beyond which projections are the better bet."""
    return PIVOT_WORK + PIVOT_SHARE * context.memory.projection_work


def _broken_constant_row(verifier: Verifier) -> FarkasCertificate | None:
    lp = verifier.lp
    if not has_empty_row(lp.matrix.start):
        return None
    broken = (lp.matrix.row_lengths == 0) & (np.maximum(lp.row_lower, -lp.row_upper) > MARGIN)
    if not broken.any():
        return None
    row, weights = broken.argmax(), np.zeros(lp.rows)
    weights[row] = 1.0 if lp.row_lower[row] > 0 else -1.0
    return verifier.farkas(weights)


def _pivot_from(basis: Positions | None, verifier: Verifier, context: Context) -> Finding:
    """Solve again from an earlier basis, unless the LP has changed too much."""
    method = context.options.method
    context.budget.check_time()
    if basis is None or method not in ("auto", "pivot"):
        return None
    most_work, most_steps = math.inf, context.budget.step_limit
    if method == "auto":
        most_work = affordable_pivots(context)
        most_steps //= 2
    context.journal.note_method("pivot")
    with suppress(TooMuchWork, Unsettled):
        return vertex_from_basis(verifier, context, basis, most_work, most_steps, counts=True)
    context.journal.say("pivot", "the change is too large; going back to projections")
    return None


def _project_from(start: Point | None, verifier: Verifier, context: Context) -> Finding:
    """On the presolved LP, and if that proves nothing, on the LP as given."""
    lp, options = verifier.lp, context.options
    moderate = moderated(lp) if options.presolve and not options.must_converge else lp
    attempts = (
        Attempt(moderate, start=start),
        Attempt(lp, "no proof yet; starting afresh on the problem as given", presolve=False),
    )
    try:
        for finding, is_plain in findings(attempts, project, verifier, context):
            if finding or is_plain:
                return finding
    except UnitTooLarge as slight:
        context.journal.say("retry", "the values are slight; starting afresh in a smaller unit")
        return _project_from(None, verifier, replace(context, value_share=slight.args[0]))
    return None
