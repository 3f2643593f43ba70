from dataclasses import replace

import numpy as np
import pytest

from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.solve import solve
from tests.audit import fault_in
from tests.lps import INF, make_lp

RANDOM = np.random.default_rng(0)
# A polytope around the origin, most of whose 600 faces are far from any one corner.
POLYTOPE = make_lp(RANDOM.normal(size=(600, 10)), RANDOM.normal(size=10), lower=-INF, row_upper=1)


def solve_again(changed):
    """Return the solution from the old optimum, and the rows that each search was left with."""
    first, log = solve(POLYTOPE), []
    again, fresh = solve(changed, start=Point(first.x, first.y), log=log.append), solve(changed)
    assert again.status == fresh.status
    assert fault_in(changed, again) is None
    if fresh.status == "optimal":
        assert again.objective == pytest.approx(fresh.objective, rel=1e-9)
    return again, [int(line.split()[3]) for line in log if " presolve " in line and "row" in line]


def test_a_small_change_is_solved_on_few_rows():
    _, rows = solve_again(replace(POLYTOPE, row_upper=1 + 0.01 * np.sin(np.arange(600))))
    assert len(rows) == 1
    assert rows[0] < 200


def test_an_idle_row_that_comes_to_matter_returns():
    _, rows = solve_again(replace(POLYTOPE, cost=np.roll(POLYTOPE.cost, 1) + POLYTOPE.cost))
    assert len(rows) > 1
    assert rows[1] > rows[0]


def test_a_ray_through_idle_rows_is_no_ray():
    assert solve_again(replace(POLYTOPE, cost=-POLYTOPE.cost))[0].status == "optimal"


def test_a_conflict_is_still_proved():
    assert solve_again(replace(POLYTOPE, row_upper=np.full(600, -0.01)))[0].status == "infeasible"
