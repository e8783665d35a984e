"""The network's proposals and the fingerprints in, the pairs of times that are worth correlating out, best first.

Votes are a noisy estimate of similarity, and a station with none says nothing. So the search's pairs are taken
leniently, and each is scored by the exact similarity along its diagonal at every station.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quakefast.align.network import Integers
from quakefast.align.shortlist import LINKS_AT_ONCE, Links, Shortlist
from quakefast.compute.parallel import for_each
from quakefast.compute.vector import kernels
from quakefast.fingerprint import store
from quakefast.storage import workfile
from quakefast.timing import coverage
from quakefast.waveforms.grid import Grid, Samples
from quakefast.waveforms.whitening import running_mean

# A stretch of one fingerprint's length keeps this many of its pairs for rescoring, and then this many for correlating.
_RESCORED, _KEPT = 8, 4
# Noise offers pairs without end, so the numbers follow the candidates', which chance does not inflate.
_LEAST_PAIRS, _PAIRS_A_CANDIDATE = 600, 4
_RESCORED_A_KEPT, _MOST_SPARE = 5, 600_000
_BATCH_BYTES = 8_000_000


def best_pairs(
    candidates: workfile.Reader, fingerprints: Sequence[Path], span: int, moveout: int, grid: Grid, threads: int
) -> Links:
    """Each pair's `index` is where its two times are most alike. A fingerprint's `span` and `moveout` are in lags."""
    most = _LEAST_PAIRS + _PAIRS_A_CANDIDATE * candidates.rows("time")
    firsts = range(0, candidates.rows("proposals"), LINKS_AT_ONCE)
    proposals = (candidates.read("proposals", first, first + LINKS_AT_ONCE) for first in firsts)
    links = Shortlist(span, _RESCORED, min(_RESCORED_A_KEPT * most, most + _MOST_SPARE)).of_all(proposals)
    channels = [
        Fingerprints([path for path in fingerprints if path.parent.name == each.name]) for each in grid.components
    ]
    return Shortlist(span, _KEPT, most).of(rescore(links, channels, grid.station, moveout + span // 2, threads))


class Fingerprints:
    """One channel's fingerprint files, read by index."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._files = [workfile.Reader(path, store.FORMAT) for path in paths]
        self.bytes_each = self._files[0].read("bits", 0, 0).shape[1]
        runs = [file.read("runs") for file in self._files]
        self._runs = np.concatenate(runs)
        self._file = np.repeat(np.arange(len(runs)), list(map(len, runs)))
        self._row_less_index = np.concatenate([_row_less_index(each) for each in runs])

    def similarity(self, one: Integers, other: Integers, length: int) -> Samples:
        """Return the Jaccard similarity along `length` lags from each pair of indexes, or -1 where one is missing."""
        starts = np.stack([one, other])
        wanted = coverage.union([starts.reshape(-1, 1) + np.array([0, length])])
        places = _row_less_index(wanted)
        bits = np.zeros((np.diff(wanted).sum(), self.bytes_each), np.uint8)
        # Each wanted stretch meets some of the stored runs.
        met = [self._runs[:, 1].searchsorted(wanted[:, 0], side="right"), self._runs[:, 0].searchsorted(wanted[:, 1])]
        run, stretch = coverage.expand(np.stack(met, axis=1)), np.repeat(np.arange(len(wanted)), met[1] - met[0])
        first = np.maximum(wanted[stretch, 0], self._runs[run, 0])
        count = np.minimum(wanted[stretch, 1], self._runs[run, 1]) - first
        ranges = np.stack([first + self._row_less_index[run], first + places[stretch], count], axis=1)
        for number in np.unique(self._file[run]):
            self._files[number].read_into("bits", bits, ranges[self._file[run] == number])
        one, other = starts + places[wanted[:, 0].searchsorted(starts, side="right") - 1]
        return jaccard(bits, one, other, length)


def _row_less_index(runs: coverage.Runs) -> Integers:
    """Return what turns an index in each run into its row, where the runs lie back to back."""
    return np.asarray(np.cumsum(runs[:, 1] - runs[:, 0]) - runs[:, 1])


def jaccard(bits: NDArray[np.uint8], one: Integers, other: Integers, length: int) -> Samples:
    """Compare `length` rows from each pair on. A row with no bit set stands for no fingerprint, and gives -1."""
    rows = np.stack([one, other])
    if rows.min(initial=0) < 0 or rows.max(initial=-length) + length > len(bits):
        raise ValueError("the rows to compare must lie within the fingerprints")
    words = np.pad(bits, [(0, 0), (0, -bits.shape[1] % 8)]) if bits.shape[1] % 8 else bits
    out = np.empty((len(one), length), np.float32)
    kernels("families._similarity").jaccard(words.view(np.uint64), *rows, out)
    return out


def rescore(links: Links, channels: Sequence[Fingerprints], station: Integers, reach: int, threads: int) -> Links:
    """Sum, over stations, the highest similarity within `reach` along the diagonal, less that of unrelated times."""
    links, length = links.take(np.argsort(links["index"], kind="stable")), 2 * reach + 1
    stations = int(station.max()) + 1
    batch = max(_BATCH_BYTES // (length * (2 * max(each.bytes_each for each in channels) + 24 * stations)), 1)
    chance = [_chance_similarity(each, links) for each in channels]

    def score(first: int) -> None:
        part = links[first : first + batch]
        one = part["index"] - reach
        excess, counts = np.zeros((2, stations, len(part), length), np.float32)
        for channel, number, usual in zip(channels, station, chance, strict=True):
            similarity = channel.similarity(one, one + part["dt"], length)
            excess[number] += np.where(similarity >= 0, similarity - usual, 0)
            counts[number] += similarity >= 0
        # Three components that agree say more than one.
        profile = running_mean(excess, counts, 2) * np.sqrt(counts)
        part["score"], part["index"] = profile.max(axis=2).sum(axis=0), one + profile.max(axis=0).argmax(axis=1)

    for_each(score, range(0, len(links), batch), threads)
    return links


def _chance_similarity(channel: Fingerprints, links: Links) -> np.float32:
    times = links["index"][:: len(links) // 512 + 1]
    similarity = channel.similarity(times, np.roll(times, len(times) // 2) + 100, 1)
    return np.float32(np.median(similarity[similarity >= 0]) if np.any(similarity >= 0) else 0)
