"""One run of `newton` on a QP, with the finish at its nearly optimal points."""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.continuous.accuracy.doubts import allowed_gap, doubt_about
from pyomo_surrogate.core.continuous.active_set.dense import DenseActiveSetSolver, has_dense_hessian
from pyomo_surrogate.core.continuous.active_set.polish import active_bounds, snap
from pyomo_surrogate.core.continuous.active_set.solver import ActiveSetSolver
from pyomo_surrogate.core.continuous.active_set.steps import active_set_steps, single_steps
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.linear.projections import certify_rays, record
from pyomo_surrogate.core.continuous.pipeline import Pipeline
from pyomo_surrogate.core.continuous.quadratic.discounts import has_fading_costs, optimum_by_gap
from pyomo_surrogate.core.continuous.quadratic.tidying import tidied
from pyomo_surrogate.core.continuous.quadratic.valleys import (
    axial_descent,
    clearly_held,
    valley_descent,
)
from pyomo_surrogate.core.methods.newton import newton_quadratic
from pyomo_surrogate.core.methods.protocol import Proposal, Task
from pyomo_surrogate.core.outcome import Finding, Optimum
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.runtime.budget import OutOfSteps, OutOfTime
from pyomo_surrogate.core.transforms.moderation import moderated

# Active-set steps from a point of the path, without a path, and with a dense Hessian.
FINISH_STEPS, ALONE_STEPS, DENSE_STEPS = 8, 8, 25
# They seldom need a path where rows are few beside the columns, and nearly all columns have a
# square.
FEW_ROWS, NEARLY_ALL = 0.5, 0.95
# Once a point is verified without being exact, the finish gets this many more tries.
FURTHER_TRIES = 4
# With more violations than these and this share of the variables, the path is the quicker way on.
FEW_VIOLATIONS, VIOLATION_SHARE = 10, 3e-3
# After a try, the path must gain this factor before the next.
RETRY_GAIN = 3
# With no dual above this in the run's units, the finish's damping may drown the curvature.
SLIGHT_DUAL = 1e-4
# A point may move on so often along a valley of the objective.
MOST_MOVES = 3
# Single steps, the last resort, may cost about a tenth of a second, and number between these.
SINGLE_WORK, FEWEST_SINGLE, MOST_SINGLE = 5e7, 20, 500


class PoorUnits(Exception):
    """A point without violations was refused, and its duals are slight in the run's units."""

    def __init__(self, sample: Point) -> None:
        self.sample = sample


