"""Explain each infeasible LP of a folder of MPS files, and have HiGHS check the conflict.

    python -m benchmarks.analysis.conflicts FOLDER

A conflict passes if HiGHS finds its members infeasible together, and feasible without any one.
"""

import argparse
import logging
import time
from pathlib import Path

import highspy
import numpy as np
import pandas as pd

from benchmarks.timing.instances import Instance, mps_files, quiet_highs, read_mps
from pyomo_surrogate import SurrogateError, explain

# The least that HiGHS takes: at its default of 1e-7 it overlooks slight conflicts.
HIGHS_TOLERANCE = 1e-10
# Its dual simplex, then its primal, then its presolve: the first to reach a verdict decides.
ATTEMPTS = (("off", 1), ("off", 4), ("on", 1))
VERDICTS = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible)


def check_with_highs(instance: Instance, conflict: pd.DataFrame) -> str:
    """Return "irreducible", or what HiGHS finds amiss. Each member is a row of free variables."""
    lp, highs = instance.lp, quiet_highs()
    highs.setOptionValue("primal_feasibility_tolerance", HIGHS_TOLERANCE)
    highs.addVars(lp.columns, np.full(lp.columns, -np.inf), np.full(lp.columns, np.inf))
    rows = {constraint.name: i for i, constraint in enumerate(instance.constraints)}
    columns = {variable.name: j for j, variable in enumerate(instance.variables)}
    bounds = []
    for name, kind, side, bound, _ in conflict.itertuples():
        bounds.append((bound, np.inf) if side == "lower" else (-np.inf, bound))
        if kind == "bound":
            highs.addRow(*bounds[-1], 1, [columns[name]], [1.0])
        else:
            row = lp.matrix.take_rows(np.array([rows[name]]))
            highs.addRow(*bounds[-1], row.nonzeros, row.index, row.value)

    def finds(status: highspy.HighsModelStatus) -> bool:
        for presolve, strategy in ATTEMPTS:
            highs.clearSolver()
            highs.setOptionValue("presolve", presolve)
            highs.setOptionValue("simplex_strategy", strategy)
            highs.run()
            if highs.getModelStatus() in VERDICTS:
                break
        return highs.getModelStatus() == status

    if not finds(highspy.HighsModelStatus.kInfeasible):
        return "HiGHS does not confirm the conflict"
    for row, name in enumerate(conflict.index):
        highs.changeRowBounds(row, -np.inf, np.inf)
        if not finds(highspy.HighsModelStatus.kOptimal):
            return f"HiGHS does not confirm that {name} is needed"
        highs.changeRowBounds(row, *bounds[row])
    return "irreducible"


def examine(path: Path, time_limit: float) -> tuple[int, float, str]:
    """The size of the conflict, the seconds that `explain` took, and the verdict."""
    instance = Instance.from_lp(read_mps(path))
    started = time.perf_counter()
    try:
        conflict = explain(instance.model, time_limit=time_limit)
    except SurrogateError:
        return 0, time.perf_counter() - started, "undecided"
    seconds = time.perf_counter() - started
    if conflict.attrs["status"] != "infeasible":
        verdict = conflict.attrs["status"]
    elif not conflict.attrs["irreducible"]:
        verdict = "not cut down in full"
    else:
        verdict = check_with_highs(instance, conflict)
    return len(conflict), seconds, verdict


def main() -> None:
    parser = argparse.ArgumentParser(description="Check explain() on infeasible LPs with HiGHS.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for each LP")
    arguments = parser.parse_args()
    if not (files := mps_files(arguments.folder)):
        parser.error(f"there are no MPS files in '{arguments.folder}'")
    logging.disable(logging.WARNING)
    passed = 0
    for name, path in files.items():
        members, seconds, verdict = examine(path, arguments.time_limit)
        print(f"{name:16} {members:6} members {seconds:8.2f} s  {verdict}", flush=True)
        passed += verdict == "irreducible"
    print(f"{passed} of {len(files)} irreducible, as checked with HiGHS")


if __name__ == "__main__":
    main()
