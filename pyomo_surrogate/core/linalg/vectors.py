"""Vectors for kernels. Short ones are cut from a shared block, which saves making an array each."""

import cython
import numpy as np
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

# A block has this many entries, and serves vectors of up to a quarter of them.
BLOCK = cython.declare(cython.Py_ssize_t, 4096)

# What is left of the present blocks. A block is freed with the last of its vectors.
_spare_floats = cython.declare(Floats, np.zeros(0))
_spare_ints = cython.declare(Ints, np.zeros(0, np.int32))


def zero_floats(size: cython.Py_ssize_t) -> Floats:
    global _spare_floats
    if not 0 < 4 * size <= BLOCK:
        return np.zeros(size)
    if size > _spare_floats.shape[0]:
        _spare_floats = np.zeros(BLOCK)
    vector: Floats = _spare_floats[:size]
    _spare_floats = _spare_floats[size:]
    return vector


def zero_ints(size: cython.Py_ssize_t) -> Ints:
    global _spare_ints
    if not 0 < 4 * size <= BLOCK:
        return np.zeros(size, np.int32)
    if size > _spare_ints.shape[0]:
        _spare_ints = np.zeros(BLOCK, np.int32)
    vector: Ints = _spare_ints[:size]
    _spare_ints = _spare_ints[size:]
    return vector
