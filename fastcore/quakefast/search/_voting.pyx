"""Kernels for voting.py.

Nearly all of a query's candidates meet it in one table only, and a counter for every member would not stay in the
processor's cache. So candidates mark one bit each, and only those that find theirs marked are counted. Buckets lie at
random in memory, and those of a block of queries are fetched together so that the waits for them overlap.
"""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from quakefast.compute.lanes cimport load_words, prefetch, splat_words, store_words, trailing_zeros
from quakefast.pairs.record cimport Pair
from quakefast.search.layout cimport FIRST, LONG


cdef extern from "search/counting.h" nogil:
    uint32_t which_nonzero(const uint32_t *values)


cdef enum:
    BLOCK = 32
    HEAD = 8
    AHEAD = 48
    JOINED = 16384

cdef struct Rest:
    const uint32_t *start
    uint32_t size

cdef struct Candidates:
    # The first few members of each of a query's buckets, and where the longer buckets go on.
    uint32_t held, longer
    uint32_t heads[256 * HEAD]
    Rest rests[256]

cdef struct Tally:
    uint64_t *seen
    Py_ssize_t words
    const int64_t *indexes
    uint8_t *votes
    uint32_t *rows
    Py_ssize_t counted

cdef struct Hit:
    const uint32_t *start
    uint32_t size, query

cdef struct Workspace:
    Hit hits[256 * BLOCK + AHEAD]
    Candidates block[BLOCK]
    uint32_t joined[JOINED + 16]

WORKSPACE_BYTES = sizeof(Workspace)


cdef inline Py_ssize_t list_hits(const uint32_t[:, ::1] members, const uint32_t[:, ::1] hits, Py_ssize_t first,
                                 Py_ssize_t count, Hit *out, Candidates *block) noexcept nogil:
    """List the buckets that have to be fetched. A hit on one member names it."""
    cdef Py_ssize_t i, table, listed = 0
    cdef uint32_t which
    cdef const uint32_t *row
    cdef uint32_t hit
    for i in range(count):
        block[i].held = block[i].longer = 0
    for table in range(hits.shape[0]):
        row = &hits[table, first]
        prefetch(row + BLOCK + 15)
        prefetch(row + BLOCK + 31)
        which = which_nonzero(row) if count == BLOCK else 0
        for i in range(count if count < BLOCK else 0):
            which |= <uint32_t>(row[i] != 0) << i
        while which:
            i = trailing_zeros(which)
            which &= which - 1
            hit = row[i]
            out[listed] = Hit(&members[table, hit >> 8], hit & LONG, i)
            listed += hit & LONG != 0
            block[i].heads[block[i].held] = (hit >> 8) - 1
            block[i].held += hit & LONG == 0
    for i in range(AHEAD):
        out[listed + i] = Hit(&members[0, 0], 1, 0)
    return listed


