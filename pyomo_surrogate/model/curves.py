"""Read the terms that are not linear, as products of two linear sums and as square roots."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray, IndexArray
from pyomo_surrogate.core.curves import Curves, Terms
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linear_sums import LinearSums
from pyomo_surrogate.model import faults
from pyomo_surrogate.model.expressions.nodes import Kind, kind_of
from pyomo_surrogate.model.expressions.walker import Walker
from pyomo_surrogate.model.screen import first_bad_entry

# For a term's place in a list, the component that has it.
Component = Callable[[int], Any]


@np.errstate(all="ignore")
def read_curves(
    walker: Walker,
    nodes: list[Any],
    weights: FloatArray,
    owners: IndexArray,
    rows: int,
    component: Component,
) -> Curves:
    """`owners` has each term's row, or OBJECTIVE. This restarts `walker`."""
    _check_weights(nodes, weights, component)
    inside = [_radicand(walker, node) for node in nodes]
    is_root = np.array([each is not None for each in inside])
    roots, others = np.flatnonzero(is_root), np.flatnonzero(~is_root)
    left, right = _factors(
        walker, [nodes[k] for k in others], weights[others], lambda k: component(others[k])
    )
    radicands = _radicands(walker, [inside[k] for k in roots], lambda k: component(roots[k]))
    products = Terms(owners[others], weights[others], left, right)
    return Curves(rows, products, owners[roots], weights[roots], radicands)


def _check_weights(nodes: list[Any], weights: FloatArray, component: Component) -> None:
    if not (usable := np.isfinite(weights)).all():
        k = int(usable.argmin())
        raise faults.bad_factor(component(k), nodes[k], weights[k])


def _radicand(walker: Walker, node: Any) -> Any:
    """None unless the node is a square root."""
    kind = kind_of(node)
    is_root = kind is Kind.FUNCTION and node.getname() == "sqrt"
    is_root = is_root or (kind is Kind.POWER and walker.number(node.args[1]) == 0.5)
    return node.args[0] if is_root else None


def _radicands(walker: Walker, nodes: list[Any], component: Component) -> Terms:
    """The linear part of each counts as a product with 1."""
    if not nodes:
        return Terms.none(len(walker.variables))
    walker.restart()
    constants = np.array([walker.add_row(node) for node in nodes])
    whole = _rows_of(walker)
    is_linear, roots = whole.index >= 0, whole.entry_rows
    linear = LinearSums(whole.keep_entries(is_linear), constants)
    _check_sums(walker, linear, nodes, component)
    inner = [walker.nonlinear[-1 - k] for k in whole.index[~is_linear].tolist()]
    owners, weights = roots[~is_linear], whole.value[~is_linear]
    _check_weights(inner, weights, lambda k: component(owners[k]))
    factors = _factors(walker, inner, weights, lambda k: component(owners[k]))
    ones = np.ones(len(nodes))
    rests = Terms(np.arange(len(nodes)), ones, LinearSums.of_numbers(ones, 0), linear)
    return Terms.joined(Terms(owners, weights, *factors), rests)


def _factors(
    walker: Walker, nodes: list[Any], weights: FloatArray, component: Component
) -> tuple[LinearSums, LinearSums]:
    walker.restart()
    constants: list[float] = []
    add_row = walker.add_row
    for k, node in enumerate(nodes):
        kind = kind_of(node)
        if kind is Kind.PRODUCT:
            left, right = node.args
        elif kind is Kind.POWER and walker.number(node.args[1]) == 2:
            left = right = node.args[0]
        else:
            raise faults.nonlinear_term(faults.described(component(k)), node, may_be_curved=True)
        constants += add_row(left), add_row(right)
    matrix = _rows_of(walker)
    both = LinearSums(matrix, np.array(constants))
    _check_sums(walker, both, nodes, component, 2)
    largest = np.maximum(matrix.largest_in_rows(), np.abs(both.constants))
    if not (fits := np.isfinite(4 * weights * largest[::2] * largest[1::2])).all():
        raise faults.overflow(faults.described(component(int(fits.argmin()))))
    return both.take(np.arange(0, len(constants), 2)), both.take(np.arange(1, len(constants), 2))


def _check_sums(
    walker: Walker, sums: LinearSums, nodes: list[Any], component: Component, each: int = 1
) -> None:
    """`each` of the nodes has so many of the sums."""
    start, index, value = sums.matrix.start, sums.matrix.index, sums.matrix.value
    if (entry := first_bad_entry(index, value)) is not None:
        k = (int(np.searchsorted(start, entry, "right")) - 1) // each
        owner = faults.described(component(k))
        if index[entry] < 0:
            raise faults.nonlinear_term(owner, nodes[k], may_be_curved=True)
        raise faults.bad_coefficient(owner, walker.variables[index[entry]], value[entry], nodes[k])
    if not (usable := np.isfinite(sums.constants)).all():
        k = (row := int(usable.argmin())) // each
        raise faults.bad_constant(faults.described(component(k)), sums.constants[row], nodes[k])


def _rows_of(walker: Walker) -> SparseMatrix:
    """A term that is not linear has a negative column."""
    start, index, value = walker.rows()
    return SparseMatrix.from_rows(start, index, value, len(walker.variables))
