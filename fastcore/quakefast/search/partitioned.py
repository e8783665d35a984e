"""Search one partition against itself and earlier ones: fingerprints in, sorted pairs out (paper, 6.4).

In the paper's exhaustive search every pair meets (tiles.py). In the usual one that holds only within a span (near.py),
and beyond it for the most energetic fingerprints (energetic.py).
"""

import logging
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from threading import Lock

from quakefast.compute.sampling import lots
from quakefast.errors import UserError
from quakefast.fingerprint.store import FORMAT as FINGERPRINTS
from quakefast.fingerprint.store import Stored
from quakefast.pairs.record import Pairs
from quakefast.pairs.sorting import sorting
from quakefast.pairs.store import FORMAT, append_pairs
from quakefast.search.energetic import Ring, energetic, merged
from quakefast.search.minmax import Lsh
from quakefast.search.near import LONGEST_SPAN, search_near
from quakefast.search.occurrence import FORMAT as OCCURRENCE
from quakefast.search.occurrence import count_matches
from quakefast.search.tiles import Tiles
from quakefast.storage import workfile
from quakefast.timing import coverage

log = logging.getLogger(__name__)

# Nine bytes each on disk, twice over while they are sorted.
MOST_PAIRS = 2_000_000_000
# A sample this large foretells a flood to within a few per cent, in a fraction of a second.
_SAMPLED = 4096
_ANY_DT = coverage.ALL_TIME[1]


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
    span: int | None = None,
    rings: Sequence[Ring] = (),
) -> dict[str, float]:
    """Write the pairs whose later fingerprint is in the last of the files, which are in order of time.

    All fingerprints meet up to a dt of `span`, and the files must reach that far back. None is the exhaustive search.
    """
    windows = [workfile.Reader(path, OCCURRENCE) for path in occurrence]
    files = [workfile.Reader(path, FINGERPRINTS) for path in fingerprints]
    dropped = coverage.union([each.read("dropped") for each in windows if each.meta["dropped"]])
    recorded = coverage.union([each.read("runs") for each in (*files, *windows)])
    indexes = range(int(recorded[0, 0]), int(recorded[-1, 1])) if len(recorded) else range(0)
    own = Stored.of(files[-1]).without(dropped)
    if span is None:
        _refuse_flood(own, lsh, channel)
    counts: dict[str, float] = defaultdict(int, partitions_searched=len(files))

    def earlier(reach: int) -> Iterator[Stored]:
        for stored in (Stored.of(file).without(dropped) for file in files[:-1]):
            yield stored[stored.indexes >= own.indexes[0] - reach]

    with sorting(output, indexes, sort_memory_mb, threads) as sorter:
        take, started = _limited(sorter.add, channel), time.process_time()
        tiles = Tiles(lsh, take, threads, search_memory_mb, counts)
        if len(own) and span is not None and span <= LONGEST_SPAN:
            counts["lookups"] += search_near(list(earlier(span)), own, span, lsh, take, threads, search_memory_mb)
            counts["compared"] += len(own) * min(span, len(own))
        elif len(own):
            reach = _ANY_DT if span is None else span
            tiles.search(own, partial(earlier, reach) if files[:-1] else None, range(reach + 1))
        counts["in_full_s"] = time.process_time() - started
        if len(own) and span is not None:
            _search_rings(tiles, windows, int(own.indexes[0]), int(own.indexes[-1]) + 1, span, rings)
        counts["distant_s"] = time.process_time() - started - counts["in_full_s"]
        with workfile.writing(output, FORMAT) as file:
            counts["pairs"] = append_pairs(file, sorter.sorted(), indexes)
            file.append("runs", recorded)
            file.append("searched", coverage.runs_of(own.indexes))
            file.meta["channel"] = channel
    if counts["compared"]:
        log.info(
            f"{channel}: {counts['lookups'] / len(own):.0f} lookups a fingerprint, "
            f"selectivity {counts['lookups'] / counts['compared']:.2e}"
        )
    return counts


def _search_rings(
    tiles: Tiles, windows: Sequence[workfile.Reader], first: int, stop: int, span: int, rings: Sequence[Ring]
) -> None:
    """Search the energetic fingerprints from `first` to `stop`, each ring from where the one before it ends."""
    beyond, oldest = span, min((each.meta["first"] for each in windows), default=stop)
    for number, ring in enumerate(rings):
        reach = min(ring.reach or _ANY_DT, stop - oldest)
        if beyond < reach and len(own := merged(energetic(windows, number, first, stop), tiles.lsh)):
            earlier = partial(energetic, windows, number, first - reach, min(first, stop - beyond))
            tiles.search(own, earlier if oldest < first else None, range(beyond + 1, reach + 1), ring.partners)
        beyond = max(beyond, reach)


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
