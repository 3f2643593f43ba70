"""Mehrotra's predictor and corrector on a standard form, and Newton's finish on its optimum.

The path alone leaves a point on a curved side off by the root of its gap. So once it is near, the
slacks and the duals are made complementary, and full steps then square the error.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.conic.interior.kkt import KktSystem
from pyomo_surrogate.core.conic.interior.nesterov_todd import NesterovTodd
from pyomo_surrogate.core.conic.interior.standard_form import Iterate, StandardForm
from pyomo_surrogate.core.continuous.context import Context

# The errors are in the units of the standard form. The finish is tried from this one on,
NEAR = 1e-6
# and again whenever the error has fallen to this share. Its points count from the last on.
NEARER, EXACT = 0.03, 1e-11
# The finish compares a point with the last one whose gap was this many times as large.
EARLIER = 10
# On a cone's side, a slack times its dual is this many times the mean. The next outweighs clearly.
ON_SIDE, CLEAR = 30, 10
MOST_STEPS, MOST_FINISHING_STEPS = 150, 8
# The path ends after so many steps without a lesser error or gap.
PATIENCE = 8
# Values or duals of this size run off along a ray, which the caller may be able to prove.
DIVERGED = 1e12
# The factor's first damping, and how often another may be tried.
DAMPING, MOST_CHANGES = 1e-8, 4
# The share of the way to a cone's side that a step takes: after no predictor, and after a full one.
STEP_SHARES = (0.9, 0.995)


class Residuals(NamedTuple):
    # The dual equations' and then the rows'.
    values: FloatArray
    infeasibility: float
    gap: float

    @property
    def error(self) -> float:
        return max(self.infeasibility, self.gap)


class CentralPath:
    """`last` is where it stands, even if that is no optimum.

    Embedded, it may also scale its whole point, for one more solve in each step (Ye, Todd and
    Mizuno 1994). The point is kept divided by that scale τ, whose slack is κ.
    """

    def __init__(self, form: StandardForm, context: Context, *, is_embedded: bool) -> None:
        self._form, self._budget = form, context.budget
        self._damping, self._changes = DAMPING, 0
        self._cones = NesterovTodd(form.start)
        parts = form.matrix, form.hessian, self._cones, form.bounds
        self._system = KktSystem(*parts, context.memory.cache, context.budget)
        self._columns, self._count = len(form.cost), max(np.sum(self._cones.weights), 1.0)
        self.last, self._earlier = self._start(), list[Iterate]()
        self._kappa = float(self.last.s @ self.last.z) / self._count if is_embedded else 0.0

    def optima(self, tolerance: float) -> Iterator[Iterate]:
        """Points for the verifier. Those that the finish has made exact come first."""
        best, least_error, least_mu = self.last, np.inf, np.inf
        next_finish, idle = NEAR, 0
        for _ in range(MOST_STEPS):
            x, s, z = point = self.last
            residuals, mu = self._residuals(point), float(s @ z)
            idle = 0 if residuals.error < 0.9 * least_error or mu < 0.7 * least_mu else idle + 1
            # While τ falls, all the rest grows.
            idle, least_mu = idle * (self._kappa <= mu), min(mu, least_mu)
            self._earlier = [*self._earlier[-PATIENCE:], point]
            if residuals.error < least_error:
                best, least_error = point, residuals.error
            if residuals.error <= next_finish:
                next_finish = NEARER * residuals.error
                yield from self._finish(point, tolerance)
                if residuals.error <= 1e-2 * tolerance:
                    yield point
            size = max(np.abs(x).max(initial=0.0), np.abs(z).max(initial=0.0))
            is_lost = least_error <= tolerance and residuals.error > 1e2 * least_error
            if idle >= PATIENCE or is_lost or least_error < 1e-14 or not size < DIVERGED:
                break
            if not self._cones.update(s, z):
                break
            self.last = (self._embedded_step if self._kappa else self._step)(point, residuals)
        if least_error <= NEAR:
            self.last = best
        if NEARER * least_error < next_finish:
            yield from self._finish(best, tolerance)
        if least_error <= tolerance:
            yield best

    def _start(self) -> Iterate:
        """The least squares of the slacks and of the duals, moved inside. Far limits pull less."""
        form, n, heads = self._form, self._columns, self._form.start[:-1]
        distances = np.maximum(form.constants[heads], 1.0)
        self._cones.weigh(distances**2)
        self._system.factorise(self._damping)
        x = self._system.solve(np.append(np.zeros(n), -form.constants), np.inf)[:n]
        z = -self._system.solve(np.append(-form.cost, 0 * form.constants), np.inf)[n:]
        s = form.matrix @ x + form.constants
        s[: form.start[0]] = 0.0
        for part, sizes in ((s, 1.0), (z, 1 / distances)):
            depths = self._cones.depths(part)
            shift = max(-1.5 * (depths / sizes).min(initial=0.0), 0.0)
            part[heads] += (shift + 1.0) * sizes
        z[heads] *= self._cones.weights
        return Iterate(x, s, z)

    def _residuals(self, point: Iterate, *, precisely: bool = False) -> Residuals:
        (x, s, z), form = point, self._form
        pull = form.hessian @ x
        if precisely:
            dual = form.matrix.T.residual(form.cost + pull, z)
            primal = form.matrix.residual(form.constants, -x) - s
        else:
            dual = form.cost + pull - form.matrix.T @ z
            primal = form.matrix @ x + form.constants - s
        sizes = np.concatenate((form.cost + pull, form.constants))
        values = np.concatenate((dual, primal))
        worst = (np.abs(values) / (1 + np.abs(sizes))).max(initial=0.0)
        gap = abs(s @ z) / (1 + abs((form.cost + pull / 2) @ x))
        return Residuals(values, float(worst), float(gap))

    def _step(self, point: Iterate, residuals: Residuals) -> Iterate:
        (x, s, z), cones = point, self._cones
        self._factorise()
        accuracy = 1e-2 * residuals.error
        _, ds, dz = self._direction(residuals, s, np.inf if residuals.error > 1e-3 else accuracy)
        length = min(cones.longest_step(s, z, ds, dz), 1.0)
        mu = (1 - length) ** 3 * float(s @ z) / self._count
        # After a short predictor, its second-order term says little.
        pull = cones.pull(s, z, ds if length > 0.1 else length * ds, dz, mu)
        dx, ds, dz = self._direction(residuals, pull, accuracy)
        length = min(_step_share(length) * cones.longest_step(s, z, ds, dz), 1.0)
        return Iterate(x + length * dx, s + length * ds, z + length * dz)

    def _embedded_step(self, point: Iterate, residuals: Residuals) -> Iterate:
        (x, s, z), cones, form, kappa = point, self._cones, self._form, self._kappa
        self._factorise()
        accuracy, curve = 1e-2 * min(residuals.error, 1.0), form.hessian @ x
        slopes, gap = form.cost + 2 * curve, kappa + (form.cost + curve) @ x + form.constants @ z
        # What goes with a rise of τ by 1 is the point itself, and this.
        beside = self._direction(residuals, 2 * s, accuracy)
        stiffness = 2 * kappa - gap - slopes @ beside.x - form.constants @ beside.z

        def direction(share: float, pull: FloatArray, own: float) -> tuple[Iterate, float, float]:
            step = self._direction(
                residuals._replace(values=share * residuals.values), pull, accuracy
            )
            rise = float(
                (share * gap - own + slopes @ step.x + form.constants @ step.z) / stiffness
            )
            parts = (a + rise * (b + c) for a, b, c in zip(step, point, beside, strict=True))
            return Iterate(*parts), rise, -own - kappa * rise

        def longest(step: Iterate, rise: float, change: float) -> float:
            return 1 / max(
                1 / cones.longest_step(s, z, step.s, step.z), -rise, -change / kappa, 1e-9
            )

        (_, ds, dz), rise, change = affine = direction(1.0, s, kappa)
        length = min(longest(*affine), 1.0)
        centring = (1 - length) ** 3
        mu, kept = (
            centring * (float(s @ z) + kappa) / (self._count + 1),
            1.0 if length > 0.1 else length,
        )
        pull = cones.pull(s, z, kept * ds, dz, mu)
        step, rise, change = full = direction(1 - centring, pull, kappa + kept * rise * change - mu)
        length = min(_step_share(length) * longest(*full), 1.0)
        self._kappa = (kappa + length * change) / (scale := 1 + length * rise)
        return Iterate(*((a + length * b) / scale for a, b in zip(point, step, strict=True)))

    def _direction(
        self, residuals: Residuals, pull: FloatArray, accuracy: float, *, is_last: bool = False
    ) -> Iterate:
        side, n = -residuals.values, self._columns
        side[n:] -= pull
        answer = self._system.solve(side, accuracy)
        if self._system.miss > 10 * accuracy and not is_last and self._changes < MOST_CHANGES:
            answer = self._with_other_damping(side, accuracy, answer)
        self._cones.add_squared(answer[n:], ds := -pull)
        # In a long cone W² magnifies the rounding of the duals, so its step comes from its rows.
        if len(long := self._form.long_rows):
            ds[long] = self._form.long_matrix @ answer[:n] + residuals.values[n:][long]
        return Iterate(answer[:n], ds, -answer[n:])

    def _with_other_damping(
        self, side: FloatArray, accuracy: float, answer: FloatArray
    ) -> FloatArray:
        """Too much hides the system's weak directions, and too little lets rounding turn pivots."""
        system, miss, self._changes = self._system, self._system.miss, self._changes + 1
        for damping in (self._damping / 100, self._damping * 30):
            system.factorise(damping)
            better = system.solve(side, accuracy)
            if system.miss < 0.5 * miss:
                self._damping = damping
                return better
        system.factorise(self._damping)
        return answer

    def _finish(self, point: Iterate, tolerance: float) -> Iterator[Iterate]:
        x, s, z = point.x, point.s.copy(), point.z.copy()
        ratios, last, failures = self._ratios(point), np.inf, 0
        for _ in range(MOST_FINISHING_STEPS):
            self._cones.split(s, z, ratios)
            residuals = self._residuals(point := Iterate(x, s, z), precisely=True)
            is_stuck = not (error := residuals.infeasibility) < 0.3 * last
            if error <= (0.1 * tolerance if is_stuck else min(EXACT, tolerance)):
                yield point
            if (failures := failures + is_stuck) > 1 or not error < 1e2 * last:
                return
            self._factorise()
            dx, ds, dz = self._direction(residuals, np.zeros(len(s)), 1e-5 * error, is_last=True)
            x, s, z, last = x + dx, s + ds, z + dz, error

    def _ratios(self, point: Iterate) -> FloatArray:
        """For each cone, the weight of its dual against its slack, as near to 1 as is plausible.

        Of the two, the one that has shrunk more goes to zero (Tapia 1980). On a side, neither has.
        """
        heads, gap = self._form.start[:-1], point.s @ point.z
        since = [each for each in self._earlier if each.s @ each.z >= EARLIER * gap]
        earlier = since[-1] if since else self._earlier[0]
        s, z = point.s[heads], point.z[heads]
        is_on_side = s * z * self._count > ON_SIDE * gap * self._cones.weights
        is_on_side &= np.diff(self._form.start) > 1
        is_tight = s * earlier.z[heads] < z * earlier.s[heads]
        least = np.where(is_on_side, 1 / CLEAR, CLEAR * is_tight)
        most = np.where(is_on_side, CLEAR, np.where(is_tight, np.inf, 1 / CLEAR))
        return np.clip(1.0, least * s / z, most * s / z)

    def _factorise(self) -> None:
        self._budget.check()
        self._budget.steps += 1
        self._budget.work += 100 * self._form.matrix.nonzeros + 2e5
        self._system.factorise(self._damping)


def _step_share(predictor: float) -> float:
    return STEP_SHARES[0] + (STEP_SHARES[1] - STEP_SHARES[0]) * predictor
