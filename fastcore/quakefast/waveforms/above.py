"""Raw traces in, the octave above the run's band out, whitened, levelled and rounded to a byte a sample.

The smallest earthquakes stand furthest above the noise there, and so does any that falls in the coda of a larger one.
Nothing is searched for in it, since that would cost twice as much again. It bears out what the band itself suggests.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakefast.archive.conditioning import on_grid
from quakefast.archive.trace import Trace
from quakefast.waveforms.grid import CHUNK, Grid, top_above_hz
from quakefast.waveforms.whitening import Whitened, bin_samples, filtered, noise_spectrum, whiten

# Levelled samples stay within 8.
_STEPS_A_UNIT = 16


def packed(traces: Sequence[Trace], grid: Grid, channel: int, chunk: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return a channel's levelled samples in a chunk, and their power in each bin. Both are zero for no data."""
    grid, each = grid.above, grid.components[channel]
    tops_hz = [top_above_hz(each.high_hz, 2, trace.rate_hz) for trace in traces]
    if not (top_hz := min(filter(None, tops_hz), default=None)):
        return np.zeros(2 * CHUNK, np.int8), np.zeros(2 * CHUNK // bin_samples(grid), np.float16)
    own = replace(grid, components=[replace(grid.components[channel], high_hz=top_hz)])
    usable = [trace for trace, top in zip(traces, tops_hz, strict=True) if top]
    span_ns = each.start_ns, each.end_ns
    samples = on_grid(usable, (each.high_hz, top_hz), grid.interval_ns, 2 * chunk * CHUNK, 2 * CHUNK, span_ns)
    white = whiten(samples[None], noise_spectrum(samples, own)[None], own)
    level = np.rint(white.level[0] * _STEPS_A_UNIT).clip(-127, 127).astype(np.int8)
    return level, (white.power[0].clip(1e-3, 6e4) * white.live[0]).astype(np.float16)


@dataclass(frozen=True)
class Above:
    """`read` takes the name of a stored array, its first value and their count."""

    grid: Grid
    read: Callable[[str, int, int], NDArray[Any]]

    def whitened(self, start: float, count: int) -> Whitened:
        first, size = round(start), bin_samples(self.grid)
        level = self.read("above", first, count) / np.float32(_STEPS_A_UNIT)
        power = self.read("above_power", round(start / size), count // size).astype(np.float32)
        if start != first:
            level = filtered(level, advance=start - first) * np.repeat(power > 0, size, axis=1)
        return Whitened(level, power, power > 0, np.ones(len(level)))
