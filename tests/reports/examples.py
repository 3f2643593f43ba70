"""Small models for the reports' tests."""

import pyomo.environ as pyo
import pyomo.kernel as pmo

from pyomo_surrogate import report


def new_model(*names, **variable_options):
    """A model with variables of these names, which are nonnegative unless told otherwise."""
    model = pyo.ConcreteModel()
    for name in names:
        model.add_component(name, pyo.Var(**variable_options or {"bounds": (0, None)}))
    return model


def wyndor(sense=pyo.maximize):
    model = new_model("x", "y")
    model.hours = pyo.Param(initialize=18, mutable=True)
    model.first = pyo.Constraint(expr=model.x <= 4)
    model.second = pyo.Constraint(expr=2 * model.y <= 12)
    model.third = pyo.Constraint(expr=3 * model.x + 2 * model.y <= model.hours)
    model.profit = pyo.Objective(expr=-sense * (3 * model.x + 5 * model.y), sense=sense)
    return model


def kernel_model():
    """Optimal at x = (1, 2), with both floors priced at 1."""
    model = pmo.block()
    model.units = pmo.block_list([pmo.block()])
    unit = model.units[0]
    unit.x = pmo.variable_dict({key: pmo.variable(lb=0) for key in [("a", 1), ("b", 2)]})
    model.floor = pmo.constraint_list(pmo.constraint(x >= key[1]) for key, x in unit.x.items())
    model.cost = pmo.objective(sum(unit.x.values()))
    return model


def indexed_by(keys):
    """Each x[key] is pushed up to its own constraint."""
    model = pyo.ConcreteModel()
    model.item = pyo.Set(initialize=keys)
    model.x = pyo.Var(model.item)
    model.cap = pyo.Constraint(model.item, rule=lambda m, *key: m.x[key] <= 1)
    model.gain = pyo.Objective(expr=sum(model.x.values()), sense=pyo.maximize)
    return model


def solve(model, solver="surrogate", **keywords):
    return pyo.SolverFactory(solver).solve(model, **keywords)


def solved_report(model, **options):
    return report(model, solve(model, options=options))


def regions(names=("north", "south")):
    """Blocks within blocks. The k-th area has k + 1 units, and the first unit is the cheapest."""
    model = pyo.ConcreteModel()
    model.region, model.hour = pyo.Set(initialize=names), pyo.RangeSet(2)

    @model.Block(model.region)
    def area(area, name):
        area.number = pyo.RangeSet(model.region.ord(name) + 1)
        area.load = pyo.Param(model.hour, initialize=10, mutable=True)

        @area.Block(area.number)
        def unit(unit, number):
            unit.output = pyo.Var(model.hour, bounds=(0, 8))
            unit.fuel = pyo.Expression(expr=number * sum(unit.output.values()))

        @area.Constraint(model.hour)
        def balance(area, t):
            return sum(area.unit[:].output[t]) == area.load[t]

    model.cost = pyo.Objective(expr=sum(model.area[:].unit[:].fuel))
    return model
