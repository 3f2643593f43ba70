"""The filter's answers."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from pyomo_surrogate.core.analysis.conflicts.deletion import discrete_conflict
from pyomo_surrogate.core.analysis.session import Session
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Status
from pyomo_surrogate.core.problem import OrderedSet, Problem
from pyomo_surrogate.core.solve import solve


def in_a_box(dense, row_lower, row_upper, top, sets=()):
    matrix = SparseMatrix.from_dense(dense)
    zeros = np.zeros(matrix.shape[1])
    limits = np.array(row_lower, float), np.array(row_upper, float)
    return Problem(matrix, zeros, zeros, zeros + top, *limits, integer=zeros == 0, sets=sets)


def seeded(seed):
    """Narrow ranges around a point that is not whole, so the relaxation is feasible."""
    rng = np.random.default_rng(seed)
    dense = rng.integers(-3, 4, (6, 5)) * (rng.random((6, 5)) < 0.5)
    activity = dense @ rng.uniform(0, 2, 5)
    sets = (OrderedSet(1 + seed % 2, rng.permutation(5)[:3].astype(np.int32)),)
    return in_a_box(dense, activity - rng.random(6), activity + rng.random(6), 2, sets)


def only(lp, members):
    (lower, upper), places = lp.bounds, np.arange(lp.columns + lp.rows)
    lower = np.where(np.isin(places, members["lower"]), lower, -np.inf)
    upper = np.where(np.isin(places, members["upper"]), upper, np.inf)
    integer = np.isin(places[: lp.columns], members["integer"])
    sets = tuple(lp.sets[k] for k in members["sets"])
    return replace(
        lp.with_bounds(lower, upper), integer=integer if integer.any() else None, sets=sets
    )


def has_a_plan_near_the_box(lp):
    """By an LP for each choice of the integers and of the sets' members."""
    columns = [] if lp.integer is None else np.flatnonzero(lp.integer)
    windows = [range(len(each.columns) - each.width + 1) for each in lp.sets]
    for values, firsts in product(product(range(-1, 4), repeat=len(columns)), product(*windows)):
        lower, upper = np.full(lp.columns, -np.inf), np.full(lp.columns, np.inf)
        lower[columns] = upper[columns] = values
        for each, first in zip(lp.sets, firsts, strict=True):
            idle = np.delete(each.columns, range(first, first + each.width))
            lower[idle], upper[idle] = np.maximum(lower[idle], 0), np.minimum(upper[idle], 0)
        lower, upper = np.maximum(lower, lp.lower), np.minimum(upper, lp.upper)
        if (lower <= upper).all():
            held = replace(lp.relaxation(), lower=lower, upper=upper)
            if solve(held).status is Status.OPTIMAL:
                return True
    return False


@pytest.mark.parametrize("seed", range(12))
def test_the_members_conflict_and_none_can_be_spared(seed):
    lp = seeded(seed)
    assert solve(lp).status is Status.INFEASIBLE
    found = discrete_conflict(lp, solve(lp), Session(Options(time_limit=5)))
    members = {kind: getattr(found, kind) for kind in ("lower", "upper", "integer", "sets")}
    assert found.irreducible
    assert not has_a_plan_near_the_box(only(lp, members))
    for kind, places in members.items():
        for place in places:
            rest = only(lp, members | {kind: places[places != place]})
            assert solve(rest, Options(time_limit=5)).status is Status.OPTIMAL


def test_trials_without_bounds_end_and_leave_a_true_conflict():
    """x is even and odd, which no branching shows once its bounds have gone."""
    lp = in_a_box([[1, -6, 0], [1, 0, -10]], [0, 3], [0, 3], 40)
    found = discrete_conflict(lp, solve(lp), Session(Options(time_limit=5)))
    assert {3, 4} <= set(found.lower) & set(found.upper)
    assert {1, 2} <= set(found.integer)


class Undecided(Session):
    def trial(self, lp, *limits):
        found = super().trial(lp, *limits)
        is_boxed = np.isfinite(lp.lower).all()
        return found if is_boxed else replace(found, status=Status.NODE_LIMIT)


def test_a_member_whose_trial_is_undecided_stays_in_doubt():
    lp = in_a_box([[2]], [1], [1], 5)
    found = discrete_conflict(lp, solve(lp), Undecided(Options()))
    assert (found.lower.tolist(), found.upper.tolist()) == ([0, 1], [1])
    assert not found.irreducible
