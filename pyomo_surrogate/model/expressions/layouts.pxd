cimport cython
from cpython.ref cimport Py_INCREF, Py_XDECREF, PyObject


cdef extern from "structmember.h":
    """
    static CYTHON_INLINE Py_ssize_t offset_of_slot(PyObject *descriptor) {
        PyMemberDef *member;
        if (Py_TYPE(descriptor) != &PyMemberDescr_Type) return 0;
        member = ((PyMemberDescrObject *) descriptor)->d_member;
        return member->type == T_OBJECT_EX && member->flags == 0 ? member->offset : 0;
    }
    """
    Py_ssize_t offset_of_slot(object descriptor)


# In the order of NAMES in layouts.py.
cdef enum Slot:
    LEFT, RIGHT, ARG, ARGS, COUNT, VALUE, LOWER, UPPER, FIXED, STALE, DOMAIN, RELATION, BODY, SLOTS


@cython.final
cdef class Layout:
    cdef object owner
    cdef tuple names
    cdef Py_ssize_t offsets[<int> SLOTS]
    cdef int kind
    cdef bint may_vary, is_packed, is_plain, is_kernel


cdef Layout layout_of(object part)


cdef inline object get(object part, Layout layout, Slot slot):
    cdef Py_ssize_t offset = layout.offsets[<int> slot]
    cdef PyObject *held = (<PyObject **> (<char *> <PyObject *> part + offset))[0] if offset else NULL
    return <object> held if held else getattr(part, layout.names[<int> slot])


cdef inline void put(object part, Layout layout, Slot slot, object value):
    cdef PyObject **place = <PyObject **> (<char *> <PyObject *> part + layout.offsets[<int> slot])
    cdef PyObject *old = place[0]
    if layout.offsets[<int> slot] == 0:
        setattr(part, layout.names[<int> slot], value)
    else:
        Py_INCREF(value)
        place[0] = <PyObject *> value
        Py_XDECREF(old)


cdef inline object operand(object node, Layout layout, Slot slot):
    """The LEFT or RIGHT argument of a node that has two, or the ARG of one that has one."""
    return get(node, layout, ARGS)[slot == RIGHT] if layout.is_packed else get(node, layout, slot)


cdef inline list terms_of(object node, Layout layout):
    """Sums share one list, of which each owns the first COUNT."""
    terms = get(node, layout, ARGS)
    return terms if type(terms) is list else list(terms)
