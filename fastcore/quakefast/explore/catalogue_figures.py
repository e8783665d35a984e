"""A located catalogue in; its map, depth sections and magnitude plots out, as figures for a paper."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from quakefast.archive.channels import shown_name
from quakefast.errors import UserError
from quakefast.inputs.network import Network
from quakefast.locate.projection import Projection
from quakefast.report import seismicity
from quakefast.report.seismicity import Floats
from quakefast.report.tables import PLACE, Catalogue

# More points than this are drawn small, and as an image within a PDF, which would otherwise take minutes to open.
_CROWD = 5000
_FIT = "#d1491a"


@dataclass(frozen=True)
class Hypocentres:
    """The located events, the largest first. `poor` ones are drawn hollow."""

    projection: Projection
    east_km: Floats
    north_km: Floats
    depth_km: Floats
    magnitude: Floats
    days: Floats
    poor: np.ndarray[Any, np.dtype[np.bool_]]

    def bulk(self, values: Floats) -> tuple[float, float]:
        """Return limits that a few stray locations cannot stretch."""
        good = values[~self.poor] if np.count_nonzero(~self.poor) > 2 else values
        low, high = np.nanquantile(good, [0.1, 0.9]) if np.isfinite(good).any() else (0, 0)
        near = good[np.abs(good - (low + high) / 2) <= 1.5 * (high - low)]
        low, high = near.min(initial=low), near.max(initial=high)
        margin = 0.1 * (high - low) or 1
        return float(low - margin), float(high + margin)


def hypocentres_of(catalogue: Catalogue, *, relocated: bool) -> Hypocentres:
    names = [f"relocated_{name}" if relocated else name for name in PLACE]
    events = catalogue.events.dropna(subset=names[:2]).sort_values("magnitude", ascending=False, kind="stable")
    if not len(events):
        raise UserError(
            "results/relocated.csv is missing, or places no event.\nMake it with: quakefast run relocated"
            if relocated
            else "results/origins.csv is missing, or places no event.\n"
            "Give coordinates with the setting stations, and run again."
        )
    latitude, longitude, depth_km, magnitude = events[[*names, "magnitude"]].to_numpy(float).T
    projection, days = Projection(*seismicity.middle_of(latitude, longitude)), _days(events["time_ns"].to_numpy())
    poor = (events["quality"] == "poor").to_numpy()
    return Hypocentres(projection, *projection.to_km(latitude, longitude), depth_km, magnitude, days, poor)


def map_figure(found: Hypocentres, network: Network, colour: str, azimuth_deg: float | None) -> Figure:
    """Draw the events, with the lines of the sections, beside the whole network."""
    figure = Figure(figsize=(7.5, 4.0), layout="constrained")
    near, whole = figure.subplots(1, 2, width_ratios=[4, 3])
    (west, east), (south, north) = found.bulk(found.east_km), found.bulk(found.north_km)
    middle, half_km = ((west + east) / 2, (south + north) / 2), max(east - west, north - south) / 2
    sites = sorted({(site.station, site.latitude, site.longitude) for site in network.sites})
    site_km = found.projection.to_km([site[1] for site in sites], [site[2] for site in sites])
    every = [np.append(*both) for both in zip(site_km, (found.east_km, found.north_km), strict=True)]
    centre, reach_km = [(each.min() + each.max()) / 2 for each in every], 0.6 * max(map(np.ptp, every)) or 1
    for axis, (x, y), half in (near, middle, half_km), (whole, centre, reach_km):
        axis.set(xlim=(x - half, x + half), ylim=(y - half, y + half), aspect="equal")
        _graticule(axis, found.projection, 5 if axis is near else 3)
        axis.plot(*site_km, "^", color="black", markerfacecolor="white", markersize=5, markeredgewidth=0.7, zorder=4)
        _name_stations(axis, [site[0] for site in sites], np.transpose(site_km), 6 if axis is near else 4.5)
        _scale_bar(axis)
    points = _scatter(near, found, found.east_km, found.north_km, colour)
    whole.plot(found.east_km, found.north_km, ".", color="0.4", markersize=1.2, rasterized=len(found.days) > _CROWD)
    corners = np.array(middle) + half_km * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])
    whole.plot(*corners.T, color=_FIT, linewidth=0.7)
    for letter, angle in zip("AB", _angles(found, azimuth_deg), strict=True):
        ends = np.array(middle) + 0.92 * half_km * np.outer([-1, 1], [math.sin(angle), math.cos(angle)])
        near.plot(*ends.T, "--", color="0.5", linewidth=0.5, zorder=1)
        for (x, y), name in zip(ends, (letter, f"{letter}\N{PRIME}"), strict=True):
            near.text(x, y, name, ha="center", va="center", bbox={"color": "white", "pad": 0.5})
    _keys(figure, [near, whole], points, found, colour, stations=True)
    return figure


def sections_figure(found: Hypocentres, colour: str, azimuth_deg: float | None) -> Figure:
    """Project every event on two vertical planes at right angles, at true scale."""
    angles = _angles(found, azimuth_deg)
    alongs_km = [found.east_km * math.sin(angle) + found.north_km * math.cos(angle) for angle in angles]
    top, bottom = found.bulk(found.depth_km)
    limits = [found.bulk(along_km) for along_km in alongs_km]
    halves_km = [max(high - low, (bottom - top) / 2) / 2 for low, high in limits]
    height = min(max(6.3 * (bottom - top) / (2 * sum(halves_km)), 1.2), 5.5)
    figure = Figure(figsize=(7.5, height + 1.3), layout="compressed")
    axes = figure.subplots(1, 2, sharey=True, width_ratios=halves_km)
    for axis, letter, angle, along_km, ends, half in zip(axes, "AB", angles, alongs_km, limits, halves_km, strict=True):
        points = _scatter(axis, found, along_km, found.depth_km, colour)
        axis.set(xlim=(np.mean(ends) - half, np.mean(ends) + half), ylim=(bottom, top), aspect="equal")
        axis.set_xlabel(f"km towards {math.degrees(angle) % 360:.0f}°")
        axis.set_title(letter, loc="left")
        axis.set_title(f"{letter}\N{PRIME}", loc="right")
    axes[0].set_ylabel("Depth below sea level (km)")
    _keys(figure, list(axes), points, found, colour, stations=False)
    return figure


def magnitudes_figure(catalogue: Catalogue) -> Figure:
    events = catalogue.events.dropna(subset="magnitude")
    if not len(events):
        raise UserError(
            "No event has a magnitude.\n"
            "Give responses with the setting stations, or a catalog to calibrate sizes with, and run again."
        )
    figure = Figure(figsize=(7.5, 3.2), layout="constrained")
    history, frequency = figure.subplots(1, 2, width_ratios=[5, 3])
    magnitudes, days = events["magnitude"].to_numpy(float), _days(events["time_ns"].to_numpy())
    title = f"Magnitude ({', '.join(sorted(set(events['magnitude_type']) - {''}))})".removesuffix(" ()")
    crowd, status = len(events) > _CROWD, events["known_status"].to_numpy()
    for name, shade in ("", "#1667a8"), ("new", "#1667a8"), ("known", "#e08a00"):
        if (own := status == name).any():
            style = {"markersize": 1 if crowd else 4, "markeredgewidth": 0, "rasterized": crowd}
            history.plot(
                days[own], magnitudes[own], "o", color=shade, label=name and f"{name} ({own.sum():,})", **style
            )
    if (status != "").any():
        # Within the axes, its dots would pass for large events.
        history.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, markerscale=4 if crowd else 1)
    history.set(ylabel=title, xlabel="Time (UTC)")
    _date_axis(history.xaxis)

    bins, counts = np.unique(seismicity.bins_of(magnitudes), return_counts=True)
    frequency.bar(bins * seismicity.BIN, counts, 0.9 * seismicity.BIN, color="#7db7de", label="in each tenth", log=True)
    frequency.plot(bins * seismicity.BIN, np.cumsum(counts[::-1])[::-1], "k.", markersize=3, label="at or above")
    if fit := seismicity.gutenberg_richter(magnitudes):
        ends = np.array([fit.completeness, magnitudes.max()])
        numbers = fit.n_events * 10 ** (-fit.b_value * (ends - fit.completeness))
        frequency.plot(ends, numbers, color=_FIT, linewidth=1, label=f"b = {fit.b_value:.2f} ± {fit.b_uncertainty:.2f}")
        frequency.axvline(fit.completeness, color=_FIT, linewidth=0.7, ls="--", label=f"Mc = {fit.completeness:z.1f}")
    frequency.set(xlabel=title, ylabel="Events", ylim=(0.7, 3 * len(events)))
    frequency.legend(frameon=False, loc="upper right")
    return figure


def _days(times_ns: np.ndarray[Any, Any]) -> Floats:
    return np.asarray(dates.date2num(times_ns.astype("datetime64[ns]")), np.float64)  # type: ignore[no-untyped-call]


def _date_axis(axis: Any) -> None:
    axis.set_major_locator(locator := dates.AutoDateLocator(maxticks=8))  # type: ignore[no-untyped-call]
    axis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


def _angles(found: Hypocentres, azimuth_deg: float | None) -> tuple[float, float]:
    first = seismicity.trend_deg(found.east_km, found.north_km) if azimuth_deg is None else azimuth_deg
    return math.radians(first), math.radians(first + 90)


def _areas(found: Hypocentres, magnitudes: Floats) -> Floats:
    """In square points. An event with no magnitude is drawn like the smallest."""
    least = 0.8 if len(found.days) > _CROWD else 3.0
    if not len(sized := found.magnitude[np.isfinite(found.magnitude)]):
        return np.full(len(magnitudes), least**2)
    small = np.quantile(sized, 0.2)
    above = np.fmax(magnitudes - small, 0)
    return np.asarray((least + 0.6 * above + 11 * (above / max(sized.max() - small, 3)) ** 2) ** 2)


def _scatter(axis: Axes, found: Hypocentres, x: Floats, y: Floats, colour: str) -> PathCollection:
    values = {"time": found.days, "depth": found.depth_km, "magnitude": found.magnitude}[colour]
    if np.isnan(values).all():
        raise UserError(f"--colour: no located event has a {colour}.\nColour by time instead.")
    norm = Normalize(*np.nanquantile(values, [0, 1] if colour == "magnitude" else [0.02, 0.98]))
    crowd, areas, good = len(x) > _CROWD, _areas(found, found.magnitude), np.flatnonzero(~found.poor)
    good = good[::-1] if crowd else good
    style: dict[str, Any] = {"rasterized": crowd, "zorder": 3, "plotnonfinite": True}
    edge: dict[str, Any] = {"edgecolors": "black", "linewidths": 0 if crowd else 0.25}
    points = axis.scatter(x[good], y[good], areas[good], values[good], norm=norm, **edge, **style)
    points.set_cmap(points.get_cmap().with_extremes(bad="0.6"))
    shades = points.to_rgba(values[found.poor]).tolist()
    axis.scatter(x[found.poor], y[found.poor], areas[found.poor], "none", edgecolors=shades, linewidths=0.5, **style)
    return points


def _keys(
    figure: Figure, axes: list[Axes], points: PathCollection, found: Hypocentres, colour: str, *, stations: bool
) -> None:
    label = {"time": "Time (UTC)", "depth": "Depth (km)", "magnitude": "Magnitude"}[colour]
    bar = figure.colorbar(points, ax=axes, label=label, shrink=0.7, aspect=30, pad=0.02, location="right")
    if colour == "time":
        _date_axis(bar.ax.yaxis)

    def key(name: str, size: float, face: str, marker: str = "o") -> Line2D:
        return Line2D([], [], ls="", marker=marker, ms=size, mfc=face, mec="black", mew=0.4, label=name)

    sized = found.magnitude[np.isfinite(found.magnitude)]
    steps = np.arange(math.ceil(sized.min()), math.floor(sized.max()) + 1, dtype=float) if len(sized) else sized
    keys = [key(f"M {m:z.0f}", math.sqrt(area), "0.7") for m, area in zip(steps, _areas(found, steps), strict=True)]
    keys += [key("poorly located", 4, "none")] * bool(found.poor.any()) + [key("station", 5, "white", "^")] * stations
    if keys:
        style: dict[str, Any] = {"frameon": False, "columnspacing": 1, "handletextpad": 0.3}
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), **style)


def _graticule(axis: Axes, projection: Projection, most: int) -> None:
    """Draw parallels and meridians on axes in kilometres, and name them where they cross the left and lower edges."""
    x, y = np.linspace(*axis.get_xlim(), 200), np.linspace(*axis.get_ylim(), 200)
    latitude, longitude = projection.to_degrees(*np.meshgrid(x, y))
    longitude = (longitude - projection.longitude + 180) % 360 - 180 + projection.longitude
    # Around a pole, the jump of 360 degrees is no meridian.
    longitude = np.where(np.abs(longitude - projection.longitude) > 175, np.nan, longitude)
    for values, edge, along, side in (
        (latitude, latitude[:, 0], y, axis.yaxis),
        (longitude, longitude[0], x, axis.xaxis),
    ):
        levels = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(np.nanmin(values), np.nanmax(values))
        axis.contour(x, y, values, levels, colors="0.88", linewidths=0.5, linestyles="solid", zorder=0)
        crossings = [
            (along[at] + (along[1] - along[0]) * (level - edge[at]) / (edge[at + 1] - edge[at]), level)
            for level in levels
            for at in np.flatnonzero((edge[:-1] - level) * (edge[1:] - level) < 0)
        ]
        labels = [
            f"{round((level + 180) % 360 - 180, 6):z.8g}°".replace("-", "\N{MINUS SIGN}") for _, level in crossings
        ]
        side.set_ticks([place for place, _ in crossings], labels)


def _name_stations(axis: Axes, names: list[str], places_km: Floats, size: float) -> None:
    """Put each name on the side that is farthest from the other stations and names."""
    letter_km = np.ptp(axis.get_xlim()) / 75
    taken = [*places_km]
    for number, (name, at) in enumerate(zip(names, places_km, strict=True)):
        label = shown_name(name).partition(".")[2]
        spots = at + letter_km * np.array(
            [[0, 2.8], [0, -2.6], [1.8 + 0.8 * len(label), 0], [-1.8 - 0.8 * len(label), 0]]
        )
        others = np.reshape(taken[:number] + taken[number + 1 :], (1, -1, 2))
        room = (np.abs(spots[:, None] - others) / letter_km / [7, 2.4]).max(axis=2).min(axis=1, initial=1)
        taken.append(spots[room.argmax()])
        axis.annotate(label, at, taken[-1], ha="center", va="center", fontsize=size, parse_math=False, zorder=5)


def _scale_bar(axis: Axes) -> None:
    (west, east), (south, north) = axis.get_xlim(), axis.get_ylim()
    length_km = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(0, east - west)[1]
    x, y = west + 0.05 * (east - west), south + 0.04 * (north - south)
    axis.plot([x, x + length_km], [y, y], color="black", linewidth=1.5, solid_capstyle="butt")
    axis.annotate(f"{length_km:g} km", (x + length_km, y), (3, 0), textcoords="offset points", va="center")
