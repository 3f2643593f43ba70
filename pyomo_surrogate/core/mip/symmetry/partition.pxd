from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class Graph:
    cdef int size, columns
    cdef Ints start, neighbour
    cdef Floats value, code, key, number
    cdef Ints touched, touched_cells, queue, is_queued, order
    cdef double work


@cython.final
cdef class Partition:
    cdef Graph graph
    cdef Ints element, position, cell, length
    cdef double trace

    cdef void copy(self, Partition other) noexcept
    cdef void single_out(self, int vertex) noexcept
    cdef void refine(self, int waiting) noexcept
    cdef int count_neighbours(self, int splitter) noexcept
    cdef int split(self, int cell, int waiting) noexcept
    cdef void move(self, int vertex, int place) noexcept
