"""How time and memory grow from 100,000 variables to 1,000,000: dispatch as an LP and as a QP."""

import math
import re
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

import pyomo.environ as pyo

from benchmarks.timing.harness import Figure, Settings, main
from benchmarks.timing.instances import Instance, with_suffixes
from benchmarks.timing.runs import Run, timed, warm_up
from benchmarks.timing.tables import Table
from models import dispatch

SIZES = 100_000, 1_000_000
# The larger model may take 14 times as long, and so gets that multiple of the time limit.
MOST_SLOWDOWN = 14
# In money for each MW², beside 35 to 70 for each MW.
FUEL_CURVATURE = 0.05


@dataclass(frozen=True)
class Usage:
    run: Run
    nonzeros: int
    # Bytes: the peak of the whole process, and how far that is above the model alone.
    peak: float
    added: float


def with_fuel_curves(size: int) -> pyo.ConcreteModel:
    model = dispatch.build(size)
    model.cost.expr += sum(FUEL_CURVATURE * power**2 for power in model.generate.values())
    return model


MODELS = {"dispatch": dispatch.build, "dispatch with fuel curves": with_fuel_curves}


def run(settings: Settings) -> list[Figure]:
    columns = "variables", "nonzeros", "seconds", "peak (MB)", "added (MB)", "added a nonzero (B)"
    table = Table("Growth of time and memory", "model", *columns)
    return [figure for name in MODELS for figure in _grow(name, table, settings)]


def _grow(name: str, table: Table, settings: Settings) -> list[Figure]:
    usages = []
    for size in map(settings.sized, SIZES):
        # A new process for each, since a peak never falls.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            used = pool.submit(measure, name, size, MOST_SLOWDOWN * settings.time_limit).result()
        memory = used.peak / 1e6, used.added / 1e6, used.added / used.nonzeros
        table.add(name, size, used.nonzeros, used.run.seconds, *memory)
        usages.append(used)
    (small, large), right = usages, not any(used.run.fault for used in usages)
    slowdown, work = large.run.seconds / small.run.seconds, f"{name} at ten times the size"
    figures = [
        Figure(f"{work}, time", slowdown, right, most=MOST_SLOWDOWN),
        Figure(f"{work}, memory that the solver adds", large.added / small.added, right, most=11),
    ]
    if name == "dispatch":
        for_each = large.added / large.nonzeros
        figures.append(Figure(f"{work}, bytes added a nonzero", for_each, right, most=600))
    return figures


def measure(name: str, size: int, time_limit: float) -> Usage:
    warm_up("surrogate")
    model, solver = with_suffixes(MODELS[name](size)), pyo.SolverFactory("surrogate")
    before = _memory("VmRSS")
    seconds, results = timed(lambda: solver.solve(model, timelimit=time_limit))
    peak = _memory("VmHWM")
    # Only now, or the solve would reuse the memory of this extraction.
    instance = Instance.from_model(model)
    run = Run.loaded(seconds, time_limit, str(results.solver.termination_condition), instance)
    return Usage(run, instance.lp.matrix.nonzeros, peak, max(peak - before, 1))


def _memory(name: str) -> float:
    """Bytes, as Linux reports them; NaN elsewhere."""
    status = Path("/proc/self/status")
    found = re.search(rf"{name}:\s*(\d+) kB", status.read_text() if status.exists() else "")
    return 1024.0 * int(found[1]) if found else math.nan


if __name__ == "__main__":
    main(__doc__, run)
