"""The search's pairs of times in, groups of events whose waveforms correlate out, aligned to a fraction of a sample.

Nothing is known yet of where an event begins, so long windows of the whole network are compared, and the part of them
that is alike is sought. A group serves to be stacked, which lifts its onsets out of the noise.
"""

import bisect
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from quakefast.families.polarity import SIGN
from quakefast.waveforms.grid import Floats, Rows, Samples, whole_rows
from quakefast.waveforms.records import Records
from quakefast.waveforms.scoring import network_scores, peak_between_samples
from quakefast.waveforms.whitening import QUIET_SHARE, bin_samples, station_share


@dataclass(frozen=True)
class Tests:
    least_score: float = 7.0
    """Standard deviations by which two windows must correlate. It allows for the many pairs and lags that are tried."""
    least_similarity: float = 0.5
    """Noise-corrected correlation that an event needs to join a group. Any two that correlate can start one."""
    reach_s: float = 3.0
    """How far the search's time between two events may be out, for 2 to 12 Hz."""
    clear_sign: float = 4.0
    """Standard deviations by which a station must correlate for its polarity to be known."""
    stacked: int = 8
    """Members whose stack the others are compared with."""


TESTS = Tests()
# A bin counts as alike if it correlates by more than this share of a perfect match and these standard deviations.
_ALIKE_SHARE, _ALIKE_DEVIATIONS = 0.2, 0.3
_SHARE_BINS = 8


@dataclass
class Group:
    starts: list[float]
    """Each member's window, in samples of the grid, the surest first."""
    alike: tuple[int, int]
    """The first sample and the stop of the part of the window in which they are alike."""


@dataclass(frozen=True)
class _Window:
    """Levelled samples, weighted by the share of them that is signal, and that share in each bin."""

    samples: Samples
    share: Samples
    weight: Samples


@dataclass
class _Cover:
    """The times that belong to a group's member, in order."""

    middles: list[float] = field(default_factory=list)
    members: list[tuple[Group, float]] = field(default_factory=list)

    def add(self, group: Group, start: float) -> None:
        middle = start + sum(group.alike) / 2
        place = bisect.bisect(self.middles, middle)
        self.middles.insert(place, middle)
        self.members.insert(place, (group, start))

    def at(self, time: float, slack: float) -> tuple[Group, float] | None:
        place = bisect.bisect(self.middles, time)
        near = self.members[max(place - 1, 0) : place + 1]
        inside = [each for each in near if each[0].alike[0] - slack <= time - each[1] < each[0].alike[1] + slack]
        return min(inside, key=lambda each: abs(each[1] + sum(each[0].alike) / 2 - time), default=None)


