"""The occurrence filter: one calendar window's fingerprints in, those to leave out of the search out (paper, 6.5).

Counting every match of a repeating noise would cost as much as the search that the filter is there to spare. So
matches are counted within a seeded sample, just large enough that the limit comes to 64 of them. Sampled
fingerprints above the limit are examples of noise; those that chance alone could have put there are first counted
against the whole window. Dropped are the examples, whatever matches the limit's worth of them, and their other
matches where these overlap dropped fingerprints in time. An earthquake often matches a few examples, and stays.

The file also holds the keys of the most energetic fingerprints that stay, which is all that distant searches read.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quakefast.compute.parallel import for_each
from quakefast.compute.sampling import lots
from quakefast.fingerprint.store import FORMAT as FINGERPRINTS
from quakefast.fingerprint.store import Stored, pieces
from quakefast.pairs.record import Pairs
from quakefast.search.energetic import append_energetic
from quakefast.search.minmax import Lsh, stored_signatures
from quakefast.search.tables import build_tables
from quakefast.search.voting import count_pairs, vote
from quakefast.storage import workfile
from quakefast.timing import coverage

FORMAT = workfile.Format("occurrence", 2)
log = logging.getLogger(__name__)

_SAMPLED_MATCHES = 64
# Eight standard deviations more.
_SURE_MATCHES = 128
_LASTING_WINDOWS = 8
_TASK_QUERIES = 65536


def filter_occurrences(
    *,
    fingerprints: Sequence[Path],
    output: Path,
    channel: str,
    window: str,
    first: int,
    stop: int,
    lsh: Lsh,
    max_share: float | None,
    min_matches: int,
    threads: int,
    quotas: Sequence[int] = (),
) -> dict[str, int]:
    """Write the runs of indexes to drop from the window from `first` to `stop`, and its rings' `quotas` of the rest."""
    files = [workfile.Reader(path, FINGERPRINTS) for path in fingerprints]

    def within() -> Iterator[Stored]:
        for stored in map(Stored.of, files):
            yield stored[slice(*np.searchsorted(stored.indexes, [first, stop]))]

    runs = coverage.clipped(coverage.union([file.read("runs") for file in files]), first, stop)
    total = coverage.count(runs, first, stop)
    limit = None if max_share is None else max(max_share * total, min_matches)
    dropped, example = (coverage.union([]), None) if limit is None else _noise(within, total, limit, lsh, threads)
    counts = {"fingerprints": total, "dropped": coverage.count(dropped, first, stop)}
    if counts["dropped"]:
        log.warning(
            f"{channel}, {window}: the occurrence filter dropped {counts['dropped']} of {total} fingerprints as "
            "repeating noise. See results/occurrence.csv; if it is a swarm, raise occurrence.max_share."
        )
    with workfile.writing(output, FORMAT) as file:
        file.append("dropped", dropped)
        file.append("runs", runs)
        file.meta = counts | {"channel": channel, "window": window, "first": first, "stop": stop, "example": example}
        file.meta["max_matches"] = None if limit is None else int(limit)
        if quotas:
            counts["energetic"] = append_energetic(
                file, lambda: (part.without(dropped) for part in within()), quotas, lsh, threads
            )
    return counts


def _noise(
    within: Callable[[], Iterator[Stored]], total: int, limit: float, lsh: Lsh, threads: int
) -> tuple[coverage.Runs, int | None]:
    """Return the runs to drop, and the index of the sampled fingerprint that has the most matches among them."""
    sample = [part[lots(part.indexes, lsh.seed) / 2.0**64 <= sample_share(limit)] for part in within()]
    matches = count_matches(sample, lsh) if total > limit else np.zeros(sum(map(len, sample)), np.int64)
    noisy = matches > min(limit, _SAMPLED_MATCHES)
    doubtful = noisy & (matches <= _SURE_MATCHES)
    if doubtful.any():
        noisy[doubtful] = _count_in_window(_chosen(sample, doubtful), within(), lsh) > limit

    dropped, example = coverage.union([]), None
    if noisy.any():
        enough = int(min(limit, _SAMPLED_MATCHES, noisy.sum() / 2)) + 1
        dropped = _matching(_chosen(sample, noisy), within(), lsh, enough, threads)
        # The edges of a lasting noise may reach into gaps, or out of the window.
        dropped = coverage.union(
            [coverage.runs_of(part.indexes[coverage.holds(dropped, part.indexes)]) for part in within()]
        )
        example = int(np.concatenate([part.indexes for part in sample])[(matches * noisy).argmax()])
    return dropped, example


