"""Rounds of pivots, each from a refined solution, until that solution has no violation left."""

import sys
from collections.abc import Generator, Iterator

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.immutable import immutable
from pyomo_surrogate.core.lazy import lazy
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linalg.sparse.equilibration import Scaling, equilibrate
from pyomo_surrogate.core.linalg.sparse.products import largest_finite
from pyomo_surrogate.core.outcome import Face, Position, Positions, Vertex
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.simplex.basis import Basis
from pyomo_surrogate.core.simplex.crossover import Crossover
from pyomo_surrogate.core.simplex.dual import DualPivots
from pyomo_surrogate.core.simplex.primal import PrimalPivots
from pyomo_surrogate.core.simplex.solution import BasicSolution
from pyomo_surrogate.core.simplex.tableau import Ending, Tableau
from pyomo_surrogate.core.simplex.tolerances import Leniency, Tolerances
from pyomo_surrogate.core.transforms.scaling import sizes_with_factors

# The pivots' tolerances start here, in a problem scaled to about 1,
FIRST_TOLERANCE = 1e-9
# and then stay between these shares of the violation that a round sets out to remove.
LEAST_SHARE, MOST_SHARE = 1e-13, 1e-3
# Values this near to feasible are kept so by primal pivots, if the duals are further off.
NEARLY_FEASIBLE = 1e-3
# A basis from a point is worse than none if it misses the bounds by this many times that point.
HOPELESS = 1e12
# One or two rounds are usual. Data of very different sizes need a few for each size.
MOST_ROUNDS = 40
# The simplex method takes two or three pivots for each row; far more mean that it is cycling.
PIVOTS_PER_VARIABLE, SPARE_PIVOTS = 30, 1000
# Without a pivot, so many passes over the matrix for each variable mean that flips are cycling.
IDLE_PASSES = 10
# A violation below this share of its terms is noise, and a dual or slack below the second a tie.
NOISE, TIE = 1e-14, 1e-11
# A basis that refinement finds singular is chosen again, from pivots above this.
SAFE_PIVOT = 1e-9
# About a tenth of a second: the most work between two reports.
SLICE_WORK = 1e8


@immutable
class Progress:
    pivots: int = 0
    # What has blocked the pivots. If the caller asks for more, they take it as unproved.
    rays: Point | None = None
    # Whether it stopped only to report, with more to do.
    is_paused: bool = False


