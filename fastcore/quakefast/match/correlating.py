"""Long records and short templates in, the highest peaks of their correlation summed over channels out.

The correlation is made at every half sample, by overlapping transforms. Their spectra are rounded to 16 bits, which on
levelled data moves a score by about a two-hundredth of a standard deviation. So peaks are to be weighed afterwards.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakefast.compute.aligned import aligned
from quakefast.compute.vector import kernels
from quakefast.waveforms.grid import Integers, Rows, Samples
from quakefast.waveforms.whitening import Whitened

PEAK = np.dtype([("template", "<i8"), ("zero", "<f8"), ("score", "<f8")])
"""`zero` is the sample at which the template's time 0 lies."""
# A template has a row for each of its channels, in which lie one or more waves.
_WAVE = np.dtype([("channel", "<i8"), ("start", "<i8"), ("row", "<i8"), ("variance", "<f8")])
_RANGES = "first_wave", "stop_wave", "first_row", "stop_row"
_HEAD = np.dtype(
    [*((name, "<i8") for name in ("number", *_RANGES, "start", "span")), ("gain", "<f8"), ("limit", "<f8")]
)
# So many templates meet the data's spectra at once, since reading those takes longer than multiplying them.
_LANES, _BATCH = 8, 8


class Waves(NamedTuple):
    """A template: rows of samples, each with its channel and with the sample after time 0 at which it starts."""

    samples: Samples
    channel: Integers
    start: Integers


