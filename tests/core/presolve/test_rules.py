"""Each rule by itself: an example with a written answer, and its undo on seeded LPs."""

import itertools

import numpy as np
import pytest

from pyomo_surrogate.core.budget import Budget
from pyomo_surrogate.core.presolve import presolve
from pyomo_surrogate.core.presolve.rules import (
    doubleton_row,
    dual_fixing,
    fixed_column,
    free_column,
    parallel_columns,
    parallel_rows,
    redundant_row,
    singleton_row,
    slack_column,
)
from pyomo_surrogate.core.presolve.schedule import QUICK_RULES, THOROUGH_RULES
from tests.core.presolve.cases import assert_undo_holds, optimum, reducible_lp
from tests.lps import INF, make_lp

REDUCED_CASES = 100


def reduce_by(rule, lp):
    return presolve(lp, Budget(), quick=[rule], thorough=[])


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
    "small pivot": (doubleton_row, make_lp([[1, -1e9]], [1, 1], row_lower=0, row_upper=0)),
    "nearly parallel rows": (parallel_rows, make_lp([[1, 1], [1, 1 + 1e-13]], [1, 1], row_lower=1)),
    "conflicting parallel rows": (parallel_rows, make_lp([[1, -1], [-1, 1]], [1, 1], row_lower=1)),
}


@pytest.mark.parametrize(("rule", "lp"), LEFT_ALONE.values(), ids=LEFT_ALONE)
def test_rule_leaves_alone(rule, lp):
    assert reduce_by(rule, lp).lp is lp
