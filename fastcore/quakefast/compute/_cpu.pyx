"""Ask the processor which vector instructions it has."""

cdef extern from *:
    """
    #if defined(__x86_64__)
    #define HAS_AVX2 (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2"))
    #else
    #define HAS_AVX2 0
    #endif
    """
    bint HAS_AVX2


def has_avx2():
    return HAS_AVX2
