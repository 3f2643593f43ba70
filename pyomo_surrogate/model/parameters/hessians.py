"""The squares that a Param switches on, as it leaves a value at which they have no weight."""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.analysis.sensitivity.saddle import HessianChange
from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.quadratic.convexity.check import convex_form
from pyomo_surrogate.core.errors import NotConvex
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linear_sums import LinearSums
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.products import summed_products
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.model.parameters.tangents import Slopes

# The rate of a weight, and the two sums that it multiplies.
Product = tuple[float, Slopes, Slopes]


def hessian_change_of(
    products: list[Product], sign: int, lp: Problem, at: FloatArray
) -> HessianChange | None:
    """`sign` times the products, each sum measured from `at`. None unless that is convex."""
    rates, *factors = zip(*products, strict=True)
    own = np.zeros(len(at))
    for rate, first, second in products:
        for column in first.keys() & second.keys():
            own[column] += sign * rate * first[column] * second[column]
    # Squares that curve down would be multiplied out, and may be long.
    if ((own < 0) & (lp.lower != lp.upper)).any():
        return None
    left, right = (_sums(each, at) for each in factors)
    hessian_change = HessianChange(*summed_products(left, right, sign * np.array(rates)))
    try:
        convex_form(replace(lp, quadratic=hessian_change.quadratic), Budget())
    except NotConvex:
        return None
    return hessian_change


def _sums(sums: tuple[Slopes, ...], at: FloatArray) -> LinearSums:
    start = np.cumsum([0, *map(len, sums)])
    index, value = zip(*(entry for each in sums for entry in sorted(each.items())), strict=True)
    matrix = SparseMatrix.from_rows(start, index, value, len(at))
    return LinearSums(matrix, -(matrix @ at))
