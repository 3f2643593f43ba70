"""Say what is wrong with a component, once the arrays have shown that something is."""

import math
from graphlib import CycleError, TopologicalSorter
from typing import Any

from pyomo.core.pyomoobject import PyomoObject

from pyomo_surrogate.core.errors import (
    ModelError,
    NotConvex,
    TooManyLinked,
    UnboundedFactor,
    UnknownSign,
)
from pyomo_surrogate.core.penalties import OBJECTIVE
from pyomo_surrogate.model.expressions.nodes import (
    PICKS,
    as_float,
    children_of,
    held_by,
    is_leaf,
    is_opaque,
    is_unfixed,
    leaves,
    nodes_of,
)
from pyomo_surrogate.model.expressions.relations import sides
from pyomo_surrogate.model.expressions.walker import Walker
from pyomo_surrogate.model.survey import listed

# A term is quoted up to this many characters.
QUOTE_LENGTH = 80
_MEND = "Check its data for gaps and for division by zero."


def nonlinear_term(owner: str, term: Any, *, may_be_curved: bool = False) -> ModelError:
    unfixed = list(filter(is_unfixed, nodes_of(term)))
    if unbuilt := [each for each in unfixed if not getattr(each, "_constructed", True)]:
        return ModelError(
            f"{owner} has variables that are not constructed: {listed(unbuilt)}. "
            "Add them to a ConcreteModel."
        )
    if (ring := _ring(term)) is not None:
        return ModelError(f"{owner} cannot be read. {ring}")
    if isinstance(term, PICKS):
        return ModelError(
            f"{owner} has the term {_quoted(term)}, which picks a component by a variable index. "
            "Index it with a number."
        )
    if not unfixed:
        return ModelError(
            f"{owner} has the term {_quoted(term)}, of type {type(term).__name__}, which is "
            "neither a variable nor data. Expand or transform it into linear terms first."
        )
    advice = "It must be linear."
    if may_be_curved:
        advice = (
            "This solver takes products of two linear sums, and square roots of their sums. Make "
            "it one, use Piecewise for another curve, fix variables, or use a nonlinear solver."
        )
    return ModelError(
        f"{owner} is nonlinear in {listed(unfixed)}: it has the term {_quoted(term)}. {advice}"
    )


def described(component: Any) -> str:
    return f"{'Objective' if hasattr(component, 'sense') else 'Constraint'} '{component.name}'"


def named(
    error: NotConvex, variables: list[Any], constraints: list[Any], objective: Any
) -> ModelError:
    """With the components in the place of its columns and its row."""
    row = error.args[1] if len(error.args) > 1 else OBJECTIVE
    component = constraints[row] if 0 <= row < len(constraints) else objective
    name = described(component)
    names = listed([variables[j] for j in error.args[0] if j < len(variables)]) or "its root"
    if isinstance(error, UnboundedFactor):
        return ModelError(
            f"{name} multiplies a binary by {names}, which lacks a lower or an upper bound. "
            "Give that variable both."
        )
    if isinstance(error, TooManyLinked):
        return ModelError(
            f"{name} has products that link too many variables to factorise: {names}. "
            "Write it as a sum of squares of linear sums, which may be of any size."
        )
    if isinstance(error, UnknownSign):
        return ModelError(
            f"{name} is not convex, since its product in {names} may have factors of either sign. "
            "For x**2 <= t**2 or x**2 <= u*v, give t, u and v a lower bound of 0."
        )
    if component is not objective:
        return ModelError(
            f"{name} is not convex in {names}. This solver takes convex squares below a limit, "
            "second-order cones, and products with a binary. An equation or a range takes only "
            "the last. Check the signs, give a rounded covariance more digits, or use a global "
            "solver."
        )
    shape, turn = ("convex", "down") if objective.sense == 1 else ("concave", "up")
    return ModelError(
        f"{name} is not {shape}: it curves {turn} along {names}. "
        "This solver minimises convex objectives and maximises concave ones. Check the sense and "
        "the signs, give a rounded covariance more digits, or use a global solver."
    )