class Correlator:
    """Holds templates whose waves are all of one length. Threads may share one."""

    def __init__(self, templates: Sequence[Waves], band_share: Samples) -> None:
        by_length = dict[int, dict[int, Waves]]()
        for number, each in enumerate(templates):
            if not all(0 <= channel < len(band_share) for channel in each.channel.tolist()):
                raise ValueError("there is no such channel")
            # Templates of about one length share their transforms of the data.
            if each.samples.any():
                span = int(np.ptp(each.start)) + each.samples.shape[1]
                by_length.setdefault(max(1 << (span - 1).bit_length(), 512), {})[number] = each
        self._banks = [_Bank(length, own, band_share) for length, own in sorted(by_length.items())]
        starts = [int(each.start.min()) for each in templates] or [0]
        self._channels, self._starts = len(band_share), (min(starts), max(starts))

    def peaks(self, white: Whitened, lowest: float, edge: int, apart: int, count: int) -> Rows:
        """Return, for each stretch of `apart` samples, the highest PEAK of each of the `count` best templates.

        They score above `lowest`, and lie `edge` half samples or more from where the template would leave the data.
        """
        channels, samples = white.level.shape
        if channels != self._channels or samples % _LANES or white.live.shape != (channels, samples / white.bin):
            raise ValueError("the waveforms must be of the templates' channels, in whole bins and a multiple of 8 long")
        earliest = -self._starts[1] // apart
        peaks = np.empty(((samples - self._starts[0]) // apart + 1 - earliest, count), PEAK)
        peaks[:] = -1, 0, lowest
        for bank in self._banks:
            bank.rank(white, lowest, (edge, apart, earliest), peaks)
        return np.asarray(peaks[peaks["template"] >= 0])


class _Bank:
    """Templates that fit into one length, as the kernels take them."""

    def __init__(self, length: int, templates: dict[int, Waves], band_share: Samples) -> None:
        self._blocks, self._samples = _blocks_for(length), list[tuple[Samples, Integers]]()
        heads, waves, rows, wave, row = [], [], [], 0, 0
        for number, (samples, channel, start) in templates.items():
            energy, sizes = np.square(samples).sum(axis=1), np.abs(samples).sum(axis=1, dtype=np.float64)
            used = np.flatnonzero(samples.any(axis=1))
            used = used[np.argsort(channel[used], kind="stable")]
            channels, own = np.unique(channel[used], return_inverse=True)
            columns = [channel[used], start[used] - start.min(), row + own, (energy / band_share[channel])[used]]
            waves.append(np.rec.fromarrays(columns, _WAVE))
            # No spectrum exceeds the sum of its samples' sizes. So each fits into 16 bits, and their products into 32.
            gain = min(32000 / np.bincount(own, sizes[used]).max(), (64000 - len(channels)) / sizes.sum())
            ranges, span = (wave, wave + len(used), row, row + len(channels)), np.ptp(start) + samples.shape[1]
            heads.append((number, *ranges, start.min(), span, gain, 0))
            wave, row = ranges[1::2]
            rows.append(channels)
            self._samples.append((samples, used))
        self._heads, self._waves = np.array(heads, _HEAD), np.concatenate(waves).view(np.ndarray)
        self._channels, self._slots = np.unique(np.concatenate(rows).astype(np.int64), return_inverse=True)

    def rank(self, white: Whitened, lowest: float, stretches: tuple[int, int, int], peaks: Rows) -> None:
        kernel, blocks, heads = kernels("match._correlating"), self._blocks, self._heads.copy()
        vectors, groups = len(blocks.delays), -(-white.level.shape[1] // (8 * blocks.hop))
        data, gains = _shorts((groups, vectors, len(self._channels), 4)), np.empty((groups, 4), np.float32)
        scratch, level = aligned((4, *blocks.delays.shape)), np.ascontiguousarray(white.level)
        kernel.transform(level, self._channels, blocks.hop, *blocks.tables, scratch, gains, data)

        # Where channels come and go, a peak is still seen while a third of the template has data.
        coverage = white.live.sum(axis=1)
        own, firsts = coverage[self._waves["channel"]], heads["first_wave"]
        steady = np.logical_and.reduceat((own == 0) | (own > 0.99 * coverage.max()), firsts)
        variance = np.add.reduceat(self._waves["variance"] * (own > 0), firsts)
        heads["limit"] = np.where(variance > 0, lowest * np.sqrt(variance / np.where(steady, 1, 3)), np.inf)

        bins = np.ascontiguousarray(white.live).view(np.uint8), white.bin, self._samples[0][0].shape[1] // 2
        rest = self._waves, self._slots, *bins, *stretches, blocks.hop, *blocks.tables, blocks.delays
        rows = np.add.reduceat(heads["stop_row"] - heads["first_row"], np.arange(0, len(heads), _BATCH)).max()
        # The templates' sums are set apart by a little more than a power of two, or they would share lines of cache.
        spectra, sums = _shorts((vectors, rows)), aligned((_BATCH, 64 * vectors + 64))
        for first in range(0, len(heads), _BATCH):
            batch = heads[first : first + _BATCH]
            samples = np.concatenate([each[used] for each, used in self._samples[first : first + _BATCH]])
            kernel.transform_templates(batch, self._waves, samples, *blocks.tables, scratch, spectra)
            kernel.correlate(data, gains, spectra, batch, *rest, sums, scratch, peaks)


class _Blocks:
    """The tables for transforms of overlapping blocks, for templates of up to `length` samples."""

    def __init__(self, length: int) -> None:
        size = 1 << (5 * length // 2).bit_length()
        self.hop, vectors = size - length, size // _LANES
        slots = np.zeros(1, np.int64)
        while len(slots) < vectors:
            slots = np.concatenate([2 * slots, 2 * slots + 1])
        frequencies = (slots.reshape(-1, 1, _LANES) + vectors * np.arange(_LANES)[:, None]).reshape(-1, _LANES)
        signed = np.where(frequencies > size // 2, frequencies - size, frequencies)
        roots = np.exp(2j * np.pi * np.arange(vectors) / vectors).astype(np.complex64).view(np.float32).reshape(-1, 2)
        self.tables = roots, _vectors(np.exp(2j * np.pi * slots[:, None] * np.arange(_LANES) / size))
        self.delays = _vectors(np.exp(1j * np.pi * signed / size) * (signed != size // 2))


_blocks_for = lru_cache(maxsize=4)(_Blocks)


def _shorts(shape: tuple[int, ...]) -> NDArray[np.int16]:
    """Return room for so many vectors of rounded spectra."""
    return aligned((*shape, _LANES)).view(np.int16)


def _vectors(values: NDArray[np.complex128]) -> Samples:
    out = aligned((len(values), 2 * _LANES))
    out[:, :_LANES], out[:, _LANES:] = values.real, values.imag
    return out
