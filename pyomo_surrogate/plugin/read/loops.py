"""The loops over all constraints and all variables.

Each reads the slots of Pyomo's common classes directly, and asks any other class politely.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, NAN
from cython.cimports.pyomo_surrogate.core.native import Floats, Longs
from pyomo.common.collections import ComponentMap
from pyomo.core.base.constraint import ConstraintData, ScalarConstraint, TemplateDataMixin
from pyomo.core.base.var import ScalarVar, VarData
from pyomo.core.expr.relational_expr import (
    EqualityExpression,
    InequalityExpression,
    RangedExpression,
)
from pyomo.core.pyomoobject import PyomoObject
from pyomo.core.staleflag import StaleFlagManager

from pyomo_surrogate.plugin.read.nodes import as_float

MAY_VARY = cython.declare(dict, {})


@cython.cfunc
def _id(component: Any) -> cython.size_t:
    return cython.cast(cython.size_t, cython.cast(cython.p_void, component))


@cython.cfunc
def _may_vary(node: Any) -> cython.bint:
    answer = MAY_VARY.get(type(node))
    if answer is None:
        answer = isinstance(node, PyomoObject) and node.is_potentially_variable()
        MAY_VARY[type(node)] = answer
    return answer


@cython.cfunc
def _bound(node: Any, missing: cython.double, number: Any) -> cython.double:
    if node is None:
        return missing
    return node if type(node) is float else number(node)


def sides(constraint: Any) -> tuple:
    """The lower bound, the body and the upper bound of a constraint, as expressions."""
    if isinstance(constraint, TemplateDataMixin):
        constraint.expr  # noqa: B018 (reading it expands the template)
    relation: Any = getattr(constraint, "_expr", None)
    # Pyomo refuses a range with variable bounds in words that do not suit us.
    if type(relation) is RangedExpression:
        return relation.args
    return tuple(constraint.to_bounded_expression())


def read_rows(walker: Any, constraints: list) -> np.ndarray:
    """Give `walker` a row for each constraint. Return their lower, constant and upper parts."""
    parts = np.empty((3, len(constraints)))
    lower: Floats = parts[0]
    constant: Floats = parts[1]
    upper: Floats = parts[2]
    add_row, number = walker.add_row, walker.number
    indexed, scalar = ConstraintData, ScalarConstraint
    equality, inequality = EqualityExpression, InequalityExpression
    i: cython.Py_ssize_t
    for i, constraint in enumerate(constraints):
        plain = type(constraint) is indexed or type(constraint) is scalar
        relation: Any = constraint._expr if plain else None
        is_equality: cython.bint = type(relation) is equality
        if is_equality or type(relation) is inequality:
            # The body is the side that Pyomo takes for it, since that decides the dual's sign.
            left, right = relation._l_arg, relation._r_arg
            if not _may_vary(right):
                constant[i], upper[i] = add_row(left), _bound(right, INFINITY, number)
                lower[i] = upper[i] if is_equality else -INFINITY
            elif not _may_vary(left):
                constant[i], lower[i] = add_row(right), _bound(left, -INFINITY, number)
                upper[i] = lower[i] if is_equality else INFINITY
            else:
                constant[i], upper[i] = add_row(left, right), 0.0
                lower[i] = 0.0 if is_equality else -INFINITY
        else:
            left, body, right = sides(constraint)
            constant[i] = add_row(body)
            lower[i], upper[i] = _bound(left, -INFINITY, number), _bound(right, INFINITY, number)
    return parts


def _domain_facts(variable: Any, number: Any) -> tuple:
    least, most = variable.domain.bounds()
    return (
        _bound(least, -INFINITY, number),
        _bound(most, INFINITY, number),
        variable.is_continuous(),
    )


def read_columns(walker: Any, variables: list) -> tuple:
    """Return the variables' lower and upper bounds, and the positions of the fixed ones.

    An unfixed variable that is not continuous gets bounds of NaN.
    """
    bounds = np.empty((2, len(variables)))
    lower: Floats = bounds[0]
    upper: Floats = bounds[1]
    fixed = []
    domains: dict = {}
    number, indexed, last_domain = walker.number, VarData, None
    least: cython.double = -INFINITY
    most: cython.double = INFINITY
    continuous: cython.bint = True
    j: cython.Py_ssize_t
    for j in range(len(variables)):
        variable = variables[j]
        if type(variable) is indexed or isinstance(variable, indexed):
            low, high, is_fixed = variable._lb, variable._ub, variable._fixed
            if variable._domain is not last_domain:
                last_domain = variable._domain
                if (facts := domains.get(_id(last_domain))) is None:
                    facts = domains[_id(last_domain)] = _domain_facts(variable, number)
                least, most, continuous = facts
        else:
            low, high, is_fixed = variable.lower, variable.upper, variable.fixed
            last_domain, continuous = None, variable.is_continuous()
            least, most = -INFINITY, INFINITY
        lower[j], upper[j] = _bound(low, -INFINITY, number), _bound(high, INFINITY, number)
        # Written so that NaN survives.
        if lower[j] < least:
            lower[j] = least
        if upper[j] > most:
            upper[j] = most
        if is_fixed:
            fixed.append(j)
        elif not continuous:
            lower[j] = upper[j] = NAN
    return bounds, fixed


def read_values(variables: list) -> np.ndarray:
    """The variables' current values, with NaN for those that have none."""
    result = np.empty(len(variables))
    values: Floats = result
    j: cython.Py_ssize_t
    for j, variable in enumerate(variables):
        held = variable._value
        values[j] = NAN if held is None else held if type(held) is float else as_float(held)
    return result


def write_values(variables: list, values: Floats) -> None:
    """Set the unfixed variables, and leave these alone as not stale."""
    StaleFlagManager.mark_all_as_stale()
    fresh, indexed, scalar = StaleFlagManager.get_flag(0), VarData, ScalarVar
    j: cython.Py_ssize_t
    for j, variable in enumerate(variables):
        if type(variable) is indexed or type(variable) is scalar:
            if not variable._fixed:
                variable._value = values[j]
            variable._stale = fresh
        else:
            variable.set_value(variable.value if variable.fixed else values[j], True)
    StaleFlagManager.mark_all_as_stale(delayed=True)


def write_map(target: Any, components: list, values: Floats) -> None:
    """Set target[component] = value in a ComponentMap, such as a suffix."""
    entries: dict = target._dict
    last_type = tag = None
    k: cython.Py_ssize_t
    for k, component in enumerate(components):
        if type(component) is not last_type:
            last_type = type(component)
            # A ComponentMap keys a component by itself or, if that has no hash, by (tag, id).
            key = ComponentMap.hasher(component)
            tag = None if key is component else key[0]
        key = component if tag is None else (tag, _id(component))
        entries[key] = (component, values[k])


def addresses(components: list) -> np.ndarray:
    """The id of each component: it recognises the component without keeping it alive."""
    result = np.empty(len(components), np.longlong)
    ids: Longs = result
    k: cython.Py_ssize_t
    for k, component in enumerate(components):
        ids[k] = _id(component)
    return result
