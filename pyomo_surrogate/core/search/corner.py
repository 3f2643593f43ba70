"""The corner finish: from a point or a basis to an exact verdict on the LP as given."""

import math
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray
from pyomo_surrogate.core.basis import Progress, Simplex
from pyomo_surrogate.core.lazy import lazy
from pyomo_surrogate.core.outcome import Errors, Finding, Optimum, Positions, Ray
from pyomo_surrogate.core.problem import LinearProgram, Point
from pyomo_surrogate.core.proof.certificates import certify
from pyomo_surrogate.core.proof.noise import without_noisy_entries
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.search.journal import Journal
from pyomo_surrogate.core.search.memory import Memory

# Tidying may cost this share of the solve, and always this much, which is enough for small models.
TIDY_SHARE, TIDY_WORK = 0.05, 5e4


class TooMuchWork(Exception):
    """The pivots have reached the limit that their caller set. It never leaves the search."""


class CornerFinish:
    """Pivots that only clean up after a method that has all but arrived count as no steps."""

    def __init__(
        self,
        verifier: Verifier,
        moderate: LinearProgram,
        tolerance: float,
        journal: Journal,
        memory: Memory,
    ) -> None:
        self._verifier, self._moderate, self._tolerance = verifier, moderate, tolerance
        self._journal, self._memory = journal, memory
        self._most_work, self._most_steps, self._counts = math.inf, sys.maxsize, False
        # The last point that the pivots reached, if nothing came of it.
        self.last: tuple[Point, Errors] | None = None

    def from_point(self, point: Point, most_work: float, *, counts: bool) -> Finding:
        """`point` is one of the moderate LP."""
        self._most_steps, self._counts = sys.maxsize, counts
        # The weights of earlier pivots would make this solve differ from a first one.
        self._memory.forget_simplex()
        simplex, lp = self._pose(self._denoised, most_work), self._verifier.lp
        values, prices = self._moderate.values(point.x), self._moderate.prices(point.y)
        if self._moderate.cost is not lp.cost:
            withheld = lp.cost - self._moderate.cost
            # While no huge cost is paid, none should come into the basis and set a price.
            unpaid = np.abs(prices[: lp.columns]) > np.abs(
                point.x - np.where(withheld > 0, lp.lower, lp.upper)
            )
            if unpaid[withheld != 0].all():
                prices[: lp.columns] += withheld
        self._follow(simplex, simplex.start_at_point(values, prices), counts=False)
        return self._conclude(simplex)

    def from_basis(
        self,
        positions: Positions,
        most_work: float = math.inf,
        most_steps: int = sys.maxsize,
        *,
        counts: bool,
    ) -> Finding:
        self._most_steps, self._counts = most_steps, counts
        simplex = self._pose(self._denoised, most_work)
        simplex.start_at_basis(positions)
        return self._conclude(simplex)

    def face(self) -> tuple[BoolArray, BoolArray, BoolArray]:
        """Of the last optimum; see `Simplex.face`."""
        return self.simplex.face()

    @lazy
    def _denoised(self) -> LinearProgram:
        return without_noisy_entries(self._verifier.lp)

    def _pose(self, lp: LinearProgram, most_work: float) -> Simplex:
        budget = self._journal.budget
        self.simplex = simplex = self._memory.take_simplex(lp.matrix, budget)
        simplex.pose(self._verifier, self._moderate, self._tolerance, budget)
        simplex.pause_at = self._most_work = simplex.work + most_work
        return simplex

    def _conclude(self, simplex: Simplex) -> Finding:
        lp = self._verifier.lp
        finding = self._settle(simplex)
        if finding is None and self._denoised is not lp:
            self._journal.say("corner", "the tiny entries matter; going on with them")
            positions = simplex.corner().positions
            simplex = self._pose(lp, self._most_work - simplex.work)
            simplex.start_at_basis(positions)
            finding = self._settle(simplex)
        if finding is None:
            point = self._verifier.within_signs(simplex.point())
            self.last = point, self._verifier.errors(point, is_corner=True)
        self._memory.keep(simplex)
        return finding

    def _settle(self, simplex: Simplex) -> Finding:
        if proof := self._follow(simplex, simplex.optimise(), counts=self._counts):
            return proof
        if simplex.is_optimal and simplex.tidy(
            TIDY_WORK + TIDY_SHARE * self._memory.projection_work
        ):
            simplex.pause_at = self._most_work = math.inf
            proof = self._follow(simplex, simplex.optimise(), counts=False)
        if optimum := proof or self._verified(simplex):
            return optimum
        if not simplex.is_optimal:
            return None
        # A huge price can make much of a slight miss.
        simplex.tighten()
        return self._follow(simplex, simplex.optimise(), counts=False) or self._verified(simplex)

    def _verified(self, simplex: Simplex) -> Optimum | None:
        return self._verifier.optimum(simplex.point(), self._tolerance, simplex.corner())

    def _follow(self, simplex: Simplex, reports: Iterator[Progress], *, counts: bool) -> Finding:
        """Run until the reports end, or their rays prove something. A limit raises."""
        journal, budget = self._journal, self._journal.budget
        simplex.stride = budget.allowance(self._most_steps) if counts else sys.maxsize
        for progress in reports:
            if counts:
                budget.steps += progress.pivots
                self._most_steps -= progress.pivots
                journal.note("pivot", partial(self._measure, simplex))
            elif journal.is_line_due():
                journal.say("corner", f"{simplex.tableau.pivots:,} pivots so far")
            if progress.rays and (proof := self._certify(simplex, progress.rays)):
                return proof
            if progress.is_paused:
                if simplex.work >= self._most_work or (counts and self._most_steps <= 0):
                    raise TooMuchWork
                budget.check() if counts else budget.check_time()
            if counts:
                simplex.stride = budget.allowance(self._most_steps)
        return None

    def _certify(self, simplex: Simplex, rays: Point) -> Finding:
        proof = certify(self._verifier, rays, self._journal.budget)
        if isinstance(proof, Ray):
            x = self._verifier.within_signs(simplex.point()).x
            if self._verifier.primal_error(x) <= self._tolerance:
                return Ray(proof.direction, x)
        return proof

    def _measure(self, simplex: Simplex) -> tuple[Point, Errors]:
        point = self._verifier.within_signs(simplex.working_point())
        return point, self._verifier.errors(point)
