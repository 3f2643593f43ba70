"""Small random models with cones, integers and products with a binary.

A case is tame. Its sums are arrays over the continuous columns, the integers and 1. `build` writes
it as people do, in awkward units, and `best` solves it by enumeration and Clarabel.
"""

import itertools
from dataclasses import dataclass, field

import clarabel
import numpy as np
import pyomo.environ as pyo
import scipy.sparse as sp


@dataclass
class Convex:
    """linear + Σ squares² + ‖root‖ + Σ binary × sum + M × (1 − switch)."""

    linear: np.ndarray
    squares: list = field(default_factory=list)
    root: list = field(default_factory=list)
    products: list = field(default_factory=list)
    switch: int | None = None
    is_equation: bool = False


@dataclass
class Cone:
    members: list
    first: np.ndarray
    second: np.ndarray


class Case:
    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.n, has_integers = int(rng.integers(2, 7)), rng.random() < 0.6
        self.binaries = list(range(self.n, self.n + rng.integers(1, 4) * has_integers))
        self.size = self.n + len(self.binaries) + int(has_integers and rng.random() < 0.4)
        kinds = rng.choice(["box", "plus", "free"], self.size, p=[0.5, 0.35, 0.15])
        self.lower = np.select([kinds == "box", kinds == "plus"], [-4.0, 0.0], -np.inf)
        self.upper = np.where(kinds == "box", 6.0, np.inf)
        self.lower[self.n :], self.upper[self.n :] = -1, 2
        self.lower[self.binaries], self.upper[self.binaries] = 0, 1
        self.inside = np.append(np.clip(rng.uniform(0.2, 3, self.size), self.lower, self.upper), 1)
        self.inside[self.n : -1] = rng.integers(0, 2, self.size - self.n)
        self.rows = [self._row() for _ in range(rng.integers(1, 6))]
        self.cost = self._convex(np.append(rng.integers(-5, 6, self.size), 20.0), 0.5)

    def unit(self, j):
        return np.eye(self.size + 1)[j]

    def _sum(self, constant=True, among=None):
        rng, entries = self.rng, np.zeros(self.size + 1)
        among = np.arange(self.size) if among is None else among
        columns = rng.choice(among, min(rng.integers(1, 4), len(among)), replace=False)
        entries[columns] = rng.choice([-3, -2, -1, -0.5, 0.7, 1, 1, 2], len(columns))
        entries[-1] = rng.integers(-4, 5) * (constant and rng.random() < 0.6)
        return entries

    def _sums(self):
        return [self._sum() for _ in range(self.rng.integers(1, 4))]

    def _convex(self, linear, share):
        rng, found = self.rng, Convex(linear)
        if rng.random() < share:
            found.squares = self._sums()
        if rng.random() < share / 2:
            found.root = self._sums()
        if self.binaries and rng.random() < share / 1.5:
            found.products = self._products()
        return found

    def _products(self):
        bounded = np.flatnonzero(np.isfinite(self.upper))
        return [(self.rng.choice(self.binaries), self._sum(among=bounded)) for _ in range(2)]

    def _row(self):
        rng, plus = self.rng, np.flatnonzero(self.lower == 0)
        kind = rng.choice(["linear", "ball", "convex", "cone", "switch", "equation"])
        # Most rows hold at one point, so that most cases are feasible.
        room = rng.choice([0.5, 2, 8, -3], p=[0.3, 0.3, 0.3, 0.1])
        if kind == "cone" and len(plus):
            first, second = (self.unit(j) * rng.choice([1, 2, 5]) for j in rng.choice(plus, 2))
            # Without squares, a binary's other factor would need bounds.
            is_plain = not (first + second)[self.n :].any() and rng.random() < 0.3
            members = [self.unit(-1) * 1.5] if is_plain else [*self._sums(), 0.3 * self.unit(0)]
            return Cone(members, first, first if rng.random() < 0.5 else second)
        if kind == "switch" and self.binaries and len(own := plus[plus < self.n]):
            return Convex(self.unit(rng.choice(own)) - 5 * self.unit(rng.choice(self.binaries)))
        if kind == "equation":
            row = Convex(self._sum(), is_equation=True)
            row.products = self._products() if self.binaries and rng.random() < 0.5 else []
        elif kind == "ball":
            row = Convex(0 * self.unit(0), self._sums())
        else:
            row = self._convex(self._sum(), 0.0 if kind == "linear" else 0.8)
        row.linear[-1] -= np.round(value_of(row, self.inside) + room * (not row.is_equation), 2)
        # The bounds keep such a row within an M of 1e4.
        is_boxed = all(np.isfinite(self.upper[np.flatnonzero(a[:-1])]).all() for a in sums_of(row))
        if self.binaries and is_boxed and not row.is_equation and rng.random() < 0.5:
            row.switch = rng.choice(self.binaries)
        return row


def sums_of(row):
    return [row.linear, *row.squares, *row.root, *(each for _, each in row.products)]


def value_of(row, point):
    """At most zero for a row that holds."""
    if isinstance(row, Cone):
        factors = max(row.first @ point, 0) * max(row.second @ point, 0)
        return np.linalg.norm(np.array(row.members) @ point) - np.sqrt(factors + 1e-12)
    if row.switch is not None and not point[row.switch]:
        return 0.0
    value = row.linear @ point + sum((each @ point) ** 2 for each in row.squares)
    value += np.linalg.norm([each @ point for each in row.root])
    return value + sum(point[z] * (each @ point) for z, each in row.products)


