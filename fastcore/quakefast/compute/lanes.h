/* Vector types and the few operations on them that C has no operator for.
 *
 * The compiler maps these types to AVX2, SSE2 or NEON registers. Their width is the same on every path, so sums
 * run in one order and give the same bits. */
#ifndef QUAKEFAST_LANES_H
#define QUAKEFAST_LANES_H

#include <stdint.h>
#include <string.h>
#ifdef __AVX2__
#include <immintrin.h>
#endif

#define INLINE static inline __attribute__((always_inline))

/* Eight floats, at any address. */
typedef float floats __attribute__((vector_size(32), aligned(4), may_alias));
typedef int32_t ints __attribute__((vector_size(32), aligned(4), may_alias));

#if defined(__clang__)
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (ints){__VA_ARGS__})
#endif

INLINE floats load(const float *from) { return *(const floats *)from; }
INLINE void store(float *to, floats value) { *(floats *)to = value; }
INLINE floats splat(float x) { return (floats){x, x, x, x, x, x, x, x}; }
/* These keep to each half of the vectors, which is quickest, and `sorted_pairs` then puts a result in order. */
INLINE floats evens(floats a, floats b) { return SHUFFLE(a, b, 0, 2, 8, 10, 4, 6, 12, 14); }
INLINE floats odds(floats a, floats b) { return SHUFFLE(a, b, 1, 3, 9, 11, 5, 7, 13, 15); }
INLINE floats sorted_pairs(floats v) { return SHUFFLE(v, v, 0, 1, 4, 5, 2, 3, 6, 7); }
INLINE float total(floats v) { return ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7])); }

/* One bit for each of eight floats that exceeds `limit`, the first in the lowest place. */
INLINE uint8_t bits_above(floats value, float limit) {
#ifdef __AVX2__
    return _mm256_movemask_ps(_mm256_cmp_ps((__m256)value, _mm256_set1_ps(limit), _CMP_GT_OQ));
#else
    uint8_t bits = 0;
    for (int lane = 0; lane < 8; lane++) bits |= (value[lane] > limit) << lane;
    return bits;
#endif
}

/* Eight 32-bit words, at any address. */
typedef uint32_t words __attribute__((vector_size(32), aligned(4), may_alias));

INLINE words load_words(const uint32_t *from) { return *(const words *)from; }
INLINE void store_words(uint32_t *to, words value) { *(words *)to = value; }
INLINE words splat_words(uint32_t x) { return (words){x, x, x, x, x, x, x, x}; }
INLINE int any_word(words v) {
#ifdef __AVX2__
    return !_mm256_testz_si256((__m256i)v, (__m256i)v);
#else
    return (v[0] | v[1] | v[2] | v[3] | v[4] | v[5] | v[6] | v[7]) != 0;
#endif
}

#endif
