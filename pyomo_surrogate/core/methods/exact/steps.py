"""The steps of `exact`.

The point is always the projection of the start onto the manifold of the half-spaces held, and so
onto their surrogate: w = start − Σ weights[k] × normal[k]. A step takes in the most violated
half-space, and releases each inequality whose weight falls to zero on the way.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, sqrt
from cython.cimports.pyomo_surrogate.core.methods.exact.manifold import Manifold
from cython.cimports.pyomo_surrogate.core.methods.paper.choice import Choice
from cython.cimports.pyomo_surrogate.core.methods.paper.system import System
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

# The share of a sum's terms that rounding may account for.
SUM_PRECISION = cython.declare(cython.double, 1e-15)
# A normal depends on those held when less than this share of its combination of them is left over.
DEPENDENT = cython.declare(cython.double, 1e-14)
# A dependent row may miss by this many times more, as rounded data disagree too little for proof.
LENIENCE = cython.declare(cython.double, 1e3)


@cython.final
@cython.cclass
class Projection:
    """The method at work on a system. It stops when `solved` or `contradicted`."""

    system: System
    manifold: Manifold
    solved = cython.declare(cython.bint, visibility="readonly")
    contradicted = cython.declare(cython.bint, visibility="readonly")
    # From the point before the last step to the surrogate after it.
    distance = cython.declare(cython.double, visibility="readonly")

    # For each half-space held: its row, −1 if it is an equation taken from below, and its weight.
    # The one being taken in comes last.
    held: Ints
    signs: Floats
    weights: Floats
    farkas: Floats
    start: Floats
    previous: Floats
    residuals: Floats

    def __init__(self, system: System) -> None:
        size = system.m + system.n
        self.system, self.manifold = system, Manifold(size)
        self.held = np.zeros(size + 1, np.int32)
        self.signs, self.weights = np.zeros(size + 1), np.zeros(size + 1)
        self.start, self.previous = np.array(system.w), np.array(system.w)
        self.residuals, self.farkas = np.zeros(size + 1), np.zeros(size + 1)

    def run(self, allowance: cython.longlong, share: cython.double) -> int:
        """Take up to `allowance` steps, and return the count.

        A distance counts as zero up to this `share` of the largest entry of the point.
        """
        steps: cython.longlong = 0
        if self.contradicted:
            # It proved nothing, or we would not be asked again: go on without the row.
            self.system.scale[self.held[self.manifold.count]] = 0.0
            self.system.refresh()
        self.solved = self.contradicted = False
        with cython.nogil:
            while steps < allowance and not (self.solved or self.contradicted):
                p: Choice = self.choose(share)
                if p.distance == 0:
                    self.solved = True
                    self.settle()
                    self.settle()
                else:
                    self.take_in(p)
                    steps += 1
        return steps

    def exchange(self) -> bool:
        """Once solved, hold the worst row that was passed over. Return whether there was one.

        A row that others imply bears their rounding, magnified. It takes the place of the one that
        passes on most, which leaves the manifold as it is but voids the weights: `run` is over.
        """
        k: cython.Py_ssize_t
        for k in range(self.manifold.count):
            self.system.distance[self.held[k]] = 0.0
        p: Choice = self.system.choose1()
        if not p.distance > 0:
            return False
        self.split(p)
        if self.manifold.sine <= self.noise():
            leaving: cython.Py_ssize_t = -1
            most: cython.double = self.system.terms[p.row]
            for k in range(self.manifold.count):
                passed_on: cython.double = fabs(self.manifold.along[k])
                passed_on *= self.system.terms[self.held[k]]
                if passed_on > most and fabs(self.manifold.along[k]) > self.noise():
                    leaving, most = k, passed_on
            if leaving < 0:
                return False
            self.release(leaving)
            self.split(p)
        self.held[self.manifold.count], self.signs[self.manifold.count] = p.row, p.sign
        self.manifold.add()
        self.settle()
        self.settle()
        return True

    def surrogate(self) -> Any:
        """The weight of each row before normalising. When contradicted, their sum reads 0 ≤ −1."""
        k: cython.Py_ssize_t
        weights: Floats = np.zeros(self.system.rows)
        source: Floats = self.farkas if self.contradicted else self.weights
        for k in range(self.manifold.count + self.contradicted):
            row: cython.int = self.held[k]
            weights[row] = self.signs[k] * source[k] * self.system.scale[row]
        return np.asarray(weights)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def choose(self, share: cython.double) -> Choice:
        """The most violated half-space, split along the manifold; its distance is 0 if none is.

        System (4) has no interior, so at the end many rows hold only because others do. Those that
        are violated by no more than the rounding in these others are passed over.
        """
        k: cython.Py_ssize_t
        largest: cython.double = 0.0
        for k in range(self.manifold.size):
            largest = max(largest, fabs(self.system.w[k]))
        for k in range(self.manifold.count):
            self.residuals[k] = self.signs[k] * self.system.distance[self.held[k]]
            self.system.distance[self.held[k]] = 0.0
        while True:
            p: Choice = self.system.choose1()
            if not p.distance > share * largest:
                p.distance = 0.0
                return p
            self.split(p)
            # What would be left of the violation, were the point exactly on the manifold.
            doubt: cython.double = self.system.terms[p.row]
            for k in range(self.manifold.count):
                p.distance -= self.manifold.along[k] * self.residuals[k]
                doubt += fabs(self.manifold.along[k]) * self.system.terms[self.held[k]]
            dependent: cython.bint = self.manifold.sine <= self.noise()
            doubt *= SUM_PRECISION + (LENIENCE * share if dependent else 0.0)
            if p.distance > doubt + share * largest:
                return p
            self.system.distance[p.row] = 0.0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def take_in(self, p: Choice) -> cython.void:
        """Raise the weight of p until it holds, keeping the point on the manifold of the others."""
        k: cython.Py_ssize_t
        weight: cython.double = 0.0
        self.previous[:] = self.system.w
        while True:
            count: cython.Py_ssize_t = self.manifold.count
            along: cython.p_double = self.manifold.along
            noise: cython.double = self.noise()
            sine: cython.double = self.manifold.sine if self.manifold.sine > noise else 0.0
            rise: cython.double = p.distance / (sine * sine) if sine > 0 else INFINITY
            leaving: cython.Py_ssize_t = -1
            for k in range(count):
                if along[k] <= noise or self.system.equation[self.held[k]]:
                    continue
                if self.weights[k] < rise * along[k]:
                    rise, leaving = self.weights[k] / along[k], k
            if rise == INFINITY:
                self.contradict(p, noise)
                return

            weight += rise
            for k in range(count):
                self.weights[k] -= rise * along[k]
                if not self.system.equation[self.held[k]]:
                    self.weights[k] = max(self.weights[k], 0.0)
            if sine > 0:
                p.distance = max(p.distance - rise * sine * sine, 0.0)
                for k in range(self.manifold.size):
                    self.system.w[k] -= rise * self.manifold.across[k]
            if leaving < 0:
                break
            self.release(leaving)
            self.split(p)
        self.held[count], self.signs[count], self.weights[count] = p.row, p.sign, weight
        self.manifold.add()
        self.system.refresh()
        self.measure_step()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def noise(self) -> cython.double:
        """The size below which a part of the normal that was last split may be only rounding."""
        k: cython.Py_ssize_t
        total: cython.double = 1.0
        for k in range(self.manifold.count):
            total += fabs(self.manifold.along[k])
        return DEPENDENT * total

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def split(self, p: Choice) -> cython.void:
        self.manifold.split(
            self.system.normal(p.row),
            cython.address(self.system.normal_index[0]),
            cython.address(self.system.normal_value[0]),
            p.sign,
        )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def release(self, position: cython.Py_ssize_t) -> cython.void:
        k: cython.Py_ssize_t
        self.manifold.drop(position)
        for k in range(position, self.manifold.count):
            self.held[k], self.signs[k] = self.held[k + 1], self.signs[k + 1]
            self.weights[k] = self.weights[k + 1]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def contradict(self, p: Choice, noise: cython.double) -> cython.void:
        """Write to `farkas` the weights that cancel the normal of p."""
        k: cython.Py_ssize_t
        count: cython.Py_ssize_t = self.manifold.count
        for k in range(count):
            along: cython.double = self.manifold.along[k]
            self.farkas[k] = -along if fabs(along) > noise else 0.0
        self.held[count], self.signs[count], self.farkas[count] = p.row, p.sign, 1.0
        self.contradicted = True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def settle(self) -> cython.void:
        """Return the point to the manifold, from which rounding has let it drift."""
        k: cython.Py_ssize_t
        if self.manifold.count == 0:
            return
        self.system.refresh()
        for k in range(self.manifold.count):
            self.residuals[k] = self.signs[k] * self.system.distance[self.held[k]]
        self.manifold.settle(cython.address(self.residuals[0]), cython.address(self.system.w[0]))
        self.system.refresh()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def measure_step(self) -> cython.void:
        k: cython.Py_ssize_t
        excess: cython.double = 0.0
        squares: cython.double = 0.0
        for k in range(self.manifold.size):
            normal: cython.double = self.start[k] - self.system.w[k]
            excess += normal * (self.previous[k] - self.system.w[k])
            squares += normal * normal
        self.distance = excess / sqrt(squares) if squares > 0 else 0.0
