/* The places of the lowest and the highest set bit of a word that is not zero. */
#ifdef _MSC_VER
#include <intrin.h>
static __inline int lowest_bit(unsigned long long word) {
    unsigned long place;
    _BitScanForward64(&place, word);
    return (int)place;
}
static __inline int highest_bit(unsigned long long word) {
    unsigned long place;
    _BitScanReverse64(&place, word);
    return (int)place;
}
#else
static inline int lowest_bit(unsigned long long word) { return __builtin_ctzll(word); }
static inline int highest_bit(unsigned long long word) { return 63 - __builtin_clzll(word); }
#endif
