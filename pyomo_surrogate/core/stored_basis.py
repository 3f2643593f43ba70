"""Complete a basis that another process has left, and that knows only a part of the LP."""

from dataclasses import replace
from time import perf_counter

import numpy as np

from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Position, Positions
from pyomo_surrogate.core.problem import LinearProgram
from pyomo_surrogate.core.solve import solve

# In the place of a Position.
UNKNOWN = -1
# Pivots bring in fewer new rows than this sooner than a solve of their own would.
FEW_ROWS = 200


def completed(lp: LinearProgram, partial: Positions, options: Options) -> tuple[Positions, float]:
    """A Position for every variable, and the seconds that it took to find them.

    A new row is slack and a new column idle. But a large new part, such as a further day, is solved
    by itself first, without the rows that tie it to the rest. Few pivots then join the two.
    """
    started, n, is_new = perf_counter(), lp.columns, partial == UNKNOWN
    idle = np.repeat(np.array([Position.BETWEEN, Position.BASIC], np.int8), (n, lp.rows))
    basis, columns = np.where(is_new, idle, partial), np.flatnonzero(is_new[:n])
    is_tied = lp.matrix.term_sizes((~is_new[:n] & (lp.lower != lp.upper)).astype(float)) > 0
    rows = np.flatnonzero(is_new[n:] & ~is_tied)
    # Steps that nothing counts would pass an iteration limit by.
    is_allowed = options.method == "auto" and options.iteration_limit is None
    if is_allowed and len(rows) >= FEW_ROWS and len(columns):
        matrix = lp.matrix.take_rows(rows)
        fixed = matrix @ np.where(~is_new[:n] & (lp.lower == lp.upper), lp.lower, 0.0)
        part = LinearProgram(
            matrix=matrix.take_columns(columns),
            cost=lp.cost[columns],
            lower=lp.lower[columns],
            upper=lp.upper[columns],
            row_lower=lp.row_lower[rows] - fixed,
            row_upper=lp.row_upper[rows] - fixed,
        )
        found = solve(part, replace(options, solution="auto", duals="any", trace=False))
        if found.basis is not None:
            basis[np.append(columns, n + rows)] = found.basis
    return basis, perf_counter() - started
