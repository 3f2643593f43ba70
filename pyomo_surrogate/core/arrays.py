"""The array types of the core. All arrays are one-dimensional, contiguous and writable."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int32]
BoolArray = NDArray[np.bool_]
# Positions as NumPy's own functions return them.
IndexArray = NDArray[np.integer]

MAX_INDEX = 2**31 - 1


def sized(vector: FloatArray, size: int) -> FloatArray:
    """A vector as the kernels take it. They check no index, so a wrong length must stop here."""
    vector = np.ascontiguousarray(vector, np.float64)
    if vector.shape != (size,):
        raise ValueError(f"expected a vector of length {size}, not {vector.size}")
    return vector


def doubled(vector: ArrayLike) -> np.ndarray:
    """A copy with twice the room, whose new half is zero."""
    old = np.asarray(vector)
    new = np.zeros(2 * len(old), old.dtype)
    new[: len(old)] = old
    return new
