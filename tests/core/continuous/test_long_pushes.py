from dataclasses import replace

import numpy as np
import pytest

from benchmarks.timing import long_lps
from pyomo_surrogate.core.analysis.conflicts.sides import Sides
from pyomo_surrogate.core.continuous.memory import Memory
from pyomo_surrogate.core.continuous.vertex import long_pushes
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.simplex import simplex
from pyomo_surrogate.core.solve import solve
from tests.audit import fault_in
from tests.everyday import everyday_case

NEWS = "the pushes are long"


def dual_of(lp):
    sides = Sides.of(lp)
    return replace(sides.dual(lp.cost), cost=-sides.levels)


def solved(lp, **options):
    """The log, the number of pushes and the work on the way to an audited corner."""
    lines, memory = [], Memory()
    solution = solve(lp, Options(**options), memory=memory, log=lines.append)
    assert (solution.status, fault_in(lp, solution)) == ("optimal", None)
    assert solution.basis is not None
    crossover = memory.simplex.crossover
    return "\n".join(lines), crossover.primal_pushes + crossover.dual_pushes, memory.simplex.work


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(simplex, "SLICE_WORK", 10_000)
    monkeypatch.setattr(long_pushes, "SPENT_SHARE", 0)
    monkeypatch.setattr(long_pushes, "AHEAD_SHARE", 0)


@pytest.mark.parametrize(
    ("form", "periods"), [(lambda lp: lp, 5000), (dual_of, 2400)], ids=["values", "prices"]
)
def test_pushes_over_a_whole_chain_are_given_up(form, periods):
    log, _, work = solved(form(long_lps.pension(periods)))
    assert NEWS in log
    assert work < 4e8


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize("form", [lambda lp: lp, dual_of], ids=["values", "prices"])
def test_projections_leave_little_of_a_large_face_to_push(form):
    lp = form(long_lps.pipeline_flow(40))
    (log, few, _), (_, many, _) = solved(lp), solved(lp, method="newton")
    assert NEWS in log
    assert few < many / 5


@pytest.mark.usefixtures("impatient")
def test_a_face_that_is_not_solved_is_pushed_after_all(monkeypatch):
    monkeypatch.setattr(long_pushes, "FACE_WORK", -np.inf)
    log, pushes, _ = solved(long_lps.pipeline_flow(40))
    assert NEWS in log
    assert pushes > 500


def test_short_pushes_go_on():
    assert NEWS not in solved(long_lps.pipeline_flow(200))[0]


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize("seed", range(46))
def test_everyday_models_keep_their_verdict(seed):
    case = everyday_case(seed)
    solution = solve(case.lp)
    assert fault_in(case.lp, solution) is None
    assert solution.status == (case.status or solution.status)


def test_prices_that_add_up_to_one_along_a_chain_get_a_smaller_unit():
    plan = long_lps.pension(8000)
    lines = []
    prices = solve(dual := dual_of(plan), log=lines.append)
    assert (prices.status, fault_in(dual, prices)) == ("optimal", None)
    assert prices.objective == pytest.approx(-solve(plan).objective, rel=1e-9)
    assert any("in a smaller unit" in line for line in lines)
