"""Unit commitment: which plants run in each hour. The duals of `balance` are the prices.

They are those of the dispatch with the commitment held, so they need not pay for a start.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyomo.environ as pyo

import pyomo_surrogate

MOST_UNITS = 20
VARIABLES_PER_UNIT_AND_HOUR = 3
VALUE_OF_LOST_LOAD = 3000


class Kind(NamedTuple):
    capacity: float
    # The least output when running, as a share of the capacity.
    least: float
    cost_per_mwh: float
    cost_per_hour: float
    cost_per_start: float
    # The hours for which it must stay on, or off.
    hours: int


KINDS = {
    "coal": Kind(300, 0.45, 28, 900, 9000, 6),
    "gas": Kind(180, 0.35, 48, 500, 2200, 3),
    "peaker": Kind(70, 0.2, 95, 150, 250, 1),
}


def build(size: int = 100, seed: int = 0) -> pyo.ConcreteModel:
    """The fleet grows with `size` up to 20 units, and from there on the horizon does."""
    rng = np.random.default_rng(seed)
    count = int(np.clip(size**0.5 / 4, 3, MOST_UNITS))
    hours = np.arange(max(2, round(size / (VARIABLES_PER_UNIT_AND_HOUR * count + 1))))
    units = {}
    for i in range(count):
        name, kind = list(KINDS.items())[i % len(KINDS)]
        units[f"{name}{i // len(KINDS) + 1}"] = kind._replace(
            capacity=round(kind.capacity * rng.uniform(0.8, 1.2)),
            cost_per_mwh=round(kind.cost_per_mwh * rng.uniform(0.9, 1.1), 1),
        )
    daily = 0.62 - 0.27 * np.cos(2 * np.pi * (hours - 3) / 24)
    load = sum(unit.capacity for unit in units.values()) * daily * rng.normal(1, 0.02, len(hours))

    model = pyo.ConcreteModel("unit commitment")
    model.unit = pyo.Set(initialize=list(units))
    model.hour = pyo.Set(initialize=hours.tolist())
    model.demand = pyo.Param(
        model.hour, initialize=dict(enumerate(load.round().tolist())), mutable=True
    )

    model.on = pyo.Var(model.unit, model.hour, within=pyo.Binary)
    model.start = pyo.Var(model.unit, model.hour, within=pyo.Binary)
    model.output = pyo.Var(model.unit, model.hour, within=pyo.NonNegativeReals)
    model.shed = pyo.Var(model.hour, within=pyo.NonNegativeReals)

    def was_on(unit, hour):
        """Every unit is off before the first hour."""
        return model.on[unit, hour] if hour >= 0 else 0

    def recent_starts(unit, hour):
        first = max(hour - units[unit].hours + 1, 0)
        return sum(model.start[unit, t] for t in range(first, hour + 1))

    @model.Constraint(model.hour)
    def balance(m, hour):
        return sum(m.output[unit, hour] for unit in m.unit) + m.shed[hour] == m.demand[hour]

    @model.Constraint(model.unit, model.hour)
    def most(m, unit, hour):
        return m.output[unit, hour] <= units[unit].capacity * m.on[unit, hour]

    @model.Constraint(model.unit, model.hour)
    def least(m, unit, hour):
        return m.output[unit, hour] >= units[unit].least * units[unit].capacity * m.on[unit, hour]

    @model.Constraint(model.unit, model.hour)
    def starting(m, unit, hour):
        return m.start[unit, hour] >= m.on[unit, hour] - was_on(unit, hour - 1)

    @model.Constraint(model.unit, model.hour)
    def stay_on(m, unit, hour):
        return recent_starts(unit, hour) <= m.on[unit, hour]

    @model.Constraint(model.unit, model.hour)
    def stay_off(m, unit, hour):
        return recent_starts(unit, hour) <= 1 - was_on(unit, hour - units[unit].hours)

    @model.Expression(model.unit)
    def spent(m, unit):
        kind = units[unit]
        return sum(
            kind.cost_per_mwh * m.output[unit, hour]
            + kind.cost_per_hour * m.on[unit, hour]
            + kind.cost_per_start * m.start[unit, hour]
            for hour in m.hour
        )

    model.cost = pyo.Objective(
        expr=sum(model.spent.values()) + VALUE_OF_LOST_LOAD * sum(model.shed.values())
    )
    return model


def main() -> None:
    model = build(380)
    results = pyo.SolverFactory("surrogate").solve(model)
    report = pyomo_surrogate.report(model, results)
    print(report)
    output = report.table(model.output)["value"].unstack("unit")
    price = report.table(model.balance)["dual"]
    print("\nOutput and price by hour")
    print(output.assign(price=price).round(1))

    accounts = pd.DataFrame({"earned": price @ output, "spent": report.table(model.spent)["value"]})
    print("\nWhat the prices leave unpaid")
    print(accounts.assign(unpaid=(accounts["spent"] - accounts["earned"]).clip(lower=0)).round())


if __name__ == "__main__":
    main()
