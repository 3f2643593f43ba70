"""What a copy without its kernels says. The real installs take minutes, so .ci/run makes them."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pyomo_surrogate

SCRIPT = """
import pyomo.environ as pyo
import pyomo_surrogate

model = pyo.ConcreteModel()
model.x = pyo.Var(bounds=(0, 1))
model.cost = pyo.Objective(expr=model.x)
solver = pyo.SolverFactory("surrogate")
print(bool(solver.available(exception_flag=False)))
"""


@pytest.mark.parametrize("use", ["solver.solve(model)", "pyomo_surrogate.explain(model)"])
def test_unbuilt_kernels_are_named_as_the_cause(tmp_path, use):
    shutil.copytree(
        Path(pyomo_surrogate.__file__).parent,
        tmp_path / "pyomo_surrogate",
        ignore=shutil.ignore_patterns("*.so", "*.pyd"),
    )
    # Without `site`, no editable install can lend the copy its kernels.
    path = os.pathsep.join([str(tmp_path), *sys.path])
    done = subprocess.run(
        [sys.executable, "-S", "-c", SCRIPT + use],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    assert done.stdout == "False\n"
    assert done.returncode != 0
    last_line = done.stderr.splitlines()[-1]
    assert "kernels of pyomo_surrogate are not built" in last_line
    assert "pip install" in last_line
