# The array types of compiled kernels; arrays.py has their NumPy counterparts.
ctypedef double[::1] Floats
ctypedef int[::1] Ints
ctypedef long long[::1] Longs
ctypedef unsigned char[::1] Flags
