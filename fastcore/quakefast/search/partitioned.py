"""Search one partition against itself and all earlier ones: fingerprints in, sorted pairs out (paper, 6.4).

Only the partition is indexed, in tiles that fit the memory budget. Earlier fingerprints stream past each tile.
"""

import logging
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from pathlib import Path
from threading import Lock

import numpy as np

from quakefast.compute.sampling import lots
from quakefast.errors import UserError
from quakefast.fingerprint.store import FORMAT as FINGERPRINTS
from quakefast.fingerprint.store import Stored, pieces
from quakefast.pairs.record import Pairs
from quakefast.pairs.sorting import sorting
from quakefast.pairs.store import FORMAT, append_pairs
from quakefast.search.minmax import Lsh, stored_signatures
from quakefast.search.occurrence import FORMAT as OCCURRENCE
from quakefast.search.occurrence import count_matches
from quakefast.search.tables import BYTES_A_MEMBER, MOST_MEMBERS, build_tables
from quakefast.search.voting import vote
from quakefast.storage import workfile
from quakefast.timing import coverage
from quakefast.timing.times import ceil_div

log = logging.getLogger(__name__)

# Nine bytes each on disk, twice over while they are sorted.
MOST_PAIRS = 2_000_000_000
# A sample this large foretells a flood to within a few per cent, in a fraction of a second.
_SAMPLED = 4096
_MOST_QUERIES = 1_000_000


def search_partition(
    *,
    fingerprints: Sequence[Path],
    occurrence: Sequence[Path],
    output: Path,
    channel: str,
    lsh: Lsh,
    threads: int,
    search_memory_mb: float,
    sort_memory_mb: float,
) -> dict[str, float]:
    """Write the pairs whose later fingerprint is in the last of the files, which are in order of time."""

    def kept(path: Path) -> Stored:
        stored = Stored.open(path)
        for window in occurrence:
            file = workfile.Reader(window, OCCURRENCE)
            if file.meta["dropped"] and len(stored):
                dropped = file.read("dropped")
                if dropped[0, 0] <= stored.indexes[-1] and stored.indexes[0] < dropped[-1, 1]:
                    stored = stored[~coverage.holds(dropped, stored.indexes)]
        return stored

    runs = [workfile.Reader(path, FINGERPRINTS).read("runs") for path in fingerprints]
    recorded = coverage.union(runs)
    indexes = range(int(recorded[0, 0]), int(recorded[-1, 1])) if len(recorded) else range(0)
    own = kept(fingerprints[-1])
    _refuse_flood(own, lsh, channel)
    tile_rows, query_rows = tile_sizes(len(own), lsh.tables, search_memory_mb)
    counts: dict[str, float] = defaultdict(int, partitions_searched=len(fingerprints))
    with sorting(output, indexes, sort_memory_mb, threads) as sorter:
        take = _limited(sorter.add, channel)
        for start in range(0, len(own), tile_rows):
            earlier = chain(map(kept, fingerprints[:-1]), [own[:start]]) if start or len(fingerprints) > 1 else None
            _search_tile(own[start : start + tile_rows], earlier, query_rows, lsh, take, threads, counts)
        with workfile.writing(output, FORMAT) as file:
            counts["pairs"] = append_pairs(file, sorter.sorted(), indexes)
            file.append("runs", runs[-1])
            file.meta |= {"channel": channel, "fingerprints": own.file.rows("bits"), "searched": len(own)}
    if counts["compared"]:
        log.info(
            f"{channel}: {counts['lookups'] / len(own):.0f} lookups a fingerprint, "
            f"selectivity {counts['lookups'] / counts['compared']:.2e}"
        )
    return counts


def tile_sizes(rows: int, tables: int, memory_mb: float) -> tuple[int, int]:
    """Return how many fingerprints to index at once, in tiles of equal size, and how many to look up at once."""
    budget = memory_mb * 1e6 / tables
    most = min(max(int(0.91 * budget / BYTES_A_MEMBER), 1), MOST_MEMBERS)
    return max(ceil_div(rows, max(ceil_div(rows, most), 1)), 1), min(max(int(0.09 * budget / 4), 1), _MOST_QUERIES)


def _search_tile(
    tile: Stored,
    earlier: Iterable[Stored] | None,
    query_rows: int,
    lsh: Lsh,
    take: Callable[[Pairs], None],
    threads: int,
    counts: dict[str, float],
) -> None:
    started = time.process_time()
    tables = build_tables([tile], lsh, threads, probed=earlier is not None)
    log.info(f"indexed {len(tile)} fingerprints; the largest 0.1% of buckets hold {tables.skew():.1%} of them")
    indexed = time.process_time()
    # Fresh memory has to be cleared by the system, so all batches share one array.
    room = np.empty(lsh.tables * query_rows if earlier else 0, np.uint32)
    for queries in pieces(earlier or (), query_rows):
        keys = room[: lsh.tables * len(queries)].reshape(lsh.tables, -1)
        hits = tables.hits_of(stored_signatures([queries], lsh, threads, keys), threads)
        counts["lookups"] += vote(tables, hits, queries.indexes, lsh, take, threads)
        counts["compared"] += len(tile) * len(queries)
    earlier_s = time.process_time() - indexed
    counts["lookups"] += vote(tables, tables.own_hits(threads), None, lsh, take, threads)
    counts["compared"] += len(tile) * (len(tile) - 1) // 2
    counts["earlier_s"] += earlier_s
    counts["own_s"] += time.process_time() - started - earlier_s


def _limited(take: Callable[[Pairs], None], channel: str) -> Callable[[Pairs], None]:
    total, lock = 0, Lock()

    def take_within_limit(pairs: Pairs) -> None:
        nonlocal total
        with lock:
            total += len(pairs)
        if total > MOST_PAIRS:
            raise _flood(channel)
        take(pairs)

    return take_within_limit


def _refuse_flood(own: Stored, lsh: Lsh, channel: str) -> None:
    """Stop before the search if a sample shows that the partition alone has too many pairs."""
    if len(own) ** 2 / 2 > MOST_PAIRS:
        share = min(_SAMPLED / len(own), 1)
        sample = own[lots(own.indexes, lsh.seed) / 2.0**64 <= share]
        if count_matches([sample], lsh).sum() / 2 / share**2 > MOST_PAIRS:
            raise _flood(channel)


def _flood(channel: str) -> UserError:
    return UserError(
        f"{channel}: one partition gives more than {MOST_PAIRS:,} pairs, which would fill the disk.\n"
        "Raise search.hashes or search.votes, lower occurrence.max_share, or narrow band_hz to leave out a "
        "repeating noise. If that many are wanted, shorten performance.partition."
    )
