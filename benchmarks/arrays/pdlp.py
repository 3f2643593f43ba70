"""method="sweep" beside OR-Tools PDLP, on the same threads and to 1e-8 in every row and column.

Both start from arrays, and neither goes on to a corner. Each has its defaults otherwise, so sweep
presolves and PDLP does not.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.timing.harness import Figure, Settings, main
from benchmarks.timing.instances import STAND_IN_SIZE, programs, set_name
from benchmarks.timing.race import Race
from benchmarks.timing.runs import Run, run_core
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.problem import Point, Problem

WORKER = Path(__file__).with_name("pdlp_worker.py")


def run(settings: Settings) -> list[Figure]:
    if not _has_ortools(settings.pdlp_python):
        print(f"\nPDLP is left out: '{settings.pdlp_python}' cannot import ortools.")
        return []
    folder = settings.large or settings.folder
    options = Options(
        method="sweep", solution="any", threads=settings.threads, time_limit=settings.time_limit
    )
    race = Race(f"{set_name(folder)}, sweep with threads={settings.threads}", "sweep", "PDLP")
    for name, lp in programs(folder, settings.sized(STAND_IN_SIZE), settings.only):
        race.add(name, lp, run_core(lp, options), _run_pdlp(lp, options.tolerance, settings))
    race.print_totals()
    return [Figure(f"{race.title} / PDLP, geometric mean", race.mean, race.right, most=0.5)]


def _has_ortools(python: str) -> bool:
    try:
        return not subprocess.run([python, "-c", "import ortools"], capture_output=True).returncode
    except OSError:
        return False


def _run_pdlp(lp: Problem, tolerance: float, settings: Settings) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        question, answer = Path(folder, "question.npz"), Path(folder, "answer.npz")
        limits = {"time_limit": settings.time_limit, "threads": settings.threads}
        entries = {name: getattr(lp.matrix, name) for name in ("start", "index", "value", "shape")}
        vectors = {name: value for name, value in vars(lp).items() if name != "matrix"}
        np.savez(question, tolerance=tolerance, **limits, **entries, **vectors)
        # -P keeps this folder's modules from hiding others of the same name.
        subprocess.run([settings.pdlp_python, "-P", WORKER, question, answer], check=True)
        with np.load(answer) as found:
            seconds, status = float(found["seconds"]), str(found["status"])
            if status != "optimal":
                return Run.unsolved(seconds, settings.time_limit, status)
            return Run.checked(seconds, lp, Point(found["x"], found["y"]))


if __name__ == "__main__":
    main(__doc__, run)
