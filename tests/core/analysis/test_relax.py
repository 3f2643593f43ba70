from dataclasses import replace

import numpy as np
import pytest

from pyomo_surrogate.core.analysis.repair import relax
from pyomo_surrogate.core.analysis.repair.elastic import Freedom
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Status
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.solve import solve

ROW_ALONE = Freedom(np.array([np.inf, 1.0]), np.full(2, np.inf), np.full(2, np.inf))


def missing_by(miss):
    """0 ≤ x ≤ 1 and x ≥ 1 + miss."""
    cost, lower, upper, row_lower, row_upper = np.array([[0, 0, 1, 1 + miss, np.inf]]).T
    return Problem(SparseMatrix.from_dense([[1]]), cost, lower, upper, row_lower, row_upper)


@pytest.mark.parametrize("miss", [0, 1e-14, 1e-11, 1e-9, 1e-7])
def test_a_slight_miss_counts_just_when_it_does_in_a_solve(miss):
    lp = missing_by(miss)
    changes = relax.least_relaxation(lp, ROW_ALONE, Options()).changes
    is_feasible = solve(lp, Options(solution="any")).status is Status.OPTIMAL
    assert changes.tolist() == pytest.approx([] if is_feasible else [-miss], rel=1e-3, abs=0)


def test_any_optimum_serves_where_no_corner_is_found(monkeypatch):
    monkeypatch.setattr(
        relax, "solve", lambda *given, **more: replace(solve(*given, **more), status=Status.STALLED)
    )
    found = relax.least_relaxation(missing_by(2), ROW_ALONE, Options())
    assert (found.variables.tolist(), found.changes.tolist()) == ([1], pytest.approx([-2]))
