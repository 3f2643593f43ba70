"""Runs of the central path on one problem, each in the units that those before it have shown."""

from dataclasses import dataclass
from itertools import cycle

import numpy as np

from pyomo_surrogate.core.conic.cones import Cones, ConicPoint
from pyomo_surrogate.core.conic.interior.path import CentralPath
from pyomo_surrogate.core.conic.interior.standard_form import StandardForm
from pyomo_surrogate.core.conic.proof import errors_at
from pyomo_surrogate.core.conic.sizes import Frame, frame_around, likely_sizes, with_factors
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.outcome import Errors
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.transforms.lifting import LiftedProblem

# Duals this many times the values are running off along a conflict.
RUNAWAY = 1e4
# A start this many times the likely sizes corrects them.
LARGE_START = 30
# Between these shares of a run's unit, an objective's terms were too small to see, yet not zero.
NOISE, SLIGHT = 1e-15, 1e-4
# The next run's unit must be this share of that one, to see more.
FINER = 0.1


@dataclass(frozen=True, eq=False)
class ConicOptimum:
    point: ConicPoint
    errors: Errors


class Runs:
    """`last` is where the latest one has ended."""

    def __init__(self, lp: Problem, cones: Cones, context: Context) -> None:
        self._given, self._cones, self._context = lp, cones, context
        squares = lp.quadratic and lp.quadratic.squares
        self._lp = LiftedProblem(lp, lp.quadratic, squares).lp if lp.quadratic and squares else lp
        self._wide = cones.widened(self._lp.columns)
        self.sizes = likely_sizes(self._lp, self._wide)
        self.last: ConicPoint
        # The same with the columns for the squares of sums.
        self._last_lifted: ConicPoint
        self.suggests_conflict, self._coarse_unit = False, np.inf
        # No run can tell a cone at its tip from one that is merely small, so they take turns.
        self._by_worth = cycle((True, False))

    def first(self) -> ConicOptimum | None:
        if not self._context.options.scaling:
            return self._run(*self._path(Frame(np.ones(self._lp.columns)), is_embedded=False))
        form, path = self._path(Frame(self.sizes), is_embedded=False)
        if np.abs(path.last.x).max(initial=0.0) > LARGE_START:
            # Small demands have added up, as the flows of a network do.
            larger = np.maximum(self.sizes, np.abs(form.restore(path.last).x))
            self.sizes = with_factors(larger, self._wide, self._lp)
            form, path = self._path(Frame(self.sizes), is_embedded=False)
        return self._run(form, path)

    def embedded(self) -> ConicOptimum | None:
        """It needs no start of the optimum's size."""
        return self._run(*self._path(Frame(self.sizes)))

    def in_own_units(self, times: int = 1) -> ConicOptimum | None:
        """Around the last point."""
        for _ in range(times):
            if not np.isfinite((point := self._last_lifted).x).all():
                break
            self._context.journal.say("retry", "no proof yet; starting afresh in other units")
            by_worth = next(self._by_worth)
            frame = frame_around(point, self._lp, self._wide, self.sizes, by_worth=by_worth)
            if found := self._run(*self._path(frame)):
                return found
        return None

    def _path(self, frame: Frame, *, is_embedded: bool = True) -> tuple[StandardForm, CentralPath]:
        self._context.journal.note_method("newton")
        form = StandardForm(self._lp, self._wide, frame)
        return form, CentralPath(form, self._context, is_embedded=is_embedded)

    def _run(self, form: StandardForm, path: CentralPath) -> ConicOptimum | None:
        lp, tolerance = self._given, self._context.options.tolerance
        for each in path.optima(tolerance):
            self.last = point = (whole := form.restore(each)).trimmed(lp)
            if not (lp.cost.any() or lp.quadratic):
                point = point.without_duals()
            if (errors := errors_at(lp, self._cones, point)).primal > tolerance:
                # A row whose terms all vanish excuses no miss at all.
                x = np.clip(form.without_dust(whole.x)[: lp.columns], lp.lower, lp.upper)
                if (x != point.x).any():
                    errors = errors_at(lp, self._cones, point := point._replace(x=x))
            if errors.worst <= tolerance:
                if not self._is_too_small(whole, form):
                    return ConicOptimum(point, errors)
                self._last_lifted, self._coarse_unit = whole, FINER * form.objective_unit
                return None
        last, (x, _, z) = form.restore(path.last), path.last
        self.suggests_conflict = np.abs(z).max(initial=0) > RUNAWAY * (1 + np.abs(x).max(initial=0))
        self.last, self._last_lifted = last.trimmed(lp), last
        return None

    def _is_too_small(self, point: ConicPoint, form: StandardForm) -> bool:
        """The verifier would swallow such an objective. If no finer unit was found, it is zero."""
        if form.objective_unit >= self._coarse_unit:
            return False
        terms = float(np.abs(self._lp.gradient(point.x)) @ np.abs(point.x))
        terms += abs(self._lp.objective(point.x) - self._lp.offset)
        return NOISE * form.objective_unit < terms < min(SLIGHT * form.objective_unit, 1.0)
