"""Try an installed copy: python installed.py [FOLDER [--checked] [--repaired]]

The copy must lie under FOLDER, which is this Python's environment unless given.
--checked expects bounds checks. --repaired expects no compiler, and no bundled library.
"""

import re
import shutil
import sys
from importlib import import_module
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

import pyomo_surrogate
from pyomo_surrogate.core.linalg.sparse import products


def assert_solves():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(0, 6))
    model.hours = pyo.Constraint(expr=3 * model.x + 2 * model.y <= 18)
    model.profit = pyo.Objective(expr=3 * model.x + 5 * model.y, sense=pyo.maximize)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = pyo.SolverFactory("surrogate").solve(model)
    assert (model.x.value, model.y.value, model.dual[model.hours]) == (2, 6, 1)
    assert "36" in str(pyomo_surrogate.report(model, results))


def assert_solves_by_factorising(size=200):
    """Each pair of neighbours on an odd ring needs one unit, and only halves are optimal."""
    nodes = range(2 * size + 1)
    for method in ("auto", "newton", "sweep"):
        model = pyo.ConcreteModel()
        model.x = pyo.Var(nodes, bounds=(0, None))
        model.cover = pyo.Constraint(nodes, rule=lambda m, i: m.x[i] + m.x[nodes[i - 1]] >= 1)
        model.cost = pyo.Objective(expr=sum(model.x.values()))
        results = pyo.SolverFactory("surrogate").solve(model, options={"method": method})
        pyo.assert_optimal_termination(results)
        assert abs(model.cost() - len(nodes) / 2) < 1e-5, method


def assert_kernels_load(home):
    """Every kernel has a binary that loads, and no binary is left from a module that has gone."""

    def module(path):
        return ".".join([*path.parent.relative_to(home.parent).parts, path.name.partition(".")[0]])

    kernels = {
        module(path)
        for path in home.rglob("*.py")
        if re.search(r"^import cython$", path.read_text(encoding="utf-8"), re.MULTILINE)
    }
    for name in kernels:
        assert import_module(name).__file__.endswith(EXTENSION_SUFFIXES[0]), name
    binaries = set(map(module, home.rglob(f"*{EXTENSION_SUFFIXES[0]}")))
    assert binaries == kernels | {"pyomo_surrogate._cython_runtime"}


def assert_needs_no_compiler(home):
    assert not any(map(shutil.which, ("cc", "gcc", "clang", "cython")))
    assert not home.with_suffix(".libs").exists()


def checks_bounds():
    start, index = np.array([0, 1], np.int32), np.array([1], np.int32)
    # Column 1 lies past the end of this x, but within the memory behind it.
    x = np.ones(2)[:1]
    try:
        products.multiply(start, index, np.ones(1), x, np.empty(1))
    except IndexError:
        return True
    return False


if __name__ == "__main__":
    home = Path(pyomo_surrogate.__file__).parent
    folder = Path(sys.argv[1] if sys.argv[1:] else sys.prefix)
    assert home.resolve().is_relative_to(folder.resolve()), home
    assert (home / "py.typed").exists()
    assert checks_bounds() == ("--checked" in sys.argv)
    assert_kernels_load(home)
    assert_solves()
    assert_solves_by_factorising()
    if "--repaired" in sys.argv:
        assert_needs_no_compiler(home)
    print(f"Solved a model with {home}")