class Grouping:
    """`span` is a fingerprint's length and `moveout` the longest delay between stations, both in samples."""

    def __init__(self, records: Records, span: float, moveout: float, *, one_is_enough: bool) -> None:
        self._records, self._grid, self._span, self._one_is_enough = records, records.grid, span, one_is_enough
        self.length, self._bin = whole_rows(3 * span + 2 * moveout), bin_samples(records.grid)
        self._window, self._stack = lru_cache(maxsize=16)(self._read), lru_cache(maxsize=32)(self._stacked)

    def groups(self, pairs: Iterable[tuple[float, float]]) -> list[Group]:
        """`pairs` are the middles of two alike fingerprints, the best pair first."""
        groups, cover = list[Group](), _Cover()
        for pair in pairs:
            known = [cover.at(time, self._span / 2) for time in pair]
            if all(known):
                continue
            if member := known[0] or known[1]:
                (group, start), later = member, (pair[1] - pair[0]) * (1 if known[0] else -1)
                found = self._compare(self._stack(tuple(group.starts[: TESTS.stacked])), start + later)
                if found and found[2] >= TESTS.least_similarity:
                    if all(abs(found[0] - each) > self._span / 4 for each in group.starts):
                        group.starts.append(found[0])
                        cover.add(group, found[0])
                    continue
            start = round(pair[0] - self.length / 2)
            if found := self._compare(self._window(start), start + pair[1] - pair[0]):
                groups.append(Group([start, found[0]], found[1]))
                for each, old in zip(groups[-1].starts, known, strict=True):
                    if not old:
                        cover.add(groups[-1], each)
        for group in groups:
            if len(group.starts) > 2:
                halves = (self._stack(tuple(group.starts[half : 2 * TESTS.stacked : 2])) for half in range(2))
                group.alike = self._alike(*self._products(*halves))
        return groups

    def signs(self, groups: Sequence[Group]) -> Rows:
        """Return the SIGNs between each group's first member and its next few."""
        rows, rate_hz = list[tuple[int, float, float, int, bool]](), self._grid.rate_hz
        for number, group in enumerate(groups):
            (first, *others), middle = group.starts[: TESTS.stacked], sum(group.alike) / 2
            for start in others:
                product, variance, _ = self._summed(
                    self._products(self._window(first), self._window(start)), group.alike
                )
                scores = product / np.sqrt(variance.clip(1e-12))
                clear, times_s = (
                    np.flatnonzero(np.abs(scores) >= TESTS.clear_sign),
                    ((first + middle) / rate_hz, (start + middle) / rate_hz),
                )
                # It takes two stations to say that a third is the one that is reversed.
                if np.count_nonzero(scores[clear] > 0) >= max(2, len(clear) - 1):
                    rows += [(station, *times_s, number, scores[station] < 0) for station in clear.tolist()]
        return np.array(rows, SIGN)

    def _summed(self, products: Iterable[Floats], alike: tuple[int, int]) -> list[Floats]:
        return [each[:, alike[0] // self._bin : alike[1] // self._bin].sum(axis=1) for each in products]

    def _compare(self, window: _Window, near: float) -> tuple[float, tuple[int, int], float] | None:
        """Return where the window that matches starts, the part that is alike, and its noise-corrected correlation."""
        near, reach, middle = round(near), self._grid.samples(TESTS.reach_s), self.length // 2
        spectra = np.fft.rfft([window.samples, self._window(near).samples], norm="ortho")
        trace = np.roll(np.fft.irfft((spectra[0].conj() * spectra[1]).sum(axis=0)), middle)
        start = near + float(peak_between_samples(trace, middle - reach, middle + reach)) - middle
        products = self._products(window, self._read(start))
        product, variance, ideal = self._summed(products, alike := self._alike(*products))
        scores = network_scores(product, variance, one_is_enough=self._one_is_enough)
        if scores.score < TESTS.least_score:
            return None
        return start, alike, float(product[~scores.reversed].sum() / max(ideal[~scores.reversed].sum(), 1e-9))

    def _products(self, one: _Window, other: _Window) -> tuple[Floats, Floats, Floats]:
        """Return, as (station, bin), the correlation, its variance by chance, and its value for a perfect match."""
        product, power, others = (
            self._bins(a.samples * b.samples) for a, b in ((one, other), (one, one), (other, other))
        )
        variance = power * others / self._bin / self._grid.band_share[:, None]
        ideal = one.weight * other.weight * np.sqrt(one.share * other.share) * self._bin
        product, variance, ideal = np.add.reduceat(
            np.array([product, variance, ideal], float), self._grid.station_firsts, axis=1
        )
        return product, variance, ideal

    def _alike(self, product: Floats, variance: Floats, ideal: Floats) -> tuple[int, int]:
        excess = (product - _ALIKE_SHARE * ideal).sum(axis=0) / np.sqrt(variance.sum(axis=0).clip(1e-12))
        sums = np.append(0, np.cumsum(excess - _ALIKE_DEVIATIONS))
        stop = max(int((sums - np.minimum.accumulate(sums)).argmax()), 1)
        return int(sums[:stop].argmin()) * self._bin, stop * self._bin

    def _bins(self, values: Samples) -> Samples:
        sums: Samples = np.einsum("...i->...", values.reshape(len(values), -1, self._bin))
        return sums

    def _read(self, start: float) -> _Window:
        white = self._records.whitened(start, self.length)
        share = station_share(white, self._grid, _SHARE_BINS)
        weight = np.sqrt(share + np.float32(QUIET_SHARE)) * white.live
        return _Window(white.level * np.repeat(weight, self._bin, axis=1), share, weight)

    def _stacked(self, starts: tuple[float, ...]) -> _Window:
        windows = [self._window(start) for start in starts]
        samples = np.mean([each.samples for each in windows], axis=0)
        signal = np.mean([each.weight * np.sqrt(each.share) for each in windows], axis=0)
        return _Window(samples, np.ones_like(signal), signal)
