"""A path whose optimum lies far beyond the scale of its start.

A long chain sums data of size 1 to a stock or a dual of size 1e4. Slacks and duals that start
near 1 then block every step, and the path creeps there. Interior steps from an infeasible point are
long only if that point is about as large as the optimum.
"""

from collections import deque

from pyomo_surrogate.core.methods.newton.path import CentralPath
from pyomo_surrogate.core.methods.newton.trial import Trial

# A crawl is this many short steps in a row, over which the move from the anchor grows this much.
CRAWL_STEPS, CRAWL_GROWTH = 3, 2
# A step is short if its primal and its dual length, in either order, are below these.
SHORTER, LONGER = 0.15, 0.3
# Below this gap the optimum is near, and short steps have other causes.
LEAST_GAP = 1e-2
# Above this one, the growth may take any number of short steps.
FAR_GAP = 1.0
# Slacks and duals grow by this many times the move so far. Up to 1000 costs only a few steps more.
WIDENING = 30
# The anchor's pull adds up along a chain too, so the regularisation falls by this factor.
LOOSENING = 1e6
# A path without an optimum could crawl for ever. A QP's slopes grow with each widening.
MOST_WIDENINGS, MOST_QUADRATIC_WIDENINGS = 3, 1


class Crawl:
    def __init__(self, path: CentralPath, trial: Trial) -> None:
        self._path, self._trial = path, trial
        self._widenings_left = MOST_QUADRATIC_WIDENINGS if trial.quadratic else MOST_WIDENINGS
        # The primal and the dual move, before and after each of the latest short steps.
        self._moves: deque[tuple[float, float]] = deque()

    def is_seen(self, gap: float) -> bool:
        """Note the last step, and tell whether it completes a crawl."""
        path, trial, moves = self._path, self._trial, self._moves
        primal, dual = path.primal_step, path.dual_step
        if max(primal, dual) >= LONGER or (min(primal, dual) >= SHORTER and not path.one_length):
            moves.clear()
        moves.append((trial.primal_move, trial.dual_move))
        while len(moves) > CRAWL_STEPS + 1 and gap < FAR_GAP:
            moves.popleft()
        if len(moves) <= CRAWL_STEPS or gap <= LEAST_GAP or not self._widenings_left:
            return False
        return any(now > CRAWL_GROWTH * then for then, now in zip(moves[0], moves[-1], strict=True))

    def widen(self, least_regularisation: float) -> None:
        """Go on from the trial point, with room for a far longer move."""
        trial = self._trial
        trial.widen(WIDENING * trial.primal_move, WIDENING * trial.dual_move)
        trial.move_anchor(max(trial.regularisation / LOOSENING, least_regularisation))
        self._moves.clear()
        self._widenings_left -= 1
