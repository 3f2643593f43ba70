"""Expand Pyomo expressions into the rows of a sparse matrix. walker.pxd declares the types.

Nothing here raises on bad data. An unusable number becomes NaN, and a term that is nonlinear or
not understood gets a negative column, for the caller to find in the arrays.
"""

from __future__ import annotations

from typing import Any

import cython
import numpy as np
from cython.cimports.cpython.exc import PyErr_CheckSignals
from cython.cimports.cpython.long import PyLong_AsLongLongAndOverflow
from cython.cimports.libc.math import INFINITY, NAN, fabs, floor, isnan, pow
from cython.cimports.pyomo_surrogate.model.expressions.inputs import Inputs
from cython.cimports.pyomo_surrogate.model.expressions.layouts import (
    ARG,
    COUNT,
    LEFT,
    RIGHT,
    VALUE,
    Layout,
    get,
    layout_of,
    operand,
    terms_of,
)
from cython.cimports.pyomo_surrogate.model.expressions.tables import Numbering, Terms

from pyomo_surrogate.model.expressions.nodes import Kind, apply, as_float, held_by, is_constant
from pyomo_surrogate.model.expressions.whole import counted_value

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
OPEN_SUM = cython.declare(cython.int, Kind.OPEN_SUM)
CONSTANT = cython.declare(cython.int, Kind.CONSTANT)
UNIT = cython.declare(cython.int, Kind.UNIT)
FUNCTION = cython.declare(cython.int, Kind.FUNCTION)

WHOLE_TYPES = cython.declare(frozenset, frozenset(np.dtype(code).type for code in "bBhHiIlLqQ"))
SCALAR_TYPES = cython.declare(tuple, (int, np.generic))

# Recursion this deep fits the smallest thread stack; deeper expressions are expanded in pieces.
MAX_DEPTH = cython.declare(cython.int, 200)
# A sum that is this small beside its terms is their rounding, as in 0.1 + 0.2 − 0.3.
CANCELLED_SHARE = cython.declare(cython.double, 2.0**-51)
# A number may lose digits that matter to one that is this many times as large.
DWARFING = cython.declare(cython.double, 1e5)
# Between these a float rounds whole numbers that 64 bits hold, such as times in nanoseconds.
WIDE = cython.declare(cython.double, 2.0**53)
TOO_WIDE = cython.declare(cython.double, 2.0**63)


class TooDeep(Exception):
    """Carries the node at which the recursion stopped."""


@cython.cfunc
@cython.exceptval(check=False)
def _sum(a: cython.double, b: cython.double, rounding: cython.double) -> cython.double:
    # A difference of 1 or more is one between whole numbers, and so is meant.
    return 0.0 if fabs(a + b) < min(rounding * fabs(b), 1.0) else a + b


