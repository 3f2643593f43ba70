"""Complete a basis that another process has left, and that knows only a part of the LP."""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Position, Positions
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.solve import solve

# In the place of a Position.
UNKNOWN = -1
# Pivots bring in fewer new rows than this sooner than a solve of their own would.
FEW_ROWS = 200
# The ends of a part are solved wrongly, so it takes in old columns up to this many rows away,
MARGIN = 4
# for as long as it stays within this many times its new columns.
MOST_GROWTH = 2


def completed(lp: Problem, partial: Positions, options: Options, budget: Budget) -> Positions:
    """A Position for every variable.

    A new row is slack and a new column idle. But a large new part, such as a further day, is solved
    by itself first, without the rows that tie it to the rest. Few pivots then join the two.
    """
    n, is_new = lp.columns, partial == UNKNOWN
    idle = np.repeat(np.array([Position.BETWEEN, Position.BASIC], np.int8), (n, lp.rows))
    basis = np.where(is_new, idle, partial)
    # Steps that nothing counts would pass an iteration limit by.
    is_allowed = options.method == "auto" and options.iteration_limit is None
    if is_allowed and np.count_nonzero(is_new[n:]) >= FEW_ROWS and is_new[:n].any():
        rings = _rings(lp, is_new[:n])
        if (found := _solve_part(lp, rings[-1], basis, options, budget)) is not None:
            trusted = rings[1 if len(rings) > 2 else 0]
            is_taken = is_new | np.append(trusted, _rows_of(lp, trusted))
            basis = np.where(is_taken, found, basis)
    return basis


def _rings(lp: Problem, columns: BoolArray) -> list[BoolArray]:
    """The columns, then those with their neighbours, and so on."""
    rings, most = [columns], MOST_GROWTH * np.count_nonzero(columns)
    for _ in range(MARGIN):
        wider = rings[-1] | (lp.matrix.T.term_sizes(_rows_of(lp, rings[-1]).astype(float)) > 0)
        if np.count_nonzero(wider) > most:
            break
        rings.append(wider)
    return rings


def _rows_of(lp: Problem, columns: BoolArray) -> BoolArray:
    """Those that have any of the columns, unless it is fixed."""
    return lp.matrix.term_sizes((columns & (lp.lower != lp.upper)).astype(float)) > 0


def _solve_part(
    lp: Problem, is_in: BoolArray, basis: Positions, options: Options, budget: Budget
) -> Positions | None:
    """`basis`, with the optimal one of these columns and of the rows that have no others."""
    columns = np.flatnonzero(is_in)
    rows = np.flatnonzero(_rows_of(lp, is_in) & ~_rows_of(lp, ~is_in))
    matrix = lp.matrix.take_rows(rows)
    fixed = matrix @ np.where(~is_in & (lp.lower == lp.upper), lp.lower, 0.0)
    part = Problem(
        matrix=matrix.take_columns(columns),
        cost=lp.cost[columns],
        lower=lp.lower[columns],
        upper=lp.upper[columns],
        row_lower=lp.row_lower[rows] - fixed,
        row_upper=lp.row_upper[rows] - fixed,
    )
    found = solve(part, replace(options, solution="auto", duals="any", trace=False), budget=budget)
    if found.basis is None:
        return None
    basis = basis.copy()
    basis[np.append(columns, lp.columns + rows)] = found.basis
    return basis
