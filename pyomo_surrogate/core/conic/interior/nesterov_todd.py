# cython: infer_types=True
"""What a Newton step asks of the cones, with the scaling of Nesterov and Todd (1997).

Cone k has the entries start[k] to start[k + 1] of the slacks s and the duals z, and asks that the
first be at least the norm of the others. So a linear inequality is a cone of one entry. The scaling
W makes W z = W⁻¹ s = λ, and its square is η² (2 w wᵀ − J), with J = diag(1, −1, …, −1).
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, sqrt
from cython.cimports.pyomo_surrogate.core.native import Floats

# W² in the place of 0 and of infinity, where `split` has found a slack or a dual to be zero.
RIGID = cython.declare(cython.double, 1e-13)
SLACK = cython.declare(cython.double, 1e13)
# On a cone's side both share one matrix, whose rounding would swallow a larger ratio.
SIDE_STRETCH = cython.declare(cython.double, 1e4)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _tail_dot(a: cython.p_double, b: cython.p_double, size: cython.int) -> cython.double:
    total = 0.0
    for i in range(1, size):
        total += a[i] * b[i]
    return total


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _determinant(a: cython.p_double, size: cython.int) -> cython.double:
    norm: cython.double = sqrt(_tail_dot(a, a, size))
    return (a[0] - norm) * (a[0] + norm)


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _boost(
    w: cython.p_double,
    sign: cython.double,
    factor: cython.double,
    a: cython.p_double,
    result: cython.p_double,
    size: cython.int,
) -> cython.void:
    """result = factor × (W / η) a, or with a `sign` of −1, its inverse."""
    along: cython.double = sign * _tail_dot(w, a, size)
    shift: cython.double = sign * (a[0] + along / (1 + w[0]))
    result[0] = factor * (w[0] * a[0] + along)
    for i in range(1, size):
        result[i] = factor * (a[i] + shift * w[i])


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _fall(a: cython.p_double, step: cython.p_double, size: cython.int) -> cython.double:
    """The inverse of the longest step from a that stays in the cone. Not above 0 if all do."""
    if size == 1:
        return -step[0] / a[0]
    root: cython.double = sqrt(_determinant(a, size))
    head: cython.double = (a[0] * step[0] - _tail_dot(a, step, size)) / root
    shift: cython.double = (head + step[0]) / (a[0] + root)
    total = 0.0
    for i in range(1, size):
        total += (step[i] - shift * a[i]) * (step[i] - shift * a[i])
    return (sqrt(total) - head) / root


class NesterovTodd:
    """All vectors have an entry for each row, and the cones may leave the first rows out."""

    def __init__(self, start: np.ndarray) -> None:
        self.start, self.count, rows = start, len(start) - 1, start[len(start) - 1]
        self.w, self.eta_squared = np.zeros(rows + 1), np.ones(self.count + 1)
        # A long cone counts as the short ones that could replace it. Else the path hugs its side.
        self.weights = np.maximum(np.diff(start) / 3, 1.0)
        self.scaled, self.first, self.second = np.zeros((3, rows + 1))
        np.asarray(self.w)[start[: self.count]] = 1.0

    def weigh(self, eta_squared: Floats) -> None:
        """For the start, where each W is a multiple of the identity."""
        self.eta_squared[: self.count] = eta_squared

    def update(self, s: Floats, z: Floats) -> bool:
        """Return whether both are inside the cones."""
        for k in range(self.count):
            at, size = self.start[k], self.start[k + 1] - self.start[k]
            if not (s[at] > 0 and z[at] > 0):
                return False
            if size == 1:
                self.eta_squared[k] = s[at] / z[at]
                continue
            own, dual, w = cython.address(s[at]), cython.address(z[at]), cython.address(self.w[at])
            s_root, z_root = sqrt(_determinant(own, size)), sqrt(_determinant(dual, size))
            if not (s_root > 0 and z_root > 0):
                return False
            norm = sqrt(2 + 2 * (own[0] * dual[0] + _tail_dot(own, dual, size)) / (s_root * z_root))
            s_factor, z_factor = 1 / (s_root * norm), 1 / (z_root * norm)
            for i in range(1, size):
                w[i] = own[i] * s_factor - dual[i] * z_factor
            w[0], self.eta_squared[k] = sqrt(1 + _tail_dot(w, w, size)), s_root / z_root
            _boost(w, 1.0, sqrt(s_root / z_root), dual, cython.address(self.scaled[at]), size)
        return True

    def pull(self, s: Floats, z: Floats, ds: Floats, dz: Floats, mu: float) -> np.ndarray:
        """t such that a step with ds + W² dz = −t aims at s ∘ z = mu, corrected for this one."""
        result = np.zeros(s.shape[0])
        t: Floats = result
        a, b = cython.address(self.first[0]), cython.address(self.second[0])
        for k in range(self.count):
            at, size = self.start[k], self.start[k + 1] - self.start[k]
            if size == 1:
                t[at] = s[at] + (ds[at] * dz[at] - mu) / z[at]
                continue
            w, scaled = cython.address(self.w[at]), cython.address(self.scaled[at])
            eta = sqrt(self.eta_squared[k])
            _boost(w, -1.0, 1 / eta, cython.address(ds[at]), a, size)
            _boost(w, 1.0, eta, cython.address(dz[at]), b, size)
            head = a[0] * b[0] + _tail_dot(a, b, size) - mu * self.weights[k]
            for i in range(1, size):
                a[i] = a[0] * b[i] + b[0] * a[i]
            b[0] = (scaled[0] * head - _tail_dot(scaled, a, size)) / _determinant(scaled, size)
            for i in range(1, size):
                b[i] = (a[i] - b[0] * scaled[i]) / scaled[0]
            _boost(w, 1.0, eta, b, a, size)
            for i in range(size):
                t[at + i] = s[at + i] + a[i]
        return result

    def add_squared(self, a: Floats, total: Floats) -> None:
        """total += W² a."""
        for k in range(self.count):
            at, size, factor = self.start[k], self.start[k + 1] - self.start[k], self.eta_squared[k]
            if size == 1:
                total[at] += factor * a[at]
                continue
            w = cython.address(self.w[at])
            twice = 2 * (w[0] * a[at] + _tail_dot(w, cython.address(a[at]), size))
            total[at] += factor * (twice * w[0] - a[at])
            for i in range(1, size):
                total[at + i] += factor * (twice * w[i] + a[at + i])

    def longest_step(self, s: Floats, z: Floats, ds: Floats, dz: Floats) -> float:
        fall = 0.0
        for k in range(self.count):
            at, size = self.start[k], self.start[k + 1] - self.start[k]
            fall = max(fall, _fall(cython.address(s[at]), cython.address(ds[at]), size))
            fall = max(fall, _fall(cython.address(z[at]), cython.address(dz[at]), size))
        return 1 / fall if fall > 0 else INFINITY

    def depths(self, a: Floats) -> np.ndarray:
        """How far a is inside each cone."""
        result = np.empty(self.count)
        depth: Floats = result
        for k in range(self.count):
            own, size = cython.address(a[self.start[k]]), self.start[k + 1] - self.start[k]
            depth[k] = own[0] - sqrt(_tail_dot(own, own, size))
        return result

    def split(self, s: Floats, z: Floats, ratios: Floats) -> None:
        """Make s and z the parts of s − ratio × z inside the cones, so s ∘ z = 0 (Moreau 1962).

        W becomes that of Newton's method on this split.
        """
        for k in range(self.count):
            at, size = self.start[k], self.start[k + 1] - self.start[k]
            own, dual, w = cython.address(s[at]), cython.address(z[at]), cython.address(self.w[at])
            for i in range(size):
                own[i], dual[i], w[i] = own[i] - ratios[k] * dual[i], 0.0, i == 0
            norm = sqrt(_tail_dot(own, own, size))
            slack, price = (norm + own[0]) / 2, (norm - own[0]) / (2 * ratios[k])
            if slack <= 0:
                self.eta_squared[k] = RIGID
                for i in range(size):
                    own[i], dual[i] = 0.0, -own[i] / ratios[k]
            elif price <= 0:
                self.eta_squared[k] = SLACK
            else:
                own[0], dual[0], self.eta_squared[k] = slack, price, slack / price
                w[0] = (SIDE_STRETCH + 1 / SIDE_STRETCH) / 2
                for i in range(1, size):
                    unit = own[i] / norm
                    own[i], dual[i] = slack * unit, -price * unit
                    w[i] = (SIDE_STRETCH - 1 / SIDE_STRETCH) / 2 * unit
