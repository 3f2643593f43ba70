/* Cython puts this mark on the code that sets a module up. */
#ifdef __clang__
#define CYTHON_SMALL_CODE __attribute__((cold, optnone))
#else
#define CYTHON_SMALL_CODE __attribute__((cold, optimize("O0")))
#endif
