"""A quick slice of the discrete fuzzer, and checks that it can fail."""

from dataclasses import replace

import numpy as np
import pytest

from pyomo_surrogate.core.mip import branch_and_cut
from pyomo_surrogate.core.mip.cuts.separator import Separator
from pyomo_surrogate.core.mip.presolve.subproblem import Subproblem
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.solve import DEFAULTS
from tests.core.mip.workers import knapsacks
from tests.discrete.families import FAMILIES, family_of
from tests.discrete.fuzz import judge, judge_seed, main
from tests.discrete.oracles import by_enumeration

SLICE = 150
FAMILY_ROUNDS = 3


@pytest.mark.parametrize("first", range(0, 3 * SLICE, SLICE))
def test_small_problems_agree_with_enumeration(first):
    for seed in range(first, first + SLICE):
        assert judge_seed(seed) == ("right", ""), seed


@pytest.mark.parametrize("first", range(len(FAMILIES)), ids=family_of)
def test_users_kinds_agree_with_highs(first):
    for seed in range(first, FAMILY_ROUNDS * len(FAMILIES), len(FAMILIES)):
        assert judge_seed(seed, families=True) == ("right", ""), seed


def reasons(options=DEFAULTS, **settings):
    problems = (knapsacks(seed, items=14, limits=4) for seed in range(6))
    return " ".join(judge(lp, by_enumeration, options, **settings)[1] for lp in problems)


def test_the_witness_sees_a_cut_that_goes_too_deep():
    def too_deep(call):
        columns = np.flatnonzero(call.x > 0)
        call.add_cut(columns, np.ones(len(columns)), 2)

    separators = (Separator("too deep", too_deep),)
    assert "a cut has lost" in reasons(separators=separators, heuristics=(), bare_tree_entries=-1)


def test_the_witness_sees_a_reduction_that_loses_the_optimum(monkeypatch):
    def careless(problem, context, *, probes):
        return replace(
            problem, lp=replace(problem.lp, upper=np.minimum(problem.lp.upper, np.arange(14)))
        )

    monkeypatch.setattr(branch_and_cut, "reduce", careless)
    assert "a reduction has moved" in reasons(Options(presolve=False))


def test_the_witness_sees_pruning_that_is_too_eager(monkeypatch):
    monkeypatch.setattr(Subproblem, "cutoff", lambda self, target: target - 40)
    assert "has lost the optimum" in reasons(Options(presolve=False))


def test_the_command_counts_its_verdicts(capsys):
    assert main(["3", "--families"]) == 0
    assert capsys.readouterr().out == "3 right, 0 upheld, 0 missed, 0 wrong\n"
