/* Weighted sums of onset functions. `at` says where each term starts, and there is an even number of terms.
 * Onsets are below 64, so that no pair of products overflows. */
#include "lanes.h"

#ifdef __AVX2__
typedef int16_t shorts __attribute__((vector_size(32)));
typedef struct { shorts low, high; } Sums;

INLINE Sums add_32(Sums sums, const uint8_t *one, const uint8_t *two, __m256i weights) {
    __m256i a = _mm256_lddqu_si256((const __m256i *)one), b = _mm256_lddqu_si256((const __m256i *)two);
    sums.low += (shorts)_mm256_maddubs_epi16(weights, _mm256_unpacklo_epi8(a, b));
    sums.high += (shorts)_mm256_maddubs_epi16(weights, _mm256_unpackhi_epi8(a, b));
    return sums;
}

INLINE void store_32(int16_t *out, Sums sums) {
    _mm256_storeu_si256((__m256i *)out, _mm256_permute2x128_si256((__m256i)sums.low, (__m256i)sums.high, 0x20));
    _mm256_storeu_si256((__m256i *)out + 1, _mm256_permute2x128_si256((__m256i)sums.low, (__m256i)sums.high, 0x31));
}
#endif

/* Inlined, this would run out of registers. */
static __attribute__((noinline)) void sum_128(const uint8_t *onsets, const int32_t *at, const uint8_t *weight,
                                              long terms, int16_t start, int16_t *restrict out) {
#ifdef __AVX2__
    Sums a = {(shorts){0} + start, (shorts){0} + start}, b = a, c = a, d = a;
    for (long k = 0; k < terms; k += 2) {
        const uint8_t *one = onsets + at[k], *two = onsets + at[k + 1];
        int16_t pair;
        memcpy(&pair, weight + k, 2);
        __m256i w = _mm256_set1_epi16(pair);
        a = add_32(a, one, two, w), b = add_32(b, one + 32, two + 32, w);
        c = add_32(c, one + 64, two + 64, w), d = add_32(d, one + 96, two + 96, w);
    }
    store_32(out, a), store_32(out + 32, b), store_32(out + 64, c), store_32(out + 96, d);
#else
    for (int t = 0; t < 128; t++) out[t] = start;
    for (long k = 0; k < terms; k += 2) {
        const uint8_t *one = onsets + at[k], *two = onsets + at[k + 1];
        for (int t = 0; t < 128; t++) out[t] += one[t] * weight[k] + two[t] * weight[k + 1];
    }
#endif
}

INLINE void sum_8(const uint8_t *onsets, const int32_t *at, const uint8_t *weight, long terms, int16_t start,
                  int16_t *restrict out) {
#ifdef __AVX2__
    __m128i sums = _mm_set1_epi16(start);
    for (long k = 0; k < terms; k += 2) {
        __m128i a = _mm_loadl_epi64((const __m128i *)(onsets + at[k]));
        __m128i b = _mm_loadl_epi64((const __m128i *)(onsets + at[k + 1]));
        int16_t pair;
        memcpy(&pair, weight + k, 2);
        sums = _mm_add_epi16(sums, _mm_maddubs_epi16(_mm_set1_epi16(pair), _mm_unpacklo_epi8(a, b)));
    }
    _mm_storeu_si128((__m128i *)out, sums);
#else
    for (int t = 0; t < 8; t++) out[t] = start;
    for (long k = 0; k < terms; k++)
        for (int t = 0; t < 8; t++) out[t] += onsets[at[k] + t] * weight[k];
#endif
}

/* One bit for each of 64 values that exceeds its limit, the first in the lowest place. */
INLINE uint64_t exceeding(const int16_t *values, const int16_t *limits) {
    uint64_t bits = 0;
#ifdef __AVX2__
    const __m256i *x = (const __m256i *)values, *y = (const __m256i *)limits;
    for (int i = 0; i < 4; i += 2) {
        __m256i a = _mm256_cmpgt_epi16(_mm256_loadu_si256(x + i), _mm256_loadu_si256(y + i));
        __m256i b = _mm256_cmpgt_epi16(_mm256_loadu_si256(x + i + 1), _mm256_loadu_si256(y + i + 1));
        uint32_t mask = _mm256_movemask_epi8(_mm256_permute4x64_epi64(_mm256_packs_epi16(a, b), 0xD8));
        bits |= (uint64_t)mask << 16 * i;
    }
#else
    int16_t any = 0;
    for (int t = 0; t < 64; t++) any |= values[t] > limits[t];
    for (int t = 0; any && t < 64; t++) bits |= (uint64_t)(values[t] > limits[t]) << t;
#endif
    return bits;
}
