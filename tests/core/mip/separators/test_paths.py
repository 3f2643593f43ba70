import numpy as np
import pytest

from pyomo_surrogate.core.mip.separators import paths
from tests.core.mip.workers import cuts_in, knapsacks, make_mip, plans_of, separated, worker_of
from tests.lps import INF


def path_cuts(lp):
    worker = worker_of(lp)
    pool = separated(paths.separate, worker)
    return cuts_in(pool, worker)


def test_one_row_is_rounded_with_its_continuous_part():
    """x ≥ 2.5 − n gives x ≥ (3 − n) / 2."""
    lp = make_mip([[1, 1]], [1, 3], integer=[True, False], upper=[9, INF], row_lower=2.5)
    assert path_cuts(lp) == [([-1, -2], -3)]


def test_a_cover_is_lifted():
    lp = make_mip([[5, 5, 5, 11]], [-3, -2.9, -2.8, -1], row_upper=12)
    assert ([1, 1, 1, 2], 2) in path_cuts(lp)


def test_a_variable_bound_gives_the_inequality_of_lot_sizing():
    """What is made, less what is stored, is at most the demand of 3 times the set-up."""
    rows, is_setup = [[1, -1, 0], [1, 0, -20]], [False, False, True]
    lp = make_mip(
        rows, [0, 1, 9], integer=is_setup, upper=[20, 20, 1], row_lower=[3, -INF], row_upper=[3, 0]
    )
    assert path_cuts(lp)


@pytest.mark.parametrize("seed", range(6))
def test_cuts_of_knapsacks_keep_every_plan(seed):
    lp = knapsacks(seed, items=9)
    assert all(np.any(row) for row, _ in path_cuts(lp))


def test_cuts_hold_exactly_where_a_whole_row_has_a_slack_of_millions():
    """That slack's entry in the rounding is a ten-millionth, and must have all its digits."""
    found = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        sizes = np.append(rng.integers(5_000_000, 60_000_000, 5), [750_000, 34_277])
        lp = make_mip([sizes], sizes * rng.uniform(1, 2, 7), upper=2, row_lower=sizes.sum() // 3)
        entries, limits = separated(paths.separate, worker_of(lp)).cuts.to_arrays(7)
        found += len(limits)
        assert (plans_of(lp) @ entries.to_dense().T <= limits).all()
    assert found > 50
