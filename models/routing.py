"""Vehicle routing, whose rules against overloaded routes are too many to list.

With a file name, `python -m models.routing routes.png` draws the routes.
"""

import itertools
import math
import sys
from collections.abc import Iterator

import numpy as np
import pyomo.environ as pyo

import pyomo_surrogate

DEPOT, CAPACITY = 0, 100
# A set of customers needs a row if the edges that leave it fall short by this much.
SHORTFALL = 0.05


def build(size: int = 210, seed: int = 0, vehicles: bool = True) -> pyo.ConcreteModel:
    """An edge to the depot may be used twice. Without `vehicles`, it is one tour of all places."""
    rng, count = np.random.default_rng(seed), round((2 * size) ** 0.5 + 0.5)
    model = pyo.ConcreteModel("routing")
    model.spots = rng.integers(0, 1000, (count, 2))
    model.load_of = np.append(0, rng.integers(5, 25, count - 1)) * vehicles
    model.place = pyo.Set(initialize=range(count))
    model.edge = pyo.Set(initialize=itertools.combinations(range(count), 2))
    model.use = pyo.Var(
        model.edge, within=pyo.Integers, bounds=lambda m, i, j: (0, 1 + (vehicles and i == DEPOT))
    )

    @model.Constraint(model.place)
    def visit(m, i):
        ends = sum(m.use[min(i, j), max(i, j)] for j in m.place if j != i)
        return ends >= 2 * vehicles_for(m.load_of.sum()) if vehicles and i == DEPOT else ends == 2

    model.length = pyo.Objective(
        expr=sum(round(math.dist(*model.spots[[i, j]])) * model.use[i, j] for i, j in model.edge)
    )
    return model


def overloads(model: pyo.ConcreteModel) -> Iterator:
    """For whole points and fractional ones: a set of customers needs enough vehicles."""
    for group in crowded_groups(usage(model), model.load_of):
        inside = sum(model.use[edge] for edge in itertools.combinations(group, 2))
        yield inside <= len(group) - vehicles_for(model.load_of[list(group)].sum())


def usage(model: pyo.ConcreteModel) -> np.ndarray:
    use = np.zeros((len(model.place), len(model.place)))
    use[np.triu_indices_from(use, 1)] = [each.value for each in model.use.values()]
    return use + use.T


def crowded_groups(use: np.ndarray, loads: np.ndarray) -> list[tuple[int, ...]]:
    """Grow a group from each customer along the strongest links, and keep its worst stage."""
    groups, seeds = set(), set(range(1, len(use)))
    is_whole = np.allclose(use, use.round())
    while seeds:
        members, worst = [min(seeds)], (SHORTFALL, 0)
        links, inside = use[members[0]].copy(), 0.0
        links[[DEPOT, *members]] = -np.inf
        while links.max() > 1e-6:
            members.append(added := int(links.argmax()))
            inside, links[added] = inside + links[added], -np.inf
            links += use[added]
            excess = inside - len(members) + vehicles_for(loads[members].sum())
            worst = max(worst, (excess, -len(members)))
        groups.add(tuple(sorted(members[: -worst[1]])))
        seeds -= set(members if is_whole else members[:1])
    return sorted(groups - {()})


def vehicles_for(load: float) -> int:
    return max(math.ceil(load / CAPACITY), 1)


def draw(model: pyo.ConcreteModel, path: str) -> None:
    from matplotlib.figure import Figure

    ax = Figure(figsize=(4, 4), layout="constrained").subplots()
    for edge in (edge for edge in model.edge if model.use[edge].value):
        ax.plot(*model.spots[list(edge)].T, color="#2a6f97", zorder=1)
    ax.scatter(*model.spots.T, 4 * model.load_of, color="#2a6f97")
    ax.scatter(*model.spots[DEPOT], 90, color="#c8553d", marker="s")
    ax.set(aspect="equal", title=f"{model.length():,.0f} km")
    ax.axis("off")
    ax.figure.savefig(path)


def main(picture: str | None = None) -> None:
    model = build()
    results = pyo.SolverFactory("surrogate").solve(model, lazy=overloads, cuts=overloads)
    print(pyomo_surrogate.report(model, results))
    if picture:
        draw(model, picture)


if __name__ == "__main__":
    main(*sys.argv[1:])
