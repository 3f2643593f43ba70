import numpy as np
import pytest

from pyomo_surrogate.core.mip.constraints.sets import formulate
from pyomo_surrogate.core.mip.presolve.subproblem import Subproblem
from pyomo_surrogate.core.mip.settings import Settings
from pyomo_surrogate.core.mip.worker import Worker
from pyomo_surrogate.core.outcome import Position
from pyomo_surrogate.core.solve import solve
from tests.core.mip.workers import make_mip, state_of


@pytest.mark.parametrize("noise", [1e-14, 1e-12, 1e-10])
def test_a_nearly_singular_start_is_solved(noise):
    """A restart's cuts are all but sums of other rows, and too many variables are basic."""
    for seed in range(20):
        rng = np.random.default_rng(seed)
        rows = rng.integers(0, 9, (6, 30))
        matrix = np.r_[rows, rng.random((10, 6)) @ rows] * rng.normal(1, noise, (16, 30))
        lp = make_mip(matrix, -rng.random(30), row_upper=matrix @ rng.random(30) / 2)
        positions = np.repeat(np.int8([Position.BASIC, Position.UPPER]), (30, 16))
        problem = Subproblem(lp, formulate(lp, lp.lower, lp.upper))
        worker = Worker(problem, state_of(lp), Settings(), (positions, np.zeros(30)))
        assert worker.solve_root()
        assert worker.bound == pytest.approx(solve(lp.relaxation()).objective)
