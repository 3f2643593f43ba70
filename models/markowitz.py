"""Markowitz's efficient frontier: the portfolio of least variance for each target return.

Returns follow a few common factors, so the variance is a sum of squares and stays sparse. The same
model then seeks the best return under a risk cap, and with a limit on holdings.
"""

import numpy as np
import pandas as pd
import pyomo.environ as pyo

import pyomo_surrogate

FACTORS = ("market", "size", "value")
LARGEST_HOLDING = 0.3


def build(size: int = 100, seed: int = 0) -> pyo.ConcreteModel:
    """With made-up yearly figures for `size` assets."""
    rng, count = np.random.default_rng(seed), max(size, 8)
    exposure = rng.normal([0.15, 0, 0], [0.05, 0.04, 0.04], (count, len(FACTORS)))
    mean = (0.01 + exposure @ [0.35, 0.2, 0.25] + rng.normal(0, 0.015, count)).tolist()
    volatility = rng.uniform(0.1, 0.3, count).tolist()

    model = pyo.ConcreteModel("markowitz")
    model.asset = pyo.RangeSet(0, count - 1)
    model.target = pyo.Param(initialize=0.06, mutable=True)
    model.weight = pyo.Var(model.asset, bounds=(0, LARGEST_HOLDING))

    model.budget = pyo.Constraint(expr=sum(model.weight.values()) == 1)
    model.mean_return = pyo.Constraint(
        expr=sum(mean[asset] * model.weight[asset] for asset in model.asset) >= model.target
    )

    @model.Expression(FACTORS)
    def exposure_to(m, factor):
        loadings = exposure[:, FACTORS.index(factor)].tolist()
        return sum(loadings[asset] * m.weight[asset] for asset in m.asset)

    model.variance = pyo.Objective(
        expr=sum(model.exposure_to[factor] ** 2 for factor in FACTORS)
        + sum((volatility[asset] * model.weight[asset]) ** 2 for asset in model.asset)
    )
    return model


def cap_risk(model: pyo.ConcreteModel, volatility: float = 0.12) -> None:
    """Seek the best return instead."""
    model.variance.deactivate()
    model.mean_return.deactivate()
    model.cap = pyo.Param(initialize=volatility, mutable=True)
    model.risk = pyo.Constraint(expr=model.variance.expr <= model.cap**2)
    model.gain = pyo.Objective(expr=model.mean_return.body, sense=pyo.maximize)


def limit_holdings(model: pyo.ConcreteModel, most: int = 6) -> None:
    model.holds = pyo.Var(model.asset, within=pyo.Binary)
    model.few = pyo.Constraint(expr=sum(model.holds.values()) <= most)

    @model.Constraint(model.asset)
    def only_if_held(m, asset):
        return m.weight[asset] <= LARGEST_HOLDING * m.holds[asset]


def main() -> None:
    model = build(50)
    targets = pd.DataFrame({"target": np.arange(4, 10) / 100}).set_index("target", drop=False)
    found = pyomo_surrogate.solve_scenarios(model, targets)
    frontier = pd.DataFrame(
        {
            "volatility": np.sqrt(found.summary["objective"]),
            # An asset that is out has a weight of exactly 0.
            "assets held": (found.variables > 0).sum(axis=1),
            "variance per return": found.duals["mean_return"],
        }
    )
    print("Efficient frontier")
    print(frontier.round(4))

    for change, title in (
        (cap_risk, "Under a risk cap"),
        (limit_holdings, "With few holdings too"),
    ):
        change(model)
        pyo.assert_optimal_termination(pyo.SolverFactory("surrogate").solve(model))
        held = sum(each.value > 0 for each in model.weight.values())
        slope = pyomo_surrogate.sensitivity(model, model.cap)["slope_up"].item()
        print(
            f"{title}: {model.gain():.2%} from {held} assets, and {slope:.2f} more per unit of risk"
        )


if __name__ == "__main__":
    main()
