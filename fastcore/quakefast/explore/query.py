"""Excerpts in, the other times at which they occur in a processed archive out (paper, section 6.4).

Only the excerpts are indexed, and the stored fingerprints stream past them once. Votes propose shifts in time, and each
shift is then measured exactly at every station, also where it got no votes.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quakefast.compute.parallel import in_order
from quakefast.explore.excerpts import Excerpt
from quakefast.explore.stored import StoredChannel
from quakefast.fingerprint.store import Stored
from quakefast.pairs.record import PAIR, Pairs
from quakefast.search.minmax import Lsh, stored_signatures
from quakefast.search.tables import build_tables
from quakefast.search.voting import vote

# Chance pairs grow only in proportion to the archive here, so years can be searched as leniently as days are.
_LSH = Lsh(tables=100, hashes=4, votes=2, seed=0, min_dt=1)
# A lone pair with the fewest votes is nearly always chance.
_PROPOSING_VOTES = 4
# What a station must reach by default. One that has no other to confirm it needs more.
USUAL_SIMILARITY, LONE_SIMILARITY = 0.3, 0.4
# Enough that each table is brought into the processor's cache once for many keys.
_STREAMED_ROWS = 65_000


@dataclass(frozen=True)
class Match:
    query_ns: int
    time_ns: int
    similarity: float
    """The mean over the stations that were recording at both times."""
    stations: list[str]
    """Those that reach the least similarity."""


def find_matches(
    excerpts: Sequence[Excerpt], min_similarity: float | None, min_stations: int, threads: int
) -> list[Match]:
    """Return matches by query and time. Where fewer than `min_stations` were recording, all of them must agree."""
    votes: list[Counter[int]] = [Counter() for _ in excerpts]
    for channel in dict.fromkeys(channel for excerpt in excerpts for channel in excerpt.parts):
        _count_votes(channel, excerpts, votes, threads)
    return [
        match
        for excerpt, counted in zip(excerpts, votes, strict=True)
        for match in _confirm(excerpt, counted, min_similarity, min_stations)
    ]


def _count_votes(channel: StoredChannel, excerpts: Sequence[Excerpt], votes: list[Counter[int]], threads: int) -> None:
    """Add one channel's votes to each excerpt's count by shift."""
    if not len(channel.runs):
        return
    owned = [(number, part) for number, excerpt in enumerate(excerpts) for part in excerpt.parts.get(channel, [])]
    owners = np.concatenate([np.full(len(part), number) for number, part in owned])
    tables = build_tables([part for _, part in owned], _LSH, 1, probed=True)
    # A pair does not say which of its two is the query, so the queries are numbered as if just before the archive.
    indexes, base = tables.indexes, int(channel.runs[0, 0]) - len(owners)
    tables = replace(tables, indexes=base + np.arange(len(owners)))

    def search(piece: Stored) -> Pairs:
        found = [np.empty(0, PAIR)]
        hits = tables.hits_of(stored_signatures([piece], _LSH, 1), 1)
        # Nearly all fingerprints meet no query, and voting on them would cost as much as hashing them did.
        met = np.flatnonzero((hits != 0).sum(axis=0, dtype=np.uint8) >= _LSH.votes)
        vote(tables, hits.take(met, axis=1), piece.indexes[met], _LSH, lambda pairs: found.append(pairs.copy()), 1)
        return np.concatenate(found)

    pieces = (
        stored[start : start + _STREAMED_ROWS]
        for stored in map(Stored.open, channel.paths)
        for start in range(0, len(stored), _STREAMED_ROWS)
    )
    for pairs in in_order(search, pieces, threads):
        rows = pairs["idx1"] - base
        shifts = pairs["idx1"] + pairs["dt"] - indexes[rows]
        for owner, shift, count in zip(owners[rows].tolist(), shifts.tolist(), pairs["sim"].tolist(), strict=True):
            votes[owner][shift] += count


def _confirm(excerpt: Excerpt, votes: Counter[int], min_similarity: float | None, min_stations: int) -> list[Match]:
    lag_ns = next(iter(excerpt.parts)).geometry.lag_ns
    apart = max(channel.geometry.span_lags for channel in excerpt.parts)
    measured = {}
    for shift, count in votes.items():
        if count >= _PROPOSING_VOTES and abs(shift) >= apart:
            stations = excerpt.station_similarities(shift)
            needed = min(min_stations, len(stations))
            least = min_similarity or (USUAL_SIMILARITY if needed > 1 else LONE_SIMILARITY)
            agreeing = sorted(station for station, value in stations.items() if value >= least)
            if len(agreeing) >= needed:
                mean = sum(stations.values()) / len(stations)
                measured[shift] = Match(excerpt.time_ns, excerpt.time_ns + shift * lag_ns, mean, agreeing)
    # One repeat is similar at every shift within a fingerprint's length of the true one.
    kept: list[int] = []
    taken: set[int] = set()
    for shift in sorted(measured, key=lambda shift: (-measured[shift].similarity, shift)):
        if shift not in taken:
            kept.append(shift)
            taken.update(range(shift - apart + 1, shift + apart))
    return [measured[shift] for shift in sorted(kept)]
