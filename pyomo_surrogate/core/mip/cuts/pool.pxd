from pyomo_surrogate.core.linalg.containers.lists cimport Lists
from pyomo_surrogate.core.linalg.containers.vector cimport SparseVector
from pyomo_surrogate.core.mip.node.domain cimport Domain
from pyomo_surrogate.core.mip.node.inequalities cimport Inequalities
from pyomo_surrogate.core.native cimport Floats, Ints

cimport cython


@cython.final
cdef class Pool:
    cdef Domain domain
    cdef readonly Inequalities cuts
    cdef SparseVector draft
    cdef Ints age
    cdef int longest

    cdef double add_slack(self, int side, double weight) noexcept
    cdef int add_draft(self, double limit, Floats x) except -1
    cdef double tighten_draft(self, double limit) noexcept
    cdef double make_whole(self, double limit) noexcept
    cdef double efficacy(self, int cut, Floats x, double* norm) noexcept
    cdef double largest_cosine(self, int cut, Lists columns, SparseVector cosines) noexcept
