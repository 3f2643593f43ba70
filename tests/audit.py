"""Check a solution's proof in exact rationals, sharing no code with the solver's verifier.

Each function returns what is wrong with the proof, or None.
"""

import math
from fractions import Fraction

# Ten times the solver's default, as the two measure a little differently.
TOLERANCE = 1e-7
# What a sum may lose to rounding, as a share of its terms.
ROUNDING = 1e-11
# The same for a certificate, whose sums have no other tolerance.
CANCELLATION = 1e-13


def fault_in(lp, solution):
    if solution.status == "optimal":
        return _infeasibility(lp, solution.x) or _suboptimality(lp, solution)
    if solution.status == "infeasible":
        return _fault_in_conflict(lp, solution.conflict.row_weights)
    if solution.status == "unbounded":
        return _infeasibility(lp, solution.x) or _fault_in_ray(lp, solution.ray)
    return None


def _products(lp, vector, transposed=False):
    """Each exact sum of A x or Aᵀ y, with the size of its terms."""
    dense = lp.matrix.to_dense()
    for line in dense.T if transposed else dense:
        yield _dot(line, vector)


def _dot(first, second):
    terms = [Fraction(a) * Fraction(b) for a, b in zip(first, second, strict=True) if a and b]
    return sum(terms, Fraction(0)), float(sum(map(abs, terms)))


def _infeasibility(lp, x):
    if not ((lp.lower <= x) & (x <= lp.upper)).all():
        return "a value is out of bounds"
    for i, (activity, size) in enumerate(_products(lp, x)):
        violation = max(lp.row_lower[i] - float(activity), float(activity) - lp.row_upper[i])
        if violation > TOLERANCE * (1 + abs(activity)) + ROUNDING * size:
            return f"row {i} is violated by {violation:.1e}"
    return None


def _dual_bound(lp, cost, y, negligible):
    """The lower bound on cost·x that the duals y prove, and the size of its terms."""
    terms = [
        (Fraction(dual), lower if dual > 0 else upper)
        for dual, lower, upper in zip(y, lp.row_lower, lp.row_upper, strict=True)
        if dual
    ]
    rounded = 0.0
    for j, (priced, size) in enumerate(_products(lp, y, transposed=True)):
        price = Fraction(cost[j]) - priced
        bound = lp.lower[j] if price > 0 else lp.upper[j]
        if math.isfinite(bound):
            rounded += size * abs(bound)
        if math.isfinite(bound) or abs(price) > negligible(cost[j], size):
            terms.append((price, bound))
    if any(math.isinf(bound) for _, bound in terms):
        return -math.inf, 0.0
    total, size = _dot([price for price, _ in terms], [bound for _, bound in terms])
    return total, size + rounded


def _suboptimality(lp, solution):
    objective, size = _dot(lp.cost, solution.x)
    if abs(objective + lp.offset - solution.objective) > ROUNDING * (size + abs(lp.offset)):
        return "the objective is not that of the values"
    bound, dual_size = _dual_bound(
        lp, lp.cost, solution.y, lambda cost, size: TOLERANCE * (1 + abs(cost)) + ROUNDING * size
    )
    if abs(objective - bound) > TOLERANCE * (1 + abs(objective)) + ROUNDING * (size + dual_size):
        return f"the objective is {float(objective):.10g}, but the duals prove {float(bound):.10g}"
    return None


def _fault_in_conflict(lp, y):
    bound, _ = _dual_bound(lp, 0 * lp.cost, y, lambda cost, size: CANCELLATION * size)
    return None if bound > 0 else "the weights give no contradiction"


def _fault_in_ray(lp, ray):
    columns = zip(ray, 0 * ray, lp.lower, lp.upper, strict=True)
    rows = (
        (change, size, lp.row_lower[i], lp.row_upper[i])
        for i, (change, size) in enumerate(_products(lp, ray))
    )
    for change, size, lower, upper in (*columns, *rows):
        if abs(change) > CANCELLATION * size and math.isfinite(upper if change > 0 else lower):
            return "a bound stops the ray"
    return None if _dot(lp.cost, ray)[0] < 0 else "the cost does not fall along the ray"
