"""Whole solves under real limits on memory."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import pyomo_surrogate
from pyomo_surrogate.plugin.shortage import shortage_as_size_error
from tests.emulation import not_under

# Each child may map so many more megabytes than the model has left it with.
UNDER_CAPS = """
import os, pkgutil, resource, sys
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo_surrogate import SizeError, core
import threadpoolctl

# A module that finds no room when it is first imported raises the system's own ImportError.
for module in pkgutil.walk_packages(core.__path__, "pyomo_surrogate.core."):
    __import__(module.name)
import pyomo_surrogate.plugin.run

# Neighbours on an odd ring need one unit between them, and only halves are optimal.
nodes = range(4001)
model = pyo.ConcreteModel()
model.x = pyo.Var(nodes, bounds=(0, None))
model.cover = pyo.Constraint(nodes, rule=lambda m, i: m.x[i] + m.x[nodes[i - 1]] >= 1)
model.cost = pyo.Objective(expr=sum(model.x.values()))
model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
solver = (pyo.SolverFactory if sys.argv[1] == "legacy" else SolverFactory)("surrogate")

for megabytes in (0, 1, 2, 3, 4, 6, 8, 10, 12, 16, 24, 32, 48, 400):
    if child := os.fork():
        if status := os.waitpid(child, 0)[1]:
            print("crashed", status, flush=True)
        continue
    with open("/proc/self/statm") as pages:
        used = int(pages.read().split()[0]) * resource.getpagesize()
    ceiling = resource.getrlimit(resource.RLIMIT_AS)[1]
    resource.setrlimit(resource.RLIMIT_AS, (used + megabytes * 2**20, ceiling))
    try:
        solver.solve(model, method=sys.argv[2])
        outcome = None
    except SizeError:
        outcome = "SizeError"
    except SystemError:
        outcome = "no room for a frame"
    resource.setrlimit(resource.RLIMIT_AS, (ceiling, ceiling))
    print(outcome or round(model.cost(), 4), flush=True)
    os._exit(0)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux tells what is in use")
@not_under("qemu", "QEMU ignores the limits on memory that a program sets for itself")
@pytest.mark.parametrize(("interface", "method"), [("legacy", "auto"), ("new", "newton")])
def test_each_cap_gives_the_optimum_or_a_size_error(interface, method):
    done = subprocess.run(
        [sys.executable, "-c", UNDER_CAPS, interface, method],
        cwd=Path(pyomo_surrogate.__file__).parent.parent,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    outcomes = done.stdout.splitlines()
    # Python 3.11 raises no MemoryError where a call finds no room for its frame.
    assert set(outcomes) - {"no room for a frame"} == {"SizeError", "2000.5"}, done.stderr
    assert outcomes[0] != outcomes[-1] == "2000.5"


@pytest.mark.parametrize("error", [ImportError("No module named 'x'"), FileNotFoundError(2, "log")])
def test_other_errors_stay_as_they_are(error):
    with pytest.raises(type(error)), shortage_as_size_error():
        raise error
