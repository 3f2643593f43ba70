from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class Trial:
    cdef Py_ssize_t rows, columns, variables
    cdef readonly Py_ssize_t sides
    cdef Ints start, index
    cdef Floats value, cost, hessian
    cdef bint quadratic
    cdef Ints side_count
    cdef readonly Ints owner
    cdef readonly Floats sign, bound
    cdef readonly Floats z, y, slack, price, anchor_z, anchor_y
    cdef readonly double regularisation
    cdef Floats primal_residual, dual_residual, side_residual
    cdef readonly double complementarity, primal_error, dual_error
    cdef readonly double primal_move, dual_move, squared_move
    cdef readonly double objective, dual_objective

    cdef int measure(self) except -1 nogil
