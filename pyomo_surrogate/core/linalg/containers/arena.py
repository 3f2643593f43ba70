"""The kernels' memory: plain pointers from an `Arena`, and memoryviews that own theirs.

A small solve would spend its time in making arrays, so many are cut from one block. A large one
reserves more than it uses, so its arrays are mapped apart from the heap, where they can be.
"""

import mmap
from contextlib import suppress
from typing import Any

import cython
import numpy as np
from cython.cimports import numpy as numpy_api
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

numpy_api.import_array()

CACHE_LINE = cython.declare(cython.size_t, 64)
# A block for memoryviews has this many entries, and serves vectors of up to a quarter of them.
BLOCK = cython.declare(cython.Py_ssize_t, 12288)
# A block for pointers has this many bytes, and serves arrays of up to a quarter of them.
SHARED_BYTES = cython.declare(cython.size_t, 32768)
# A block of this many bytes is large enough for huge pages.
MAPPED_BYTES = cython.declare(cython.Py_ssize_t, 4 << 20)

# The present blocks, and how much of each is taken. A block is freed with the last of its vectors.
_floats = cython.declare(Floats, np.zeros(0))
_ints = cython.declare(Ints, np.zeros(0, np.int32))
_floats_taken = cython.declare(cython.Py_ssize_t, BLOCK)
_ints_taken = cython.declare(cython.Py_ssize_t, BLOCK)


class Arena:
    """Each pointer is valid for as long as the arena lives. Memory that is never used is free.

    New memory starts a cache line, and has another line to spare after it. All but that of `take`
    is zero. With `block_bytes`, the first arrays share a block of that size.
    """

    def __init__(self, block_bytes: cython.size_t = 0) -> None:
        self.arrays = list[object]()
        self.left = block_bytes
        if block_bytes:
            self.cursor = self.new_block(block_bytes, False)

    def new_block(self, size: cython.size_t, is_zero: cython.bint) -> cython.p_char:
        length: numpy_api.npy_intp = size + CACHE_LINE
        if is_zero and length >= MAPPED_BYTES:
            array = _zeros(length, np.uint8, 1)
        elif is_zero:
            array = numpy_api.PyArray_ZEROS(1, cython.address(length), numpy_api.NPY_UINT8, 0)
        else:
            array = numpy_api.PyArray_EMPTY(1, cython.address(length), numpy_api.NPY_UINT8, 0)
        address: cython.size_t = cython.cast(cython.size_t, self.borrow(array, 1))
        return cython.cast(cython.p_char, address + CACHE_LINE - address % CACHE_LINE)

    def allocate(self, size: cython.size_t, is_zero: cython.bint) -> cython.p_void:
        size += CACHE_LINE
        whole_lines: cython.size_t = (size + CACHE_LINE - 1) // CACHE_LINE * CACHE_LINE
        if whole_lines > self.left:
            if 4 * whole_lines > SHARED_BYTES:
                return self.new_block(size, is_zero)
            self.cursor, self.left = self.new_block(SHARED_BYTES, False), SHARED_BYTES
        if is_zero:
            memset(self.cursor, 0, size)
        self.cursor += whole_lines
        self.left -= whole_lines
        return self.cursor - whole_lines

    def take(self, size: cython.Py_ssize_t) -> cython.p_void:
        """`size` bytes that may hold anything."""
        return self.allocate(size, False)

    def reserve(self, size: cython.Py_ssize_t) -> cython.p_void:
        return self.allocate(size, True)

    def floats(self, count: cython.Py_ssize_t) -> cython.p_double:
        return cython.cast(cython.p_double, self.reserve(8 * count))

    def ints(self, count: cython.Py_ssize_t) -> cython.p_int:
        return cython.cast(cython.p_int, self.reserve(4 * count))

    def longs(self, count: cython.Py_ssize_t) -> cython.p_longlong:
        return cython.cast(cython.p_longlong, self.reserve(8 * count))

    def borrow(self, array: object, item_size: cython.Py_ssize_t) -> cython.p_void:
        checked: numpy_api.ndarray = array
        if (
            not numpy_api.PyArray_ISCARRAY_RO(checked)
            or numpy_api.PyArray_ITEMSIZE(checked) != item_size
        ):
            raise TypeError(f"expected a contiguous array of {item_size}-byte items")
        self.arrays.append(array)
        return numpy_api.PyArray_DATA(checked)

    def floats_of(self, array: object) -> cython.p_double:
        return cython.cast(cython.p_double, self.borrow(array, 8))

    def ints_of(self, array: object) -> cython.p_int:
        return cython.cast(cython.p_int, self.borrow(array, 4))

    def longs_of(self, array: object) -> cython.p_longlong:
        return cython.cast(cython.p_longlong, self.borrow(array, 8))


def zero_floats(size: cython.Py_ssize_t) -> Floats:
    global _floats, _floats_taken
    if not 0 < 4 * size <= BLOCK:
        return _zeros(size, np.float64, 8)
    if _floats_taken + size > BLOCK:
        _floats = np.zeros(BLOCK)
        _floats_taken = 0
    _floats_taken += size
    return _floats[_floats_taken - size : _floats_taken]


def zero_ints(size: cython.Py_ssize_t) -> Ints:
    global _ints, _ints_taken
    if not 0 < 4 * size <= BLOCK:
        return _zeros(size, np.int32, 4)
    if _ints_taken + size > BLOCK:
        _ints = np.zeros(BLOCK, np.int32)
        _ints_taken = 0
    _ints_taken += size
    return _ints[_ints_taken - size : _ints_taken]


@cython.cfunc
def _zeros(count: cython.Py_ssize_t, kind: Any, item_size: cython.Py_ssize_t) -> object:
    """Pages that are mapped afresh cost nothing until used, and go back to the system when freed.
    Linux's heap would clear them all, and keep them.
    """
    if count * item_size >= MAPPED_BYTES and hasattr(mmap, "MADV_HUGEPAGE"):
        with suppress(OSError):
            pages = mmap.mmap(-1, count * item_size, flags=mmap.MAP_PRIVATE)
            pages.madvise(mmap.MADV_HUGEPAGE)
            return np.frombuffer(pages, kind)
    return np.zeros(count, kind)


def copied(values: cython.p_double, count: cython.Py_ssize_t) -> object:
    """A NumPy array of its own, with these values."""
    length: numpy_api.npy_intp = count
    array = numpy_api.PyArray_EMPTY(1, cython.address(length), numpy_api.NPY_DOUBLE, 0)
    memcpy(numpy_api.PyArray_DATA(array), values, 8 * count)
    return array
