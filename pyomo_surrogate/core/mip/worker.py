"""One presolved problem with all that searches it: its domain, its relaxation and its tree."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray, IntArray
from pyomo_surrogate.core.lazy import lazy
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.mip.heuristics.kernels.diving import Diving
from pyomo_surrogate.core.mip.node.big_m_rows import BigMRows
from pyomo_surrogate.core.mip.node.candidates import Candidates, Ruling
from pyomo_surrogate.core.mip.node.conflicts import ConflictAnalysis
from pyomo_surrogate.core.mip.node.cut_rows import CutRows
from pyomo_surrogate.core.mip.node.domain import Domain, bounds_of
from pyomo_surrogate.core.mip.node.huge_rows import HugeRows
from pyomo_surrogate.core.mip.node.implications import Implications
from pyomo_surrogate.core.mip.node.pseudocosts import Pseudocosts
from pyomo_surrogate.core.mip.node.relaxation import LpRelaxation, Result
from pyomo_surrogate.core.mip.node.supplied_rows import SuppliedRows
from pyomo_surrogate.core.mip.presolve.subproblem import Subproblem
from pyomo_surrogate.core.mip.settings import Settings
from pyomo_surrogate.core.mip.solutions.examiner import Examiner, ReductionRefuted
from pyomo_surrogate.core.mip.solutions.gate import SolutionGate
from pyomo_surrogate.core.mip.state import SearchState
from pyomo_surrogate.core.mip.symmetry.generators import SYMMETRY_WORK, find_generators
from pyomo_surrogate.core.mip.tree.orbits import Orbits
from pyomo_surrogate.core.mip.tree.tree import Tree
from pyomo_surrogate.core.options import REL_GAP
from pyomo_surrogate.core.outcome import Positions
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.runtime.machine.memory import available_memory

# A node's bound may fall short of its LP's optimum by this share of the gap.
LOOSE_SHARE = 0.01
# Propagation can move unbounded integers on for ever, so it gets only so many solves to follow it.
MOST_TURNS = 20
MOST_LINKING_COLUMNS = 10
# A problem with no more columns than these is not worth a restart.
FEWEST_COLUMNS = 30
# Once this share of the integers is fixed, a restart is worth more than any work at the root.
RESTART_SHARE = 0.15


class Worker:
    """Only its own methods write its fields.

    `is_open` turns False once no solution below the cutoff is left. `is_solved` says whether the
    relaxation holds the root's optimum, whose objective is `root_bound`.
    """

    def __init__(
        self,
        problem: Subproblem,
        state: SearchState,
        settings: Settings,
        start: tuple[Positions, FloatArray],
        earlier_bound: float = -math.inf,
    ) -> None:
        """`start` is a basis with its point. `earlier_bound` was proved before a restart."""
        lp, options, handlers = problem.lp, state.context.options, problem.formulation.handlers
        self.problem, self.state, self.settings = replace(problem, basis=None), state, settings
        self.domain, self.gate = (
            Domain(lp, state.budget, handlers),
            SolutionGate(self.problem, state),
        )
        self.candidates = Candidates(self.domain, handlers, self.gate)
        self.examiner = Examiner(self.problem, state, self.domain, settings.proves_bound)
        self.conflict_analysis, self.huge_rows = ConflictAnalysis(self.domain), HugeRows(problem)
        self.implications, self.pseudocosts = Implications(self.domain), Pseudocosts(lp.columns)
        self.linking = _linking_columns(lp, settings)
        steered = np.concatenate([*(each.columns()[1] for each in handlers or ()), self.linking])
        big_m_rows = BigMRows(lp, self.huge_rows.is_huge, self.huge_rows.sizes)
        self.relaxation = LpRelaxation(
            self.domain,
            steered,
            big_m_rows,
            lp.rows,
            state.objective_scale,
            bool(problem.restatement),
        )
        rel_gap = REL_GAP if options.rel_gap is None else options.rel_gap
        self.relaxation.looseness = LOOSE_SHARE * min(rel_gap, REL_GAP)
        self.rows = CutRows(lp, self.huge_rows, self.relaxation, *start)
        self.supplied = state.pools and SuppliedRows(
            self.problem, state.pools, self.rows, state.budget
        )
        self.gate.is_premature = self.supplied.would_add if self.supplied else None
        self._examined_rows = -1
        self.tree: Tree | None = None
        self.root_bound, self.is_open, self.is_solved = -math.inf, True, False
        self.earlier_bound, self._earlier_nodes = earlier_bound, state.nodes
        # No solution in the nodes that a partner has is better.
        self.partner_bound = math.inf
        self._shrinking = math.inf, False
        self.candidates.follow_incumbent()

    @property
    def x(self) -> FloatArray:
        return np.array(self.relaxation.x)

    @property
    def vertex(self) -> tuple[Positions, FloatArray]:
        return self.relaxation.positions(), self.x

    @property
    def cutoff(self) -> float:
        return self.candidates.cutoff

    @property
    def bound(self) -> float:
        """No solution of the problem is better."""
        tree = self.tree
        least = min(tree.bound() if tree else -math.inf, self.partner_bound)
        least = max(self.earlier_bound, self.root_bound, least)
        if not self.is_open:
            least = min(tree.unsolved_bound if tree else math.inf, self.partner_bound)
        return min(self.problem.rounded_up(least), self.problem.beyond(self.state.target()))

    @property
    def fixed_share(self) -> float:
        """Of the integers, at the root's bounds."""
        integers, sides = np.asarray(self.domain.integers), np.asarray(self.domain.root_bound)
        is_fixed = sides[2 * integers] == -sides[2 * integers + 1]
        return float(is_fixed.mean()) if len(integers) else 0.0

    @property
    def needs_root_work(self) -> bool:
        """Whether the root is fractional, and cuts or heuristics are the best use of the budget."""
        is_fractional = self.is_open and self.is_solved and self.relaxation.fractional_count > 0
        has_work = self.state.budget.has_work_left
        return is_fractional and has_work and not self.restart_would_pay(RESTART_SHARE)

    @lazy
    def symmetries(self) -> SparseMatrix:
        """As `find_generators` gives them."""
        lp = self.problem.lp
        most_work = min(SYMMETRY_WORK + 0.5 * self.state.work, self.settings.symmetry_work)
        knows_all = self.problem.has_only_rows and not self.problem.formulation.is_open
        generators, work = find_generators(lp, most_work if knows_all else -1)
        self.state.budget.spend(work + 100 * (lp.rows + lp.columns))
        return generators

    def restart_would_pay(self, fixed_share: float = 0.0) -> bool:
        """If at least this share of the integers is fixed, or if big Ms would shrink."""
        can_reduce = self.state.context.options.presolve and self.problem.has_only_rows
        if not (can_reduce and self.state.budget.has_work_left):
            return False
        if self.problem.lp.columns > FEWEST_COLUMNS and self.fixed_share >= fixed_share:
            return True
        if self.cutoff < self._shrinking[0]:
            self._shrinking = self.cutoff, self.huge_rows.would_shrink(self.domain)
        return self._shrinking[1]

    def solve_root(self) -> bool:
        """Solve it until its point violates no supplied row that is known. Is it solved?"""
        while self._solve_root() and self.supplied and self.supplied.add_violated(self.x):
            pass
        return self.is_solved

    def _solve_root(self) -> bool:
        """Propagate, solve and fix by reduced costs, until that changes no more."""
        self.candidates.follow_incumbent()
        self.is_solved = False
        for turn in range(MOST_TURNS):
            if self.is_solved or not self.is_open:
                break
            self.is_open = bool(self.domain.propagate())
            self.domain.commit()
            result = self.is_open and self.relaxation.solve(self.cutoff, math.inf)
            if not self.is_open or result != Result.SOLVED:
                self.is_open = self.is_open and result != Result.CUT_OFF
                break
            self.root_bound = max(self.root_bound, self.relaxation.bound)
            self.candidates.offer_point(self.relaxation)
            self.relaxation.surrogate.tighten(self.domain, self.cutoff)
            is_below = max(self.root_bound, self.earlier_bound) < self.cutoff
            self.is_open = is_below and bool(self.domain.propagate())
            is_last = turn == MOST_TURNS - 1
            self.is_solved = self.is_open and (is_last or not self.relaxation.is_cut_off(0))
        self.domain.commit()
        self.report()
        self.settings.listener.on_progress(self)
        return self.is_solved

    def probe_root(self, most_work: float) -> bool:
        """Find what the fractional binaries imply, and solve again. Is it solved?"""
        fractional = np.array(self.relaxation.fractional)[: self.relaxation.fractional_count]
        self.is_open = self.implications.probe_all(fractional, most_work)
        return self.solve_root()

    def drop_slack_cuts(self) -> None:
        if self.solve_root():
            self.rows.drop_slack()
            self.solve_root()

    def examine(self) -> int:
        """The last word on a node that its relaxation cannot settle, as a Ruling or a side."""
        if self.supplied is None:
            return self.examiner.examine(self.candidates.point())
        while not self.supplied.add_violated(self.x):
            if self._examined_rows != (known := self.state.lazy_rows):
                problem, proves_bound = self.supplied.with_lazy_rows(), self.settings.proves_bound
                self.examiner = Examiner(problem, self.state, self.domain, proves_bound)
                self._examined_rows = known
            # A ruling counts only if the examination has brought no new rows to light.
            try:
                ruling = self.examiner.examine(self.candidates.point())
            except ReductionRefuted:
                if self.state.lazy_rows == known:
                    raise
            if self.state.lazy_rows == known:
                return ruling
        return Ruling.SOLVE_AGAIN

    def twin(self, state: SearchState, settings: Settings) -> Worker:
        """Another on the same problem, with these cuts as its rows, and at its solved root."""
        problem = replace(self.problem, lp=self.rows.lp)
        twin = Worker(problem, state, settings, self.vertex, self.earlier_bound)
        twin.symmetries = self.symmetries
        twin.pseudocosts.copy_from(self.pseudocosts)
        twin.domain.take_integer_bounds(self.domain.root_bound)
        twin.solve_root()
        return twin

    def count_nodes(self, nodes: int) -> None:
        """Those that a partner has solved."""
        self._earlier_nodes += nodes

    def diving(self) -> Diving:
        return Diving(self.relaxation, self.candidates, self.conflict_analysis)

    def start_tree(self, spare_rows: int) -> Tree:
        """From the solved root. Cuts at its nodes may add `spare_rows` in all."""
        orbits, memory = Orbits(self.problem.lp, self.symmetries), self.settings.tree_memory
        parts = self.relaxation, self.candidates, self.conflict_analysis, self.pseudocosts, orbits
        room = available_memory() if memory is None else memory
        self.tree = Tree(*parts, self.root_bound, room, spare_rows)
        return self.tree

    def drop_tree(self) -> None:
        """Go back to the root, which keeps the tree's bound and what it has learned."""
        self.report()
        self.earlier_bound, self._earlier_nodes, self.tree = self.bound, self.state.nodes, None
        self.domain.backtrack(0)

    def close(self) -> None:
        """Once no node is left that is below the cutoff."""
        self.is_open = self.is_solved = False

    def report(self) -> None:
        self.update_state()
        self.state.report()

    def update_state(self) -> None:
        """Bring its bound and its count of nodes up to date."""
        self.state.nodes = self._earlier_nodes + (self.tree.solved if self.tree else 0)
        self.state.raise_bound(self.bound)

    def remainder(self, *, with_cuts: bool = False, is_restart: bool = False) -> Subproblem:
        """The problem within the root's bounds, which are what the cutoff has left of it."""
        lp = self.rows.lp if with_cuts else self.problem.lp
        lower, upper = bounds_of(self.domain.root_bound)
        # A continuous bound is worth its burden on the pivots only where it may cut a big M down.
        may_pay = with_cuts or (is_restart and self.problem.restatement is not None)
        is_taken = lp.whole | ((upper - lower < 0.5 * (lp.upper - lp.lower)) & may_pay)
        lower, upper = np.where(is_taken, lower, lp.lower), np.where(is_taken, upper, lp.upper)
        return replace(self.problem, lp=replace(lp, lower=lower, upper=upper))


def _linking_columns(lp: Problem, settings: Settings) -> IntArray:
    lengths = np.where(lp.whole, 0, lp.matrix.T.row_lengths)
    least = max(settings.linking_rows, settings.linking_multiple * lp.matrix.nonzeros / lp.columns)
    long = np.flatnonzero(lengths >= least).astype(np.int32)
    return long[np.argsort(-lengths[long], kind="stable")[:MOST_LINKING_COLUMNS]]
