"""Dense kernels on column-major blocks, whose columns lie `stride` entries apart."""

import cython
import numpy as np
from cython.cimports import numpy as numpy_api
from cython.cimports.pyomo_surrogate.core.linalg.ufunc import UfuncLoop

# Below this many multiplications, calling BLAS costs more than it saves.
BLAS_THRESHOLD = cython.declare(cython.Py_ssize_t, 1500)

# NumPy's C interface gives the loop behind `matmul`, and so its BLAS, for use without the GIL.
_matmul = cython.declare(numpy_api.ufunc, np.matmul)
_matmul_loop = cython.declare(UfuncLoop, cython.NULL)
_matmul_data = cython.declare(cython.p_void, cython.NULL)
if "dd->d" in np.matmul.types:
    _matmul_loop = cython.cast(UfuncLoop, _matmul.functions[np.matmul.types.index("dd->d")])
    _matmul_data = _matmul.data[np.matmul.types.index("dd->d")]


def multiply_panel(
    left: cython.p_double,
    stride: cython.Py_ssize_t,
    right: cython.p_double,
    product: cython.p_double,
    rows: cython.Py_ssize_t,
    depth: cython.Py_ssize_t,
    columns: cython.Py_ssize_t,
) -> cython.void:
    """Overwrite `product` (rows × columns), on and below its diagonal, with left × right.

    `left` is rows × depth. `right` (depth × columns) and `product` have no gaps between columns.
    """
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    if (
        _matmul_loop == cython.NULL
        or min(depth, columns) < 2
        or rows * depth * columns < BLAS_THRESHOLD
    ):
        for j in range(columns):
            for i in range(j, rows):
                product[j * rows + i] = 0.0
            total: cython.p_double = product + j * rows + j
            combine_columns(left + j, stride, right + j * depth, total, rows - j, depth)
        return
    # NumPy counts in bytes and by rows, so it is asked for productᵀ = rightᵀ × leftᵀ.
    blocks = cython.declare(cython.p_void[3], [right, left, product])
    sizes = cython.declare(cython.Py_ssize_t[4], [1, columns, depth, rows])
    steps = cython.declare(
        cython.Py_ssize_t[9], [0, 0, 0, 8 * depth, 8, 8 * stride, 8, 8 * rows, 8]
    )
    _matmul_loop(cython.cast(cython.pp_char, blocks), sizes, steps, _matmul_data)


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


def dot_columns(
    block: cython.p_double,
    stride: cython.Py_ssize_t,
    vector: cython.p_double,
    dots: cython.p_double,
    rows: cython.Py_ssize_t,
    columns: cython.Py_ssize_t,
) -> cython.void:
    """Overwrite `dots` with blockᵀ × vector, for one to four columns."""
    i: cython.Py_ssize_t
    j: cython.Py_ssize_t
    # Always four sums, which run side by side; the last column stands in for any missing.
    sums = cython.declare(cython.double[4], [0.0, 0.0, 0.0, 0.0])
    starts = cython.declare(cython.p_double[4])
    for j in range(4):
        starts[j] = block + min(j, columns - 1) * stride
    for i in range(rows):
        for j in range(4):
            sums[j] += starts[j][i] * vector[i]
    for j in range(columns):
        dots[j] = sums[j]