class QuadraticRun:
    def __init__(self, pipeline: Pipeline, context: Context, *, is_picky: bool = False) -> None:
        """Only a picky run raises PoorUnits."""
        self._is_picky = is_picky
        self._pipeline, self._context, self._lp = pipeline, context, pipeline.inner
        # An optimum that passes every test, though the finish has found violations in it.
        self._reserve: Optimum | None = None
        # A point that passes by its gap alone. It tells the units of an exact one.
        self.rough: Point | None = None

    def run(self, start: Point | None) -> Finding:
        """An optimum that stays in doubt is left in `context.last`."""
        return self._beyond_doubt(self._search(start) or self._along_axes())

    def settle_for_gap(self) -> Finding:
        """After a run that found nothing exact: its rough point, if fading costs explain that."""
        verifier, tolerance = self._pipeline.verifier, self._context.options.tolerance
        if self.rough is None or not has_fading_costs(verifier.lp):
            return None
        self._context.journal.say("verify", "the costs fade, so their tail is judged by the gap")
        return self._beyond_doubt(optimum_by_gap(verifier, self.rough, tolerance))

    def _beyond_doubt(self, found: Finding) -> Finding:
        verifier, context = self._pipeline.verifier, self._context
        for moves_left in range(MOST_MOVES, -1, -1):
            if not isinstance(found, Optimum):
                return found
            gap = allowed_gap(found, verifier, context)
            # An unfinished search is trusted only at first sight, and only where an LP has seen
            # every gentle square. Among products, none can be told from the walls.
            is_suspect = moves_left < MOST_MOVES or context.last.doubted is not None
            has_products = bool(verifier.lp.quadratic and verifier.lp.quadratic.coupling)
            solve, search = (partial(self._aside, b) for b in (True, is_suspect or has_products))
            descent = valley_descent(verifier, found, gap, solve, search, context)
            if descent is None:
                doubt = doubt_about(found, verifier, context)
                return self._leave(found, doubt.variable) if doubt else found
            y = found.point.y if descent.y is None else descent.y
            better = moves_left and descent.x is not None and self._at(descent.x, y)
            if not better:
                return self._leave(found, descent.column)
            found = better
        return None

    def _along_axes(self) -> Optimum | None:
        """Go on from the last point of a run that nearly dependent squares may have stalled."""
        verifier, context = self._pipeline.verifier, self._context
        lp, tolerance = verifier.lp, context.options.tolerance
        if not (lp.quadratic and lp.quadratic.squares):
            return None
        if (last := context.last.measure()) is None or not math.isfinite(last[1].worst):
            return None
        point, search = last[0], partial(self._aside, True)
        for _ in range(MOST_MOVES):
            held = clearly_held(verifier, point, tolerance)
            descent = axial_descent(lp, point, held, 0.0, search)
            if descent is None or descent.x is None or descent.y is None:
                return None
            if optimum := self._at(descent.x, descent.y):
                return optimum
            point = Point(descent.x, descent.y)
        return None

    def _aside(self, must_finish: bool, lp: Problem) -> Point | None:
        context = Context.silent(self._context.options, self._context.budget)
        pipeline = Pipeline(Verifier(lp), moderated(lp), context)
        if isinstance(found := QuadraticRun(pipeline, context)._search(None), Optimum):
            return found.point
        last = None if must_finish else context.last.measure()
        return last[0] if last and last[1].primal <= context.options.tolerance else None

    def _at(self, x: FloatArray, y: FloatArray) -> Optimum | None:
        """The optimum there, as it is or with no duals on slack rows and no hair off a bound."""
        verifier, tolerance = self._pipeline.verifier, self._context.options.tolerance
        points = Point(x, y), tidied(verifier, Point(x, y), tolerance)
        return next(
            filter(None, (verifier.optimum(p, tolerance, is_exact=True) for p in points)), None
        )

    def _leave(self, optimum: Optimum, variable: int) -> Finding:
        self._context.journal.say("verify", "the point is within the tolerance, but in doubt")
        self._context.last.leave_in_doubt(optimum, variable)
        return None

    def _search(self, start: Point | None) -> Finding:
        lp, context = self._lp, self._context
        context.last.forget()
        if not lp.rows and not (lp.quadratic and lp.quadratic.coupling):
            return self._by_inspection()
        try:
            context.budget.check()
            return self._follow(start and self._pipeline.restrict(start)) or self._reserve
        except (OutOfTime, OutOfSteps):
            if self._reserve is None:
                raise
            return self._reserve
        finally:
            context.memory.cache.release_factor()

    def _follow(self, start: Point | None) -> Finding:
        lp, pipeline, context = self._lp, self._pipeline, self._context
        budget = context.budget
        task = Task(lp, context.options, budget, start, context.memory.cache)
        has_few_rows = lp.rows <= FEW_ROWS * lp.columns
        if is_dense := has_few_rows and has_dense_hessian(lp):
            with suppress(np.linalg.LinAlgError):
                if optimum := self._without_path(DenseActiveSetSolver(lp), start, DENSE_STEPS):
                    return optimum
        finish = ActiveSetSolver(lp, task.equations())
        is_easy = (
            start or not finish.has_inequalities() or (has_few_rows and _is_quadratic_all_over(lp))
        )
        if is_easy and not is_dense and (optimum := self._without_path(finish, start, ALONE_STEPS)):
            return optimum
        tries, last_error = FURTHER_TRIES, math.inf
        best: Proposal | None = None
        for proposal in newton_quadratic(task):
            record(proposal, pipeline, context)
            # A point that is hardly better than the last has the same violations.
            if proposal.active_set and not last_error / RETRY_GAIN < proposal.error < last_error:
                if optimum := self._finish(finish, proposal, proposal.active_set.active):
                    return optimum
                last_error = max(proposal.error, 1e-300)
                if proposal.may_be_optimal and not (best and best.error < proposal.error):
                    best = proposal
                if self.rough and not (tries := tries - 1):
                    break
            elif proof := self._certify(proposal.rays):
                return proof
            budget.check()
        return self._step_by_step(finish, best) if best else None

    def _step_by_step(self, finish: ActiveSetSolver, best: Proposal) -> Optimum | None:
        assert best.active_set
        most = int(np.clip(SINGLE_WORK / (1 + best.work), FEWEST_SINGLE, MOST_SINGLE))
        active, budget = best.active_set.active, self._context.budget
        points = single_steps(finish, self._lp, best.point, active, most, budget)
        return next(filter(None, map(self._exact, points)), None)

    def _without_path(
        self, finish: ActiveSetSolver, start: Point | None, most: int
    ) -> Optimum | None:
        """Active-set steps alone, from the last optimum or else from the equations."""
        lp, context = self._lp, self._context
        if start:
            active = active_bounds(lp, start)
        else:
            start, (lower, upper) = Point(np.zeros(lp.columns), np.zeros(lp.rows)), lp.bounds
            active = np.where(lower == upper, lower, np.nan)
        for point, violations in active_set_steps(finish, start, active, most, context.budget):
            record(Proposal("active set", point, 1, 0.0), self._pipeline, context)
            if not violations and (optimum := self._exact(point)):
                return optimum
            context.budget.check()
        return None

    def _finish(
        self, finish: ActiveSetSolver, proposal: Proposal, active: FloatArray
    ) -> Optimum | None:
        pipeline, tolerance = self._pipeline, self._context.options.tolerance
        near, candidates = proposal.point, []
        for point, violations in active_set_steps(
            finish, near, active, FINISH_STEPS, self._context.budget
        ):
            if not violations and (optimum := self._exact(point)):
                return optimum
            candidates.append((violations, point))
            if violations > FEW_VIOLATIONS + VIOLATION_SHARE * len(active) and not self.rough:
                break
        fewest, best = min(candidates, key=lambda each: each[0])
        if self._is_picky and not fewest and 0 < np.abs(near.y).max(initial=0.0) < SLIGHT_DUAL:
            raise PoorUnits(pipeline.restore(best))
        if not proposal.may_be_optimal:
            return None
        for point in (best, snap(near, active), near):
            if optimum := pipeline.optimum(point, tolerance):
                self.rough = optimum.point
                self._reserve = self._at(optimum.point.x, optimum.point.y) or self._reserve
                break
        return None

    def _exact(self, point: Point) -> Optimum | None:
        point, tolerance = self._pipeline.restore(point), self._context.options.tolerance
        verifier = self._pipeline.verifier
        if self._pipeline.is_reduced:
            tidy = tidied(verifier, point, tolerance)
            if optimum := verifier.optimum(tidy, tolerance, is_exact=True):
                return optimum
        return verifier.optimum(point, tolerance, is_exact=True)

    def _by_inspection(self) -> Finding:
        """With no rows and no coupling left, each variable goes where its own cost is least."""
        lp, pipeline, no_rows = self._lp, self._pipeline, np.zeros(0)
        x = lp.separate_optima()
        endless = np.isinf(x)
        point = Point(np.where(endless, np.clip(0.0, lp.lower, lp.upper), x), no_rows)
        record(Proposal("presolve", point, 0, 0.0), pipeline, self._context)
        if not endless.any():
            return self._exact(point)
        return self._certify(Point(np.where(endless, np.sign(x), 0.0), no_rows))

    def _certify(self, rays: Point | None) -> Finding:
        if rays is None or self.rough:
            return None
        return certify_rays(rays, self._pipeline, self._context)


def _is_quadratic_all_over(lp: Problem) -> bool:
    squares = np.count_nonzero(lp.quadratic.diagonal) if lp.quadratic else 0
    return bool(squares >= NEARLY_ALL * lp.columns)
