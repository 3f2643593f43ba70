"""Small Pyomo models, and a short way to solve them."""

import io

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory as NewSolverFactory

import pyomo_surrogate  # noqa: F401


def new_model(names="", **bounds):
    """A model with all three suffixes. The variables in `names` are ≥ 0."""
    model = pyo.ConcreteModel()
    for name, ends in (dict.fromkeys(names, (0, None)) | bounds).items():
        model.add_component(name, pyo.Var(bounds=ends))
    for name in ("dual", "rc", "slack"):
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return model


def wyndor():
    """Optimal at (2, 6), with objective 36 and duals (0, 1.5, 1)."""
    model = new_model("xy")
    model.hours = pyo.Param(initialize=18, mutable=True)
    model.first = pyo.Constraint(expr=model.x <= 4)
    model.second = pyo.Constraint(expr=2 * model.y <= 12)
    model.third = pyo.Constraint(expr=3 * model.x + 2 * model.y <= model.hours)
    model.profit = pyo.Objective(expr=3 * model.x + 5 * model.y, sense=pyo.maximize)
    return model


def duals_of(model):
    return [model.dual[row] for row in model.component_data_objects(pyo.Constraint, active=True)]


def legacy_solver(**settings):
    return pyo.SolverFactory("surrogate", **settings)


def new_solver(**settings):
    return NewSolverFactory("surrogate", **settings)


def solve(model, **keywords):
    return legacy_solver().solve(model, **keywords)


def status_of(results):
    return str(results.solver.termination_condition)


def optimum_of(model, solver=None, **keywords):
    results = (solver or legacy_solver()).solve(model, **keywords)
    pyo.assert_optimal_termination(results)
    return results.problem.upper_bound


def highs_optimum(model):
    return optimum_of(model.clone(), pyo.SolverFactory("highs"))


class CtrlC(io.StringIO):
    """A log that stands in for Ctrl-C, at the first line with these words."""

    def __init__(self, words):
        super().__init__()
        self.words = [words]

    def write(self, line):
        if self.words and self.words[0] in line:
            self.words.clear()
            raise KeyboardInterrupt
