"""The paper's system (4) written out in full, as an independent check of the methods' weights."""

from dataclasses import dataclass, replace

import numpy as np

from tests.lps import INF, make_lp


@dataclass(frozen=True)
class System4:
    """matrix w ≤ rhs, with = where `equation` holds. w is (x, y), signed as in a `Point`.

    Rows come in the paper's order, and `labels` gives the kind and the LP's index of each:
      "primal"       −aᵢx ≤ −bᵢ for a row with ≥ or =, and aᵢx ≤ bᵢ for one with ≤
      "dual"         (Aᵀy)ⱼ ≤ cⱼ
      "primal sign"  −xⱼ ≤ 0, unless xⱼ is free
      "dual sign"    −yᵢ ≤ 0 for a row with ≥, and yᵢ ≤ 0 for one with ≤
      "optimality"   c·x − b·y ≤ 0
    """

    matrix: np.ndarray
    rhs: np.ndarray
    equation: np.ndarray
    labels: list[tuple[str, int]]

    def normalised(self):
        norms = np.linalg.norm(self.matrix, axis=1)
        norms[norms == 0] = 1
        return replace(self, matrix=self.matrix / norms[:, None], rhs=self.rhs / norms)

    def violations(self, w):
        excess = self.matrix @ w - self.rhs
        return np.where(self.equation, np.abs(excess), np.maximum(excess, 0))

    def weights(self, **kinds):
        """Weights by kind, each in the LP's order: `primal=y, dual_sign=s, optimality=1`."""
        given = {kind.replace("_", " "): np.atleast_1d(values) for kind, values in kinds.items()}
        return np.array([given[kind][i] if kind in given else 0.0 for kind, i in self.labels])

    def surrogate(self, weights, rounding=1e-12):
        """The normal and the right-hand side of the weighted sum, whose signs must be right."""
        assert (weights[~self.equation] >= -rounding).all(), "an inequality has a negative weight"
        return weights @ self.matrix, weights @ self.rhs

    def project(self, w, weights, metric=None):
        """The point of the surrogate half-space nearest to w, in the norm √(vᵀ metric v)."""
        normal, rhs = self.surrogate(weights)
        direction = normal if metric is None else np.linalg.solve(metric, normal)
        return w - max(normal @ w - rhs, 0) / (normal @ direction) * direction


def system4(lp):
    """For an LP whose rows are ≥, ≤ or =, and whose variables are ≥ 0 or free."""
    a, m, n = lp.matrix.to_dense(), lp.rows, lp.columns
    equal, at_most, free = lp.row_lower == lp.row_upper, lp.row_lower == -INF, lp.lower == -INF
    assert (equal | (at_most != (lp.row_upper == INF))).all(), "a row is ranged or free"
    assert ((free | (lp.lower == 0)) & (lp.upper == INF)).all(), "a variable has other bounds"
    b, side = np.where(at_most, lp.row_upper, lp.row_lower), np.where(at_most, 1, -1)
    x, y = np.eye(n + m)[:n], np.eye(n + m)[n:]
    rows = [
        *((side[i] * a[i] @ x, side[i] * b[i], equal[i], ("primal", i)) for i in range(m)),
        *((a[:, j] @ y, lp.cost[j], free[j], ("dual", j)) for j in range(n)),
        *((-x[j], 0.0, False, ("primal sign", j)) for j in range(n) if not free[j]),
        *((side[i] * y[i], 0.0, False, ("dual sign", i)) for i in range(m) if not equal[i]),
        (lp.cost @ x - b @ y, 0.0, False, ("optimality", 0)),
    ]
    matrix, rhs, equation, labels = zip(*rows, strict=True)
    return System4(np.array(matrix), np.array(rhs), np.array(equation), list(labels))


def plain_lp(seed, rows=4, columns=6, equations=1, free=1):
    """An LP for `system4` with an optimum, and that optimum as w. Its data leave no ties.

    Rows are ≥ and variables ≥ 0, but the last `equations` rows are = and the last `free` are free.
    """
    rng = np.random.default_rng(seed)
    a = rng.normal(size=(rows, columns))
    equal, is_free = np.arange(rows) >= rows - equations, np.arange(columns) >= columns - free
    tight, positive = equal | (rng.random(rows) < 0.6), is_free | (rng.random(columns) < 0.5)
    x = np.where(is_free, rng.normal(size=columns), positive * rng.uniform(0.5, 2, columns))
    y = np.where(equal, rng.normal(size=rows), tight * rng.uniform(0.5, 2, rows))
    b = a @ x - ~tight * rng.uniform(0.5, 2, rows)
    cost = a.T @ y + ~positive * rng.uniform(0.5, 2, columns)
    lower, row_upper = np.where(is_free, -INF, 0), np.where(equal, b, INF)
    return make_lp(a, cost, lower=lower, row_lower=b, row_upper=row_upper), np.r_[x, y]
