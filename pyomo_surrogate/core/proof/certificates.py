"""From a method's rough rays to certificates that cancel to the last digit."""

from collections.abc import Callable, Iterator

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.linalg.cholesky.normal import NormalEquations
from pyomo_surrogate.core.linalg.ordering.symbolic import TooDear, analyse
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.outcome import FarkasCertificate, Ray
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.auxiliary import straight
from pyomo_surrogate.core.proof.verify import CANCELLATION, Verifier, bound_of_dual
from pyomo_surrogate.core.runtime.budget import Budget

# Shares of a ray's largest entry, below which its entries are taken for noise; each is tried.
NOISE_LEVELS = (1e-7, 1e-11, 0.0)
# A ray is worth sharpening once its violations are this small beside what it would prove.
ROUGHNESS = 1e-3
# Each round may uncover more sums to cancel; a ray that needs more rounds is too rough.
ROUNDS = 12
# On a long chain each uncovers the next link. So past the first few, a large matrix gets another
# round only if the last has halved the sums to cancel.
FIRST_ROUNDS, LARGE_MATRIX = 3, 20_000
# An entry that a round shrinks to this share of itself was meant to be zero.
VANISHED = 1e-5
# Sharpening is a side line, and may not take a dearer factorisation than this.
MOST_OPERATIONS = 2e10


def certify(
    verifier: Verifier,
    rough: Point,
    budget: Budget,
    restore: Callable[[Point], Point] = lambda rays: rays,
) -> FarkasCertificate | Ray | None:
    """Return what the rough rays prove, once `restore` has made them rays of the verifier's LP."""
    ray = None
    for rays in map(restore, _denoised(rough)):
        if farkas := rays.y.any() and verifier.farkas(rays.y):
            return farkas
        if ray is None and rays.x.any():
            ray = verifier.ray(rays.x)
        weights = sharpen_weights(verifier.lp, rays.y, budget)
        if weights is not None and (farkas := verifier.farkas(weights)):
            return farkas
        if ray is None and (x := sharpen_direction(verifier.lp, rays.x, budget)) is not None:
            ray = verifier.ray(x)
    return None if ray is None else Ray(ray)


def _denoised(rough: Point) -> Iterator[Point]:
    """At each of the levels that keeps more than the one before."""
    before = -1
    for level in NOISE_LEVELS:
        rays = Point(_above(rough.x, level), _above(rough.y, level))
        if (kept := int(np.count_nonzero(rays.x) + np.count_nonzero(rays.y))) > before:
            yield rays
        before = kept


def _above(values: FloatArray, level: float) -> FloatArray:
    sizes = np.abs(values)
    return np.where(sizes > level * sizes.max(initial=0.0), values, 0.0)


def sharpen_weights(lp: Problem, y: FloatArray, budget: Budget) -> FloatArray | None:
    """Mend row weights so that Aᵀy needs no missing bound. None if they are far from a proof."""
    side, missing = bound_of_dual(y, lp.row_lower, lp.row_upper)
    y = np.where(missing, 0.0, y)
    weights = -(lp.matrix.T @ y)
    bound, missing = bound_of_dual(weights, lp.lower, lp.upper)
    if not np.sum(y * side) + np.sum(weights * bound) > 0:
        return None
    return _cancel(lp.matrix.T, y, np.isinf(lp.upper), np.isinf(lp.lower), budget)


def sharpen_direction(lp: Problem, x: FloatArray, budget: Budget) -> FloatArray | None:
    """Mend a direction so that it runs into no bound. None if it is far from a ray of descent."""
    x = np.where(np.isfinite(np.where(x > 0, lp.upper, lp.lower)), 0.0, x)
    if not np.sum(lp.cost * x) < 0:
        return None
    lp = straight(lp)
    return _cancel(lp.matrix, x, np.isfinite(lp.row_upper), np.isfinite(lp.row_lower), budget)


def _cancel(
    matrix: SparseMatrix, v: FloatArray, no_rise: BoolArray, no_fall: BoolArray, budget: Budget
) -> FloatArray | None:
    """Change v, keeping its signs, until no entry of `matrix` v has a forbidden sign.

    Each round projects onto the subspace where the offending sums are zero. It measures changes
    relative to v and sums relative to their terms, so small entries get their own full precision.
    """
    pinned, zero = no_rise & no_fall, np.zeros(matrix.shape[0])
    count = 0
    for turn in range(ROUNDS):
        sums, terms = -matrix.residual(zero, v), matrix.term_sizes(v)
        wrong = np.where(sums > 0, no_rise, no_fall) & (np.abs(sums) > CANCELLATION / 2 * terms)
        before, count = count, int(np.count_nonzero(wrong))
        if not count:
            return v
        if turn >= FIRST_ROUNDS and matrix.nonzeros > LARGE_MATRIX and 2 * count > before:
            return None
        if turn == 0 and np.abs(sums[wrong]).max() > ROUGHNESS * terms.max():
            return None
        pinned = pinned | wrong
        rows, support = np.flatnonzero(pinned & (terms > 0)), np.flatnonzero(v)
        block = matrix.take_rows(rows).take_columns(support).scaled(1 / terms[rows], v[support])
        try:
            equations = NormalEquations(block, analyse(block, budget, MOST_OPERATIONS), budget)
        except TooDear:
            return None
        equations.factorise(np.ones(len(support)), np.full(len(rows), 1e-18))
        change, _ = equations.solve(np.zeros(len(support)), -sums[rows] / terms[rows], 0.0, 6)
        v = v.copy()
        v[support] = np.where(change > VANISHED - 1, v[support] + v[support] * change, 0.0)
    return None
