"""The archive in, every channel band-passed on one grid out, so that any window of the network costs one read.

A file holds the chunks that start within one partition: `chunks`, their numbers; `noise`, each channel's spectrum in
each; and `rows`, as (row, channel). A row has 256 `samples`, in counts and NaN where there is no live data, and the
octave above for the same time.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakefast.archive.conditioning import on_grid
from quakefast.archive.filters import longest_reach_s
from quakefast.archive.index import load_sources
from quakefast.archive.liveness import live_traces
from quakefast.archive.reading import ChannelReader
from quakefast.compute.parallel import in_order
from quakefast.storage import workfile
from quakefast.timing.times import SECOND_NS
from quakefast.waveforms.above import Above, packed
from quakefast.waveforms.grid import CHUNK, ROW, Component, Flags, Grid, Reversal, Samples
from quakefast.waveforms.whitening import Whitened, bin_samples, noise_bins, noise_spectrum, whiten

FORMAT = workfile.Format("waveforms", 3)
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

    def one_channel(chunk: int, number: int) -> tuple[NDArray[Any], ...]:
        each, pad_ns = grid.components[number], context_ns(grid.components[number])
        start_ns = max(int(chunk * CHUNK * grid.interval_ns), each.start_ns)
        end_ns = min(int((chunk + 1) * CHUNK * grid.interval_ns), each.end_ns)
        raw = readers[number].read(start_ns - pad_ns, end_ns + pad_ns) if start_ns < end_ns else []
        traces, band_hz = list(live_traces(raw, each.flat_s)), (each.low_hz, each.high_hz)
        samples = on_grid(traces, band_hz, grid.interval_ns, chunk * CHUNK, CHUNK, (each.start_ns, each.end_ns))
        return noise_spectrum(samples, grid), samples, *packed(traces, grid, number, chunk)

    with workfile.writing(output, FORMAT) as file:
        rows = np.empty((CHUNK // ROW, len(readers)), _row_type(grid))
        file.append("rows", rows[:0])
        for chunk in range(first, stop):
            spectra, *arrays = zip(*in_order(partial(one_channel, chunk), range(len(readers)), threads), strict=True)
            if not np.isnan(spectra).all():
                for name, channels in zip(rows.dtype.names or (), arrays, strict=True):
                    np.stack([each.reshape(len(rows), -1) for each in channels], axis=1, out=rows[name])
                file.append("rows", rows)
                chunks.append(chunk)
                noise.append(spectra)
        file.append("chunks", np.array(chunks, np.int64))
        file.append("noise", np.array(noise, np.float32).reshape(-1, len(readers), noise_bins(grid)))
        file.meta = {"grid": grid.to_meta()}
    return {"chunks": len(chunks)}


def _row_type(grid: Grid) -> np.dtype[np.void]:
    bins = 2 * ROW // bin_samples(grid.above)
    return np.dtype([("samples", "<f4", ROW), ("above", "i1", 2 * ROW), ("above_power", "<f2", (bins,))])


class Records:
    """Reads any window of the stored waveforms, whose files are given in order of time. Threads may share one."""

    def __init__(self, paths: Sequence[Path], reversals: Sequence[Sequence[Any]] = ()) -> None:
        files = [workfile.Reader(path, FORMAT) for path in paths]
        # Each file knows only of the part of a channel's span that lies within its own partition.
        first, last = (Grid.from_meta(file.meta["grid"]) for file in (files[0], files[-1]))
        pairs = zip(first.components, last.components, strict=True)
        components = [replace(one, end_ns=other.end_ns) for one, other in pairs]
        self.grid = replace(first, components=components, reversals=[Reversal(*each) for each in reversals])
        self._places = {
            chunk: (file, number) for file in files for number, chunk in enumerate(file.read("chunks").tolist())
        }
        self._noise = lru_cache(maxsize=32)(self.noise)
        self._row_type, self.above = _row_type(self.grid), Above(self.grid.above, self._read)

    @property
    def chunks(self) -> list[int]:
        return sorted(self._places)

    def read(self, first: int, count: int) -> Samples:
        """Return (channel, sample) in counts from grid sample `first` on, with NaN where there is no data."""
        return self._read("samples", first, count)

    def _read(self, name: str, first: int, count: int) -> NDArray[Any]:
        (width,), kind = self._row_type[name].shape, self._row_type[name].base
        row, skip = divmod(first, width)
        samples = np.empty((len(self.grid.components), -(-(skip + count) // width), width), kind)
        done, rows_a_chunk = 0, CHUNK // ROW
        while done < samples.shape[1]:
            chunk, within = divmod(row + done, rows_a_chunk)
            part = samples[:, done : done + min(rows_a_chunk - within, _ROWS_AT_ONCE)]
            if chunk in self._places:
                file, number = self._places[chunk]
                start = number * rows_a_chunk + within
                part[:] = file.read("rows", start, start + part.shape[1])[name].transpose(1, 0, 2)
            else:
                part[:] = np.nan if name == "samples" else 0
            done += part.shape[1]
        rows, rate_hz = samples.reshape(len(samples), -1)[:, skip : skip + count], self.grid.rate_hz * width / ROW
        for channel in range(len(rows)) if self.grid.reversals and name != "above_power" else ():
            self.grid.turn_upright(channel, rows[channel], first / rate_hz, rate_hz)
        return np.ascontiguousarray(rows)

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
