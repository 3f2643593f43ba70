"""Markowitz's efficient frontier: the portfolio of least variance for each target return.

Returns follow a few common factors, so the variance is a sum of squares and stays sparse.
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


if __name__ == "__main__":
    main()
