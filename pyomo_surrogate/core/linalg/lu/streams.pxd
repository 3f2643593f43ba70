from pyomo_surrogate.core.linalg.containers.lists cimport Lists
from pyomo_surrogate.core.linalg.containers.vector cimport SparseVector
from pyomo_surrogate.core.native cimport Floats

cimport cython


@cython.final
cdef class Streams:
    cdef Floats x
    cdef int rows, size
    cdef double work

    cdef double load(self, SparseVector vector, int* slot_of, int lane) noexcept nogil
    cdef void forward(self, Lists triangle, Lists transpose, double* scale) noexcept nogil
    cdef void backward(self, Lists triangle, double* scale) noexcept nogil
    cdef void rescale(self, double* scale) noexcept nogil
    cdef void keep(self, SparseVector kept, double negligible) noexcept nogil
    cdef void unload(self, SparseVector vector, int* slot_of, int lane, double negligible) noexcept nogil
    cdef void clear(self) noexcept nogil


cdef inline void subtract(double* target, double factor, double* source) noexcept nogil:
    # All four are read first, so that the compiler may treat the lanes as one.
    target[0], target[1] = target[0] - factor * source[0], target[1] - factor * source[1]
