"""Carry a known optimum through the search, and check every step against it.

Reductions may swap one optimum for another, so each reduced problem is asked for a witness of its
own, whose objective must be the same. It must then satisfy every cut, learned row and root bound,
and lie in an open node whose bound is no higher, for as long as it is better than the cutoff.
"""

from itertools import pairwise

import numpy as np

from pyomo_surrogate.core.mip.settings import Listener

# The oracle's points are feasible to about 1e-9.
SLACK = 1e-6


class Lost(AssertionError):
    """A step has cut the witness off."""


class Witness(Listener):
    """`oracle(lp)` returns an optimal x, or None."""

    def __init__(self, oracle):
        self.oracle = oracle

    def on_start(self):
        self.x, self.value, self.is_first = None, np.inf, True

    def on_presolve(self, given, reduced, state):
        # The oracle knows nothing of indicator constraints.
        if not given.has_only_rows:
            return
        before = self.oracle(given.lp) if self.is_first else self.x
        value = np.inf if before is None else given.lp.objective(before)
        self.is_first, self.x = False, reduced and self.oracle(reduced.lp)
        self.value = np.inf if self.x is None else reduced.lp.objective(self.x)
        if value < min(state.target(), self.value) - SLACK * (1 + abs(value)):
            # The oracle errs too, and the last witness can show that it has.
            self.x = reduced and before[reduced.columns_in(given)]
            if not (reduced and _is_solution(reduced.lp, self.x, value)):
                raise Lost(f"a reduction has moved the optimum from {value} to {self.value}")
            self.value = value

    def on_progress(self, worker):
        x, tree, highest = self.x, worker.tree, self.value + SLACK * (1 + abs(self.value))
        if x is None or highest > worker.state.target():
            return
        learned, limits = worker.domain.rows.to_arrays(len(x))
        sides, root_bound = np.column_stack((x, -x)).ravel(), worker.domain.root_bound
        faults = {
            "the root's bounds": (sides < root_bound - SLACK * (1 + abs(sides))).any(),
            "a cut": _breaks(worker.rows.lp.matrix, worker.rows.lp.row_upper, x),
            "a learned row": _breaks(learned, limits, x),
            "the root's bound": not worker.is_open or worker.root_bound > highest,
            "the tree": tree is not None
            and worker.partner_bound > highest
            and all(tree.bound_at(each) > highest for each in _images(x, worker.symmetries)),
        }
        for place, is_faulty in faults.items():
            if is_faulty:
                raise Lost(f"{place} has lost the optimum {self.value}")


def _is_solution(lp, x, objective):
    values, (lower, upper) = np.append(lp.values(x), lp.objective(x)), lp.bounds
    misses = np.maximum(np.append(lower, objective) - values, values - np.append(upper, objective))
    return (misses <= 1e-9 * (1 + abs(values))).all() and (x == x.round())[lp.whole].all()


def _images(x, generators):
    """The tree need keep only one of the points that symmetries make of x."""
    seen, waiting = {x.tobytes()}, [x]
    for point in waiting:
        yield point
        for first, last in pairwise(generators.start):
            image = point.copy()
            image[generators.value[first:last].astype(int) - 1] = point[
                generators.index[first:last]
            ]
            if image.tobytes() not in seen:
                seen.add(image.tobytes())
                waiting.append(image)


def _breaks(matrix, limits, x):
    scale = matrix.term_sizes(x) + matrix.largest_in_rows()
    return (matrix @ x - limits > SLACK * scale + 1e-9).any()
