"""Dense squares, written anew for a search: no more of them than columns, and with a diagonal.

A square of one switched column has a perspective, which a square of a long sum has not.
"""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray, IndexArray
from pyomo_surrogate.core.conic.cones import Cones
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.linear_sums import LinearSums

# Squares are dense from this share of the entries of a triangle on their columns.
DENSE_SHARE = 0.5
# A diagonal takes this share of what it could, if that is at least the next share of the whole one.
DIAGONAL_SHARE, LEAST_GAIN = 0.98, 0.01
# With a pivot below this share of its column, the squares are all but singular.
LEAST_PIVOT = 1e-3


def with_short_squares(cones: Cones, is_switched: BoolArray) -> Cones:
    members, is_long = cones.members, cones.members.matrix.row_lengths > 1
    is_kept, gains = np.ones(len(members), bool), np.zeros(len(cones))
    parts: list[LinearSums] = []
    owners: list[IndexArray] = []
    is_flat = (cones.first.matrix.row_lengths == 0) & (cones.first.constants > 0)
    order = np.argsort(cones.owners, kind="stable")
    ends = np.searchsorted(cones.owners[order], np.arange(len(cones) + 1))
    for k in np.flatnonzero(cones.summed(is_long) >= 3):
        own = order[ends[k] : ends[k + 1]]
        columns = np.unique(members.take(own[is_long[own]]).matrix.index)
        own = own[~members.take(own).has_any(~np.isin(np.arange(len(is_switched)), columns))]
        block, size = members.take(own), len(columns)
        may_split = is_flat[k] and is_switched[columns].any() and len(own) >= size
        is_dense = block.matrix.nonzeros >= DENSE_SHARE * size * max(size, len(own) / 2) / 2
        if is_dense and (may_split or len(own) > size + 1):
            columns = columns[np.argsort(is_switched[columns], kind="stable")]
            dense = np.column_stack(
                (block.take_columns(columns).matrix.to_dense(), block.constants)
            )
            rows, gains[k] = _split(
                np.asarray(np.linalg.qr(dense, mode="r")), may_split * is_switched[columns].sum()
            )
            matrix = SparseMatrix.from_dense(rows[:, :-1])
            matrix = SparseMatrix.from_rows(
                matrix.start, columns[matrix.index], matrix.value, len(is_switched)
            )
            parts.append(LinearSums(matrix, rows[:, -1].copy()))
            owners.append(np.full(len(rows), k))
            is_kept[own] = False
    if not parts:
        return cones
    second = cones.second.constants + np.where(gains != 0, gains / cones.first.constants, 0.0)
    return Cones(
        cones.first,
        replace(cones.second, constants=second),
        cones.is_rotated | (gains != 0),
        LinearSums.stacked(members.take(np.flatnonzero(is_kept)), *parts),
        np.concatenate((cones.owners[is_kept], *owners)),
    )


def _split(triangle: FloatArray, count: int) -> tuple[FloatArray, float]:
    """Squares with a diagonal on the last `count` columns before the constants, and by how much
    they exceed the triangle's.
    """
    end = triangle.shape[1] - 1
    own = slice(end - count, end)
    corner, shifts = triangle[own, own], triangle[own, end]
    norms = np.linalg.norm(corner, axis=0)
    if not count or not (np.abs(np.diag(corner)) > LEAST_PIVOT * norms).all():
        return triangle, 0.0
    # Of a factor model, these are about the specific risks.
    own_parts = 1 / np.linalg.norm(np.linalg.inv(corner), axis=1)
    gram = (corner / own_parts).T @ (corner / own_parts)
    least = DIAGONAL_SHARE * np.linalg.eigvalsh(gram)[0]
    if not least * np.mean((own_parts / norms) ** 2) > LEAST_GAIN:
        return triangle, 0.0
    rest = np.linalg.cholesky(gram - least * np.eye(count)).T * own_parts
    moved, diagonal = np.linalg.solve(rest.T, corner.T @ shifts), np.zeros((count, end + 1))
    gain, diagonal[:, own] = float(moved @ moved - shifts @ shifts), np.diag(least**0.5 * own_parts)
    triangle[own, own], triangle[own, end] = rest, moved
    return np.vstack((triangle, diagonal)), gain
