"""Fingerprints in, the pairs that lie within a short span of each other out.

They are the pairs that the paper's tables would give. But a bucket here holds only the span's few members, so it is a
chain from each fingerprint back to the last with its key, and nothing has to be sorted.
"""

from collections.abc import Callable, Sequence

import numpy as np

from quakefast.compute.parallel import for_each
from quakefast.compute.vector import kernels
from quakefast.fingerprint.store import Stored
from quakefast.pairs.record import PAIR, Pairs
from quakefast.search.minmax import Lsh, stored_signatures

# Beyond this many lags the chains leave the processor's cache, and sorted tables are quicker.
LONGEST_SPAN = 100_000
# A task hashes the span before its own rows again, so it takes several spans of them.
_SPANS_A_TASK, _LEAST_ROWS = 8, 65_536
_BATCH_PAIRS = 1 << 17


def task_rows(span: int, tables: int, memory_mb: float) -> int:
    """Return the fingerprints that one thread searches at once, if it may spend this much on their keys."""
    return max(min(max(_SPANS_A_TASK * span, _LEAST_ROWS), int(memory_mb * 1e6 / 4 / tables) - span), span // 2, 1)


def search_near(
    earlier: Sequence[Stored],
    own: Stored,
    span: int,
    lsh: Lsh,
    take: Callable[[Pairs], None],
    threads: int,
    memory_mb: float,
) -> int:
    """Pass `take` each pair whose later fingerprint is one of `own`, up to a dt of `span`. Return the lookups."""
    if not 0 <= span <= LONGEST_SPAN or not 0 < lsh.tables < 256:
        raise ValueError(f"cannot chain a span of {span} lags in {lsh.tables} tables")
    rows, chaining = task_rows(span, lsh.tables, memory_mb / threads), kernels("search._chaining")
    starts, slot_bits = range(0, len(own), rows), span.bit_length() + 2

    def search_share(thread: int) -> int:
        # Fresh memory has to be cleared by the system, so a thread's tasks share theirs.
        most, places = min(rows, len(own)) + span, chaining.QUERIES_AT_ONCE * (span + 1)
        room, latest = np.empty(lsh.tables * most, np.uint32), np.empty(1 << slot_bits, np.uint32)
        scratch, out = np.empty(4 * most, np.uint32), np.empty(_BATCH_PAIRS, PAIR)
        tally = np.empty(places // 64 + 1, np.uint64), np.zeros(places, np.uint8), np.empty(places + 1, np.uint32)
        lookups = 0
        for start in starts[thread::threads]:
            oldest = own.indexes[start] - span
            parts = [part[int(part.indexes.searchsorted(oldest)) :] for part in (*earlier, own[: start + rows])]
            indexes = np.concatenate([part.indexes for part in parts])
            links = stored_signatures(parts, lsh, 1, room[: lsh.tables * len(indexes)].reshape(lsh.tables, -1))
            for table in links:
                chaining.link(table, span, slot_bits, latest, scratch)
            query = int(indexes.searchsorted(own.indexes[start]))
            while (before := query) < len(indexes):
                query, pairs, met = chaining.vote(links, indexes, query, span, lsh.votes, lsh.min_dt, *tally, out)
                take(out[:pairs])
                lookups += met
                if query == before:
                    out = np.empty(places, PAIR)
        return lookups

    return sum(for_each(search_share, range(min(threads, len(starts))), threads))
