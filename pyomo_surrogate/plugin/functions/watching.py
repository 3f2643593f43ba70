"""Follow a search: for the user's callback, or else in one line of a terminal or a notebook."""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Any

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.mip.settings import Listener
from pyomo_surrogate.core.mip.state import SearchState, Stopped
from pyomo_surrogate.core.outcome import Solution
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.plugin.functions.showing import Stage

SECONDS_PER_CALL = 1.0
# Seconds before the line appears, so that short searches show none.
LINE_DELAY = 2.0


@dataclass(frozen=True)
class Progress:
    """In the model's own sense. Until there is a plan, `objective` and `gap` are infinite."""

    objective: float
    bound: float
    # As a share of the objective.
    gap: float
    nodes: int
    seconds: float
    has_new_plan: bool


class Watcher(Listener):
    """`show` gets each Progress, with the best plan if there is one. It returns whether to stop."""

    def __init__(self, show: Callable[[Progress, Any], Any], sign: int, budget: Budget) -> None:
        self._show, self._sign, self._budget = show, sign, budget
        self._objective, self._bound, self._nodes = math.inf, -math.inf, 0
        self._x: FloatArray | None = None
        self._next_call, self._follows_objective = SECONDS_PER_CALL, True

    def for_choice(self) -> "Watcher":
        watcher = copy(self)
        watcher._follows_objective = False
        return watcher

    def on_report(self, state: SearchState) -> None:
        is_better = self._follows_objective and state.incumbent.objective < self._objective
        if self._follows_objective:
            self._bound, self._nodes = max(self._bound, state.bound), state.nodes
        if is_better:
            self._objective, self._x = state.incumbent.objective, state.incumbent.x
        if (is_better or self._budget.elapsed >= self._next_call) and self._call(is_better):
            raise Stopped

    def finish(self, solution: Solution) -> None:
        """The last LP may have found a better plan. For a continuous model it is the only one."""
        if solution.objective is None or solution.ray is not None:
            return
        if solution.objective < self._objective - 1e-9 * abs(solution.objective):
            self._objective, self._x = solution.objective, solution.x
            is_proved = solution.bound is None and solution.y is not None
            self._bound = self._objective if is_proved else self._bound
            self._call(has_new_plan=True)

    def _call(self, has_new_plan: bool) -> bool:
        best, bound = self._objective, min(self._bound, self._objective)
        gap = (best - bound) / abs(best) if 0 < abs(best) < math.inf else math.inf
        signed = self._sign * best + 0.0, self._sign * bound + 0.0
        standing = *signed, 0.0 if best == bound else gap, self._nodes
        must_stop = self._show(Progress(*standing, self._budget.elapsed, has_new_plan), self._x)
        self._next_call = self._budget.elapsed + SECONDS_PER_CALL
        return bool(must_stop)


def for_callback(callback: Callable[[Progress], Any], stage: Stage) -> Callable[..., Any]:
    return lambda progress, x: stage.call(partial(callback, progress), x)


class ProgressLine:
    """tqdm shows it only in a terminal or a notebook."""

    def __init__(self) -> None:
        self._line: Any = None

    def __call__(self, progress: Progress, x: Any) -> None:
        if progress.seconds < LINE_DELAY:
            return
        plan = f"{progress.objective:,.9g}" if math.isfinite(progress.objective) else "none"
        gap = f"{progress.gap:.2%}" if math.isfinite(progress.gap) else "-"
        text = f"{progress.seconds:.0f} s  plan {plan}  bound {progress.bound:,.9g}  gap {gap}"
        if self._line is None:
            # Not at the top: most searches end before this, and every script pays for an import.
            from tqdm.auto import tqdm

            self._line = tqdm(desc=text, bar_format="{desc}", leave=False, disable=None)
        self._line.set_description_str(text)

    def close(self) -> None:
        if self._line is not None:
            self._line.close()
