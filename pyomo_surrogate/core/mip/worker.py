"""The root of one tree: its relaxation, solved, and all that the tree will work with."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray, IntArray
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.linear.verdict import find_verdict
from pyomo_surrogate.core.continuous.slight_conflicts import least_tolerance
from pyomo_surrogate.core.lazy import lazy
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.mip.heuristics.diving import Diving
from pyomo_surrogate.core.mip.huge_rows import HugeRows
from pyomo_surrogate.core.mip.node.big_m_rows import BigMRows
from pyomo_surrogate.core.mip.node.candidates import Candidates
from pyomo_surrogate.core.mip.node.conflicts import ConflictAnalysis
from pyomo_surrogate.core.mip.node.cut_rows import CutRows
from pyomo_surrogate.core.mip.node.domain import Domain, bounds_of, sides_of
from pyomo_surrogate.core.mip.node.implications import Implications
from pyomo_surrogate.core.mip.node.pseudocosts import Pseudocosts
from pyomo_surrogate.core.mip.node.relaxation import LpRelaxation, Result
from pyomo_surrogate.core.mip.solutions.examiner import Examiner
from pyomo_surrogate.core.mip.solutions.incumbent import UnboundedRelaxation
from pyomo_surrogate.core.mip.state import Standing
from pyomo_surrogate.core.mip.subproblem import Subproblem
from pyomo_surrogate.core.mip.symmetry.generators import SYMMETRY_WORK, find_generators
from pyomo_surrogate.core.options import REL_GAP
from pyomo_surrogate.core.outcome import FarkasCertificate, Optimum, Position, Positions, Ray
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.tolerances import LEEWAY, SURE_CONFLICT

# A node's bound may fall short of its LP's optimum by this share of the gap.
LOOSE_SHARE = 0.01
# The search for symmetries looks at no clock, so it gets a few tenths of a second at most.
MOST_SYMMETRY_WORK = 3e8
# Propagation can move unbounded integers on for ever, so it gets only so many solves to follow it.
MOST_TURNS = 20
# A continuous column links the problem if it is in so many rows, and so many times the mean.
LINKING_ROWS, LINKING_MULTIPLE, MOST_LINKING = 20, 8, 10


class NoRelaxation(Exception):
    """A method that was asked for by name has not solved the root's LP."""


def first_vertex(
    problem: Subproblem, context: Context, standing: Standing
) -> tuple[Positions, FloatArray] | None:
    """The basis and point of the relaxation, by the context's method. None if it is infeasible."""
    lp, huge = problem.lp, HugeRows(problem)
    if is_boxed := bool(huge.is_huge.any()):
        big_m_rows = BigMRows(lp, huge.is_huge, huge.sizes)
        lp = big_m_rows.boxed(huge.without_huge_entries(lp), sides_of(lp))
    standing.count_steps()
    found = find_verdict(Verifier(lp.relaxation()), context)
    simplex = context.memory.simplex
    standing.meter.spend(context.memory.projection_work + (simplex.work if simplex else 0) + 1e6)
    standing.count_steps()
    if isinstance(found, Ray):
        raise UnboundedRelaxation
    if isinstance(found, Optimum) and found.vertex:
        return found.vertex.positions, found.point.x
    if (
        isinstance(found, FarkasCertificate)
        and not is_boxed
        and least_tolerance(lp, found) > SURE_CONFLICT
    ):
        return None
    if found is None and context.options.must_converge:
        raise NoRelaxation
    return slack_basis(lp), np.zeros(lp.columns)


def slack_basis(lp: Problem) -> Positions:
    return np.repeat(np.array([Position.LOWER, Position.BASIC], np.int8), (lp.columns, lp.rows))


def solve_by_inspection(problem: Subproblem, standing: Standing) -> float:
    """Where no row has an entry, each column goes where its cost favours. Return the bound."""
    lp = problem.lp
    if (lp.row_lower > LEEWAY).any() or (lp.row_upper < -LEEWAY).any():
        return problem.beyond(standing.target())
    resting = np.clip(0.0, lp.lower, lp.upper)
    x = np.where(lp.cost > 0, lp.lower, np.where(lp.cost < 0, lp.upper, resting))
    if np.isinf(x).any():
        raise UnboundedRelaxation
    if lp.objective(x) <= standing.target():
        standing.submit(problem, x, must_solve=False)
    return min(lp.objective(x), problem.beyond(standing.target()))


