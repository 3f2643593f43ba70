"""The loops over all constraints and all variables.

Each reads the slots of Pyomo's plain classes directly, and asks any other class politely.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, NAN, fabs
from cython.cimports.pyomo_surrogate.core.native import Floats, Longs
from cython.cimports.pyomo_surrogate.model.expressions.layouts import (
    BODY,
    DOMAIN,
    FIXED,
    LEFT,
    LOWER,
    RELATION,
    RIGHT,
    STALE,
    UPPER,
    VALUE,
    Layout,
    get,
    layout_of,
    operand,
    put,
)
from cython.cimports.pyomo_surrogate.model.expressions.ledger import Ledger
from cython.cimports.pyomo_surrogate.model.expressions.walker import Walker
from pyomo.common.collections import ComponentMap
from pyomo.core.expr.relational_expr import (
    EqualityExpression,
    InequalityExpression,
    RangedExpression,
)
from pyomo.core.staleflag import StaleFlagManager

from pyomo_surrogate.model.compat import MAP_TAG
from pyomo_surrogate.model.expressions.nodes import as_float
from pyomo_surrogate.model.expressions.relations import sides

# From here on a float no longer holds every whole number.
WIDE = cython.declare(cython.double, 2.0**53)


@cython.cfunc
def _id(component: Any) -> cython.size_t:
    return cython.cast(cython.size_t, cython.cast(cython.p_void, component))


@cython.cfunc
def _bound(node: Any, missing: cython.double, walker: Walker) -> cython.double:
    walker.tail = 0.0
    if node is None:
        return missing
    is_number: cython.bint = type(node) is float or type(node) is int
    return walker._float(node) if is_number else walker.number(node)


def read_rows(walker: Walker, constraints: list, ledger: Ledger = None) -> np.ndarray:
    """Give `walker` a row for each constraint. Return their parts.

    These are the lower bound, the constant, the upper bound, and the walker's `swallowed`.

    With a ledger, the walker must have no rows yet. Those that still hold are copied from the
    ledger, which then keeps the new ones.
    """
    result = np.empty((4, len(constraints)))
    parts: cython.double[:, ::1] = result
    notes: list = []
    equality, inequality, ranged = EqualityExpression, InequalityExpression, RangedExpression
    if ledger is not None:
        ledger.rewind()
    i: cython.Py_ssize_t
    for i, constraint in enumerate(constraints):
        layout: Layout = layout_of(constraint)
        relation: Any = None
        if layout.is_plain and not layout.is_kernel:
            relation = get(constraint, layout, RELATION)
        is_equality: cython.bint = type(relation) is equality
        is_binary: cython.bint = is_equality or type(relation) is inequality
        if is_binary:
            low, body, high = None, relation, None
        elif type(relation) is ranged:
            low, body, high = relation.args
        elif layout.is_plain and layout.is_kernel and get(constraint, layout, BODY) is not None:
            low, high = get(constraint, layout, LOWER), get(constraint, layout, UPPER)
            body = get(constraint, layout, BODY)
        else:
            low, body, high = sides(constraint)

        if ledger is not None:
            if (row := ledger.find(constraint, low, body, high)) >= 0:
                ledger.copy(row, walker)
                for part in range(4):
                    parts[part, i] = ledger.parts[part, row]
                notes.append(ledger.notes[row])
                continue
            walker.inputs.begin(low, body, high)
        if is_binary:
            _read_relation(walker, relation, is_equality, parts, i)
        else:
            _read_row(walker, low, body, None, high, parts, i)
        if ledger is not None:
            notes.append(walker.inputs.end())
    if ledger is not None:
        ledger.keep(constraints, notes, result.copy(), walker)
    return result


@cython.cfunc
def _read_relation(
    walker: Walker,
    relation: Any,
    is_equality: cython.bint,
    parts: cython.double[:, ::1],
    i: cython.Py_ssize_t,
) -> cython.void:
    layout: Layout = layout_of(relation)
    left, right = operand(relation, layout, LEFT), operand(relation, layout, RIGHT)
    # The body is the side that Pyomo takes for it, since that decides the dual's sign.
    if not layout_of(right).may_vary:
        _read_row(walker, right if is_equality else None, left, None, right, parts, i)
    elif not layout_of(left).may_vary:
        _read_row(walker, left, right, None, left if is_equality else None, parts, i)
    else:
        _read_row(walker, 0.0 if is_equality else None, left, right, 0.0, parts, i)


@cython.cfunc
def _read_row(
    walker: Walker,
    low: Any,
    plus: Any,
    minus: Any,
    high: Any,
    parts: cython.double[:, ::1],
    i: cython.Py_ssize_t,
) -> cython.void:
    constant, tail = walker.add_row(plus, minus), walker.tail
    lower, lower_tail = _bound(low, -INFINITY, walker), walker.tail - tail
    upper = lower if high is low and low is not None else _bound(high, INFINITY, walker)
    upper_tail = walker.tail - tail
    walker.note_sum(lower, -constant)
    walker.note_sum(upper, -constant)
    has_bound: cython.bint = low is not None or high is not None
    if has_bound and (lower_tail or upper_tail) and fabs(constant) >= WIDE:
        # Subtracted later, the constant would leave only its rounding.
        lower, upper, constant = lower - constant + lower_tail, upper - constant + upper_tail, 0.0
    parts[0, i], parts[1, i], parts[2, i] = lower, constant, upper
    parts[3, i] = walker.swallowed


@cython.cfunc
def _domain_facts(variable: Any, walker: Walker) -> tuple:
    least, most = (None, None) if layout_of(variable).is_kernel else variable.domain.bounds()
    return (
        _bound(least, -INFINITY, walker),
        _bound(most, INFINITY, walker),
        variable.is_continuous(),
        variable.is_integer(),
    )


def read_columns(walker: Walker, variables: list) -> tuple:
    """Return the variables' lower and upper bounds, and the positions of the fixed and the integer.

    A fixed variable is not among the integer. One that is unfixed, and neither continuous nor
    integer, gets bounds of NaN.
    """
    bounds = np.empty((2, len(variables)))
    lower: Floats = bounds[0]
    upper: Floats = bounds[1]
    fixed, integer = [], []
    domains: dict = {}
    last_domain: Any = domains  # Anything that is no domain.
    least: cython.double = -INFINITY
    most: cython.double = INFINITY
    continuous: cython.bint = True
    whole: cython.bint = False
    j: cython.Py_ssize_t
    for j in range(len(variables)):
        variable = variables[j]
        layout: Layout = layout_of(variable)
        if layout.is_plain:
            low, high = get(variable, layout, LOWER), get(variable, layout, UPPER)
            is_fixed = get(variable, layout, FIXED)
            if (domain := get(variable, layout, DOMAIN)) is not last_domain:
                last_domain = domain
                if (facts := domains.get(_id(domain))) is None:
                    facts = domains[_id(domain)] = _domain_facts(variable, walker)
                least, most, continuous, whole = facts
        else:
            low, high, is_fixed = variable.lower, variable.upper, variable.fixed
            last_domain, continuous = domains, variable.is_continuous()
            least, most, whole = -INFINITY, INFINITY, not continuous and variable.is_integer()
        lower[j], upper[j] = _bound(low, -INFINITY, walker), _bound(high, INFINITY, walker)
        # Written so that NaN survives.
        if lower[j] < least:
            lower[j] = least
        if upper[j] > most:
            upper[j] = most
        if is_fixed:
            fixed.append(j)
        elif whole:
            integer.append(j)
        elif not continuous:
            lower[j] = upper[j] = NAN
    return bounds, fixed, integer


def read_values(variables: list) -> np.ndarray:
    """The variables' current values, with NaN for those that have none."""
    result = np.empty(len(variables))
    values: Floats = result
    j: cython.Py_ssize_t
    for j, variable in enumerate(variables):
        layout: Layout = layout_of(variable)
        held = get(variable, layout, VALUE) if layout.is_plain else variable.value
        values[j] = NAN if held is None else held if type(held) is float else as_float(held)
    return result


