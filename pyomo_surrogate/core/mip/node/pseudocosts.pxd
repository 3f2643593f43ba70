from pyomo_surrogate.core.native cimport Floats

cimport cython


@cython.final
cdef class Pseudocosts:
    cdef readonly Floats gain, samples, inferences, tries, failures
    cdef double total_gain, total_samples, total_inferences, total_tries, total_failures

    cdef void note_gain(self, int side, double gain) noexcept nogil
    cdef void note_try(self, int side, int inferences) noexcept nogil
    cdef void note_failure(self, int side) noexcept nogil
    cdef double mean(self) noexcept nogil
    cdef double of(self, int side) noexcept nogil
    cdef double inferences_of(self, int side) noexcept nogil
    cdef double failure_rate(self, int side) noexcept nogil
