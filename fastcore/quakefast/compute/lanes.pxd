# The vector types of lanes.h. Cython takes them for scalars, and the C compiler applies + - * & to every lane.

from libc.stdint cimport uint8_t, uint32_t, uint64_t


cdef extern from "lanes.h" nogil:
    ctypedef float floats
    floats load(const float *source)
    void store(float *target, floats value)
    floats splat(float x)
    floats evens(floats a, floats b)
    floats odds(floats a, floats b)
    floats sorted_pairs(floats value)
    float total(floats value)
    uint8_t bits_above(floats value, float limit)

    ctypedef unsigned int words
    words load_words(const uint32_t *source)
    void store_words(uint32_t *target, words value)
    words splat_words(uint32_t x)
    bint any_word(words value)

    void prefetch "__builtin_prefetch"(const void *address)
    int trailing_zeros "__builtin_ctzll"(uint64_t word)
    int popcount "__builtin_popcountll"(uint64_t word)