def write_values(variables: list, values: Floats) -> None:
    """Set the unfixed variables, and leave these alone as not stale."""
    StaleFlagManager.mark_all_as_stale()
    fresh = StaleFlagManager.get_flag(0)
    j: cython.Py_ssize_t
    for j, variable in enumerate(variables):
        layout: Layout = layout_of(variable)
        if layout.is_plain:
            if not get(variable, layout, FIXED):
                put(variable, layout, VALUE, values[j])
            put(variable, layout, STALE, fresh)
        else:
            variable.set_value(variable.value if variable.fixed else values[j], True)
    StaleFlagManager.mark_all_as_stale(delayed=True)


def write_map(target: Any, components: list, values: Floats) -> None:
    """Set target[component] = value in a ComponentMap, such as a suffix."""
    entries: dict = target._dict
    last_type, tag, has_hash = None, MAP_TAG, False
    k: cython.Py_ssize_t
    for k, component in enumerate(components):
        if type(component) is not last_type:
            last_type = type(component)
            has_hash = ComponentMap.hasher[last_type](component) is component
        key = component if has_hash else _id(component) if tag is None else (tag, _id(component))
        entries[key] = (component, values[k])


def addresses(components: list) -> np.ndarray:
    """The id of each component: it recognises the component without keeping it alive."""
    result = np.empty(len(components), np.longlong)
    ids: Longs = result
    k: cython.Py_ssize_t
    for k, component in enumerate(components):
        ids[k] = _id(component)
    return result
