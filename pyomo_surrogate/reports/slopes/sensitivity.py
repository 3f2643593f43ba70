"""How the optimal value answers to a right-hand side, a cost, a bound or a Param, and how far."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from tqdm.auto import tqdm

from pyomo_surrogate.core.analysis.sensitivity.curved_slopes import CurvedSlopes
from pyomo_surrogate.core.analysis.sensitivity.preferred import preferring
from pyomo_surrogate.core.analysis.sensitivity.quadratic_slopes import (
    QuadraticOptimum,
    QuadraticSlopes,
    slopes_at,
)
from pyomo_surrogate.core.analysis.sensitivity.slopes import Piece, Slopes
from pyomo_surrogate.core.arrays import FloatArray, IndexArray
from pyomo_surrogate.core.errors import ModelError, NotConvex, OptionError, SurrogateError
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Position, Solution, Status
from pyomo_surrogate.core.penalties import OBJECTIVE
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.runtime.budget import Budget, OutOfTime
from pyomo_surrogate.core.solve import solve
from pyomo_surrogate.core.transforms.fixed_terms import fixed_at_whole
from pyomo_surrogate.core.transforms.moved import Moved, without_cancelling_terms
from pyomo_surrogate.log import logger
from pyomo_surrogate.model.expressions.loops import read_values
from pyomo_surrogate.model.expressions.nodes import as_float, can_be_column
from pyomo_surrogate.model.extract import Extraction, extract
from pyomo_surrogate.model.naming import names_of
from pyomo_surrogate.model.pause import PausedCollector
from pyomo_surrogate.model.survey import listed
from pyomo_surrogate.model.unused import with_columns
from pyomo_surrogate.plugin.options import checking_keywords
from pyomo_surrogate.reports.annotated import Annotated
from pyomo_surrogate.reports.factors import fixed_factors
from pyomo_surrogate.reports.names.inventory import (
    VARIABLE_TYPES,
    constraints_of,
    is_mutable,
    positions,
    root_of,
    variables_of,
)
from pyomo_surrogate.reports.names.selecting import Members
from pyomo_surrogate.reports.reading import read_variables
from pyomo_surrogate.reports.settings import read_settings
from pyomo_surrogate.reports.slopes.param_slopes import CurvedParamSlopes, ParamSlopes

COLUMNS = ["slope_down", "slope_up", "valid_from", "valid_to"]
# Seconds before a progress bar appears, so that short lists show none.
PROGRESS_DELAY = 1.0
# An end of a range below this share of the datum is the rounding of a difference that is 0.
CANCELLED = 1e-13
KINDS = np.array(["constraint", "cost", "param", "fixed", "lower", "upper"], object)
CONSTRAINT, COST, PARAM, FIXED, LOWER, UPPER = range(len(KINDS))

_NO_SLOPE = ("rounding errors hid the answer", "a cone is at its tip, or the optimum is not unique")


class _Lines(NamedTuple):
    """The data whose slopes are wanted. Places count the columns, the rows and then the Params."""

    kinds: IndexArray
    places: IndexArray
    # For a bound, its Position.
    sides: IndexArray
    values: FloatArray


@checking_keywords
def sensitivity(
    model: Any,
    components: Any = None,
    *,
    detail: bool = False,
    options: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> pd.DataFrame:
    """The slopes of the optimal value in right-hand sides, variables' costs and mutable Params.

    `slope_down` holds from `valid_from` up to the present value, and `slope_up` from there to
    `valid_to`. A side with no optimum has an infinite slope and no length. A Param has an interval
    only if it moves right-hand sides and bounds alone, or costs alone, and those linearly.

    `components` is a constraint, a variable or a Param, a member or a slice of one, a full name, or
    a list of these; by default, every constraint and variable. `detail=True` adds each row's `kind`
    and present `value`, and a row for each bound of a variable. Options are the solver's. The model
    is not changed.

    With integers, the slopes are those of the LP that holds them at an optimal plan: the model's
    own values, if they are one. Where a quadratic objective makes the optimal value curve, the
    interval is the present value alone. So it is with squares in constraints or beside integers.
    """
    settings = replace(read_settings(options, keywords), solution="vertex", duals="any")
    if not isinstance(detail, bool | np.bool_):
        raise OptionError(f"'detail' must be True or False, not {detail!r}.")
    budget = Budget(settings.time_limit)
    extraction = extract(model, relaxed=settings.relax_integrality)
    _refuse_drowning_penalty(extraction)
    if components is None:
        members, names = _everything(model, extraction)
    else:
        members = Members(model, extraction, "sensitivity").of(components)
        names = names_of(members)
    extraction = with_columns(extraction, _unused(model, members, extraction))
    params = [] if components is None else list(filter(is_mutable, members))
    places = positions(members, extraction.variables + extraction.constraints + params)
    if (places < 0).any():
        raise ModelError(
            f"'{names[places.argmin()]}' is not an active part of the model that was given."
        )

    try:
        ranges = (_CurvedRanges if extraction.lp.curves else _Ranges)(
            extraction, params, settings, budget
        )
    except NotConvex as error:
        raise extraction.named(error) from None
    owners, lines = ranges.lines(places, with_bounds=detail)
    # All but the slopes comes first, so that little is left to do at the time limit.
    index = pd.Index(names, name="name").take(owners)
    numbers = ranges.numbers(lines)
    is_unknown = np.bincount(owners, np.isnan(numbers).any(axis=1), len(members)) > 0
    if params:
        is_unknown &= positions(members, ranges.without_derivative) < 0
    if is_unknown.any():
        is_late = not budget.seconds_left
        logger.warning(
            "sensitivity() left NaN for %s, because %s.",
            listed(list(compress(members, is_unknown.tolist()))),
            "the time limit ran out" if is_late else _NO_SLOPE[bool(extraction.lp.curves)],
        )
    frame = pd.DataFrame(numbers + 0.0, index, COLUMNS)
    if detail:
        frame.insert(0, "kind", KINDS[lines.kinds])
        frame.insert(1, "value", lines.values + 0.0)
    return _HeldSlopes(frame) if extraction.lp.is_discrete else frame


class _HeldSlopes(Annotated):
    def _parts(self) -> tuple[str, pd.DataFrame, str]:
        note = "The integers are held. For the true cost of changing one, ask why_not(model, wish)."
        return "", pd.DataFrame(self), note


def _everything(model: Any, extraction: Extraction) -> tuple[list[Any], list[str]]:
    """With their names. An unused variable that no LP could have, such as an integer, is not in."""
    constraints, variables = constraints_of(model, extraction.constraints), variables_of(model)
    constraints.add_missing(extraction.constraints)
    variables.add_missing(extraction.variables)
    kept = positions(variables.members, extraction.variables) >= 0
    unused = list(compress(variables.members, ~kept))
    held = read_variables(unused)
    has_room = (
        (held["lower"] <= held["upper"]) & (held["lower"] < np.inf) & (held["upper"] > -np.inf)
    )
    fits = [
        can_be_column(each) and (each.fixed or extraction.is_continuous(each)) for each in unused
    ]
    kept[~kept] = (held["fixed"] | has_room) & np.array(fits, bool)
    return (
        [*constraints.members, *compress(variables.members, kept)],
        [*constraints.names, *compress(variables.names, kept)],
    )


def _refuse_drowning_penalty(extraction: Extraction) -> None:
    """The slopes come from the problem multiplied out."""
    lp = extraction.lp
    row = lp.penalties.drowning_row(lp.whole | (lp.lower == lp.upper)) if lp.penalties else None
    if row is None:
        return
    owner = extraction.objective if row == OBJECTIVE else extraction.constraints[row]
    raise ModelError(
        f"In '{owner.name}', a huge weight on continuous variables rounds the other slopes away. "
        "For M * (demand - x), give the shortfall a variable of its own, or use a smaller M."
    )


def _unused(model: Any, members: list[Any], extraction: Extraction) -> list[Any]:
    absent = positions(members, extraction.variables + extraction.constraints) < 0
    return [
        member
        for member in compress(members, absent)
        if member.ctype in VARIABLE_TYPES and root_of(member) is root_of(model)
    ]


class _Ranges:
    """The lines of the table, in the model's own sense and constants."""

    def __init__(
        self, extraction: Extraction, params: list[Any], settings: Options, budget: Budget
    ) -> None:
        given, quadratic_optimum = extraction.lp, None
        if given.quadratic:
            quadratic_optimum = _quadratic_optimum(extraction, settings, budget)
            lp = quadratic_optimum.tangent(settings.tolerance)
            solution = replace(solve(lp, settings, budget=budget), x=quadratic_optimum.point.x)
            moved = Moved(replace(lp, matrix=given.matrix), lp)
        else:
            is_discrete = given.is_discrete
            solution = (
                _optimal_plan(extraction, settings, budget)
                if is_discrete
                else solve(given, settings, budget=budget)
            )
            moved = without_cancelling_terms(solution.held or given)
        if solution.x is None or solution.basis is None:
            raise _no_optimum(solution)
        lp = moved.lp
        # For their own slopes, the fixed columns need their entries.
        self._shifted = moved.set_free(fixed_at_whole(lp)).lp if moved.is_changed else None
        self._vertex, self._params = (
            (lp, solution.basis, settings, budget, quadratic_optimum),
            params,
        )
        self.without_derivative = []
        if params:
            vertex = lp, solution.x, solution.basis
            self._param_slopes: ParamSlopes | CurvedParamSlopes = ParamSlopes(
                extraction, params, vertex, settings, budget, quadratic_optimum
            )
            self.without_derivative = self._param_slopes.without_derivative
        self._extraction, self._budget = extraction, budget
        self._lp, self._x = lp, solution.x

    @cached_property
    def _slopes(self) -> Slopes | QuadraticSlopes:
        return slopes_at(*self._vertex)

    @cached_property
    def _slopes_of_fixed(self) -> Slopes | QuadraticSlopes:
        return (
            self._slopes if self._shifted is None else slopes_at(self._shifted, *self._vertex[1:])
        )

    def lines(self, places: IndexArray, *, with_bounds: bool) -> tuple[IndexArray, _Lines]:
        """A line for each place, with those of a column's bounds after it, and whose they are."""
        lp, extraction, n = self._lp, self._extraction, self._lp.columns
        (lower, upper), activity = lp.bounds, lp.values(self._x)
        is_lower = activity - lower <= upper - activity
        row_lower, row_upper = extraction.constraint_bounds()
        lower, upper = np.append(lower[:n], row_lower), np.append(upper[:n], row_upper)

        # For each place: its own line, that of its lower or fixed bound, and that of its upper.
        shape = len(lower) + len(self._params), 3
        kinds, sides, values = np.full(shape, -1), np.zeros(shape, int), np.zeros(shape)
        kinds[:, 0] = np.repeat((COST, CONSTRAINT, PARAM), (n, lp.rows, len(self._params)))
        sides[: len(lower), 0] = np.where(is_lower, Position.LOWER, Position.UPPER)
        costs = extraction.sign * extraction.lp.gradient(np.zeros(n))
        limits = np.where(is_lower, lower, upper)[n:]
        values[:, 0] = np.concatenate((costs, limits, list(map(as_float, self._params))))
        if with_bounds:
            lower, upper, is_fixed = lower[:n], upper[:n], lp.lower >= lp.upper
            kinds[:n, 1] = np.select((is_fixed, lower > -np.inf), (FIXED, LOWER), -1)
            kinds[:n, 2] = np.where(~is_fixed & (upper < np.inf), UPPER, -1)
            kinds[_factors(extraction), 1:] = -1
            sides[:, 1:] = Position.LOWER, Position.UPPER
            values[:n, 1], values[:n, 2] = lower, upper
        owners, slots = np.nonzero(kinds[places] >= 0)
        chosen = places[owners], slots
        return owners, _Lines(kinds[chosen], chosen[0], sides[chosen], values[chosen])

    def numbers(self, lines: _Lines) -> FloatArray:
        """The COLUMNS, with NaN for the lines that the time limit leaves no time for."""
        numbers = np.full((len(lines.kinds), len(COLUMNS)), np.nan)
        is_endless = (lines.kinds == CONSTRAINT) & np.isinf(lines.values)
        numbers[is_endless] = 0.0, 0.0, -np.inf, np.inf
        wanted = np.flatnonzero(~is_endless)
        rows = zip(wanted.tolist(), *(each[wanted].tolist() for each in lines), strict=True)
        bar = tqdm(rows, "sensitivity", len(wanted), False, delay=PROGRESS_DELAY, disable=None)
        with bar, suppress(OutOfTime), PausedCollector():
            for row, kind, place, side, value in bar:
                self._budget.check_time()
                if kind == PARAM:
                    numbers[row] = self._of_param(place - sum(self._lp.matrix.shape), value)
                elif kind == COST:
                    numbers[row] = self._of_cost(place, value)
                else:
                    numbers[row] = self._of_bound(kind, place, side, value)
        return numbers

    def _of_bound(self, kind: int, place: int, side: Position, bound: float) -> tuple[float, ...]:
        sign, slopes = (
            self._extraction.sign,
            self._slopes_of_fixed if kind == FIXED else self._slopes,
        )
        down, up = slopes.of_bound(place, side, -1), slopes.of_bound(place, side, 1)
        return sign * down.slope, sign * up.slope, *_ends(bound, down, up)

    def _of_param(self, param: int, value: float) -> tuple[float, ...]:
        down, up = self._param_slopes.of(param, -1), self._param_slopes.of(param, 1)
        ends = _ends(value, down, up) if math.isfinite(value) else (value, value)
        return down.slope, up.slope, *ends

    def _of_cost(self, column: int, cost: float) -> tuple[float, ...]:
        # To maximise, the LP negates both the cost and the value: the slopes keep their signs.
        sign = self._extraction.sign
        down, up = self._slopes.of_cost(column, -sign), self._slopes.of_cost(column, sign)
        return down.slope, up.slope, *_ends(cost, down, up)


