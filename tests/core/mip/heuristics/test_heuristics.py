"""Each way to a plan alone, at a root that has none."""

from itertools import islice

import numpy as np
import pytest

from pyomo_surrogate.core.mip.heuristics.clauses import Clauses
from pyomo_surrogate.core.mip.heuristics.heuristic import HeuristicCall, SearchHistory, Timing
from pyomo_surrogate.core.mip.heuristics.kernels.diving import Rule
from pyomo_surrogate.core.mip.heuristics.kernels.feasibility_jump import jump
from pyomo_surrogate.core.mip.heuristics.kernels.fixing import fix_near
from pyomo_surrogate.core.mip.heuristics.kernels.pumping import pumped_points
from pyomo_surrogate.core.mip.heuristics.neighbourhoods.pump import Pump
from pyomo_surrogate.core.mip.heuristics.neighbourhoods.related import Related, RelatedInUse
from pyomo_surrogate.core.mip.heuristics.neighbourhoods.rens import Rens
from pyomo_surrogate.core.mip.heuristics.neighbourhoods.repair import Repair
from pyomo_surrogate.core.mip.heuristics.neighbourhoods.rins import Rins
from pyomo_surrogate.core.runtime.budget import Budget, OutOfSteps
from tests.core.mip.workers import knapsacks, make_mip, worker_of
from tests.discrete.families import bin_packing, lot_sizing
from tests.discrete.oracles import by_highs
from tests.lps import INF


def is_plan(lp, x):
    values, (lower, upper) = lp.values(x), lp.bounds
    return (x == np.round(x))[lp.whole].all() and (
        (lower - 1e-9 <= values) & (values <= upper + 1e-9)
    ).all()


def packing():
    return bin_packing(np.random.default_rng(1), 9).lp()


@pytest.mark.parametrize("rule", range(Rule.RULES))
def test_a_dive_finds_a_plan_and_leaves_the_root_as_it_was(rule):
    worker = worker_of(lp := knapsacks(3, items=30, limits=5))
    x = worker.x
    assert worker.diving().dive(rule, worker.pseudocosts, INF)
    assert is_plan(lp, worker.state.incumbent.x)
    assert worker.domain.size == 0
    pivots = worker.state.budget.steps
    worker.relaxation.solve(INF, INF)
    assert (worker.x == pytest.approx(x), worker.state.budget.steps) == (True, pivots)


def test_fixing_turns_away_from_a_value_that_propagation_refutes():
    worker = worker_of(lp := knapsacks(0))
    fix_near(worker.diving(), np.ones(lp.columns), np.arange(lp.columns, dtype=np.int32), INF)
    assert is_plan(lp, worker.state.incumbent.x)
    assert worker.state.incumbent.x[0] == 1


def test_jumps_reach_a_plan_from_nothing():
    worker = worker_of(lp := packing())
    assert is_plan(lp, jump(lp, worker.domain, np.zeros(lp.columns), 1e7, 0))


def test_jumps_give_up_where_there_is_no_plan():
    worker = worker_of(lp := make_mip([[2, 2, 2]], [0] * 3, row_lower=3, row_upper=3))
    assert jump(lp, worker.domain, np.zeros(3), 1e5, 0) is None


@pytest.mark.parametrize("kind", [Rens, Rins, Related, RelatedInUse])
def test_a_neighbourhood_fixes_its_share_and_holds_what_it_is_around(kind):
    worker = worker_of(lp := knapsacks(3, items=30, limits=5))
    x = worker.x
    worker.diving().dive(Rule.FEWEST_LOCKS, worker.pseudocosts, INF)
    worker.relaxation.solve(INF, INF)
    inner = kind().subproblem(worker, 0.6, np.random.default_rng(0)).lp
    centre = x if kind is Rens else worker.state.incumbent.x
    assert 0.55 <= np.mean(inner.lower == inner.upper) < 1
    assert ((inner.lower - 1e-9 <= centre) & (centre <= inner.upper + 1e-9)).all()
    assert inner.matrix is lp.matrix


