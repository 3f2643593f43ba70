"""How far one search may go, and the work that it has had."""

import math
import sys
from dataclasses import dataclass

from pyomo_surrogate.core.mip.worker import Root

# A smaller problem is not worth reducing again.
FEWEST_COLUMNS = 30


@dataclass(frozen=True)
class Scope:
    """The main search is the one whose bound counts. The others only look for solutions."""

    is_main: bool = True
    most_nodes: int = sys.maxsize
    # On the meter.
    last_work: float = math.inf

    def has_work_left(self, root: Root) -> bool:
        return root.standing.meter.work < self.last_work

    def allows_restart(self, root: Root, fixed_share: float = 0.0) -> bool:
        """If at least this share of the integers is fixed, or if big Ms would shrink."""
        problem = root.problem
        can_reduce = root.standing.context.options.presolve and not problem.has_switches
        if not (can_reduce and self.has_work_left(root)):
            return False
        is_worthwhile = problem.lp.columns > FEWEST_COLUMNS and root.fixed_share >= fixed_share
        return is_worthwhile or root.can_shrink_big_m()
