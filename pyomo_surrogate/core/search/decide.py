"""From searches to a verdict: an optimum, a conflict, or a ray with a feasible point."""

from dataclasses import dataclass, replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.linalg.cache import Cache
from pyomo_surrogate.core.methods.protocol import Method
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Conflict, Errors, Optimum, Ray
from pyomo_surrogate.core.problem import LinearProgram, Point
from pyomo_surrogate.core.proof import auxiliary
from pyomo_surrogate.core.proof.certificates import certify
from pyomo_surrogate.core.proof.verify import MARGIN, Verifier
from pyomo_surrogate.core.search.journal import Journal
from pyomo_surrogate.core.search.run import Finding, Search
from pyomo_surrogate.core.search.working_set import solve_working_set


@dataclass(frozen=True, eq=False)
class Unbounded:
    x: FloatArray
    ray: FloatArray


Verdict = Optimum | Conflict | Unbounded | None


class Prover:
    """Everything is searched with the one method given, and verified on the LP given."""

    def __init__(
        self,
        lp: LinearProgram,
        method: Method,
        options: Options,
        journal: Journal,
        cache: Cache | None = None,
    ) -> None:
        self.lp, self.method, self.options, self.journal = lp, method, options, journal
        self.verifier, self._cache = Verifier(lp), cache
        self._main: Search | None = None

    def decide(self, start: Point | None = None) -> Verdict:
        finding = self.verifier.crossed_bounds() or self._broken_constant_row() or self._run(start)
        if isinstance(finding, Optimum | Conflict):
            return finding
        x = self._feasible_point()
        if x is None or isinstance(x, Conflict):
            return x
        ray = finding or self._steepest_ray()
        return Unbounded(x, ray.direction) if isinstance(ray, Ray) else None

    def last_point(self) -> tuple[Point, Errors] | None:
        return self._main.last_point() if self._main else None

    def _run(self, start: Point | None) -> Finding:
        self.journal.budget.check_time()
        if start is not None and self.options.presolve:
            reached = solve_working_set(
                self.verifier, start, self.options.tolerance, self._search_part
            )
            if isinstance(reached, Optimum):
                return reached
            start = reached
        self._main = Search(self.verifier, self.options, self.journal, self._cache)
        finding = self._main.run(self.method, start)
        if finding is None and (start is not None or self._main.pipeline.is_reduced):
            self.journal.say("retry", "no proof yet; starting afresh on the whole problem")
            self._main = Search(self.verifier, replace(self.options, presolve=False), self.journal)
            finding = self._main.run(self.method)
        return finding

    def _search_part(self, lp: LinearProgram, start: Point) -> Finding:
        self.journal.say("guess", "leaving out what was far from mattering at the start")
        return Search(Verifier(lp), self.options, self.journal, self._cache).run(self.method, start)

    def _broken_constant_row(self) -> Conflict | None:
        lp = self.lp
        broken = (lp.matrix.row_lengths == 0) & (np.maximum(lp.row_lower, -lp.row_upper) > MARGIN)
        if not broken.any():
            return None
        row, weights = broken.argmax(), np.zeros(lp.rows)
        weights[row] = 1.0 if lp.row_lower[row] > 0 else -1.0
        return self.verifier.conflict(weights)

    def _feasible_point(self) -> FloatArray | Conflict | None:
        if self.lp.cost.any():
            found = self._search("a feasible point", auxiliary.without_cost(self.lp))
            if isinstance(found, Optimum | Conflict):
                return found.point.x if isinstance(found, Optimum) else found
        found = self._search("the least violation", auxiliary.least_violation(self.lp))
        if not isinstance(found, Optimum):
            return None
        x = found.point.x[: self.lp.columns]
        proof = self._certify(Point(np.zeros_like(x), found.point.y))
        if isinstance(proof, Conflict):
            return proof
        return x if self.verifier.primal_error(x) <= self.options.tolerance else None

    def _steepest_ray(self) -> Finding:
        found = self._search("a ray", auxiliary.steepest_ray(self.lp))
        if not isinstance(found, Optimum):
            return None
        return self._certify(Point(found.point.x, np.zeros(self.lp.rows)))

    def _search(self, goal: str, lp: LinearProgram) -> Finding:
        self.journal.say("diagnose", f"no optimum found; looking for {goal}")
        return Search(Verifier(lp), self.options, self.journal).run(self.method)

    def _certify(self, rays: Point) -> Finding:
        return certify(self.verifier, rays, self.journal.budget)
