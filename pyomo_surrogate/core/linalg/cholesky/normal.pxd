from pyomo_surrogate.core.linalg.containers.arena cimport Arena
from pyomo_surrogate.core.runtime.machine.crew cimport Crew, Job
from pyomo_surrogate.core.linalg.cholesky.factor cimport Factor
from pyomo_surrogate.core.linalg.sparse.slices cimport Slices

cimport cython


@cython.final
cdef class NormalEquations:
    cdef Arena arena
    cdef Crew crew
    cdef Factor factor
    cdef Slices by_row, by_column
    cdef Py_ssize_t rows, columns, borders
    cdef readonly object layout
    cdef int* rank
    cdef int* border_rank
    cdef int* dense
    cdef int* column_start
    cdef int* column_index
    cdef double* column_value
    # The coupled columns, whose nodes follow the rows', with their 1 / D.
    cdef Slices coupling
    cdef Py_ssize_t coupled_count
    cdef int* coupled
    cdef double* stiffness
    # What an answer leaves of f, and the correction of dx.
    cdef double* column_residual
    cdef double* correction
    # D with zeros for the dense columns, and with their roots instead; and E.
    cdef double* weights
    cdef double* clique_weights
    cdef double* diagonal
    # The arguments of the solve in progress.
    cdef double* f
    cdef double* g
    cdef double* dx
    cdef double* dy
    # Of the refinement: the present answer, what it leaves of g, and the direction of search.
    cdef double* moved
    cdef double* answer
    cdef double* residual
    cdef double* search
    cdef double* lifted
    # What each window adds to a sum, or has as its largest.
    cdef double* shares
    cdef readonly double miss, coupled_miss
    cdef readonly Py_ssize_t solves

    cdef int refactor(self, double* weights, double* diagonal) except -1 nogil
    cdef int sum_diagonal(self, Py_ssize_t window, Py_ssize_t thread) except -1 nogil
    cdef int solve_once(self, double* f, double* g, double* dx, double* dy) except -1 nogil
    cdef int weigh_f(self, Py_ssize_t window, Py_ssize_t thread) except -1 nogil
    cdef int form_side(self, Py_ssize_t window, Py_ssize_t thread) except -1 nogil
    cdef int read_dy(self, Py_ssize_t window, Py_ssize_t thread) except -1 nogil
    cdef int form_dx(self, Py_ssize_t window, Py_ssize_t thread) except -1 nogil
    cdef int refine(self, double accuracy, int rounds) except -1 nogil
    cdef int refine_coupled(self, double accuracy, int rounds) except -1 nogil
    cdef double measure_coupled(self, double* f, double* dx, double* dy) except -1 nogil
    cdef int couple(self, Py_ssize_t window, Py_ssize_t thread) except -1 nogil
    cdef double column_miss(self, Py_ssize_t j, double pull, double* dy) noexcept nogil
    cdef double border_miss(self, double* f, double* dx, double* dy) noexcept nogil
    cdef double measure(self, double* dx, double* dy) except -1 nogil
    cdef int form_residual(self, Py_ssize_t window, Py_ssize_t thread) except -1 nogil
    cdef int lift(self, Py_ssize_t window, Py_ssize_t thread) except -1 nogil
    cdef inline int each_window(self, Slices slices, Job job) except -1 nogil
