"""Each rule by itself: an example with a written answer, and its undo on seeded LPs."""

import itertools

import numpy as np
import pytest

from pyomo_surrogate.core.presolve.rules import (
    doubleton_row,
    dual_fixing,
    fixed_column,
    free_column,
    implied_row,
    merit_order,
    parallel_columns,
    parallel_rows,
    redundant_row,
    singleton_row,
    slack_column,
)
from pyomo_surrogate.core.presolve.schedule import QUICK_RULES, THOROUGH_RULES
from pyomo_surrogate.core.problem import Point
from tests.core.presolve.cases import assert_undo_holds, optimum, reduce_by, reducible_lp
from tests.lps import INF, make_lp

REDUCED_CASES = 100


@pytest.mark.parametrize(
    "rule", QUICK_RULES + THOROUGH_RULES, ids=lambda rule: rule.__name__.rpartition(".")[2]
)
def test_rule_keeps_optima_and_certificates(rule):
    reductions = (reduce_by(rule, reducible_lp(seed)) for seed in range(20 * REDUCED_CASES))
    changed = (reduction for reduction in reductions if reduction.lp is not reduction.original)
    cases = list(itertools.islice(changed, REDUCED_CASES))
    assert len(cases) == REDUCED_CASES
    for reduction in cases:
        assert_undo_holds(reduction.original, reduction)


# The rule, an LP, the shape that is left of it, and its values and duals.
EXAMPLES = {
    "fixed column": (
        fixed_column,
        make_lp([[1, 2]], [1, 5], lower=[0, 3], upper=[INF, 3], row_lower=10),
        ((1, 1), [4, 3], [1]),
    ),
    "singleton row": (
        singleton_row,
        make_lp([[-2], [1]], [3], row_upper=[-4, 9]),
        ((0, 1), [2], [-1.5, 0]),
    ),
    "redundant and empty rows": (
        redundant_row,
        make_lp([[1, 1], [0, 0]], [-1, 1], upper=1, row_upper=[2, 0]),
        ((0, 2), [1, 0], [0, 0]),
    ),
    "forcing row": (
        redundant_row,
        make_lp([[1, 2]], [-3, -4], row_upper=0),
        ((0, 0), [0, 0], [-3]),
    ),
    "forcing but for rounding": (
        redundant_row,
        make_lp([[1, 1]], [-1, -1], lower=[0.1, 0.2], row_upper=0.3),
        ((0, 0), [0.1, 0.2], [-1]),
    ),
    "column that nothing resists": (
        dual_fixing,
        make_lp([[1, 1]], [1, -1], row_upper=4),
        ((1, 1), [0, 4], [-1]),
    ),
    "column that satisfies its rows": (
        dual_fixing,
        make_lp([[1, -1], [2, -1]], [0, -1], upper=[INF, 6], row_lower=[1, 2]),
        ((0, 0), [7, 6], [0, 0]),
    ),
    "slack columns": (
        slack_column,
        make_lp([[1, 1, 2]], [1, 0, 0], upper=[INF, 1, 2], row_lower=9, row_upper=9),
        ((1, 1), [4, 1, 2], [1]),
    ),
    "doubleton row": (
        doubleton_row,
        make_lp([[1, 2]], [-1, 1], upper=[4, INF], row_lower=10, row_upper=10),
        ((0, 1), [4, 3], [0.5]),
    ),
    "implied free column": (
        free_column,
        make_lp([[1, -1, -1]], [2, -3, 1], upper=[INF, 5, 5], row_lower=1),
        ((0, 2), [6, 5, 0], [2]),
    ),
    "long free column in short rows": (
        free_column,
        make_lp(
            [[1, -1, 0], [1, 0, 1], [2, 0, 1], [3, 0, 1], [4, 0, 1]],
            [0, -5, -1],
            row_lower=[1, -INF, -INF, -INF, -INF],
            row_upper=[1, 9, 10, 11, 12],
        ),
        ((4, 2), [3, 2, 0], [5, 0, 0, 0, -1.25]),
    ),
    "row that another implies": (
        implied_row,
        make_lp([[1, 2], [1, 1]], [-1, -1], row_upper=[4, 6]),
        ((1, 2), [4, 0], [-1, 0]),
    ),
    "merit order": (
        merit_order,
        make_lp([[1, 2, 1, 1]], [3, 2, 4, 2], upper=[4, 1, 9, 3], row_lower=7, row_upper=7),
        ((1, 1), [2, 1, 0, 3], [3]),
    ),
    "parallel rows": (
        parallel_rows,
        make_lp([[1, 1], [-2, -2]], [1, 2], row_upper=[5, -6]),
        ((1, 2), [3, 0], [0, -0.5]),
    ),
    "free column split in two": (
        parallel_columns,
        make_lp([[1, -1], [2, -2]], [1, -1], row_lower=[-3, -8]),
        ((2, 1), [0, 3], [1, 0]),
    ),
    "dearer parallel column": (
        parallel_columns,
        make_lp([[1, 2], [1, 2]], [1, 3], row_lower=[4, 1]),
        ((2, 1), [4, 0], [1, 0]),
    ),
}


