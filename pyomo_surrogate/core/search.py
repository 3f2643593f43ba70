"""One run of one method on one LP: presolve → scale → project → polish → undo → verify."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.budget import Budget, OutOfSteps, OutOfTime
from pyomo_surrogate.core.certificates import sharpen_direction, sharpen_weights
from pyomo_surrogate.core.journal import Journal
from pyomo_surrogate.core.linalg.symbolic import TooDear
from pyomo_surrogate.core.memory import Memory
from pyomo_surrogate.core.methods.protocol import Method, Proposal, Task
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Conflict, Errors
from pyomo_surrogate.core.polish import polish, snap

from pyomo_surrogate.core.presolve import presolve
from pyomo_surrogate.core.problem import LinearProgram, Point
from pyomo_surrogate.core.scaling import ScaledProgram
from pyomo_surrogate.core.verify import Verifier

# Further Newton steps to take after a verified point, for one whose manifold is clear.
EXTRA_STEPS = 3
# Shares of a ray's largest entry, below which its entries are taken for noise; each is tried.
NOISE_LEVELS = (1e-7, 1e-11, 0.0)
# A polish may cost this many operations, however little the method itself needed.
CHEAP_POLISH = 1e8


class Stage(Protocol):
    """A change of the problem that can be undone."""

    @property
    def lp(self) -> LinearProgram: ...
    def restrict(self, point: Point) -> Point: ...
    def restore(self, point: Point) -> Point: ...
    def restore_rays(self, rays: Point) -> Point: ...


@dataclass(frozen=True, eq=False)
class Optimum:
    point: Point
    errors: Errors


@dataclass(frozen=True, eq=False)
class Ray:
    direction: FloatArray


Finding = Optimum | Conflict | Ray | None


class Search:
    def __init__(
        self, lp: LinearProgram, options: Options, journal: Journal, memory: Memory | None = None
    ) -> None:
        self.lp, self.options, self.journal = lp, options, journal
        self.budget: Budget = journal.budget
        self.memory, self.verifier = memory or Memory(), Verifier(lp)
        self.stages: list[Stage] = []
        self.inner = lp
        self.reduced = False
        self._last: Point | None = None
        self._unpolished: list[Optimum] = []

    def run(self, method: Method, start: Point | None = None) -> Finding:
        """Return what the method proves, or None if it gives up. A limit raises."""
        try:
            self._prepare()
            for stage in self.stages:
                start = start and stage.restrict(start)
            task = Task(self.inner, self.options, self.budget, start, self.memory)
            for proposal in method(task) if self.inner.rows else _by_inspection(self.inner):
                if finding := self._judge(proposal):
                    return finding
                self.budget.check()
        except (OutOfTime, OutOfSteps):
            if not self._unpolished:
                raise
        finally:
            self.memory.release_factor()
        return self._best_unpolished()

    def last_point(self) -> tuple[Point, Errors] | None:
        return self._last and self._measure(self._last)

    def _prepare(self) -> None:
        self.budget.check_time()
        if self.options.presolve:
            self._add_stage(presolve(self.inner, self.budget))
            self.reduced = self.inner.matrix.shape != self.lp.matrix.shape
            self.journal.say_size("presolve", self.inner)
        if self.options.scaling and self.inner.rows:
            self._add_stage(ScaledProgram(self.inner, self.memory.scaling(self.inner.matrix)))
        if self.inner.rows:
            self.budget.check()

    def _add_stage(self, stage: Stage) -> None:
        self.stages.append(stage)
        self.inner = stage.lp

    def _judge(self, proposal: Proposal) -> Finding:
        self.budget.steps += proposal.steps
        self._last = proposal.point
        self.journal.note(proposal, lambda: self._measure(proposal.point))
        if proposal.promising and (optimum := self._finish(proposal)):
            return optimum
        return proposal.rays and self._certify(proposal.rays)

    def _finish(self, proposal: Proposal) -> Optimum | None:
        point = proposal.point
        if proposal.method != "newton":
            # The polish is a Newton step, so it may refine another method's answer but not find it.
            rough = self._verified(point)
            if rough is None or not self.inner.rows:
                return rough
            return self._polished(point) or self._verified(snap(self.inner, point)) or rough
        if optimum := self._polished(point):
            return optimum
        if rough := self._verified(snap(self.inner, point)) or self._verified(point):
            self._unpolished.append(rough)
        return self._best_unpolished() if len(self._unpolished) > EXTRA_STEPS else None

    def _polished(self, point: Point) -> Optimum | None:
        matrix = self.inner.matrix
        affordable = CHEAP_POLISH + self.budget.steps * matrix.nonzeros
        try:
            if not self.memory.holds_factor_of(matrix):
                self.memory.layout(matrix, self.budget, affordable)
        except TooDear:
            return None
        candidates = polish(self.inner, point, self.memory.equations(matrix, self.budget))
        return next(filter(None, map(self._verified, candidates)), None)

    def _best_unpolished(self) -> Optimum | None:
        return min(self._unpolished, key=lambda optimum: optimum.errors.worst, default=None)

    def _verified(self, inner: Point) -> Optimum | None:
        point, errors = self._measure(inner)
        if DEBUG:
            print("   ", errors)
        return Optimum(point, errors) if errors.worst <= self.options.tolerance else None

    def _measure(self, point: Point) -> tuple[Point, Errors]:
        for stage in reversed(self.stages):
            point = stage.restore(point)
        point = self.verifier.within_signs(point)
        return point, self.verifier.errors(point)

    def _certify(self, inner: Point) -> Conflict | Ray | None:
        ray = None
        for level in NOISE_LEVELS:
            rays = Point(_without_noise(inner.x, level), _without_noise(inner.y, level))
            for stage in reversed(self.stages):
                rays = stage.restore_rays(rays)
            weights = sharpen_weights(self.lp, rays.y, self.budget)
            if weights is not None and (conflict := self.verifier.conflict(weights)):
                return conflict
            if ray is None and (x := sharpen_direction(self.lp, rays.x, self.budget)) is not None:
                ray = self.verifier.ray(x)
        return None if ray is None else Ray(ray)


import os

DEBUG = os.environ.get("DEBUG")


def _without_noise(values: FloatArray, level: float) -> FloatArray:
    sizes = np.abs(values)
    return np.where(sizes > level * sizes.max(initial=0.0), values, 0.0)


def _by_inspection(lp: LinearProgram) -> Iterator[Proposal]:
    """With no rows left, each variable goes to the bound that its cost favours."""
    resting = np.minimum(np.maximum(lp.lower, 0.0), lp.upper)
    favoured = np.where(lp.cost > 0, lp.lower, np.where(lp.cost < 0, lp.upper, resting))
    endless, no_rows = np.isinf(favoured), np.zeros(0)
    rays = Point(np.where(endless, np.sign(favoured), 0.0), no_rows) if endless.any() else None
    point = Point(np.where(endless, resting, favoured), no_rows)
    yield Proposal("presolve", point, 0, 0.0, rays is None, rays)
