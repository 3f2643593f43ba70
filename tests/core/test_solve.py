import subprocess
import sys

import numpy as np
import pytest

from pyomo_surrogate.core.continuous.memory import Memory
from pyomo_surrogate.core.options import METHODS, Options
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.solve import solve
from tests.audit import fault_in
from tests.lps import make_lp, random_lp, wyndor
from tests.system4 import plain_lp

GENERAL = ("auto", "exact", "sweep", "newton", "pivot")


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("method", METHODS)
def test_a_textbook_answer_is_exact(method, presolve):
    solution = solve(wyndor(), Options(method=method, presolve=presolve))
    assert (solution.x.tolist(), solution.y.tolist()) == ([2, 6], [0, -1.5, -1])
    assert (solution.objective, solution.reduced_cost.tolist()) == (-36, [0, 0])


@pytest.mark.parametrize("method", GENERAL)
@pytest.mark.parametrize("seed", range(15))
def test_what_is_slack_has_a_price_of_exactly_zero(seed, method):
    lp, _ = plain_lp(seed, rows=15, columns=20, equations=3, free=2)
    solution = solve(lp, Options(method=method))
    assert not solution.y[lp.matrix @ solution.x > lp.row_lower + 1e-9].any()
    assert not (solution.reduced_cost * solution.x).any()


@pytest.mark.parametrize("method", GENERAL)
def test_every_run_gives_the_same_answer(method):
    lp, memory = random_lp(3, 40, 60), Memory()
    first, *others = (solve(lp, Options(method=method), memory=m) for m in (None, memory, memory))
    assert all(np.array_equal(np.r_[first.x, first.y], np.r_[s.x, s.y]) for s in others)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("limit", "value"), [("iteration_limit", 2), ("time_limit", 0)])
def test_a_limit_is_named_and_proves_nothing(method, limit, value):
    solution = solve(random_lp(1, 30, 40), Options(method=method, **{limit: value}))
    assert (solution.status, solution.x, solution.y) == (limit, None, None)
    assert solution.steps <= value


def test_a_feasible_point_is_kept_at_a_limit():
    lp = make_lp(np.random.default_rng(0).random((20, 30)), -np.ones(30), row_upper=1)
    solution = solve(lp, Options(iteration_limit=5))
    assert solution.status == "iteration_limit"
    assert (lp.matrix @ solution.x <= 1 + 1e-8).all()
    assert solution.objective > solve(lp).objective


@pytest.mark.parametrize("method", GENERAL)
@pytest.mark.parametrize("presolve", [True, False])
def test_infeasible_on_both_sides_is_infeasible(method, presolve):
    lp = make_lp([[1, -1], [-1, 1]], [-1, -1], row_lower=1)
    solution = solve(lp, Options(method=method, presolve=presolve))
    assert solution.status == "infeasible"
    assert fault_in(lp, solution) is None


@pytest.mark.parametrize("method", GENERAL)
def test_a_trace_runs_from_the_start_to_the_end(method):
    options = Options(method=method, presolve=False, trace=True)
    solution = solve(random_lp(2), options)
    assert (solution.trace[0].step, solution.trace[-1].step) == (0, solution.steps)
    assert solution.trace[-1].errors.worst < 1e-6 < solution.trace[0].errors.worst


def test_a_start_changes_no_status():
    start = Point(np.array([5.0, 4.0]), np.zeros(1))
    assert solve(make_lp([[1, -1]], [-1, -1], row_upper=1), start=start).status == "unbounded"
    assert solve(make_lp([[1, 1]], [1, 1], row_upper=-1), start=start).status == "infeasible"


def test_the_core_needs_neither_pyomo_nor_pandas():
    script = """
import importlib.util, pkgutil, sys
sys.modules.update(pyomo=None, pandas=None, scipy=None)
# The package's own __init__ registers the solver with Pyomo, so it is left unrun.
spec = importlib.util.find_spec("pyomo_surrogate")
sys.modules[spec.name] = importlib.util.module_from_spec(spec)
import pyomo_surrogate.core as core
for module in pkgutil.walk_packages(core.__path__, core.__name__ + "."):
    print(importlib.import_module(module.name).__name__)
"""
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    assert "pyomo_surrogate.core.solve" in finished.stdout
