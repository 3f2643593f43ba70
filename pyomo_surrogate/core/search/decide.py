"""From searches to a verdict: an optimum, a conflict, or a ray with a feasible point."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.methods.protocol import Method
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Conflict, Errors, Finding, Optimum, Positions, Ray
from pyomo_surrogate.core.presolve.moderation import moderated
from pyomo_surrogate.core.problem import LinearProgram, Point
from pyomo_surrogate.core.proof import auxiliary
from pyomo_surrogate.core.proof.certificates import certify
from pyomo_surrogate.core.proof.noise import MARGIN
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.search.corner import CornerFinish, TooMuchWork
from pyomo_surrogate.core.search.journal import Journal
from pyomo_surrogate.core.search.memory import Memory
from pyomo_surrogate.core.search.run import Search

# Pivots from the last basis may cost this share of a solve by projections, and always this much.
PIVOT_SHARE, PIVOT_WORK = 0.7, 1e6


class Prover:
    """Everything is searched with the one method given, and verified on the LP given."""

    def __init__(
        self, lp: LinearProgram, method: Method, options: Options, journal: Journal, memory: Memory
    ) -> None:
        self.lp, self.method, self.options, self.journal = lp, method, options, journal
        self.verifier, self._memory = Verifier(lp), memory
        self._main: Search | None = None

    def decide(self, start: Point | None = None, basis: Positions | None = None) -> Finding:
        """A ray comes only with its feasible point."""
        finding: Finding = self.verifier.crossed_bounds() or self._broken_constant_row()
        finding = finding or self._pivot(basis) or self._project(start)
        if isinstance(finding, Optimum | Conflict) or (finding and finding.start is not None):
            return finding
        x = self._feasible_point()
        if x is None or isinstance(x, Conflict):
            return x
        ray = finding or self._steepest_ray()
        return Ray(ray.direction, x) if isinstance(ray, Ray) else None

    def last_point(self) -> tuple[Point, Errors] | None:
        return self._main.last_point() if self._main else None

    def corner_finish(self, verifier: Verifier) -> CornerFinish:
        tolerance = self.options.tolerance
        return CornerFinish(verifier, moderated(verifier.lp), tolerance, self.journal, self._memory)

    def _pivot(self, basis: Positions | None) -> Finding:
        """Solve again from an earlier basis, unless the LP has changed too much."""
        budget, method = self.journal.budget, self.options.method
        budget.check_time()
        if basis is None or method not in ("auto", "pivot"):
            return None
        most_work, most_steps = math.inf, budget.step_limit
        if method == "auto":
            most_work = PIVOT_WORK + PIVOT_SHARE * self._memory.projection_work
            most_steps //= 2
        self.journal.note_method("pivot")
        self.corner = self.corner_finish(self.verifier)
        with suppress(TooMuchWork):
            return self.corner.from_basis(basis, most_work, most_steps, counts=True)
        self.journal.say("pivot", "the change is too large; going back to projections")
        return None

    def _project(self, start: Point | None) -> Finding:
        options = self.options
        moderate = moderated(self.lp) if options.presolve and not options.is_unaided else self.lp
        self._main = Search(self.verifier, moderate, options, self.journal, self._memory)
        finding = self._main.run(self.method, start)
        if finding is None and (start is not None or self._main.pipeline.is_reduced):
            self.journal.say("retry", "no proof yet; starting afresh on the problem as given")
            options = replace(options, presolve=False)
            self._main = Search(self.verifier, self.lp, options, self.journal, self._memory)
            finding = self._main.run(self.method)
        self.corner = self._main.corner
        return finding

    def _broken_constant_row(self) -> Conflict | None:
        lp, lengths = self.lp, self.lp.matrix.row_lengths
        if np.count_nonzero(lengths) == lp.rows:
            return None
        broken = (lengths == 0) & (np.maximum(lp.row_lower, -lp.row_upper) > MARGIN)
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
        options = replace(self.options, solution="any", duals="any")
        return Search(Verifier(lp), moderated(lp), options, self.journal, Memory()).run(self.method)

    def _certify(self, rays: Point) -> Finding:
        return certify(self.verifier, rays, self.journal.budget)
