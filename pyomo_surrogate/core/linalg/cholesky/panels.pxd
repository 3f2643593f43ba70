cdef extern from "pyomo_surrogate/core/linalg/cholesky/panels.h" nogil:
    ctypedef struct Panel:
        double* values
        double* pivots
        int* rows
        Py_ssize_t height, width, stride

    ctypedef struct PanelKernels:
        void update(
            Panel* source, Py_ssize_t top, Py_ssize_t count, int* places,
            double* target, Py_ssize_t target_stride, double* packed) noexcept nogil
        void eliminate(Panel* panel, Py_ssize_t column, double* diagonal) noexcept nogil
        void forward(Panel* panel, int* rows, double* x, double* near) noexcept nogil
        void backward(Panel* panel, int* rows, double* x, double* near) noexcept nogil

    const PanelKernels* panel_kernels(bint allow_avx2)
    bint blas_is_faster(const PanelKernels* kernels)
    double safe_pivot(double left, double first)
