# cython: infer_types=True
"""Dense kernels on column-major blocks. The largest updates go through NumPy's BLAS."""

import cython
import numpy as np
from cython.cimports import numpy as numpy_api
from cython.cimports.pyomo_surrogate.core.linalg.cholesky.panels import Panel
from cython.cimports.pyomo_surrogate.core.linalg.cholesky.ufunc import UfuncLoop

# With fewer columns on either side, BLAS loses more by copying than it gains.
LEAST_COLUMNS = cython.declare(cython.Py_ssize_t, 64)
# Rows in one call, whose product then stays in cache.
ROWS_PER_CALL = cython.declare(cython.Py_ssize_t, 384)

# NumPy's C interface gives the loop behind `matmul`, and so its BLAS, for use without the GIL.
_matmul = cython.declare(numpy_api.ufunc, np.matmul)
_matmul_loop = cython.declare(UfuncLoop, cython.NULL)
_matmul_data = cython.declare(cython.p_void, cython.NULL)
if "dd->d" in np.matmul.types:
    _matmul_loop = cython.cast(UfuncLoop, _matmul.functions[np.matmul.types.index("dd->d")])
    _matmul_data = _matmul.data[np.matmul.types.index("dd->d")]


def suits_blas(depth: cython.Py_ssize_t, count: cython.Py_ssize_t) -> cython.bint:
    return _matmul_loop != cython.NULL and min(depth, count) >= LEAST_COLUMNS


def product_size(count: cython.Py_ssize_t) -> cython.Py_ssize_t:
    return ROWS_PER_CALL * count if suits_blas(count, count) else 0


def update_by_blas(
    source: cython.pointer[Panel],
    top: cython.Py_ssize_t,
    count: cython.Py_ssize_t,
    places: cython.p_int,
    target: cython.p_double,
    target_stride: cython.Py_ssize_t,
    packed: cython.p_double,
    product: cython.p_double,
) -> cython.void:
    """As `update` in panel_kernels.h. `product` is workspace of `product_size(count)` entries."""
    depth, stride, left = source.width, source.stride, source.values + top
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    k: cython.Py_ssize_t
    for k in range(depth):
        for j in range(count):
            packed[k * count + j] = source.pivots[k] * left[k * stride + j]
    remaining: cython.Py_ssize_t = source.height - top
    row_places: cython.p_int = places
    while remaining > 0:
        rows: cython.Py_ssize_t = min(remaining, ROWS_PER_CALL)
        # NumPy counts in bytes and by rows, so it is asked for productᵀ = packed × leftᵀ.
        blocks = cython.declare(cython.p_void[3], [packed, left, product])
        sizes = cython.declare(cython.Py_ssize_t[4], [1, count, depth, rows])
        steps = cython.declare(
            cython.Py_ssize_t[9], [0, 0, 0, 8, 8 * count, 8 * stride, 8, 8 * rows, 8]
        )
        _matmul_loop(cython.cast(cython.pp_char, blocks), sizes, steps, _matmul_data)
        for j in range(count):
            column, update = target + places[j] * target_stride, product + j * rows
            if row_places[rows - 1] - row_places[0] == rows - 1:
                column += row_places[0]
                for i in range(rows):
                    column[i] -= update[i]
            else:
                for i in range(rows):
                    column[row_places[i]] -= update[i]
        left, row_places, remaining = left + rows, row_places + rows, remaining - rows


def combine_columns(
    block: cython.p_double,
    stride: cython.Py_ssize_t,
    factors: cython.p_double,
    total: cython.p_double,
    rows: cython.Py_ssize_t,
    columns: cython.Py_ssize_t,
) -> cython.void:
    """Add block × factors to `total`."""
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t = 0
    while j + 4 <= columns:
        a, b, c, d = factors[j], factors[j + 1], factors[j + 2], factors[j + 3]
        for i in range(rows):
            total[i] += (a * block[i] + b * block[i + stride]) + (
                c * block[i + 2 * stride] + d * block[i + 3 * stride]
            )
        block, j = block + 4 * stride, j + 4
    while j < columns:
        a = factors[j]
        for i in range(rows):
            total[i] += a * block[i]
        block, j = block + stride, j + 1
