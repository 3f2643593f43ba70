from pyomo_surrogate.core.linalg.containers.arena cimport Arena
from pyomo_surrogate.core.continuous.active_set.solver cimport ActiveSetSolver


cdef class DenseActiveSetSolver(ActiveSetSolver):
    # The free columns and then the tight rows, and the place of each variable among them, or −1.
    cdef int* members
    cdef int* place
    cdef Py_ssize_t free, size
    # The lower factors, by rows: of the bordered H, and of WᵀW + E.
    cdef Arena factors
    cdef double* bordered
    cdef double* schur
    cdef double* work

    cdef int refactor(self) except -1 nogil
    cdef int factorise_members(self) except -1
    cdef int solve_once(self) except -1 nogil
