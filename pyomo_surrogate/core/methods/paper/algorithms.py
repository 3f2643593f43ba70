"""The four algorithms (sections 5.1 to 5.4), on the subalgorithms of system.py.

Each starts from the most violated half-space, folds none, one, two or R − 1 others into it, and
projects onto the surrogate that results. Step numbers are the paper's.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import hypot, sqrt
from cython.cimports.pyomo_surrogate.core.methods.paper.choice import Choice
from cython.cimports.pyomo_surrogate.core.methods.paper.system import System
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

# Steps between fresh measurements of the distances: too few for drift, too many to cost much.
REFRESH_INTERVAL = cython.declare(cython.int, 128)


@cython.final
@cython.cclass
class Algorithm:
    """One of the algorithms at work on a system. It stops when `solved` or `aborted`."""

    system: System
    section: cython.int
    halfspaces: cython.Py_ssize_t
    delta: cython.double
    age: cython.longlong
    solved = cython.declare(cython.bint, visibility="readonly")
    aborted = cython.declare(cython.bint, visibility="readonly")

    # The surrogate is at distance r, and has the unit normal â = Σ weights[k] × row chosen[k] / r
    # over its q rows. `cosines` holds the product of â with each row of the system.
    r = cython.declare(cython.double, visibility="readonly")
    q: cython.Py_ssize_t
    chosen: Ints
    weights: Floats
    cosines: Floats
    # The weights of all steps so far, summed, on the rows as they were before normalising.
    tally: Floats

    def __init__(self, system: System, method: str, halfspaces: int, tally: Floats) -> None:
        """`tally` has one entry for each row of the system, and is added to at every step."""
        self.system, self.tally = system, tally
        self.section = ("I", "II", "III", "R").index(method) + 1
        self.halfspaces = min(halfspaces, system.rows)
        capacity = max(self.halfspaces, 3) + 1
        self.chosen, self.weights = np.zeros(capacity, np.int32), np.zeros(capacity)
        self.cosines = np.zeros(system.rows)

    def run(self, allowance: cython.longlong, delta: cython.double) -> int:
        """Project up to `allowance` times, or until no distance exceeds δ. Return the count."""
        steps: cython.longlong = 0
        self.delta, self.solved, self.aborted = delta, False, False
        with cython.nogil:
            while steps < allowance and not (self.solved or self.aborted):
                p: Choice = self.system.choose1()  # Step 2
                if p.distance <= delta:  # Step 3
                    self.solved = True
                    break
                self.begin(p)
                if self.section == 1:
                    self.surrogate_i()
                elif self.section == 2:
                    self.surrogate_ii()
                elif self.section == 3:
                    self.surrogate_iii()
                else:
                    self.surrogate_r()
                steps += 1
        return steps

    def violation(self) -> float:
        """The largest distance, measured afresh."""
        self.system.refresh()
        return self.system.choose1().distance

    def surrogate(self) -> tuple[Any, Any]:
        """The last surrogate's rows and their weights. After an abort it reads 0 ≤ −1."""
        rows = np.array(self.chosen)[: self.q]
        return rows, np.array(self.weights)[: self.q] * np.asarray(self.system.scale)[rows]

    def excess(self, weights: Floats) -> float:
        """By how much the point violates the surrogate with these weights, as `tally` has them."""
        i: cython.Py_ssize_t
        total: cython.double = 0.0
        for i in range(self.system.rows):
            if weights[i] != 0:
                total += weights[i] * self.system.distance[i] / self.system.scale[i]
        return total

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def surrogate_i(self) -> cython.void:
        """5.1: the most violated half-space alone. Its partner only tells whether to stop."""
        self.find_partner()  # Steps 4 and 6
        self.project()  # Step 5

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def surrogate_ii(self) -> cython.void:
        """5.2: the most violated manifold of two half-spaces."""
        s: Choice = self.find_partner()  # Steps 4 and 5
        if not (self.solved or self.aborted):
            self.fold(s)  # Step 8
        self.project()  # Step 6 or 9

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def surrogate_iii(self) -> cython.void:
        """5.3: the manifold of a third half-space and the surrogate of two (erratum 6)."""
        s: Choice = self.find_partner()  # Steps 4 and 5
        if not (self.solved or self.aborted):
            self.fold(s)  # Steps 8 and 9
            t: Choice = self.find_partner()  # Steps 10 and 11
            if not (self.solved or self.aborted):
                self.fold(t)  # Step 14
        self.project()  # Step 6, 12, or 15 and 16

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def surrogate_r(self) -> cython.void:
        """5.4: fold in distinct half-spaces, up to R of them (erratum 4)."""
        while True:
            s: Choice = self.find_partner()  # Steps 6 and 13
            if self.solved or self.aborted or self.q == self.halfspaces or self.holds(s.row):
                break  # Step 7
            self.fold(s)  # Steps 8 to 11
        self.project()  # Steps 12 and 14 to 16

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def begin(self, p: Choice) -> cython.void:
        """Let the surrogate be the half-space p."""
        self.r, self.q = p.distance, 0
        self.append(p, p.distance)
        self.cosines[:] = 0.0
        self.system.dotprd(p.row, p.sign, cython.address(self.cosines[0]))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def find_partner(self) -> Choice:
        """Choose the next half-space. If g ≤ δ there is none, and the projection is a solution."""
        s: Choice = self.system.choose2(self.r, cython.address(self.cosines[0]), self.delta)
        if s.opposed:
            self.aborted = True
            self.append(s, self.r)
        else:
            self.solved = s.distance <= self.delta
        return s

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def fold(self, s: Choice) -> cython.void:
        """Replace the surrogate by the one that touches its manifold with s nearest to the point.

        With βₛ = g / √(1 − v²) and βₖ = r − βₛ v, the new distance is r' = √(r² + g²) and the new
        normal is (βₖ â + βₛ aˢ) / r', in both of its blocks (erratum 3).
        """
        k: cython.Py_ssize_t
        beta_s: cython.double = s.distance / sqrt(1 - s.cosine * s.cosine)
        beta_k: cython.double = self.r - beta_s * s.cosine
        for k in range(self.q):
            self.weights[k] *= beta_k / self.r
        self.append(s, beta_s)
        self.r = hypot(self.r, s.distance)
        shrink: cython.double = beta_k / self.r
        for k in range(self.system.rows):
            self.cosines[k] *= shrink
        self.system.dotprd(s.row, s.sign * beta_s / self.r, cython.address(self.cosines[0]))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def project(self) -> cython.void:
        """Move the point to w − r â. An aborted surrogate has no normal, so the point stays."""
        k: cython.Py_ssize_t
        if self.aborted:
            return
        for k in range(self.q):
            self.system.update(self.chosen[k], self.weights[k])
            self.tally[self.chosen[k]] += self.weights[k] * self.system.scale[self.chosen[k]]
        self.age += 1
        if self.age % REFRESH_INTERVAL == 0:
            self.system.refresh()

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def append(self, choice: Choice, weight: cython.double) -> cython.void:
        self.chosen[self.q], self.weights[self.q] = choice.row, choice.sign * weight
        self.q += 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def holds(self, row: cython.Py_ssize_t) -> cython.bint:
        k: cython.Py_ssize_t
        found: cython.bint = False
        for k in range(self.q):
            found |= self.chosen[k] == row
        return found
