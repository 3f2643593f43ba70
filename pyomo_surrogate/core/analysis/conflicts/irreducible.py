"""Cut a proof of infeasibility or unboundedness down until nothing in it can be spared.

The proofs that use only the members of a given conflict form a polyhedron, and its vertices are
the irreducible conflicts (Gleeson and Ryan). A random cost is least at a vertex only, so a solve
with such a cost either drops members or shows that the weights have no freedom left.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pyomo_surrogate.core.analysis.conflicts.sides import Sides
from pyomo_surrogate.core.analysis.session import Session
from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.outcome import FarkasCertificate, Status
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.auxiliary import straight
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.runtime.budget import OutOfTime

# Weights below these shares of the largest are taken for rounding. The verifier checks each guess.
NOISE_LEVELS = (1e-11, 1e-15, 0.0)
# A single point is found again exactly, while a vertex of anything more has a weight of zero.
UNCHANGED = 0.5


def irreducible_conflict(
    lp: Problem, conflict: FarkasCertificate, session: Session
) -> tuple[FarkasCertificate, bool]:
    """Return a verified conflict among the members of this one, and whether it is irreducible."""
    if conflict.crossed:
        return conflict, True
    search = _Search(replace(lp.relaxation(), quadratic=None, curves=None), conflict, session)
    with suppress(OutOfTime):
        if search.move_to_vertex() or search.delete_one_by_one():
            return search.farkas, True
    return search.farkas, False


def irreducible_ray(lp: Problem, ray: FloatArray, session: Session) -> tuple[FloatArray, bool]:
    """Return a verified ray that is no sum of simpler ones, or else the best found, and which.

    A ray is a conflict of the dual.
    """
    if lp.curves:
        is_curved = np.isin(np.arange(lp.columns), lp.curves.columns)
        if ray[is_curved].any():
            return ray, np.count_nonzero(ray) == 1
        lower, upper = np.where(is_curved, 0.0, (lp.lower, lp.upper))
        lp = replace(lp, lower=lower, upper=upper, curves=None)
    lp = straight(replace(lp, tails=None))
    dual = Sides.of(lp).dual(lp.cost)
    if conflict := Verifier(dual).farkas(-ray):
        conflict, irreducible = irreducible_conflict(dual, conflict, session)
        if (simpler := Verifier(lp).ray(-conflict.row_weights)) is not None:
            return simpler, irreducible
    return ray, False


def along(lp: Problem, start: FloatArray, ray: FloatArray) -> Problem:
    """The relaxation, with a set's members held where this ray leaves them at zero.

    So no ray of it moves a member that its set forbids.
    """
    is_idle = np.zeros(lp.columns, bool)
    for each in lp.sets:
        is_idle[each.columns] = (start[each.columns] == 0) & (ray[each.columns] == 0)
    lower, upper = (np.where(is_idle, 0.0, side) for side in (lp.lower, lp.upper))
    return replace(lp.relaxation(), lower=lower, upper=upper)


class _Search:
    """Holds a verified conflict that only ever loses members. Rows come first, then bounds."""

    def __init__(self, lp: Problem, conflict: FarkasCertificate, session: Session) -> None:
        self.lp, self.farkas, self.session = lp, conflict, session
        self.random = np.random.default_rng(0)

    @property
    def weights(self) -> FloatArray:
        return np.concatenate((self.farkas.row_weights, self.farkas.bound_weights))

    def move_to_vertex(self) -> bool:
        """Drop many members at a time. Return whether the rest are proved irreducible."""
        self._deepen(self._proofs(in_own_units=False))
        while True:
            proofs = self._proofs(in_own_units=True)
            count = len(proofs.unit)
            vertex = self.session.solve(proofs.lp(self.random.normal(size=count), np.ones(count)))
            if vertex.x is None:
                return False
            if vertex.status is Status.OPTIMAL and vertex.x.min() > UNCHANGED:
                return True
            # If the vertex proves nothing, then what is left without it proves all the more.
            remainder = 1 - vertex.x / vertex.x.max()
            if not (
                self._deepen(proofs) or self._try(proofs, vertex.x) or self._try(proofs, remainder)
            ):
                return False

    def delete_one_by_one(self) -> bool:
        """The slow way, for where rounding hides the vertex: try to do without each member."""
        needed = np.zeros(len(self.weights), bool)
        while True:
            before = self.farkas
            members = np.flatnonzero(self.weights)
            for member in members[np.argsort(np.abs(self.weights[members]))]:
                if not needed[member] and self.weights[member]:
                    needed[member] = self._is_needed(member)
            # A solve that proved nothing may well succeed once other members have gone.
            if (proved := bool(needed[self.weights != 0].all())) or self.farkas is before:
                return proved

    def _proofs(self, *, in_own_units: bool) -> "_Proofs":
        """In units of the normals, the deepest proof is a short and glaring one. In units of the
        present weights, even the lightest member is in plain sight.
        """
        weights = self.weights
        sides = Sides.of(self._only(weights != 0))
        if in_own_units:
            return _Proofs(sides, np.abs(weights[sides.owner]))
        size = sides.normals.largest_in_rows()
        return _Proofs(sides, 1 / np.where(size > 0, size, 1.0))

    def _deepen(self, proofs: "_Proofs") -> bool:
        """Move to the proof that shows most for its random cost. Return whether members went."""
        gain = proofs.sides.levels * proofs.unit
        lp = proofs.lp(-gain / np.abs(gain).max(), self.random.uniform(1, 1.5, len(gain)))
        solution = self.session.solve(lp)
        return solution.x is not None and self._try(proofs, solution.x)

    def _try(self, proofs: "_Proofs", shares: FloatArray) -> bool:
        """Adopt the proof with these shares of the units, if it is one and has fewer members."""
        sides, weights = proofs.sides, np.zeros(self.lp.rows + self.lp.columns)
        for level in NOISE_LEVELS:
            real = shares > level * shares.max()
            weights[sides.owner] = np.where(real, sides.sign * proofs.unit * shares, 0.0)
            if not real.all() and self._adopt(weights[: self.lp.rows], weights != 0):
                return True
        return False

    def _is_needed(self, member: int) -> bool:
        """Whether the others are proved feasible. If they have a conflict, adopt it."""
        kept = self.weights != 0
        kept[member] = False
        solution = self.session.solve(self._only(kept))
        if solution.farkas:
            self._adopt(solution.farkas.row_weights, kept)
        return solution.status is Status.OPTIMAL

    def _adopt(self, row_weights: FloatArray, kept: BoolArray) -> bool:
        """A proof for some of the bounds is one for them all, and it can bring in no others."""
        conflict = Verifier(self._only(kept)).farkas(row_weights)
        self.farkas = conflict or self.farkas
        return conflict is not None

    def _only(self, kept: BoolArray) -> Problem:
        """The LP with no cost, and no bounds but those of the kept members."""
        lp, weights = self.lp, np.where(kept, self.weights, 0.0)
        rows, columns = weights[: lp.rows], weights[lp.rows :]
        return replace(
            lp,
            cost=np.zeros(lp.columns),
            lower=np.where(columns > 0, lp.lower, -np.inf),
            upper=np.where(columns < 0, lp.upper, np.inf),
            row_lower=np.where(rows > 0, lp.row_lower, -np.inf),
            row_upper=np.where(rows < 0, lp.row_upper, np.inf),
        )


@dataclass(frozen=True, eq=False)
class _Proofs:
    """The weights unit × v, with v ≥ 0, under which the normals of some sides cancel."""

    sides: Sides
    unit: FloatArray

    def lp(self, cost: FloatArray, size: FloatArray) -> Problem:
        """Minimise cost·v where size·v is as for v = 1. That always has an optimum."""
        sums, count = self.sides.normals.T, len(self.unit)
        sums = sums.take_rows(np.flatnonzero(sums.row_lengths))
        sums = sums.scaled(np.ones(sums.shape[0]), self.unit)
        sums = sums.scaled(1 / sums.largest_in_rows(), np.ones(count))
        matrix = SparseMatrix.vstack(sums, SparseMatrix.from_dense([size]))
        totals = np.append(np.zeros(sums.shape[0]), size.sum())
        return Problem(
            matrix=matrix,
            cost=cost,
            lower=np.zeros(count),
            upper=np.full(count, np.inf),
            row_lower=totals,
            row_upper=totals,
        )
