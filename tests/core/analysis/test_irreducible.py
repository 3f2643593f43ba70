from dataclasses import replace

import numpy as np
import pytest

from pyomo_surrogate.core.analysis.conflicts import irreducible
from pyomo_surrogate.core.analysis.conflicts.irreducible import (
    irreducible_conflict,
    irreducible_ray,
)
from pyomo_surrogate.core.analysis.session import Session
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.solve import solve
from tests.lps import INF, make_lp, random_lp, solve_with_highs


def weights_of(conflict):
    return np.concatenate((conflict.row_weights, conflict.bound_weights))


def status_with_only(lp, weights):
    rows, columns = weights[: lp.rows], weights[lp.rows :]
    part = replace(
        lp,
        cost=0 * lp.cost,
        row_lower=np.where(rows > 0, lp.row_lower, -INF),
        row_upper=np.where(rows < 0, lp.row_upper, INF),
        lower=np.where(columns > 0, lp.lower, -INF),
        upper=np.where(columns < 0, lp.upper, INF),
    )
    return solve_with_highs(part)[0]


def assert_irreducible(lp, conflict):
    weights = weights_of(conflict)
    assert Verifier(lp).farkas(conflict.row_weights)
    assert status_with_only(lp, weights) == "infeasible"
    for member in np.flatnonzero(weights):
        assert status_with_only(lp, weights * (np.arange(len(weights)) != member)) == "optimal"


def overtight(seed):
    """An LP with a last row that asks for more than its optimum."""
    lp = random_lp(seed, rows=12, columns=10, density=0.3)
    return make_lp(
        [*lp.matrix.to_dense(), lp.cost],
        lp.cost,
        lower=lp.lower,
        upper=lp.upper,
        row_lower=[*lp.row_lower, -INF],
        row_upper=[*lp.row_upper, solve_with_highs(lp)[1] - 5],
    )


def three_conflicts_in_one():
    lp = make_lp(np.eye(3), np.zeros(3), row_upper=[-1, -5, -2])
    return lp, Verifier(lp).farkas(-np.array([1, 1e-13, 1]))


@pytest.mark.parametrize("seed", range(30))
def test_highs_finds_every_member_needed(seed):
    lp = overtight(seed)
    conflict, proved = irreducible_conflict(lp, solve(lp).farkas, Session(Options()))
    assert proved
    assert_irreducible(lp, conflict)


@pytest.mark.parametrize("seed", range(5))
def test_deletion_takes_over_where_no_vertex_is_found(seed, monkeypatch):
    monkeypatch.setattr(irreducible._Search, "move_to_vertex", lambda _: False)
    lp = overtight(seed)
    conflict, proved = irreducible_conflict(lp, solve(lp).farkas, Session(Options()))
    assert proved
    assert_irreducible(lp, conflict)


def test_the_most_glaring_conflict_is_chosen_however_light_its_weight():
    conflict, proved = irreducible_conflict(*three_conflicts_in_one(), Session(Options()))
    assert proved
    assert weights_of(conflict) == pytest.approx([0, -0.2, 0, 0, 0.2, 0])


def test_out_of_time_the_proof_stands_but_is_not_called_irreducible():
    lp, given = three_conflicts_in_one()
    conflict, proved = irreducible_conflict(lp, given, Session(Options(time_limit=0)))
    assert not proved
    assert conflict is given


def test_a_ray_loses_the_variables_that_only_come_along():
    lp = make_lp([[1, -1, 0, 0], [0, 0, 1, -1]], [-1, 0, 0, 0], row_lower=0, row_upper=0)
    ray, proved = irreducible_ray(lp, np.ones(4), Session(Options()))
    assert proved
    assert ray == pytest.approx([1, 1, 0, 0], abs=0)
