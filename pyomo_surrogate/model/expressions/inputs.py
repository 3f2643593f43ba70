"""Note what a row is read from, so as to tell later whether any of it has changed.

Pyomo's nodes are immutable, but for a Param's value, a named expression's content, and the list
of a sum, which its maker may still hold. The notes keep what they name alive, so the same
address means the same object. inputs.pxd declares the types.
"""

from __future__ import annotations

from typing import Any

import cython
from cython.cimports.cpython.list import PyList_AsTuple
from cython.cimports.pyomo_surrogate.model.expressions.layouts import (
    VALUE,
    get,
    layout_of,
    terms_of,
)

# Longer notes of a shared expression are not copied: a chain of such would fill the memory.
MOST_SHARED = cython.declare(cython.Py_ssize_t, 256)


class Inputs:
    """The notes of one row: its three roots, then any number of these runs.

    param, value
    None, named expression, content
    count, sum, its first `count` terms

    Whoever reads anything else that can change clears `complete`.
    """

    def __init__(self) -> None:
        self.notes: list = []
        self.wanted = self.complete = False

    def begin(self, first: Any, second: Any, third: Any) -> cython.void:
        self.wanted = self.complete = True
        self.notes.append(first)
        self.notes.append(second)
        self.notes.append(third)

    def end(self) -> tuple | None:
        """The row's notes, or None if it must be read every time."""
        notes = PyList_AsTuple(self.notes) if self.complete else None
        self.wanted = self.complete = False
        del self.notes[:]
        return notes

    def note_param(self, param: Any, held: Any) -> cython.void:
        if self.complete:
            self.notes.append(param)
            self.notes.append(held)

    def note_named(self, named: Any, expression: Any) -> cython.void:
        if self.complete:
            self.notes.extend((None, named, expression))

    def note_sum(self, node: Any, terms: list, count: cython.Py_ssize_t) -> cython.void:
        if self.complete:
            self.notes.append(count)
            self.notes.append(node)
            for k in range(count):
                self.notes.append(terms[k])

    def since(self, first: cython.Py_ssize_t) -> tuple | None:
        """The notes of a shared expression, for the other rows that have it."""
        if self.complete and len(self.notes) - first <= MOST_SHARED:
            return tuple(self.notes[first:])
        return None

    def repeat(self, notes: tuple | None) -> cython.void:
        if notes is None:
            self.complete = False
        elif self.complete:
            self.notes.extend(notes)


def are_unchanged(notes: tuple, first: Any, second: Any, third: Any) -> cython.bint:
    if notes[0] is not first or notes[1] is not second or notes[2] is not third:
        return False
    k: cython.Py_ssize_t = 3
    place: cython.Py_ssize_t
    while k < len(notes):
        head = notes[k]
        if head is None:
            if notes[k + 1].args[0] is not notes[k + 2]:
                return False
            k += 3
        elif type(head) is int:
            count: cython.Py_ssize_t = head
            terms: list = terms_of(notes[k + 1], layout_of(notes[k + 1]))
            if len(terms) < count:
                return False
            for place in range(count):
                if terms[place] is not notes[k + 2 + place]:
                    return False
            k += 2 + count
        else:
            held, old = get(head, layout_of(head), VALUE), notes[k + 1]
            if held is not old and not (type(held) is type(old) is float and held == old):
                return False
            k += 2
    return True
