"""A station's sampled spectra in, a picture of them by date and by hour, with hums and bands marked, out."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from quakefast.archive.channels import shown_name
from quakefast.explore.hum import Band, Spectra
from quakefast.timing.times import SECOND_NS, to_datetime

_HUM, _SUGGESTED = "#d62728", "#2a9d55"
_DAY_NS = 86400 * SECOND_NS


def hum_figure(station: str, channels: Sequence[Spectra], band_hz: Band, suggested_hz: Band | None) -> Figure:
    figure = Figure(figsize=(14, 1.2 + 2.8 * len(channels)), layout="constrained")
    grid = figure.subplots(len(channels), 3, squeeze=False, sharey="row", width_ratios=[2.2, 1.6, 1])
    for spectra, (by_date, by_hour, summary) in zip(channels, grid, strict=True):
        count, frequencies_hz = len(spectra.times_ns), spectra.frequencies_hz
        low_db, high_db = np.quantile(spectra.power_db[:, frequencies_hz >= min(band_hz[0], 1) / 2], [0.02, 0.99])
        for axis, order, layout in (
            (by_date, np.arange(count), "%Y-%m-%d\n%H:%M"),
            (by_hour, np.argsort(spectra.times_ns % _DAY_NS, kind="stable"), "%H:%M"),
        ):
            image = spectra.power_db[order].T
            axis.pcolormesh(np.arange(count), frequencies_hz, image, vmin=low_db, vmax=high_db, shading="nearest")
            ticks = np.unique(np.linspace(0, count - 1, 5).round().astype(int))
            axis.set_xticks(ticks, [f"{to_datetime(time):{layout}}" for time in spectra.times_ns[order[ticks]]])
        quiet, usual, loud = np.quantile(spectra.power_db, [0.1, 0.5, 0.9], axis=0)
        summary.fill_betweenx(frequencies_hz, quiet, loud, color="0.75", linewidth=0)
        summary.plot(usual, frequencies_hz, color="black", linewidth=1)
        summary.set_xlabel("dB re 1 count²/Hz")
        by_date.set_ylabel(f"{shown_name(spectra.channel)}\nHz")
        if suggested_hz:
            summary.axhspan(*suggested_hz, color=_SUGGESTED, alpha=0.2, linewidth=0)
        for hum in spectra.hums():
            summary.axhspan(*hum.band_hz, color=_HUM, alpha=0.35, linewidth=0)
            for axis in (by_date, by_hour):
                axis.plot(count - 0.5, np.mean(hum.band_hz), "<", color=_HUM, markersize=9, clip_on=False)
        for axis in (by_date, by_hour, summary):
            for corner_hz in band_hz:
                axis.axhline(corner_hz, color="black" if axis is summary else "white", linestyle="--", linewidth=0.9)
        by_date.set_ylim(0, frequencies_hz[-1])
    for axis, title in zip(grid[0], ("Samples by date", "By time of day (UTC)", "Median, 10% to 90%"), strict=True):
        axis.set_title(title, fontsize=11)
    key = [
        Line2D([], [], color="black", linestyle="--", label=f"band_hz: {band_hz[0]:g} to {band_hz[1]:g}"),
        Patch(color=_HUM, alpha=0.35, label="persistent narrow-band noise"),
    ]
    if suggested_hz:
        key.append(Patch(color=_SUGGESTED, alpha=0.2, label=f"suggested: {suggested_hz[0]:g} to {suggested_hz[1]:g}"))
    figure.legend(handles=key, loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(shown_name(station))
    return figure
