"""A quick slice of the fuzzer, and checks of its LPs and verdicts."""

from dataclasses import replace

import numpy as np
import pytest

from pyomo_surrogate.core.options import Options
from tests.everyday import FAMILIES, everyday_case, everyday_family
from tests.everyday.draft import Draft
from tests.fuzz import PROVED, highs_answer, judge, main
from tests.fuzz_cases import Case, fuzz_case
from tests.lps import solve_with_highs, wyndor

SLICE = 100
EVERYDAY_ROUNDS = 4


@pytest.mark.parametrize("first", range(0, 3 * SLICE, SLICE))
def test_no_answer_is_wrong(first):
    for seed in range(first, first + SLICE):
        case = fuzz_case(seed)
        verdict, reason = judge(case, Options())
        assert verdict != "wrong", (seed, reason)
        # Where each entry has a scale of its own, double precision may not suffice for a proof.
        assert verdict in ("right", "upheld") or case.family.startswith("wild"), (seed, reason)


@pytest.mark.parametrize("first", range(len(FAMILIES)), ids=everyday_family)
def test_no_everyday_answer_is_wrong_or_missed(first):
    for seed in range(first, EVERYDAY_ROUNDS * len(FAMILIES), len(FAMILIES)):
        verdict, reason = judge(everyday_case(seed), Options())
        assert verdict not in ("wrong", "missed"), (seed, reason)


@pytest.mark.parametrize("seed", range(len(FAMILIES)), ids=everyday_family)
def test_an_everyday_lp_is_repeatable_and_what_it_was_built_to_be(seed):
    case, again = everyday_case(seed), everyday_case(seed)
    assert case.lp.matrix.equals(again.lp.matrix)
    status = highs_answer(case).status
    assert status == case.status or status not in PROVED


@pytest.mark.parametrize("seed", range(6))
def test_units_and_order_leave_the_optimum_of_a_draft(seed):
    m, rng = Draft(), np.random.default_rng(seed)
    doors, windows = m.columns((), -3, upper=4), m.columns((), -5)
    m.at_most(12, (1, windows), (1, windows))
    m.add(m.at_most(18), [3, 2], [doors, windows])
    m.choose_units(rng)
    _, objective = solve_with_highs(m.lp(rng))
    assert any(objective == pytest.approx(-36 * unit) for unit in (1e-3, 1, 1e3))


def test_verdicts():
    case, stopped = Case(wyndor(), "wyndor", "optimal"), Options(iteration_limit=0, presolve=False)
    assert judge(case, Options())[0] == "right"
    assert judge(replace(case, optimum=-37), Options())[0] == "wrong"
    assert judge(case, stopped)[0] == "missed"
    assert judge(replace(case, optimum=-37), stopped)[0] == "unproved"


def test_the_command_picks_a_family(capsys):
    assert main([str(2 * len(FAMILIES)), "--everyday", "--family", "assignment"]) == 0
    tally, *_ = capsys.readouterr().out.split("\n0 unproved")
    assert tally.splitlines()[-1].split()[:3] == ["assignment", "2", "right"]
