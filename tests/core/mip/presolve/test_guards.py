"""The LP's presolve rules, each alone on problems with integers."""

from dataclasses import replace

import numpy as np
import pytest

from pyomo_surrogate.core.mip.presolve.as_meant import with_whole_bounds
from pyomo_surrogate.core.presolve import presolve
from pyomo_surrogate.core.presolve.schedule import QUICK_RULES, THOROUGH_RULES
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.runtime.budget import Budget
from tests.discrete.oracles import by_enumeration
from tests.discrete.small import small_problem

SEEDS = 400


@pytest.mark.parametrize(
    "rule", QUICK_RULES + THOROUGH_RULES, ids=lambda rule: rule.__name__.split(".")[-1]
)
def test_a_rule_keeps_the_optimum_and_gives_back_whole_numbers(rule):
    checked = 0
    for seed in range(SEEDS):
        lp = with_whole_bounds(small_problem(seed))
        if seed % 4 == 0:
            lp = replace(lp, upper=np.r_[lp.lower[:1], lp.upper[1:]])
        if lp.sets or (reduction := presolve(lp, Budget(), [rule], [])).lp is lp:
            continue
        before, after = by_enumeration(lp), by_enumeration(reduction.lp)
        assert (before is None) == (after is None), seed
        if after is not None:
            x = reduction.restore(Point(after, np.zeros(reduction.lp.rows))).x
            assert lp.objective(x) == pytest.approx(lp.objective(before), abs=1e-6), seed
            assert (x == np.round(x))[lp.whole].all(), seed
        if (checked := checked + 1) == 12:
            break
    assert checked
