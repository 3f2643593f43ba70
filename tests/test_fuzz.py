"""A quick slice of the fuzzer, and proof that its audit can fail."""

from dataclasses import replace

import numpy as np
import pytest

from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.solve import solve
from tests.audit import fault_in
from tests.fuzz import judge
from tests.fuzz_cases import fuzz_case
from tests.lps import make_lp, wyndor

SLICE = 100


@pytest.mark.parametrize("first", range(0, 3 * SLICE, SLICE))
def test_no_answer_is_wrong(first):
    for seed in range(first, first + SLICE):
        case = fuzz_case(seed)
        verdict, reason = judge(case, Options())
        assert verdict != "wrong", (seed, reason)
        # Where each entry has a scale of its own, double precision may not suffice for a proof.
        assert verdict != "unproved" or case.family.startswith("wild"), (seed, reason)


INFEASIBLE = make_lp([[1, -1], [-1, 1]], [-1, -1], row_lower=1)
UNBOUNDED = make_lp([[1, -1]], [-1, -1], row_upper=1)


@pytest.mark.parametrize(
    ("lp", "forgery", "fault"),
    [
        (wyndor(), {"x": np.array([2.0001, 6])}, "row 2 is violated"),
        (wyndor(), {"x": np.array([-1e-20, 6])}, "out of bounds"),
        (wyndor(), {"objective": -36.001}, "not that of the values"),
        (wyndor(), {"x": np.array([1.0, 6]), "objective": -33}, "the duals prove -36"),
        (wyndor(), {"y": np.array([0, -1.5, -0.999])}, "the duals prove -inf"),
        (UNBOUNDED, {"ray": np.array([1, 1 - 1e-9])}, "stops the ray"),
        (UNBOUNDED, {"ray": np.zeros(2)}, "does not fall"),
    ],
)
def test_the_audit_rejects_a_forged_answer(lp, forgery, fault):
    solution = solve(lp)
    assert fault_in(lp, solution) is None
    assert fault in fault_in(lp, replace(solution, **forgery))


@pytest.mark.parametrize("weights", [[1, 1 + 1e-9], [-1, -1], [0, 0]])
def test_the_audit_rejects_a_forged_conflict(weights):
    solution = solve(INFEASIBLE)
    assert fault_in(INFEASIBLE, solution) is None
    forged = replace(solution.conflict, row_weights=np.array(weights, float))
    assert "no contradiction" in fault_in(INFEASIBLE, replace(solution, conflict=forged))
