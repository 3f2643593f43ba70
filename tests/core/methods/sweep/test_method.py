"""What `sweep` proposes, and when it stops."""

from itertools import islice

import numpy as np
import pytest

from pyomo_surrogate.core.methods.protocol import Task
from pyomo_surrogate.core.methods.sweep import sweep
from pyomo_surrogate.core.methods.sweep.sweeper import Sweeper
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Status
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.solve import solve
from tests.core.methods.sweep.problems import covering_lp, dual_of
from tests.lps import INF, make_lp, random_lp, solve_with_highs, wyndor
from tests.system4 import plain_lp


def first_optimum(lp, start=None):
    """The first promising point that is optimal, its steps, and the proposals made in vain."""
    steps = in_vain = 0
    for proposal in sweep(Task(lp, start=start)):
        steps += proposal.steps
        if proposal.may_be_optimal:
            if Verifier(lp).errors(proposal.point).worst <= 1e-8:
                return proposal.point, steps, in_vain
            in_vain += 1
    raise AssertionError("the sweep stalled")


def proposals(lp, budget):
    for proposal in sweep(Task(lp, budget=budget)):
        budget.steps += proposal.steps
        yield proposal


@pytest.mark.parametrize("seed", range(40))
def test_it_finds_the_optimum_with_few_proposals_in_vain(seed):
    lp = random_lp(seed, rows=12, columns=16, density=0.3)
    point, _, in_vain = first_optimum(lp)
    assert lp.objective(point.x) == pytest.approx(solve_with_highs(lp)[1], rel=1e-7, abs=1e-7)
    assert in_vain <= 5


@pytest.mark.parametrize(
    ("lp", "objective"),
    [
        (make_lp([], [1, -1], upper=3), -3),
        (make_lp([[], []], [], row_lower=-1, row_upper=1), 0),
        (make_lp([], []), 0),
        (make_lp([[0, 0], [1, 0]], [1, 0], row_lower=[-INF, 2]), 2),
        (make_lp([[1, 1]], [1, 2], lower=[2, -INF], upper=[2, INF], row_lower=1), 0),
    ],
    ids=["no rows", "no columns", "nothing", "empty variables", "fixed and free"],
)
def test_odd_shapes(lp, objective):
    assert lp.objective(first_optimum(lp)[0].x) == pytest.approx(objective, abs=1e-7)


def test_a_start_near_the_optimum_saves_steps():
    lp = random_lp(1, rows=60, columns=90, density=0.1)
    point, cold_steps, _ = first_optimum(lp)
    start = Point(point.x + 1e-7, point.y.copy())
    assert first_optimum(lp, start)[1] < cold_steps / 2
    np.testing.assert_array_equal(start.x, point.x + 1e-7)


def test_a_start_may_break_every_bound_and_sign():
    point, _, _ = first_optimum(wyndor(), Point(np.full(2, -50.0), np.full(3, 50.0)))
    np.testing.assert_allclose(np.r_[point.x, point.y], [2, 6, 0, -1.5, -1], atol=1e-6)


@pytest.mark.parametrize("stride", [1, 7, 100])
def test_pauses_keep_to_the_budget_and_leave_the_path_alone(stride):
    lp, paused = random_lp(2, rows=40, columns=60, density=0.2), Budget(steps=333)
    paused.stride = stride
    short = list(proposals(lp, paused))
    assert max(proposal.steps for proposal in short) <= stride
    assert paused.steps == 333
    last = list(proposals(lp, Budget(steps=333)))[-1]
    np.testing.assert_array_equal(short[-1].point.x, last.point.x)
    np.testing.assert_array_equal(short[-1].point.y, last.point.y)


@pytest.mark.parametrize("lp", [covering_lp(), dual_of(covering_lp())], ids=["wide", "tall"])
def test_most_variables_of_a_lopsided_problem_rest_and_the_answer_holds(lp):
    point, steps, _ = first_optimum(lp)
    assert lp.objective(point.x) == pytest.approx(solve_with_highs(lp)[1], rel=1e-7)
    sweeper = Sweeper(lp, None, 1)
    whole = sweeper.working.work
    while sweeper.steps < steps:
        sweeper.advance(steps - sweeper.steps)
    assert sweeper.working.work < whole / 10


def test_variables_that_rest_wrongly_wake_up():
    lp = covering_lp()
    # At these prices no column is worth using, and they fall only slowly.
    start = Point(np.zeros(lp.columns), np.full(lp.rows, -1e4))
    point, _, _ = first_optimum(lp, start)
    assert lp.objective(point.x) == pytest.approx(solve_with_highs(lp)[1], rel=1e-7)


def first_rays(lp):
    return next(proposal.rays for proposal in islice(sweep(Task(lp)), 50) if proposal.rays)


def test_an_infeasible_problem_gives_the_weights_of_its_conflict():
    rows = [[1, 1, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
    lp = make_lp(rows, [1, 1, 1], row_lower=[10, -INF, -INF, 1], row_upper=[INF, 3, 4, INF])
    rays = first_rays(lp)
    assert Verifier(lp).farkas(np.round(rays.y / rays.y[0], 2)) is not None
    assert not rays.x.any()


def test_an_unbounded_problem_gives_its_ray():
    rays = first_rays(make_lp([[1, -2]], [-1, -1], row_lower=1, row_upper=1))
    assert rays.x[1] > 0
    assert rays.x[0] / rays.x[1] == pytest.approx(2, rel=1e-2)


@pytest.mark.parametrize("seed", range(5))
def test_it_stops_by_itself_at_rounding_and_suspects_no_ray(seed):
    lp, _ = plain_lp(seed, rows=8, columns=12)
    made = list(islice(sweep(Task(lp)), 500))
    assert len(made) < 500
    assert made[-1].may_be_optimal
    assert Verifier(lp).errors(made[-1].point).worst < 1e-11
    assert not any(proposal.rays for proposal in made)


def test_it_stops_by_itself_where_there_is_no_solution():
    lp = make_lp([[1, -1], [-1, 1]], [-1, -1], row_lower=1)
    made = list(islice(sweep(Task(lp)), 500))
    assert len(made) < 500
    assert np.isfinite(np.r_[made[-1].point.x, made[-1].point.y]).all()


@pytest.mark.parametrize(
    ("lp", "status"),
    [
        (wyndor(), Status.OPTIMAL),
        (make_lp([[1, -1], [-1, 1]], [-1, -1], row_lower=1), Status.INFEASIBLE),
        (make_lp([[1, -1]], [-1, -1], row_upper=1), Status.UNBOUNDED),
    ],
)
def test_each_status_is_proved_by_sweep_alone(lp, status):
    solution = solve(lp, Options(method="sweep", presolve=False))
    assert (solution.status, solution.method) == (status, "sweep")
