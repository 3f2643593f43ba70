"""An LP that is written block by block, with NumPy's broadcasting in place of indexed sets."""

import numpy as np

from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import Problem
from tests.lps import INF


class Enlarging:
    """In the place of a generator, it makes every `size` its most times `factor`.

    Each draw has a seed of its own, so that a model's other choices do not depend on its size.
    """

    def __init__(self, factor, seed=0):
        self.factor, self._seed, self._draws = factor, seed, 0

    def __getattr__(self, name):
        self._draws += 1
        return getattr(np.random.default_rng((self._seed, self._draws)), name)


def enlarged(family, nonzeros, seed=0):
    """A family's LP with about so many nonzeros, which go with a power of its sizes."""
    single, double = (family(Enlarging(factor, seed)).lp().matrix.nonzeros for factor in (1, 2))
    factor = 2 * (nonzeros / double) ** (1 / np.log2(double / single))
    return family(Enlarging(factor, seed)).lp()


def size(rng, least, most):
    """Mostly near `least`, so that a long run is quick, but now and then up to `most`."""
    if isinstance(rng, Enlarging):
        return max(least, round(most * rng.factor))
    return round(least * (most / least) ** rng.random() ** 2)


def power_of_ten(rng, least, most):
    return 10.0 ** rng.integers(least, most, endpoint=True)


def typed(rng, values):
    """As data come: whole, which makes ties, or with two decimals, or with every digit."""
    return np.round(values, rng.choice([0, 2, 15]))


class Draft:
    """Columns and rows are arrays of their numbers. A term is a pair (coefficients, columns)."""

    def __init__(self, status="optimal"):
        # What holds by construction, but for rounding; None where it is not known.
        self.status, self.optimum = status, None
        # Whether the sizes of the numbers are the point of the model, and so must stay.
        self.units_settled = False
        self.cost, self.lower, self.upper, self.row_lower, self.row_upper = np.zeros((5, 0))
        self._entry_rows, self._entry_columns = np.zeros((2, 0), int)
        self._values, self._integers = np.zeros(0), np.zeros(0, int)
        self._column_blocks, self._row_blocks = [], []

    def columns(self, shape, cost=0, lower=0, upper=INF):
        numbers = len(self.cost) + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self.cost = _extended(self.cost, cost, numbers)
        self.lower = _extended(self.lower, lower, numbers)
        self.upper = _extended(self.upper, upper, numbers)
        self._column_blocks.append(numbers.size)
        return numbers

    def integers(self, shape, cost=0, lower=0, upper=INF):
        numbers = self.columns(shape, cost, lower, upper)
        self._integers = np.append(self._integers, numbers)
        return numbers

    def binaries(self, shape, cost=0):
        return self.integers(shape, cost, upper=1)

    def free(self, shape, cost=0):
        return self.columns(shape, cost, -INF)

    def between(self, lower, upper, *terms):
        """One row for each element of the limits and the terms, broadcast together."""
        like = np.broadcast(lower, upper, *(part for term in terms for part in term))
        numbers = len(self.row_lower) + np.arange(like.size).reshape(like.shape)
        self.row_lower = _extended(self.row_lower, lower, numbers)
        self.row_upper = _extended(self.row_upper, upper, numbers)
        self._row_blocks.append(numbers.size)
        for coefficients, columns in terms:
            self.add(numbers, coefficients, columns)
        return numbers

    def equal(self, limit, *terms):
        return self.between(limit, limit, *terms)

    def at_most(self, limit, *terms):
        return self.between(-INF, limit, *terms)

    def at_least(self, limit, *terms):
        return self.between(limit, INF, *terms)

    def add(self, rows, coefficients, columns):
        """Add terms to rows. A row that is broadcast along an axis gets the sum along it."""
        rows, values, columns = np.broadcast_arrays(rows, coefficients, columns)
        self._entry_rows = np.append(self._entry_rows, rows)
        self._entry_columns = np.append(self._entry_columns, columns)
        self._values = np.append(self._values, values)

    def choose_units(self, rng):
        """Half the time, give each block and the objective a unit of its own, as kW for MW."""
        settled, self.units_settled = self.units_settled, True
        if settled or rng.random() < 0.5:
            return
        columns, rows = (
            np.repeat(rng.choice([1e-3, 1 / 60, 1, 1, 1, 24, 1e3], len(blocks)), blocks)
            for blocks in (self._column_blocks, self._row_blocks)
        )
        self._values = self._values * rows[self._entry_rows] * columns[self._entry_columns]
        self.cost = self.cost * columns * rng.choice([1e-3, 1, 1, 1e3])
        self.lower, self.upper = self.lower / columns, self.upper / columns
        self.row_lower, self.row_upper = self.row_lower * rows, self.row_upper * rows

    def lp(self, shuffler=None):
        """The LP, with its rows and columns in an order drawn by `shuffler`, if given."""
        shape = len(self.row_lower), len(self.cost)
        rows, columns = (shuffler.permutation(n) if shuffler else np.arange(n) for n in shape)
        places = np.argsort(rows)[self._entry_rows], np.argsort(columns)[self._entry_columns]
        distinct, slots = np.unique(np.ravel_multi_index(places, shape), return_inverse=True)
        values = np.bincount(slots, self._values)
        return Problem(
            SparseMatrix.from_entries(*np.unravel_index(distinct, shape), values, shape),
            *(data[columns] for data in (self.cost, self.lower, self.upper)),
            *(limits[rows] for limits in (self.row_lower, self.row_upper)),
            integer=np.isin(columns, self._integers) if len(self._integers) else None,
        )


def _extended(array, values, like):
    return np.append(array, np.broadcast_to(values, like.shape))
