"""Kernels for near.py.

A row's *link* in a table is how many rows back the last one with the same key lies, or 0 if none is within reach.
Most chains are empty or one link long, which a processor cannot guess. So many are followed side by side, a link in
each round, and those that go on are moved to the front of the list without a branch.
"""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from quakefast.compute.lanes cimport prefetch, trailing_zeros
from quakefast.pairs.record cimport Pair


cdef extern from "search/counting.h" nogil:
    uint32_t which_nonzero(const uint32_t *values)


cdef enum:
    BLOCK = 32

QUERIES_AT_ONCE = BLOCK

cdef struct Doubt:
    uint32_t row, back

cdef struct Chain:
    const uint32_t *link
    uint32_t back, place

cdef struct Tally:
    # A query's candidates have `room` places, by how far back they lie. Only those seen twice are counted.
    uint64_t *seen
    uint8_t *votes
    uint32_t *places
    uint32_t room
    Py_ssize_t counted


def link(uint32_t[::1] keys, uint32_t reach, int slot_bits, uint32_t[::1] latest, uint32_t[::1] scratch):
    """Replace a table's keys by links. The rows of a slot are chained first, and then those of other keys skipped."""
    cdef uint32_t i, slot, back, count = 0, left, n = keys.shape[0]
    cdef uint32_t *key = &keys[0]
    cdef uint32_t *last = &latest[0]
    cdef uint32_t *gaps = &scratch[0]
    cdef uint32_t *links = gaps + n
    cdef Doubt *doubts = <Doubt *>(links + n)
    cdef Doubt one
    cdef uint32_t same
    with nogil:
        memset(last, 0, 4 << slot_bits)
        memset(links, 0, 4 * n)
        for i in range(n):
            slot = key[i] >> (32 - slot_bits)
            back = gaps[i] = i + reach + 1 - last[slot]
            last[slot] = i + reach + 1
            doubts[count] = Doubt(i, back)
            count += back <= reach
        while count:
            left = 0
            for i in range(count):
                one = doubts[i]
                same = key[one.row - one.back] == key[one.row]
                links[one.row] = one.back & -same
                one.back += gaps[one.row - one.back]
                doubts[left] = one
                left += (one.back <= reach) & (same ^ 1)
            count = left
        memcpy(key, links, 4 * n)


cdef inline Py_ssize_t start_chains(const uint32_t[:, ::1] links, Py_ssize_t first, Py_ssize_t count, uint32_t room,
                                    Chain *chains) noexcept nogil:
    cdef Py_ssize_t i, table, listed = 0
    cdef uint32_t which
    cdef const uint32_t *row
    for table in range(links.shape[0]):
        row = &links[table, first]
        prefetch(row + BLOCK + 15)
        prefetch(row + BLOCK + 31)
        which = which_nonzero(row) if count == BLOCK else 0
        for i in range(count if count < BLOCK else 0):
            which |= <uint32_t>(row[i] != 0) << i
        while which:
            i = trailing_zeros(which)
            which &= which - 1
            chains[listed] = Chain(row + i, row[i], i * room)
            prefetch(row + i - row[i])
            listed += 1
    return listed


cdef inline int64_t follow(Chain *chains, Py_ssize_t count, uint32_t reach, bint every, Tally *tally) noexcept nogil:
    """Give a vote to each row that was seen before, or to `every` one, and return the number of rows met."""
    cdef Py_ssize_t i, left
    cdef int64_t lookups = 0
    cdef uint64_t *seen = tally.seen
    cdef uint64_t word
    cdef uint32_t place, step
    cdef Chain one
    while count:
        lookups += count
        left = 0
        for i in range(count):
            one = chains[i]
            place = one.place + one.back
            step = (one.link - one.back)[0]
            one.back += step
            chains[left] = one
            prefetch(one.link - one.back)
            left += (step != 0) & (one.back <= reach)
            word = seen[place >> 6]
            seen[place >> 6] = word | <uint64_t>1 << (place & 63)
            if every or word >> (place & 63) & 1:
                tally.places[tally.counted] = place
                tally.counted += tally.votes[place] == 0
                tally.votes[place] += 1
        count = left
    return lookups


def vote(const uint32_t[:, ::1] links, const int64_t[::1] indexes, Py_ssize_t query, uint32_t reach, int votes,
         int64_t min_dt, uint64_t[::1] seen, uint8_t[::1] counts, uint32_t[::1] places, Pair[::1] out):
    """Write the pairs of the rows from `query` on while `out` has room. Return the next query, pairs and lookups."""
    cdef Py_ssize_t i, count, row, written = 0
    cdef int64_t dt, met, lookups = 0
    cdef int sim
    cdef bint room = True
    cdef Chain chains[256 * BLOCK]
    cdef Tally tally = Tally(&seen[0], &counts[0], &places[0], reach + 1, 0)
    with nogil:
        while query < links.shape[1] and room:
            count = min(links.shape[1] - query, <Py_ssize_t>BLOCK)
            memset(tally.seen, 0, 8 * seen.shape[0])
            tally.counted = 0
            met = follow(chains, start_chains(links, query, count, tally.room, chains), reach, votes == 1, &tally)
            room = written + tally.counted <= out.shape[0]
            for i in range(tally.counted):
                sim = counts[places[i]] + (votes > 1)
                counts[places[i]] = 0
                row = query + places[i] // tally.room
                dt = indexes[row] - indexes[row - places[i] % tally.room]
                if room and sim >= votes and min_dt <= dt <= reach:
                    out[written] = Pair(dt, indexes[row] - dt, sim)
                    written += 1
            if room:
                lookups += met
                query += count
    return query, written, lookups
