"""Small models for the reports' tests."""

import numpy as np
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


def commitment(load=70):
    """The big unit gives 50 to 100 at 300 + 20 each, and the peaker up to 35 at 50 + 40 each."""
    m, size = pyo.ConcreteModel(), {"big": 100, "peaker": 35}
    m.unit, m.need = pyo.Set(initialize=list(size)), pyo.Param(initialize=load, mutable=True)
    m.on, m.power = pyo.Var(m.unit, within=pyo.Binary), pyo.Var(m.unit, bounds=(0, None))
    m.most = pyo.Constraint(m.unit, rule=lambda m, u: m.power[u] <= size[u] * m.on[u])
    m.least = pyo.Constraint(expr=m.power["big"] >= 50 * m.on["big"])
    m.demand = pyo.Constraint(expr=sum(m.power.values()) == m.need)
    running = 20 * m.power["big"] + 40 * m.power["peaker"]
    m.cost = pyo.Objective(expr=300 * m.on["big"] + 50 * m.on["peaker"] + running)
    return m


def one_of_two(need=0):
    """An SOS1 allows up to 4 of x[1] or up to 3 of x[2], which is worth twice as much."""
    m = pyo.ConcreteModel()
    m.need = pyo.Param(initialize=need, mutable=True)
    m.x = pyo.Var([1, 2], bounds={1: (0, 4), 2: (0, 3)})
    m.one = pyo.SOSConstraint(var=m.x, sos=1)
    m.total = pyo.Constraint(expr=m.x[1] + m.x[2] >= m.need)
    m.gain = pyo.Objective(expr=m.x[1] + 2 * m.x[2], sense=pyo.maximize)
    return m


def even_split(short=None):
    """Halve fifty items by six measures, each `short` at most. No search ends, but 1000 is met."""
    rng, m = np.random.default_rng(0), pyo.ConcreteModel()
    size = rng.integers(0, 100, (6, 50))
    half = (size @ rng.permutation([0, 1] * 25)).tolist()
    m.prize = pyo.Param(initialize=1000, mutable=True)
    m.take, m.short = pyo.Var(range(50), within=pyo.Binary), pyo.Var(range(6), bounds=(0, short))
    taken = [sum(a * m.take[j] for j, a in enumerate(row)) for row in size.tolist()]
    m.split = pyo.Constraint(range(6), rule=lambda m, i: taken[i] + m.short[i] == half[i])
    m.gain = pyo.Objective(expr=m.prize - sum(m.short.values()), sense=pyo.maximize)
    return m
