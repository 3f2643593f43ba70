"""A mistyped keyword is an OptionError, wherever it is given."""

import pandas as pd
import pytest

from pyomo_surrogate import OptionError, explain, relax, report, sensitivity, solve_scenarios
from tests.plugin.examples import legacy_solver, new_solver, solve, wyndor

HOURS = pd.DataFrame({"hours": [12]})
CALLS = {
    "results": lambda m: report(m, result=solve(m)),
    "time_limit": lambda m: explain(m, timelimit=5),
    "limits": lambda m: relax(m, limit={"third": 1}),
    "weights": lambda m: relax(m, weight={"third": 1}),
    "components": lambda m: sensitivity(m, component="third"),
    "detail": lambda m: sensitivity(m, details=True),
    "scenarios": lambda m: solve_scenarios(m, scenario=HOURS),
    "top": lambda m: report(m).plot(tops=3),
    "folder": lambda m: solve_scenarios(m, HOURS).to_csv(folders="plan"),
    "method": lambda m: new_solver(methods="pivot"),
    "presolve": lambda m: new_solver().solve(m, pre_solve=False),
    "tolerance": lambda m: legacy_solver(tolerence=1e-6).solve(m),
    "relax_integrality": lambda m: solve(m, solve_relaxation=True),
}


@pytest.mark.parametrize("meant", CALLS)
def test_the_error_names_the_keyword_that_was_meant(meant):
    with pytest.raises(OptionError, match=f"no keyword .* nearest valid one is '{meant}'"):
        CALLS[meant](wyndor())


@pytest.mark.parametrize("function", [explain, relax, sensitivity])
def test_other_solvers_names_stay_welcome_in_options(function, caplog):
    function(wyndor(), options={"TimeLimit": 60, "MIPFocus": 1})
    assert caplog.messages == ["Ignoring unknown option 'MIPFocus'."]
