"""A solve of the core, with whatever functions the user has given."""

from __future__ import annotations

from contextlib import ExitStack, closing
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Solution, Status
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.solve import solve
from pyomo_surrogate.model.extract import Extraction
from pyomo_surrogate.plugin.functions.keywords import Functions

if TYPE_CHECKING:
    from pyomo_surrogate.core.lazy_rows.pool import Pools
    from pyomo_surrogate.plugin.functions.showing import Stage
    from pyomo_surrogate.plugin.functions.supplying import Supplier


class SolveWithFunctions:
    """Its imports are not at the top, so that a plain LP pays for none."""

    def __init__(
        self,
        model: Any,
        extraction: Extraction,
        functions: Functions,
        budget: Budget,
        has_log: bool,
    ) -> None:
        self._model, self._extraction, self._functions = model, extraction, functions
        self._budget, self._has_log = budget, has_log
        self._lazy: Supplier | None = None

    def solve(self, options: Options, **arguments: Any) -> Solution:
        lp, budget, callback = self._extraction.lp, self._budget, self._functions.callback
        if not (lp.is_discrete or any(self._functions)):
            return solve(lp, options, budget=budget, **arguments)
        from pyomo_surrogate.core.mip.defaults import DEFAULT_SETTINGS
        from pyomo_surrogate.plugin.functions.showing import Stage
        from pyomo_surrogate.plugin.functions.watching import ProgressLine, Watcher, for_callback

        with ExitStack() as ends:
            stage, settings = (
                ends.enter_context(Stage(self._extraction.variables)),
                DEFAULT_SETTINGS,
            )
            line = ends.enter_context(closing(ProgressLine()))
            show = for_callback(callback, stage) if callback else line
            watcher = Watcher(show, self._extraction.sign, budget)
            if callback or not self._has_log:
                settings = replace(settings, listener=watcher)
            pools = self._pools(stage)
            solution = solve(
                lp, options, budget=budget, settings=settings, pools=pools, **arguments
            )
            if callback and solution.status is not Status.INTERRUPTED:
                watcher.finish(solution)
        return solution

    def _pools(self, stage: Stage) -> Pools | None:
        lazy, cuts, _ = self._functions
        if not (lazy or cuts):
            return None
        from pyomo_surrogate.core.lazy_rows.pool import Pools
        from pyomo_surrogate.plugin.functions.supplying import Supplier

        if lazy and lazy == cuts:
            # It may give each row only once, at whichever point.
            self._lazy = Supplier("lazy", lazy, self._model, self._extraction, stage)
            return Pools(self._lazy.pool, self._lazy.pool)
        self._lazy, cutting = (
            function and Supplier(name, function, self._model, self._extraction, stage)
            for name, function in (("lazy", lazy), ("cuts", cuts))
        )
        return Pools(self._lazy.pool if self._lazy else None, cutting.pool if cutting else None)

    def with_added_constraints(self, solution: Solution) -> tuple[Extraction, Solution]:
        """Those that `lazy` has added to the model are part of the solve, and get their duals."""
        return self._lazy.with_own_rows(solution) if self._lazy else (self._extraction, solution)
