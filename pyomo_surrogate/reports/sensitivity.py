"""How the optimal value answers to a right-hand side, a cost, a bound or a Param, and how far."""

import logging
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import compress
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from tqdm.auto import tqdm

from pyomo_surrogate.core.analysis.curved_slopes import CurvedOptimum, CurvedSlopes, slopes_at
from pyomo_surrogate.core.analysis.preferred import preferring
from pyomo_surrogate.core.analysis.session import solve_in_time
from pyomo_surrogate.core.analysis.slopes import Piece, Slopes
from pyomo_surrogate.core.budget import Budget
from pyomo_surrogate.core.errors import ModelError, NotConvex, OptionError, SurrogateError
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Position, Solution, Status
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.solve import solve
from pyomo_surrogate.plugin.pause import PausedCollector
from pyomo_surrogate.plugin.read.extract import Extraction, extract
from pyomo_surrogate.plugin.read.loops import read_values
from pyomo_surrogate.plugin.read.naming import names_of
from pyomo_surrogate.plugin.read.nodes import as_float, can_be_column
from pyomo_surrogate.plugin.read.survey import listed
from pyomo_surrogate.plugin.read.unused import with_columns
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
from pyomo_surrogate.reports.param_slopes import ParamSlopes
from pyomo_surrogate.reports.reading import read_variables
from pyomo_surrogate.reports.settings import less_time, read_settings

logger = logging.getLogger("pyomo.solvers.surrogate")

COLUMNS = ["slope_down", "slope_up", "valid_from", "valid_to"]
# Seconds before a progress bar appears, so that short lists show none.
PROGRESS_DELAY = 1.0
# An end of a range below this share of the datum is the rounding of a difference that is 0.
CANCELLED = 1e-13
# A table of the whole model takes about this many times as long as reading and naming the model.
TABLE_READINGS = 3

