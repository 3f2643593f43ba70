/* The kernels on dense panels, in the form that suits the processor. */
#pragma once

#include <math.h>
#include <stddef.h>

#include "processor.h"

/* Column-major. Its columns lie `stride` apart: the height, padded with zeros to a multiple of 4.
   Three more entries after the last column must be readable. */
typedef struct {
    double *values, *pivots;
    int *rows;
    ptrdiff_t height, width, stride;
} Panel;

typedef struct {
    void (*update)(const Panel *, ptrdiff_t, ptrdiff_t, const int *, double *, ptrdiff_t, double *);
    void (*eliminate)(const Panel *, ptrdiff_t, const double *);
    void (*forward)(const Panel *, const int *, double *, double *);
    void (*backward)(const Panel *, const int *, double *, double *);
} PanelKernels;

/* Each pivot grows by this share of its first value, so that rounding seldom turns its sign. */
#define SHIFT 1e-15
/* A pivot below this share is all rounding: its row depends on earlier ones. */
#define LOST_PIVOT 1e-15
/* Such a pivot becomes this share instead, which damps the row without dropping it. */
#define SAFE_PIVOT 1e-10

/* The pivot to use where elimination has turned the diagonal entry `first` into `left`. */
static inline double safe_pivot(double left, double first) {
    double pivot = left + SHIFT * first;
    if (first > 0 ? pivot > LOST_PIVOT * first : pivot < LOST_PIVOT * first) return pivot;
    return copysign(fmax(SAFE_PIVOT * fabs(first), fabs(pivot)), first);
}

#include "lanes.h"
#include "panel_kernels.h"

#ifdef AVX2_TARGET
#define LANES_AVX2
#include "lanes.h"
#include "panel_kernels.h"
#undef LANES_AVX2
#endif

static inline const PanelKernels *panel_kernels(int allow_avx2) {
#ifdef AVX2_TARGET
    if (allow_avx2 && runs_avx2()) return &kernels_avx2;
#endif
    return &kernels_plain;
}

/* BLAS wins on large blocks only where it has wider registers than these kernels. */
static inline int blas_is_faster(const PanelKernels *kernels) {
    return kernels == &kernels_plain || runs_avx512();
}
