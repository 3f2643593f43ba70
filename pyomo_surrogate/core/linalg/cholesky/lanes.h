/* Four doubles side by side: in an AVX2 register if LANES_AVX2 is defined, and else in plain C.
   A file of kernels is included once after each form, and NAMED keeps the two sets apart. */

#undef NAMED
#undef KERNEL
#undef HELPER

#ifdef LANES_AVX2

#define NAMED(name) name##_avx2
#define KERNEL static AVX2_TARGET
#define HELPER static ALWAYS_INLINE AVX2_TARGET
typedef __m256d Lanes_avx2;
HELPER __m256d load_avx2(const double *from) { return _mm256_loadu_pd(from); }
HELPER void store_avx2(double *to, __m256d a) { _mm256_storeu_pd(to, a); }
HELPER __m256d repeat_avx2(double value) { return _mm256_set1_pd(value); }
HELPER __m256d times_avx2(__m256d a, __m256d b) { return _mm256_mul_pd(a, b); }
HELPER __m256d plus_avx2(__m256d a, __m256d b) { return _mm256_add_pd(a, b); }
HELPER __m256d less_product_avx2(__m256d c, __m256d a, __m256d b) {
    return _mm256_fnmadd_pd(a, b, c);
}
HELPER __m256d totals_avx2(__m256d a, __m256d b, __m256d c, __m256d d) {
    __m256d ab = _mm256_hadd_pd(a, b), cd = _mm256_hadd_pd(c, d);
    return _mm256_add_pd(_mm256_blend_pd(ab, cd, 12), _mm256_permute2f128_pd(ab, cd, 0x21));
}

#else

#define NAMED(name) name##_plain
#define KERNEL static
#define HELPER static ALWAYS_INLINE
typedef struct { double at[4]; } Lanes_plain;
#define EACH_LANE(value) \
    Lanes_plain result; \
    for (int i = 0; i < 4; i++) result.at[i] = (value); \
    return result
HELPER Lanes_plain load_plain(const double *from) { EACH_LANE(from[i]); }
HELPER void store_plain(double *to, Lanes_plain a) { for (int i = 0; i < 4; i++) to[i] = a.at[i]; }
HELPER Lanes_plain repeat_plain(double value) { EACH_LANE(value); }
HELPER Lanes_plain times_plain(Lanes_plain a, Lanes_plain b) { EACH_LANE(a.at[i] * b.at[i]); }
HELPER Lanes_plain plus_plain(Lanes_plain a, Lanes_plain b) { EACH_LANE(a.at[i] + b.at[i]); }
HELPER Lanes_plain less_product_plain(Lanes_plain c, Lanes_plain a, Lanes_plain b) {
    EACH_LANE(c.at[i] - a.at[i] * b.at[i]);
}
HELPER Lanes_plain totals_plain(Lanes_plain a, Lanes_plain b, Lanes_plain c, Lanes_plain d) {
    Lanes_plain all[4] = {a, b, c, d};
    EACH_LANE((all[i].at[0] + all[i].at[1]) + (all[i].at[2] + all[i].at[3]));
}

#endif

#define Lanes NAMED(Lanes)
#define lanes_load NAMED(load)
#define lanes_store NAMED(store)
#define lanes_repeat NAMED(repeat)
#define lanes_times NAMED(times)
#define lanes_plus NAMED(plus)
/* c − a × b */
#define lanes_less_product NAMED(less_product)
/* The sum of each argument's lanes. */
#define lanes_totals NAMED(totals)
