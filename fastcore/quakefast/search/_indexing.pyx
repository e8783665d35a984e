"""Kernels for tables.py, which describes the layout."""

from libc.stdint cimport uint16_t, uint32_t, uint64_t
from libc.string cimport memset

from quakefast.compute.lanes cimport prefetch, splat_words, store_words, trailing_zeros
from quakefast.search.layout cimport FIRST, LONG


cdef extern from "search/counting.h" nogil:
    uint32_t count_below(const uint16_t *values, uint32_t size, uint32_t limit)
    uint32_t mask_of(uint32_t key)
    uint32_t which_masked(const uint32_t *keys, const uint32_t *masks, int shift)


cdef enum:
    AHEAD = 32

cdef struct Probe:
    uint32_t query, key, start, stop


cdef inline uint32_t alone(uint32_t member) noexcept nogil:
    return (member + 1) << 8


cdef inline void counts_to_places(uint32_t *places) noexcept nogil:
    cdef uint32_t i, count, place = 0
    for i in range(256):
        count = places[i]
        places[i] = place
        place += count


cdef inline void scatter(const uint64_t *source, Py_ssize_t n, int shift, uint32_t *places,
                         uint64_t *target) noexcept nogil:
    cdef Py_ssize_t i, digit
    counts_to_places(places)
    for i in range(n):
        digit = (source[i] >> shift) & 255
        target[places[digit]] = source[i]
        places[digit] += 1


cdef inline void deal(const uint32_t *keys, Py_ssize_t n, uint32_t *ends, uint64_t *items) noexcept nogil:
    """Write `key << 32 | row` into 256 bins by the key's top byte, and where each bin ends."""
    cdef Py_ssize_t i, top, place
    memset(ends, 0, 256 * sizeof(uint32_t))
    for i in range(n):
        ends[keys[i] >> 24] += 1
    counts_to_places(ends)
    for i in range(n):
        top = keys[i] >> 24
        place = ends[top]
        ends[top] = place + 1
        items[place] = <uint64_t>keys[i] << 32 | i
        prefetch(items + place + 16)


def build(uint32_t[::1] table, uint16_t[::1] tails, uint32_t[:, ::1] slots, int slot_bits, uint64_t[:, ::1] scratch):
    """Replace a table's keys by its members in order of key. Fill `tails` and `slots` too, unless they are empty.

    One pass deals the keys into 256 bins, and each bin is then sorted while it is in the processor's cache.
    """
    cdef Py_ssize_t i, top, size, start = 0, n = table.shape[0]
    cdef uint32_t ends[256]
    cdef uint32_t places[3][256]
    cdef uint64_t *items = &scratch[0, 0]
    cdef uint64_t *spare = &scratch[1, 0]
    cdef uint64_t key, slot, last = ~<uint64_t>0
    cdef bint probed = slots.shape[1] > 0
    cdef uint32_t *masks = &slots[0, 0]
    cdef uint32_t *starts = &slots[1, 0]
    with nogil:
        deal(&table[0], n, ends, items)
        memset(masks, 0, 4 * slots.shape[1])
        memset(starts, 0, 4 * slots.shape[1])
        for top in range(256):
            size = ends[top] - start
            memset(places, 0, sizeof(places))
            for i in range(start, start + size):
                places[0][(items[i] >> 32) & 255] += 1
                places[1][(items[i] >> 40) & 255] += 1
                places[2][(items[i] >> 48) & 255] += 1
            scatter(items + start, size, 32, places[0], spare)
            scatter(spare, size, 40, places[1], items + start)
            scatter(items + start, size, 48, places[2], spare)
            for i in range(size):
                key = spare[i] >> 32
                table[start + i] = <uint32_t>spare[i] | <uint32_t>(key != last) * FIRST
                last = key
            if probed:
                for i in range(size):
                    key = spare[i] >> 32
                    tails[start + i] = <uint16_t>key
                    slot = key >> (32 - slot_bits)
                    masks[slot] |= mask_of(key)
                    starts[slot + 1] = start + i + 1
            start += size
        # An empty slot ends where it starts.
        last = 0
        for i in range(slots.shape[1]):
            last = starts[i] = max(starts[i], last)