class _CurvedRanges(_Ranges):
    def __init__(
        self, extraction: Extraction, params: list[Any], settings: Options, budget: Budget
    ) -> None:
        given, plain = extraction.lp, replace(settings, solution="auto")
        if given.is_discrete:
            solution = _optimal_plan(extraction, plain, budget)
        else:
            solution = solve(given, plain, budget=budget)
        if solution.x is None or solution.y is None:
            raise _no_optimum(solution)
        slopes = CurvedSlopes(solution.held or given, solution, settings, budget)
        vars(self).update(_slopes=slopes, _slopes_of_fixed=slopes)
        self._param_slopes = CurvedParamSlopes(extraction, params, solution, slopes)
        self._extraction, self._budget, self._params = extraction, budget, params
        self._lp, self._x = slopes.tangent, solution.x
        self.without_derivative = self._param_slopes.without_derivative


def _no_optimum(solution: Solution) -> SurrogateError:
    proved = solution.status in (Status.INFEASIBLE, Status.UNBOUNDED)
    advice = " explain(model) tells why." if proved else ""
    return SurrogateError(f"sensitivity() needs an optimum. {solution.message}{advice}")


def _quadratic_optimum(
    extraction: Extraction, settings: Options, budget: Budget
) -> QuadraticOptimum:
    qp = without_cancelling_terms(extraction.lp).lp
    try:
        solution = solve(qp, replace(settings, solution="auto"), budget=budget)
    except NotConvex as error:
        raise extraction.named(error) from None
    if solution.x is None or solution.y is None or solution.reduced_cost is None:
        raise _no_optimum(solution)
    return QuadraticOptimum(qp, Point(solution.x, solution.y), solution.reduced_cost)


