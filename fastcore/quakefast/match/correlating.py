"""Long records and short templates in, their correlation summed over channels out, by overlapping transforms."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from quakefast.compute.aligned import aligned
from quakefast.compute.vector import kernels
from quakefast.waveforms.grid import Samples

_LANES = 8


class Blocks:
    """Transforms of overlapping blocks, for templates of up to `length` samples. Threads may share one.

    Lengths and counts of samples are multiples of 16. Spectra are in an order of the kernel's own.
    """

    def __init__(self, length: int) -> None:
        if length % (2 * _LANES) or length < 4 * _LANES:
            raise ValueError("the length must be a multiple of 16, and at least 32")
        size = self.size = 1 << (5 * length // 2).bit_length()
        self.length, self.hop, vectors = length, size - length, size // _LANES
        slots = np.zeros(1, np.int64)
        while len(slots) < vectors:
            slots = np.concatenate([2 * slots, 2 * slots + 1])
        frequencies = (slots.reshape(-1, 1, _LANES) + vectors * np.arange(_LANES)[:, None]).reshape(-1, _LANES)
        signed = np.where(frequencies > size // 2, frequencies - size, frequencies)
        roots = np.exp(2j * np.pi * np.arange(vectors) / vectors).astype(np.complex64).view(np.float32).reshape(-1, 2)
        self.tables = roots, _vectors(np.exp(2j * np.pi * slots[:, None] * np.arange(_LANES) / size))
        self.delays = _vectors(np.exp(1j * np.pi * signed / size) * (signed != size // 2))

    def spectra(self, samples: Samples, out: Samples) -> None:
        """Write the spectra of each row's pairs of blocks, as far as `out` has room."""
        if samples.shape[1] % _LANES or (len(out), *out.shape[2:]) != (len(samples), *self.delays.shape):
            raise ValueError("the samples or the output are not of a length that the blocks were made for")
        kernels("match._correlating").transform(np.ascontiguousarray(samples), self.hop, *self.tables, out)

    def template(self, waves: Samples) -> Samples:
        """Return rows of channels as `Correlator` takes them."""
        if waves.shape[1] != self.length:
            raise ValueError("the template is not of the length that the blocks were made for")
        out = aligned((len(waves), 1, *self.delays.shape))
        self.spectra(waves / np.float32(self.size), out)
        return out[:, 0]


blocks_for = lru_cache(maxsize=2)(Blocks)


class Correlator:
    """Holds the spectra of some channels, to correlate at their first `count` samples."""

    def __init__(self, blocks: Blocks, channels: int, count: int) -> None:
        if count % _LANES:
            raise ValueError("the count must be a multiple of 8")
        self._blocks, self._count = blocks, count
        self._spectra = aligned((channels, -(-count // (2 * blocks.hop)), *blocks.delays.shape))
        self._scratch = aligned((2, *blocks.delays.shape))

    def load(self, channel: int, samples: Samples) -> None:
        self._blocks.spectra(samples[None], self._spectra[channel : channel + 1])

    def correlate(self, template: Samples, channels: NDArray[np.int64], out: Samples) -> None:
        """Write the correlation at every half sample, summed over the template's rows, which are of these channels."""
        blocks = self._blocks
        if template.shape != (len(channels), *blocks.delays.shape) or out.shape != (2 * self._count,):
            raise ValueError("the template or the output is not of the length that the spectra were made for")
        if not len(channels) or not all(0 <= channel < len(self._spectra) for channel in channels.tolist()):
            raise ValueError("there is no such channel")
        kernels("match._correlating").correlate(
            self._spectra, template, channels, blocks.hop, *blocks.tables, blocks.delays, self._scratch, out
        )


def _vectors(values: NDArray[np.complex128]) -> Samples:
    out = aligned((len(values), 2 * _LANES))
    out[:, :_LANES], out[:, _LANES:] = values.real, values.imag
    return out
