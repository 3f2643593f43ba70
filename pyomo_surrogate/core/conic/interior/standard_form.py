"""A problem with cones as: minimise xᵀP x / 2 + c·x with G x + h in a product of cones, scaled.

The rows of G are the equations, the other rows' limits, the cones, and last the columns' bounds.
"""

from typing import NamedTuple

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray, IndexArray
from pyomo_surrogate.core.conic.cones import ConeDuals, Cones, ConicPoint
from pyomo_surrogate.core.conic.sizes import Frame, median_size, powers_of_two
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linear_sums import LinearSums
from pyomo_surrogate.core.problem import Problem

# A limit is moved in to this distance, or else the path would keep halfway to a big M. An optimum
# that lies on it fails the verifier, and gives the next run its units.
FARTHEST = 1e5
# A cone with more entries is long.
LONG = 5
# In the units of the form: a number that is rounding, and the share of a cone's slack or dual at
# which the other one counts as zero.
SLIGHT, SLIGHT_SHARE = 1e-10, 1e-7


class Iterate(NamedTuple):
    """The values, the slacks G x + h, and the duals."""

    x: FloatArray
    s: FloatArray
    z: FloatArray


class StandardForm:
    """For a problem without squares of sums.

    Cone k has the rows start[k] to start[k + 1]. The last `bounds` of them are bounds.
    """

    def __init__(self, lp: Problem, cones: Cones, frame: Frame) -> None:
        self._lp, self._cones, self._is_centred = lp, cones, frame.origin is not None
        self._moving = np.flatnonzero(lp.lower != lp.upper)
        origin = 0.0 if frame.origin is None else frame.origin
        self._origin = np.where(lp.lower == lp.upper, lp.lower, origin)
        self._units = powers_of_two(frame.sizes[self._moving])
        linear, equations = self._linear_rows()
        curved, lengths = self._cone_rows()
        bounds = self._bounds()
        rows = LinearSums.stacked(linear, curved, bounds)
        self.matrix, self.constants, self.bounds = rows.matrix, rows.constants, len(bounds)
        lengths = np.concatenate((np.ones(len(linear) - equations), lengths, np.ones(self.bounds)))
        self.start = np.cumsum(np.append(equations, lengths), dtype=np.int32)
        heads = self.start[:-1][lengths == 1]
        self._is_far = np.zeros(len(rows), bool)
        self._is_far[heads] = self.constants[heads] > FARTHEST
        self.constants[self._is_far] = FARTHEST
        self.long_rows = equations + np.flatnonzero(np.repeat(lengths > LONG, np.diff(self.start)))
        self.long_matrix = self.matrix.take_rows(self.long_rows)
        self._scale_cost(frame.objective_size)

    def restore(self, point: Iterate) -> ConicPoint:
        lp, (own, s, z), count = self._lp, point, len(self._cones)
        x, first, last = self._origin.copy(), len(self._rows), len(z) - self.bounds
        x[self._moving] += own * self._units
        z, is_tight = z * ~self._is_far, (s[last:] == 0) & ~self._is_far[last:]
        x[self._bounded[is_tight]] = self._bound_values[is_tight]
        heads = first + np.flatnonzero(self._order < count)
        outweighs = z > np.maximum(s, SLIGHT)
        outweighs[heads] = z[heads] > np.maximum(SLIGHT_SHARE * s[heads], SLIGHT)
        places = np.concatenate((lp.columns + self._rows, lp.columns + lp.rows + np.arange(count)))
        is_priced = np.zeros(lp.columns + lp.rows + count, bool)
        is_priced[places[np.append(outweighs[:first], outweighs[heads])]] = True
        is_priced[self._bounded[outweighs[last:]]] = True
        y = np.bincount(self._rows, self._row_factors * z[:first], lp.rows).astype(float)
        return ConicPoint(
            np.clip(x, lp.lower, lp.upper),
            y * self.objective_unit,
            self._cone_duals(z[first:last] * self.objective_unit),
            is_priced,
            s[heads] <= SLIGHT_SHARE * z[heads],
        )

    def without_dust(self, x: FloatArray) -> FloatArray:
        is_dust = np.zeros(len(x), bool)
        is_dust[self._moving] = np.abs(x[self._moving]) < SLIGHT * self._units
        return np.where(is_dust, 0.0, x)

    def _cone_duals(self, z: FloatArray) -> ConeDuals:
        duals, count, (one, other) = (
            np.zeros(len(self._cones.sum_owners)),
            len(self._cones),
            self._cone_factors,
        )
        duals[self._order] = z
        sums, differences = duals[:count], duals[count : 2 * count]
        members = np.sqrt(one * other)[self._cones.owners] * duals[2 * count :]
        return ConeDuals(one * (sums + differences) / 2, other * (sums - differences) / 2, members)

    def _in_units(self, matrix: SparseMatrix, constants: FloatArray) -> LinearSums:
        if self._origin.any():
            constants = matrix.residual(constants, -self._origin)
        if len(self._moving) < matrix.shape[1]:
            matrix = matrix.take_columns(self._moving)
        return LinearSums(matrix.scaled(np.ones(len(constants)), self._units), constants)

    def _linear_rows(self) -> tuple[LinearSums, int]:
        """Also return how many are equations. Rows without entries are left to the verifier."""
        lp, (below, above) = self._lp, self._lp.rooms(self._origin)
        matrix = self._in_units(lp.matrix, np.zeros(lp.rows)).matrix
        is_filled, is_equation = matrix.row_lengths > 0, lp.row_lower == lp.row_upper
        kinds = is_equation, ~is_equation & (lp.row_lower > -np.inf), ~is_equation
        groups = [
            np.flatnonzero(is_filled & kind & np.isfinite(limits))
            for kind, limits in zip(kinds, (lp.row_lower, lp.row_lower, lp.row_upper), strict=True)
        ]
        self._rows = rows = np.concatenate(groups)
        signs = np.repeat((1.0, 1.0, -1.0), list(map(len, groups)))
        self._row_factors = signs / powers_of_two(matrix.largest_in_rows()[rows])
        sums = LinearSums(matrix.take_rows(rows), -np.where(signs > 0, below[rows], above[rows]))
        return sums.times(self._row_factors), len(groups[0])

    def _cone_rows(self) -> tuple[LinearSums, IndexArray]:
        """With each cone's length. A rotated one gets its factors' half sum and half difference."""
        cones, count = self._cones, len(self._cones)
        first, second, members = (
            self._in_units(each.matrix, each.constants)
            for each in (cones.first, cones.second, cones.members)
        )
        one, other, inner = (self._sizes(each) for each in (first, second, members))
        norms = cones.norms(inner) / np.sqrt(np.maximum(cones.summed(inner > 0), 1.0))
        # The two factors come to the same size, and the members to a size of about 1.
        size = powers_of_two(np.where(norms > 0, norms, np.sqrt(one * other)))
        balance = powers_of_two(np.sqrt(other / one))
        self._cone_factors = balance / size, 1 / (balance * size)
        first, second = first.times(balance / size / 2), second.times(0.5 / (balance * size))
        heads = first.plus(second), first.plus(second.times(np.full(count, -1.0)))
        rows = LinearSums.stacked(*heads, members.times(1 / size[cones.owners]))
        owners = cones.sum_owners
        is_kept = np.ones(len(owners), bool)
        is_kept[count : 2 * count] = cones.is_rotated
        order = np.argsort(owners, kind="stable")
        self._order = order[is_kept[order]]
        return rows.take(self._order), np.bincount(owners[is_kept], minlength=count)

    def _bounds(self) -> LinearSums:
        values = np.append(self._lp.lower[self._moving], self._lp.upper[self._moving])
        sides, count = np.flatnonzero(np.isfinite(values)), len(self._moving)
        columns, signs = sides % max(count, 1), np.where(sides < count, 1.0, -1.0)
        self._bounded, self._bound_values = self._moving[columns], values[sides]
        matrix = SparseMatrix.from_rows(np.arange(len(sides) + 1), columns, signs, count)
        rooms = signs * (self._origin[self._bounded] - self._bound_values)
        return LinearSums(matrix, rooms / self._units[columns])

    def _scale_cost(self, size: float) -> None:
        lp, units = self._lp, self._units
        cost = lp.gradient(self._origin)[self._moving] * units
        quadratic = lp.quadratic and lp.quadratic.take(self._moving)
        hessian = quadratic.hessian if quadratic else SparseMatrix.diagonal(0 * units)
        hessian = hessian.scaled(units, units)
        terms = np.maximum(np.abs(cost), hessian.largest_in_rows())
        self.objective_unit = unit = float(
            powers_of_two(np.array(size or max(median_size(terms), terms.max(initial=0.0) / 100)))
        )
        self.cost, self.hessian = cost / unit, hessian.scaled(0 * units + 1 / unit, 0 * units + 1)

    def _sizes(self, sums: LinearSums) -> FloatArray:
        """A constant tells only where it is the sum's value near the optimum."""
        counts = self._is_centred | (sums.matrix.row_lengths == 0)
        return np.maximum(sums.matrix.largest_in_rows(), np.abs(sums.constants) * counts)
