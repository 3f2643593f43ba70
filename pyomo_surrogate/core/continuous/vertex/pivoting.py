"""A simplex at work on the verifier's LP, within the limits of the solve."""

from __future__ import annotations

import sys
from collections.abc import Iterator

from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.outcome import Errors, Finding, Optimum, Positions, Ray
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.certificates import certify
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.runtime.journal import counted
from pyomo_surrogate.core.runtime.machine.memory import release_free_pages
from pyomo_surrogate.core.simplex import Progress

# From this size on, a basis's arrays lie apart from the heap, and cannot use what is free in it.
HUGE_NONZEROS = 1_000_000


class TooMuchWork(Exception):
    """The pivots have reached the limit that their caller set. It never leaves the search."""


class Pivoting:
    def __init__(
        self,
        verifier: Verifier,
        moderate: Problem,
        context: Context,
        matrix: SparseMatrix,
        most_work: float,
        most_steps: int = sys.maxsize,
    ) -> None:
        """`matrix` is the LP's, perhaps without the entries that are rounding in the data."""
        self.verifier, self._moderate, self._context = verifier, moderate, context
        self.simplex = context.memory.take_simplex(matrix, context.budget)
        self._steps_left, self._spares_memory = most_steps, False
        self._load_problem()
        self.allow(most_work)

    def _load_problem(self) -> None:
        context = self._context
        self.simplex.load_problem(
            self.verifier,
            self._moderate,
            context.options.tolerance,
            context.budget,
            context.value_share,
        )

    def allow(self, work: float) -> None:
        """Raise TooMuchWork after this much more."""
        self.simplex.pause_at = self.simplex.work + work

    def with_all_entries(self) -> Pivoting:
        """Go on from the same basis, with what is left of the limits."""
        simplex, matrix = self.simplex, self.verifier.lp.matrix
        limits = simplex.pause_at - simplex.work, self._steps_left
        whole = Pivoting(self.verifier, self._moderate, self._context, matrix, *limits)
        whole.simplex.start_at_basis(simplex.vertex().positions)
        return whole

    def return_to(self, positions: Positions) -> None:
        """Stand at an earlier basis again, with its solution and the verifier's absolute scales."""
        self._load_problem()
        self.simplex.start_at_basis(positions)
        self.simplex.refine()

    def cross_over(self, pushes: Iterator[Progress]) -> None:
        self._spares_memory = self.simplex.matrix.nonzeros >= HUGE_NONZEROS
        if self._spares_memory:
            release_free_pages()
        self._follow(pushes, counts=False)

    def optimise(self, *, counts: bool = False) -> Finding:
        """Pivot to the end. Return the Farkas certificate or ray that has stopped them, if any."""
        proof = self._follow(self.simplex.optimise(), counts=counts)
        if self._spares_memory:
            self.simplex.forget_weights()
        return proof

    def optimum(self) -> Optimum | None:
        """The basic solution, if the verifier accepts it."""
        tolerance = self._context.options.tolerance
        return self.verifier.optimum(self.simplex.point(), tolerance, self.simplex.vertex())

    def _follow(self, reports: Iterator[Progress], *, counts: bool) -> Finding:
        simplex, journal, budget = self.simplex, self._context.journal, self._context.budget
        simplex.stride = budget.allowance(self._steps_left) if counts else sys.maxsize
        for progress in reports:
            if counts:
                budget.steps += progress.pivots
                self._steps_left -= progress.pivots
                journal.note("pivot", self._measure)
            elif journal.is_line_due():
                journal.say("corner", self._moves_so_far())
            if progress.rays and (proof := self._certify(progress.rays)):
                return proof
            if progress.rays:
                budget.check_time()
            if progress.is_paused:
                if simplex.work >= simplex.pause_at or (counts and self._steps_left <= 0):
                    raise TooMuchWork
                budget.check() if counts else budget.check_time()
            if counts:
                simplex.stride = budget.allowance(self._steps_left)
        return None

    def _moves_so_far(self) -> str:
        crossover, pivots = self.simplex.crossover, self.simplex.tableau.pivots
        pushes = crossover.dual_pushes + crossover.primal_pushes
        return f"{counted(pushes + pivots, 'move')} so far"

    def _certify(self, rays: Point) -> Finding:
        proof = certify(self.verifier, rays, self._context.budget)
        if isinstance(proof, Ray):
            x = self.verifier.within_signs(self.simplex.point()).x
            if self.verifier.primal_error(x) <= self._context.options.tolerance:
                return Ray(proof.direction, x)
        return proof

    def _measure(self) -> tuple[Point, Errors]:
        point = self.verifier.within_signs(self.simplex.working_point())
        return point, self.verifier.errors(point)
