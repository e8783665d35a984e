"""Kernel for minmax.py.

A fingerprint's minimum under a hash function is the first of its set bits in that function's order. A tenth of all
bits are set, so walking the order until every fingerprint of a batch has been hit takes some sixty steps, however
many bits each has set. The batch is transposed so that one vector holds the same bit of all its 256 fingerprints.
"""

from libc.stdint cimport uint8_t, uint16_t, uint32_t
from libc.string cimport memcpy

from quakefast.compute.lanes cimport any_word, load_words, splat_words, store_words, trailing_zeros, words

cdef enum:
    BATCH = 256


cdef inline void swap_bits(words *a, words *b, uint32_t shift, uint32_t mask) noexcept nogil:
    cdef words moved = ((a[0] >> shift) ^ b[0]) & splat_words(mask)
    a[0] = a[0] ^ (moved << shift)
    b[0] = b[0] ^ moved


cdef inline void transpose(words *block) noexcept nogil:
    """In each lane of 32 vectors, swap bit j of vector i with bit i of vector j. Stages are grouped to save loads."""
    cdef Py_ssize_t i, j
    cdef words v[8]
    for i in range(8):
        for j in range(4):
            v[j] = block[i + 8 * j]
        for j in range(2):
            swap_bits(v + j, v + j + 2, 16, 0x0000FFFF)
        for j in range(2):
            swap_bits(v + 2 * j, v + 2 * j + 1, 8, 0x00FF00FF)
        for j in range(4):
            block[i + 8 * j] = v[j]
    for i in range(4):
        for j in range(8):
            v[j] = block[8 * i + j]
        for j in range(4):
            swap_bits(v + j, v + j + 4, 4, 0x0F0F0F0F)
        for j in range(4):
            swap_bits(v + j + (j & 2), v + j + (j & 2) + 2, 2, 0x33333333)
        for j in range(4):
            swap_bits(v + 2 * j, v + 2 * j + 1, 1, 0x55555555)
        for j in range(8):
            block[8 * i + j] = v[j]


cdef inline void walk(const words *bits, const uint16_t *order, Py_ssize_t size, words *planes) noexcept nogil:
    """Count the bits of `order` that come before each fingerprint's first, as 16 planes of binary digits.

    The count is kept in Gray code, in which a step changes one digit. Bytes have their first bit highest, hence `^ 7`.
    """
    cdef Py_ssize_t i, step = 0
    cdef words unhit = splat_words(0xFFFFFFFFU)
    cdef words low[3]
    low[0] = low[1] = low[2] = splat_words(0)
    for i in range(3, 16):
        planes[i] = splat_words(0)
    while step < size and any_word(unhit):
        for i in range(1, 8):
            unhit = unhit & ~bits[order[step + i - 1] ^ 7]
            low[trailing_zeros(i)] = low[trailing_zeros(i)] ^ unhit
        unhit = unhit & ~bits[order[step + 7] ^ 7]
        step += 8
        planes[trailing_zeros(step)] = planes[trailing_zeros(step)] ^ unhit
    for i in range(3):
        planes[i] = low[i]
    for i in range(14, -1, -1):
        planes[i] = planes[i] ^ planes[i + 1]


cdef inline void mix(uint32_t *keys, const words *places, uint32_t shift) noexcept nogil:
    cdef Py_ssize_t i
    cdef words key
    for i in range(32):
        key = (load_words(keys + 8 * i) + ((places[i] >> shift) & splat_words(0xFFFF))) * splat_words(0x85EBCA6BU)
        store_words(keys + 8 * i, (key ^ (key >> 15)) * splat_words(0xC2B2AE35U))


def signatures(const uint8_t[:, ::1] fingerprints, const uint16_t[:, :, ::1] orders, uint8_t[::1] scratch,
               uint32_t[:, :] out):
    """Write a key for each table and fingerprint, mixed from its places in that table's orders."""
    cdef Py_ssize_t first = 0, count, i, word, table, value, width = fingerprints.shape[1], hashes = orders.shape[1]
    cdef uint32_t *columns = <uint32_t *>&scratch[(-<size_t>&scratch[0]) % 64]
    cdef const uint8_t *rows[16]
    cdef Py_ssize_t group
    cdef words places[32]
    cdef uint32_t keys[BATCH]
    with nogil:
        while first < fingerprints.shape[0]:
            count = min(fingerprints.shape[0] - first, <Py_ssize_t>BATCH)
            for group in range(0, BATCH, 16):
                for i in range(16):
                    rows[i] = &fingerprints[first + min(group + i, count - 1), 0]
                for word in range(width // 4):
                    for i in range(16):
                        memcpy(columns + word * BATCH + group + i, rows[i] + 4 * word, 4)
            for word in range(width // 4):
                transpose(<words *>columns + 32 * word)
            for table in range(orders.shape[0]):
                for i in range(BATCH):
                    keys[i] = 1
                for value in range(0, hashes, 2):
                    walk(<words *>columns, &orders[table, value, 0], orders.shape[2], places)
                    walk(<words *>columns, &orders[table, min(value + 1, hashes - 1), 0], orders.shape[2], places + 16)
                    transpose(places)
                    mix(keys, places, 0)
                    if value + 1 < hashes:
                        mix(keys, places, 16)
                memcpy(&out[table, first], keys, 4 * count)
            first += BATCH
