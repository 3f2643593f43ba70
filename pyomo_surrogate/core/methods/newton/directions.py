# cython: infer_types=True
"""The Newton directions at a trial point: the `best` so far, and a `fresh` one that may beat it.

A direction is aimed, by the change that it should make to each product slack × dual. Then
dz = D (Bᵀdy − f) and B dz + ρ dy = the primal residual are solved, and the rest is completed.
Each pass goes block by block, so that its arrays stay in cache and threads can share it.
"""

import cython
from cython.cimports.libc.string import memcpy
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import Arena
from cython.cimports.pyomo_surrogate.core.methods.newton.directions import Direction, Limit
from cython.cimports.pyomo_surrogate.core.methods.newton.trial import Block, Trial
from cython.cimports.pyomo_surrogate.core.runtime.machine.crew import Job

# The step of a direction that nothing blocks.
ENDLESS_STEP = cython.declare(cython.double, 1e3)


class Directions:
    def __init__(self, trial: Trial) -> None:
        arena: Arena = Arena()
        self.arena, self.trial = arena, trial
        size: cython.Py_ssize_t = (trial.block_count + 2) * cython.sizeof(Direction)
        self.best = cython.cast(cython.pointer[Direction], arena.reserve(size))
        self.fresh, self.parts = self.best + 1, self.best + 2
        for k in range(2):
            direction = self.best + k
            direction.z, direction.y = arena.floats(trial.variables), arena.floats(trial.rows)
            direction.slack, direction.multiplier = (
                arena.floats(trial.sides),
                arena.floats(trial.sides),
            )
            direction.change = arena.floats(trial.sides)
        self.inverse_slack = arena.floats(trial.sides)
        self.weights, self.f = arena.floats(trial.variables), arena.floats(trial.variables)
        self.diagonal, self.g = arena.floats(trial.rows), arena.floats(trial.rows)

    def each_block(self, job: Job) -> cython.int:
        return self.trial.each_block(job, cython.cast(cython.p_void, self))

    def factorise(
        self, damping: cython.double, row_damping: cython.double, free_damping: cython.double
    ) -> cython.int:
        """Factorise with `damping` added to ρ, and aim at products of zero."""
        self.damping, self.row_damping, self.free_damping = damping, row_damping, free_damping
        self.each_block(cython.cast(Job, Directions.weigh_block))
        return self.trial.equations.refactor(self.weights, self.diagonal)

    def weigh_block(self, number: cython.Py_ssize_t, thread: cython.Py_ssize_t) -> cython.int:
        """Weigh each variable by how freely it moves, D = 1 / (ρ + Σ multiplier / slack)."""
        block, weights, z = self.trial.blocks + number, self.weights, self.trial.z
        slack, multiplier, side_count = (
            self.trial.slack,
            self.trial.multiplier,
            self.trial.side_count,
        )
        regularisation = (self.trial.regularisation + self.damping) * self.trial.balance
        least_diagonal = (self.trial.regularisation + self.damping) / self.trial.balance
        i: cython.Py_ssize_t
        for i in range(block.begin, block.end):
            weights[i] = regularisation + (self.trial.hessian[i] if self.trial.quadratic else 0.0)
            if side_count[i] == 0:
                weights[i] += self.free_damping / (1 + z[i] * z[i])
        for i in range(block.first_side, block.last_side):
            self.inverse_slack[i] = 1 / slack[i]
            self.fresh.change[i] = -slack[i] * multiplier[i]
        for i in range(block.first_side, block.last_side):
            weights[self.trial.owner[i]] += multiplier[i] * self.inverse_slack[i]
        for i in range(block.begin, block.end):
            weights[i] = (1.0 if side_count[i] >= 0 else 0.0) / weights[i]
        for i in range(max(block.begin, self.trial.columns), block.end):
            self.diagonal[i - self.trial.columns] = least_diagonal + self.row_damping + weights[i]
        return self.form_sides(block)

    def aim_past_probe(self, smoothing: cython.double, trust: cython.double) -> cython.int:
        """Aim at `smoothing`, allowing for `trust` times the second-order term of `fresh`."""
        self.smoothing, self.trust = smoothing, trust
        return self.each_block(cython.cast(Job, Directions.aim_block_past_probe))

    def aim_block_past_probe(
        self, number: cython.Py_ssize_t, thread: cython.Py_ssize_t
    ) -> cython.int:
        block, probe = self.trial.blocks + number, self.fresh[0]
        smoothing, trust = self.smoothing, self.trust
        k: cython.Py_ssize_t
        for k in range(block.first_side, block.last_side):
            probe.change[k] += smoothing - trust * probe.slack[k] * probe.multiplier[k]
        return self.form_sides(block)

    def aim_at_centre(
        self, primal: cython.double, dual: cython.double, spread: cython.double
    ) -> cython.int:
        """Aim to bring the products after these steps along `best` within `spread` of μ."""
        self.primal_step, self.dual_step, self.spread = primal, dual, spread
        return self.each_block(cython.cast(Job, Directions.aim_block_at_centre))

    def aim_block_at_centre(
        self, number: cython.Py_ssize_t, thread: cython.Py_ssize_t
    ) -> cython.int:
        block, best, change = self.trial.blocks + number, self.best[0], self.fresh.change
        primal, dual = self.primal_step, self.dual_step
        low, high = self.smoothing / self.spread, self.smoothing * self.spread
        k: cython.Py_ssize_t
        for k in range(block.first_side, block.last_side):
            product = self.trial.slack[k] + primal * best.slack[k]
            product *= self.trial.multiplier[k] + dual * best.multiplier[k]
            change[k] = best.change[k] + max(min(max(product, low), high) - product, -high)
        return self.form_sides(block)

    def form_sides(self, block: cython.pointer[Block]) -> cython.int:
        """Turn the changes into the right-hand sides f and g."""
        f, n, residual = self.f, self.trial.columns, self.trial.side_residual
        k: cython.Py_ssize_t
        memcpy(
            f + block.begin, self.trial.dual_residual + block.begin, 8 * (block.end - block.begin)
        )
        for k in range(block.first_side, block.last_side):
            pull = self.fresh.change[k] - self.trial.multiplier[k] * residual[k]
            f[self.trial.owner[k]] -= self.trial.sign[k] * pull * self.inverse_slack[k]
        for k in range(max(block.begin, n), block.end):
            self.g[k - n] = self.trial.primal_residual[k - n] - self.weights[k] * f[k]
        return 0

    def solve(self) -> cython.int:
        return self.trial.equations.solve_once(self.f, self.g, self.fresh.z, self.fresh.y)

    def complete(self) -> cython.int:
        """From dx and dy, find the rest of the fresh direction and how far it can go."""
        self.each_block(cython.cast(Job, Directions.complete_block))
        fresh = self.fresh
        fresh.primal = fresh.dual = Limit(ENDLESS_STEP, -1, 0.0)
        fresh.curvature = 0.0
        k: cython.Py_ssize_t
        for k in range(self.trial.block_count):
            include(cython.address(fresh.primal), self.parts[k].primal)
            include(cython.address(fresh.dual), self.parts[k].dual)
            fresh.curvature += self.parts[k].curvature
        return 0

    def complete_block(self, number: cython.Py_ssize_t, thread: cython.Py_ssize_t) -> cython.int:
        block, fresh, n = self.trial.blocks + number, self.fresh[0], self.trial.columns
        slacks, multipliers, sign = self.trial.slack, self.trial.multiplier, self.trial.sign
        k: cython.Py_ssize_t
        for k in range(max(block.begin, n), block.end):
            fresh.z[k] = -self.weights[k] * (fresh.y[k - n] + self.f[k])
        primal: Limit = Limit(ENDLESS_STEP, -1, 0.0)
        dual: Limit = primal
        curvature = 0.0
        for k in range(block.first_side, block.last_side):
            slack, multiplier = slacks[k], multipliers[k]
            slack_move = sign[k] * fresh.z[self.trial.owner[k]] + self.trial.side_residual[k]
            multiplier_move = (fresh.change[k] - multiplier * slack_move) * self.inverse_slack[k]
            fresh.slack[k], fresh.multiplier[k] = slack_move, multiplier_move
            primal.slope += multiplier * slack_move
            dual.slope += slack * multiplier_move
            curvature += slack_move * multiplier_move
            if slack + primal.step * slack_move < 0:
                primal.step, primal.side = -slack / slack_move, k
            if multiplier + dual.step * multiplier_move < 0:
                dual.step, dual.side = -multiplier / multiplier_move, k
        part = self.parts + number
        part.primal, part.dual, part.curvature = primal, dual, curvature
        return 0

    def accept(self) -> cython.void:
        self.best, self.fresh = self.fresh, self.best

    def discard(self) -> cython.void:
        """The next direction overwrites `best`, so a path without correctors touches only one."""
        self.accept()

    def move(self, primal: cython.double, dual: cython.double) -> cython.int:
        """Take these steps along `best`."""
        self.primal_step, self.dual_step = primal, dual
        self.each_block(cython.cast(Job, Directions.move_block))
        return self.trial.measure()

    def move_block(self, number: cython.Py_ssize_t, thread: cython.Py_ssize_t) -> cython.int:
        block, best, n = self.trial.blocks + number, self.best[0], self.trial.columns
        primal, dual = self.primal_step, self.dual_step
        z, y, slack, multiplier = (
            self.trial.z,
            self.trial.y,
            self.trial.slack,
            self.trial.multiplier,
        )
        k: cython.Py_ssize_t
        for k in range(block.begin, block.end):
            z[k] += primal * best.z[k]
        for k in range(max(block.begin - n, 0), block.end - n):
            y[k] += dual * best.y[k]
        for k in range(block.first_side, block.last_side):
            slack[k] += primal * best.slack[k]
            multiplier[k] += dual * best.multiplier[k]
        return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def include(whole: cython.pointer[Limit], part: Limit) -> cython.void:
    whole.slope += part.slope
    if part.step < whole.step:
        whole.step, whole.side = part.step, part.side
