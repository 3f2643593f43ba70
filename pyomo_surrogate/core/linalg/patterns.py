"""Kernels that find where the entries of a sparse factor lie.

A graph lists the neighbours of node i in index[start[i]:start[i + 1]]. `order` lists the nodes as
they are eliminated, and `rank` is its inverse. Trees and factors are numbered by rank.
"""

import cython
from cython.cimports.pyomo_surrogate.core.native import Ints, Longs


def link_rows(
    row_start: Ints,
    row_index: Ints,
    column_start: Ints,
    column_index: Ints,
    column_node: Ints,
    seen: Ints,
    start: Longs,
    index: Ints,
    first: cython.int,
    last: cython.int,
) -> None:
    """Append the neighbours of rows `first` to `last` − 1 to the graph of A Aᵀ.

    A column with a node of its own (`column_node` ≥ 0) is one neighbour, and links no rows.
    `seen` has a place for each row, at first −1.
    """
    i: cython.int
    k: cython.Py_ssize_t
    q: cython.Py_ssize_t
    with cython.nogil:
        end: cython.Py_ssize_t = start[first]
        for i in range(first, last):
            seen[i] = i
            for k in range(row_start[i], row_start[i + 1]):
                j: cython.int = row_index[k]
                if column_node[j] >= 0:
                    index[end] = column_node[j]
                    end += 1
                    continue
                for q in range(column_start[j], column_start[j + 1]):
                    index[end] = column_index[q]
                    end += seen[column_index[q]] != i
                    seen[column_index[q]] = i
            start[i + 1] = end


def elimination_tree(
    start: Longs, index: Ints, order: Ints, rank: Ints, parent: Ints, ancestor: Ints
) -> None:
    """Overwrite `parent` with the tree, −1 at its roots. `ancestor` is workspace."""
    i: cython.int
    k: cython.Py_ssize_t
    with cython.nogil:
        for i in range(order.shape[0]):
            parent[i] = ancestor[i] = -1
            for k in range(start[order[i]], start[order[i] + 1]):
                j: cython.int = rank[index[k]]
                while 0 <= j < i:
                    above: cython.int = ancestor[j]
                    ancestor[j] = i
                    if above < 0:
                        parent[j] = i
                    j = above


def postorder(parent: Ints, position: Ints, free: Ints) -> None:
    """Overwrite `position` with a numbering that keeps each subtree together, its root last."""
    j: cython.Py_ssize_t
    with cython.nogil:
        position[:] = 1
        for j in range(parent.shape[0]):
            if parent[j] >= 0:
                position[parent[j]] += position[j]
        roots_end: cython.int = parent.shape[0]
        for j in range(parent.shape[0] - 1, -1, -1):
            subtree: cython.int = position[j]
            if parent[j] < 0:
                position[j] = roots_end - 1
                roots_end -= subtree
            else:
                position[j] = free[parent[j]] - 1
                free[parent[j]] -= subtree
            free[j] = position[j]


def count_columns(
    start: Longs,
    index: Ints,
    order: Ints,
    rank: Ints,
    parent: Ints,
    count: Ints,
    seen: Ints,
    first: cython.int,
    last: cython.int,
) -> None:
    """Add rows `first` to `last` − 1 of the factor to the `count` of entries in each column."""
    i: cython.int
    k: cython.Py_ssize_t
    with cython.nogil:
        for i in range(first, last):
            seen[i], count[i] = i, 1
            for k in range(start[order[i]], start[order[i] + 1]):
                j: cython.int = rank[index[k]]
                while j < i and seen[j] != i:
                    seen[j] = i
                    count[j] += 1
                    j = parent[j]


def group_columns(parent: Ints, count: Ints, widest: cython.int, panel_of: Ints) -> None:
    """Overwrite `panel_of` with runs of columns that are worth storing as one dense panel."""
    j: cython.Py_ssize_t
    with cython.nogil:
        panel: cython.int = -1
        width: cython.double = 0
        zeros: cython.double = 0
        for j in range(parent.shape[0]):
            joins: cython.bint = j > 0 and parent[j - 1] == j and width < widest
            if joins:
                added: cython.double = width * (count[j] + 1 - count[j - 1])
                zeros += added
                # A few stored zeros cost less than the bookkeeping of another panel.
                joins = added == 0 or zeros <= 4 + 0.1 * width * (count[j] + width / 2)
            if not joins:
                panel, width, zeros = panel + 1, 0, 0
            panel_of[j] = panel
            width += 1


def list_panel_rows(
    start: Longs,
    index: Ints,
    order: Ints,
    rank: Ints,
    panel_of: Ints,
    panel_parent: Ints,
    seen: Ints,
    end: Longs,
    rows: Ints,
) -> None:
    """Write each panel's rows, in rising order, from rows[end[panel]] on. Advances `end`."""
    i: cython.int
    k: cython.Py_ssize_t
    with cython.nogil:
        for i in range(order.shape[0]):
            own: cython.int = panel_of[i]
            seen[own], rows[end[own]] = i, i
            end[own] += 1
            for k in range(start[order[i]], start[order[i] + 1]):
                panel: cython.int = panel_of[rank[index[k]]]
                while panel < own and seen[panel] != i:
                    seen[panel], rows[end[panel]] = i, i
                    end[panel] += 1
                    panel = panel_parent[panel]
