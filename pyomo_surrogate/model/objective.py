"""Read an objective as a cost, a constant and perhaps a quadratic cost."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.model import faults
from pyomo_surrogate.model.expressions import loops
from pyomo_surrogate.model.expressions.ledger import Ledger
from pyomo_surrogate.model.expressions.walker import Walker
from pyomo_surrogate.model.screen import first_bad_entry

if TYPE_CHECKING:
    from pyomo_surrogate.core.quadratic_cost import QuadraticCost


class Goal(NamedTuple):
    cost: FloatArray
    offset: float
    quadratic: "QuadraticCost | None"
    # The least number that has lost digits to a far larger one, or else inf.
    swallowed: float = math.inf

    @property
    def used(self) -> BoolArray:
        return (self.cost != 0) | (self.quadratic.is_quadratic if self.quadratic else False)

    def widened(self, size: int) -> "Goal":
        cost = np.append(self.cost, np.zeros(size - len(self.cost)))
        return self._replace(cost=cost, quadratic=self.quadratic and self.quadratic.widened(size))

    def take(self, columns: IndexArray) -> "Goal":
        quadratic = self.quadratic and self.quadratic.take(columns)
        return self._replace(cost=self.cost[columns], quadratic=quadratic)


def sign_of(objective: Any) -> int:
    return 1 if objective is None else int(objective.sense)


def read_objective(walker: Walker, objective: Any, ledger: Ledger | None = None) -> Goal:
    """To minimise, and on the columns that the walker then knows."""
    linear, products = read_parts(walker, objective, ledger)
    if products is None:
        return linear
    own = np.append(linear.widened(len(products.cost)).cost, linear.offset)
    total, quadratic = own + np.append(products.cost, products.offset), products.quadratic
    if quadratic and (written := quadratic.products):
        lost = own - (total - written.added)
        quadratic = replace(quadratic, products=replace(written, lost=lost))
    return Goal(total[:-1], float(total[-1]), quadratic, linear.swallowed)


def read_parts(
    walker: Walker, objective: Any, ledger: Ledger | None = None
) -> tuple[Goal, Goal | None]:
    """The terms that are linear as written, and the products."""
    linear, terms, weights = _read_linear_part(walker, objective, ledger)
    if not terms:
        return linear, None
    # Not at the top: an LP pays for no import of it.
    from pyomo_surrogate.model.products import read_products

    return linear, Goal(*read_products(walker, objective, terms, weights))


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
