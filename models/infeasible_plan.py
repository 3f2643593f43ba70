"""A production plan that cannot be met, and the few rules that are to blame, and what to change.

Sales has promised deliveries for the very weeks in which the workshop services a machine, and
the shelves do not hold enough to bridge the gap.
"""

import pyomo.environ as pyo

import pyomo_surrogate
from models import production

SERVICE_WEEKS = (2, 3)
PROMISED_SHARE = 0.6


def build(size: int = 100, seed: int = 0) -> pyo.ConcreteModel:
    model = production.build(size, seed)
    model.name = "infeasible plan"
    model.key_product = pyo.Set(initialize=list(model.product)[::3])

    @model.Constraint(model.key_product, model.week)
    def contract(m, product, week):
        return m.sell[product, week] >= round(PROMISED_SHARE * m.demand[product, week])

    @model.Constraint(SERVICE_WEEKS)
    def service(m, week):
        return m.busy[m.machine.first(), week] <= 0

    return model


def main() -> None:
    model = build(50)
    results = pyo.SolverFactory("surrogate").solve(model)
    print("Status:", results.solver.termination_condition, end="\n\n")
    print(pyomo_surrogate.explain(model))
    print("\nThe least change of the contracts")
    print(pyomo_surrogate.relax(model, model.contract))


if __name__ == "__main__":
    main()