def bad_factor(component: Any, term: Any, number: float) -> ModelError:
    return ModelError(
        f"{described(component)} has a coefficient of {number} for the term {_quoted(term)}. "
        f"{_cause(sides(component)[1])}"
    )


def overflow(owner: str) -> ModelError:
    return ModelError(f"{owner} has products too large for a float. Use larger units.")


def bad_coefficient(owner: str, variable: Any, number: float, body: Any) -> ModelError:
    return ModelError(
        f"{owner} has a coefficient of {number} for variable '{variable.name}'. {_cause(body)}"
    )


def bad_constant(owner: str, number: float, body: Any) -> ModelError:
    return ModelError(f"{owner}{_on(body)} has a constant term of {number}. {_cause(body)}")


def bad_bound(owner: str, side: str, number: float, bound: Any, body: Any = None) -> ModelError:
    if unfixed := list(filter(is_unfixed, nodes_of(bound))):
        return ModelError(
            f"{owner} is a range with {listed(unfixed)} in its {side} bound. "
            "Write it as two constraints."
        )
    advice = _cause(bound) if math.isnan(number) else "No finite value can meet it."
    return ModelError(
        f"{owner}{_on(body)} has {number} as its {side} bound. {advice} Use None for no bound."
    )


def bad_fixed_value(variable: Any) -> ModelError:
    held = "has no value" if variable.value is None else f"its value is {variable.value!r}"
    return ModelError(
        f"Variable '{variable.name}' is fixed, but {held}. Fix it at a finite number, or unfix it."
    )


def gapped_domains(variables: list[Any]) -> ModelError:
    return ModelError(
        "These variables have a domain that is neither a range of real numbers nor a run of "
        f"consecutive whole numbers: {listed(variables)}. Write even steps as start + step * n "
        "with an integer n, and pick among other values or ranges with a binary variable for each."
    )


def bad_weight(component: Any, variable: Any, weight: Any) -> ModelError:
    return ModelError(
        f"SOS constraint '{component.name}' has no usable weight for variable "
        f"'{variable.name}'. {_cause(weight)}"
    )


def _on(body: Any) -> str:
    variables = [leaf for leaf in leaves(body) if leaf.is_variable_type()]
    return f" (on {listed(variables)})" if variables else ""


def _quoted(term: Any) -> str:
    text = str(term)
    return text if len(text) <= QUOTE_LENGTH else text[:QUOTE_LENGTH] + "..."


def _cause(expression: Any) -> str:
    """Name the Param, fixed variable or function that spoils an expression, if there is one."""
    return _ring(expression) or next(filter(None, map(_flaw, nodes_of(expression))), _MEND)


def _ring(expression: Any) -> str | None:
    nodes = {id(node): node for node in nodes_of(expression)}
    graph = {key: list(map(id, children_of(node))) for key, node in nodes.items()}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        ring = [nodes[key] for key in error.args[1]]
        named = [node for node in ring if node.is_named_expression_type() or is_leaf(node)]
        return f"'{(named or ring)[0].name}' is defined in terms of itself: use its value or .expr."
    return None


def _flaw(node: Any) -> str | None:
    if is_opaque(node) and not node.is_potentially_variable():
        try:
            node()
        except Exception as error:
            return f"Evaluating '{node.name}' raised {type(error).__name__}: {error}."
    if not is_leaf(node) or is_unfixed(node):
        return None
    if node.is_expression_type():
        return f"Expression '{node.name}' is empty: give it a value."
    label = "Fixed variable" if node.is_variable_type() else "Param"
    if (held := held_by(node)) is None:
        return f"{label} '{node.name}' has no value: give it one."
    if not (isinstance(held, PyomoObject) or math.isfinite(as_float(held))):
        return f"{label} '{node.name}' is {held!r}: give it a finite number."
    return None


def bad_entry(walker: Walker, owner: str, body: Any, column: int, value: float) -> ModelError:
    if column < 0:
        return nonlinear_term(owner, walker.nonlinear[-1 - column])
    return bad_coefficient(owner, walker.variables[column], value, body)
