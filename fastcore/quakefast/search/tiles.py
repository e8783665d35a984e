"""Fingerprints in, their pairs among themselves and with earlier ones out, within a budget of memory (paper, 6.4).

Only the later fingerprints are indexed, in tiles that fit the budget. The earlier ones stream past each tile.
"""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from quakefast.fingerprint.store import Stored, pieces
from quakefast.pairs.record import Pairs
from quakefast.search.minmax import Lsh, Signed, stored_signatures
from quakefast.search.partners import Partners, most_rows
from quakefast.search.tables import BYTES_A_MEMBER, MOST_MEMBERS, build_tables
from quakefast.search.voting import vote
from quakefast.timing.times import ceil_div

log = logging.getLogger(__name__)

_MOST_QUERIES = 1_000_000

Parts = Iterable[Stored | Signed]


def tile_sizes(rows: int, tables: int, memory_mb: float) -> tuple[int, int]:
    """Return how many fingerprints to index at once, in tiles of equal size, and how many to look up at once."""
    budget = memory_mb * 1e6 / tables
    most = min(max(int(0.91 * budget / BYTES_A_MEMBER), 1), MOST_MEMBERS)
    return max(ceil_div(rows, max(ceil_div(rows, most), 1)), 1), min(max(int(0.09 * budget / 4), 1), _MOST_QUERIES)


@dataclass(frozen=True)
class Tiles:
    """Passes pairs to `take`, and adds its lookups and the pairs of fingerprints that it compared to `counts`."""

    lsh: Lsh
    take: Callable[[Pairs], None]
    threads: int
    memory_mb: float
    counts: dict[str, float]

    def search(
        self, own: Stored | Signed, earlier: Callable[[], Parts] | None, dts: range, partners: int | None = None
    ) -> None:
        """Find the pairs within a range of dt, or only so many `partners` for each of `own`, which is in order."""
        tile_rows, query_rows = tile_sizes(len(own), self.lsh.tables, self.memory_mb)
        tile_rows = min(tile_rows, most_rows(dts.stop)) if partners else tile_rows
        for start in range(0, len(own), tile_rows):
            before = chain(earlier() if earlier else (), [own[:start]]) if start or earlier else None
            tile = own[start : start + tile_rows]
            best = Partners(tile.indexes, partners) if partners else None
            self._search_tile(tile, before, query_rows, dts, best)
            if best:
                self.take(best.best())

    def _search_tile(
        self, tile: Stored | Signed, earlier: Parts | None, query_rows: int, dts: range, best: Partners | None
    ) -> None:
        lsh, threads, counts = self.lsh, self.threads, self.counts

        def take(pairs: Pairs) -> None:
            wanted = pairs["dt"] < dts.stop
            (best.add if best else self.take)(pairs if wanted.all() else pairs.compress(wanted))

        tables = build_tables([tile], lsh, threads, probed=earlier is not None)
        log.info(f"indexed {len(tile)} fingerprints; the largest 0.1% of buckets hold {tables.skew():.1%} of them")
        rule = replace(lsh, min_dt=max(lsh.min_dt, dts.start)), take, threads, best.least_votes if best else None
        # Fresh memory has to be cleared by the system, so all batches share one array.
        room = np.empty(lsh.tables * query_rows if earlier else 0, np.uint32)
        for queries in pieces(earlier or (), query_rows):
            keys = room[: lsh.tables * len(queries)].reshape(lsh.tables, -1)
            hits = tables.hits_of(stored_signatures([queries], lsh, threads, keys), threads)
            counts["lookups"] += vote(tables, hits, queries.indexes, *rule)
            counts["compared"] += len(tile) * len(queries)
        if tile.indexes[-1] - tile.indexes[0] >= dts.start:
            counts["lookups"] += vote(tables, tables.own_hits(threads), None, *rule)
            counts["compared"] += len(tile) * (len(tile) - 1) // 2
