"""An event's waveforms in, its record section out, as a figure for a paper."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from quakefast.archive.channels import shown_name
from quakefast.explore.finished import Record
from quakefast.timing.times import SECOND_NS, to_iso

_PHASES = {"P": "#d1491a", "S": "#0b8a6b", "": "black"}
_OTHER = "#8a4fc7"


def record_figure(record: Record) -> Figure:
    """Draw verticals and horizontals side by side, at their true distances if the event has a place."""
    lines, zero_ns = record.section.lines, record.source.origin_ns if record.source else record.section.time_ns
    placed = [line for line in lines if line.distance_km is not None]
    lines = placed or lines
    heights = np.array([line.distance_km for line in lines] if placed else range(len(lines)), float)
    step = float(np.ptp(heights)) / max(len(lines) - 1, 1) or 1.0
    kinds = [
        (title, channels)
        for title, vertical in (("Vertical", True), ("Horizontal", False))
        if any(channels := [[c for c in line.channels if (c in record.vertical) == vertical] for line in lines])
    ]
    figure = Figure(figsize=(7.5, 2.4 + 0.27 * len(lines)), layout="constrained")
    axes = figure.subplots(1, len(kinds), sharex=True, sharey=True, squeeze=False)[0]

    def seconds(time_ns: NDArray[np.int64] | int) -> NDArray[np.float64]:
        return np.asarray((time_ns - zero_ns) / SECOND_NS)

    for axis, (title, channels) in zip(axes, kinds, strict=True):
        height_of = {}
        for line, own, height in zip(lines, channels, heights, strict=True):
            for times_ns, samples in (record.traces[channel] for channel in own):
                peak = np.fmax.reduce(np.abs(samples), initial=0) or 1
                axis.plot(seconds(times_ns), height - 0.6 * step * samples / peak, color="0.15", linewidth=0.35)
                height_of[line.station] = height
        for phase, predicted_ns in zip(
            "PS", zip(*(line.predicted_ns or () for line in placed), strict=True), strict=False
        ):
            axis.plot(
                seconds(np.array(predicted_ns)), heights, color=_PHASES[phase], linewidth=0.8, alpha=0.5, zorder=1
            )
        for each in (each for each in record.arrivals if each.station in height_of):
            x, y = seconds(each.time_ns), height_of[each.station]
            if each.row != record.row:
                axis.plot(x, y - 0.4 * step, "v", color=_OTHER, markersize=2.5)
            else:
                style = "-" if each.picked else ":"
                axis.plot([x, x], [y - 0.5 * step, y + 0.5 * step], style, color=_PHASES[each.phase], linewidth=1.1)
        axis.set_title(title, fontsize="medium")
    limits = seconds(np.array([record.section.start_ns, record.section.end_ns]))
    axes[0].set(xlim=limits, ylim=(heights.max() + step, heights.min() - step))
    axes[0].set_ylabel("Epicentral distance (km)")
    axes[0].yaxis.set_visible(bool(placed))
    axes[-1].yaxis.set_visible(bool(placed))
    _name_stations(axes[-1], [shown_name(line.station) for line in lines], heights, step)
    for axis in axes:
        axis.set_xlabel(f"Seconds after {'the origin' if record.source else 'that time'}")
    figure.suptitle(
        f"{record.title}, {to_iso(zero_ns)[:22].replace('T', ' ')} UTC", fontsize="medium", parse_math=False
    )
    _add_legend(figure, record, predicted=bool(placed))
    return figure


def _name_stations(axis: Axes, names: list[str], heights: NDArray[np.float64], step: float) -> None:
    """Names are moved apart where stations are at much the same distance."""
    room = 0.6 * step * np.arange(len(names))
    spread = (np.maximum.accumulate(heights - room) + np.minimum.accumulate((heights - room)[::-1])[::-1]) / 2 + room
    at, line = axis.get_yaxis_transform(), {"arrowstyle": "-", "linewidth": 0.4, "relpos": (0, 0.5), "shrinkB": 0}
    for name, height, place in zip(names, heights, spread, strict=True):
        axis.annotate(name, (1, height), (1.05, place), at, at, line, va="center", fontsize="small", parse_math=False)


def _add_legend(figure: Figure, record: Record, *, predicted: bool) -> None:
    own = [each for each in record.arrivals if each.row == record.row]
    keys = [
        Line2D([], [], color=_PHASES[phase], marker="|", linestyle="", label=f"{phase} pick".strip())
        for phase in sorted({each.phase for each in own if each.picked})
    ]
    if not all(each.picked for each in own):
        keys.append(Line2D([], [], color="black", linestyle=":", label="template's time"))
    if predicted:
        keys += [Line2D([], [], color=_PHASES[phase], alpha=0.5, label=f"{phase} predicted") for phase in "PS"]
    if len(own) < len(record.arrivals):
        keys.append(Line2D([], [], color=_OTHER, marker="v", markersize=3, linestyle="", label="other events"))
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False, fontsize="small")
