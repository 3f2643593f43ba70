from pyomo_surrogate.core.linalg.containers.lists cimport Lists
from pyomo_surrogate.core.linalg.lu.nucleus cimport Nucleus
from pyomo_surrogate.core.linalg.lu.pivots cimport Pivots
from pyomo_surrogate.core.linalg.lu.singletons cimport Singletons
from pyomo_surrogate.core.linalg.lu.streams cimport Streams
from pyomo_surrogate.core.linalg.lu.triangles cimport Substitution
from pyomo_surrogate.core.linalg.containers.vector cimport SparseVector
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class LU:
    cdef Pivots pivots
    cdef Singletons singletons
    cdef Nucleus nucleus
    cdef Substitution substitution
    cdef Streams streams
    cdef Lists lower_rows, lower_columns, upper_rows, upper_columns
    cdef SparseVector spike, eta
    cdef Ints basic, row_of, slot_of, position_of, replaced
    cdef Floats inverse_pivot, replaced_pivot
    cdef int rows, first_logical
    cdef readonly int updates
    cdef int factorisations, rewound
    cdef double entries, added, last_work, work_before, update_work

    cpdef int factorise(self, int columns, double smallest) except -1 nogil
    cdef int assemble(self, int columns, int peeled) except -1 nogil
    cdef void number(self, int columns) noexcept nogil
    cdef void solve(self, SparseVector vector, double drop, bint keep) noexcept nogil
    cdef void solve_transposed(self, SparseVector vector, double drop, bint keep) noexcept nogil
    cdef void find_spike(self, SparseVector column, double drop) noexcept nogil
    cdef void find_eta(self, SparseVector unit, double drop) noexcept nogil
    cdef void load(self, SparseVector vector, int* slot_of, double drop) noexcept nogil
    cdef void unload(self, SparseVector vector, int* place_of, int slots) noexcept nogil
    cdef void solve_pair(self, SparseVector column, SparseVector other, double drop) noexcept nogil
    cdef void stream(self, SparseVector vector, double drop, bint keep) noexcept nogil
    cdef bint is_dense(self, SparseVector vector) noexcept nogil
    cdef void note_density(self, SparseVector vector) noexcept nogil
    cdef double solving_work(self) noexcept nogil
    cdef void keep(self, SparseVector kept) noexcept nogil
    cdef int update(self, int position, double pivot) except -1 nogil
    cpdef void rewind(self, int updates) noexcept nogil
    cdef bint is_half_stale(self) noexcept nogil
    cdef bint is_stale(self) noexcept nogil
    cdef double work(self) noexcept nogil
