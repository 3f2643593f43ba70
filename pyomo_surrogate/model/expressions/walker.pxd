cimport cython

from pyomo_surrogate.model.expressions.inputs cimport Inputs
from pyomo_surrogate.model.expressions.layouts cimport Layout
from pyomo_surrogate.model.expressions.tables cimport Numbering, Terms


@cython.final
cdef class Walker:
    cdef readonly list variables, nonlinear
    cdef readonly set folded
    cdef Numbering columns
    cdef Terms terms, row_ends, places, stored
    cdef dict known
    cdef Inputs inputs
    cdef bint is_lent
    cdef readonly bint relaxed
    cdef double rounding, tail, swallowed
    cdef bint folds
    cdef Walker folder

    cpdef double add_row(self, object plus, object minus=*) except? -1
    cpdef double number(self, object node) except? -1
    cdef void end_row(self)
    cdef double _root(self, object node) except? -1
    cdef void _remember_from_below(self, object node, Py_ssize_t first)
    cdef double _expand(self, object node, int depth) except? -1
    cdef double _operand(self, object node, int depth) except? -1
    cdef double _float(self, object number) except? -1
    cdef double _plus(self, double a, double b) noexcept
    cdef double note_sum(self, double a, double b) noexcept
    cdef double _settle(self, double constant) noexcept
    cdef double _remember(self, object node, int depth) except? -1
    cdef double _operate(self, object node, Layout layout, int depth) except? -1
    cdef double _evaluate(self, object node, int kind, int depth) except? -1
    cdef double _combine(
        self, object node, int kind, Py_ssize_t first, double left, Py_ssize_t middle, double right
    ) except? -1
    cdef double _give_up(self, object node, Py_ssize_t first) except? -1
    cdef bint _is_fixed(self, Py_ssize_t first, Py_ssize_t end) except -1
    cdef double _fold(self, object node, Py_ssize_t first, double constant) except? -1
    cdef double _fixed_value(self, object variable) except? -1
    cdef void _add_up(self, Py_ssize_t first, Py_ssize_t end)
    cdef void _merge(self, Py_ssize_t first)