def sample_share(limit: float) -> float:
    """Return the share of a window to sample, when a fingerprint may have `limit` matches in it."""
    return _SAMPLED_MATCHES / max(limit, _SAMPLED_MATCHES)


def _chosen(parts: list[Stored], which: NDArray[np.bool_]) -> list[Stored]:
    marks = np.split(which, np.cumsum([len(part) for part in parts])[:-1])
    return [part[mark] for part, mark in zip(parts, marks, strict=True)]


def count_matches(sample: list[Stored], lsh: Lsh) -> NDArray[np.int64]:
    matches = np.zeros(sum(map(len, sample)), np.int64)
    if len(matches):
        tables = build_tables(sample, lsh, 1, probed=False)

        def count(pairs: Pairs) -> None:
            for indexes in pairs["idx1"], pairs["idx1"] + pairs["dt"]:
                np.add.at(matches, np.searchsorted(tables.indexes, indexes), 1)

        vote(tables, tables.own_hits(1), None, lsh, count, 1)
    return matches


def _count_in_window(examples: list[Stored], window: Iterator[Stored], lsh: Lsh) -> NDArray[np.int64]:
    tables = build_tables(examples, lsh, 1, probed=True)
    halves = np.zeros(len(tables.indexes), np.int64)

    def count(pairs: Pairs) -> None:
        ends = np.stack([pairs["idx1"], pairs["idx1"] + pairs["dt"]])
        rows = np.minimum(tables.indexes.searchsorted(ends), len(halves) - 1)
        is_example = tables.indexes[rows] == ends
        # A pair of two examples is met twice, once from each end.
        np.add.at(halves, rows, is_example * (2 - is_example[::-1]))

    for queries in pieces(window, _TASK_QUERIES):
        vote(tables, tables.hits_of(stored_signatures([queries], lsh, 1), 1), queries.indexes, lsh, count, 1)
    return halves // 2


def _matching(examples: list[Stored], window: Iterator[Stored], lsh: Lsh, enough: int, threads: int) -> coverage.Runs:
    """Return the examples, what matches `enough` of them, and what matches one and overlaps those in time."""
    tables = build_tables(examples, lsh, threads, probed=True)

    def match(queries: Stored) -> tuple[coverage.Runs, coverage.Runs]:
        hits = tables.hits_of(stored_signatures([queries], lsh, 1), 1)
        matches = count_pairs(tables, hits, queries.indexes, lsh, enough)
        return coverage.runs_of(queries.indexes[matches == enough]), coverage.runs_of(queries.indexes[matches > 0])

    found = [(coverage.runs_of(tables.indexes), coverage.union([]))]
    for part in window:
        found += for_each(match, pieces([part], _TASK_QUERIES), threads)
    noise, alike = (coverage.union(runs) for runs in zip(*found, strict=True))
    return _with_edges(noise, alike, lsh.min_dt)


def _with_edges(noise: coverage.Runs, alike: coverage.Runs, span: int) -> coverage.Runs:
    """Add what is `alike` and overlaps a noise, and all that overlaps a lasting one. A window is `span` long."""
    reach, indexes = np.array([1 - span, span - 1]), coverage.expand(noise)
    # An earthquake can pass for a spike while the edge of a window cuts it. A noise passes wherever it lies in one.
    near = indexes.searchsorted(indexes + span) - indexes.searchsorted(indexes - span, side="right")
    around, fringe = coverage.union([coverage.runs_of(indexes[2 * near >= span]) + reach]), coverage.expand(alike)
    # Where a lasting noise sets in and dies away, it repeats too, but too seldom to pass the limit.
    unbroken = coverage.bridged(noise, span // 2)
    lasting = unbroken[unbroken[:, 1] - unbroken[:, 0] >= _LASTING_WINDOWS * span]
    return coverage.union([noise, coverage.runs_of(fringe[coverage.holds(around, fringe)]), lasting + reach])
