"""How much of a row with large numbers is rounding, at any whole values.

An M may be rounded, but where its row binds it multiplies zero, as in M (1 − z). The rounding of a
price counts once for each item that is bought, and that of a budget always.
"""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.tolerances import LESSER_TERMS, ROUNDING
from pyomo_surrogate.model.expressions.exact import Exact, Factors


def rounding_of(
    factors: Factors, bounds: Mapping[int, tuple[float, float]], least_m: float
) -> tuple[float, dict[int, float]]:
    """A constant, and what each variable adds for each unit of its size. Variables go by id."""
    groups: dict[Exact, dict[int, int]] = defaultdict(dict)
    for (key, factor), count in factors.items():
        if key is not None and key in bounds and count and factor >= least_m:
            groups[factor][key] = count
    constant, anchors = _constants(factors, sorted(groups, reverse=True))
    slopes: dict[int, float] = defaultdict(float)
    rounded = [factor for factor in groups if factor % 1]
    for factor in rounded:
        counts, anchor, share = groups[factor], anchors[factor], _doubt(factor)
        can_vanish = anchor or min(counts.values()) < 0 < max(counts.values())
        are_switches = len(counts) > 1 and any(bounds[key][1] <= 1 for key in counts)
        # An M of a sum with a binary, or one that nothing rounded could offset.
        if can_vanish and (are_switches or len(rounded) == 1):
            continue
        # With one variable, the group is zero where that is at `root`.
        (key, count), *others = counts.items()
        (lower, upper), root = bounds[key], -anchor / count
        is_below, is_above = lower >= 0 and 0 < upper <= root, 0 < root <= lower
        constant += share * abs(anchor) * (-1 if is_above and not others and not is_below else 1)
        for key, count in counts.items():
            slopes[key] += share * abs(count) * (-1 if is_below and not others else 1)
    return constant, slopes


def _constants(factors: Factors, sizes: list[Exact]) -> tuple[float, dict[Exact, int]]:
    """The rounding of those that stand alone, and how many times the others hold each size."""
    rounding, anchors = 0.0, dict.fromkeys(sizes, 0)
    floats = np.array(sizes, float)
    for (key, part), count in factors.items():
        if key is not None or not count:
            continue
        for size in [part] if part in anchors else _near_divisors(part, sizes, floats):
            times = round(Fraction(part) / size)
            if times and (part == times * size or float(part) == times * float(size)):
                anchors[size] += count * times
                rounding += 2 * abs(float(count * (part - times * size)))
                break
        else:
            rounding += abs(count) * _doubt(part)
    return rounding, anchors


def _near_divisors(part: Exact, sizes: list[Exact], floats: FloatArray) -> list[Exact]:
    """A sieve in floats, since a row may have thousands of both prices and constants."""
    times = float(part) / floats
    return [
        sizes[k]
        for k in np.flatnonzero(np.abs(times - np.round(times)) <= 4 * ROUNDING * np.abs(times))
    ]


def _doubt(number: Exact) -> float:
    """Cents were typed, and are read as such. They answer only for the lesser terms beside them."""
    if not number % 1:
        return 0.0
    return ROUNDING * (float(number) if 100 * number % 1 else min(float(number), LESSER_TERMS))
