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


def _seconds(written: Written) -> float:
    seconds, results = timed(lambda: pyo.SolverFactory("surrogate").solve(written.model))
    if str(results.solver.termination_condition) not in ("optimal", "infeasible"):
        raise RuntimeError(f"unsolved: {written.habits}")
    return seconds


def run(settings: Settings) -> list[Figure]:
    table, means = Table("A big M, over the least safe one", "family", "mean", "worst"), []
    for family in FAMILIES:
        ratios = []
        for seed in range(SEEDS):
            rng = np.random.default_rng(seed)
            sketch, wild = family(rng, SCALE), replace(Habits.drawn(rng), big_m=sys.maxsize)
            tame, huge = (_seconds(Written(sketch, each, rng)) for each in (TAME, wild))
            ratios.append((huge + SHIFT) / (tame + SHIFT))
        means.append(float(np.exp(np.log(ratios).mean())))
        table.add(family.__name__, means[-1], max(ratios))
    return [Figure("a big M over the least safe one", float(np.exp(np.log(means).mean())), 1.5)]


if __name__ == "__main__":
    main(run)