def test_jumps_go_on_to_better_plans():
    worker = worker_of(lp := knapsacks(3, items=30, limits=5))
    found = jump(lp.with_cost_up_to(-1), worker.domain, np.zeros(lp.columns), 1e7, 0, step=1)
    assert is_plan(lp, found)
    assert lp.objective(found) < 0.9 * lp.objective(worker.x)


def call_at(worker, most_work):
    history = SearchHistory(worker.state.budget, 0.0)
    return HeuristicCall(worker, Timing.IMPROVEMENT, history, most_work)


@pytest.mark.parametrize("seed", range(5))
def test_the_search_by_clauses_ends_at_the_optimum(seed):
    worker = worker_of(lp := knapsacks(seed, items=14, limits=3))
    Clauses().run(call_at(worker, 1e10))
    assert not worker.is_open
    assert worker.state.incumbent.objective == pytest.approx(lp.objective(by_highs(lp)))


@pytest.mark.parametrize("kind", [Repair, Pump])
def test_a_first_plan_is_found_where_rows_tie_continuous_columns(kind):
    lp = lot_sizing(np.random.default_rng(0), 6).lp()
    worker, heuristic = worker_of(lp), kind()
    assert worker.state.incumbent.x is None
    while worker.state.incumbent.x is None and heuristic.statistics.calls < 30:
        heuristic.run(call_at(worker, 1e7))
        heuristic.statistics.calls += 1
    assert is_plan(lp, worker.state.incumbent.x)


def test_the_pump_alone_comes_to_a_plan():
    worker = worker_of(lp := packing())
    points = pumped_points(lp, *worker.vertex[::-1], worker.state.budget, np.random.default_rng(0))
    assert not is_plan(lp, worker.x.round(9))
    assert any(is_plan(lp, x.round(9)) for x in islice(points, 50))


def valves(count):
    """Each passes either 5 that earn 3, or 1 that earns 1. A big M hides which is better."""
    one, none = np.eye(count), np.zeros((count, count))
    return make_mip(
        np.block([[one, none, -1000 * one], [none, one, 1000 * one]]),
        np.repeat([-3, -1, 0], count),
        integer=np.arange(3 * count) >= 2 * count,
        upper=np.repeat([5, 1, 1], count),
        row_upper=np.repeat([0, 1000], count),
    )


def test_the_least_strain_goes_by_the_flows_and_not_by_the_switches():
    worker = worker_of(valves(8))
    assert worker.diving().dive(Rule.LEAST_VIOLATION, worker.pseudocosts, INF)
    assert worker.state.incumbent.objective == pytest.approx(-15 * 8)


def test_a_point_is_rounded_where_its_rows_have_the_room():
    # Rows resist the switch both ways, but only one of them is tight.
    lp = make_mip(
        [[1, -10], [0, 1]], [-1, 1], integer=[False, True], upper=[4, 1], row_upper=[0, 2]
    )
    worker = worker_of(lp)
    assert worker.candidates.offer_point(worker.relaxation)
    assert worker.state.incumbent.x.tolist() == [4, 1]


def test_a_dive_retreats_from_dead_ends():
    """Tight assignments of whole loads, where a fifth of the dives arrive without a retreat."""
    found = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        loads = rng.integers(10, 40, 12)
        room = np.bincount(np.arange(12) % 4, loads) + 1
        matrix = np.r_[np.kron(np.ones(4), np.eye(12)), np.kron(np.eye(4), loads)]
        lower, upper = np.r_[np.ones(12), np.zeros(4)], np.r_[np.ones(12), room]
        worker = worker_of(make_mip(matrix, rng.random(48), row_lower=lower, row_upper=upper))
        found += worker.diving().dive(Rule.LARGEST_FIRST, worker.pseudocosts, INF)
    assert found > 10


def test_the_pump_stops_exactly_at_a_limit_on_steps():
    worker, budget = worker_of(lp := packing()), Budget(steps=3)
    points = pumped_points(lp, *worker.vertex[::-1], budget, np.random.default_rng(0))
    with pytest.raises(OutOfSteps):
        list(islice(points, 50))
    assert budget.steps == 3
