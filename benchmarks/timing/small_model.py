"""A textbook model. Run as a script with a solver's name, it prints that solver's answer."""

import sys
from importlib import import_module

import pyomo.environ as pyo

# The two values, and the price of assembly.
ANSWER = (2.0, 6.0, 1.0)


def build() -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.doors = pyo.Var(within=pyo.NonNegativeReals)
    model.windows = pyo.Var(within=pyo.NonNegativeReals)
    model.frames = pyo.Constraint(expr=model.doors <= 4)
    model.glass = pyo.Constraint(expr=2 * model.windows <= 12)
    model.assembly = pyo.Constraint(expr=3 * model.doors + 2 * model.windows <= 18)
    model.profit = pyo.Objective(expr=3 * model.doors + 5 * model.windows, sense=pyo.maximize)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def answer(model: pyo.ConcreteModel) -> tuple[float, ...]:
    return model.doors.value, model.windows.value, model.dual[model.assembly]


if __name__ == "__main__":
    # A user of another solver would not pay for this import.
    if sys.argv[1] == "surrogate":
        import_module("pyomo_surrogate")
    small = build()
    pyo.SolverFactory(sys.argv[1]).solve(small)
    print(*answer(small))
