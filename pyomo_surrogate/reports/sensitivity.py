"""How the optimal value answers to a right-hand side or a cost, and over what range."""

import logging
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from tqdm.auto import tqdm

from pyomo_surrogate.core.analysis.session import Session
from pyomo_surrogate.core.analysis.slopes import Piece, Slopes
from pyomo_surrogate.core.errors import ModelError, SurrogateError
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Status
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.solve import solve
from pyomo_surrogate.plugin.read.extract import Extraction, extract, read_bounds
from pyomo_surrogate.plugin.read.survey import listed
from pyomo_surrogate.plugin.read.walker import Walker
from pyomo_surrogate.reports.inventory import VARIABLE_TYPES, root_of
from pyomo_surrogate.reports.selecting import Members
from pyomo_surrogate.reports.settings import read_settings

logger = logging.getLogger("pyomo.solvers.surrogate")

COLUMNS = ["slope_down", "slope_up", "valid_from", "valid_to"]
# Seconds before a progress bar appears, so that short lists show none.
PROGRESS_DELAY = 1.0
# An end of a range below this share of the datum is the rounding of a difference that is 0.
CANCELLED = 1e-13

Line = tuple[float, float, float, float]


def sensitivity(
    model: Any, components: Any, *, options: Mapping[str, Any] | None = None, **keywords: Any
) -> pd.DataFrame:
    """The slopes of the optimal value in constraints' right-hand sides and in variables' costs.

    `slope_down` holds from `valid_from` up to the present right-hand side or cost, and `slope_up`
    from there to `valid_to`. A side with no optimum has an infinite slope and no length.

    `components` is a constraint or a variable, a member or a slice of one, a full name, or a list
    of these. Options are the solver's. The model is not changed.
    """
    settings = replace(read_settings(options, keywords), solution="any", duals="any")
    extraction = extract(model)
    members = Members(model, extraction, "sensitivity").of(components)
    extraction = _with_unused(extraction, model, members)
    place = {
        id(member): position
        for owners in (extraction.variables, extraction.constraints)
        for position, member in enumerate(owners)
    }
    for member in members:
        if id(member) not in place:
            raise ModelError(f"'{member.name}' is not an active part of the model that was given.")

    slopes, session = _optimum(extraction, settings)
    bar = tqdm(members, "sensitivity", delay=PROGRESS_DELAY, disable=None, leave=False)
    lines = [
        (_of_cost if member.ctype in VARIABLE_TYPES else _of_row)(
            extraction, slopes, place[id(member)]
        )
        for member in bar
    ]
    names = pd.Index([member.name for member in members], name="name")
    frame = pd.DataFrame(lines, names, COLUMNS, float) + 0.0
    if unknown := [members[i] for i in np.flatnonzero(frame.isna().any(axis=1))]:
        logger.warning(
            "sensitivity() left NaN for %s, because %s.",
            listed(unknown),
            "the time limit ran out" if session.is_over else "a solve for it proved nothing",
        )
    return frame


def _with_unused(extraction: Extraction, model: Any, members: list[Any]) -> Extraction:
    """Give a column to each wanted variable that appears nowhere, since it could get a cost."""
    used, root, lp = set(map(id, extraction.variables)), root_of(model), extraction.lp
    unused = [
        member
        for member in members
        if member.ctype in VARIABLE_TYPES and id(member) not in used and root_of(member) is root
    ]
    if not unused:
        return extraction
    lower, upper, _ = read_bounds(Walker(), unused)
    matrix = lp.matrix
    wider = replace(
        lp,
        matrix=SparseMatrix.from_rows(
            matrix.start, matrix.index, matrix.value, lp.columns + len(unused)
        ),
        cost=np.append(lp.cost, np.zeros(len(unused))),
        lower=np.append(lp.lower, lower),
        upper=np.append(lp.upper, upper),
    )
    return replace(extraction, lp=wider, variables=extraction.variables + unused)


def _optimum(extraction: Extraction, settings: Options) -> tuple[Slopes, Session]:
    session = Session(settings)
    solution = solve(extraction.lp, settings)
    if solution.x is None or solution.y is None:
        proved = solution.status in (Status.INFEASIBLE, Status.UNBOUNDED)
        advice = " explain(model) tells why." if proved else ""
        raise SurrogateError(f"sensitivity() needs an optimum. {solution.message}{advice}")
    return Slopes(extraction.lp, Point(solution.x, solution.y), session), session


def _of_row(extraction: Extraction, slopes: Slopes, row: int) -> Line:
    lp, sign = extraction.lp, extraction.sign
    bound = (lp.row_lower if slopes.moves_lower(row) else lp.row_upper)[row]
    down, up = slopes.of_row(row, -1), slopes.of_row(row, 1)
    ends = _ends(bound + extraction.row_constants[row], down, up)
    return sign * down.slope, sign * up.slope, *ends


def _of_cost(extraction: Extraction, slopes: Slopes, column: int) -> Line:
    # To maximise, the LP negates both the cost and the value: the slopes keep their signs.
    sign = extraction.sign
    down, up = slopes.of_cost(column, -sign), slopes.of_cost(column, sign)
    return down.slope, up.slope, *_ends(sign * extraction.lp.cost[column], down, up)


def _ends(datum: float, down: Piece, up: Piece) -> tuple[float, float]:
    if math.isinf(datum):
        return -math.inf, math.inf
    first, last = (
        0.0 if abs(end) < CANCELLED * abs(datum) else end
        for end in (datum - down.length, datum + up.length)
    )
    return first, last
