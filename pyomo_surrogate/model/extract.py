"""Read a Pyomo model as a linear program, perhaps with integers, ordered sets and curves."""

import math
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.errors import ModelError, NotConvex
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import OrderedSet, Problem
from pyomo_surrogate.log import logger
from pyomo_surrogate.model import faults
from pyomo_surrogate.model.expressions import loops
from pyomo_surrogate.model.expressions.ledger import Ledger
from pyomo_surrogate.model.expressions.nodes import can_be_column
from pyomo_surrogate.model.expressions.relations import sides
from pyomo_surrogate.model.expressions.walker import Walker
from pyomo_surrogate.model.expressions.whole import counted_values, fixed_at_fractions
from pyomo_surrogate.model.objective import Goal, read_objective, sign_of
from pyomo_surrogate.model.pause import PausedCollector
from pyomo_surrogate.model.penalties.reading import with_penalties
from pyomo_surrogate.model.penalties.suspects import Components
from pyomo_surrogate.model.screen import (
    NO_BOUND,
    first_bad_entry,
    open_bounds,
    open_limits,
    shift,
)
from pyomo_surrogate.model.sets import read_sets
from pyomo_surrogate.model.survey import Survey, listed, survey
from pyomo_surrogate.model.tails import with_tails

if TYPE_CHECKING:
    from pyomo_surrogate.core.curves import Curves

# A variable fixed at a solver's answer may miss its bounds by this much without a warning.
FIXED_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Extraction:
    """A model's LP, which always minimises, and the components behind its columns and rows."""

    lp: Problem
    # Those that appear in an active constraint, set or objective. A fixed one has equal bounds.
    variables: list[Any]
    constraints: list[Any]
    objective: Any
    # 1 to minimise and −1 to maximise: the LP's cost, offset and prices are sign × the model's.
    sign: int
    # A constraint's body is its row plus this constant, which the LP's row bounds have absorbed.
    row_constants: FloatArray
    # The columns of the fixed variables.
    fixed: list[int]
    # The SOS constraints, in the order of `lp.sets`.
    sets: list[Any] = field(default_factory=list)
    # Whether the LP is the relaxation: it lacks the model's integrality and SOS constraints.
    is_relaxed: bool = False
    # The lower and the upper bounds that the fixed variables have in the model.
    declared: FloatArray = field(default_factory=lambda: np.empty((2, 0)))
    # The fixed columns whose values are also inside the LP's data, where no price sees them.
    folded: list[int] = field(default_factory=list)
    # Each constraint's lower and upper bound where they were read exactly, and else NaN.
    exact_bounds: FloatArray | None = None

    def constraint_bounds(self) -> tuple[FloatArray, FloatArray]:
        """As the model has them, with the bodies' constants on the other side."""
        lower, upper = (
            side + self.row_constants for side in (self.lp.row_lower, self.lp.row_upper)
        )
        if (exact := self.exact_bounds) is None:
            return lower, upper
        lower, upper = np.where(np.isnan(exact.T), (lower, upper), exact.T)
        return lower, upper

    def is_continuous(self, variable: Any) -> bool:
        return self.is_relaxed or variable.is_continuous()

    def reduced_costs(self, own: FloatArray) -> FloatArray:
        """The model's reduced costs, from the LP's own. NaN where these tell only a part."""
        costs = self.sign * own + 0.0
        costs[self.folded] = np.nan
        return costs

    def named(self, error: NotConvex) -> ModelError:
        return faults.named(error, self.variables, self.constraints, self.objective)


class Columns(NamedTuple):
    lower: FloatArray
    upper: FloatArray
    # The positions of the fixed variables.
    fixed: list[int]
    # Which of the others must be whole; None if none must.
    integer: BoolArray | None
    # The lower and the upper bounds that the fixed variables have in the model.
    declared: FloatArray


@dataclass(frozen=True, eq=False)
class Rows:
    """Constraints as compressed rows, with their bodies' constants moved into the bounds."""

    start: np.ndarray
    index: np.ndarray
    value: FloatArray
    lower: FloatArray
    upper: FloatArray
    constants: FloatArray
    # For each, the least number that has lost digits to a far larger one, or else inf.
    swallowed: FloatArray
    curves: "Curves | None" = None

    def matrix(self, columns: int) -> SparseMatrix:
        return SparseMatrix.from_rows(self.start, self.index, self.value, columns)