cdef inline void fetch(const Hit *hits, Py_ssize_t listed, Candidates *block) noexcept nogil:
    cdef Py_ssize_t i
    cdef Hit hit
    cdef Candidates *own
    for i in range(AHEAD):
        prefetch(hits[i].start)
    for i in range(listed):
        # A prefetch is dropped if too many are waiting for their pages' addresses, so each is asked for twice.
        prefetch(hits[i + AHEAD].start)
        prefetch(hits[i + AHEAD // 2].start)
        prefetch(hits[i + AHEAD // 2].start + min(max(hits[i + AHEAD // 2].size - 1, 7), 16))
        hit = hits[i]
        own = block + hit.query
        store_words(own.heads + own.held, load_words(hit.start) & splat_words(~FIRST))
        own.held += min(hit.size, <uint32_t>HEAD)
        own.rests[own.longer] = Rest(hit.start, hit.size)
        own.longer += hit.size > HEAD


cdef inline void prefetch_rests(const Candidates *own) noexcept nogil:
    cdef uint32_t i
    for i in range(own.longer):
        prefetch(own.rests[i].start + min(own.rests[i].size - 1, 23))
        prefetch(own.rests[i].start + min(own.rests[i].size - 1, 39))


cdef inline void mark(const uint32_t *rows, Py_ssize_t n, bint every, Tally *tally) noexcept nogil:
    """Give a vote to each row that was seen before, or to `every` one."""
    cdef Py_ssize_t i
    cdef uint64_t *seen = tally.seen
    cdef uint64_t word, row
    for i in range(n):
        row = rows[i]
        word = seen[row >> 6]
        seen[row >> 6] = word | <uint64_t>1 << (row & 63)
        if every or word >> (row & 63) & 1:
            prefetch(tally.indexes + row)
            tally.rows[tally.counted] = row
            tally.counted += tally.votes[row] == 0
            tally.votes[row] += 1


cdef inline void unmark(const uint32_t *rows, Py_ssize_t n, Tally *tally) noexcept nogil:
    cdef Py_ssize_t i
    cdef uint64_t *seen = tally.seen
    for i in range(n):
        seen[rows[i] >> 6] = 0


cdef inline uint32_t long_size(const uint32_t *bucket, uint32_t own_row) noexcept nogil:
    """Return the size of a hit that is too long to state it: up to the next bucket, or the query's own place."""
    cdef uint32_t size = LONG
    while bucket[size] < own_row:
        size += 1
    return size


cdef inline int64_t count_votes(const Candidates *own, uint32_t own_row, bint every, uint32_t *joined,
                                Tally *tally) noexcept nogil:
    """Tally a query's buckets, and return their total size. They are joined first, to make one long loop."""
    cdef Py_ssize_t i, j, size, left, held = 0
    cdef int64_t lookups = 0
    cdef const uint32_t *start
    for i in range(own.longer):
        start = own.rests[i].start
        left = (long_size(start, own_row) if own.rests[i].size == LONG else own.rests[i].size) - HEAD
        lookups += left
        start += HEAD
        while left:
            if held == JOINED:
                mark(joined, held, every, tally)
                held = 0
            size = min(left, JOINED - held)
            for j in range(0, size, 16):
                store_words(joined + held + j, load_words(start + j))
                store_words(joined + held + j + 8, load_words(start + j + 8))
            held, start, left = held + size, start + size, left - size
    mark(own.heads, own.held, every, tally)
    mark(joined, held, every, tally)
    if lookups > min(tally.words // 16, JOINED):
        memset(tally.seen, 0, 8 * tally.words)
    else:
        unmark(own.heads, own.held, tally)
        unmark(joined, held, tally)
    return lookups + own.held


def vote(const uint32_t[:, ::1] members, const int64_t[::1] member_indexes, const uint32_t[:, ::1] hits,
         const int64_t[::1] indexes, Py_ssize_t query, Py_ssize_t stop, bint own, int votes,
         const uint8_t[::1] least_votes, int64_t min_dt, uint64_t[::1] seen, uint8_t[::1] counts, uint32_t[::1] rows,
         uint8_t[::1] workspace, Pair[::1] out):
    """Write the pairs of queries `query` to `stop` while `out` has room. Return the next query, pairs and lookups."""
    cdef Py_ssize_t i, place = 0, fetched = 0, written = 0
    cdef int64_t dt, met, lookups = 0
    cdef int sim
    cdef uint32_t row
    cdef bint room = True
    cdef Workspace *space = <Workspace *>&workspace[0]
    cdef Candidates *block = space.block
    cdef uint32_t *joined = space.joined
    cdef Tally tally = Tally(&seen[0], seen.shape[0], &member_indexes[0], &counts[0], &rows[0], 0)
    with nogil:
        while query < stop and room:
            if place == fetched:
                place, fetched = 0, min(stop - query, <Py_ssize_t>BLOCK)
                fetch(space.hits, list_hits(members, hits, query, fetched, space.hits, block), block)
            prefetch_rests(block + min(place + 1, fetched - 1))
            tally.counted = 0
            if votes == 1:
                met = count_votes(block + place, query if own else FIRST, True, joined, &tally)
            else:
                met = count_votes(block + place, query if own else FIRST, False, joined, &tally)
            room = written + tally.counted <= out.shape[0]
            for i in range(tally.counted):
                row = rows[i]
                sim = counts[row] + (votes > 1)
                counts[row] = 0
                if sim < votes or sim < least_votes[query if own else row]:
                    continue
                dt = member_indexes[row] - indexes[query]
                if room and max(dt, -dt) >= min_dt:
                    out[written] = Pair(max(dt, -dt), min(member_indexes[row], indexes[query]), sim)
                    written += 1
            if room:
                lookups += met
                query += 1
                place += 1
    return query, written, lookups


def count_pairs(const uint32_t[:, ::1] members, const int64_t[::1] member_indexes, const uint32_t[:, ::1] hits,
                const int64_t[::1] indexes, int votes, int64_t min_dt, int enough, uint8_t[::1] counts,
                uint8_t[::1] out):
    """Write how many pairs each query has, stopping at `enough`."""
    cdef Py_ssize_t query, table, j
    cdef int64_t dt
    cdef uint32_t row, hit
    cdef int found
    cdef Rest buckets[256]
    cdef uint32_t named[256]
    with nogil:
        for query in range(hits.shape[1]):
            table = found = 0
            while table < hits.shape[0] and found < enough:
                hit = hits[table, query]
                buckets[table] = Rest(&members[table, hit >> 8], hit & LONG)
                if hit and not hit & LONG:
                    named[table] = (hit >> 8) - 1
                    buckets[table] = Rest(&named[table], 1)
                elif buckets[table].size == LONG:
                    buckets[table].size = long_size(buckets[table].start, FIRST)
                for j in range(buckets[table].size):
                    row = buckets[table].start[j] & ~FIRST
                    counts[row] += 1
                    if counts[row] == votes:
                        dt = member_indexes[row] - indexes[query]
                        found += max(dt, -dt) >= min_dt
                table += 1
            out[query] = min(found, enough)
            while table > 0:
                table -= 1
                for j in range(buckets[table].size):
                    counts[buckets[table].start[j] & ~FIRST] = 0
