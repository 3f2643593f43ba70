"""From the user's LP to the one that a method sees, and back to the verifier."""

from typing import Protocol

from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.outcome import Errors, Optimum
from pyomo_surrogate.core.presolve import presolve
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.proof.noise import without_noise
from pyomo_surrogate.core.proof.verify import Verifier
from pyomo_surrogate.core.transforms.scaling import ScaledProblem, typical_sizes


class Stage(Protocol):
    """A change of the problem that can be undone."""

    @property
    def lp(self) -> Problem: ...
    def restrict(self, point: Point) -> Point: ...
    def restore(self, point: Point) -> Point: ...
    def restore_rays(self, rays: Point) -> Point: ...


class Pipeline:
    def __init__(
        self,
        verifier: Verifier,
        moderate: Problem,
        context: Context,
        sample: Point | None = None,
    ) -> None:
        """`moderate` is the verifier's LP, or stands for it. `sample` tells a QP's sizes."""
        self.verifier, self.moderate, self.inner = verifier, moderate, moderate
        self.is_moderated = moderate is not verifier.lp
        self._stages: list[Stage] = []
        if (quadratic := moderate.quadratic) and quadratic.squares:
            # Not at the top: an LP pays for no import of it.
            from pyomo_surrogate.core.transforms.lifting import LiftedProblem

            self._add(LiftedProblem(moderate, quadratic, quadratic.squares))
        if context.options.presolve:
            self._add(presolve(without_noise(self.inner), context.budget))
            context.journal.say_size("presolve", self.inner)
        self.is_reduced = self.inner is not verifier.lp
        if context.options.scaling and (self.inner.rows or self.inner.quadratic):
            self._add(self._scaled(context, sample))

    def _scaled(self, context: Context, sample: Point | None) -> ScaledProblem:
        scaling = context.memory.cache.scaling(self.inner.matrix)
        if (quadratic := self.inner.quadratic) is None:
            value, dual = typical_sizes(self.inner, scaling)
            return ScaledProblem(self.inner, scaling, sizes=(context.value_share * value, dual))
        # Not at the top: an LP pays for no import of it.
        from pyomo_surrogate.core.transforms.quadratic_scaling import scaled_quadratic

        sample = sample and self.restrict(sample)
        return scaled_quadratic(self.inner, quadratic.diagonal, scaling, sample)

    def restrict(self, point: Point) -> Point:
        for stage in self._stages:
            point = stage.restrict(point)
        return point

    def restore(self, point: Point) -> Point:
        for stage in reversed(self._stages):
            point = stage.restore(point)
        return point

    def measure(self, point: Point) -> tuple[Point, Errors]:
        """The point of the user's LP that an inner point stands for, and its errors there."""
        point = self.verifier.within_signs(self.restore(point))
        return point, self.verifier.errors(point)

    def optimum(self, point: Point, tolerance: float) -> Optimum | None:
        return self.verifier.optimum(self.restore(point), tolerance)

    def restore_rays(self, rays: Point) -> Point:
        for stage in reversed(self._stages):
            rays = stage.restore_rays(rays)
        return rays

    def _add(self, stage: Stage) -> None:
        self._stages.append(stage)
        self.inner = stage.lp