class Reading:
    """What one reading of a model leaves for the next. It holds parts of the model."""

    def __init__(self) -> None:
        self.rows, self.cost = Ledger(), Ledger()
        self.matrix: SparseMatrix | None = None


def extract(
    model: Any, found: Survey | None = None, last: Reading | None = None, *, relaxed: bool = False
) -> Extraction:
    """Raise ModelError unless the solver takes the model and its data. The model is not changed.

    `last` saves work and is brought up to date. The result is the same without it, except that
    an unchanged matrix is then another object. `relaxed` asks for the relaxation.
    """
    with PausedCollector():
        found = found or survey(model)
        old_matrix = last.matrix if last else None
        walker = Walker(old_matrix.shape[1] if old_matrix else 0, relaxed)
        rows = read_rows(walker, found.constraints, last.rows if last else None)
        goal = read_objective(walker, found.objective, last.cost if last else None)
        set_components, sets = read_sets(walker, found.sets)
        if relaxed:
            set_components, sets = [], ()
        variables = list(walker.variables)
        if len(goal.cost) < len(variables):
            goal = goal.widened(len(variables))
        try:
            columns = read_bounds(walker, variables)
            # Integers that all have no part in the model leave it an LP.
            must_trim = (
                columns.integer is not None and not _used(rows, goal, sets)[columns.integer].any()
            )
        except ModelError:
            must_trim = True
        if must_trim:
            rows, goal, sets, variables = _without_idle(rows, goal, sets, variables)
            columns = read_bounds(walker, variables)
    matrix = rows.matrix(len(variables))
    if last:
        last.matrix = matrix = old_matrix if old_matrix and old_matrix.equals(matrix) else matrix
    lp = Problem(
        matrix=matrix,
        lower=columns.lower,
        upper=columns.upper,
        row_lower=rows.lower,
        row_upper=rows.upper,
        integer=columns.integer,
        sets=sets,
        **goal.fields(rows.curves, len(rows.lower), bool(sets) or columns.integer is not None),
    )
    # Its bounds become views of the joint ones, which every solve needs.
    lp = lp.with_bounds(*lp.bounds)
    lp, written = with_tails(lp, found.constraints, variables, rows.swallowed)
    components = Components(variables, found.constraints, found.objective)
    lp = with_penalties(lp, components, rows.constants, rows.swallowed, goal.swallowed)
    return Extraction(
        lp,
        variables,
        found.constraints,
        found.objective,
        sign_of(found.objective),
        rows.constants,
        columns.fixed,
        set_components,
        relaxed,
        columns.declared,
        [j for j in columns.fixed if id(variables[j]) in walker.folded] if walker.folded else [],
        written,
    )


def _used(rows: Rows, goal: Goal, sets: tuple[OrderedSet, ...]) -> BoolArray:
    used = goal.used
    used[rows.index] = True
    if rows.curves:
        used[rows.curves.columns] = True
    for each in sets:
        used[each.columns] = True
    return used


def _without_idle(
    rows: Rows, goal: Goal, sets: tuple[OrderedSet, ...], variables: list[Any]
) -> tuple[Rows, Goal, tuple[OrderedSet, ...], list[Any]]:
    """Leave out the variables that an LP cannot have, where all their coefficients are zero."""
    kept = _used(rows, goal, sets)
    idle = [variables[j] for j in np.flatnonzero(~kept)]
    kept[~kept] = [can_be_column(each) and (each.fixed or each.is_continuous()) for each in idle]
    place = np.cumsum(kept, dtype=np.int32) - 1
    sets = tuple(replace(each, columns=place[each.columns]) for each in sets)
    curves = rows.curves and rows.curves.take_columns(np.flatnonzero(kept))
    return (
        replace(rows, index=place[rows.index], curves=curves),
        goal.take(np.flatnonzero(kept)),
        sets,
        list(compress(variables, kept)),
    )


