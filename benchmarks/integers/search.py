"""The core on a folder of integer models, beside HiGHS. Each has one thread and a gap of 1e-4.

Means are geometric and shifted by a second, so that tiny models do not decide them.
"""

import math
import sys
from dataclasses import dataclass

import highspy
import numpy as np

from benchmarks.timing.harness import Figure, Settings, main
from benchmarks.timing.highs import loaded
from benchmarks.timing.instances import mps_files, picked, read_mps, set_name
from benchmarks.timing.runs import TOLERANCE, timed
from benchmarks.timing.tables import Table
from models import facility_location, unit_commitment
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.solve import solve
from pyomo_surrogate.model.extract import extract

GAP, SHIFT, STAND_IN_SIZE = 1e-4, 1.0, 2000
TARGET, TARGET_OF_SET = 0.5, {"miplib2017": 1.0, "hard": math.inf}
MOST_MEGABYTES = 1000


@dataclass(frozen=True)
class Search:
    # One that is not solved counts as the time limit.
    seconds: float
    solved: bool
    plan: float
    bound: float

    @property
    def gap(self) -> float:
        """At most 1, which stands for no plan too."""
        distance = self.plan - self.bound
        if self.solved or not math.isfinite(distance):
            return float(not self.solved)
        return min(distance / max(abs(self.plan), 1e-9), 1.0)


def run(settings: Settings) -> list[Figure]:
    return compare(set_name(settings.integers), _problems(settings), settings)


def compare(folder: str, problems: list[tuple[str, Problem]], settings: Settings) -> list[Figure]:
    table = Table(
        f"{folder}, with integers", "model", "surrogate (s)", "gap", "highs (s)", "gap", ""
    )
    ours, theirs, right = [], [], True
    for name, given in problems:
        lp = _shuffled(given, settings.shuffle) if settings.shuffle else given
        (own, is_feasible), peer = _ours(lp, settings.time_limit), _highs(lp, settings.time_limit)
        # Each side's bound must leave the other's plan standing.
        slack = 10 * TOLERANCE * (1 + min(abs(own.plan), abs(peer.plan), 1e300))
        agrees = is_feasible and not (
            own.bound > peer.plan + slack or peer.bound > own.plan + slack
        )
        table.add(name, own.seconds, own.gap, peer.seconds, peer.gap, "" if agrees else "disagree")
        ours.append(own)
        theirs.append(peer)
        right &= agrees
    work, ratio = f"{folder}, with integers", _mean(ours) / _mean(theirs)
    solved, peer_solved = (sum(each.solved for each in runs) for runs in (ours, theirs))
    gap, peer_gap = (float(np.mean([each.gap for each in runs])) for runs in (ours, theirs))
    figures = [
        Figure(f"{work} / HiGHS", ratio, right, most=TARGET_OF_SET.get(folder, TARGET)),
        Figure(f"{work}: solved, of {len(ours)}", solved, right, least=peer_solved),
        Figure(f"{work}: mean gap", gap, right, most=peer_gap),
    ]
    if sys.platform == "linux":
        import resource

        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
        figures.append(Figure(f"{work}: peak MB, HiGHS's too", peak, right, most=MOST_MEGABYTES))
    return figures


def _problems(settings: Settings) -> list[tuple[str, Problem]]:
    if settings.integers:
        files = mps_files(settings.integers)
        return [(name, read_mps(files[name], True)) for name in picked(files, settings.only)]
    size = settings.sized(STAND_IN_SIZE)
    models = {"unit commitment": unit_commitment, "facility location": facility_location}
    return [(name, extract(model.build(size)).lp) for name, model in models.items()]


def _shuffled(lp: Problem, seed: int) -> Problem:
    rng = np.random.default_rng(seed)
    rows, columns = rng.permutation(lp.rows), rng.permutation(lp.columns)
    matrix = lp.matrix.T.take_rows(columns).T.take_rows(rows)
    by_column = (values[columns] for values in (lp.cost, lp.lower, lp.upper))
    limits = lp.row_lower[rows], lp.row_upper[rows]
    return Problem(matrix, *by_column, *limits, lp.offset, integer=lp.whole[columns])


def _ours(lp: Problem, limit: float) -> tuple[Search, bool]:
    """Also whether its plan, if any, is whole and feasible."""
    seconds, found = timed(lambda: solve(lp, Options(threads=1, time_limit=limit, rel_gap=GAP)))
    solved, x = found.status in ("optimal", "infeasible"), found.x
    plan = math.inf if found.objective is None else found.objective
    search = Search(seconds if solved else max(seconds, limit), solved, plan, found.bound or 0.0)
    if x is None:
        return search, True
    values, (lower, upper) = np.r_[x, lp.matrix @ x], lp.bounds
    misses = np.maximum(lower - values, values - upper) / (1 + np.abs(values))
    return search, bool((misses <= TOLERANCE).all() and (x == x.round())[lp.whole].all())


def _highs(lp: Problem, limit: float) -> Search:
    highs, columns = loaded(lp), np.arange(lp.columns, dtype=np.int32)
    highs.changeColsIntegrality(lp.columns, columns, lp.whole.astype(np.uint8))
    highs.changeObjectiveOffset(lp.offset)
    for name, value in {"threads": 1, "time_limit": float(limit), "mip_rel_gap": GAP}.items():
        highs.setOptionValue(name, value)
    highspy.Highs.resetGlobalScheduler(True)
    seconds, _ = timed(highs.run)
    highspy.Highs.resetGlobalScheduler(True)
    status, info = highs.modelStatusToString(highs.getModelStatus()), highs.getInfo()
    if status == "Infeasible":
        return Search(seconds, True, math.inf, math.inf)
    solved = status == "Optimal"
    return Search(
        seconds if solved else limit, solved, info.objective_function_value, info.mip_dual_bound
    )


def _mean(runs: list[Search]) -> float:
    return math.exp(np.mean(np.log([each.seconds + SHIFT for each in runs]))) - SHIFT


if __name__ == "__main__":
    main(__doc__, run)
