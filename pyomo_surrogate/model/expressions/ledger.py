"""The rows of the last reading, each with what it was read from. ledger.pxd declares the types."""

from __future__ import annotations

from typing import Any

import cython
import numpy as np
from cython.cimports.pyomo_surrogate.model.expressions.inputs import are_unchanged
from cython.cimports.pyomo_surrogate.model.expressions.tables import Numbering, Terms
from cython.cimports.pyomo_surrogate.model.expressions.walker import Walker


class Ledger:
    """Copying a row leaves the walker just as reading it would, its columns' order included."""

    def __init__(self) -> None:
        self.components: list = []
        self.variables: list = []
        # The row of each component, built once they come in another order.
        self.places: Any = None

    def rewind(self) -> cython.void:
        self.next_row, self.places = 0, None
        # The walker's column for each of ours, once it is known.
        self.columns = np.full(len(self.variables), -1, np.int32)

    def find(self, component: Any, first: Any, second: Any, third: Any) -> cython.Py_ssize_t:
        """The row of a component with these roots if it still holds, or −1."""
        row: cython.Py_ssize_t = self.next_row
        if row == len(self.components):
            return -1
        if self.components[row] is not component:
            if self.places is None:
                self.places = Numbering(len(self.components))
                for known in self.components:
                    self.places.number(known)
            row = self.places.number(component)
            if row >= len(self.components) or self.components[row] is not component:
                return -1
        self.next_row = row + 1
        notes = self.notes[row]
        return row if notes is not None and are_unchanged(notes, first, second, third) else -1

    def copy(self, row: cython.Py_ssize_t, walker: Walker) -> cython.void:
        terms: Terms = self.terms
        k: cython.Py_ssize_t
        for k in range(self.row_ends.column[row - 1] if row else 0, self.row_ends.column[row]):
            own: cython.int = terms.column[k]
            if self.columns[own] < 0:
                self.columns[own] = walker.columns.number(self.variables[own])
            walker.terms.push(self.columns[own], terms.value[k])
        walker.end_row()

    def keep(self, components: list, notes: list, parts: Any, walker: Walker) -> cython.void:
        """Replace the rows by the walker's."""
        # Empty until all else is in place, should the memory run out on the way.
        self.components, self.places = [], None
        self.notes, self.parts, self.variables = notes, parts, walker.variables
        self.terms, self.row_ends = walker.terms, walker.row_ends
        walker.is_lent = True
        self.components = list(components)