@pytest.mark.parametrize(("rule", "lp", "expected"), EXAMPLES.values(), ids=EXAMPLES)
def test_example(rule, lp, expected):
    shape, x, y = expected
    reduction = reduce_by(rule, lp)
    assert reduction.lp.matrix.shape == shape
    point = reduction.restore(optimum(reduction.lp))
    np.testing.assert_allclose(point.x, x, rtol=1e-14)
    np.testing.assert_allclose(point.y, y, rtol=1e-14)


LEFT_ALONE = {
    "singleton row beyond a bound": (singleton_row, make_lp([[1]], [1], upper=1, row_lower=2)),
    "tiny violation": (redundant_row, make_lp([[1e-9]], [1], row_upper=-1e-20)),
    "tiny room": (redundant_row, make_lp([[1, 1]], [-1, -1], row_upper=1e-20)),
    "unbounded column": (dual_fixing, make_lp([[1]], [-1], row_lower=0)),
    "small pivot": (
        free_column,
        make_lp(
            [[1, -1e4], [1e4, 1]],
            [0, 1],
            lower=[-INF, 0],
            upper=[INF, 1],
            row_lower=[0, 0],
            row_upper=[0, 1e5],
        ),
    ),
    "too much fill": (
        free_column,
        make_lp(
            np.vstack((np.ones(6), np.outer(np.ones(5), np.eye(6)[0]))),
            np.ones(6),
            lower=[-INF] + 5 * [0],
            upper=[INF] + 5 * [0.1],
            row_lower=0,
            row_upper=[0] + 5 * [1],
        ),
    ),
    "nearly parallel rows": (parallel_rows, make_lp([[1, 1], [1, 1 + 1e-13]], [1, 1], row_lower=1)),
    "conflicting parallel rows": (parallel_rows, make_lp([[1, -1], [-1, 1]], [1, 1], row_lower=1)),
}


@pytest.mark.parametrize(("rule", "lp"), LEFT_ALONE.values(), ids=LEFT_ALONE)
def test_rule_leaves_alone(rule, lp):
    assert reduce_by(rule, lp).lp is lp


def test_of_two_rows_that_imply_each_other_one_stays():
    lp = make_lp(
        [[1, -1, 0], [1, 0, -1]], [-1, 0, 0], lower=[0, 2, 2], upper=[9, 2, 2], row_upper=0
    )
    reduction = reduce_by(implied_row, lp)
    assert reduction.lp.rows == 1
    assert_undo_holds(lp, reduction)


def test_merit_order_mends_a_dual_that_the_fixed_columns_would_refuse():
    lp = make_lp([[1, 1, 1]], [1, 2, 3], upper=[4, 3, 5], row_lower=6, row_upper=6)
    reduction = reduce_by(merit_order, lp)
    assert reduction.columns.tolist() == [1]
    rough = Point(np.array([2.0]), np.array([50.0]))
    point = reduction.restore(rough)
    assert (point.x.tolist(), point.y.tolist()) == ([4, 2, 0], [2])
    assert reduction.restore_rays(rough).y.tolist() == [0]


def test_a_doubleton_merges_two_long_columns():
    size = 100
    matrix = np.zeros((2 * size + 1, 2 * size + 2))
    matrix[:, :-1] = np.eye(2 * size + 1)
    matrix[:size, -2], matrix[size:-1, -1], matrix[-1, -1] = -1, -1, -2
    limits = np.r_[np.full(2 * size, -INF), 0]
    lp = make_lp(matrix, np.r_[-np.ones(2 * size), 1, 1], upper=10, row_lower=limits, row_upper=0)
    reduction = reduce_by(doubleton_row, lp)
    assert reduction.lp.matrix.shape == (2 * size, 2 * size + 1)
    assert_undo_holds(lp, reduction)
