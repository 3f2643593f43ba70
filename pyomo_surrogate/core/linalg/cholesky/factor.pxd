from pyomo_surrogate.core.linalg.containers.arena cimport Arena
from pyomo_surrogate.core.linalg.cholesky.cliques cimport Cliques
from pyomo_surrogate.core.runtime.machine.crew cimport Crew
from pyomo_surrogate.core.linalg.cholesky.panels cimport Panel, PanelKernels
from pyomo_surrogate.core.linalg.cholesky.schedule cimport Schedule

cimport cython

# One thread's workspace.
ctypedef struct Scratch:
    int* place
    int* places
    double* packed
    double* product
    double* near
    double work


@cython.final
cdef class Factor:
    cdef object budget
    cdef Arena arena
    cdef Crew crew
    cdef Cliques cliques
    cdef Schedule schedule
    cdef const PanelKernels* kernels
    cdef bint uses_blas
    cdef Scratch* scratches
    cdef long* finished
    cdef double* values
    cdef double* weights
    cdef double* diagonal
    cdef double* x

    cdef int factorise(self, double* weights) except -1 nogil
    cdef int factorise_domain(self, Py_ssize_t domain, Py_ssize_t thread) except -1 nogil
    cdef int factorise_top_panel(self, Py_ssize_t part, Py_ssize_t thread) except -1 nogil
    cdef void begin_domain(self, Py_ssize_t domain) noexcept nogil
    cdef void eliminate_thin(self, Py_ssize_t domain) noexcept nogil
    cdef int factorise_panel(self, Py_ssize_t number, Py_ssize_t thread) except -1 nogil
    cdef void eliminate(
        self, Panel* panel, Py_ssize_t begin, Py_ssize_t end, Scratch* scratch) noexcept nogil
    cdef inline void update(
        self, Panel* source, Py_ssize_t top, Py_ssize_t count, int* places, Panel* target,
        Scratch* scratch) noexcept nogil
    cdef int solve(self) except -1 nogil
    cdef int forward(self, Py_ssize_t domain, Py_ssize_t thread) except -1 nogil
    cdef int backward(self, Py_ssize_t domain, Py_ssize_t thread) except -1 nogil
