"""Power dispatch with storage on a DC network. The duals of `balance` are the nodal prices."""

import numpy as np
import pyomo.environ as pyo

import pyomo_surrogate

MOST_BUSES = 30
VARIABLES_PER_BUS_AND_HOUR = 5.5
VALUE_OF_LOST_LOAD = 3000
EFFICIENCY = 0.95
STORAGE_HOURS = 4
# Cost per MWh, and the share of its capacity by which a plant can move in an hour.
FUELS = {"coal": (35, 0.2), "gas": (70, 0.6)}


def build(size: int = 100, seed: int = 0, hours: range | None = None) -> pyo.ConcreteModel:
    """The grid grows with `size` up to 30 buses, and from there on the horizon does.

    `hours` takes a part of that horizon, and leaves its data as they are.
    """
    rng = np.random.default_rng(seed)
    count = int(np.clip(size**0.5 / 5, 3, MOST_BUSES))
    horizon = np.arange(max(2, round(size / VARIABLES_PER_BUS_AND_HOUR / count)))
    buses = [f"bus{i + 1}" for i in range(count)]
    ring = [(buses[i], buses[(i + 1) % count]) for i in range(count)]
    lines = ring + [(buses[i], buses[i + 4]) for i in range(0, count - 5, 3)]
    peak = {bus: rng.uniform(60, 140) for bus in buses}

    def profile(values: np.ndarray) -> dict[int, float]:
        return dict(enumerate(values.round(1).tolist()))

    daily = 0.75 - 0.2 * np.cos(2 * np.pi * (horizon + 4) / 24)
    demand = {bus: profile(peak[bus] * daily * rng.normal(1, 0.04, len(horizon))) for bus in buses}
    wind = {}
    for bus in buses[::2]:
        weather = np.convolve(rng.normal(size=len(horizon) + 11), np.ones(12) / 12, "valid")
        wind[bus] = profile(1.5 * peak[bus] * np.clip(0.35 + weather, 0, 1))
    fuel = {bus: "gas" if i % 3 else "coal" for i, bus in enumerate(buses)}
    capacity = {bus: round(peak[bus] * (1.8 if fuel[bus] == "coal" else 0.8)) for bus in buses}
    cost = {bus: round(FUELS[fuel[bus]][0] * rng.uniform(0.8, 1.2), 1) for bus in buses}
    power = {bus: round(0.3 * peak[bus]) for bus in buses[1::4]}
    rating = {line: rng.integers(25, 70).item() for line in lines}
    susceptance = {line: round(rng.uniform(300, 1200)) for line in lines}

    model = pyo.ConcreteModel("dispatch")
    model.bus = pyo.Set(initialize=buses)
    model.hour = pyo.Set(initialize=horizon.tolist() if hours is None else list(hours))
    model.line = pyo.Set(dimen=2, initialize=lines)
    model.farm = pyo.Set(initialize=list(wind))
    model.battery = pyo.Set(initialize=list(power))
    model.demand = pyo.Param(
        model.bus, model.hour, initialize=lambda _, bus, hour: demand[bus][hour], mutable=True
    )

    model.generate = pyo.Var(model.bus, model.hour, bounds=lambda _, b, t: (0, capacity[b]))
    model.wind = pyo.Var(model.farm, model.hour, bounds=lambda _, b, t: (0, wind[b][t]))
    model.shed = pyo.Var(model.bus, model.hour, within=pyo.NonNegativeReals)
    model.charge = pyo.Var(model.battery, model.hour, bounds=lambda _, b, t: (0, power[b]))
    model.discharge = pyo.Var(model.battery, model.hour, bounds=lambda _, b, t: (0, power[b]))
    model.stored = pyo.Var(
        model.battery, model.hour, bounds=lambda _, b, t: (0, STORAGE_HOURS * power[b])
    )
    model.flow = pyo.Var(
        model.line, model.hour, bounds=lambda _, a, b, t: (-rating[a, b], rating[a, b])
    )
    model.angle = pyo.Var(model.bus, model.hour)
    model.angle[buses[0], :].fix(0)

    arriving = {bus: [line for line in lines if line[1] == bus] for bus in buses}
    leaving = {bus: [line for line in lines if line[0] == bus] for bus in buses}

    @model.Constraint(model.bus, model.hour)
    def balance(m, bus, hour):
        supply = m.generate[bus, hour] + m.shed[bus, hour]
        supply += sum(m.flow[line, hour] for line in arriving[bus])
        supply -= sum(m.flow[line, hour] for line in leaving[bus])
        if bus in m.farm:
            supply += m.wind[bus, hour]
        if bus in m.battery:
            supply += m.discharge[bus, hour] - m.charge[bus, hour]
        return supply == m.demand[bus, hour]

    @model.Constraint(model.line, model.hour)
    def kirchhoff(m, start, end, hour):
        difference = m.angle[start, hour] - m.angle[end, hour]
        return m.flow[start, end, hour] == susceptance[start, end] * difference

    @model.Constraint(model.battery, model.hour)
    def storage(m, bus, hour):
        gain = EFFICIENCY * m.charge[bus, hour] - m.discharge[bus, hour] / EFFICIENCY
        return m.stored[bus, hour] == m.stored[bus, m.hour.prevw(hour)] + gain

    @model.Constraint(model.bus, model.hour)
    def ramp(m, bus, hour):
        if hour == m.hour.first():
            return pyo.Constraint.Skip
        limit = FUELS[fuel[bus]][1] * capacity[bus]
        return -limit, m.generate[bus, hour] - m.generate[bus, hour - 1], limit

    model.cost = pyo.Objective(
        expr=sum(
            cost[bus] * model.generate[bus, hour] + VALUE_OF_LOST_LOAD * model.shed[bus, hour]
            for bus in model.bus
            for hour in model.hour
        )
    )
    return model


def main() -> None:
    model = build(600)
    results = pyo.SolverFactory("surrogate").solve(model)
    report = pyomo_surrogate.report(model, results)
    print(report)
    print("\nNodal prices")
    print(report.table(model.balance)["dual"].unstack("bus").round(2))


if __name__ == "__main__":
    main()
