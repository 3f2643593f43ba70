"""Facility location: which depots to open, and which towns each one serves."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo

import pyomo_surrogate

SITES_PER_TOWN = 8
COST_PER_KM = 0.09
# All sites together could serve the demand this many times.
SPARE = 3


def build(size: int = 100, seed: int = 0) -> pyo.ConcreteModel:
    """Each town can be served from its nearest sites, and from several at once."""
    rng = np.random.default_rng(seed)
    count = max(3, round(size**0.5 / 2))
    choices = min(SITES_PER_TOWN, count)
    sites = [f"site{i + 1}" for i in range(count)]
    towns = [f"town{j + 1}" for j in range(max(2, (size - count) // choices))]
    places = {name: complex(*rng.uniform(0, 1000, 2)) for name in sites + towns}
    demand = {town: round(rng.lognormal(4, 0.6)) for town in towns}
    km = {
        (site, town): round(abs(places[site] - places[town]))
        for town in towns
        for site in sorted(sites, key=lambda site: abs(places[site] - places[town]))[:choices]
    }
    towns_of = {site: [town for town in towns if (site, town) in km] for site in sites}
    sites_of = {town: [site for site in sites if (site, town) in km] for town in towns}
    capacity, rent = {}, {}
    for site in sites:
        within_reach = sum(demand[town] for town in towns_of[site])
        capacity[site] = round(SPARE * within_reach / choices * rng.uniform(0.8, 1.2))
        rent[site] = round(capacity[site] ** 0.8 * rng.uniform(30, 50))

    model = pyo.ConcreteModel("facility location")
    model.site = pyo.Set(initialize=sites)
    model.town = pyo.Set(initialize=towns)
    model.lane = pyo.Set(within=model.site * model.town, initialize=list(km))
    model.demand = pyo.Param(model.town, initialize=demand, mutable=True)
    model.rent = pyo.Param(model.site, initialize=rent, mutable=True)

    model.open = pyo.Var(model.site, within=pyo.Binary)
    model.ship = pyo.Var(model.lane, within=pyo.NonNegativeReals)

    @model.Constraint(model.town)
    def delivery(m, town):
        return sum(m.ship[site, town] for site in sites_of[town]) >= m.demand[town]

    @model.Constraint(model.site)
    def supply(m, site):
        return sum(m.ship[site, town] for town in towns_of[site]) <= capacity[site] * m.open[site]

    # `supply` already keeps a closed site idle. These make the relaxation much tighter.
    @model.Constraint(model.lane)
    def only_if_open(m, site, town):
        return m.ship[site, town] <= m.demand[town] * m.open[site]

    model.rents = pyo.Expression(expr=pyo.sum_product(model.rent, model.open))
    model.freight = pyo.Expression(expr=sum(COST_PER_KM * km[k] * model.ship[k] for k in km))
    model.cost = pyo.Objective(expr=model.rents + model.freight)
    return model


def main() -> None:
    model = build(250)
    results = pyo.SolverFactory("surrogate").solve(model)
    print(pyomo_surrogate.report(model, results))

    usual = pd.Series(model.demand.extract_values())
    demand = pd.DataFrame({"half": usual / 2, "usual": usual, "double": 2 * usual}).T
    cases = pyomo_surrogate.solve_scenarios(model, {"demand": demand}, variables=model.open)
    print("\nOpen sites by demand")
    print(cases.table(model.open)["value"].unstack("site").reindex(demand.index).astype(int))


if __name__ == "__main__":
    main()
