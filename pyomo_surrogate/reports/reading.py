"""Read what a model holds now, whichever solver put it there. What cannot be read is NaN."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo.core.base import Objective, SOSConstraint, Suffix
from pyomo.core.base.var import VarData
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.objective import IObjective
from pyomo.core.kernel.sos import ISOS
from pyomo.core.kernel.suffix import ISuffix

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.model.expressions import loops
from pyomo_surrogate.model.expressions.nodes import as_float
from pyomo_surrogate.model.expressions.walker import Walker
from pyomo_surrogate.model.extract import NO_BOUND


def read_variables(variables: list[Any]) -> dict[str, np.ndarray]:
    bounds = np.fromiter(_variable_bounds(variables), (float, 4), len(variables))
    lower, upper, least, most = bounds.T
    return {
        "value": loops.read_values(variables),
        **open_ended(np.maximum(lower, least), np.minimum(upper, most)),
        "fixed": np.array([variable.fixed for variable in variables], bool),
    }


def read_constraints(constraints: list[Any]) -> dict[str, np.ndarray]:
    """`terms` is the size of the sum that gives the activity."""
    walker = Walker()
    lower, constants, upper, _ = loops.read_rows(walker, constraints)
    sums, terms = _add_up(walker)
    return {"activity": sums + constants, "terms": terms, **open_ended(lower, upper)}


def evaluate(expression: Any) -> tuple[float, float]:
    """Its value, and the size of the sum that gives it."""
    walker = Walker()
    constant = walker.add_row(expression)
    sums, terms = _add_up(walker)
    return constant + float(sums[0]), abs(constant) + float(terms[0])


def read_suffix(model: Any, name: str, members: list[Any]) -> FloatArray:
    """The members' entries in the suffixes of this name, on the model or on its blocks."""
    if isinstance(model, IBlock):
        suffixes = model.components(ISuffix)
    else:
        suffixes = model.component_objects(Suffix, active=True)
    entries: dict[int, Any] = {}
    # The outermost suffix comes first, and has the last word.
    for suffix in reversed([suffix for suffix in suffixes if suffix.local_name == name]):
        entries.update((id(member), entry) for member, entry in suffix.items())
    if not entries:
        return np.full(len(members), np.nan)
    held = (entries.get(id(member), math.nan) for member in members)
    return np.array([entry if type(entry) is float else as_float(entry) for entry in held], float)


def sole_objective(model: Any) -> Any:
    """The active objective, or None if there is none or there are several."""
    if isinstance(model, IBlock):
        objectives = list(model.components(IObjective))
    else:
        objectives = list(model.component_data_objects(Objective, active=True))
    return objectives[0] if len(objectives) == 1 else None


def is_discrete(model: Any, variables: list[Any]) -> bool:
    """Whether the model has an active SOS constraint, or an integer variable that is not fixed."""
    if isinstance(model, IBlock):
        sets = model.components(ISOS)
    else:
        sets = model.component_data_objects(SOSConstraint, active=True)
    # Asking a domain is slow, and a model has few.
    kinds = {id(getattr(each, "_domain", each)): each for each in variables if not each.fixed}
    return next(iter(sets), None) is not None or any(each.is_integer() for each in kinds.values())


@np.errstate(all="ignore")
def _add_up(walker: Walker) -> tuple[FloatArray, FloatArray]:
    """The sum of each row's terms at the present values, and the sum of their sizes."""
    start, index, coefficients = walker.rows()
    # The walker numbers nonlinear terms −1, −2 and so on, so they go last and in reverse.
    nonlinear = [as_float(term) for term in reversed(walker.nonlinear)]
    terms = coefficients * np.append(loops.read_values(walker.variables), nonlinear)[index]
    count = len(start) - 1
    rows = np.repeat(np.arange(count), np.diff(start))
    sums, sizes = (np.bincount(rows, part, count).astype(float) for part in (terms, np.abs(terms)))
    return sums, sizes


def _variable_bounds(variables: list[Any]) -> Iterator[tuple[float, float, float, float]]:
    """The lower and upper bound of each variable, then those of its domain."""
    number = Walker().number

    def interval(lower: Any, upper: Any) -> tuple[float, float]:
        return (
            -math.inf if lower is None else number(lower),
            math.inf if upper is None else number(upper),
        )

    domain, ends = None, (-math.inf, math.inf)
    for variable in variables:
        if not isinstance(variable, VarData):
            yield *interval(variable.lower, variable.upper), -math.inf, math.inf
            continue
        # Its `bounds` takes several times as long, and logs an error for a Param with no value.
        if variable._domain is not domain:
            domain, ends = variable._domain, interval(*variable._domain.bounds())
        yield interval(variable._lb, variable._ub) + ends


def open_ended(lower: FloatArray, upper: FloatArray) -> dict[str, np.ndarray]:
    """The columns of these bounds, with infinity for each that stands for no bound."""
    return {
        "lower": np.where(lower <= -NO_BOUND, -np.inf, lower),
        "upper": np.where(upper >= NO_BOUND, np.inf, upper),
    }
