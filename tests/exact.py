"""Sparse arithmetic without rounding, for the audit. A matrix is its rows, columns and values."""

from collections import defaultdict
from fractions import Fraction
from heapq import heapify, heappop, heappush

import numpy as np

# No prime of the form 2ⁿ ± 1, modulo which different powers of two would coincide.
PRIME = 1_000_000_000_000_000_003


def products(rows, columns, values, vector, count):
    """The `count` sums of a matrix times a vector, as fractions, and the sizes of their terms."""
    (entries, first), (factors, second) = (
        _over_one_denominator(values),
        _over_one_denominator(vector),
    )
    sums = np.zeros(count, object)
    np.add.at(sums, rows, entries * factors[columns])
    sizes = np.bincount(rows, np.abs(values * vector[columns]), count)
    return [Fraction(total, first * second) for total in sums], sizes


def dot(first, second):
    places = np.arange(len(first))
    return products(0 * places, places, first, second, 1)[0][0]


def is_singular(rows, columns, values, size):
    """Eliminate modulo a prime. "No" is a proof, and "yes" errs about once in 1e18 matrices."""
    entries, rows_of = defaultdict(dict), defaultdict(set)
    whole, _ = _over_one_denominator(values)
    for i, j, value in zip(rows.tolist(), columns.tolist(), whole % PRIME, strict=True):
        entries[i][j] = value
        rows_of[j].add(i)
    # The shortest row goes first, on its shortest column, which keeps the fill low.
    queue = [(len(row), i) for i, row in entries.items()]
    heapify(queue)
    rank = 0
    while queue:
        length, i = heappop(queue)
        if not length or length != len(entries[i]):
            continue
        row, rank = entries.pop(i), rank + 1
        for j in row:
            rows_of[j].remove(i)
        pivot = min(row, key=lambda j: len(rows_of[j]))
        inverse = pow(row.pop(pivot), -1, PRIME)
        for k in rows_of.pop(pivot):
            other = entries[k]
            multiple = other.pop(pivot) * inverse % PRIME
            for j, value in row.items():
                other[j] = (other.get(j, 0) - multiple * value) % PRIME
                rows_of[j].add(k)
                if not other[j]:
                    del other[j]
                    rows_of[j].remove(k)
            heappush(queue, (len(other), k))
    return rank < size


def _over_one_denominator(values):
    """Python's whole numbers, and the power of two that divides them all to give `values`."""
    ratios = [value.as_integer_ratio() for value in np.asarray(values, float).tolist()]
    common = max((denominator for _, denominator in ratios), default=1)
    return np.array([top * (common // bottom) for top, bottom in ratios], object), common
