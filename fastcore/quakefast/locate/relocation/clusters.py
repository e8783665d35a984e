"""Differential times in, clusters of linked events out, each with its times numbered for the solver.

The times stay on disk. Memory holds the pairs and the rays, a ray being one event's phase at one site by one way of
timing, so it does not grow with their product.
"""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from quakefast.locate.relocation.differences import DIFFERENCE, ROWS_AT_ONCE, Differences

Indexes = NDArray[np.integer[Any]]

# Two events differ in three coordinates and a time. It takes twice as many times to show that one of them is wrong, and
# so to tie two events into a cluster, unless that is more than this share of what the network gives at its best.
FEWEST_TIMES, _SHARE_OF_BEST = 4, 0.6
# Clusters smaller than this are solved side by side, which costs less and gives enough residuals to judge them by.
_BATCH_EVENTS = 200
_SAMPLE_ROWS = 100_000
# A ray's kind is its phase, plus 2 if it was timed by correlation.
KINDS = 4
LINK = np.dtype([("one", "<i4"), ("other", "<i4"), ("pair", "<i4"), ("time_s", "<f4"), ("sigma_s", "<f4")])
"""A differential time between two rays."""


@dataclass(frozen=True)
class Batch:
    """One large cluster, or several small ones. All but `events` count events from 0 within the batch."""

    events: Indexes
    cluster: Indexes
    first: Indexes
    second: Indexes
    """The events of each pair, in order of the first."""
    ray_event: Indexes
    ray_site: Indexes
    ray_kind: Indexes
    sample: NDArray[Any]
    """Links drawn evenly from all."""
    path: Path

    def links(self) -> Iterator[NDArray[Any]]:
        return _rows(self.path, LINK)


def batches(
    read: Callable[[], Iterable[Differences]], events: int, sites: int, scratch: Path | None = None
) -> Iterator[Batch]:
    """Yield every cluster once. A batch's links can be read until the next is asked for."""
    pairs, cluster = _linked(read(), events)
    first = pairs // events
    sizes = np.bincount(cluster)
    small = np.cumsum(sizes * ((sizes > 1) & (sizes < _BATCH_EVENTS))) // _BATCH_EVENTS
    batch_of = np.where(sizes < _BATCH_EVENTS, len(sizes) + small, np.arange(len(sizes)))[cluster]
    with tempfile.TemporaryDirectory(".partial", ".clusters", scratch) as name:
        folder = Path(name)
        for rows in read() if len(pairs) else ():
            keys = _pair_keys(rows, events)
            rows = rows[pairs.take(pairs.searchsorted(keys), mode="clip") == keys]
            rows = rows[np.argsort(batch_of[rows["first"]], kind="stable")]
            numbers, starts = np.unique(batch_of[rows["first"]], return_index=True)
            for number, part in zip(numbers, np.split(rows, starts[1:]), strict=False):
                with (folder / str(number)).open("ab") as file:
                    file.write(part.data)
        for number in np.unique(batch_of[first]):
            members = np.flatnonzero((batch_of == number) & (sizes[cluster] > 1))
            yield _numbered(folder / str(number), members, cluster, pairs[batch_of[first] == number], sites)


def _pair_keys(rows: Differences, events: int) -> NDArray[np.int64]:
    return np.asarray(rows["first"].astype(np.int64) * events + rows["second"])


def _linked(chunks: Iterable[Differences], events: int) -> tuple[Indexes, Indexes]:
    """Return the pairs within clusters, and each event's cluster. A wave that is timed in both ways counts once."""
    found = [np.empty((2, 0), np.int64)]
    for rows in chunks:
        found.append(np.stack(np.unique(2 * _pair_keys(rows, events) + (rows["coefficient"] > 0), return_counts=True)))
    keys, counts = np.concatenate(found, axis=1)
    keys, inverse = np.unique(keys, return_inverse=True)
    counts, (first, second) = np.bincount(inverse, counts), np.divmod(keys // 2, max(events, 1))
    best = np.quantile(counts, 0.95) if len(counts) else 0
    strong = counts >= np.clip(_SHARE_OF_BEST * best, FEWEST_TIMES, 2 * FEWEST_TIMES)
    # An event with no such pair hangs on by its best one, if that has a time to spare. It ties nothing together.
    loose = np.bincount(np.r_[first[strong], second[strong]], minlength=events) == 0
    spare = np.flatnonzero(loose[second] & (counts > FEWEST_TIMES))
    spare = spare[np.argsort(-counts[spare], kind="stable")]
    strong[spare[np.unique(second[spare], return_index=True)[1]]] = True
    links = coo_array((strong[strong], (first[strong], second[strong])), shape=(events, events))
    cluster = connected_components(links, directed=False)[1]
    return np.unique(keys[cluster[first] == cluster[second]] // 2), cluster


def _numbered(path: Path, members: Indexes, cluster: Indexes, pairs: Indexes, sites: int) -> Batch:
    def ray_keys(rows: Differences, end: str) -> Indexes:
        kind = rows["phase"] + 2 * (rows["coefficient"] > 0)
        return np.asarray((members.searchsorted(rows[end]) * sites + rows["site"]) * KINDS + kind)

    used = np.zeros(len(members) * sites * KINDS, bool)
    for rows in _rows(path, DIFFERENCE):
        used[ray_keys(rows, "first")] = used[ray_keys(rows, "second")] = True
    rays, sample, random = np.flatnonzero(used), [], np.random.default_rng(0)
    share = _SAMPLE_ROWS * DIFFERENCE.itemsize / path.stat().st_size
    with path.with_name("links").open("wb") as file:
        for rows in _rows(path, DIFFERENCE):
            links = np.empty(len(rows), LINK)
            links["one"], links["other"] = (rays.searchsorted(ray_keys(rows, end)) for end in ("first", "second"))
            links["pair"] = pairs.searchsorted(_pair_keys(rows, len(cluster)))
            links["time_s"], links["sigma_s"] = rows["time_s"], rows["sigma_s"]
            file.write(links.data)
            sample.append(links[random.random(len(links)) < share])
    path.unlink()
    first, second = (members.searchsorted(end).astype(np.int32) for end in np.divmod(pairs, len(cluster)))
    return Batch(
        *(members, np.unique(cluster[members], return_inverse=True)[1], first, second),
        (rays // (sites * KINDS)).astype(np.int32),
        (rays // KINDS % sites).astype(np.int16),
        (rays % KINDS).astype(np.int8),
        np.concatenate(sample),
        path.with_name("links"),
    )


def _rows(path: Path, dtype: np.dtype[Any]) -> Iterator[NDArray[Any]]:
    with path.open("rb") as file:
        while len(rows := np.fromfile(file, dtype, ROWS_AT_ONCE)):
            yield rows