class Root:
    """`is_open` turns False once no solution below the cutoff is left here."""

    def __init__(
        self,
        problem: Subproblem,
        standing: Standing,
        positions: Positions,
        x: FloatArray,
        *,
        is_main: bool = True,
    ) -> None:
        lp, options = problem.lp, standing.context.options
        self.problem, self.standing = replace(problem, basis=None), standing
        self.domain = Domain(lp, problem.formulation.switches, standing.meter)
        self._examiner = Examiner(self.problem, standing, self.domain, is_main)
        self.candidates = Candidates(self.domain, self._submit, self._examine)
        self.conflict_analysis, self.huge_rows = ConflictAnalysis(self.domain), HugeRows(problem)
        self.implications, self.pseudocosts = Implications(self.domain), Pseudocosts(lp.columns)
        self.linking = _linking_columns(lp)
        big_m_rows = BigMRows(lp, self.huge_rows.is_huge, self.huge_rows.sizes)
        self.relaxation = LpRelaxation(
            self.domain, self.linking, big_m_rows, lp.rows, standing.objective_scale
        )
        rel_gap = REL_GAP if options.rel_gap is None else options.rel_gap
        self.relaxation.looseness = LOOSE_SHARE * min(rel_gap, REL_GAP)
        self.rows = CutRows(
            lp, self.huge_rows, self.relaxation, positions, x, standing.context.budget
        )
        self.bound, self.is_open, self.is_solved = -math.inf, True, False
        # What the roots and trees before this one have proved.
        self.earlier_bound = -math.inf
        self._shrinking = math.inf, False
        self._best: FloatArray | None = None
        self.take_news()

    @property
    def x(self) -> FloatArray:
        return np.array(self.relaxation.x)

    @property
    def vertex(self) -> tuple[Positions, FloatArray]:
        return self.relaxation.positions(), self.x

    @lazy
    def symmetries(self) -> SparseMatrix:
        """As `find_generators` gives them. It knows nothing of switches."""
        lp = self.problem.lp
        most_work = min(SYMMETRY_WORK + 0.5 * self.standing.meter.work, MOST_SYMMETRY_WORK)
        generators, work = find_generators(lp, -1 if self.problem.has_switches else most_work)
        self.standing.meter.spend(work + 100 * (lp.rows + lp.columns))
        return generators

    def can_shrink_big_m(self) -> bool:
        """Asked once for each cutoff."""
        if self.candidates.cutoff < self._shrinking[0]:
            self._shrinking = self.candidates.cutoff, self.huge_rows.would_shrink(self.domain)
        return self._shrinking[1]

    @property
    def fixed_share(self) -> float:
        """Of the integers, at the root's bounds."""
        integers, sides = np.asarray(self.domain.integers), np.asarray(self.domain.root_bound)
        return (
            float(np.mean(sides[2 * integers] == -sides[2 * integers + 1]))
            if len(integers)
            else 0.0
        )

    def diving(self) -> Diving:
        return Diving(self.relaxation, self.candidates, self.conflict_analysis)

    def take_news(self) -> None:
        """Follow the incumbent, which a smaller search may have changed."""
        self.candidates.set_cutoff(self.problem.cutoff(self.standing.target()))
        best = self.standing.incumbent.x
        if (
            best is not None
            and best is not self._best
            and len(best) == self.problem.formulation.lp.columns
        ):
            self._best, self.candidates.best, self.candidates.has_best = (
                best,
                self.problem.restrict(best),
                True,
            )

    def solve(self) -> bool:
        """Propagate, solve and fix by reduced costs, until that changes no more. Is it solved?"""
        self.take_news()
        self.is_solved = False
        for turn in range(MOST_TURNS):
            if self.is_solved or not self.is_open:
                break
            self.is_open = bool(self.domain.propagate())
            self.domain.commit()
            result = self.is_open and self.relaxation.solve(self.candidates.cutoff, math.inf)
            if not self.is_open or result != Result.SOLVED:
                self.is_open = self.is_open and result != Result.CUT_OFF
                break
            self.bound = max(self.bound, self.relaxation.bound)
            self.candidates.offer_point(self.relaxation)
            self.relaxation.surrogate.tighten(self.domain, self.candidates.cutoff)
            is_below = max(self.bound, self.earlier_bound) < self.candidates.cutoff
            self.is_open = is_below and bool(self.domain.propagate())
            is_last = turn == MOST_TURNS - 1
            self.is_solved = self.is_open and (is_last or not self.relaxation.is_cut_off(0))
        self.domain.commit()
        return self.is_solved

    def drop_slack_cuts(self) -> None:
        if self.solve():
            self.rows.drop_slack()
            self.solve()

    def remainder(self, *, with_cuts: bool = False, is_restart: bool = False) -> Subproblem:
        """The problem within the root's bounds, which are what the cutoff has left of it."""
        lp = self.rows.lp if with_cuts else self.problem.lp
        lower, upper = bounds_of(self.domain.root_bound)
        # A continuous bound is worth its burden on the pivots only where it may cut a big M down.
        may_pay = with_cuts or (is_restart and self.problem.restatement is not None)
        is_taken = lp.whole | ((upper - lower < 0.5 * (lp.upper - lp.lower)) & may_pay)
        lower, upper = np.where(is_taken, lower, lp.lower), np.where(is_taken, upper, lp.upper)
        return replace(self.problem, lp=replace(lp, lower=lower, upper=upper))

    def _examine(self, x: FloatArray) -> int:
        ruling = self._examiner.examine(x)
        self.take_news()
        return ruling

    def _submit(self, x: FloatArray, must_solve: bool) -> bool:
        is_decided = self.standing.submit(self.problem, x, must_solve=must_solve)
        self.take_news()
        return is_decided


def _linking_columns(lp: Problem) -> IntArray:
    lengths = np.where(lp.whole, 0, lp.matrix.T.row_lengths)
    least = max(LINKING_ROWS, LINKING_MULTIPLE * lp.matrix.nonzeros / lp.columns)
    long = np.flatnonzero(lengths >= least).astype(np.int32)
    return long[np.argsort(-lengths[long], kind="stable")[:MOST_LINKING]]
