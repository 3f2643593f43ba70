"""The steps of one continuous solve. Each returns what it has proved, or None to pass it on."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.outcome import Conflict, Finding, Positions, Ray
from pyomo_surrogate.core.presolve.moderation import moderated
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.proof.noise import MARGIN
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.search.context import Context
from pyomo_surrogate.core.search.corner import TooMuchWork, corner_from_basis
from pyomo_surrogate.core.search.diagnosis import diagnose
from pyomo_surrogate.core.search.pipeline import Pipeline
from pyomo_surrogate.core.search.projections import project

# Pivots from the last basis may cost this share of a solve by projections, and always this much.
PIVOT_SHARE, PIVOT_WORK = 0.7, 1e6


def find_verdict(
    verifier: Verifier, context: Context, start: Point | None = None, basis: Positions | None = None
) -> Finding:
    """An optimum, a conflict, a ray with its feasible point, or None. A limit raises."""
    finding = (
        evident_conflict(verifier)
        or _pivot_from(basis, verifier, context)
        or _project_from(start, verifier, context)
    )
    if finding is None or (isinstance(finding, Ray) and finding.start is None):
        return diagnose(verifier, context, finding)
    return finding


def evident_conflict(verifier: Verifier) -> Conflict | None:
    return verifier.crossed_bounds() or _broken_constant_row(verifier)


def affordable_pivots(context: Context) -> float:
    """The work of pivots from an earlier basis, beyond which projections are the better bet."""
    return PIVOT_WORK + PIVOT_SHARE * context.memory.projection_work


def _broken_constant_row(verifier: Verifier) -> Conflict | None:
    lp, lengths = verifier.lp, verifier.lp.matrix.row_lengths
    if np.count_nonzero(lengths) == lp.rows:
        return None
    broken = (lengths == 0) & (np.maximum(lp.row_lower, -lp.row_upper) > MARGIN)
    if not broken.any():
        return None
    row, weights = broken.argmax(), np.zeros(lp.rows)
    weights[row] = 1.0 if lp.row_lower[row] > 0 else -1.0
    return verifier.conflict(weights)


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
    with suppress(TooMuchWork):
        return corner_from_basis(verifier, context, basis, most_work, most_steps, counts=True)
    context.journal.say("pivot", "the change is too large; going back to projections")
    return None


def _project_from(start: Point | None, verifier: Verifier, context: Context) -> Finding:
    """On the presolved LP, and if that proves nothing, on the LP as given."""
    lp, options = verifier.lp, context.options
    moderate = moderated(lp) if options.presolve and not options.must_converge else lp
    pipeline = Pipeline(verifier, moderate, context)
    finding = project(pipeline, context, start)
    if finding or (start is None and not pipeline.is_reduced):
        return finding
    context.journal.say("retry", "no proof yet; starting afresh on the problem as given")
    context = replace(context, options=replace(options, presolve=False))
    return project(Pipeline(verifier, lp, context), context)