# A kind, the datum's present value, and then the COLUMNS.
Line = tuple[str, float, float, float, float, float]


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
    interval is the present value alone.
    """
    settings = replace(read_settings(options, keywords), solution="vertex", duals="any")
    if not isinstance(detail, bool | np.bool_):
        raise OptionError(f"'detail' must be True or False, not {detail!r}.")
    budget = Budget(settings.time_limit)
    extraction = extract(model)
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

    reading = budget.elapsed
    ranges = _Ranges(extraction, params, less_time(settings, reading), budget, with_bounds=detail)
    share = len(members) / max(extraction.lp.rows + extraction.lp.columns, 1)
    budget.deadline -= TABLE_READINGS * reading * min(share, 1.0)
    bar = tqdm(places.tolist(), "sensitivity", delay=PROGRESS_DELAY, disable=None, leave=False)
    with PausedCollector():
        groups = [list(ranges.lines(place)) for place in bar]
    owners = np.repeat(np.arange(len(members)), list(map(len, groups)))
    lines = [line for group in groups for line in group]
    numbers = np.array([line[1:] for line in lines], float).reshape(-1, 1 + len(COLUMNS)) + 0.0
    unknown = [members[i] for i in np.unique(owners[np.isnan(numbers).any(axis=1)])]
    if unknown := list(compress(unknown, positions(unknown, ranges.without_derivative) < 0)):
        is_late = perf_counter() >= budget.deadline
        logger.warning(
            "sensitivity() left NaN for %s, because %s.",
            listed(unknown),
            "the time limit ran out" if is_late else "rounding errors hid the answer",
        )
    index = pd.Index([names[i] for i in owners.tolist()], name="name")
    frame = pd.DataFrame(numbers, index, ["value", *COLUMNS])
    frame.insert(0, "kind", np.array([line[0] for line in lines], object))
    return frame if detail else frame[COLUMNS]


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
    fits = [can_be_column(each) and (each.fixed or each.is_continuous()) for each in unused]
    kept[~kept] = (held["fixed"] | has_room) & np.array(fits, bool)
    return (
        [*constraints.members, *compress(variables.members, kept)],
        [*constraints.names, *compress(variables.names, kept)],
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
        self,
        extraction: Extraction,
        params: list[Any],
        settings: Options,
        budget: Budget,
        *,
        with_bounds: bool,
    ) -> None:
        lp = extraction.lp
        curved = _curved_optimum(extraction, settings) if lp.quadratic else None
        if curved:
            lp = curved.tangent(settings.tolerance)
            solution = replace(solve_in_time(lp, settings, budget), x=curved.point.x)
        else:
            solution = (
                _optimal_plan(extraction, settings) if lp.is_discrete else solve(lp, settings)
            )
        if solution.x is None or solution.basis is None:
            raise _no_optimum(solution)
        lp = solution.held or lp
        self._corner, self._params = (lp, solution.basis, settings, budget, curved), params
        self.without_derivative = []
        if params:
            corner = lp, solution.x, solution.basis
            self._param_slopes = ParamSlopes(extraction, params, corner, settings, budget, curved)
            self.without_derivative = self._param_slopes.without_derivative
        self._sign, self._columns, self._with_bounds = extraction.sign, lp.columns, with_bounds
        self._costs = (extraction.sign * extraction.lp.gradient(np.zeros(lp.columns))).tolist()
        constants = np.concatenate((np.zeros(lp.columns), extraction.row_constants))
        (lower, upper), values = lp.bounds, lp.values(solution.x)
        self._lower, self._upper = (lower + constants).tolist(), (upper + constants).tolist()
        self._is_nearer_lower = (values - lower <= upper - values).tolist()
        self._factors = _factors(extraction) if with_bounds else set()

    @cached_property
    def _slopes(self) -> Slopes | CurvedSlopes:
        return slopes_at(*self._corner)

    def lines(self, place: int) -> Iterator[Line]:
        """`place` counts the columns, then the rows, and then the Params."""
        if place >= len(self._lower):
            yield self._of_param(place - len(self._lower))
            return
        if place >= self._columns:
            side = Position.LOWER if self._is_nearer_lower[place] else Position.UPPER
            yield self._of_bound("constraint", place, side)
            return
        yield self._of_cost(place)
        if not self._with_bounds or place in self._factors:
            return
        if self._lower[place] >= self._upper[place]:
            yield self._of_bound("fixed", place, Position.LOWER)
            return
        if self._lower[place] > -math.inf:
            yield self._of_bound("lower", place, Position.LOWER)
        if self._upper[place] < math.inf:
            yield self._of_bound("upper", place, Position.UPPER)

    def _of_bound(self, kind: str, place: int, side: Position) -> Line:
        bound = (self._lower if side is Position.LOWER else self._upper)[place]
        if math.isinf(bound):
            return kind, bound, 0.0, 0.0, -math.inf, math.inf
        down, up = self._slopes.of_bound(place, side, -1), self._slopes.of_bound(place, side, 1)
        return kind, bound, self._sign * down.slope, self._sign * up.slope, *_ends(bound, down, up)

    def _of_param(self, param: int) -> Line:
        value = as_float(self._params[param])
        down, up = self._param_slopes.of(param, -1), self._param_slopes.of(param, 1)
        ends = _ends(value, down, up) if math.isfinite(value) else (value, value)
        return "param", value, down.slope, up.slope, *ends

    def _of_cost(self, column: int) -> Line:
        # To maximise, the LP negates both the cost and the value: the slopes keep their signs.
        sign, cost = self._sign, self._costs[column]
        down, up = self._slopes.of_cost(column, -sign), self._slopes.of_cost(column, sign)
        return "cost", cost, down.slope, up.slope, *_ends(cost, down, up)


def _no_optimum(solution: Solution) -> SurrogateError:
    proved = solution.status in (Status.INFEASIBLE, Status.UNBOUNDED)
    advice = " explain(model) tells why." if proved else ""
    return SurrogateError(f"sensitivity() needs an optimum. {solution.message}{advice}")


def _curved_optimum(extraction: Extraction, settings: Options) -> CurvedOptimum:
    try:
        solution = solve(extraction.lp, replace(settings, solution="auto"))
    except NotConvex as error:
        raise extraction.named(error) from None
    if solution.x is None or solution.y is None or solution.reduced_cost is None:
        raise _no_optimum(solution)
    return CurvedOptimum(extraction.lp, Point(solution.x, solution.y), solution.reduced_cost)


def _optimal_plan(extraction: Extraction, settings: Options) -> Solution:
    values = read_values(extraction.variables)
    solution, is_outdone = preferring(extraction.lp, values, settings)
    if solution.status is Status.TIME_LIMIT:
        raise SurrogateError(
            f"sensitivity() needs an optimum. {solution.message} For the prices of the plan that "
            "the model holds, with no search for a better one, pass node_limit=0."
        )
    if solution.basis is not None and is_outdone:
        logger.warning(
            "The model holds a plan that is not optimal, so sensitivity() describes a better one. "
            "For the model's own, pass the rel_gap that it was solved with, or node_limit=0."
        )
    elif solution.basis is not None and solution.status is not Status.OPTIMAL:
        logger.warning("sensitivity() describes a plan that is not proved optimal.")
    return solution


def _factors(extraction: Extraction) -> set[int]:
    """The fixed columns whose values are also inside the LP's data, where no slope sees them."""
    if not extraction.fixed:
        return set()
    factors = fixed_factors(extraction.constraints, extraction.objective)
    return set(positions(factors, extraction.variables).tolist())


def _ends(datum: float, down: Piece, up: Piece) -> tuple[float, float]:
    first, last, noise = datum - down.length, datum + up.length, CANCELLED * abs(datum)
    return 0.0 if abs(first) < noise else first, 0.0 if abs(last) < noise else last