def read_rows(walker: Walker, constraints: list[Any], ledger: Ledger | None = None) -> Rows:
    walker.restart()
    parts = loops.read_rows(walker, constraints, ledger)
    start, index, value = walker.rows()
    curved = None
    if walker.nonlinear:
        whole = SparseMatrix.from_rows(start, index, value, len(walker.variables))
        curved, linear = whole.keep_entries(index < 0), whole.keep_entries(index >= 0)
        nodes = [walker.nonlinear[-1 - k] for k in curved.index.tolist()]
        start, index, value = linear.start, linear.index, linear.value
    if (entry := first_bad_entry(index, value)) is not None:
        constraint = constraints[np.searchsorted(start, entry, "right") - 1]
        owner, body = f"Constraint '{constraint.name}'", sides(constraint)[1]
        raise faults.bad_entry(walker, owner, body, index[entry], value[entry])

    lower, constants, upper = parts[0], parts[1], parts[2]
    if (spoilt := _open_limits(lower, upper, start, value, curved)) is not None:
        side, row = spoilt
        low, body, high = sides(constraints[row])
        owner = f"Constraint '{constraints[row].name}'"
        raise faults.bad_bound(owner, _SIDES[side], parts[2 * side, row], (low, high)[side], body)
    curves = _curves_of(walker, nodes, curved, constraints) if curved and nodes else None
    shift(lower, constants, start)
    shift(upper, constants, start)
    if (spoilt := _open_limits(lower, upper, start, value, curved)) is not None:
        constraint = constraints[row := spoilt[1]]
        owner, body = f"Constraint '{constraint.name}'", sides(constraint)[1]
        raise faults.bad_constant(owner, constants[row], body)
    return Rows(start, index, value, lower, upper, constants, parts[3], curves)


def _open_limits(
    lower: FloatArray,
    upper: FloatArray,
    start: np.ndarray,
    value: FloatArray,
    curved: SparseMatrix | None,
) -> tuple | None:
    """As `open_limits`. A limit on squares stands for none only from the square of NO_BOUND on."""
    if curved is None:
        return open_limits(lower, upper, start, value)
    units = np.where(curved.row_lengths > 0, 2.0 ** math.floor(math.log2(NO_BOUND)), 1.0)
    limits = np.array((lower, upper)) / units
    spoilt = open_limits(limits[0], limits[1], start, value)
    lower[:], upper[:] = limits * units
    return spoilt


def _curves_of(
    walker: Walker, nodes: list[Any], curved: SparseMatrix, constraints: list[Any]
) -> "Curves":
    # Not at the top: an LP pays for no import of it.
    from pyomo_surrogate.model.curves import read_curves

    rows = curved.entry_rows
    return read_curves(
        walker, nodes, curved.value, rows, len(constraints), lambda k: constraints[rows[k]]
    )


def read_bounds(walker: Walker, variables: list[Any]) -> Columns:
    walker.restart()
    bounds, fixed, whole = loops.read_columns(walker, variables)
    declared = bounds[:, fixed]
    if fixed:
        held = [variables[j] for j in fixed]
        bounds[:, fixed] = values = _fixed_values(held, walker.relaxed)
    if (spoilt := open_bounds(bounds[0], bounds[1])) is not None:
        if gapped := [each for each in variables if not (each.fixed or can_be_column(each))]:
            raise faults.gapped_domains(gapped)
        side, column = spoilt
        variable = variables[column]
        bound = (variable.lower, variable.upper)[side]
        owner = f"Variable '{variable.name}'"
        raise faults.bad_bound(owner, _SIDES[side], bounds[side, column], bound)
    if fixed:
        _warn_if_outside(held, values, declared)
        if not walker.relaxed:
            _warn_if_fractional(held, values)
    integer = None
    if whole and not walker.relaxed:
        integer = np.zeros(len(variables), bool)
        integer[whole] = True
    return Columns(bounds[0], bounds[1], fixed, integer, declared)


_SIDES = ("lower", "upper")


def _fixed_values(variables: list[Any], relaxed: bool) -> FloatArray:
    values = loops.read_values(variables)
    if not (usable := np.abs(values) < NO_BOUND).all():
        raise faults.bad_fixed_value(variables[usable.argmin()])
    return values if relaxed else counted_values(variables, values)


def _warn_if_fractional(variables: list[Any], values: FloatArray) -> None:
    if fractional := fixed_at_fractions(variables, values):
        logger.warning(
            "These integer variables are fixed at values that are not whole numbers, "
            "and keep their fixed values: %s.",
            listed(fractional),
        )


def _warn_if_outside(variables: list[Any], values: FloatArray, bounds: FloatArray) -> None:
    excess = np.maximum(bounds[0] - values, values - bounds[1])
    outside = np.flatnonzero(excess > FIXED_TOLERANCE * (1 + np.abs(values)))
    if len(outside):
        logger.warning(
            "These variables are fixed outside their bounds, and keep their fixed values: %s.",
            listed([variables[j] for j in outside]),
        )
