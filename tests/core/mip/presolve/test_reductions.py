"""Each tightening alone, on a problem that shows what it is for."""

import itertools

import numpy as np
import pytest

from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.mip.presolve.reduce import propagated
from pyomo_surrogate.core.mip.presolve.tightening.clique_merging import merge_cliques
from pyomo_surrogate.core.mip.presolve.tightening.coefficients import Coefficients
from pyomo_surrogate.core.mip.presolve.tightening.divisors import common_step, divide_rows
from pyomo_surrogate.core.mip.presolve.tightening.dual_bounds import cap_columns
from pyomo_surrogate.core.mip.presolve.tightening.implied_integers import mark_implied_integers
from pyomo_surrogate.core.mip.presolve.tightening.probing import probe
from pyomo_surrogate.core.runtime.budget import Budget
from tests.core.mip.workers import make_mip
from tests.lps import INF


def sides_of(lp):
    return np.column_stack((lp.lower, -lp.upper)).ravel()


def probed(lp):
    domain = propagated(lp, Budget())
    coefficients = Coefficients(lp, domain)
    equations = probe(domain, coefficients, np.arange(lp.columns, dtype=np.int32), INF)
    return np.asarray(domain.root_bound).reshape(-1, 2) * [1, -1], coefficients, equations


def test_a_big_m_shrinks_to_the_bound_behind_it():
    lp = make_mip([[1, -1e6]], [0, 0], integer=[False, True], upper=[7, 1], row_upper=0)
    coefficients = Coefficients(lp, propagated(lp, Budget()))
    coefficients.tighten_all()
    assert (list(coefficients.value), list(coefficients.upper)) == ([1, -7], [0])


def test_probing_fixes_what_fails():
    bounds, _, _ = probed(
        make_mip([[1, -1, 0], [1, 0, -1], [0, 1, 1]], [0] * 3, row_upper=[0, 0, 1])
    )
    assert bounds.tolist() == [[0, 0], [0, 1], [0, 1]]


def test_probing_ties_a_column_to_a_binary():
    _, _, equations = probed(make_mip([[1, -1, 0], [0, 1, -1], [-1, 0, 1]], [0] * 3, row_upper=0))
    matrix, targets = equations.to_arrays(3)
    assert (sorted(matrix.to_dense().tolist()), targets.tolist()) == (
        [[-1, 0, 1], [-1, 1, 0]],
        [0, 0],
    )


def test_probing_finds_that_nothing_is_left():
    pairs = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
    assert probed(make_mip(pairs, [0] * 3, row_lower=1, row_upper=1))[2] is None


@pytest.mark.parametrize(
    ("values", "step"),
    [([6, -9, 15], 3), ([0.25, 1.5], 0.25), ([1 / 3, 2], 1 / 3), ([1, np.pi], 0)],
)
def test_the_common_step(values, step):
    assert common_step(np.array(values, float)) == pytest.approx(step)


@pytest.mark.parametrize(("lower", "holds"), [(0.7, True), (1.3, False)])
def test_a_row_of_integers_is_divided_and_rounded(lower, holds):
    lp = make_mip([[0.6, 1.2]], [0, 0], upper=INF, row_lower=lower, row_upper=1.7)
    assert divide_rows(lp.matrix, lp.whole.view(np.uint8), lp.row_lower, lp.row_upper) == holds
    assert (lp.matrix.value.tolist(), lp.row_upper[0]) == ([1, 2], 2)


@pytest.mark.parametrize(
    ("entry", "row_lower", "is_whole"),
    [(1, 3, True), (1, -INF, True), (2, 3, False), (2, -INF, False)],
)
def test_a_column_that_integers_make_whole_is_marked(entry, row_lower, is_whole):
    lp = make_mip(
        [[1, 4, entry]],
        [0, 0, 1],
        integer=[True, True, False],
        upper=9,
        row_lower=row_lower,
        row_upper=3,
    )
    marks = lp.whole.astype(np.uint8)
    mark_implied_integers(lp, marks)
    assert marks.tolist() == [1, 1, is_whole]


@pytest.mark.parametrize(
    ("last_row", "limit", "are_whole"),
    [([0, 0, -1, 1], 0, True), ([0, 0, 1, 1], 1, False), ([0, 0, 0, 2], 1, False)],
)
def test_a_chain_of_differences_is_whole_only_as_a_whole(last_row, limit, are_whole):
    rows = [[1, -1, 0, 0], [0, -1, 1, 0], [0, 0, -1, 1], last_row]
    integer = [True, False, False, False]
    lp = make_mip(rows, [0, 1, 1, 1], integer=integer, upper=1, row_upper=[0, 0, 0, limit])
    marks = lp.whole.astype(np.uint8)
    mark_implied_integers(lp, marks)
    assert marks.tolist() == [1, *[are_whole] * 3]


@pytest.mark.parametrize(("cost", "cap"), [(2, 6), (-2, INF)])
def test_a_shipment_that_costs_is_capped_by_its_demand(cost, cap):
    lp = make_mip(
        [[1, 0], [1, -1e9]],
        [cost, 1],
        integer=[False, True],
        upper=[INF, 1],
        row_lower=[6, -INF],
        row_upper=[INF, 0],
    )
    assert -cap_columns(lp, lp.whole.view(np.uint8), sides_of(lp))[1] == cap


def test_pairs_merge_into_their_clique_and_no_further():
    pairs = [*itertools.combinations(range(4), 2), (3, 4)]
    cliques = SparseMatrix.from_dense([np.eye(10)[[2 * i, 2 * j]].sum(axis=0) for i, j in pairs])
    larger, is_absorbed, _ = merge_cliques(cliques, np.tile([0.0, -1.0], 5), INF)
    matrix, limits = larger.to_arrays(5)
    assert (matrix.to_dense().tolist(), limits.tolist()) == ([[1, 1, 1, 1, 0]], [1])
    assert is_absorbed.tolist() == [True] * 6 + [False]
