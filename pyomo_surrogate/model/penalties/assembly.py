"""From the splits of the objective and of constraints to the arrays of a problem's penalties."""

from typing import Any

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linalg.sparse.products import smallest_nonzero
from pyomo_surrogate.core.penalties import OBJECTIVE, Penalties, Sums
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.products import with_products
from pyomo_surrogate.core.transforms.brackets import sums_of
from pyomo_surrogate.core.transforms.fixed_terms import fixed_at_whole
from pyomo_surrogate.model.expressions.exact import Exact, ExactReader
from pyomo_surrogate.model.expressions.relations import sides
from pyomo_surrogate.model.expressions.walker import Walker
from pyomo_surrogate.model.objective import read_objective, sign_of
from pyomo_surrogate.model.penalties.split import Split
from pyomo_surrogate.model.penalties.suspects import Components, Suspect

# A sum's entries by their columns.
Entries = dict[int, float]


def read_penalties(
    lp: Problem, components: Components, objective: Suspect | None, rows: dict[int, Suspect]
) -> Penalties | None:
    """None if the suspects have no brackets."""
    is_whole = lp.whole | fixed_at_whole(lp)
    found: dict[int, tuple[Split, Entries, FloatArray]] = {}
    for i, suspect in rows.items():
        parts, limits = _parts_of(components.constraints[i], lp.row_lower[i], lp.row_upper[i])
        split = Split(parts, suspect, lp, components.variables, is_whole)
        split.settle(np.inf)
        # The pivots take that loss for zero in an objective's bracket, but not behind a row's M.
        split.round_constants()
        found[i] = split, _entries(split, split.rest.terms), limits - float(split.rest.constant)
    if objective:
        parts = [(components.objective.expr, sign_of(components.objective))]
        split = Split(parts, objective, lp, components.variables, is_whole)
        split.settle(smallest_nonzero(np.delete(lp.cost, objective.columns)))
        found[OBJECTIVE] = split, *_rest_of_objective(split, lp, components)
    if not (found := {i: each for i, each in found.items() if each[0].brackets}):
        return None
    splits, rests, rest_limits = zip(*found.values(), strict=True)
    brackets = [(k, each) for k, split in enumerate(splits) for each in split.brackets]
    return Penalties(
        numbers := np.array(list(found)),
        sums_of(lp, numbers),
        Sums(_matrix(list(rests), lp.columns), np.array(rest_limits)),
        np.array([k for k, _ in brackets]),
        np.array([each.weight for _, each in brackets], float),
        np.array([each.sum.constant for _, each in brackets], float),
        _matrix([_entries(splits[k], each.sum.terms) for k, each in brackets], lp.columns),
    )


def _parts_of(
    constraint: Any, lower: float, upper: float
) -> tuple[list[tuple[Any, Exact]], FloatArray]:
    """Its body less a bound, which may hold a bracket's constant, and the limits of that."""
    low, body, high = sides(constraint)
    limits = np.where(np.isinf((lower, upper)), (lower, upper), 0.0)
    read = ExactReader(()).read
    if not limits.any():
        limits[0] = read(low).value - read(high).value
    bound = high if upper < np.inf else low if lower > -np.inf else 0
    return [
        (body, 1),
        (float(read(bound).value) if read(bound).has_variables else bound, -1),
    ], limits


def _rest_of_objective(
    split: Split, lp: Problem, components: Components
) -> tuple[Entries, FloatArray]:
    """With the linear terms of its products, which the exact reader leaves out."""
    walker = Walker()
    for variable in components.variables:
        walker.include(variable)
    goal = read_objective(walker, components.objective)
    cost, offset = goal.cost[: lp.columns], float(split.rest.constant)
    cost[list(split.columns.values())] = [split.rest.terms.get(key, 0) for key in split.columns]
    if goal.curves and not lp.curves:
        cost, offset, _ = with_products(cost, offset, goal.curves.products)
    return dict(enumerate(cost.tolist())), np.full(2, -offset)


def _entries(split: Split, terms: dict[int, Exact]) -> Entries:
    return {split.columns[key]: float(entry) for key, entry in terms.items()}


def _matrix(rows: list[Entries], columns: int) -> SparseMatrix:
    return SparseMatrix.from_entries(
        np.repeat(np.arange(len(rows)), [len(row) for row in rows]),
        np.array([j for row in rows for j in row], int),
        [entry for row in rows for entry in row.values()],
        (len(rows), columns),
    )
