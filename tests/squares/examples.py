"""Small models with squares whose optima are known in closed form."""

import pyomo.environ as pyo

import pyomo_surrogate as ps

PLUS = (0, None)


def solved(m, **keywords):
    return ps.report(m, pyo.SolverFactory("surrogate").solve(m, **keywords))


def optimum(m, **keywords):
    summary = solved(m, **keywords).summary
    assert summary["status"] == "optimal", summary["message"]
    return summary["objective"]


def plane(domain=pyo.Reals):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(within=domain), pyo.Var(within=domain)
    return m


def field(domain=pyo.Reals):
    """The best point of this disc is (5, 12), and the gain is 13 times its radius."""
    m = plane(domain)
    m.reach = pyo.Param(initialize=13, mutable=True)
    m.fence = pyo.Constraint(expr=m.x**2 + m.y**2 <= m.reach**2)
    m.gain = pyo.Objective(expr=5 * m.x + 12 * m.y, sense=pyo.maximize)
    return m


def boilers(big_m=100):
    """Both burn, at 45 and 15, for 200 + 405 + 135. The first alone would cost 770."""
    m = pyo.ConcreteModel()
    m.lit, m.heat = pyo.Var([0, 1], within=pyo.Binary), pyo.Var([0, 1], bounds=PLUS)
    m.need = pyo.Param(initialize=60, mutable=True)
    m.if_lit = pyo.Constraint([0, 1], rule=lambda m, k: m.heat[k] <= big_m * m.lit[k])
    m.supply = pyo.Constraint(expr=m.heat[0] + m.heat[1] == m.need)
    fuel = 0.2 * m.heat[0] ** 2 + 0.6 * m.heat[1] ** 2
    m.cost = pyo.Objective(expr=50 * m.lit[0] + 150 * m.lit[1] + fuel)
    return m
