/* Sums of products of 16-bit integers. They are exact, and a processor makes twice as many at once as of floats.
 * Each lane of an `ints` holds a pair: two neighbouring samples, or a real and an imaginary part. */
#include "lanes.h"
#ifdef __SSE2__
#include <emmintrin.h>
#endif

/* Inlined, the two loops below would run out of registers. */
#define APART static __attribute__((noinline, unused))

typedef int32_t pairs __attribute__((vector_size(32), aligned(2), may_alias));
INLINE ints load_pairs(const int16_t *from) { return *(const pairs *)from; }
INLINE void store_pairs(int16_t *to, ints value) { *(pairs *)to = value; }
INLINE ints splat_pair(const int16_t *from) {
    int32_t pair;
    memcpy(&pair, from, 4);
    return (ints){0} + pair;
}
INLINE floats as_floats(ints value) { return __builtin_convertvector(value, floats); }

/* Adding this leaves the nearest integer in a float's low bits. */
#define ROUNDING 12582912.0f
INLINE ints rounded_pairs(floats first, floats second) {
    return (ints)(((words)(first + ROUNDING) & 0xFFFF) | (words)(second + ROUNDING) << 16);
}

INLINE void round_scaled(const float *from, long count, float gain, int16_t *to) {
    for (long i = 0; i < count; i++) {
        union { float value; int32_t bits; } x = {from[i] * gain + ROUNDING};
        to[i] = (int16_t)x.bits;
    }
}

/* The bits of floats without their signs are in the order of their sizes, and integers' maxima are vectorised. */
INLINE float largest_size(const float *from, long count) {
    union { int32_t bits; float value; } largest = {0};
    for (long i = 0; i < count; i++) {
        union { float value; int32_t bits; } x = {from[i]};
        x.bits &= INT32_MAX;
        largest.bits = x.bits > largest.bits ? x.bits : largest.bits;
    }
    return largest.value;
}
INLINE floats sizes(floats value) { return (floats)((ints)value & INT32_MAX); }

/* The product of the first members of two pairs, plus that of the second. */
INLINE ints dot(ints a, ints b) {
#if defined(__AVX2__)
    return (ints)_mm256_madd_epi16((__m256i)a, (__m256i)b);
#elif defined(__SSE2__)
    union { ints whole; __m128i half[2]; } x = {a}, y = {b};
    for (int i = 0; i < 2; i++) x.half[i] = _mm_madd_epi16(x.half[i], y.half[i]);
    return x.whole;
#else
    return ((ints)((words)a << 16) >> 16) * ((ints)((words)b << 16) >> 16) + (a >> 16) * (b >> 16);
#endif
}

/* Left to itself, the compiler gathers many products before it adds any, and runs out of registers. */
INLINE ints added(ints sum, ints term) {
    sum += term;
#ifdef __AVX2__
    __asm__("" : "+x"(sum));
#endif
    return sum;
}

INLINE ints times_i(ints z) {
#ifdef __AVX2__
    __m256i swap = _mm256_broadcastsi128_si256(_mm_setr_epi8(2, 3, 0, 1, 6, 7, 4, 5, 10, 11, 8, 9, 14, 15, 12, 13));
    return (ints)_mm256_sign_epi16(_mm256_shuffle_epi8((__m256i)z, swap), _mm256_set1_epi32(0x1FFFF));
#else
    return (ints)((words)z << 16 | (-((words)z >> 16) & 0xFFFF));
#endif
}

/* Sum, over rows, the conjugate of a template's vector times four vectors of the row's channel. Write real and
 * imaginary parts in turn. */
APART void sum_channels(const int16_t *data, const int16_t *template, const int64_t *slots, long rows, float *out) {
    ints sums[8] = {{0}};
    for (long row = 0; row < rows; row++) {
        ints t = load_pairs(template + 16 * row), turned = times_i(t);
        for (int i = 0; i < 4; i++) {
            ints x = load_pairs(data + 64 * slots[row] + 16 * i);
            sums[2 * i] += dot(x, t), sums[2 * i + 1] += dot(x, turned);
        }
    }
    for (int i = 0; i < 8; i++) store(out + 8 * i, as_floats(sums[i]));
}

/* Write a wave's correlation with some data at 64 lags, two samples apart. Its length is a multiple of 80.
 * Each vector of the data meets five pairs of the wave, since loading it takes longer than multiplying. */
APART void every_other_lag(const int16_t *data, const int16_t *wave, long length, float *out) {
    ints sums[8] = {{0}};
    for (long first = 0; first < length; first += 80)
        for (long i = first; i < first + 16; i += 2) {
            ints taps[5];
            for (int k = 0; k < 5; k++) taps[k] = splat_pair(wave + i + 16 * k);
#pragma GCC unroll 12
            for (int at = 0; at < 12; at++) {
                ints x = load_pairs(data + i + 16 * at);
                for (int k = 0; k < 5; k++)
                    if (0 <= at - k && at - k < 8) sums[at - k] = added(sums[at - k], dot(x, taps[k]));
            }
        }
    for (int i = 0; i < 8; i++) store(out + 8 * i, as_floats(sums[i]));
}

INLINE floats zip_low(floats a, floats b) { return SHUFFLE(a, b, 0, 8, 1, 9, 2, 10, 3, 11); }
INLINE floats zip_high(floats a, floats b) { return SHUFFLE(a, b, 4, 12, 5, 13, 6, 14, 7, 15); }
