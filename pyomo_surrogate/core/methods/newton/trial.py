# cython: infer_types=True
"""A trial point, and how far it is from being the projection of its anchor.

The variables are z = (x, A x), so B z = 0 with B = [A, −I].
Each finite bound of z is a *side*, with a slack to it and a multiplier, both positive. With the
anchor (z̄, ȳ), the regularisation ρ and the balance ω, the proximal equations are

    c + ρω (z − z̄) − Bᵀy − Σ sign × multiplier = 0,    B z + ρ/ω (y − ȳ) = 0,    slack × multiplier
    = 0.

For a QP, c is the gradient at z.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, sqrt
from cython.cimports.libc.string import memcpy
from cython.cimports.pyomo_surrogate.core.linalg.cholesky.normal import NormalEquations
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import Arena, copied
from cython.cimports.pyomo_surrogate.core.linalg.sparse.slices import WINDOW
from cython.cimports.pyomo_surrogate.core.methods.newton.trial import Block
from cython.cimports.pyomo_surrogate.core.native import Floats
from cython.cimports.pyomo_surrogate.core.runtime.machine.crew import Job

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.problem import Point, Problem

# A slack cannot be known more exactly than this share of itself.
SLACK_PRECISION = cython.declare(cython.double, 1e-15)
# A side is decided once its slack or its multiplier is below this share of the other.
DECIDED = cython.declare(cython.double, 1e-2)


class Trial:
    """The anchor starts at the origin. A QP has no squares, and its coupling is in `equations`."""

    def __init__(self, lp: Problem, equations: NormalEquations, regularisation: float) -> None:
        arena: Arena = Arena()
        self.arena, self.equations, self.regularisation = arena, equations, regularisation
        self.rows, self.columns = lp.matrix.shape
        size = self.variables = self.rows + self.columns
        self.quadratic, self.sides, self.balance = lp.quadratic is not None, 0, 1.0
        self.cost, self.hessian = arena.floats(size), arena.floats(size if self.quadratic else 0)
        memcpy(self.cost, arena.floats_of(lp.cost), 8 * self.columns)
        self.gradient = arena.floats(size) if self.quadratic else self.cost
        if lp.quadratic:
            memcpy(self.hessian, arena.floats_of(lp.quadratic.diagonal), 8 * self.columns)
        self.z, self.anchor_z = arena.floats(size), arena.floats(size)
        self.dual_residual, self.side_count = arena.floats(size), arena.ints(size)
        self.y, self.anchor_y = arena.floats(self.rows), arena.floats(self.rows)
        self.primal_residual = arena.floats(self.rows)

        lower, upper = arena.floats_of(lp.bounds[0]), arena.floats_of(lp.bounds[1])
        sides: cython.Py_ssize_t = 0
        i: cython.Py_ssize_t
        for i in range(size):
            self.z[i] = self.anchor_z[i] = min(max(lower[i], 0.0), upper[i])
            # A fixed variable has no sides and never moves; −1 tells it from a free one.
            finite: cython.int = (lower[i] > -INFINITY) + (upper[i] < INFINITY)
            self.side_count[i] = -1 if lower[i] == upper[i] else finite
            sides += max(self.side_count[i], 0)
        self.owner = arena.ints(sides)
        self.sign = cython.cast(cython.p_schar, arena.reserve(sides))
        self.slack, self.multiplier = arena.floats(sides), arena.floats(sides)
        self.bound, self.side_residual = arena.floats(sides), arena.floats(sides)
        windows = equations.by_column.windows
        self.block_count = windows + equations.by_row.windows
        self.blocks = cython.cast(
            cython.pointer[Block], arena.reserve(self.block_count * cython.sizeof(Block))
        )
        for i in range(self.block_count):
            block: cython.pointer[Block] = self.blocks + i
            block.begin = self.blocks[i - 1].end if i else 0
            block.end = min(block.begin + WINDOW, self.columns if i < windows else size)
            self.list_sides(block, lower, upper)

    def list_sides(
        self, block: cython.pointer[Block], lower: cython.p_double, upper: cython.p_double
    ) -> cython.void:
        block.first_side = k = self.sides
        i: cython.Py_ssize_t
        for above in range(2):
            sign, bound = 1 - 2 * above, upper if above else lower
            for i in range(block.begin, block.end):
                if self.side_count[i] > 0 and fabs(bound[i]) < INFINITY:
                    self.owner[k], self.sign[k], self.bound[k] = i, sign, bound[i]
                    self.slack[k] = self.multiplier[k] = 1.0
                    k += 1
        block.last_side = self.sides = k

    def each_block(self, job: Job, context: cython.p_void) -> cython.int:
        return self.equations.crew.run(job, context, self.block_count)

    def point(self) -> Point:
        return Point(copied(self.z, self.columns), copied(self.y, self.rows))

    def displacement(self) -> Point:
        """From the anchor to the trial point."""
        x = copied(self.z, self.columns) - copied(self.anchor_z, self.columns)
        return Point(x, copied(self.y, self.rows) - copied(self.anchor_y, self.rows))

    def state(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The anchor and the trial point, each as (z, y), and each variable's net multiplier."""
        anchor = copied(self.anchor_z, self.variables), copied(self.anchor_y, self.rows)
        trial = copied(self.z, self.variables), copied(self.y, self.rows)
        multipliers: Floats = np.zeros(self.variables)
        k: cython.Py_ssize_t
        for k in range(self.sides):
            multipliers[self.owner[k]] += self.sign[k] * self.multiplier[k]
        return np.concatenate(anchor), np.concatenate(trial), np.asarray(multipliers)

    def active_bounds(self) -> FloatArray:
        """For each variable the bound whose multiplier outweighs its slack, or NaN."""
        bounds = np.full(self.variables, np.nan)
        active: Floats = bounds
        k: cython.Py_ssize_t
        for k in range(self.variables):
            if self.side_count[k] < 0:
                active[k] = self.z[k]
        for k in range(self.sides):
            if self.slack[k] < self.multiplier[k]:
                active[self.owner[k]] = self.bound[k]
        return bounds

    def undecided_sides(self) -> int:
        """Those whose slack and multiplier are of one size, so that either may vanish."""
        count: cython.Py_ssize_t = 0
        k: cython.Py_ssize_t
        for k in range(self.sides):
            slack, multiplier = self.slack[k], self.multiplier[k]
            count += min(slack, multiplier) > DECIDED * max(slack, multiplier)
        return count

    def move_anchor(self, regularisation: cython.double) -> None:
        """Take the trial point as the projection, and begin the search for the next one."""
        memcpy(self.anchor_z, self.z, 8 * self.variables)
        memcpy(self.anchor_y, self.y, 8 * self.rows)
        self.regularisation = regularisation
        self.measure()

    def rebalance(self, balance: cython.double) -> None:
        """As if the multipliers were measured in this unit."""
        self.balance = balance
        self.measure()

    def row_pull(self) -> cython.double:
        """The most by which the anchor keeps the rows from holding."""
        return self.regularisation / self.balance * self.dual_move

    def dual_pull(self) -> cython.double:
        """The same for the dual rows."""
        return self.regularisation * self.balance * self.primal_move

    def smooth(self, smoothing: cython.double) -> None:
        """Raise each slack × multiplier to at least `smoothing`, mostly by its smaller factor."""
        k: cython.Py_ssize_t
        for k in range(self.sides):
            if self.slack[k] * self.multiplier[k] < smoothing:
                lead = self.slack[k] - self.multiplier[k]
                larger = (fabs(lead) + sqrt(lead * lead + 4 * smoothing)) / 2
                self.slack[k] = larger if lead > 0 else smoothing / larger
                self.multiplier[k] = smoothing / self.slack[k]
        self.measure()

    def widen(self, slack_shift: cython.double, dual_shift: cython.double) -> None:
        """Add to every slack and every multiplier, as a cold start does."""
        k: cython.Py_ssize_t
        for k in range(self.sides):
            self.slack[k] += slack_shift
            self.multiplier[k] += dual_shift
        self.measure()

    def measure(self) -> cython.int:
        """Compute what the proximal equations leave over, and the figures that sum it up.

        `complementarity` is Σ slack × multiplier, an error is the largest residual, and a move is
        the largest entry of z − z̄ or of y − ȳ. `squared_move` is ω |z − z̄|² + |y − ȳ|² / ω.
        """
        self.each_block(cython.cast(Job, Trial.measure_block), cython.cast(cython.p_void, self))
        self.primal_error = self.dual_error = self.primal_move = self.dual_move = 0.0
        self.squared_move = self.objective = self.dual_objective = self.complementarity = 0.0
        i: cython.Py_ssize_t
        for i in range(self.block_count):
            block: cython.pointer[Block] = self.blocks + i
            self.primal_error = max(self.primal_error, block.primal_error)
            self.dual_error = max(self.dual_error, block.dual_error)
            self.primal_move = max(self.primal_move, block.primal_move)
            self.dual_move = max(self.dual_move, block.dual_move)
            self.squared_move += block.squared_move
            self.objective += block.objective
            self.dual_objective += block.dual_objective
            self.complementarity += block.complementarity
        return 0

    def measure_block(self, number: cython.Py_ssize_t, thread: cython.Py_ssize_t) -> cython.int:
        block: cython.pointer[Block] = self.blocks + number
        z, residual = self.z, self.dual_residual
        regularisation = self.regularisation * self.balance
        i: cython.Py_ssize_t
        k: cython.Py_ssize_t
        block.primal_error = block.dual_move = block.squared_move = 0.0
        if block.begin < self.columns:
            self.equations.by_column.multiply(number, self.y, residual + block.begin)
            if self.quadratic:
                self.measure_gradient(number, block)
        else:
            self.measure_rows(number - self.equations.by_column.windows, block)
        primal_error, complementarity, dual_objective = block.primal_error, 0.0, 0.0
        for k in range(block.first_side, block.last_side):
            i, slack, multiplier = self.owner[k], self.slack[k], self.sign[k] * self.multiplier[k]
            left = self.sign[k] * (z[i] - self.bound[k]) - slack
            primal_error = max(primal_error, fabs(left) - SLACK_PRECISION * slack)
            complementarity += slack * self.multiplier[k]
            dual_objective += self.bound[k] * multiplier
            residual[i] += multiplier
            self.side_residual[k] = left
        dual_error = move = objective = squared_move = 0.0
        for i in range(block.begin, block.end):
            moved = z[i] - self.anchor_z[i]
            gradient = self.gradient[i]
            left = gradient + regularisation * moved - residual[i]
            objective += gradient * z[i]
            squared_move += moved * moved
            move = max(move, fabs(moved))
            if self.side_count[i] < 0:
                dual_objective += z[i] * left
            else:
                dual_error = max(dual_error, fabs(left))
            residual[i] = left
        block.primal_error, block.dual_error, block.primal_move = primal_error, dual_error, move
        block.objective, block.dual_objective = objective, dual_objective
        block.complementarity = complementarity
        block.squared_move += self.balance * squared_move
        return 0

    def measure_gradient(
        self, window: cython.Py_ssize_t, block: cython.pointer[Block]
    ) -> cython.void:
        i: cython.Py_ssize_t
        is_coupled: cython.bint = self.equations.coupled_count > 0
        if is_coupled:
            self.equations.coupling.multiply(window, self.z, self.gradient + block.begin)
        for i in range(block.begin, block.end):
            own = self.cost[i] + self.hessian[i] * self.z[i]
            self.gradient[i] = self.gradient[i] + own if is_coupled else own

    def measure_rows(self, window: cython.Py_ssize_t, block: cython.pointer[Block]) -> cython.void:
        """Set the rows' residuals, and begin their logical variables' with Bᵀy."""
        first, residual = window * WINDOW, self.primal_residual
        i: cython.Py_ssize_t
        regularisation = self.regularisation / self.balance
        error = move = squared_move = 0.0
        for i in range(
            first, first + self.equations.by_row.multiply(window, self.z, residual + first)
        ):
            moved = self.y[i] - self.anchor_y[i]
            left = self.z[self.columns + i] - residual[i] - regularisation * moved
            error, move = max(error, fabs(left)), max(move, fabs(moved))
            squared_move += moved * moved
            residual[i], self.dual_residual[self.columns + i] = left, -self.y[i]
        block.primal_error, block.dual_move = error, move
        block.squared_move = squared_move / self.balance
