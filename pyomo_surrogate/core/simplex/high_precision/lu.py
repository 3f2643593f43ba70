"""A sparse LU in long decimal arithmetic, for bases that double precision finds singular.

It computes in the current decimal context. A vector is a dict of its nonzero entries.
"""

from collections.abc import Callable
from decimal import Decimal, getcontext
from heapq import heapify, heappop, heappush

Vector = dict[int, Decimal]

ZERO = Decimal(0)
# The share of the digits that is trusted. A difference that has lost more than these is zero.
TRUSTED_SHARE = 0.8
# A pivot is at most this many powers of ten below its row's largest entry.
PIVOT_DECADES = 3
# What one step of an elimination costs beside its arithmetic, in multiplications.
STEP_WORK = 10


def subtract(target: Vector, multiple: Decimal, vector: Vector) -> None:
    """target −= multiple × vector."""
    trusted = int(TRUSTED_SHARE * getcontext().prec)
    for k, entry in vector.items():
        if (old := target.get(k)) is None:
            target[k] = -multiple * entry
        elif (new := old - multiple * entry) and new.adjusted() > old.adjusted() - trusted:
            target[k] = new
        else:
            del target[k]


class LongLU:
    """Of as many of `columns` as are independent. `charge` is told the multiplications."""

    def __init__(self, columns: dict[int, Vector], charge: Callable[[float], None]) -> None:
        self._charge = charge
        # For each step: the pivot's row and column, and its value.
        self.pivots: list[tuple[int, int, Decimal]] = []
        # The multiples of a pivot's row that other rows lost, and the rest of that row.
        self._lower: dict[int, Vector] = {}
        self._upper: dict[int, Vector] = {}
        self._eliminate(columns)
        self._lower_by_row, self._upper_by_column = transposed(self._lower), transposed(self._upper)
        parts = (*self._lower.values(), *self._upper.values())
        self._solve_work = len(self.pivots) + sum(map(len, parts))

    def solve(self, sides: Vector) -> Vector:
        """The weights of the columns whose sum is `sides`."""
        self._charge(self._solve_work)
        sides, result = dict(sides), {}
        for i, _, _ in self.pivots:
            if i in sides and self._lower[i]:
                subtract(sides, sides[i], self._lower[i])
        for i, j, pivot in reversed(self.pivots):
            if i in sides:
                result[j] = sides[i] / pivot
                subtract(sides, result[j], self._upper_by_column.get(j, {}))
        return result

    def solve_transposed(self, costs: Vector) -> Vector:
        """The weights of the rows whose sum is `costs`."""
        self._charge(self._solve_work)
        costs, result = dict(costs), {}
        for i, j, pivot in self.pivots:
            if j in costs:
                result[i] = costs[j] / pivot
                subtract(costs, result[i], self._upper[i])
        for i, _, _ in reversed(self.pivots):
            if i in result and i in self._lower_by_row:
                subtract(result, result[i], self._lower_by_row[i])
        return result

    def _eliminate(self, columns: dict[int, Vector]) -> None:
        """Columns of one entry go first, and otherwise the shortest row, which keeps fill low."""
        rows, rows_of = transposed(columns), {j: set(column) for j, column in columns.items()}
        singles = [j for j, column in columns.items() if len(column) == 1]
        queue = [(len(row), i) for i, row in rows.items()]
        heapify(queue)
        while queue:
            if singles:
                if len(rows_of.get(j := singles.pop(), ())) != 1:
                    continue
                (i,) = rows_of[j]
            else:
                length, i = heappop(queue)
                if not length or length != len(rows.get(i, ())):
                    continue
                least = max(entry.adjusted() for entry in rows[i].values()) - PIVOT_DECADES
                _, j = min((len(rows_of[k]), k) for k in rows[i] if rows[i][k].adjusted() >= least)
            row = rows.pop(i)
            pivot, others = row.pop(j), sorted(rows_of.pop(j) - {i})
            self._charge(STEP_WORK + (1 + len(row)) * (1 + 2 * len(others)))
            self.pivots.append((i, j, pivot))
            self._upper[i], self._lower[i] = row, {k: rows[k].pop(j) / pivot for k in others}
            for k, multiple in self._lower[i].items():
                subtract(rows[k], multiple, row)
                for column in row:
                    (rows_of[column].add if column in rows[k] else rows_of[column].discard)(k)
                heappush(queue, (len(rows[k]), k))
            for column in row:
                rows_of[column].remove(i)
                if len(rows_of[column]) == 1:
                    singles.append(column)


def transposed(vectors: dict[int, Vector]) -> dict[int, Vector]:
    result: dict[int, Vector] = {}
    for outer, vector in vectors.items():
        for inner, entry in vector.items():
            result.setdefault(inner, {})[outer] = entry
    return result
