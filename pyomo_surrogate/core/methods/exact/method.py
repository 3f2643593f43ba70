"""Runs `exact`, and turns what it finds into proposals."""

from collections.abc import Iterator

import numpy as np

from pyomo_surrogate.core.errors import SizeError
from pyomo_surrogate.core.methods.exact.steps import Projection
from pyomo_surrogate.core.methods.paper.method import set_out
from pyomo_surrogate.core.methods.paper.standard_form import StandardForm
from pyomo_surrogate.core.methods.protocol import Proposal, Task
from pyomo_surrogate.core.problem import Problem

# The most rows plus columns of the standard form: its two dense factors then take 144 MB.
SIZE_LIMIT = 3000
# Entries of the factors read between two proposals: about a tenth of a second.
WORK_PER_PROPOSAL = 50_000_000
# One to three steps for each row and column are usual; far more mean that rounding has taken over.
STEPS_PER_UNKNOWN = 30
# Farkas certificates too slight to be proved are passed over, but only so many: each try at a proof
# is dear.
UNPROVED_CONFLICTS = 30
# The share of the point's size below which a violation is ignored, each time that we are asked.
NEGLIGIBLE = (1e-14, 1e-17, 1e-20)
# Rounding is magnified in a few implied rows at most, and each takes one exchange to mend.
EXCHANGES = 10


def fits(lp: Problem) -> bool:
    """Whether `exact` accepts the problem."""
    # At most, each row has two sides and each variable two bounds to state as rows.
    if 2 * lp.rows + 3 * lp.columns <= SIZE_LIMIT:
        return True
    if np.count_nonzero(lp.lower < lp.upper) > SIZE_LIMIT:
        return False
    return sum(StandardForm(lp).matrix.shape) <= SIZE_LIMIT


def exact(task: Task) -> Iterator[Proposal]:
    form = StandardForm(task.lp, balance=task.options.scaling)
    size = sum(form.matrix.shape)
    if size > SIZE_LIMIT:
        raise SizeError(
            f"Method 'exact' takes up to {SIZE_LIMIT:,} variables and constraints together, and "
            f"this problem has {size:,} (counting second bounds). Use method='auto'."
        )
    system, w = yield from set_out(task, form, "exact")
    projection = Projection(system)
    batch, steps_left = WORK_PER_PROPOSAL // (size + 1) ** 2, STEPS_PER_UNKNOWN * (size + 1)
    doubts_left = UNPROVED_CONFLICTS
    for share in NEGLIGIBLE:
        while steps_left > 0 and doubts_left > 0:
            steps = projection.run(task.budget.allowance(batch), share)
            steps_left -= steps
            rays = form.to_rays(projection.surrogate()) if projection.contradicted else None
            point = form.to_point(w)
            yield Proposal("exact", point, steps, projection.distance, projection.solved, rays)
            doubts_left -= projection.contradicted
            if projection.solved:
                break
    for _ in range(EXCHANGES):
        if not (projection.solved and projection.exchange()):
            return
        yield Proposal("exact", form.to_point(w), 0, projection.distance, may_be_optimal=True)
