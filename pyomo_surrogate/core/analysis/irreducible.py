"""Cut a proof of infeasibility or unboundedness down until nothing in it can be spared.

The proofs that use only the members of a given conflict form a polyhedron, and its vertices are
the irreducible conflicts (Gleeson and Ryan). A random cost is least at a vertex only, so a solve
with such a cost either drops members or shows that the polyhedron is a single point.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.analysis.session import Session
from pyomo_surrogate.core.analysis.sides import Sides
from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.budget import OutOfTime
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.outcome import Conflict, Status
from pyomo_surrogate.core.problem import LinearProgram
from pyomo_surrogate.core.verify import Verifier

# Weights below this share of the largest are taken for rounding. The verifier checks that guess.
NEGLIGIBLE = 1e-11
# A single point is found again exactly, while a vertex of anything more has a weight of zero.
UNCHANGED = 0.5


def irreducible_conflict(
    lp: LinearProgram, conflict: Conflict, session: Session
) -> tuple[Conflict, bool]:
    """Return a verified conflict among the members of this one, and whether it is irreducible."""
    if conflict.crossed:
        return conflict, True
    search = _Search(lp, conflict, session)
    with suppress(OutOfTime):
        if search.move_to_vertex() or search.delete_one_by_one():
            return search.conflict, True
    return search.conflict, False


def irreducible_ray(
    lp: LinearProgram, ray: FloatArray, session: Session
) -> tuple[FloatArray, bool]:
    """Return a verified ray that is no sum of simpler ones, or else the best found, and which.

    A ray is a conflict of the dual.
    """
    dual = Sides.of(lp).dual(lp.cost)
    if conflict := Verifier(dual).conflict(-ray):
        conflict, irreducible = irreducible_conflict(dual, conflict, session)
        if (simpler := Verifier(lp).ray(-conflict.row_weights)) is not None:
            return simpler, irreducible
    return ray, False


class _Search:
    """Holds a verified conflict that only ever loses members. Rows come first, then bounds."""

    def __init__(self, lp: LinearProgram, conflict: Conflict, session: Session) -> None:
        self.lp, self.conflict, self.session = lp, conflict, session
        self.random = np.random.default_rng(0)

    @property
    def weights(self) -> FloatArray:
        return np.concatenate((self.conflict.row_weights, self.conflict.bound_weights))

    def move_to_vertex(self) -> bool:
        """Drop many members at a time. Return whether the rest are proved irreducible."""
        self._lighten(in_own_units=False)
        while True:
            members = np.count_nonzero(self.weights)
            if self._lighten(in_own_units=True):
                return True
            if np.count_nonzero(self.weights) == members:
                return False

    def delete_one_by_one(self) -> bool:
        """The slow way, for where rounding hides the vertex: try to do without each member."""
        proved = True
        for member in np.argsort(np.abs(self.weights)):
            kept = self.weights != 0
            if kept[member]:
                kept[member] = False
                proved &= self._solve_within(kept) in (Status.OPTIMAL, Status.INFEASIBLE)
        return proved

    def _lighten(self, *, in_own_units: bool) -> bool:
        """Move to the proof of least random cost. Return whether there is only one proof.

        Measured in units of the normals, the cheapest proof is a short and glaring one. Measured
        in units of the present weights, even the lightest member is in plain sight.
        """
        weights = self.weights
        sides = Sides.of(self._only(weights != 0))
        if in_own_units:
            unit = np.abs(weights[sides.owner])
        else:
            size = sides.normals.largest_in_rows()
            unit = 1 / np.where(size > 0, size, 1.0)
        cost = self.random.uniform(1, 1.5, len(unit))
        solution = self.session.solve(_deepest_proof(sides, unit, cost))
        if solution.status is not Status.OPTIMAL or solution.x is None:
            return False
        if in_own_units and solution.x.min() > UNCHANGED:
            return True
        lighter = np.zeros_like(weights)
        share = np.where(solution.x > NEGLIGIBLE * solution.x.max(), solution.x, 0.0)
        lighter[sides.owner] = sides.sign * unit * share
        kept = lighter != 0
        if not self._adopt(lighter[: self.lp.rows], kept):
            # The weights may be too rough for a proof although the members are right.
            self._solve_within(kept)
        return False

    def _solve_within(self, kept: BoolArray) -> Status:
        """Solve for the kept members alone, and adopt their conflict if they have one."""
        solution = self.session.solve(self._only(kept))
        if solution.conflict and not self._adopt(solution.conflict.row_weights, kept):
            return Status.STALLED
        return solution.status

    def _adopt(self, row_weights: FloatArray, kept: BoolArray) -> bool:
        """A proof for some of the bounds is one for them all, and it can bring in no others."""
        conflict = Verifier(self._only(kept)).conflict(row_weights)
        self.conflict = conflict or self.conflict
        return conflict is not None

    def _only(self, kept: BoolArray) -> LinearProgram:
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


def _deepest_proof(sides: Sides, unit: FloatArray, cost: FloatArray) -> LinearProgram:
    """Find weights unit × v ≥ 0 whose normals cancel and whose levels sum highest, at one cost.

    v = 1 has that cost. The LP always has an optimum, however slight the conflict.
    """
    sums = sides.normals.T
    sums = sums.take_rows(np.flatnonzero(sums.row_lengths))
    sums = sums.scaled(np.ones(sums.shape[0]), unit)
    sums = sums.scaled(1 / sums.largest_in_rows(), np.ones(len(unit)))
    totals = np.append(np.zeros(sums.shape[0]), cost.sum())
    gain = sides.levels * unit
    return LinearProgram(
        SparseMatrix.vstack(sums, SparseMatrix.from_dense([cost])),
        -gain / np.abs(gain).max(),
        np.zeros(len(unit)),
        np.full(len(unit), np.inf),
        totals,
        totals,
    )
