from pyomo_surrogate.core.simplex.basis cimport Basis

cdef bint is_doubtful(Basis basis, int position, int entering) noexcept nogil
cpdef void refine_column(Basis basis, int j) noexcept nogil
cpdef void refine_row(Basis basis, int position) noexcept nogil
cdef bint is_noise(Basis basis, int position, int entering) noexcept nogil
