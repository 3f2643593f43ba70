"""Solve with the rows that are known, ask for more, and so on until the function has none.

That is all there is to an LP or a QP. A tree asks for rows itself, and comes back here only if its
relaxation is unbounded.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.errors import UnboundedTieBreak
from pyomo_surrogate.core.lazy_rows.pool import RowPool
from pyomo_surrogate.core.outcome import Position, Positions, Solution, Status
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.runtime.budget import Budget

# Along a ray, the function is asked at these multiples of the start's size.
RAY_STEPS = (0.0, 1.0, 1e3, 1e6, 1e9, 1e14, 1e19)
NO_END = (
    "The model is unbounded with the lazy rows that were found, and far along that ray the "
    "function gave no more. Nothing is proved. Bound the variables."
)

Solve = Callable[[Problem, Point | None, Positions | None], Solution]


def solve_in_rounds(
    lp: Problem,
    pool: RowPool,
    first: int,
    context: Context,
    solve: Solve,
    start: Point | None,
    basis: Positions | None,
) -> Solution:
    """The pool's rows from `first` on are added to `lp`, and their duals become `lazy_duals`."""
    tolerance, budget = context.options.tolerance, context.budget
    while True:
        full, known = pool.added_to(lp, first), pool.count
        start = start and Point(start.x, np.pad(start.y, (0, full.rows - len(start.y))))
        if basis is not None:
            missing = full.columns + full.rows - len(basis)
            basis = np.pad(basis, (0, missing), constant_values=Position.BASIC)
        try:
            found = solve(full, start, basis)
        except UnboundedTieBreak:
            boxes = (_finds_rows_within(size, full, pool, solve, budget) for size in RAY_STEPS[2:])
            if pool.count > known or any(boxes):
                continue
            raise
        if (x := found.x) is None:
            break
        if found.ray is not None:
            points = _along(x, found.ray, lp)
            if pool.count > known or any(pool.ask(each, budget) for each in points):
                continue
            found = _without_point(found, Status.STALLED, NO_END)
        elif pool.refuses(x, tolerance, budget):
            if found.y is not None or found.status in (Status.OPTIMAL, Status.STALLED):
                context.journal.say("lazy", f"{pool.count:,} rows so far")
                start, basis = None if found.y is None else Point(x, found.y), found.basis
                continue
            found = _without_point(found, found.status, found.message)
        break
    return _for_own_rows(found, lp.rows, pool.count - first)


def _finds_rows_within(
    size: float, lp: Problem, pool: RowPool, solve: Solve, budget: Budget
) -> bool:
    """A tie-break gives no ray, so the function is asked where it ends in a box of this size."""
    lower = np.where(lp.lower > -np.inf, lp.lower, np.minimum(lp.upper, 0) - size)
    upper = np.where(lp.upper < np.inf, lp.upper, np.maximum(lp.lower, 0) + size)
    known, x = pool.count, solve(replace(lp, lower=lower, upper=upper), None, None).x
    return pool.count > known or (x is not None and pool.ask(x, budget) is not None)


def _along(x: FloatArray, ray: FloatArray, lp: Problem) -> Iterator[FloatArray]:
    step = ray / np.abs(ray).max() * (1 + np.abs(x).max())
    for multiple in RAY_STEPS:
        point = x + multiple * step
        yield np.where(lp.whole, np.round(point), point)


def _without_point(found: Solution, status: Status, message: str) -> Solution:
    return replace(found, status=status, message=message, x=None, objective=None, ray=None)


def _for_own_rows(found: Solution, rows: int, more: int) -> Solution:
    if not more:
        return found
    if found.y is not None:
        duals = np.append(found.y[rows:], () if found.lazy_duals is None else found.lazy_duals)
        found = replace(found, y=found.y[:rows], lazy_duals=np.pad(duals, (0, more - len(duals))))
    is_own = found.trouble and (found.trouble[0] == "column" or found.trouble[1] < rows)
    trouble = found.trouble if is_own else None
    return replace(found, lazy_rows=more, basis=None, farkas=None, trace=(), trouble=trouble)
