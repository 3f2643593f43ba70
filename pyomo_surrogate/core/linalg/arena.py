"""Plain pointers for kernels with many arrays, whose memoryviews would slow a small solve."""

import cython
from cython.cimports import numpy as numpy_api
from cython.cimports.libc.string import memcpy

numpy_api.import_array()

CACHE_LINE = cython.declare(cython.size_t, 64)


class Arena:
    """Each pointer is valid for as long as the arena lives. New memory is zero."""

    def __init__(self) -> None:
        self.arrays = list[object]()

    def reserve(self, size: cython.Py_ssize_t) -> cython.p_void:
        """`size` bytes that start a cache line, with most of another line to spare after them."""
        length: numpy_api.npy_intp = size + 2 * CACHE_LINE
        array = numpy_api.PyArray_ZEROS(1, cython.address(length), numpy_api.NPY_UINT8, 0)
        address: cython.size_t = cython.cast(cython.size_t, self.borrow(array, 1))
        return cython.cast(cython.p_void, address + CACHE_LINE - address % CACHE_LINE)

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


def copied(values: cython.p_double, count: cython.Py_ssize_t) -> object:
    """A NumPy array of its own, with these values."""
    length: numpy_api.npy_intp = count
    array = numpy_api.PyArray_EMPTY(1, cython.address(length), numpy_api.NPY_DOUBLE, 0)
    memcpy(numpy_api.PyArray_DATA(array), values, 8 * count)
    return array
