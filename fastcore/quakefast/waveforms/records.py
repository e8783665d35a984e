"""The archive in, every channel band-passed on one grid out, so that any window of the network costs one read.

A file holds the chunks that start within one partition: `samples`, in rows of (channel, 256 samples), in
counts and NaN where there is no live data; `chunks`, their numbers; and `noise`, each channel's spectrum in each.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from quakefast.archive.conditioning import condition
from quakefast.archive.filters import longest_reach_s
from quakefast.archive.index import load_sources
from quakefast.archive.liveness import live_traces
from quakefast.archive.reading import ChannelReader
from quakefast.compute.parallel import in_order
from quakefast.storage import workfile
from quakefast.timing.times import SECOND_NS
from quakefast.waveforms.grid import CHUNK, ROW, Component, Flags, Grid, Samples
from quakefast.waveforms.whitening import Whitened, noise_bins, noise_spectrum, whiten

FORMAT = workfile.Format("waveforms", 2)
# A long window is read in parts that stay in cache while they are sorted by channel.
_ROWS_AT_ONCE = 24


def context_ns(component: Component) -> int:
    """Return how far beyond a chunk the raw data can affect it: the filter's reach, and that of the glitch screen."""
    return round((longest_reach_s((component.low_hz, component.high_hz)) + 5 * component.flat_s) * SECOND_NS)


def store_waveforms(
    *, archive: Path, output: Path, layout: dict[str, Any], first: int, stop: int, threads: int
) -> dict[str, int]:
    """Write those of the chunks from `first` to `stop` that hold any live data."""
    grid, chunks, noise = Grid.from_meta(layout), [], []
    readers = [ChannelReader(each.name, load_sources(archive, each.name)) for each in grid.components]

    def one_channel(chunk: int, number: int) -> tuple[Samples, Samples]:
        samples = _band_passed(readers[number], grid.components[number], grid, chunk)
        return samples, noise_spectrum(samples, grid)

    with workfile.writing(output, FORMAT) as file:
        file.append("samples", np.empty((0, len(readers), ROW), np.float32))
        for chunk in range(first, stop):
            rows, spectra = zip(*in_order(partial(one_channel, chunk), range(len(readers)), threads), strict=True)
            if not np.isnan(spectra).all():
                file.append("samples", np.stack([row.reshape(-1, ROW) for row in rows], axis=1))
                chunks.append(chunk)
                noise.append(spectra)
        file.append("chunks", np.array(chunks, np.int64))
        file.append("noise", np.array(noise, np.float32).reshape(-1, len(readers), noise_bins(grid)))
        file.meta = {"grid": grid.to_meta()}
    return {"chunks": len(chunks)}


def _band_passed(reader: ChannelReader, component: Component, grid: Grid, chunk: int) -> Samples:
    samples, origin = np.full(CHUNK, np.nan, np.float32), chunk * CHUNK
    first = max(origin, math.ceil(component.start_ns / grid.interval_ns))
    stop = min(origin + CHUNK, math.ceil(component.end_ns / grid.interval_ns))
    if first < stop:
        start_ns, end_ns, pad_ns = int(first * grid.interval_ns), int(stop * grid.interval_ns), context_ns(component)
        for trace in live_traces(reader.read(start_ns - pad_ns, end_ns + pad_ns), component.flat_s):
            part = condition(trace, (component.low_hz, component.high_hz), grid.interval_ns, first, stop)
            samples[part.first - origin :][: len(part.samples)] = part.samples / np.float64(part.scale)
    return samples


class Records:
    """Reads any window of the stored waveforms, whose files are given in order of time. Threads may share one."""

    def __init__(self, paths: Sequence[Path]) -> None:
        files = [workfile.Reader(path, FORMAT) for path in paths]
        # Each file knows only of the part of a channel's span that lies within its own partition.
        first, last = (Grid.from_meta(file.meta["grid"]) for file in (files[0], files[-1]))
        pairs = zip(first.components, last.components, strict=True)
        self.grid = replace(first, components=[replace(one, end_ns=other.end_ns) for one, other in pairs])
        self._places = {
            chunk: (file, number) for file in files for number, chunk in enumerate(file.read("chunks").tolist())
        }
        self._noise = lru_cache(maxsize=32)(self.noise)

    @property
    def chunks(self) -> list[int]:
        return sorted(self._places)

    def read(self, first: int, count: int) -> Samples:
        """Return (channel, sample) in counts from grid sample `first` on, with NaN where there is no data."""
        grid, (row, skip) = self.grid, divmod(first, ROW)
        samples = np.empty((len(grid.components), -(-(skip + count) // ROW), ROW), np.float32)
        done, rows_a_chunk = 0, CHUNK // ROW
        while done < samples.shape[1]:
            chunk, within = divmod(row + done, rows_a_chunk)
            part = samples[:, done : done + min(rows_a_chunk - within, _ROWS_AT_ONCE)]
            if chunk in self._places:
                file, number = self._places[chunk]
                start = number * rows_a_chunk + within
                part[:] = file.read("samples", start, start + part.shape[1]).transpose(1, 0, 2)
            else:
                part[:] = np.nan
            done += part.shape[1]
        return np.ascontiguousarray(samples.reshape(len(samples), -1)[:, skip : skip + count])

    def noise(self, chunk: int) -> Samples:
        """Return each channel's noise spectrum. One that has none in this chunk borrows that of a neighbour."""
        noise = np.full((len(self.grid.components), noise_bins(self.grid)), np.nan, np.float32)
        for near in chunk, chunk + 1, chunk - 1:
            if near in self._places and np.isnan(noise[:, 0]).any():
                file, number = self._places[near]
                noise = np.where(np.isnan(noise), file.read("noise", number, number + 1)[0], noise)
        return noise

    def whitened(self, start: float, count: int) -> Whitened:
        """Return `count` samples from `start` on, which may lie between two, whitened by the noise of their middle."""
        first = round(start)
        return whiten(self.read(first, count), self._noise((first + count // 2) // CHUNK), self.grid, start - first)

    def spans(self, chunk: int, margin: int) -> list[tuple[int, int]]:
        """Return the first sample and the stop of each stretch of data that meets a chunk, within `margin` of it.

        Gaps of less than `margin` do not end a stretch. It and the results are whole rows.
        """
        first = chunk * CHUNK - margin
        rows = np.flatnonzero(self._has_data(first, CHUNK + 2 * margin))
        parts = np.split(rows, np.flatnonzero(np.diff(rows) * ROW > margin) + 1)
        found = [(first + int(part[0]) * ROW, first + (int(part[-1]) + 1) * ROW) for part in parts if len(part)]
        return [(start, stop) for start, stop in found if start < (chunk + 1) * CHUNK and stop > chunk * CHUNK]

    def _has_data(self, first: int, count: int) -> Flags:
        return np.asarray(~np.isnan(self.read(first, count)).all(axis=0).reshape(-1, ROW).all(axis=1))
