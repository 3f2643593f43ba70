"""Production planning: what to make, store and sell each week, on machines of limited hours."""

import numpy as np
import pyomo.environ as pyo

import pyomo_surrogate

PRODUCTS_PER_MACHINE = 4
MACHINES_PER_SHOP = 6
OVERTIME_COST = 45
OVERTIME_SHARE = 0.2


def build(size: int = 100, seed: int = 0) -> pyo.ConcreteModel:
    rng = np.random.default_rng(seed)
    weeks = range(1, int(np.clip(size**0.5 / 2, 4, 52)) + 1)
    products = [f"P{i + 1}" for i in range(max(2, round(size / 3.25 / len(weeks))))]
    machines = [f"M{i + 1}" for i in range(max(2, len(products) // PRODUCTS_PER_MACHINE))]

    # Each product passes through up to three machines of one shop.
    hours = {machine: {} for machine in machines}
    demand, load = {}, dict.fromkeys(machines, 0.0)
    for i, product in enumerate(products):
        first = i % len(machines) // MACHINES_PER_SHOP * MACHINES_PER_SHOP
        shop = machines[first : first + MACHINES_PER_SHOP]
        usual, peak = rng.uniform(40, 160), rng.choice(weeks)
        for machine in rng.permutation(shop)[:3].tolist():
            hours[machine][product] = round(rng.uniform(0.1, 0.6), 2)
            load[machine] += hours[machine][product] * usual
        for week in weeks:
            season = 1 + 0.4 * np.cos(2 * np.pi * (week - peak) / len(weeks))
            demand[product, week] = round(usual * season * rng.uniform(0.8, 1.2))

    model = pyo.ConcreteModel("production")
    model.product = pyo.Set(initialize=products)
    model.machine = pyo.Set(initialize=[machine for machine in machines if hours[machine]])
    model.week = pyo.Set(initialize=weeks)

    model.demand = pyo.Param(model.product, model.week, initialize=demand)
    model.price = pyo.Param(model.product, initialize=lambda *_: rng.integers(40, 90).item())
    model.unit_cost = pyo.Param(model.product, initialize=lambda *_: rng.integers(15, 30).item())
    model.holding_cost = pyo.Param(model.product, initialize=lambda m, p: m.unit_cost[p] / 20)
    model.shelf = pyo.Param(model.product, initialize=lambda m, p: m.demand[p, 1] // 2)
    model.hours = pyo.Param(
        model.machine, initialize=lambda _, k: round(0.85 * load[k]), mutable=True
    )

    model.make = pyo.Var(model.product, model.week, within=pyo.NonNegativeReals)
    model.stock = pyo.Var(model.product, model.week, bounds=lambda m, p, _: (0, m.shelf[p]))
    model.sell = pyo.Var(model.product, model.week, bounds=lambda m, p, w: (0, m.demand[p, w]))
    model.overtime = pyo.Var(
        model.machine, model.week, bounds=lambda m, k, _: (0, OVERTIME_SHARE * m.hours[k])
    )

    @model.Expression(model.machine, model.week)
    def busy(m, machine, week):
        return sum(time * m.make[product, week] for product, time in hours[machine].items())

    @model.Constraint(model.machine, model.week)
    def capacity(m, machine, week):
        return m.busy[machine, week] - m.overtime[machine, week] <= m.hours[machine]

    @model.Constraint(model.product, model.week)
    def balance(m, product, week):
        opening = m.stock[product, week - 1] if week > 1 else 0
        return opening + m.make[product, week] == m.sell[product, week] + m.stock[product, week]

    @model.Objective(sense=pyo.maximize)
    def profit(m):
        margin = sum(
            m.price[p] * m.sell[p, w]
            - m.unit_cost[p] * m.make[p, w]
            - m.holding_cost[p] * m.stock[p, w]
            for p in m.product
            for w in m.week
        )
        return margin - OVERTIME_COST * sum(m.overtime.values())

    return model


def main() -> None:
    model = build(50)
    results = pyo.SolverFactory("surrogate").solve(model)
    report = pyomo_surrogate.report(model, results)
    print(report)
    print("\nUnits to make")
    print(report.table(model.make)["value"].unstack().round(1))
    print("\nWhat an hour of machine time is worth, and for how many hours")
    print(pyomo_surrogate.sensitivity(model, model.capacity).round(2))


if __name__ == "__main__":
    main()
