"""Cheap signs that a sweep is near an optimum, or is running off along a ray."""

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.methods.sweep.iterate import Iterate
from pyomo_surrogate.core.problem import LinearProgram, Point

# A move counts as a ray once any solution would have to be 1 / this times the present point.
RAY_DOUBT = 1e-3


@np.errstate(all="ignore")
def estimate_error(iterate: Iterate) -> float:
    """About the worst relative violation of system (4), for no product: it is M (w − ŵ)."""
    x, y = iterate.x, iterate.y
    dual, primal = np.abs(x.move) / x.step_size, np.abs(y.move) / y.step_size
    gap = np.sum(dual * np.abs(x.projected)) + np.sum(primal * np.abs(y.projected))
    bound = np.minimum(np.abs(y.lower), np.abs(y.upper))
    return float(
        max(
            gap / (1 + abs(np.sum(iterate.cost * x.projected))),
            np.max(dual / (1 + np.abs(iterate.cost)), initial=0),
            np.max(primal / (1 + bound), initial=0),
        )
    )


@np.errstate(all="ignore")
def suspect_rays(lp: LinearProgram, point: Point, move: Point) -> Point | None:
    """The parts of `move` that nearly prove that there is no optimum, if any do."""
    x = np.where(_stopped(move.x, lp.lower, lp.upper), 0.0, move.x)
    change = lp.matrix @ x
    blocked = _stopped(change, lp.row_lower, lp.row_upper)
    descends = _outweighs(-np.sum(lp.cost * x), change[blocked], point.y[blocked])

    y = np.where(_stopped(-move.y, lp.row_lower, lp.row_upper), move.y, 0.0)
    price = -(lp.matrix.T @ y)
    missing = ~_stopped(-price, lp.lower, lp.upper)
    proved = _value(y, lp.row_lower, lp.row_upper) + _value(price, lp.lower, lp.upper)
    conflicts = _outweighs(proved, price[missing], point.x[missing])
    return Point(x * descends, y * conflicts) if descends or conflicts else None


def _stopped(direction: FloatArray, lower: FloatArray, upper: FloatArray) -> np.ndarray:
    return np.isfinite(np.where(direction > 0, upper, lower))


def _value(price: FloatArray, lower: FloatArray, upper: FloatArray) -> float:
    bound = np.where(price > 0, lower, upper)
    return np.sum(price * bound, where=np.isfinite(bound))


def _outweighs(gain: float, flaws: FloatArray, point: FloatArray) -> bool:
    return bool(RAY_DOUBT * gain > np.sum(np.abs(flaws) * (1 + np.abs(point))))
