"""A portfolio with the least conditional value at risk (CVaR) for a target return.

CVaR is the mean loss in the worst 5% of scenarios, in Rockafellar and Uryasev's linear form.
"""

import numpy as np
import pyomo.environ as pyo

import pyomo_surrogate

TAIL = 0.05
LARGEST_HOLDING = 0.35
# Made-up yearly figures: mean return, exposure to the market, and own volatility.
ASSETS = {
    "bills": (0.02, 0.0, 0.005),
    "government_bonds": (0.03, -0.1, 0.05),
    "corporate_bonds": (0.045, 0.25, 0.05),
    "large_caps": (0.08, 1.0, 0.04),
    "small_caps": (0.095, 1.2, 0.1),
    "emerging_markets": (0.1, 1.15, 0.14),
    "property": (0.065, 0.7, 0.11),
    "gold": (0.04, -0.05, 0.15),
}


def build(size: int = 100, seed: int = 0) -> pyo.ConcreteModel:
    rng = np.random.default_rng(seed)
    count = max(20, size - len(ASSETS) - 1)
    mean, exposure, volatility = np.array(list(ASSETS.values())).T
    shocks = 0.12 * rng.standard_t(5, (count, 1)) * exposure
    shocks += volatility * rng.normal(size=(count, len(ASSETS)))
    returns = (mean + shocks - shocks.mean(axis=0)).tolist()

    model = pyo.ConcreteModel("portfolio")
    model.asset = pyo.Set(initialize=list(ASSETS))
    model.scenario = pyo.RangeSet(0, count - 1)
    model.target = pyo.Param(initialize=0.06, mutable=True)

    model.weight = pyo.Var(model.asset, bounds=(0, LARGEST_HOLDING))
    model.value_at_risk = pyo.Var()
    model.excess_loss = pyo.Var(model.scenario, within=pyo.NonNegativeReals)

    model.budget = pyo.Constraint(expr=sum(model.weight.values()) == 1)
    model.mean_return = pyo.Constraint(
        expr=sum(ASSETS[asset][0] * model.weight[asset] for asset in ASSETS) >= model.target
    )

    @model.Constraint(model.scenario)
    def tail(m, scenario):
        gain = sum(r * m.weight[asset] for asset, r in zip(ASSETS, returns[scenario], strict=True))
        return gain + m.value_at_risk + m.excess_loss[scenario] >= 0

    model.cvar = pyo.Objective(
        expr=model.value_at_risk + sum(model.excess_loss.values()) / (TAIL * count)
    )
    return model


def main() -> None:
    model = build(500)
    results = pyo.SolverFactory("surrogate").solve(model)
    report = pyomo_surrogate.report(model, results)
    print(report)
    print("\nHoldings")
    print(report.table(model.weight)[["value", "reduced_cost"]].round(3))
    print("\nThe risk that a unit of return costs, and between which targets")
    print(pyomo_surrogate.sensitivity(model, model.mean_return))


if __name__ == "__main__":
    main()
