"""QPs from arrays to arrays, beside the fastest of HiGHS, PIQP and Clarabel, where installed."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from benchmarks.timing.harness import Figure, Settings, main
from benchmarks.timing.highs import methods, run_highs
from benchmarks.timing.instances import programs, set_name
from benchmarks.timing.race import Race
from benchmarks.timing.runs import Run, fastest, run_core, timed
from models import markowitz
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.model.extract import extract

# The assets of the portfolio that stands in for a folder without QPs.
ASSETS = 500


def run(settings: Settings) -> list[Figure]:
    found = [(name, lp) for name, lp in _in_folder(settings) if lp.quadratic]
    title = set_name(settings.folder if found else None)
    race, peers = Race(f"{title}, QPs", "surrogate", "fastest peer"), _peers()
    options = Options(threads=1, time_limit=settings.time_limit)
    for name, qp in found or [("markowitz", _portfolio(settings.sized(ASSETS)))]:
        runs = [
            replace(fastest(partial(peer, qp, settings.time_limit)), note=note)
            for note, peer in peers.items()
        ]
        race.add(
            name, qp, run_core(qp, options), min(runs, key=lambda r: (bool(r.fault), r.seconds))
        )
    race.print_totals()
    work = f"{race.title} / the fastest of {', '.join(peers)}, geometric mean"
    return [Figure(work, race.mean, race.right, most=0.8)]


def _in_folder(settings: Settings) -> Iterator[tuple[str, Problem]]:
    return programs(settings.folder, 0, settings.only) if settings.folder else iter(())


def _portfolio(assets: int) -> Problem:
    """With its covariance multiplied out, as the peers need it."""
    qp = extract(markowitz.build(assets)).lp
    return replace(qp, quadratic=qp.quadratic.multiplied_out())


def _peers() -> dict[str, Callable[[Problem, float], Run]]:
    peers = {"highs": partial(run_highs, method="hipo" if "hipo" in methods() else "choose")}
    others = {"piqp": _run_piqp, "clarabel": _run_clarabel}
    return peers | {name: peer for name, peer in others.items() if find_spec(name)}


def _by_columns(matrix: SparseMatrix) -> Any:
    from scipy.sparse import csr_matrix

    return csr_matrix((matrix.value, matrix.index, matrix.start), matrix.shape).tocsc()


def _run_piqp(qp: Problem, time_limit: float) -> Run:
    """It takes no time limit."""
    import piqp

    equal = qp.row_lower == qp.row_upper
    matrix, hessian, solver = (
        _by_columns(qp.matrix),
        _by_columns(qp.quadratic.hessian),
        piqp.SparseSolver(),
    )
    equations = matrix[equal], qp.row_lower[equal]
    ranges = matrix[~equal], qp.row_lower[~equal], qp.row_upper[~equal]

    def work() -> Any:
        solver.setup(hessian, qp.cost, *equations, *ranges, qp.lower, qp.upper)
        return solver.solve()

    seconds, status = timed(work, collect=False)
    if status != piqp.PIQP_SOLVED:
        return Run.unsolved(seconds, time_limit, status.name)
    y, result = np.zeros(qp.rows), solver.result
    y[equal], y[~equal] = -result.y, result.z_l - result.z_u
    return Run.checked(seconds, qp, Point(np.array(result.x), y))


def _run_clarabel(qp: Problem, time_limit: float) -> Run:
    import clarabel

    lower, upper = qp.bounds
    equal = lower == upper
    kinds = equal, np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    owners = np.concatenate([np.flatnonzero(kind) for kind in kinds])
    signs = np.repeat([1.0, 1.0, -1.0], [kind.sum() for kind in kinds])
    ones = np.ones(qp.columns)
    bodies = SparseMatrix.vstack(SparseMatrix.diagonal(ones), qp.matrix).take_rows(owners)
    hessian, sides = qp.quadratic.hessian, np.where(signs > 0, upper[owners], -lower[owners])
    half = _by_columns(hessian.keep_entries(hessian.entry_rows <= hessian.index))
    cones = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(len(owners) - equal.sum())]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.time_limit, settings.max_threads = False, time_limit, 1
    problem = half, qp.cost, _by_columns(bodies.scaled(signs, ones)), sides, cones, settings
    seconds, found = timed(lambda: clarabel.DefaultSolver(*problem).solve(), collect=False)
    if str(found.status) != "Solved":
        return Run.unsolved(seconds, time_limit, found.status)
    prices = np.bincount(owners, -signs * np.array(found.z), len(lower))
    return Run.checked(seconds, qp, Point(np.array(found.x), prices[qp.columns :].astype(float)))


if __name__ == "__main__":
    main(__doc__, run)
