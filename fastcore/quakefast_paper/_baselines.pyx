"""Kernels for baselines.py. The loops are the paper's, written so that the compiler can do its best with them."""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from quakefast.compute.lanes cimport popcount, prefetch, trailing_zeros

cdef enum:
    KEY, START, STOP


cdef inline Py_ssize_t list_bits(const uint64_t *words, Py_ssize_t count, uint32_t *out) noexcept nogil:
    cdef Py_ssize_t i, found = 0
    cdef uint64_t word
    for i in range(count):
        word = words[i]
        while word:
            out[found] = 64 * i + trailing_zeros(word)
            found += 1
            word &= word - 1
    return found


cdef inline uint32_t mix(uint32_t key, uint32_t value) noexcept nogil:
    key = (key ^ value) * 0x85EBCA6BU
    return key ^ (key >> 15)


def minhash(const uint64_t[:, ::1] fingerprints, const uint32_t[:, ::1] values, uint32_t[::1] bits,
            uint32_t[:, :] out):
    """The hash functions are the outer loop, so each gathers from its own row of `values`."""
    cdef Py_ssize_t row, table, function, i, count, hashes = values.shape[0] // out.shape[0]
    cdef uint32_t key, least
    cdef const uint32_t *mapping
    with nogil:
        for row in range(fingerprints.shape[0]):
            count = list_bits(&fingerprints[row, 0], fingerprints.shape[1], &bits[0])
            for table in range(out.shape[0]):
                key = 1
                for function in range(table * hashes, (table + 1) * hashes):
                    mapping, least = &values[function, 0], 0xFFFFFFFFU
                    for i in range(count):
                        least = min(least, mapping[bits[i]])
                    key = mix(key, least)
                out[table, row] = key


def minmax(const uint64_t[:, ::1] fingerprints, const uint32_t[:, ::1] values, uint32_t[::1] bits,
           uint32_t[:, ::1] extremes, uint32_t[:, :] out):
    """The set bits are the outer loop, so each reads one whole row of `values` (the paper's algorithm 1)."""
    cdef Py_ssize_t row, table, f, i, count, functions = values.shape[1], each = functions // out.shape[0]
    cdef uint32_t key, value
    cdef uint32_t *least = &extremes[0, 0]
    cdef uint32_t *most = &extremes[1, 0]
    cdef const uint32_t *mapping
    with nogil:
        for row in range(fingerprints.shape[0]):
            count = list_bits(&fingerprints[row, 0], fingerprints.shape[1], &bits[0])
            for f in range(functions):
                least[f], most[f] = 0xFFFFFFFFU, 0
            for i in range(count):
                mapping = &values[bits[i], 0]
                for f in range(functions):
                    value = mapping[f]
                    least[f] = min(least[f], value)
                    most[f] = max(most[f], value)
            for table in range(out.shape[0]):
                key = 1
                for f in range(table * each, (table + 1) * each):
                    key = mix(mix(key, least[f]), most[f])
                out[table, row] = key


cdef inline uint32_t *home(uint32_t *slots, uint64_t size, uint32_t key) noexcept nogil:
    return slots + 3 * ((<uint32_t>(key * 0x9E3779B1U) * size) >> 32)


cdef inline uint32_t *find(uint32_t *slots, uint64_t size, uint32_t key) noexcept nogil:
    """Return the key's slot, or the empty one at which the probing ends."""
    cdef uint32_t *slot = home(slots, size, key)
    while slot[STOP] and slot[KEY] != key:
        slot = slots if slot == slots + 3 * (size - 1) else slot + 3
    return slot


def build(const uint32_t[:] keys, uint32_t[:, ::1] slots, uint32_t[::1] members):
    """Fill one table: a hash map with linear probing, from a key to its bucket's range of `members`."""
    cdef Py_ssize_t row, i, count = keys.shape[0], size = slots.shape[0]
    cdef uint32_t *slot
    cdef uint32_t total = 0
    with nogil:
        for row in range(count):
            prefetch(home(&slots[0, 0], size, keys[min(row + 16, count - 1)]))
            slot = find(&slots[0, 0], size, keys[row])
            slot[KEY], slot[STOP] = keys[row], slot[STOP] + 1
        for i in range(size):
            total += slots[i, STOP]
            slots[i, START] = slots[i, STOP] = total * (slots[i, STOP] != 0)
        for row in range(count - 1, -1, -1):
            prefetch(home(&slots[0, 0], size, keys[max(row - 16, 0)]))
            slot = find(&slots[0, 0], size, keys[row])
            slot[START] -= 1
            members[slot[START]] = row


def search(uint32_t[:, :, ::1] slots, const uint32_t[:, ::1] members, const uint32_t[:, :] keys,
           const int64_t[::1] firsts, Py_ssize_t query, Py_ssize_t stop, int votes, Py_ssize_t limit,
           uint8_t[::1] dropped, uint8_t[::1] counts, uint32_t[::1] met, uint32_t[:, ::1] out):
    """Write (query, member, votes) for the members from each query's first on, until `out` may have no room.

    A query with more than `limit` matches is dropped together with them. Return the next query, rows and lookups.
    """
    cdef Py_ssize_t table, i, touched, before, rows = 0, size = slots.shape[1]
    cdef int64_t lookups = 0
    cdef uint32_t member
    cdef uint32_t *slot
    with nogil:
        while query < stop and rows + counts.shape[0] <= out.shape[0]:
            if limit < 0 or not dropped[query]:
                touched, before = 0, rows
                for table in range(slots.shape[0]):
                    prefetch(home(&slots[table, 0, 0], size, keys[table, query]))
                for table in range(slots.shape[0]):
                    slot = find(&slots[table, 0, 0], size, keys[table, query])
                    i = slot[STOP]
                    while i > slot[START] and members[table, i - 1] >= firsts[query]:
                        i -= 1
                        member = members[table, i]
                        met[touched] = member
                        touched += counts[member] == 0
                        counts[member] += 1
                    lookups += slot[STOP] - i
                for i in range(touched):
                    member = met[i]
                    if counts[member] >= votes and not dropped[member]:
                        out[rows, 0], out[rows, 1], out[rows, 2] = query, member, counts[member]
                        rows += 1
                    counts[member] = 0
                if 0 <= limit < rows - before:
                    dropped[query] = 1
                    for i in range(before, rows):
                        dropped[out[i, 1]] = 1
                    rows = before
            query += 1
    return query, rows, lookups


def half_alike(const uint64_t[:, ::1] queries, const int64_t[::1] query_sizes, const uint64_t[:, ::1] fingerprints,
               const int64_t[::1] sizes, uint8_t[:, ::1] out):
    """The few queries stay in the cache, and the fingerprints pass them once. A row is a multiple of four words."""
    cdef Py_ssize_t row, query, i, words = fingerprints.shape[1]
    cdef int64_t shared
    cdef const uint64_t *a
    cdef const uint64_t *b
    with nogil:
        for row in range(fingerprints.shape[0]):
            a = &fingerprints[row, 0]
            for query in range(queries.shape[0]):
                b, shared = &queries[query, 0], 0
                for i in range(0, words, 4):
                    shared += (popcount(a[i] & b[i]) + popcount(a[i + 1] & b[i + 1])
                               + popcount(a[i + 2] & b[i + 2]) + popcount(a[i + 3] & b[i + 3]))
                out[row, query] = 3 * shared >= sizes[row] + query_sizes[query]
