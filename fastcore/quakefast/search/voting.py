"""Hits in, the pairs that meet in at least m tables out (paper, section 6.1)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from quakefast.compute.parallel import for_each
from quakefast.compute.vector import kernels
from quakefast.pairs.record import PAIR, Pairs
from quakefast.search.minmax import Lsh
from quakefast.search.tables import Tables

_TASK_QUERIES = 32768
_BATCH_PAIRS = 1 << 17


def vote(
    tables: Tables,
    hits: NDArray[np.uint32],
    indexes: NDArray[np.int64] | None,
    lsh: Lsh,
    take: Callable[[Pairs], None],
    threads: int,
    least_votes: NDArray[np.uint8] | None = None,
) -> int:
    """Pass every pair to `take`, in batches that it must copy, and return the number of lookups.

    `indexes` are the queries' own, or None if the queries are the tables' members. `least_votes` holds more than
    m for some members, and is for pairs in which they are the later.
    """
    count, own = len(tables.indexes), indexes is None
    queries = tables.indexes if indexes is None else indexes
    _check(tables, hits, queries)
    voting, least = kernels("search._voting"), np.zeros(count, np.uint8) if least_votes is None else least_votes
    rule = own, lsh.votes, least, lsh.min_dt

    def count_from(query: int) -> int:
        stop, lookups = min(query + _TASK_QUERIES, len(queries)), 0
        seen, workspace = np.zeros(count // 64 + 1, np.uint64), np.empty(voting.WORKSPACE_BYTES, np.uint8)
        scratch = seen, np.zeros(count, np.uint8), np.empty(count + 1, np.uint32), workspace
        out = np.empty(min(_BATCH_PAIRS, 8 * count), PAIR)
        while query < stop:
            before = query
            query, pairs, met = voting.vote(
                tables.members, tables.indexes, hits, queries, query, stop, *rule, *scratch, out
            )
            take(out[:pairs])
            lookups += met
            if query == before:
                out = np.empty(count, PAIR)
        return lookups

    return sum(for_each(count_from, range(0, len(queries), _TASK_QUERIES), threads))


def count_pairs(
    tables: Tables, hits: NDArray[np.uint32], indexes: NDArray[np.int64], lsh: Lsh, enough: int
) -> NDArray[np.uint8]:
    """Return the number of members that each query makes a pair with, up to `enough`, which is at most 255."""
    _check(tables, hits, indexes)
    counts, out = np.zeros(len(tables.indexes), np.uint8), np.empty(len(indexes), np.uint8)
    count = kernels("search._voting").count_pairs
    count(tables.members, tables.indexes, hits, indexes, lsh.votes, lsh.min_dt, enough, counts, out)
    return out


def _check(tables: Tables, hits: NDArray[np.uint32], queries: NDArray[np.int64]) -> None:
    if hits.shape != (len(tables.members), len(queries)):
        raise ValueError(f"hits of shape {hits.shape} do not fit {len(tables.members)} tables, {len(queries)} queries")
