"""Read an objective as a cost, a constant and perhaps curves."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.penalties import OBJECTIVE
from pyomo_surrogate.model import faults
from pyomo_surrogate.model.expressions import loops
from pyomo_surrogate.model.expressions.ledger import Ledger
from pyomo_surrogate.model.expressions.walker import Walker
from pyomo_surrogate.model.screen import first_bad_entry

if TYPE_CHECKING:
    from pyomo_surrogate.core.curves import Curves


class Goal(NamedTuple):
    cost: FloatArray
    offset: float
    curves: "Curves | None" = None
    # The least number that has lost digits to a far larger one, or else inf.
    swallowed: float = math.inf

    @property
    def used(self) -> BoolArray:
        used = self.cost != 0
        if self.curves:
            used[self.curves.columns] = True
        return used

    def widened(self, size: int) -> "Goal":
        return self._replace(cost=np.append(self.cost, np.zeros(size - len(self.cost))))

    def take(self, columns: IndexArray) -> "Goal":
        curves = self.curves and self.curves.take_columns(columns)
        return self._replace(cost=self.cost[columns], curves=curves)

    def fields(self, in_rows: "Curves | None", rows: int, is_discrete: bool) -> dict[str, Any]:
        """For a Problem whose rows have these curves. Only a QP's products are added up."""
        cost, offset, quadratic, curves = self.cost, self.offset, None, self.curves
        if curves and not (in_rows or is_discrete or len(curves.root_owners)):
            # Not at the top: an LP pays for no import of it.
            from pyomo_surrogate.core.products import with_products

            (cost, offset, quadratic), curves = with_products(cost, offset, curves.products), None
        curves = curves.plus(in_rows) if curves else in_rows
        curves = curves and curves.with_rows(rows)
        return {"cost": cost, "offset": offset, "quadratic": quadratic, "curves": curves}


def sign_of(objective: Any) -> int:
    return 1 if objective is None else int(objective.sense)


def read_objective(walker: Walker, objective: Any, ledger: Ledger | None = None) -> Goal:
    """To minimise, and on the columns that the walker then knows."""
    linear, terms, weights = _read_linear_part(walker, objective, ledger)
    if not terms:
        return linear
    # Not at the top: an LP pays for no import of it.
    from pyomo_surrogate.model.curves import read_curves

    owners = np.full(len(terms), OBJECTIVE)
    curves = read_curves(walker, terms, weights, owners, 0, lambda _: objective)
    return linear._replace(curves=curves).widened(len(walker.variables))


def read_cost(walker: Walker, objective: Any) -> tuple[FloatArray, float]:
    """The cost and the offset of an objective that must be linear."""
    linear, terms, _ = _read_linear_part(walker, objective, None)
    if terms:
        raise faults.nonlinear_term(f"Objective '{objective.name}'", terms[0])
    return linear.cost, linear.offset


def _read_linear_part(
    walker: Walker, objective: Any, ledger: Ledger | None
) -> tuple[Goal, list[Any], FloatArray]:
    """Also return the other terms with their weights."""
    walker.restart()
    if objective is None:
        return Goal(np.zeros(len(walker.variables)), 0.0, None), [], np.zeros(0)
    _, offset, _, swallowed = loops.read_rows(walker, [objective], ledger)[:, 0].tolist()
    _, index, value = walker.rows()
    terms, weights, sign = [], value[:0], sign_of(objective)
    if nonlinear := walker.nonlinear:
        is_linear = index >= 0
        terms, weights = (
            [nonlinear[k] for k in (-1 - index[~is_linear]).tolist()],
            value[~is_linear],
        )
        index, value = index[is_linear], value[is_linear]
    if (entry := first_bad_entry(index, value)) is not None:
        owner = f"Objective '{objective.name}'"
        raise faults.bad_entry(walker, owner, objective, index[entry], value[entry])
    if not math.isfinite(offset) and np.isfinite(weights).all():
        raise faults.bad_constant(f"Objective '{objective.name}'", offset, objective)
    cost = np.zeros(len(walker.variables))
    cost[index] = sign * value
    return Goal(cost, sign * offset + 0.0, None, swallowed), terms, sign * weights
