from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

from models import cutting_stock
from tests.lps import make_lp, solve_with_highs


def every_pattern(widths):
    counts = np.array(list(product(*(range(cutting_stock.ROLL_WIDTH // w + 1) for w in widths))))
    return counts[counts @ widths <= cutting_stock.ROLL_WIDTH]


@pytest.mark.parametrize("seed", range(4))
def test_the_loop_finds_the_optimum_over_all_patterns(seed):
    model = cutting_stock.build(6, seed)
    cutting_stock.generate_patterns(model, pyo.SolverFactory("surrogate"))
    widths, pieces = ([data[i] for i in model.order] for data in (model.width, model.pieces))
    patterns = every_pattern(widths)
    _, optimum = solve_with_highs(make_lp(patterns.T, np.ones(len(patterns)), row_lower=pieces))
    assert model.total() == pytest.approx(optimum, rel=1e-6)
    assert 6 < len(model.patterns) < len(patterns)


@pytest.mark.parametrize("seed", range(10))
def test_the_best_pattern_fits_and_no_other_is_worth_more(seed):
    rng = np.random.default_rng(seed)
    widths, prices = rng.integers(200, 1000, 5), rng.random(5) * (rng.random(5) < 0.8)
    pattern, worth = cutting_stock.best_pattern(widths.tolist(), prices.tolist())
    counts = np.array([pattern.get(order, 0) for order in range(5)])
    assert counts @ widths <= cutting_stock.ROLL_WIDTH
    assert [worth, counts @ prices] == pytest.approx([(every_pattern(widths) @ prices).max()] * 2)


def test_it_prints_the_patterns(capsys):
    cutting_stock.main()
    assert "rolls of" in capsys.readouterr().out
