"""An excerpt and a shift in, a picture of both times' waveforms, spectral images and fingerprints out."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from numpy.typing import NDArray

from quakefast.archive.channels import is_matched, shown_name
from quakefast.archive.conditioning import condition
from quakefast.archive.liveness import live_traces
from quakefast.archive.reading import ChannelReader
from quakefast.errors import UserError
from quakefast.explore.excerpts import Excerpt
from quakefast.explore.stored import StoredChannel
from quakefast.fingerprint.windows import live_spectra, raw_span_ns
from quakefast.timing.times import SECOND_NS, to_iso

_COLOURS = "#1f6fb2", "#d1600f"
_MOST_STATIONS, _MOST_ROWS = 8, 30
_RANGE_DB = 30
_TITLES = "Waveforms", "Spectral image A", "Spectral image B", "Fingerprint A", "Fingerprint B", "Bits in both"


def pair_figure(excerpt: Excerpt, shift: int, names: tuple[str, str], patterns: Sequence[str]) -> Figure:
    """Draw a row a channel. With no patterns, those are the most similar channel of the most similar stations."""
    similarities = excerpt.similarities(shift)
    channels = _choose({channel: float(np.nanmax(values)) for channel, values in similarities.items()}, patterns)
    figure = Figure(figsize=(15, 1.1 + 1.7 * len(channels)), layout="constrained")
    grid = figure.subplots(len(channels), 6, squeeze=False, width_ratios=[3.2, 1, 1, 1, 1, 1])
    for channel, axes in zip(channels, grid, strict=True):
        best = int(np.nanargmax(similarities[channel]))
        _draw_row(axes, channel, excerpt, excerpt.first + best, shift)
        axes[5].set_xlabel(f"similarity {similarities[channel][best]:.2f}", fontweight="bold")
    for axis, title in zip(grid[0], _TITLES, strict=True):
        axis.set_title(title, fontsize=11)
    grid[-1, 0].set_xlabel("Seconds after each time. The shaded window is the one fingerprinted.")
    for axis in grid[-1, 3:5]:
        axis.set_xlabel("black +, colour \N{MINUS SIGN}")

    stations = excerpt.station_similarities(shift)
    other_ns = excerpt.time_ns + shift * channels[0].geometry.lag_ns
    figure.suptitle(
        f"A: {names[0]}{to_iso(excerpt.time_ns)[:22]}      B: {names[1]}{to_iso(other_ns)[:22]}      "
        f"Jaccard similarity {fmean(stations.values()):.2f}, the mean of {len(stations)} "
        f"station{'s' * (len(stations) > 1)}",
        parse_math=False,
    )
    return figure


def _choose(peaks: dict[StoredChannel, float], patterns: Sequence[str]) -> list[StoredChannel]:
    ranked = sorted(peaks, key=lambda channel: (-peaks[channel], channel.name))
    if not patterns:
        best = {channel.station: channel for channel in reversed(ranked)}
        return [channel for channel in ranked if best[channel.station] is channel][:_MOST_STATIONS]
    chosen = [channel for channel in ranked if any(is_matched(channel.name, pattern) for pattern in patterns)]
    if not 0 < len(chosen) <= _MOST_ROWS:
        raise UserError(
            f"--channels: {len(chosen)} channels with data at both times match, and a picture holds 1 to {_MOST_ROWS}."
            f"\nWrite wildcards for NET.STA or NET.STA.LOC.CHA, such as {ranked[0].name}."
        )
    return sorted(chosen, key=lambda channel: channel.name)


def _draw_row(axes: Sequence[Axes], channel: StoredChannel, excerpt: Excerpt, index: int, shift: int) -> None:
    geometry, reader = channel.geometry, ChannelReader(channel.name, channel.channel.sources)
    start_s = (index * geometry.lag_ns - excerpt.time_ns) / SECOND_NS
    end_s = start_s + geometry.span_ns / SECOND_NS
    axes[0].axvspan(start_s, end_s, color="0.92")
    axes[0].set_ylabel(shown_name(channel.name), fontsize=9)
    axes[0].set_yticks([1, -1], ["A", "B"])
    axes[0].set_ylim(-2.1, 2.1)
    axes[0].margins(x=0)

    signs = []
    for side, lags in enumerate((0, shift)):
        _draw_waveform(axes[0], reader, channel, excerpt, lags, side)
        for _, spectra in live_spectra(reader, geometry, index + lags, index + lags + 1):
            power_db = 10 * np.log10(np.maximum(spectra[:, : geometry.image_columns] / spectra.max(), 1e-12))
            extent = start_s + geometry.window_s / 2, end_s - geometry.window_s / 2, *geometry.band_hz
            axes[1 + side].imshow(power_db, origin="lower", aspect="auto", extent=extent, vmin=-_RANGE_DB, cmap="magma")
        bits = np.unpackbits(channel.bits(index + lags, index + lags + 1)).reshape(2, geometry.frequencies, -1)
        signs.append(bits[0] + 2 * bits[1])
        _draw_bits(axes[3 + side], signs[-1], _COLOURS[side])
    axes[1].set_ylabel("Hz")
    _draw_bits(axes[5], np.where(signs[0] == signs[1], signs[0], 0), "#2a9d55")


def _draw_waveform(
    axis: Axes, reader: ChannelReader, channel: StoredChannel, excerpt: Excerpt, lags: int, side: int
) -> None:
    geometry, first, stop = channel.geometry, excerpt.first + lags, excerpt.stop + lags
    wanted = first * geometry.lag_samples, (stop - 1) * geometry.lag_samples + geometry.span_samples
    traces = live_traces(reader.read(*raw_span_ns(geometry, first, stop)), geometry.window_s)
    pieces = [condition(trace, geometry.band_hz, geometry.interval_ns, *wanted) for trace in traces]
    peak = max((float(np.abs(piece.samples).max(initial=0)) / piece.scale for piece in pieces), default=0) or 1
    for piece in pieces:
        start_s = float(piece.first * geometry.interval_ns - excerpt.time_ns - lags * geometry.lag_ns) / SECOND_NS
        times_s = start_s + np.arange(len(piece.samples)) / geometry.rate_hz
        axis.plot(times_s, piece.samples / (piece.scale * peak) + 1 - 2 * side, color=_COLOURS[side], linewidth=0.6)


def _draw_bits(axis: Axes, signs: NDArray[np.uint8], negative_colour: str) -> None:
    colours = ListedColormap(["white", "black", negative_colour])
    axis.imshow(signs, origin="lower", aspect="auto", cmap=colours, vmin=0, vmax=2, interpolation="nearest")
    axis.set(xticks=[], yticks=[])