class Walker:
    """Numbers the variables as it meets them. A fixed variable is a column like any other."""

    def __init__(self, expected_columns: int = 0, relaxed: bool = False) -> None:
        # In a relaxation, a fixed integer that is all but whole keeps its fraction.
        self.relaxed = relaxed
        self.columns = Numbering(expected_columns)
        self.variables = self.columns.members
        # The rows keep their zeros, which tell in what order the variables came.
        self.terms, self.row_ends = Terms(), Terms()
        # Whether these two now belong to a ledger.
        self.is_lent = False
        # For each column, where it last stood in `terms`.
        self.places = Terms()
        # Column −1 − k stands for the term nonlinear[k].
        self.nonlinear: list = []
        # The ids of the fixed variables that have counted as numbers, such as factors.
        self.folded: set = set()
        # Expressions already expanded: id → (node, constant, first and end in `stored`, inputs,
        # swallowed).
        self.known: dict = {}
        self.stored, self.inputs = Terms(), Inputs()
        # What rounding has taken from the wide whole numbers in the constant at hand.
        self.tail, self.rounding = 0.0, CANCELLED_SHARE
        # The least number of the row at hand that has lost digits to a far larger one.
        self.swallowed = INFINITY
        # Whether a fixed variable is a number at once. Only the `folder` of a walker takes it so.
        self.folds = False
        self.folder: Walker

    def restart(self) -> None:
        """Forget the rows and all values, but keep the columns."""
        if self.is_lent:
            self.terms, self.row_ends, self.is_lent = Terms(), Terms(), False
        self.terms.size = self.row_ends.size = self.stored.size = 0
        self.nonlinear, self.known = [], {}
        self.folder = None  # type: ignore[assignment]

    def rows(self) -> tuple:
        """The rows so far, as the arrays start, index and value, without zeros."""
        return self.terms.compressed(self.row_ends)

    def add_row(self, plus: Any, minus: Any = None) -> float:
        """Add the row plus − minus, and return its constant."""
        PyErr_CheckSignals()
        first, self.swallowed = self.terms.size, INFINITY
        constant = self._root(plus)
        if minus is not None:
            middle, tail = self.terms.size, self.tail
            other = self._root(minus)
            self.tail = tail - self.tail
            constant = self._plus(constant, -other)
            self.terms.scale(middle, -1.0)
        self._merge(first)
        self.end_row()
        return self._settle(constant)

    def end_row(self) -> cython.void:
        self.row_ends.push(cython.cast(cython.int, self.terms.size), 0.0)

    def number(self, node: Any) -> float:
        """The value of an expression, or NaN if it has unfixed variables."""
        first = self.terms.size
        constant = self._settle(self._root(node))
        if first < self.terms.size:
            is_fixed = self._is_fixed(first, self.terms.size)
            constant = self._fold(node, first, constant) if is_fixed else NAN
            self.terms.size, self.tail = first, 0.0
        return constant

    def include(self, variable: Any) -> int:
        """Give a variable its column, even if no row has it."""
        return self.columns.number(variable)

    def _root(self, node: Any) -> cython.double:
        first = self.terms.size
        while True:
            self.tail, self.rounding = 0.0, CANCELLED_SHARE
            try:
                return self._expand(node, 0)
            except TooDeep as stop:
                deep = stop.args[0]
            self._remember_from_below(deep, first)

    def _remember_from_below(self, node: Any, first: cython.Py_ssize_t) -> cython.void:
        pending = {id(node): node}
        while pending:
            self.terms.size = first
            try:
                self._remember(next(reversed(pending.values())), 0)
                pending.popitem()
            except TooDeep as stop:
                node = stop.args[0]
                if id(node) in pending:  # It contains itself.
                    self.known[id(node)] = (node, NAN, 0, 0, None, INFINITY)
                pending[id(node)] = node
        self.terms.size, self.inputs.complete = first, False

    def _expand(self, node: Any, depth: cython.int) -> cython.double:
        """Append the terms of `node`, and return its constant."""
        layout: Layout = layout_of(node)
        kind = layout.kind
        if kind == NUMBER:
            return self._float(node)
        if kind == VARIABLE:
            if self.folds and node.fixed:
                return self._fixed_value(node)
            self.terms.push(self.columns.number(node), 1.0)
            return 0.0
        if kind == PARAM:
            held = get(node, layout, VALUE)
            if isinstance(held, float) or isinstance(held, SCALAR_TYPES):  # noqa: SIM101
                self.inputs.note_param(node, held)
                return self._float(held)
        if kind == NAMED or depth > MAX_DEPTH:
            known: tuple = self.known.get(id(node))  # type: ignore[assignment]
            if known is not None:
                self.terms.copy(self.stored, known[2], known[3])
                self.inputs.repeat(known[4])
                self.swallowed = min(self.swallowed, known[5])
                return known[1]
            if depth > MAX_DEPTH:
                raise TooDeep(node)
            return self._remember(node, depth)
        return self._operate(node, layout, depth + 1)

    def _operand(self, node: Any, depth: cython.int) -> cython.double:
        """As `_expand`, for a constant that will not simply be added to the one at hand."""
        tail, self.tail = self.tail, 0.0
        constant = self._expand(node, depth)
        constant, self.tail = constant + self.tail, tail
        return constant

    def _float(self, number: Any) -> cython.double:
        if isinstance(number, float):
            return number
        if type(number) is int or type(number) in WHOLE_TYPES:
            overflow: cython.int = 0
            whole: cython.longlong = PyLong_AsLongLongAndOverflow(number, cython.address(overflow))
            rounded = cython.cast(cython.double, whole)
            if not overflow and fabs(rounded) < TOO_WIDE:
                self.tail += whole - cython.cast(cython.longlong, rounded)
                return rounded
        if not isinstance(number, SCALAR_TYPES):  # An array can change in place.
            self.inputs.complete = False
        return as_float(number)

    def _plus(self, a: cython.double, b: cython.double) -> cython.double:
        self.note_sum(a, b)
        total = _sum(a, b, self.rounding)
        if WIDE <= fabs(total) < TOO_WIDE:
            part = total - a
            self.tail += (a - (total - part)) + (b - part)
        return total

    def note_sum(self, a: cython.double, b: cython.double) -> cython.double:
        """What a + b rounds away of a far smaller term, which then counts as `swallowed`."""
        small, large = (a, b) if fabs(a) < fabs(b) else (b, a)
        if DWARFING * fabs(small) < fabs(large) < INFINITY and (large + small) - large != small:
            self.swallowed = min(self.swallowed, fabs(small))
            return small - ((large + small) - large)
        return 0.0

    def _settle(self, constant: cython.double) -> cython.double:
        """Move as much of the tail into the constant as a float can hold."""
        tail, self.tail = self.tail, 0.0
        return self._plus(constant, tail) if tail else constant

    def _remember(self, node: Any, depth: cython.int) -> cython.double:
        first, stored, inputs, rounding = self.terms.size, self.stored, self.inputs, self.rounding
        noted, was_complete = len(inputs.notes), inputs.complete
        # It is read alike wherever it first turns up.
        inputs.complete, self.rounding, content = inputs.wanted, CANCELLED_SHARE, node
        if layout_of(node).kind == NAMED:
            inputs.note_named(node, content := node.args[0])
        swallowed, self.swallowed = self.swallowed, INFINITY
        constant = self._operand(content, depth + 1)
        self._merge(first)
        start = stored.size
        stored.copy(self.terms, first, self.terms.size)
        notes = inputs.since(noted)
        self.known[id(node)] = (node, constant, start, stored.size, notes, self.swallowed)
        self.swallowed = min(self.swallowed, swallowed)
        inputs.complete, self.rounding = inputs.complete and was_complete, rounding
        return constant

    def _operate(self, node: Any, layout: Layout, depth: cython.int) -> cython.double:
        terms, kind = self.terms, layout.kind
        first = terms.size
        left: cython.double = 0.0
        if kind in (PRODUCT, QUOTIENT, POWER):
            left = self._operand(operand(node, layout, LEFT), depth)
            middle = terms.size
            right = self._operand(operand(node, layout, RIGHT), depth)
            if kind == PRODUCT and first == middle:
                terms.scale(first, left)
                return left * right
            return self._combine(node, kind, first, left, middle, right)
        if kind in (SUM, OPEN_SUM):
            args: list = terms_of(node, layout)
            count: cython.Py_ssize_t = get(node, layout, COUNT)
            if kind == OPEN_SUM or len(args) < count:
                count, self.inputs.complete = min(count, len(args)), False
            self.inputs.note_sum(node, args, count)
            for k in range(count):
                left = self._plus(left, self._expand(args[k], depth))
            return left
        if kind == NEGATION:
            self.tail = -self.tail
            left = self._expand(operand(node, layout, ARG), depth)
            self.tail = -self.tail
            terms.scale(first, -1.0)
            return -left
        if kind == CONSTANT:
            return self._float(node.value)
        return 1.0 if kind == UNIT else self._evaluate(node, kind, depth)

    def _evaluate(self, node: Any, kind: cython.int, depth: cython.int) -> cython.double:
        """The nodes that are linear only as constants, or as a choice by a constant."""
        first = self.terms.size
        if kind not in (CHOICE, FUNCTION):
            self.inputs.complete = False
            if kind == PARAM:  # It holds an expression, or has yet to take its default.
                return self._expand(held_by(node), depth)
            return as_float(node) if is_constant(node) else self._give_up(node, first)
        # A test or a floor must come out as it does in Pyomo, whatever rounding has left.
        args, numbers, rounding = node.args, [], self.rounding
        for argument in args[:1] if kind == CHOICE else args:
            self.rounding = 0.0
            constant = self._operand(argument, depth)
            if not self._is_fixed(first, self.terms.size):
                self.rounding = rounding
                return self._give_up(node, first)
            numbers.append(self._fold(argument, first, constant))
        self.rounding = rounding
        if kind == FUNCTION:
            self.inputs.complete = False
            return apply(node, numbers)
        if isnan(numbers[0]):
            return NAN
        return self._expand(args[1] if numbers[0] else args[2], depth)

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
            right = self._fold(node.args[1], middle, right) if middle < terms.size else right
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
                terms.size, self.inputs.complete = first, False
                return NAN if isnan(left) else 1.0
            if self._is_fixed(first, middle):
                left = self._fold(node.args[0], first, left)
                return NAN if isnan(right) or (left == 0 and right < 0) else pow(left, right)
        elif kind == PRODUCT and self._is_fixed(first, middle):
            end, terms.size = terms.size, middle
            left = self._fold(node.args[0], first, left)
            terms.copy(terms, middle, end)
            terms.scale(first, left)
            return left * right
        return self._give_up(node, first)

    def _give_up(self, node: Any, first: cython.Py_ssize_t) -> cython.double:
        # It stays a term, because a factor of zero may yet remove it.
        self.nonlinear.append(node)
        self.terms.size, self.inputs.complete = first, False
        self.terms.push(cython.cast(cython.int, -len(self.nonlinear)), 1.0)
        return 0.0

    def _is_fixed(self, first: cython.Py_ssize_t, end: cython.Py_ssize_t) -> cython.bint:
        if first == end:
            return True
        self.inputs.complete = False
        self._add_up(first, end)
        for k in range(first, end):
            column = self.terms.column[k]
            if self.terms.value[k] != 0 and (column < 0 or not self.variables[column].fixed):
                return False
        return True

    def _fold(self, node: Any, first: cython.Py_ssize_t, constant: cython.double) -> cython.double:
        """Remove the terms of `node`, from `first` on and all fixed, and return its value."""
        largest: cython.double = 0.0
        for k in range(first, self.terms.size):
            if self.terms.value[k] != 0:
                variable = self.variables[self.terms.column[k]]
                self.folded.add(id(variable))
                term: cython.double = self.terms.value[k] * self._fixed_value(variable)
                constant, largest = _sum(constant, term, self.rounding), max(largest, fabs(term))
        self.terms.size = first
        if DWARFING * fabs(constant) >= largest or not self.rounding or isnan(constant):
            return constant
        # Multiplied out, 0.1 − M (1 − z) has lost the 0.1. With z as a number it has not.
        if self.folder is None:
            self.folder = Walker(0, self.relaxed)
            self.folder.folds = True
        return self.folder.number(node)

    def _fixed_value(self, variable: Any) -> cython.double:
        held = variable.value
        number: cython.double = held if type(held) is float else as_float(held)
        return number if number == floor(number) or self.relaxed else counted_value(variable)

    def _add_up(self, first: cython.Py_ssize_t, end: cython.Py_ssize_t) -> cython.void:
        """Gather each variable's terms in its first one, and leave zeros in the others."""
        terms, places = self.terms, self.places
        while places.size < len(self.variables):
            places.push(0, 0.0)
        has_rests: cython.bint = False
        for k in range(first, end):
            if (column := terms.column[k]) >= 0:
                place: cython.Py_ssize_t = places.column[column]
                if first <= place < k and terms.column[place] == column:
                    rest: cython.double = self.note_sum(terms.value[place], terms.value[k])
                    terms.value[place] = _sum(terms.value[place], terms.value[k], CANCELLED_SHARE)
                    terms.value[k], has_rests = rest, has_rests or rest != 0
                else:
                    places.column[column] = cython.cast(cython.int, k)
        # What an M has swallowed counts again once that M has cancelled, as in 3.3 z + M (z − z).
        for k in range(first, end if has_rests else first):
            if (column := terms.column[k]) >= 0 and (place := places.column[column]) != k:
                # In 1e6 x + 0.1 x − 1000000.1 x, the rest is only the last number's rounding.
                if terms.value[place] or 1e3 * fabs(terms.value[k]) >= self.swallowed:
                    terms.value[place] = _sum(terms.value[place], terms.value[k], CANCELLED_SHARE)
                terms.value[k] = 0.0

    def _merge(self, first: cython.Py_ssize_t) -> cython.void:
        """From `first` on, leave one term for each variable."""
        terms = self.terms
        self._add_up(first, terms.size)
        end, terms.size = terms.size, first
        for k in range(first, end):
            column = terms.column[k]
            if self.places.column[column] == k if column >= 0 else terms.value[k] != 0:
                terms.push(column, terms.value[k])
