# NumPy's PyUFuncGenericFunction, which its own declarations do not allow without the GIL.
ctypedef void (*UfuncLoop)(char**, Py_ssize_t*, Py_ssize_t*, void*) noexcept nogil
