"""Call `lazy` or `cuts` at a point, and read the constraints that it gives as rows."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from hashlib import blake2b
from typing import Any

import numpy as np
from pyomo.core.base import Constraint, Var
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.variable import IVariable

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.errors import ModelError
from pyomo_surrogate.core.lazy_rows.pool import RowPool, stacked, take_rows
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.outcome import Solution
from pyomo_surrogate.core.penalties import DROWNING
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.model.expressions.nodes import can_be_column
from pyomo_surrogate.model.expressions.walker import Walker
from pyomo_surrogate.model.extract import Extraction, read_rows
from pyomo_surrogate.model.loose import as_constraint, entries_of
from pyomo_surrogate.model.pause import PausedCollector
from pyomo_surrogate.model.penalties.reading import with_penalties
from pyomo_surrogate.model.penalties.suspects import Components
from pyomo_surrogate.model.survey import survey
from pyomo_surrogate.model.tails import with_tails
from pyomo_surrogate.model.unused import with_columns
from pyomo_surrogate.plugin.functions.showing import Stage


def with_all_variables(model: Any, extraction: Extraction) -> Extraction:
    """A row that is still to come may hold any of them."""
    if isinstance(model, IBlock):
        variables = model.components(IVariable)
    else:
        variables = model.component_data_objects(Var, active=True)
    known = set(map(id, extraction.variables))
    others = {id(each): each for each in variables if id(each) not in known}
    usable = [
        each
        for each in others.values()
        if (each.value is not None if each.fixed else can_be_column(each))
    ]
    return with_columns(extraction, usable)


class Supplier:
    """`name` is the keyword that the function came by."""

    def __init__(
        self,
        name: str,
        function: Callable[[Any], Any],
        model: Any,
        extraction: Extraction,
        stage: Stage,
    ) -> None:
        self._name, self._function, self._model = name, function, model
        self._extraction, self._stage = extraction, stage
        self._places = {id(variable): j for j, variable in enumerate(extraction.variables)}
        self._rows: dict[bytes, int] = {}
        # The model's constraints that have been read. They stay here, so that no id is used again.
        self._known = {id(each): each for each in survey(model, any_objectives=True).constraints}
        # For each that the function has added: its row of the pool, and its body's constant.
        self._added: list[tuple[Any, int, float]] = []
        # Whether the function has returned a bare relation, or else tells what it has added.
        self._returns_relations: bool | None = None
        self.pool = RowPool(extraction.lp, self._rows_at)

    def _rows_at(self, x: FloatArray) -> Problem | None:
        returned, given = self._stage.call(self._call, x)
        with PausedCollector():
            added = survey(self._model, any_objectives=True).constraints
            added = [each for each in added if id(each) not in self._known]
            self._known |= (is_added := {id(each): each for each in added})
            if added or isinstance(returned, RelationalExpression):
                self._returns_relations = not added
            if (returned is False or returned is np.False_) and not added:
                given = self._meaning_of_false()
            listed = added + [as_constraint(each, self._name) for each in given]
            constraints = list({id(each): each for each in listed}.values())
            if not constraints:
                return None
            try:
                rows, constants = self._read(constraints)
            except ModelError as error:
                raise ModelError(f"In what `{self._name}` has given: {error}") from None
        new = []
        for i, constraint in enumerate(constraints):
            count = len(self._rows)
            if (row := self._rows.setdefault(_key(rows, i), count)) == count:
                new.append(i)
            if id(constraint) in is_added:
                self._added.append((constraint, row, constants[i]))
        return take_rows(rows, np.array(new)) if new else None

    def _call(self) -> tuple[Any, list[Any]]:
        returned = self._function(self._model)
        return returned, list(_entries(returned))

    def _meaning_of_false(self) -> list[Any]:
        if self._returns_relations is None:
            raise ModelError(
                f"`{self._name}` has returned False, which is also what Python makes of a "
                "constraint without variables. Return None for nothing, or constraints in a list."
            )
        return [Constraint.Infeasible] if self._returns_relations else []

    def _read(self, constraints: list[Any]) -> tuple[Problem, FloatArray]:
        extraction, walker = self._extraction, Walker(relaxed=self._extraction.is_relaxed)
        rows = read_rows(walker, constraints)
        if rows.curves:
            name = constraints[rows.curves.owners[0]].name
            raise ModelError(f"Constraint '{name}' is nonlinear. Put it into the model itself.")
        places = np.array([self._places.get(id(each), -1) for each in walker.variables], int)
        if (strangers := rows.index[places[rows.index] < 0]).size:
            raise ModelError(
                f"Variable '{walker.variables[strangers[0]].name}' was not part of this model "
                "when the solve began."
            )
        lp, variables = extraction.lp, extraction.variables
        matrix = SparseMatrix.from_rows(rows.start, places[rows.index], rows.value, lp.columns)
        limits = rows.lower, rows.upper
        found = Problem(matrix, 0 * lp.cost, lp.lower, lp.upper, *limits, integer=lp.integer)
        found, _ = with_tails(found, constraints, variables, rows.swallowed)
        components = Components(variables, constraints, None)
        read = with_penalties(found, components, rows.constants, rows.swallowed, np.inf)
        if penalties := read.penalties:
            least = np.minimum(matrix.smallest_in_rows(), rows.swallowed)[penalties.rows]
            is_drowning = np.abs(penalties.weights) >= DROWNING * least[penalties.owners]
            if is_drowning.any():
                name = constraints[penalties.rows[penalties.owners[is_drowning.argmax()]]].name
                raise ModelError(
                    f"In '{name}', a huge weight on continuous variables rounds the other numbers "
                    "away. Choose units that bring them nearer, or put it into the model."
                )
        return found, rows.constants

    def with_own_rows(self, solution: Solution) -> tuple[Extraction, Solution]:
        """The constraints that the function has added to the model get their rows and duals."""
        extraction = self._extraction
        if not self._added:
            return extraction, solution
        constraints, places, constants = zip(*self._added, strict=True)
        rows = np.array(places)
        if solution.y is not None and solution.lazy_duals is not None:
            # Of equal constraints, the first gets the dual.
            duals, firsts = np.zeros(len(rows)), np.unique(rows, return_index=True)[1]
            duals[firsts] = solution.lazy_duals[rows[firsts]]
            solution = replace(solution, y=np.append(solution.y, duals))
        exact, unknown = extraction.exact_bounds, np.full((len(rows), 2), np.nan)
        return replace(
            extraction,
            lp=stacked(extraction.lp, take_rows(self.pool.rows, rows)),
            constraints=[*extraction.constraints, *constraints],
            row_constants=np.append(extraction.row_constants, constants),
            exact_bounds=None if exact is None else np.vstack((exact, unknown)),
        ), solution


def _key(rows: Problem, i: int) -> bytes:
    span = slice(*rows.matrix.start[i : i + 2])
    order = np.argsort(rows.matrix.index[span])
    parts: list[Any] = [rows.matrix.index[span][order], rows.matrix.value[span][order]]
    parts.append(np.array([rows.row_lower[i], rows.row_upper[i]]))
    if rows.tails and rows.has_tail[i]:
        parts += rows.tails.limits[i], rows.tails.entries.take_rows(np.array([i])).value
    return blake2b(b"".join(each.tobytes() for each in parts)).digest()


def _entries(given: Any) -> Iterator[Any]:
    """A function may also tell whether it has added any, or how many."""
    if isinstance(given, int | np.bool_ | np.integer):
        return
    for entry in entries_of(given):
        if entry is False or entry is np.False_ or entry is Constraint.Infeasible:
            yield Constraint.Infeasible
        elif not any(entry is each for each in _NOTHING):
            yield entry


_NOTHING = (None, True, np.True_, Constraint.Skip, Constraint.Feasible)
