"""Small integer problems, a root on one as given, and all its whole points."""

import itertools
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.mip.constraints.sets import formulate
from pyomo_surrogate.core.mip.cuts.aggregation import Aggregation
from pyomo_surrogate.core.mip.cuts.point import CutPoint
from pyomo_surrogate.core.mip.cuts.pool import Pool
from pyomo_surrogate.core.mip.cuts.separator import SeparatorCall
from pyomo_surrogate.core.mip.defaults import DEFAULT_SETTINGS
from pyomo_surrogate.core.mip.presolve.subproblem import Subproblem
from pyomo_surrogate.core.mip.root_lp import first_vertex
from pyomo_surrogate.core.mip.state import SearchState
from pyomo_surrogate.core.mip.worker import Worker
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.runtime.budget import Budget
from tests.discrete.oracles import by_enumeration
from tests.lps import make_lp


def make_mip(matrix, cost, *, integer=True, upper=1, **bounds):
    """Of binaries, unless told otherwise."""
    lp = make_lp(matrix, cost, upper=upper, **bounds)
    return replace(lp, integer=np.full(lp.columns, integer, bool))


def knapsacks(seed, items=12, limits=2):
    rng = np.random.default_rng(seed)
    weights = rng.integers(5, 60, (limits, items))
    worth = weights.sum(axis=0) + rng.integers(0, 15, items)
    return make_mip(weights, -worth, row_upper=weights.sum(axis=1) // 2)


def even_split(slack=True):
    """Fifty items to be split in half by six measures, which no search here can finish."""
    rng = np.random.default_rng(0)
    sizes = rng.integers(0, 100, (6, 50))
    half = sizes @ rng.permutation([0, 1] * 25)
    upper = np.r_[np.ones(50), np.full(6, np.inf if slack else 0)]
    is_item = np.arange(56) < 50
    return make_mip(
        np.c_[sizes, np.eye(6)],
        ~is_item,
        integer=is_item,
        upper=upper,
        row_lower=half,
        row_upper=half,
    )


def state_of(lp):
    return SearchState(lp, Context.silent(Options(solution="vertex"), Budget()))


def worker_of(lp, **settings):
    state, problem = state_of(lp), Subproblem(lp, formulate(lp, lp.lower, lp.upper))
    settings = replace(DEFAULT_SETTINGS, **settings)
    worker = Worker(problem, state, settings, first_vertex(problem, state))
    # Not `solve_root`, which may round the point, and then fix columns by the cutoff.
    worker.relaxation.solve(np.inf, np.inf)
    return worker


def separated(separate, worker):
    """The pool with all that one separator finds at the worker's point."""
    lp, pool, implications = worker.rows.lp, Pool(worker.domain), worker.implications
    point = CutPoint(lp, worker.rows.model_rows, worker.x, implications)
    kernels = point, Aggregation(point, pool), pool, worker.relaxation, implications
    separate(SeparatorCall(lp, worker.x, 0, np.inf, *kernels))
    return pool


def cuts_in(pool, worker):
    """Each as its entries and its limit. All must cut the vertex off, and no plan."""
    lp = worker.problem.lp
    matrix, limits = pool.cuts.to_arrays(lp.columns)
    for row, limit in zip(matrix.to_dense(), limits, strict=True):
        assert row @ worker.x > limit
        assert row @ by_enumeration(replace(lp, cost=-row)) <= limit + 1e-9
    return [
        (row.round(6).tolist(), round(limit, 6))
        for row, limit in zip(matrix.to_dense(), limits, strict=True)
    ]


def plans_of(lp):
    """Every feasible point of a problem without continuous columns."""
    points = np.array(list(itertools.product(*map(np.arange, lp.lower, lp.upper + 1))))
    activity = points @ lp.matrix.to_dense().T
    return points[
        ((lp.row_lower - 1e-9 <= activity) & (activity <= lp.row_upper + 1e-9)).all(axis=1)
    ]
