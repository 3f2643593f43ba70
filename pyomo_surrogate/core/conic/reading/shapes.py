"""Tell, for all owners at once, whether their terms as written are convex or make a cone."""

import itertools
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.conic.reading.draft import Draft
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.linear.verdict import find_verdict
from pyomo_surrogate.core.curves import Terms
from pyomo_surrogate.core.lazy import lazy
from pyomo_surrogate.core.linear_sums import LinearSums
from pyomo_surrogate.core.outcome import FarkasCertificate, Optimum
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.tolerances import DERIVED_SHARE
from pyomo_surrogate.core.transforms.fixed_terms import with_singleton_rows
from pyomo_surrogate.core.transforms.moved import without_cancelling_terms


class Shapes:
    """The arrays named for a shape have an entry for each row, and then one for the objective.

    A head is a term that is no square with the right sign. A cone has one, and else only a number.
    """

    def __init__(self, terms: Terms, is_square: BoolArray, draft: Draft) -> None:
        self.terms, self.is_square, self._lp = terms, is_square, draft.lp
        self.signs, self.rooms = draft.signs, draft.rooms
        self.is_head = ~is_square | (self.signs[terms.owners] * terms.weights <= 0)
        heads = self.count(self.is_head)
        self.is_convex = heads == 0
        self.is_cone = (heads == 1) & (self.signs != 0) & (self.rooms <= 0)

    def count(self, is_marked: BoolArray) -> np.ndarray:
        """Of each owner's terms."""
        return np.bincount(self.terms.owners % len(self.signs), is_marked, len(self.signs))

    @lazy
    def heads(self) -> Terms:
        """Those of the cones."""
        return self.terms.where(self.is_head & self.is_cone[self.terms.owners])

    @lazy
    def factors(self) -> tuple[LinearSums, LinearSums]:
        """For each head, two sums whose product the other terms must stay below."""
        weights = -self.signs[self.heads.owners] * self.heads.weights
        roots = np.sqrt(np.abs(weights))
        return self.heads.left.times(roots), self.heads.right.times(roots * np.sign(weights))

    @lazy
    def halves(self) -> FloatArray:
        """For each head, 1 if the bounds keep its factors from both being negative, −1 if from both
        being positive, and else 0. ‖members‖² ≤ first × second has those two halves.
        """
        found, bounds = np.zeros(len(self.heads)), (self._lp.lower, self._lp.upper)
        for half in (1.0, -1.0):
            if not found.all():
                signs = np.full(len(found), half)
                least = np.array([each.times(signs).least(*bounds) for each in self.factors])
                found[(found == 0) & self._excludes_other_half(least, self.heads.owners)] = half
        return found

    def halves_within(self, linear: Problem, context: Context) -> FloatArray:
        """The same, where the rows may tell too. They are asked only until one fails."""
        found, bounds = self.halves.copy(), with_singleton_rows(linear)
        for k in np.flatnonzero(found == 0):
            sums = [each.take(np.array([k])) for each in self.factors]
            for exact, half in itertools.product((False, True), (1.0, -1.0)):
                sides = [each.times(np.array([half])) for each in sums]
                least = [_least(s, linear, context) if exact else s.least(*bounds) for s in sides]
                if self._excludes_other_half(np.array(least), self.heads.owners[[k]]).all():
                    found[k] = half
                    break
            else:
                break
        return found

    def _excludes_other_half(self, least: FloatArray, owners: IndexArray) -> np.ndarray:
        """A number among the squares keeps the halves apart. Then one factor's sign is enough."""
        is_enough = np.where(self.rooms[owners] < 0, least >= 0, least > 0)
        return np.logical_or((least >= 0).all(axis=0), is_enough.any(axis=0))


def _least(one: LinearSums, linear: Problem, context: Context) -> FloatArray:
    cost = one.widened(linear.columns).matrix.to_dense()[0]
    lp = without_cancelling_terms(replace(linear.relaxation(), cost=cost, offset=0.0)).lp
    found = find_verdict(Verifier(lp), context.inner("vertex"))
    if not isinstance(found, Optimum):
        return np.full(1, np.inf if isinstance(found, FarkasCertificate) else -np.inf)
    least = one.at(found.point.x)
    return least * (np.abs(least) > DERIVED_SHARE * one.term_sizes(found.point.x))


def places_of(owners: IndexArray, among: IndexArray) -> IndexArray:
    """Where each owner stands among those, which are distinct."""
    order = np.argsort(among)
    return order[np.searchsorted(among[order], owners)]