def earlier_members(const uint32_t[::1] members, uint32_t[::1] hits):
    """Write each member's hit: the part of its bucket that comes before it."""
    cdef uint32_t i, hit, start = 0, first, before = 0
    with nogil:
        # Clearing is quick, and brings the hits into the cache in order.
        memset(&hits[0], 0, 4 * hits.shape[0])
        for i in range(members.shape[0]):
            first = -(members[i] >> 31)
            start = (i & first) | (start & ~first)
            hit = alone(before) if i - start == 1 else start << 8 | min(i - start, <uint32_t>LONG)
            before = members[i]
            # The first of a bucket has no hit. Row 0 is always one, so writing to it spares a branch and a fetch.
            hits[before & ~FIRST & ~first] = hit & ~first


cdef inline uint32_t first_not_below(const uint16_t *tails, uint32_t start, uint32_t stop,
                                     uint32_t tail) noexcept nogil:
    cdef uint32_t half, size = stop - start
    while size > 16:
        half = size // 2
        start += half if tails[start + half - 1] < tail else 0
        size -= half
    return start + count_below(tails + start, size, tail)


cdef inline uint32_t find_tail(const uint16_t *tails, uint32_t start, uint32_t stop, uint32_t tail,
                               uint32_t *first) noexcept nogil:
    """Return how many of a slot's members have this tail, up to LONG, and where they start."""
    if stop - start <= 16:
        first[0] = start + count_below(tails + start, stop - start, tail)
        return start + count_below(tails + start, stop - start, tail + 1) - first[0]
    first[0] = first_not_below(tails, start, stop, tail)
    return first_not_below(tails, first[0], min(stop, first[0] + LONG), tail + 1) - first[0]


cdef inline Py_ssize_t sift(const uint32_t *masks, int shift, uint32_t *keys, Py_ssize_t n,
                            Probe *passed) noexcept nogil:
    """Most keys have no bucket, and their slot's mask shows that at one look. List the rest, and zero all."""
    cdef Py_ssize_t i, first = 0, count = 0
    cdef uint32_t which
    while first + 64 <= n:
        for i in range(32):
            prefetch(masks + (keys[first + 32 + i] >> shift))
        which = which_masked(keys + first, masks, shift)
        while which:
            i = first + trailing_zeros(which)
            which &= which - 1
            passed[count].query, passed[count].key = i, keys[i]
            count += 1
        for i in range(4):
            store_words(keys + first + 8 * i, splat_words(0))
        first += 32
    for i in range(first, n):
        passed[count].query, passed[count].key = i, keys[i]
        count += mask_of(keys[i]) & ~masks[keys[i] >> shift] == 0
        keys[i] = 0
    return count


def probe(const uint32_t[::1] members, const uint16_t[::1] tails, const uint32_t[:, ::1] slots, int slot_bits,
          uint32_t[::1] keys, uint32_t[:, ::1] scratch):
    """Replace each key by its hit.

    Each pass reads at random in one array only, which is small enough for the processor to remember its pages.
    """
    cdef Py_ssize_t i, count, lone = 0
    cdef int shift = 32 - slot_bits
    cdef const uint32_t *starts = &slots[1, 0]
    cdef Probe *passed = <Probe *>&scratch[0, 0]
    cdef Probe one
    cdef uint32_t start, size
    with nogil:
        count = sift(&slots[0, 0], shift, &keys[0], keys.shape[0], passed)
        memset(passed + count, 0, AHEAD * sizeof(Probe))
        for i in range(count):
            prefetch(starts + (passed[i + AHEAD].key >> shift))
            passed[i].start = starts[passed[i].key >> shift]
            passed[i].stop = starts[(passed[i].key >> shift) + 1]
        for i in range(count):
            prefetch(&tails[passed[i + AHEAD].start])
            prefetch(&tails[passed[i + AHEAD].start + 15])
            one = passed[i]
            size = find_tail(&tails[0], one.start, one.stop, one.key & 0xffff, &start)
            keys[one.query] = (start << 8 | size) & -<uint32_t>(size > 0)
            passed[lone].query, passed[lone].start = one.query, start
            lone += size == 1
        for i in range(lone):
            prefetch(&members[passed[i + AHEAD].start])
            keys[passed[i].query] = alone(members[passed[i].start])
