"""Whole `solve()` calls with a huge M in awkward units, beside the same model with the least M."""

import sys
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from benchmarks.timing.harness import Figure, Settings, main
from benchmarks.timing.runs import timed
from benchmarks.timing.tables import Table
from tests.scales.families import FAMILIES
from tests.scales.writing import Habits, Written

# Ten times the fuzzer's size.
SCALE, SEEDS = 10, 10
TAME = Habits(0, 1, 1, 0, False, None, 0, 0, False)
# So that the tiniest solves do not decide a mean.
SHIFT = 0.01
# Each may miss the optimum by its gap.
AGREEMENT = 2e-4


def _solved(written: Written) -> tuple[float, float]:
    """The seconds, and the optimum in natural units. NaN stands for none."""
    seconds, results = timed(lambda: pyo.SolverFactory("surrogate").solve(written.model))
    if not pyo.check_optimal_termination(results):
        return seconds, np.nan
    return seconds, written.sign * pyo.value(written.model.goal) / written.habits.money


def run(settings: Settings) -> list[Figure]:
    table, means = Table("A big M, over the least safe one", "family", "mean", "worst"), []
    right = True
    for family in FAMILIES:
        ratios = []
        for seed in range(settings.sized(SEEDS)):
            rng = np.random.default_rng(seed)
            sketch, wild = family(rng, SCALE), replace(Habits.drawn(rng), big_m=sys.maxsize)
            (tame, optimum), (huge, found) = (
                _solved(Written(sketch, each, rng)) for each in (TAME, wild)
            )
            right &= bool(np.isclose(found, optimum, AGREEMENT, equal_nan=True))
            ratios.append((huge + SHIFT) / (tame + SHIFT))
        means.append(float(np.exp(np.log(ratios).mean())))
        table.add(family.__name__, means[-1], max(ratios))
    return [
        Figure("a big M over the least safe one", float(np.exp(np.log(means).mean())), right, 1.5)
    ]


if __name__ == "__main__":
    main(__doc__, run)
