"""Kernel for rescoring.py."""

from libc.stdint cimport int64_t, uint64_t

from quakefast.compute.lanes cimport popcount


def jaccard(const uint64_t[:, ::1] bits, const int64_t[::1] one, const int64_t[::1] other, float[:, ::1] out):
    """Write the similarity of rows `one[i] + j` and `other[i] + j`, or -1 where either has no bit set."""
    cdef Py_ssize_t i, j, word
    cdef int both, either
    cdef uint64_t in_a, in_b
    cdef const uint64_t *a
    cdef const uint64_t *b
    with nogil:
        for i in range(out.shape[0]):
            for j in range(out.shape[1]):
                a, b = &bits[one[i] + j, 0], &bits[other[i] + j, 0]
                both = either = 0
                for word in range(bits.shape[1]):
                    both += popcount(a[word] & b[word])
                    either += popcount(a[word] | b[word])
                in_a = in_b = both
                if not both:
                    for word in range(bits.shape[1]):
                        in_a |= a[word]
                        in_b |= b[word]
                out[i, j] = <float>both / <float>either if in_a and in_b else -1
