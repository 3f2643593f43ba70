/* Whether this compiler can make AVX2 kernels, and which vector instructions this processor has. */
#pragma once

#if defined(__GNUC__) || defined(__clang__)
#define ALWAYS_INLINE inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 4")
#else
#define ALWAYS_INLINE __forceinline
#define UNROLLED
#endif

/* GCC for Windows does not align the stack for AVX registers, so it gets the plain kernels. */
#if defined(__x86_64__) && (!defined(_WIN32) || (defined(__clang__) && !defined(_MSC_VER)))

#include <immintrin.h>
#define AVX2_TARGET __attribute__((target("avx2,fma")))
static inline int runs_avx2(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}
static inline int runs_avx512(void) { return __builtin_cpu_supports("avx512f"); }

#elif defined(_MSC_VER) && defined(_M_X64) && !defined(_M_ARM64EC) && !defined(__clang__)

#include <immintrin.h>
#include <intrin.h>
#define AVX2_TARGET
static inline int runs_avx2(void) {
    const int fma_xsave_avx = 1 << 12 | 1 << 27 | 1 << 28, avx2 = 1 << 5, saved_registers = 6;
    int basic[4], extended[4];
    __cpuid(basic, 1);
    __cpuidex(extended, 7, 0);
    return (basic[2] & fma_xsave_avx) == fma_xsave_avx && (extended[1] & avx2) &&
           (_xgetbv(0) & saved_registers) == saved_registers;
}
static inline int runs_avx512(void) {
    int extended[4];
    __cpuidex(extended, 7, 0);
    return extended[1] >> 16 & 1;
}

#else

static inline int runs_avx2(void) { return 0; }
static inline int runs_avx512(void) { return 0; }

#endif
