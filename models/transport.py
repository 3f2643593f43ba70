"""Transport: supply every market from nearby plants at the least cost. DataFrames in and out."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo

import pyomo_surrogate

LANES_PER_MARKET = 8
COST_PER_KM = 0.09


def make_data(size: int, seed: int) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return the tables of plants, markets and lanes that a planner would read from files."""
    rng = np.random.default_rng(seed)

    def places(kind: str, count: int) -> pd.DataFrame:
        names = pd.Index([f"{kind}{i + 1}" for i in range(count)], name=kind)
        return pd.DataFrame(rng.uniform(0, 1000, (count, 2)), names, ["east", "north"])

    plants = places("plant", max(3, round(size**0.5 / 2)))
    choices = min(LANES_PER_MARKET, len(plants))
    markets = places("market", max(2, size // choices))
    markets["demand"] = rng.lognormal(4, 0.6, len(markets)).round()
    plants["unit_cost"] = rng.uniform(20, 35, len(plants)).round(1)

    sites = (plants["east"] + 1j * plants["north"]).to_numpy()
    towns = (markets["east"] + 1j * markets["north"]).to_numpy()
    nearest = np.concatenate([np.argsort(abs(sites - town))[:choices].copy() for town in towns])
    lanes = pd.DataFrame({"plant": plants.index[nearest], "market": markets.index.repeat(choices)})
    lanes["km"] = abs(sites[nearest] - towns.repeat(choices)).round()
    lanes["cost"] = (lanes["plant"].map(plants["unit_cost"]) + COST_PER_KM * lanes["km"]).round(2)

    # Each plant was built a little larger than its share of the markets within reach.
    share = (lanes["market"].map(markets["demand"]) / choices).groupby(lanes["plant"]).sum()
    plants["capacity"] = np.ceil(share * rng.uniform(1.05, 1.4, len(share)))
    return plants.dropna(), markets, lanes.set_index(["plant", "market"])


def build(size: int = 100, seed: int = 0) -> pyo.ConcreteModel:
    plants, markets, lanes = make_data(size, seed)
    markets_of = lanes.reset_index().groupby("plant")["market"].agg(list)
    plants_of = lanes.reset_index().groupby("market")["plant"].agg(list)

    model = pyo.ConcreteModel("transport")
    model.plant = pyo.Set(initialize=plants.index)
    model.market = pyo.Set(initialize=markets.index)
    model.lane = pyo.Set(within=model.plant * model.market, initialize=lanes.index)

    model.capacity = pyo.Param(model.plant, initialize=plants["capacity"].to_dict(), mutable=True)
    model.demand = pyo.Param(model.market, initialize=markets["demand"].to_dict(), mutable=True)
    model.unit_cost = pyo.Param(model.lane, initialize=lanes["cost"].to_dict())

    model.ship = pyo.Var(model.lane, within=pyo.NonNegativeReals)

    @model.Constraint(model.plant)
    def supply(m, plant):
        return sum(m.ship[plant, market] for market in markets_of[plant]) <= m.capacity[plant]

    @model.Constraint(model.market)
    def delivery(m, market):
        return sum(m.ship[plant, market] for plant in plants_of[market]) >= m.demand[market]

    model.cost = pyo.Objective(expr=pyo.sum_product(model.unit_cost, model.ship))
    return model


def main() -> None:
    model = build(24)
    results = pyo.SolverFactory("surrogate").solve(model, options={"solution": "vertex"})
    report = pyomo_surrogate.report(model, results)
    print(report)
    print("\nShipments")
    print(report.table(model.ship)["value"].unstack("plant"))


if __name__ == "__main__":
    main()
