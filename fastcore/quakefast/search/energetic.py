"""The most energetic fingerprints of a calendar window: choosing them, and their keys on disk.

Nearly all fingerprints are noise, and a pair that the search can find has two windows that both stand a little above
it. So distant times need only meet through those. A share is of the calendar's time and not of what was recorded, so a
record of short cuts, which are all earthquakes, keeps all of its fingerprints.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from quakefast.fingerprint.store import Stored
from quakefast.search.minmax import Lsh, Signed, stored_signatures
from quakefast.storage import workfile

_LEVELS = 2**16


@dataclass(frozen=True)
class Ring:
    """Fingerprints up to `reach` lags apart meet if each is among this share of its window. None is any distance.

    The later one keeps no more than so many `partners` in the ring.
    """

    reach: int | None
    share: float
    partners: int


def append_energetic(
    file: workfile.Writer, window: Callable[[], Iterator[Stored]], quotas: Sequence[int], lsh: Lsh, threads: int
) -> int:
    """Write the keys of each ring's fingerprints, less those of the next, and return how many there are in all.

    Quotas fall from ring to ring. Of fingerprints that are equally energetic, the earliest are taken.
    """
    counts = sum((np.bincount(part.energies(), minlength=_LEVELS) for part in window()), np.zeros(_LEVELS, np.int64))
    # The rank that the next fingerprint of each energy gets.
    next_rank = counts.sum() - np.cumsum(counts)
    least = int(np.argmax(next_rank < quotas[0]))
    chosen, ranks = [], [np.empty(0, np.int64)]
    for part in window():
        energies = part.energies()
        chosen.append(part[energies >= least])
        energies = energies[energies >= least]
        order, rank = np.argsort(energies, kind="stable"), np.empty(len(energies), np.int64)
        ordered = energies[order]
        rank[order] = next_rank[ordered] + np.arange(len(order)) - ordered.searchsorted(ordered)
        next_rank += np.bincount(energies, minlength=_LEVELS)
        chosen[-1] = chosen[-1][rank < quotas[0]]
        ranks.append(rank[rank < quotas[0]])
    indexes = np.concatenate([np.empty(0, np.int64), *(part.indexes for part in chosen)])
    signed, rank = Signed(indexes, stored_signatures(chosen, lsh, threads)), np.concatenate(ranks)
    for ring, (most, fewest) in enumerate(zip(quotas, [*quotas[1:], 0], strict=True)):
        own = signed[(fewest <= rank) & (rank < most)]
        file.append(f"indexes_{ring}", own.indexes)
        file.append(f"keys_{ring}", own.keys)
    file.meta["rings"] = len(quotas)
    return len(signed)


def energetic(windows: Sequence[workfile.Reader], ring: int, first: int, stop: int) -> Iterator[Signed]:
    """Yield a ring's fingerprints from `first` to `stop`, in parts, from the latest window back."""
    for file in (each for each in reversed(windows) if each.meta["first"] < stop and first < each.meta["stop"]):
        for inner in range(ring, file.meta["rings"]):
            indexes = file.read(f"indexes_{inner}")
            if len(indexes[wanted := slice(*indexes.searchsorted([first, stop]))]):
                yield Signed(indexes, file.read(f"keys_{inner}"))[wanted]


def merged(parts: Iterable[Signed], lsh: Lsh) -> Signed:
    """Return the parts' fingerprints in order of time."""
    parts = [Signed(np.empty(0, np.int64), np.empty((lsh.tables, 0), np.uint32)), *parts]
    indexes, keys = np.concatenate([each.indexes for each in parts]), np.hstack([each.keys for each in parts])
    order = np.argsort(indexes, kind="stable")
    for table in keys:
        table[:] = table.take(order)
    return Signed(indexes[order], keys)