def _optimal_plan(extraction: Extraction, settings: Options, budget: Budget) -> Solution:
    values = read_values(extraction.variables)
    solution, is_outdone = preferring(extraction.lp, values, settings, budget)
    if solution.status is Status.TIME_LIMIT:
        raise SurrogateError(
            f"sensitivity() needs an optimum. {solution.message} For the prices of the plan that "
            "the model holds, with no search for a better one, pass node_limit=0."
        )
    if solution.y is not None and is_outdone:
        logger.warning(
            "The model holds a plan that is not optimal, so sensitivity() describes a better one. "
            "For the model's own, pass the rel_gap that it was solved with, or node_limit=0."
        )
    elif solution.y is not None and solution.status is not Status.OPTIMAL:
        logger.warning("sensitivity() describes a plan that is not proved optimal.")
    return solution


def _factors(extraction: Extraction) -> list[int]:
    """The fixed columns whose values are also inside the LP's data, where no slope sees them."""
    if not extraction.fixed:
        return []
    factors = fixed_factors(extraction.constraints, extraction.objective)
    return [place for place in positions(factors, extraction.variables).tolist() if place >= 0]


def _ends(datum: float, down: Piece, up: Piece) -> tuple[float, float]:
    first, last, noise = datum - down.length, datum + up.length, CANCELLED * abs(datum)
    return 0.0 if abs(first) < noise else first, 0.0 if abs(last) < noise else last
