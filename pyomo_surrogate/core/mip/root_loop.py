"""The work at a root before its tree: cuts for the bound, and solutions for the cutoff."""

import math

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.mip.heuristics.diving import Rule
from pyomo_surrogate.core.mip.heuristics.feasibility_jump import jump
from pyomo_surrogate.core.mip.heuristics.fixing import fix_near
from pyomo_surrogate.core.mip.neighbourhoods import around_point
from pyomo_surrogate.core.mip.presolve.tightening.linking_columns import narrow
from pyomo_surrogate.core.mip.separation import WIDEST_GAP, Separation
from pyomo_surrogate.core.mip.settings import Scope
from pyomo_surrogate.core.mip.side_searches import SideSearches
from pyomo_surrogate.core.mip.worker import Root
from pyomo_surrogate.core.tolerances import NEAR

# Once this share of the integers is fixed, a restart is worth more than anything here.
RESTART_SHARE = 0.15
MOST_ROUNDS, SIDE_ROUNDS = 200, 5
# A side search and a dive may each take these shares of the work so far, and jumps this of a dive.
SIDE_SHARE, DIVE_SHARE, JUMP_SHARE = 0.3, 0.4, 0.1
# Long cutting pauses for a side search once it has tripled the work, beginning from this much.
PAUSE_FACTOR, PAUSE_WORK = 3, 2e8
# While there is no solution to speak of, it pauses for a dive with this share instead.
LONG_DIVE_SHARE = 1.0
# Side searches are left out after so many failures in a row: around the point, and around the
# solution.
POINT_FAILURES, PLAN_FAILURES = 3, 2
# The linking columns may take this share. Cuts follow while less than this of a range is left.
NARROWING_SHARE, NARROWER, MOST_NARROWINGS = 0.3, 0.7, 5


class Strengthening:
    """Each step does nothing once the root is decided, and else leaves it solved."""

    def __init__(self, root: Root, scope: Scope, side: SideSearches) -> None:
        self._root, self._scope, self._side = root, scope, side

    def run(self, patience: float) -> None:
        """For as much work as `patience`, the cuts go on even if they gain nothing."""
        self._find_first_plan()
        separation = Separation(self._root, patience)
        self._cut(separation)
        self._dive(Rule.LEAST_VIOLATION)
        self._dive(Rule.LARGEST_FIRST)
        if self._scope.is_main:
            self._search_nearby()
            # Beside a smaller gap, slighter gains count.
            self._cut(separation)
            for _ in range(MOST_NARROWINGS):
                if self._narrow() > NARROWER:
                    break
                separation.renew()
                self._cut(separation)
            if self._is_undecided() and not separation.has_paid:
                self._root.rows.drop_all()
                self._root.solve()

    def _is_undecided(self) -> bool:
        root, scope = self._root, self._scope
        is_fractional = root.is_open and root.is_solved and root.relaxation.fractional_count > 0
        return (
            is_fractional
            and scope.has_work_left(root)
            and not scope.allows_restart(root, RESTART_SHARE)
        )

    def _lacks_plan(self) -> bool:
        return self._root.candidates.cutoff == math.inf and self._is_undecided()

    def _find_first_plan(self) -> None:
        root, lp = self._root, self._root.problem.lp
        if self._lacks_plan():
            self._dive(Rule.LEAST_VIOLATION)
        for x in (np.ceil(root.x - NEAR), np.floor(root.x + NEAR)):
            if self._lacks_plan():
                self._round(x)
        if self._lacks_plan():
            most_work = JUMP_SHARE * self._side.allowance(DIVE_SHARE)
            if (found := jump(lp, root.domain, np.zeros(lp.columns), most_work, 0)) is not None:
                self._round(found)

    def _cut(self, separation: Separation) -> None:
        root, side, is_main = self._root, self._side, self._scope.is_main
        most_rounds = MOST_ROUNDS if is_main else SIDE_ROUNDS
        paused = max(side.total_work, PAUSE_WORK) if is_main else math.inf
        while self._is_undecided() and separation.is_gaining and separation.rounds < most_rounds:
            separation.run_round()
            if side.total_work > PAUSE_FACTOR * paused and self._is_undecided():
                self._pause()
                paused = side.total_work
        if root.is_solved:
            root.drop_slack_cuts()

    def _narrow(self) -> float:
        """Return the least share that is left of any linking column's range."""
        root, left = self._root, 1.0
        most_work = self._side.allowance(NARROWING_SHARE) / max(len(root.linking), 1)
        for j in root.linking:
            if self._is_undecided() and root.candidates.cutoff < math.inf:
                left = min(left, narrow(root.relaxation, j, root.candidates.cutoff, most_work))
                root.solve()
        return left

    def _pause(self) -> None:
        root, side = self._root, self._side
        if root.candidates.cutoff - root.bound > WIDEST_GAP * abs(root.bound):
            self._dive(Rule.LEAST_VIOLATION, LONG_DIVE_SHARE)
        else:
            side.search(around_point, root, side.allowance(SIDE_SHARE))
            root.solve()

    def _dive(self, rule: int, share: float = DIVE_SHARE) -> None:
        if self._is_undecided():
            self._root.diving().dive(rule, self._root.pseudocosts, self._side.allowance(share))
            self._root.solve()

    def _round(self, x: FloatArray) -> None:
        root, integers = self._root, np.asarray(self._root.domain.integers)
        order = integers[np.argsort(np.abs(x - root.x)[integers], kind="stable")]
        fix_near(root.diving(), x, order, self._side.allowance(DIVE_SHARE))
        root.solve()

    def _search_nearby(self) -> None:
        root, side = self._root, self._side
        if self._is_undecided() and side.failures < POINT_FAILURES:
            side.search(around_point, root, side.allowance(SIDE_SHARE))
            root.solve()
        while self._is_undecided() and root.candidates.has_best and side.failures < PLAN_FAILURES:
            side.improve(root, side.allowance(SIDE_SHARE))
            root.solve()
