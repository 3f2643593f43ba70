"""A linear program, and a point of its primal-dual system."""

from dataclasses import field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray, IntArray
from pyomo_surrogate.core.immutable import immutable
from pyomo_surrogate.core.lazy import lazy
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linalg.sparse.products import survey_bounds
from pyomo_surrogate.core.tails import Tails

# An LP pays for no import of it.
if TYPE_CHECKING:
    from pyomo_surrogate.core.curves import Curves
    from pyomo_surrogate.core.penalties import Penalties
    from pyomo_surrogate.core.quadratic_cost import QuadraticCost


@immutable
class OrderedSet:
    """A special ordered set: at most `width` of its columns are nonzero, and they are adjacent."""

    width: int
    # In the order of their weights.
    columns: IntArray


class BoundSurvey(NamedTuple):
    """What several steps of every solve ask of the bounds and the limits."""

    # The least and the largest size, among those that are finite and not zero.
    smallest: float
    largest: float
    are_crossed: bool
    # Whether a column is fixed at anything but zero.
    has_fixed: bool


@immutable
class Problem:
    """Minimise cost·x + offset with row_lower ≤ matrix x ≤ row_upper and lower ≤ x ≤ upper.

    A missing lower bound is −inf and a missing upper bound +inf. All else is finite. Derive one
    problem from another with `dataclasses.replace`, which drops no field.
    """

    matrix: SparseMatrix
    cost: FloatArray
    lower: FloatArray
    upper: FloatArray
    row_lower: FloatArray
    row_upper: FloatArray
    offset: float = 0.0
    # Which columns must be whole numbers; None if none must.
    integer: BoolArray | None = field(default=None, kw_only=True)
    sets: tuple[OrderedSet, ...] = field(default=(), kw_only=True)
    # What a QP adds to the objective. Never together with integers, sets or curves.
    quadratic: "QuadraticCost | None" = field(default=None, kw_only=True)
    # What any other problem adds to its rows and its objective. `solve` turns them into cones.
    curves: "Curves | None" = field(default=None, kw_only=True)

    # What rounding has taken from the rows whose large terms can cancel their limits.
    tails: Tails | None = field(default=None, kw_only=True)
    # What a big M has rounded away in the cost or in a row. `solve` alone heeds them.
    penalties: "Penalties | None" = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.tails and len(self.tails.limits) != self.rows:
            raise ValueError(f"`tails` has {len(self.tails.limits)} entries for {self.rows} rows")
        if self.curves and (self.curves.rows != self.rows or self.quadratic):
            raise ValueError("`curves` must be for all the rows of a problem that is no QP")
        # Whoever adds or drops columns must not forget these.
        if self.integer is not None and len(self.integer) != self.columns:
            raise ValueError(
                f"`integer` has {len(self.integer)} entries for {self.columns} columns"
            )
        if self.quadratic and (len(self.quadratic.diagonal) != self.columns or self.is_discrete):
            raise ValueError("`quadratic` must be for all the columns of a continuous problem")

    @property
    def is_discrete(self) -> bool:
        return self.integer is not None or bool(self.sets)

    @lazy
    def whole(self) -> BoolArray:
        """`integer` as an array, in any case."""
        return np.zeros(self.columns, bool) if self.integer is None else self.integer

    @property
    def has_tail(self) -> BoolArray:
        if self.tails is None:
            return np.zeros(self.rows, bool)
        return ~(np.isnan(self.tails.limits[:, 0]) & np.isnan(self.tails.limits[:, 1]))

    @property
    def in_sets(self) -> BoolArray:
        """Which columns are members of a set."""
        is_member = np.zeros(self.columns, bool)
        for each in self.sets:
            is_member[each.columns] = True
        return is_member

    def relaxation(self) -> "Problem":
        return replace(self, integer=None, sets=()) if self.is_discrete else self

    @property
    def rows(self) -> int:
        return self.matrix.shape[0]

    @property
    def columns(self) -> int:
        return self.matrix.shape[1]

    @lazy
    def bounds(self) -> tuple[FloatArray, FloatArray]:
        """The bounds of the variables: first the columns, then each row's logical variable."""
        lower = np.concatenate((self.lower, self.row_lower))
        return lower, np.concatenate((self.upper, self.row_upper))

    @lazy
    def survey(self) -> BoundSurvey:
        return BoundSurvey(*survey_bounds(*self.bounds, self.columns))

    def with_bounds(self, lower: FloatArray, upper: FloatArray, **changes: Any) -> "Problem":
        """The same problem with other `bounds`, and any other `changes`."""
        n = changes.get("matrix", self.matrix).shape[1]
        lp = replace(
            self,
            lower=lower[:n],
            upper=upper[:n],
            row_lower=lower[n:],
            row_upper=upper[n:],
            **changes,
        )
        vars(lp)["bounds"] = lower, upper
        return lp

    def with_cost_up_to(self, limit: float) -> "Problem":
        """With one more row, which keeps the objective without its offset within the limit."""
        lp = self.with_curved_cost()
        longer = lp.with_more_rows(SparseMatrix.from_dense([self.cost]), -np.inf, limit)
        if lp.curves is None:
            return longer
        return replace(longer, curves=lp.curves.take_rows(np.append(np.arange(lp.rows), -1)))

    def with_cost_as_column(self) -> "Problem":
        """The cost is a last column, which a last row keeps above the objective's terms."""
        free, is_last = np.full(1, np.inf), np.arange(self.columns + 1) == self.columns
        wider = self.with_more_columns(-free, free, np.zeros(1, bool))
        lp = replace(wider, cost=wider.cost - is_last).with_cost_up_to(0.0)
        curves = lp.curves and lp.curves.take_rows(np.arange(lp.rows), objective=None)
        return replace(lp, cost=1.0 * is_last, curves=curves)

    @property
    def has_curved_cost(self) -> bool:
        return bool(self.quadratic or (self.curves and self.curves.is_curved[-1]))

    def with_curved_cost(self) -> "Problem":
        """A QP in the form that can take integers and curved rows."""
        if self.quadratic is None:
            return self
        # Not at the top: an LP pays for no import of it.
        from pyomo_surrogate.core.curves import Curves, Terms

        curves = Curves.of_products(Terms.of_cost(self.quadratic), self.rows)
        return replace(self, quadratic=None, curves=curves)

    def with_more_rows(
        self, rows: SparseMatrix, least: ArrayLike, most: ArrayLike, **changes: Any
    ) -> "Problem":
        """With these rows below its own. They may reach new columns, which `changes` describe."""
        count, columns = rows.shape
        return replace(
            self,
            matrix=SparseMatrix.vstack(self.matrix.padded(self.rows, columns), rows),
            row_lower=np.append(self.row_lower, np.broadcast_to(least, count)),
            row_upper=np.append(self.row_upper, np.broadcast_to(most, count)),
            tails=self.tails and self.tails.with_more_rows(count),
            curves=self.curves and self.curves.with_rows(self.rows + count),
            **changes,
        )

    def with_more_columns(
        self, lower: FloatArray, upper: FloatArray, integer: BoolArray
    ) -> "Problem":
        """They have no entries and no cost."""
        if self.quadratic and integer.any():
            return self.with_curved_cost().with_more_columns(lower, upper, integer)
        size, is_whole = self.columns + len(lower), np.append(self.whole, integer)
        return replace(
            self,
            matrix=self.matrix.padded(self.rows, size),
            cost=np.append(self.cost, np.zeros(len(lower))),
            lower=np.append(self.lower, lower),
            upper=np.append(self.upper, upper),
            integer=is_whole if self.integer is not None or integer.any() else None,
            quadratic=self.quadratic and self.quadratic.widened(size),
        )

    def pattern(self) -> tuple[IndexArray, IndexArray]:
        """The row and the column of each entry, and of each factor's entry in a row's curves."""
        rows, columns = self.matrix.entry_rows, self.matrix.index
        if self.curves is None:
            return rows, columns
        in_rows = (owners := self.curves.column_owners) >= 0
        return np.append(rows, owners[in_rows]), np.append(columns, self.curves.columns[in_rows])

    def values(self, x: FloatArray) -> FloatArray:
        return np.concatenate((x, self.matrix @ x))

    def rooms(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each row's lower and upper limit less its activity, with no rounding left by a big M."""
        return self.limits_less(self.matrix, x)

    def limits_less(self, matrix: SparseMatrix, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The same for some of the rows' terms. x is zero in the columns that are left out."""
        below, above = self.tails.added_to(x) if self.tails else (0.0, 0.0)
        lower, upper = (matrix.residual(side, x) for side in (self.row_lower, self.row_upper))
        return lower + below, upper + above

    def duals(self, y: FloatArray) -> FloatArray:
        return np.concatenate((self.reduced_cost(y), y))

    def objective(self, x: FloatArray) -> float:
        linear = float((self.cost * x).sum()) + self.offset
        if self.curves:
            return linear + float(self.curves.at(x)[-1])
        return linear + self.quadratic.value(x) if self.quadratic else linear

    def written_objective(self, x: FloatArray) -> float:
        """With more digits, for a problem whose quadratic cost is still the model's."""
        if self.quadratic and (products := self.quadratic.products):
            return products.objective(self.cost, self.offset, x)
        return self.objective(x)

    def gradient(self, x: FloatArray) -> FloatArray:
        return self.quadratic.gradient(self.cost, x) if self.quadratic else self.cost

    def separate_optima(self) -> FloatArray:
        """Where each column's own cost and square are least, rows aside. It may be infinite."""
        curvature = np.maximum(self.quadratic.diagonal, 0.0) if self.quadratic else 0.0
        with np.errstate(all="ignore"):
            unbounded = np.where(self.cost == 0, 0.0, -self.cost / curvature)
        return np.minimum(np.maximum(unbounded, self.lower), self.upper)

    def tangent(self, x: FloatArray) -> "Problem":
        """The LP whose objective and rows touch these at x. At an optimum it has their duals."""
        if self.curves:
            return self._tangent_of_curves(self.curves, x)
        if self.quadratic is None:
            return self
        gradient = self.gradient(x)
        offset = self.objective(x) - float((gradient * x).sum())
        return replace(self, cost=gradient, offset=offset, quadratic=None)

    def _tangent_of_curves(self, curves: "Curves", x: FloatArray) -> "Problem":
        slopes = SparseMatrix.from_sums(*curves.slopes(x), (self.rows + 1, self.columns))
        rows = np.arange(self.rows)
        constants = slopes.residual(curves.at(x), x)
        return replace(
            self,
            matrix=self.matrix.plus_in_rows(slopes.take_rows(rows)),
            cost=self.cost + slopes.take_rows(np.array([self.rows])).to_dense()[0],
            offset=self.offset + float(constants[-1]),
            row_lower=self.row_lower - constants[:-1],
            row_upper=self.row_upper - constants[:-1],
            curves=None,
        )

    def reduced_cost(self, y: FloatArray) -> FloatArray:
        return self.matrix.T.residual(self.cost, y)


@immutable
class Point:
    """Values x and duals y. A positive dual is of a lower limit, and a negative of an upper."""

    x: FloatArray
    y: FloatArray
