"""Solve a model with the copy installed under a folder: python installed.py FOLDER [--checked]"""

import sys
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

import pyomo_surrogate
from pyomo_surrogate.core.linalg import products


def assert_solves():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(0, 6))
    model.hours = pyo.Constraint(expr=3 * model.x + 2 * model.y <= 18)
    model.profit = pyo.Objective(expr=3 * model.x + 5 * model.y, sense=pyo.maximize)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = pyo.SolverFactory("surrogate").solve(model)
    assert (model.x.value, model.y.value, model.dual[model.hours]) == (2, 6, 1)
    assert "36" in str(pyomo_surrogate.report(model, results))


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
    assert home.resolve().is_relative_to(Path(sys.argv[1]).resolve()), home
    assert (home / "py.typed").exists()
    assert checks_bounds() == ("--checked" in sys.argv)
    assert_solves()
    print(f"Solved a model with {home}")
