"""The terms of rows and of an objective that are not linear, as the model has them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.linear_sums import LinearSums
from pyomo_surrogate.core.penalties import OBJECTIVE
from pyomo_surrogate.core.quadratic_cost import QuadraticCost


@dataclass(frozen=True, eq=False)
class Terms:
    """Each is weight × left × right, and belongs to the sum that `owners` numbers."""

    owners: IndexArray
    weights: FloatArray
    left: LinearSums
    right: LinearSums

    @classmethod
    def none(cls, columns: int) -> Terms:
        nothing = LinearSums.of_numbers(np.zeros(0), columns)
        return cls(np.zeros(0, np.intp), np.zeros(0), nothing, nothing)

    @classmethod
    def joined(cls, *parts: Terms) -> Terms:
        return cls(
            np.concatenate([each.owners for each in parts]),
            np.concatenate([each.weights for each in parts]),
            LinearSums.stacked(*(each.left for each in parts)),
            LinearSums.stacked(*(each.right for each in parts)),
        )

    @classmethod
    def of_columns(
        cls, owners: ArrayLike, weights: FloatArray, pairs: ArrayLike, columns: int
    ) -> Terms:
        """`pairs` has the left columns, and then the right ones."""
        left, right = (LinearSums.of_columns(each, columns) for each in np.asarray(pairs))
        return cls(np.broadcast_to(owners, len(weights)), weights, left, right)

    @classmethod
    def of_cost(cls, quadratic: QuadraticCost) -> Terms:
        lower = quadratic.hessian.keep_entries(
            quadratic.hessian.index <= quadratic.hessian.entry_rows
        )
        pairs = lower.entry_rows, lower.index
        weights = np.where(pairs[0] == pairs[1], 0.5, 1.0) * lower.value
        terms = cls.of_columns(OBJECTIVE, weights, pairs, len(quadratic.diagonal))
        if (squares := quadratic.squares) is None:
            return terms
        sums, count = LinearSums(squares.matrix, squares.shifts), len(squares.shifts)
        return cls.joined(terms, cls(np.full(count, OBJECTIVE), squares.weights / 2, sums, sums))

    def __len__(self) -> int:
        return len(self.owners)

    @property
    def columns(self) -> IndexArray:
        """Each as often as it occurs."""
        return np.append(self.left.matrix.index, self.right.matrix.index)

    @property
    def column_owners(self) -> IndexArray:
        return self.owners[np.append(self.left.matrix.entry_rows, self.right.matrix.entry_rows)]

    def where(self, is_kept: BoolArray) -> Terms:
        return self if is_kept.all() else self.take(np.flatnonzero(is_kept))

    def take(self, terms: IndexArray) -> Terms:
        left, right = self.left.take(terms), self.right.take(terms)
        return Terms(self.owners[terms], self.weights[terms], left, right)

    def take_owners(self, owners: IndexArray) -> Terms:
        """The terms of these owners, which may repeat, numbered by their places."""
        terms, places = _members_of(self.owners, owners)
        return replace(self.take(terms), owners=places)

    def take_columns(self, columns: IndexArray) -> Terms:
        left, right = self.left.take_columns(columns), self.right.take_columns(columns)
        return replace(self, left=left, right=right)

    def at(self, x: FloatArray) -> FloatArray:
        return self.weights * self.left.at(x) * self.right.at(x)

    def slopes(self, x: FloatArray) -> tuple[IndexArray, IndexArray, FloatArray]:
        """The owners, columns and values of the entries that add up to the gradients."""
        parts = []
        for one, other in ((self.left, self.right), (self.right, self.left)):
            terms = one.matrix.entry_rows
            values = (self.weights * other.at(x))[terms] * one.matrix.value
            parts.append((self.owners[terms], one.matrix.index, values))
        owners, columns, values = map(np.concatenate, zip(*parts, strict=True))
        return owners, columns, values


@dataclass(frozen=True, eq=False)
class Curves:
    """A row's activity is its entries' sum, plus its products, plus its weighted square roots.

    They may leave out a problem's later columns.
    """

    rows: int
    products: Terms
    root_owners: IndexArray
    root_weights: FloatArray
    # Their owners are the roots.
    radicands: Terms

    @classmethod
    def of_products(cls, products: Terms, rows: int) -> Curves:
        none = Terms.none(products.left.matrix.shape[1])
        return cls(rows, products, none.owners, none.weights, none)

    @property
    def owners(self) -> IndexArray:
        return np.append(self.products.owners, self.root_owners)

    @property
    def columns(self) -> IndexArray:
        return np.append(self.products.columns, self.radicands.columns)

    @property
    def column_owners(self) -> IndexArray:
        return np.append(
            self.products.column_owners, self.root_owners[self.radicands.column_owners]
        )

    @property
    def is_curved(self) -> BoolArray:
        """For each row, and then for the objective."""
        return self._summed(self.owners, None) > 0

    def have_any(self, is_marked: BoolArray) -> BoolArray:
        """Whether the curves of each row, and then of the objective, have one of those columns."""
        return self._summed(self.column_owners, is_marked[self.columns].astype(float)) > 0

    def at(self, x: FloatArray) -> FloatArray:
        """For each row, and then for the objective."""
        return self._summed(self.owners, self._values(x))

    def term_sizes(self, x: FloatArray) -> FloatArray:
        return self._summed(self.owners, np.abs(self._values(x)))

    def slopes(self, x: FloatArray) -> tuple[IndexArray, IndexArray, FloatArray]:
        """As those of `Terms`, with the objective after the rows. A root of zero counts as flat."""
        owners, columns, values = self.products.slopes(x)
        if len(self.root_owners):
            (roots, inner_columns, inner), sizes = self.radicands.slopes(x), self.roots_at(x)
            factors = self.root_weights / (2 * np.where(sizes > 0, sizes, np.inf))
            owners, columns = (
                np.append(owners, self.root_owners[roots]),
                np.append(columns, inner_columns),
            )
            values = np.append(values, factors[roots] * inner)
        return owners % (self.rows + 1), columns, values

    def roots_at(self, x: FloatArray) -> FloatArray:
        sums = np.bincount(self.radicands.owners, self.radicands.at(x), len(self.root_owners))
        return np.sqrt(np.maximum(sums, 0.0))

    def take_rows(self, rows: IndexArray, objective: int | None = OBJECTIVE) -> Curves | None:
        """Any of `rows` may be OBJECTIVE. `objective` is what becomes the objective, if any."""
        owners = rows if objective is None else np.append(rows, objective)
        numbers = np.append(np.arange(len(rows)), OBJECTIVE)
        products, (roots, places) = (
            self.products.take_owners(owners),
            _members_of(self.root_owners, owners),
        )
        products = replace(products, owners=numbers[products.owners])
        if not len(products) + len(roots):
            return None
        radicands = self.radicands.take_owners(roots)
        return Curves(len(rows), products, numbers[places], self.root_weights[roots], radicands)

    def below(self, rows: int) -> Curves:
        """For these rows, with so many others above them."""
        products = replace(self.products, owners=self.products.owners + rows)
        owners = self.root_owners + rows
        return replace(self, rows=self.rows + rows, products=products, root_owners=owners)

    def with_rows(self, rows: int) -> Curves:
        return replace(self, rows=rows)

    def where(self, is_kept: BoolArray) -> Curves:
        """Those of the marked rows, and of the objective if the last mark says so."""
        roots = np.flatnonzero(is_kept[self.root_owners])
        products = self.products.where(is_kept[self.products.owners])
        radicands = self.radicands.take_owners(roots)
        owners, weights = self.root_owners[roots], self.root_weights[roots]
        return Curves(self.rows, products, owners, weights, radicands)

    def take_columns(self, columns: IndexArray) -> Curves:
        products, radicands = (
            each.take_columns(columns) for each in (self.products, self.radicands)
        )
        return replace(self, products=products, radicands=radicands)

    def plus(self, other: Curves | None) -> Curves:
        if other is None:
            return self
        later = replace(other.radicands, owners=other.radicands.owners + len(self.root_owners))
        return Curves(
            max(self.rows, other.rows),
            Terms.joined(self.products, other.products),
            np.append(self.root_owners, other.root_owners),
            np.append(self.root_weights, other.root_weights),
            Terms.joined(self.radicands, later),
        )

    def _values(self, x: FloatArray) -> FloatArray:
        roots = self.root_weights * self.roots_at(x) if len(self.root_owners) else ()
        return np.append(self.products.at(x), roots)

    def _summed(self, owners: IndexArray, values: FloatArray | None) -> FloatArray:
        return np.bincount(owners % (self.rows + 1), values, self.rows + 1).astype(float)


def _members_of(owners: IndexArray, wanted: IndexArray) -> tuple[IndexArray, IndexArray]:
    """Where each wanted owner stands in `owners`, and beside each place, which of them it is."""
    order = np.argsort(owners, kind="stable")
    first, end = (np.searchsorted(owners[order], wanted, side) for side in ("left", "right"))
    places = np.arange(len(wanted)).repeat(end - first)
    return order[np.arange(len(places)) + (end - np.cumsum(end - first))[places]], places
