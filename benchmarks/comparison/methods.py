"""Steps and time of all eight methods, without presolve.

python -m benchmarks.comparison.methods [FOLDER]
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.timing.instances import mps_files, read_mps
from benchmarks.timing.runs import REPEATS, SHORT_RUN, Run, timed, warm_up
from benchmarks.timing.tables import Table
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.options import PAPER_METHODS, Options
from pyomo_surrogate.core.outcome import Status
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.solve import PAPER_STEP_LIMIT, solve

METHODS = (*PAPER_METHODS, "exact", "sweep", "newton", "pivot")
INF = np.inf

Problems = Iterator[tuple[str, Problem]]


def textbook_lps() -> Problems:
    yield "Wyndor", _lp([[1, 0], [0, 2], [3, 2]], [-3, -5], -INF, [4, 12, 18])
    shipments = np.vstack((np.kron(np.eye(2), np.ones(3)), np.kron(np.ones(2), np.eye(3))))
    cost, totals = [25, 17, 18, 24, 19, 14], [350, 550, 325, 300, 275]
    yield "transport", _lp(shipments, cost, totals, totals)
    beale = [[0.25, -8, -1, 9], [0.5, -12, -0.5, 3], [0, 0, 1, 0]]
    yield "Beale", _lp(beale, [-0.75, 20, -0.5, 6], -INF, [0, 0, 1])
    i = np.arange(5)
    cube = np.tril(2.0 ** (i[:, None] - i + 1), -1) + np.eye(5)
    yield "Klee–Minty", _lp(cube, -(2.0 ** i[::-1]), -INF, 5.0 ** (i + 1))


def feasibility_systems() -> Problems:
    """Dense and random, around a point that meets the inequalities with room to spare."""
    rng = np.random.default_rng(0)
    for name, inequalities, equations in (("≤", 200, 0), ("=", 0, 25), ("≤ and =", 100, 20)):
        matrix = rng.normal(size=(inequalities + equations, 50))
        level = matrix @ rng.uniform(0, 2, 50)
        is_equation = np.arange(len(matrix)) >= inequalities
        upper = np.where(is_equation, level, level + rng.uniform(0, 1, len(matrix)))
        yield (
            f"system of {name}",
            _lp(matrix, np.zeros(50), np.where(is_equation, level, -INF), upper),
        )


def smallest(folder: Path, count: int) -> Problems:
    lps = [(name, read_mps(path)) for name, path in mps_files(folder).items()]
    yield from sorted(lps, key=lambda named: named[1].rows + named[1].columns)[:count]


def measure(lp: Problem, method: str, steps: int) -> str:
    """The steps and milliseconds of a right answer, or else what went wrong."""
    options = Options(method=method, presolve=False, iteration_limit=steps)
    times: list[float] = []
    while not times or (times[0] < SHORT_RUN and len(times) < REPEATS):
        seconds, solution = timed(lambda: solve(lp, options), collect=False)
        times.append(seconds)
    milliseconds = 1000 * min(times)
    time = f"{milliseconds:,.{0 if milliseconds >= 10 else 1}f}"
    if solution.x is not None and solution.y is not None:
        fault = Run.checked(seconds, lp, Point(solution.x, solution.y)).fault
        return f"{fault or f'{solution.steps:,}'} ({time})"
    return f"{'limit' if solution.status is Status.ITERATION_LIMIT else solution.status} ({time})"


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="MPS files, to add the smallest")
    parser.add_argument("--smallest", type=int, default=3, help="how many of them (3)")
    parser.add_argument("--steps", type=int, default=PAPER_STEP_LIMIT, help="for each solve (1e6)")
    settings = parser.parse_args(arguments)
    problems = [*textbook_lps(), *feasibility_systems()]
    if settings.folder:
        if not mps_files(settings.folder):
            parser.error(f"there are no MPS files in '{settings.folder}'")
        problems += smallest(settings.folder, settings.smallest)
    warm_up("surrogate")
    table = Table("Steps (milliseconds)", "problem", "size", *(f"`{name}`" for name in METHODS))
    for name, lp in problems:
        cells = (measure(lp, method, settings.steps) for method in METHODS)
        table.add(name, f"{lp.rows} × {lp.columns}", *cells)


def _lp(matrix: object, cost: object, row_lower: object, row_upper: object) -> Problem:
    """Its variables are ≥ 0."""
    sparse = SparseMatrix.from_dense(np.array(matrix, float))
    rows, columns = sparse.shape
    return Problem(
        sparse,
        *(np.full(columns, values, float) for values in (cost, 0, INF)),
        *(np.full(rows, values, float) for values in (row_lower, row_upper)),
    )


if __name__ == "__main__":
    main()
