"""Single steps of the methods that work on the paper's standard form."""

from itertools import islice

import numpy as np

from pyomo_surrogate.core.methods.exact import exact
from pyomo_surrogate.core.methods.paper import paper
from pyomo_surrogate.core.methods.protocol import Task
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.runtime.budget import Budget


def single_steps(lp, method, count, start=None, **options):
    """The first proposals, one for each step, on the unscaled system."""
    budget = Budget()
    budget.stride = 1
    task = Task(lp, Options(method=method, scaling=False, **options), budget, start)
    proposals = (exact if method == "exact" else paper)(task)
    return list(islice((proposal for proposal in proposals if proposal.steps), count))


def w_of(proposal):
    return np.r_[proposal.point.x, proposal.point.y]


def full_weights(system, form, rows, weights):
    """Weights on numbered rows, moved to those of `system4`, whose equations read −ax = −b."""
    full = np.zeros(len(system.labels))
    for row, weight in zip(rows, weights, strict=True):
        told = form.describe(row)
        place = system.labels.index((told.kind, told.index))
        full[place] += -weight if told.kind == "primal" and system.equation[place] else weight
    return full