class Simplex:
    """Serves every LP on one matrix, and keeps its basis and factor from one to the next.

    Its generators report at least every `stride` pivots, and whenever `work` passes `pause_at`.
    """

    def __init__(self, matrix: SparseMatrix, budget: Budget, *, is_scaled: bool = False) -> None:
        self.matrix = matrix
        scaling = Scaling(matrix, *map(np.ones, matrix.shape)) if is_scaled else equilibrate(matrix)
        self.basis = Basis(scaling.matrix, budget)
        # Not the scaled matrix, whose columns the basis has copied.
        self._factors = scaling.rows, scaling.columns
        self.solution = BasicSolution(self.basis)
        self.tolerances = Tolerances(self.solution)
        self._status, self._has_basis = np.asarray(self.basis.status), False
        self.stride, self.pause_at, self.is_optimal = sys.maxsize, np.inf, False

    @property
    def work(self) -> float:
        return self.basis.work()

    def load_problem(
        self,
        verifier: Verifier,
        moderate: Problem,
        tolerance: float,
        budget: Budget,
        value_share: float = 1.0,
    ) -> None:
        """Take the verifier's LP. `moderate` is that LP without its stand-ins for infinity."""
        lp = verifier.lp
        rows, columns = self._factors
        value_unit, dual_unit = sizes_with_factors(moderate, rows, columns)
        value_unit *= value_share
        self.units = value_unit * np.concatenate((columns, 1 / rows))
        self.objective_unit = value_unit * dual_unit
        self.solution.load_problem(*lp.bounds, lp.cost, self.units, self.objective_unit)
        if moderate is not lp:
            self.solution.moderate(*moderate.bounds, self.units)
        self.tolerances.load_problem(verifier.absolute_scales, self.units, self.objective_unit)
        self.tolerances.objective_scale = verifier.objective_scale / self.objective_unit
        self.tolerances.tolerance, self.tolerances.noise = tolerance, NOISE
        self.tolerances.shifts_unasked = True
        self.basis.watch(budget)
        self.is_optimal = self._is_refined = False

    def start_at_basis(self, positions: Positions) -> None:
        """Any number of the variables may be basic."""
        is_same = self._has_basis and np.array_equal(self._status == 0, positions == 0)
        self._status[:] = positions
        if not is_same:
            self.basis.choose(0.0)
        self._has_basis = True

    def start_cold(self, columns: Positions | Position = Position.BETWEEN) -> None:
        """With the logical variables basic."""
        positions = np.full(len(self._status), Position.BASIC, np.int8)
        positions[: self.matrix.shape[1]] = columns
        self.start_at_basis(positions)

    def start_at_point(self, values: FloatArray, duals: FloatArray) -> Iterator[Progress]:
        self.tableau.load_point(values, duals, self.units, self.objective_unit)
        return self._cross_over()

    def _cross_over(self) -> Iterator[Progress]:
        tableau = self.tableau
        tableau.primal_tolerance = tableau.dual_tolerance = FIRST_TOLERANCE
        self.crossover.begin()
        self._has_basis = True
        while not self.crossover.advance(self._next_pause()):
            yield Progress(is_paused=True)
        size = 1 + largest_finite(tableau.value)
        self._is_refined = self.refine() and self.tolerances.primal_violation < HOPELESS * size
        if not self._is_refined:
            self.start_cold()

    def optimise(self) -> Iterator[Progress]:
        """Pivot until `is_optimal`, or until nothing more can be done."""
        tolerances, self.is_optimal = self.tolerances, False
        primal_tolerance = dual_tolerance = FIRST_TOLERANCE
        most_pivots = None
        pivots: DualPivots | PrimalPivots
        for _ in range(MOST_ROUNDS):
            if not (self._is_refined or self.refine()):
                return
            self._is_refined = False
            if not (tolerances.primal_violation or tolerances.dual_violation):
                self.is_optimal = True
                return
            tableau = self.tableau
            violation = tolerances.primal_violation
            if violation and violation >= min(NEARLY_FEASIBLE, tolerances.dual_violation):
                pivots, primal_tolerance = self.dual_pivots, _zoomed(primal_tolerance, violation)
            else:
                violation = tolerances.dual_violation
                pivots, dual_tolerance = self.primal_pivots, _zoomed(dual_tolerance, violation)
            tableau.primal_tolerance, tableau.dual_tolerance = primal_tolerance, dual_tolerance
            spare = SPARE_PIVOTS + PIVOTS_PER_VARIABLE * len(self._status)
            most_pivots = most_pivots or tableau.pivots + spare
            tableau.load()
            self.dual_pivots.begin() if pivots is self.dual_pivots else self.primal_pivots.begin(
                False
            )
            if not (yield from self._run(pivots, most_pivots)):
                return

    def tighten(self) -> None:
        """Let no miss pass for noise, and shift no row before its certificate has been offered."""
        self.tolerances.noise, self.tolerances.shifts_unasked = NOISE**1.5, False
        np.asarray(self.solution.row_shift).fill(0.0)

    def lower_absolute_scales(self, absolute_scales: FloatArray) -> None:
        """Count less as small than the verifier does, and take back what was let pass."""
        self.tolerances.load_problem(absolute_scales, self.units, self.objective_unit)
        self.tolerances.noise, self.tolerances.shifts_unasked = NOISE, True
        np.asarray(self.solution.row_shift).fill(0.0)
        np.asarray(self.solution.cost_shift).fill(0.0)

    def tidy(self, most_work: float) -> bool:
        """Move along the optimal face, so that what need not run stays idle. Did anything move?

        It lowers Σ |x| for up to `most_work`, and brings free variables into the basis.
        """
        if not self.solution.has_ties():
            return False
        tableau, before = self.tableau, self._status.copy()
        tableau.primal_tolerance = tableau.dual_tolerance = FIRST_TOLERANCE
        most_work += self.work
        if np.count_nonzero(before == Position.BETWEEN.value):
            tableau.load()
            self.crossover.begin_at_basis()
            self.crossover.advance(most_work)
            if not (np.array_equal(before, self._status) or self.refine()):
                return True
        tableau.load_face()
        self.primal_pivots.begin(True)
        self.primal_pivots.advance(sys.maxsize, most_work)
        return not np.array_equal(before, self._status)

    def point(self) -> Point:
        """The last refined solution."""
        n, duals = self.matrix.shape[1], self.solution.duals(self.units, self.objective_unit)
        return Point(self.solution.values(self.units), duals[n:].copy())

    def working_point(self) -> Point:
        """Where the pivots stand, with the duals of the true costs."""
        n, units = self.matrix.shape[1], self.units
        x = np.add(self.solution.value[:n], self.tableau.value[:n]) * units[:n]
        return Point(x, self.solution.plain_duals() * self.objective_unit / units[n:])

    def vertex(self) -> Vertex:
        duals = self.solution.duals(self.units, self.objective_unit)
        return Vertex(self.solution.positions(), duals[: self.matrix.shape[1]])

    def make_ties_exact(self) -> None:
        """Zero the duals and slacks of the last solution that only rounding keeps from zero."""
        self.tolerances.noise = TIE
        self.tolerances.judge()
        self.tolerances.noise = NOISE

    def face(self) -> Face:
        solution, value = self.solution, np.asarray(self.solution.value)
        has_dual = np.asarray(solution.dual) != 0
        return Face(has_dual, value <= solution.lower, value >= solution.upper)

    # A basis that is optimal already needs none of these.

    @lazy
    def tableau(self) -> Tableau:
        return Tableau(self.solution)

    @lazy
    def dual_pivots(self) -> DualPivots:
        return DualPivots(self.tableau, self.tolerances)

    @lazy
    def primal_pivots(self) -> PrimalPivots:
        return PrimalPivots(self.tableau, self.tolerances)

    @lazy
    def crossover(self) -> Crossover:
        return Crossover(self.tableau)

    def forget_weights(self) -> None:
        """Free what only further pivots need. They would start with fresh weights."""
        for name in ("dual_pivots", "primal_pivots"):
            vars(self).pop(name, None)

    def refine(self) -> bool:
        """Compute and judge the basic solution. False means that no basis could be made."""
        for smallest in (None, 0.0, SAFE_PIVOT, SAFE_PIVOT**0.5):
            if smallest is not None:
                self.basis.choose(smallest)
            if self.solution.compute():
                self.tolerances.judge()
                return True
        return False

    def _run(
        self, pivots: DualPivots | PrimalPivots, most_pivots: int
    ) -> Generator[Progress, None, bool]:
        """One round. Return whether it came to its end."""
        tableau, (rows, columns) = self.tableau, self.matrix.shape
        reported, offers_left = tableau.pivots, rows + columns + SPARE_PIVOTS
        most_idle = SLICE_WORK + IDLE_PASSES * (rows + columns) * float(self.matrix.nonzeros)
        last_move = self.work
        while True:
            ending = pivots.advance(min(reported + self.stride, most_pivots), self._next_pause())
            rays = None
            if ending == Ending.BLOCKED and pivots is self.dual_pivots:
                rays = Point(np.zeros(columns), pivots.certificate() / self.units[columns:])
            elif ending == Ending.BLOCKED:
                rays = Point(pivots.certificate() * self.units[:columns], np.zeros(rows))
            taken, reported = tableau.pivots - reported, tableau.pivots
            yield Progress(taken, rays, ending == Ending.PAUSED)
            last_move = self.work if taken else last_move
            if ending == Ending.PAUSED and self.work > last_move + most_idle:
                return False
            # A refused ray need cost no pivot, so those are counted apart.
            offers_left -= rays is not None
            if ending == Ending.DONE or reported >= most_pivots or not offers_left:
                return ending == Ending.DONE
            if (
                rays
                and pivots.force_pivot() == Ending.BLOCKED
                and not pivots.relax(Leniency.VERIFIABLE)
            ):
                return False

    def _next_pause(self) -> float:
        work = self.work
        return min(work + SLICE_WORK, self.pause_at if self.pause_at > work else np.inf)


def _zoomed(tolerance: float, violation: float) -> float:
    return min(max(tolerance, LEAST_SHARE * violation), MOST_SHARE * violation)
