"""Large sparse LPs with a long chain or a dense column, on which work can grow with the square."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import Problem

INF = np.inf


def sparse_lp(
    matrix: Any,
    cost: ArrayLike,
    *,
    lower: ArrayLike = 0,
    upper: ArrayLike = INF,
    row_lower: ArrayLike = -INF,
    row_upper: ArrayLike = INF,
) -> Problem:
    matrix = sp.csr_matrix(matrix).sorted_indices()
    rows, columns = matrix.shape
    return Problem(
        SparseMatrix.from_rows(matrix.indptr, matrix.indices, matrix.data, columns),
        *(np.full(columns, values, float) for values in (cost, lower, upper)),
        *(np.full(rows, values, float) for values in (row_lower, row_upper)),
    )


def reservoir(periods: int) -> Problem:
    """The level, the run and the spill of each period, in a year that closes on itself."""
    rng, season = np.random.default_rng(0), np.cos(2 * np.pi * np.arange(periods) / periods)
    price, inflow = 40 + 15 * season + rng.normal(0, 8, periods), 50 - 45 * season
    own, before = sp.eye(periods), sp.eye(periods, k=-1) + sp.eye(periods, k=periods - 1)
    return sparse_lp(
        sp.hstack((own - before, own, own)),
        np.r_[0 * price, -price, 0 * price],
        upper=np.repeat((40 * periods, 100, INF), periods),
        row_lower=inflow,
        row_upper=inflow,
    )


def stock_ahead(periods: int) -> Problem:
    """The stock and the output of each period, where the peak of demand is above the capacity."""
    rng, season = np.random.default_rng(0), np.cos(2 * np.pi * np.arange(periods) / periods)
    demand, own = 80 - 40 * season + rng.uniform(-5, 5, periods), sp.eye(periods)
    return sparse_lp(
        sp.hstack((sp.eye(periods, k=-1) - own, own)),
        np.r_[np.full(periods, 0.01), rng.uniform(9, 11, periods)],
        upper=np.repeat((INF, 100), periods),
        row_lower=demand,
        row_upper=demand,
    )


def fair_shares(people: int) -> Problem:
    """The least share is in every row but two, and those hold every other column."""
    worth, *uses = np.random.default_rng(0).uniform(1, 2, (3, people))
    return sparse_lp(
        sp.bmat([[-np.ones((people, 1)), sp.diags(worth)], [None, sp.csr_matrix(np.array(uses))]]),
        np.r_[-1, 0 * worth],
        row_lower=np.r_[0 * worth, -INF, -INF],
        row_upper=np.r_[worth + INF, people, people],
    )


def least_errors(points: int) -> Problem:
    """A fit of ten free weights, with a column for each point's error above and below."""
    rng, own = np.random.default_rng(0), sp.eye(points)
    data = rng.normal(size=(points, 10))
    seen = data.sum(axis=1) + rng.normal(size=points)
    return sparse_lp(
        sp.hstack((data, own, -own)),
        np.repeat((0, 1), (10, 2 * points)),
        lower=np.repeat((-INF, 0), (10, 2 * points)),
        row_lower=seen,
        row_upper=seen,
    )


def makespan(jobs: int) -> Problem:
    """Each job's start, and the end of all. A job comes before three of the next thirty."""
    rng, own = np.random.default_rng(0), sp.eye(jobs, jobs + 1, format="csr")
    length, earlier = rng.uniform(1, 10, jobs), np.repeat(np.arange(jobs), 3)
    later = earlier + rng.integers(1, 30, len(earlier))
    earlier, later = earlier[later < jobs], later[later < jobs]
    return sparse_lp(
        sp.vstack((own[later] - own[earlier], sp.hstack((-sp.eye(jobs), np.ones((jobs, 1)))))),
        np.r_[0 * length, 1],
        row_lower=np.r_[length[earlier], length],
    )


def pension(periods: int) -> Problem:
    """Savings and debt in each period, and the most that can be spent in all of them alike."""
    rng, own, before = np.random.default_rng(0), sp.eye(periods), sp.eye(periods, k=-1)
    income = rng.uniform(0, 20, periods) * (np.arange(periods) < 0.6 * periods)
    savings, debt = own - (1 + 0.5 / periods) * before, (1 + 2 / periods) * before - own
    return sparse_lp(
        sp.hstack((savings, debt, np.ones((periods, 1)))),
        np.repeat((0, -1), (2 * periods, 1)),
        upper=np.repeat((INF, 500, 0, INF), (periods, periods - 1, 1, 1)),
        row_lower=income,
        row_upper=income,
    )


def pipeline_flow(layers: int) -> Problem:
    """The most flow through layers of ten nodes, each with three arcs to the next layer."""
    rng, width = np.random.default_rng(0), 10
    tails = np.tile(np.arange(width * (layers - 1)), 3)
    turns = np.repeat((0, 1, 3), len(tails) // 3)
    heads = tails // width * width + width + (tails + turns) % width
    own, ends = sp.eye(width * layers, format="csc"), np.zeros((width * layers, 1))
    ends[:width], ends[-width:] = -1 / width, 1 / width
    return sparse_lp(
        sp.hstack((own[:, tails] - own[:, heads], ends)),
        np.r_[0 * tails, -1],
        upper=np.r_[rng.uniform(1, 10, len(tails)), INF],
        row_lower=0,
        row_upper=0,
    )
