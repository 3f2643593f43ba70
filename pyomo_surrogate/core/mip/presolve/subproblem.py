"""A problem that stands for the model, or for a part of it, and the way back from its points."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray, IndexArray
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.lazy import lazy
from pyomo_surrogate.core.mip.constraints.sets import Formulation
from pyomo_surrogate.core.mip.presolve.restatement import Restatement, restate
from pyomo_surrogate.core.mip.presolve.tightening.divisors import common_step
from pyomo_surrogate.core.outcome import Position, Positions
from pyomo_surrogate.core.presolve import Reduction
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.tolerances import STEP_DOUBT

# Beyond so many steps, rounding hides them.
MOST_STEPS = 1e10


@dataclass(frozen=True, eq=False)
class Subproblem:
    """The restatement and then the reductions lead from the formulation's LP to `lp`.

    Objectives are the same in all.
    """

    lp: Problem
    formulation: Formulation
    restatement: Restatement | None = None
    reductions: tuple[Reduction, ...] = ()
    # Near the relaxation's optimum, after a restart. Any number of its variables may be basic.
    basis: Positions | None = None
    # The lazy rows before this one are among its own.
    lazy_rows: int = 0

    @classmethod
    def of(cls, lp: Problem, formulation: Formulation, context: Context) -> Subproblem:
        """`lp` is the formulation's, perhaps with tighter bounds."""
        unmoved = [
            int(j) for each in formulation.handlers or () for j in np.append(*each.columns())
        ]
        restatement = restate(lp, unmoved, context)
        return cls(restatement.lp if restatement else lp, formulation, restatement)

    @property
    def has_only_rows(self) -> bool:
        return self.formulation.handlers is None

    def reduced_by(self, reduction: Reduction) -> Subproblem:
        kept = np.append(reduction.columns, self.lp.columns + reduction.rows)
        basis = None if self.basis is None else self.basis[kept]
        return replace(self, lp=reduction.lp, reductions=(*self.reductions, reduction), basis=basis)

    def with_rows_of(self, lp: Problem, kept: IndexArray) -> Subproblem:
        """`lp` has the same columns, these of the rows, and then new ones."""
        if self.basis is None:
            return replace(self, lp=lp)
        new = np.full(lp.rows - len(kept), Position.BASIC, np.int8)
        basis = np.concatenate((self.basis[: lp.columns], self.basis[lp.columns + kept], new))
        return replace(self, lp=lp, basis=basis)

    def restore(self, x: FloatArray) -> FloatArray:
        for reduction in reversed(self.reductions):
            x = reduction.restore(Point(x, np.zeros(reduction.lp.rows))).x
        return self.restatement.restore(x) if self.restatement else x

    def restrict(self, x: FloatArray) -> FloatArray:
        x = self.restatement.restrict(x) if self.restatement else x
        for reduction in self.reductions:
            x = reduction.restrict(Point(x, np.zeros(reduction.original.rows))).x
        return x

    def columns_in(self, earlier: Subproblem) -> IndexArray:
        """The numbers that the columns had in a problem that this one was reduced from."""
        columns = np.arange(earlier.lp.columns)
        for reduction in self.reductions[len(earlier.reductions) :]:
            columns = columns[reduction.columns]
        return columns

    def as_affine_map(self, count: int) -> tuple[FloatArray, tuple[IndexArray, FloatArray]]:
        """Each of the formulation's first columns is its origin, plus its unit times the column of
        `lp` at its place, which is −1 for one that is fixed. Only for an open formulation.
        """
        restated, kept = self.restatement, np.arange(self.lp.columns)
        for reduction in reversed(self.reductions):
            kept = reduction.columns[kept].astype(np.intp)
        origin = self.restore(np.clip(0.0, self.lp.lower, self.lp.upper))[:count]
        places, own = np.full(count, -1), kept[kept < count]
        places[own], origin[own] = (
            np.flatnonzero(kept < count),
            restated.origin[own] if restated else 0.0,
        )
        return origin, (places, restated.unit[:count] if restated else np.ones(count))

    @lazy
    def step(self) -> float:
        return objective_step(self.lp)

    def cutoff(self, target: float) -> float:
        """A node whose bound reaches this holds no solution with an objective up to `target`."""
        if not self._has_steps_at(target):
            return target
        return self.beyond(target) - (1 - STEP_DOUBT) * self.step

    def beyond(self, target: float) -> float:
        """The least objective that a solution can have above `target`."""
        if not self._has_steps_at(target):
            return target
        return self.lp.offset + self.step * (math.floor((target - self.lp.offset) / self.step) + 1)

    def rounded_up(self, bound: float) -> float:
        return max(self.beyond(bound - STEP_DOUBT * self.step), bound)

    def _has_steps_at(self, objective: float) -> bool:
        return abs(objective) + abs(self.lp.offset) < MOST_STEPS * self.step


def objective_step(lp: Problem) -> float:
    """The objective moves by multiples of this, or freely if it is 0."""
    if lp.cost[~lp.whole].any():
        return 0.0
    return common_step(np.ascontiguousarray(lp.cost[lp.cost != 0])) if lp.cost.any() else 1.0
