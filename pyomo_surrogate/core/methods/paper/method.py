"""Runs one of the paper's algorithms, and turns what it finds into proposals."""

from collections.abc import Generator, Iterator

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.methods.paper.algorithms import Algorithm
from pyomo_surrogate.core.methods.paper.standard_form import StandardForm
from pyomo_surrogate.core.methods.paper.system import System
from pyomo_surrogate.core.methods.protocol import Proposal, Task

# Entries read between two proposals, at most: about a tenth of a second.
WORK_PER_PROPOSAL = 30_000_000
# A distance below δ does not bound the LP's own errors (erratum 8), so δ shrinks until it does.
TIGHTENING = 4
# Steps before the first search for a Farkas certificate. Each later one comes after twice as many.
FIRST_REVIEW = 64
# A surrogate this many times further off than the point is long suggests that no solution exists.
SUSPICIOUS_DISTANCE = 100


def paper(task: Task) -> Iterator[Proposal]:
    options, budget = task.options, task.budget
    form = StandardForm(task.lp, balance=options.scaling)
    system, w = yield from set_out(task, form, options.method)
    tally = np.zeros(system.rows)
    algorithm = Algorithm(system, options.method, options.halfspaces, tally)
    folds = min(options.halfspaces, system.rows) if options.method == "R" else 3
    batch = max(WORK_PER_PROPOSAL // (folds * (system.rows + form.matrix.nonzeros)), 1)
    delta, taken, review, reviewed = options.tolerance, 0, FIRST_REVIEW, w.copy()
    while True:
        steps = algorithm.run(budget.allowance(min(batch, review - taken)), delta)
        taken += steps
        rows, weights = algorithm.surrogate()
        farkas = None
        if algorithm.aborted:
            farkas = np.zeros(system.rows)
            np.add.at(farkas, rows, weights)
        elif taken == review:
            farkas = tally.copy() if _is_far_off(algorithm.excess(tally), reviewed, w) else None
            review, reviewed, tally[:] = 2 * review, w.copy(), 0
        yield Proposal(
            options.method,
            form.to_point(w),
            steps,
            algorithm.r,
            may_be_optimal=algorithm.solved,
            rays=None if farkas is None else form.to_rays(farkas),
            rows=tuple(map(form.describe, rows.tolist())),
        )
        if algorithm.aborted:
            return
        if algorithm.solved:
            violation = algorithm.violation()
            if not violation > np.finfo(np.float64).eps * np.max(np.abs(w), initial=0):
                return
            delta = min(delta, violation) / TIGHTENING


def set_out(
    task: Task, form: StandardForm, method: str
) -> Generator[Proposal, None, tuple[System, FloatArray]]:
    """Return the system and its point. The start is proposed to a trace, or with an empty row."""
    w = form.from_point(task.start)
    system = System(form, w)
    farkas = system.empty_row_farkas()
    if farkas is not None or task.options.trace:
        rays = None if farkas is None else form.to_rays(farkas)
        yield Proposal(method, form.to_point(w), 0, 0.0, rays=rays)
    return system, w


def _is_far_off(excess: float, before: FloatArray, after: FloatArray) -> bool:
    """Whether the steps between two points add up to a surrogate that nearly reads 0 ≤ −1.

    Its normal is the way travelled. The abort sees only a row that is parallel to one surrogate
    (erratum 5), whereas this sum also finds the Farkas certificates that the point keeps circling.
    """
    travelled = np.linalg.norm(after - before)
    return bool(excess > SUSPICIOUS_DISTANCE * travelled * np.linalg.norm(after))
