"""Small models, with all of their plans listed."""

import itertools

import numpy as np
import pyomo.environ as pyo


def solve(model, **keywords):
    results = pyo.SolverFactory("surrogate").solve(model, **keywords)
    pyo.assert_optimal_termination(results)
    return results


def values(variable):
    return np.array([each.value for each in variable.values()], float)


class Listed:
    """Five integers from -1 to 2 under three rows. `costs` are signed so that less is better."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        matrix, cost = rng.integers(-3, 4, (3, 5)), rng.integers(-2, 3, 5)
        limits = matrix @ rng.integers(-1, 3, 5) + rng.integers(0, 4, 3)
        self.sign, self.unit = (1, -1)[seed % 2], (1, 1e-4, 1e7)[seed % 3]
        self.model = m = pyo.ConcreteModel()
        m.x = pyo.Var(range(5), within=pyo.Integers, bounds=(-1, 2))
        m.all = pyo.Constraint(expr=sum(m.x.values()) <= 10)
        m.row = pyo.Constraint(range(3), rule=lambda m, i: self.sum(matrix[i]) <= int(limits[i]))
        m.cost = pyo.Objective(expr=self.sign * self.unit * (20 + self.sum(cost)), sense=self.sign)
        grid = np.array(list(itertools.product(range(-1, 3), repeat=5)))
        self.plans = grid[(grid @ matrix.T <= limits).all(axis=1)]
        self.costs, self._cost = 20 + self.plans @ cost, cost

    def sum(self, factors):
        return pyo.quicksum(
            float(a) * x for a, x in zip(factors, self.model.x.values(), strict=True)
        )

    def cost_of(self, plan):
        return 20 + plan @ self._cost

    def hold(self, plan):
        self.model.x.set_values(dict(enumerate(plan.tolist())))

    def within(self, share):
        return self.plans[self.costs <= self.costs.min() + share * abs(self.costs.min()) + 1e-9]


def sources():
    m = pyo.ConcreteModel()
    m.make = pyo.Var(["coal", "gas", "wind"], bounds=(0, 100))
    m.demand = pyo.Constraint(expr=sum(m.make.values()) == 100)
    m.clean = pyo.Expression(expr=m.make["wind"] / (1 + m.make["coal"]))
    m.cost = pyo.Objective(expr=10 * m.make["coal"] + 11 * m.make["gas"] + 12 * m.make["wind"])
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def bowl():
    """The optimum is 100 at (3, 4), so a share of 0.04 allows the disc of radius 2."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(-50, 50))
    m.cost = pyo.Objective(expr=100 + (m.x[0] - 3) ** 2 + (m.x[1] - 4) ** 2)
    return m
