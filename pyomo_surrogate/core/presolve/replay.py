# cython: infer_types=True
"""Carry a point between the reduced problem and the original. No length is checked here."""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, isfinite, isinf
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints
from cython.cimports.pyomo_surrogate.core.presolve.rounding import denoised
from cython.cimports.pyomo_surrogate.core.presolve.tape import PrimalDual, Tape

from pyomo_surrogate.core.problem import Problem

# A value within this share of a bound, which is one rounding, is meant to be at it.
LAST_PLACE = cython.declare(cython.double, 2.3e-16)


def within_signs(lp: Problem, x: Floats, y: Floats, rays: cython.bint) -> None:
    """Move x into its bounds, or a ray into their cone, and drop duals of missing limits."""
    lower: Floats = lp.lower
    upper: Floats = lp.upper
    row_lower: Floats = lp.row_lower
    row_upper: Floats = lp.row_upper
    for j in range(x.shape[0]):
        if rays:
            x[j] = x[j] if isinf(upper[j] if x[j] > 0 else lower[j]) else 0.0
        elif x[j] - lower[j] <= LAST_PLACE * fabs(x[j]) and isfinite(lower[j]):
            x[j] = lower[j]
        elif upper[j] - x[j] <= LAST_PLACE * fabs(x[j]) and isfinite(upper[j]):
            x[j] = upper[j]
    for i in range(y.shape[0]):
        if isinf(row_lower[i] if y[i] > 0 else row_upper[i]):
            y[i] = 0.0


def scatter(values: Floats, places: Ints, target: Floats) -> None:
    """NumPy would first copy the places into wider integers."""
    for k in range(places.shape[0]):
        target[places[k]] = values[k]


def undo(
    tape: Tape,
    lp: Problem,
    columns: Ints,
    x: Floats,
    y: Floats,
    duals: Floats,
    reduced_cost: Floats,
    rays: bool,
) -> None:
    """Complete x and y, which hold a point of the reduced `lp`; `duals` are in its own order.

    `reduced_cost` is workspace, which comes with the slopes of a quadratic cost, or else zeros.
    """
    _row_dual(lp, columns, duals, reduced_cost, rays)
    point = PrimalDual()
    point.hold(_first(x), _first(y), _first(reduced_cost), rays)
    with cython.nogil:
        point.replay(tape.first_undo)


def redo(tape: Tape, x: Floats, y: Floats) -> None:
    """Carry x and y forward through the reductions that give them a new meaning."""
    point = PrimalDual()
    point.hold(_first(x), _first(y), cython.NULL, False)
    point.replay(tape.first_redo)


@cython.cfunc
def _first(array: Floats) -> cython.p_double:
    return cython.address(array[0]) if array.shape[0] else cython.NULL


@cython.cfunc
def _row_dual(
    lp: Problem, columns: Ints, duals: Floats, reduced_cost: Floats, rays: cython.bint
) -> cython.void:
    """Fill in the reduced costs of `lp`. Noise becomes zero, so that it gives no row a dual."""
    start: Ints = lp.matrix.start
    index: Ints = lp.matrix.index
    value: Floats = lp.matrix.value
    cost: Floats = lp.cost
    # For each column the sum of its terms, and then of their sizes.
    sums: Floats = np.zeros(2 * columns.shape[0])
    j: cython.Py_ssize_t
    with cython.nogil:
        for i in range(duals.shape[0]):
            for k in range(start[i], start[i + 1] if duals[i] != 0 else 0):
                j, term = index[k], value[k] * duals[i]
                sums[2 * j] += term
                sums[2 * j + 1] += fabs(term)
        for j in range(columns.shape[0]):
            dual = (0.0 if rays else cost[j]) - sums[2 * j]
            reduced_cost[columns[j]] = denoised(dual, sums[2 * j + 1])
