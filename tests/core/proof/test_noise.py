from dataclasses import replace

import numpy as np
import pytest

from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.proof.noise import uncrossed
from pyomo_surrogate.core.solve import solve
from tests.audit import fault_in
from tests.lps import INF, make_lp, random_lp

NOUGHT = 0.3 - 0.1 - 0.2


@pytest.mark.parametrize("seed", range(60))
def test_rounding_in_place_of_zeros_changes_nothing_short_of_huge_values(seed):
    lp, rng = random_lp(seed, 15, 20, density=0.2), np.random.default_rng(seed)

    def noisy(values):
        return values + 1e-16 * rng.normal(size=values.shape) * (rng.random(values.shape) < 0.3)

    dense = lp.matrix.to_dense()
    used = np.outer(dense.any(axis=1), dense.any(axis=0))
    blurred = replace(
        lp,
        matrix=SparseMatrix.from_dense(noisy(dense) * used),
        cost=noisy(lp.cost) * dense.any(axis=0) + lp.cost * ~dense.any(axis=0),
        **{name: noisy(getattr(lp, name)) for name in ("lower", "upper", "row_lower", "row_upper")},
    )
    solution = solve(blurred)
    assert solution.status == "optimal"
    if np.abs(solution.x).max() < 1e15:
        assert solution.objective == pytest.approx(solve(lp).objective, abs=1e-8)
    else:
        assert solution.objective < solve(lp).objective
        assert fault_in(uncrossed(blurred), solution) is None


@pytest.mark.parametrize("presolve", [True, False])
def test_a_bound_or_a_row_crossed_by_rounding_alone_is_met(presolve):
    as_bound = make_lp([[1, 1]], [1, 2], upper=[NOUGHT, INF], row_lower=3)
    as_row = make_lp([[1, 1], [1, 0]], [1, 2], row_lower=[3, -INF], row_upper=[INF, NOUGHT])
    for lp in (as_bound, as_row):
        assert solve(lp, Options(presolve=presolve)).x.tolist() == [0, 3]


def test_a_slight_but_real_conflict_is_proved():
    assert solve(make_lp([[1, 1]], [1, 2], upper=[-1e-10, INF], row_lower=3)).status == "infeasible"
    assert solve(make_lp([[1, 1]], [1, 2], row_upper=-1e-7)).status == "infeasible"


def test_data_that_are_all_tiny_are_no_noise():
    solution = solve(make_lp([[1, 2]], [3e-15, 4e-15], row_lower=2e-15))
    assert solution.x == pytest.approx([0, 1e-15], rel=1e-12, abs=0)


@pytest.mark.parametrize("entry", [np.pi * 1e-15, np.pi * 1e-18])
def test_no_certificate_takes_a_tiny_entry_for_zero(entry):
    rows = [[entry, 1], [1, 0]]
    supply = make_lp(rows, [1, 0], upper=[INF, 0.5], row_lower=[1, 0])
    assert solve(supply).objective == pytest.approx(0.5 / entry)
    room = make_lp(rows, [-1, 0], row_lower=[-INF, 0], row_upper=[1, INF])
    assert solve(room).objective == pytest.approx(-1 / entry)


def test_a_tiny_entry_counts_where_it_matters():
    lp = make_lp([[1, -1e-13], [0, 1]], [1, 0], row_lower=[0, 1e15])
    assert solve(lp).objective == pytest.approx(100)