def build(case, rng, spread):
    """Also return what turns its values, and its objective, into the case's."""

    def awkward(size=None):
        return 10.0 ** rng.integers(-2 * spread // 3, spread + 1, size)

    units = np.where(np.arange(case.size) < case.n, awkward(case.size), 1.0)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(
        range(case.size),
        within=lambda _, j: pyo.Reals if j < case.n else pyo.Integers,
        bounds=lambda _, j: (case.lower[j] / units[j], case.upper[j] / units[j]),
    )

    def linear(a):
        return sum(float(a[j] * units[j]) * m.x[j] for j in np.flatnonzero(a[:-1])) + float(a[-1])

    def squared(sums, may_expand=True):
        if not may_expand or rng.random() < 0.7:
            return sum(linear(each) ** 2 for each in sums)
        gram = np.array(sums).T @ np.array(sums)
        pairs = zip(*np.nonzero(gram), strict=True)
        return sum(gram[i, j] * linear(case.unit(i)) * linear(case.unit(j)) for i, j in pairs)

    def body(row):
        # Multiplied out, a radicand would round below zero where it vanishes.
        total = linear(row.linear) + pyo.sqrt(squared(row.root, may_expand=False))
        total += squared(row.squares, may_expand=not row.products) if row.squares else 0
        return total + sum(m.x[z] * linear(each) for z, each in row.products)

    m.row = pyo.ConstraintList()
    for row in case.rows:
        factor = float(awkward())
        if isinstance(row, Cone):
            left, right = squared(row.members, False), linear(row.first) * linear(row.second)
        else:
            big_m = 10.0 ** rng.choice([4, 4 + spread, 4 + 2 * spread])
            left, right = body(row), 0 if row.switch is None else big_m * (1 - m.x[row.switch])
        left, right = factor * left, factor * right
        if getattr(row, "is_equation", False):
            m.row.add(left == right)
        else:
            m.row.add(left <= right if rng.random() < 0.5 else -left >= -right)
    factor = float(awkward()) * rng.choice([-1, 1])
    m.cost = pyo.Objective(expr=factor * body(case.cost), sense=int(np.sign(factor)))
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m, units, factor


def best(case):
    """The least objective: inf if infeasible, −inf if unbounded, and NaN if the peer is unsure."""
    ranges = zip(case.lower[case.n :].astype(int), case.upper[case.n :].astype(int), strict=True)
    choices = itertools.product(*(range(low, high + 1) for low, high in ranges))
    return float(np.min([best_with(case, whole) for whole in choices]))


def best_with(case, whole):
    """Each convex sum gets a column for its squares, and one for its root."""
    n, convex = case.n, [case.cost, *(each for each in case.rows if isinstance(each, Convex))]
    size, held = n + 2 * len(convex), np.concatenate((np.zeros(n), whole, [1]))
    eye, blocks = np.eye(size + 1), []

    def wide(a):
        return np.concatenate((a[:n], np.zeros(size - n), [a @ held]))

    def add_cone(members, first, second):
        if not (first.any() and second.any()):
            blocks.append((clarabel.ZeroConeT, members))
        else:
            sums = [first + second, first - second, *(2 * each for each in members)]
            blocks.append((clarabel.SecondOrderConeT, sums))

    for k, row in enumerate(convex):
        squares, root = eye[n + 2 * k : n + 2 * k + 2]
        total = wide(row.linear) + sum(held[z] * wide(each) for z, each in row.products)
        for sums, first, second in ((row.squares, squares, eye[-1]), (row.root, root, root)):
            if sums:
                add_cone(list(map(wide, sums)), first, second)
                total = total + first
        if k == 0:
            cost = total
        elif row.switch is None or held[row.switch]:
            kind = clarabel.ZeroConeT if row.is_equation else clarabel.NonnegativeConeT
            blocks.append((kind, [-total]))
    for row in case.rows:
        if isinstance(row, Cone):
            add_cone(list(map(wide, row.members)), wide(row.first), wide(row.second))
    for sign, bounds in ((1, case.lower[:n]), (-1, case.upper[:n])):
        sums = [sign * (eye[j] - bounds[j] * eye[-1]) for j in np.flatnonzero(np.isfinite(bounds))]
        blocks.append((clarabel.NonnegativeConeT, [*sums, eye[-1]]))
    rows, settings = np.vstack([sums for _, sums in blocks]), clarabel.DefaultSettings()
    settings.verbose = False
    given = sp.csc_matrix(-rows[:, :-1]), rows[:, -1], [kind(len(sums)) for kind, sums in blocks]

    def solved(cost):
        return clarabel.DefaultSolver(sp.csc_matrix((size, size)), cost, *given, settings).solve()

    if (status := str((found := solved(cost[:-1])).status)) == "DualInfeasible":
        status = {"Solved": "Unbounded"}.get(own := str(solved(np.zeros(size)).status), own)
    # A far point is the peer's way along a curve that has no end.
    if status == "Solved" and np.abs(found.x[:n]).max() < 1e3:
        return found.obj_val + cost[-1]
    return {"PrimalInfeasible": np.inf, "Unbounded": -np.inf}.get(status, np.nan)
