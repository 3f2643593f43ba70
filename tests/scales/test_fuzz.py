"""A quick slice of the fuzzer of scales, and checks that it can fail."""

from fractions import Fraction

import numpy as np
import pytest

from pyomo_surrogate.model import extract
from tests.scales.families import FAMILIES, bonuses
from tests.scales.fuzz import broken_rule, family_of, judge_seed, main
from tests.scales.sketch import Sketch, on
from tests.scales.whole import KINDS, judge_whole

ROUNDS, WHOLE_ROUNDS = 8, 40


@pytest.mark.parametrize("first", range(len(FAMILIES)), ids=lambda k: family_of(k).__name__)
def test_any_m_and_unit_give_the_tame_optimum(first):
    for seed in range(first, ROUNDS * len(FAMILIES), len(FAMILIES)):
        assert list(judge_seed(seed)) == [("right", "")] * 3, seed


@pytest.mark.parametrize("first", range(len(KINDS)), ids=lambda k: KINDS[k].__name__)
def test_large_whole_numbers_are_exact(first):
    for seed in range(first, WHOLE_ROUNDS * len(KINDS), len(KINDS)):
        assert judge_whole(seed) == ("right", ""), seed


def test_the_judge_sees_a_leak():
    sketch = Sketch()
    sketch.at_least({sketch.amount(): 1}, 100, on(sketch.choice()), 100)
    assert broken_rule(sketch, [Fraction(999_999, 10_000), Fraction(0)]) is None
    assert "rule 0" in broken_rule(sketch, [Fraction(999_999, 10_000), Fraction(1)])


def test_the_fuzzer_sees_a_constant_that_an_m_has_swallowed(monkeypatch):
    monkeypatch.setattr(extract, "with_tails", lambda lp, *_: (lp, None))
    seeds = FAMILIES.index(bonuses) + len(FAMILIES) * np.arange(ROUNDS)
    assert "wrong" in {verdict for seed in seeds for verdict, _ in judge_seed(seed)}


def test_the_command_counts_its_verdicts(capsys):
    assert main(["2"]) == 0
    assert capsys.readouterr().out == "6 right, 0 unsolved, 0 wrong\n"


@pytest.mark.parametrize("seed", [33941, 33985, 34116, 37630, 39100, 39366])
def test_seeds_that_were_wrong_once(seed):
    assert list(judge_seed(seed)) == [("right", "")] * 3
