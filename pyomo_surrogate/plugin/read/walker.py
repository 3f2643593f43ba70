"""Expand Pyomo expressions into the rows of a sparse matrix.

Nothing here raises on bad data. An unusable number becomes NaN, and a nonlinear term gets a
negative column, for the caller to find in the arrays.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.cpython.long import PyLong_AsLongLongAndOverflow
from cython.cimports.libc.math import NAN, fabs, isnan, pow
from cython.cimports.pyomo_surrogate.plugin.read.tables import Numbering, Terms

from pyomo_surrogate.plugin.read.nodes import Kind, as_float, is_constant, kind_of

NUMBER = cython.declare(cython.int, Kind.NUMBER)
PARAM = cython.declare(cython.int, Kind.PARAM)
VARIABLE = cython.declare(cython.int, Kind.VARIABLE)
SUM = cython.declare(cython.int, Kind.SUM)
PRODUCT = cython.declare(cython.int, Kind.PRODUCT)
QUOTIENT = cython.declare(cython.int, Kind.QUOTIENT)
NEGATION = cython.declare(cython.int, Kind.NEGATION)
POWER = cython.declare(cython.int, Kind.POWER)
CHOICE = cython.declare(cython.int, Kind.CHOICE)
NAMED = cython.declare(cython.int, Kind.NAMED)

# Recursion this deep fits the smallest thread stack; deeper expressions are expanded in pieces.
MAX_DEPTH = cython.declare(cython.int, 200)
# A sum that is this small beside its terms is their rounding, as in 0.1 + 0.2 − 0.3.
ROUNDING = cython.declare(cython.double, 2.0**-51)


class TooDeep(Exception):
    """Carries the node at which the recursion stopped."""


@cython.cfunc
@cython.exceptval(check=False)
def _plus(a: cython.double, b: cython.double) -> cython.double:
    return 0.0 if fabs(a + b) < ROUNDING * fabs(b) else a + b


@cython.cfunc
def _float(number: Any) -> cython.double:
    if type(number) is float:
        return number
    if type(number) is int:
        overflow: cython.int = 0
        whole = PyLong_AsLongLongAndOverflow(number, cython.address(overflow))
        if not overflow:
            return whole
    return as_float(number)


@cython.final
@cython.cclass
class Walker:
    """Numbers the variables as it meets them. A fixed variable is a column like any other."""

    variables = cython.declare(list, visibility="readonly")
    # Column −1 − k stands for the nonlinear term nonlinear[k].
    nonlinear = cython.declare(list, visibility="readonly")
    columns: Numbering
    # The classes of node met so far, and the kind of each.
    classes: Numbering
    kinds: Terms
    terms: Terms
    row_ends: Terms
    # For each column, where it last stood in `terms`.
    places: Terms
    # Expressions already expanded: id → (node, constant, first and end in `stored`).
    known: dict
    stored: Terms

    def __init__(self) -> None:
        self.columns, self.classes, self.kinds = Numbering(), Numbering(), Terms()
        self.variables, self.nonlinear, self.known = self.columns.members, [], {}
        self.terms, self.row_ends, self.places, self.stored = Terms(), Terms(), Terms(), Terms()

    def restart(self) -> None:
        """Forget the rows and all values, but keep the columns."""
        self.terms.size = self.row_ends.size = self.stored.size = 0
        self.nonlinear, self.known = [], {}

    def rows(self) -> tuple:
        """The rows so far, as the arrays start, index and value."""
        start = np.zeros(self.row_ends.size + 1, np.int32)
        start[1:] = np.asarray(self.row_ends.column)[: self.row_ends.size]
        size = self.terms.size
        return start, np.array(self.terms.column[:size]), np.array(self.terms.value[:size])

    def add_row(self, plus: Any, minus: Any = None) -> float:
        """Add the row plus − minus, and return its constant."""
        PyErr_CheckSignals()
        first = self.terms.size
        constant = self._root(plus)
        if minus is not None:
            middle = self.terms.size
            constant = _plus(constant, -self._root(minus))
            self.terms.scale(middle, -1.0)
        self._merge(first)
        self.row_ends.push(cython.cast(cython.int, self.terms.size), 0.0)
        return constant

    def number(self, node: Any) -> float:
        """The value of an expression, or NaN if it has unfixed variables."""
        if self._kind(node) == NUMBER:
            return _float(node)
        first = self.terms.size
        constant = self._root(node)
        constant = self._fold(first, constant) if self._is_fixed(first, self.terms.size) else NAN
        self.terms.size = first
        return constant

    def include(self, variable: Any) -> None:
        """Give a variable its column, even if no row has it."""
        self.columns.number(variable)

    @cython.cfunc
    def _root(self, node: Any) -> cython.double:
        first = self.terms.size
        while True:
            try:
                return self._expand(node, 0)
            except TooDeep as stop:
                pending = [stop.args[0]]
            while pending:
                self.terms.size = first
                try:
                    self._remember(pending[len(pending) - 1], 0)
                    pending.pop()
                except TooDeep as stop:
                    pending.append(stop.args[0])
            self.terms.size = first

    @cython.cfunc
    def _expand(self, node: Any, depth: cython.int) -> cython.double:
        """Append the terms of `node`, and return its constant."""
        kind = self._kind(node)
        if kind == NUMBER:
            return _float(node)
        if kind == VARIABLE:
            self.terms.push(self.columns.number(node), 1.0)
            return 0.0
        if kind == PARAM:
            return _float(node._value)
        if kind == NAMED or depth > MAX_DEPTH:
            known: tuple = self.known.get(id(node))  # type: ignore[assignment]
            if known is not None:
                self.terms.copy(self.stored, known[2], known[3])
                return known[1]
            if depth > MAX_DEPTH:
                raise TooDeep(node)
            return self._remember(node, depth)
        return self._operate(node, kind, depth + 1)

    @cython.cfunc
    def _kind(self, node: Any) -> cython.int:
        if type(node) is float or type(node) is int:
            return NUMBER
        number = self.classes.number(type(node))
        if number == self.kinds.size:
            self.kinds.push(kind_of(node), 0.0)
        return self.kinds.column[number]

    @cython.cfunc
    def _remember(self, node: Any, depth: cython.int) -> cython.double:
        first, stored = self.terms.size, self.stored
        named = self._kind(node) == NAMED
        constant = self._expand(node.args[0] if named else node, depth + 1)
        self._merge(first)
        start = stored.size
        stored.copy(self.terms, first, self.terms.size)
        self.known[id(node)] = (node, constant, start, stored.size)
        return constant

    @cython.cfunc
    def _operate(self, node: Any, kind: cython.int, depth: cython.int) -> cython.double:
        terms = self.terms
        first = terms.size
        left: cython.double = 0.0
        if kind == SUM:
            # Sums share one list, of which each owns the start.
            args = node._args
            count: cython.Py_ssize_t = node._nargs
            for k in range(count):
                left = _plus(left, self._expand(args[k], depth))
            return left
        if kind == NEGATION:
            left = self._expand(node._arg, depth)
            terms.scale(first, -1.0)
            return -left
        if kind in (PRODUCT, QUOTIENT, POWER):
            left = self._expand(node._l_arg, depth)
            middle = terms.size
            right = self._expand(node._r_arg, depth)
            if kind == PRODUCT and first == middle:
                terms.scale(first, left)
                return left * right
            return self._combine(node, kind, first, left, middle, right)
        if kind == CHOICE:
            test, then, otherwise = node.args
            if isnan(left := self._expand(test, depth)):
                return NAN
            if self._is_fixed(first, terms.size):
                return self._expand(then if self._fold(first, left) else otherwise, depth)
        elif is_constant(node):
            return as_float(node)
        return self._give_up(node, first)

    @cython.cfunc
    def _combine(
        self,
        node: Any,
        kind: cython.int,
        first: cython.Py_ssize_t,
        left: cython.double,
        middle: cython.Py_ssize_t,
        right: cython.double,
    ) -> cython.double:
        """Finish a binary operation whose operands' terms start at `first` and at `middle`."""
        terms = self.terms
        if self._is_fixed(middle, terms.size):
            right = self._fold(middle, right)
            if kind == PRODUCT:
                terms.scale(first, right)
                return left * right
            if kind == QUOTIENT:
                right = right or NAN
                for k in range(first, middle):
                    terms.value[k] /= right
                return left / right
            if right == 1:
                return left
            if right == 0:
                terms.size = first
                return 1.0
            if self._is_fixed(first, middle):
                left = self._fold(first, left)
                return NAN if isnan(right) or (left == 0 and right < 0) else pow(left, right)
        elif kind == PRODUCT and self._is_fixed(first, middle):
            end, terms.size = terms.size, middle
            left = self._fold(first, left)
            terms.copy(terms, middle, end)
            terms.scale(first, left)
            return left * right
        return self._give_up(node, first)

    @cython.cfunc
    def _give_up(self, node: Any, first: cython.Py_ssize_t) -> cython.double:
        # It stays a term, because a factor of zero may yet remove it.
        self.nonlinear.append(node)
        self.terms.size = first
        self.terms.push(cython.cast(cython.int, -len(self.nonlinear)), 1.0)
        return 0.0

    @cython.cfunc
    def _is_fixed(self, first: cython.Py_ssize_t, end: cython.Py_ssize_t) -> cython.bint:
        for k in range(first, end):
            column = self.terms.column[k]
            if self.terms.value[k] != 0 and (column < 0 or not self.variables[column].fixed):
                return False
        return True

    @cython.cfunc
    def _fold(self, first: cython.Py_ssize_t, constant: cython.double) -> cython.double:
        """Remove the terms from `first` on, all fixed, and add their values to `constant`."""
        for k in range(first, self.terms.size):
            if self.terms.value[k] != 0:
                held: cython.double = _float(self.variables[self.terms.column[k]].value)
                constant = _plus(constant, self.terms.value[k] * held)
        self.terms.size = first
        return constant

    @cython.cfunc
    def _merge(self, first: cython.Py_ssize_t) -> cython.void:
        """From `first` on, add up the terms of each variable, and drop the zeros."""
        terms, places = self.terms, self.places
        while places.size < len(self.variables):
            places.push(0, 0.0)
        for k in range(first, terms.size):
            if (column := terms.column[k]) >= 0:
                place: cython.Py_ssize_t = places.column[column]
                if first <= place < k and terms.column[place] == column:
                    terms.value[place] = _plus(terms.value[place], terms.value[k])
                    terms.value[k] = 0.0
                else:
                    places.column[column] = cython.cast(cython.int, k)
        end, terms.size = terms.size, first
        for k in range(first, end):
            if terms.value[k] != 0:
                terms.push(terms.column[k], terms.value[k])
