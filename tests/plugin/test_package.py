"""What happens in a fresh process: importing, and the `pyomo` command."""

import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import pyomo_surrogate

PACKAGE = Path(pyomo_surrogate.__file__).parent
PROJECT = Path(__file__).parents[2] / "pyproject.toml"

MODEL = """
import pyomo.environ as pyo

model = pyo.AbstractModel()
model.need = pyo.Param()
model.x = pyo.Var()
model.row = pyo.Constraint(rule=lambda m: m.x >= m.need)
model.cost = pyo.Objective(rule=lambda m: 3 * m.x)
"""
SOLVE = "pyo.SolverFactory('surrogate').solve(model.create_instance({None: {'need': {None: 2}}}))"


def python(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(PACKAGE.parent)}
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_the_public_names():
    for name in pyomo_surrogate.__all__:
        assert getattr(pyomo_surrogate, name).__name__ == name
    assert not hasattr(pyomo_surrogate, "solve")


def test_a_solve_imports_nothing_slow(tmp_path):
    script = f"import sys, pyomo_surrogate\n{MODEL}\n{SOLVE}\nprint(*sys.modules)"
    modules = set(python(tmp_path, "-c", script).stdout.split())
    assert "pyomo_surrogate.core.solve" in modules
    assert not modules & {"cython", "highspy", "matplotlib", "pandas", "scipy", "tqdm"}


@pytest.mark.parametrize("suffix", ["dual", ".*"])
def test_the_pyomo_command(suffix, tmp_path):
    # The metadata that pip would install.
    entries = tomllib.loads(PROJECT.read_text())["project"]["entry-points"]["pyomo.command"]
    (info := tmp_path / "stand_in-0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: stand-in\nVersion: 0\n")
    lines = [f"{name} = {target}" for name, target in entries.items()]
    (info / "entry_points.txt").write_text("\n".join(["[pyomo.command]", *lines]))
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "data.dat").write_text("param need := 2;")

    finished = python(
        tmp_path,
        *("-c", "from pyomo.scripting.pyomo_main import main_console_script as run; run()"),
        *("solve", "--solver=surrogate", "model.py", "data.dat", "--json", "--stream-solver"),
        *("--solver-options=method=sweep presolve=off", f"--solver-suffix={suffix}"),
    )
    assert "sweep" in finished.stdout, finished.stdout + finished.stderr
    assert "WARNING" not in finished.stdout + finished.stderr
    solution = json.loads((tmp_path / "results.json").read_text())["Solution"][1]
    assert solution["Status"] == "optimal"
    assert solution["Variable"] == {"x": {"Value": 2}}
    assert solution["Constraint"] == {"row": {"Dual": 3}}
    assert solution["Objective"] == {"cost": {"Value": 6}}
