from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from pyomo_surrogate.core.outcome import FarkasCertificate
from pyomo_surrogate.core.runtime.budget import Budget, OutOfTime
from pyomo_surrogate.core.simplex.high_precision.pivots import LongOptimum, pivot_in_long_arithmetic
from tests.audit import fault_in
from tests.fuzz_cases import without_bottom, without_solution
from tests.lps import make_lp, random_lp


def answer(lp, positions):
    found = pivot_in_long_arithmetic(lp, positions.astype(np.int8), 1e7, Budget())
    if isinstance(found, LongOptimum):
        x, y, basis = found.point.x, found.point.y, found.vertex.positions
        return SimpleNamespace(status="optimal", x=x, y=y, basis=basis, objective=lp.objective(x))
    if isinstance(found, FarkasCertificate):
        return SimpleNamespace(status="infeasible", farkas=found)
    return SimpleNamespace(status="unbounded", x=found.start, ray=found.direction)


@pytest.mark.parametrize("status", ["optimal", "infeasible", "unbounded"])
def test_any_positions_lead_to_a_proof(status):
    for seed in range(40):
        lp, rng = random_lp(seed, 9, 12), np.random.default_rng(seed)
        if status == "infeasible":
            lp = without_solution(rng, lp)
        elif status == "unbounded":
            lp = without_bottom(rng, lp, np.append(1, rng.integers(-2, 3, lp.columns - 1)))
        found = answer(lp, rng.choice([0, 0, 1, 2, 3], lp.columns + lp.rows))
        assert (found.status, fault_in(lp, found)) == (status, None), seed


def test_rows_that_are_dependent_but_for_rounding_stay_dependent():
    rows = np.array([[0.1, 0.7, 0.3], [0.2, 0.1, 0.6]])
    rows = np.vstack((rows, rows.sum(axis=0)))
    sides = rows @ [3, 1, 0]
    lp = make_lp(rows, [1, 0, 0], row_lower=sides, row_upper=sides)
    assert answer(lp, np.repeat([1, 0], 3)).x == pytest.approx([0, 1, 1])


def test_bounds_that_conflict_by_rounding_alone_are_met():
    lp = make_lp([[1, 1, -1]], [0, 0, 0], lower=[0.1, 0.2, 0], upper=0.3, row_upper=0)
    assert answer(lp, np.array([1, 1, 1, 0])).status == "optimal"
    assert (
        answer(replace(lp, upper=lp.upper - 1e-13), np.array([1, 1, 1, 0])).status == "infeasible"
    )


def test_it_keeps_to_its_limits():
    lp, slack = random_lp(0, 30, 40), np.repeat(np.array([1, 0], np.int8), (40, 30))
    assert pivot_in_long_arithmetic(lp, slack, 4e4, Budget()) is None
    with pytest.raises(OutOfTime):
        pivot_in_long_arithmetic(lp, slack, 1e9, Budget(0))
