"""What a copy declares, and says without its kernels. .ci/install makes the real installs."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import pyomo_surrogate

ROOT = Path(__file__).parent.parent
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


@pytest.mark.parametrize(
    ("system", "machine", "has_wheels"),
    [
        ("linux", "x86_64", True),
        ("linux", "aarch64", False),
        ("darwin", "arm64", True),
        ("darwin", "x86_64", True),
        ("win32", "AMD64", False),
    ],
)
def test_pymetis_is_required_only_where_it_needs_no_compiler(system, machine, has_wheels):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    (pymetis,) = (Requirement(line) for line in project["dependencies"] if "pymetis" in line)
    platform = {"sys_platform": system, "platform_machine": machine}
    assert pymetis.marker.evaluate(platform) == has_wheels


def test_the_changelog_opens_with_this_version():
    releases = re.findall(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.MULTILINE)
    assert releases[0] == pyomo_surrogate.__version__
