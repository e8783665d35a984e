"""Known, new and missed events, their magnitudes against time, and a map (section 8.5)."""

import math
from datetime import datetime

from matplotlib.axes import Axes

from quakefast.timing.times import SECOND_NS
from quakefast_paper.drawing import OURS, PALETTE, PAPER, bars, panels, say
from quakefast_paper.findings import aside, not_run, percent, share, show
from quakefast_paper.matching import match
from quakefast_paper.outcome import Outcome, Row, Table
from quakefast_paper.study import Study, seconds_of

# At Diablo Canyon, of 5048 detections.
_PAPER = {"known": 3957, "new": 597, "missed": 261, "false": 397}
_PAPER_FALSE_PERCENT = 8
_MARKS = {"new": (PALETTE[3], "D"), "known": (OURS, "o"), "missed": (PAPER, "x"), "detected": (OURS, "o")}


def run(study: Study) -> Outcome:
    found = study.results("events")
    if study.catalog:
        known = {row["event_id"]: row for row in study.results("known")}
        events = [row | known[row["event_id"]] for row in found]
        events += [row | {"status": "missed"} for row in study.results("missed")]
    else:
        events = [row | {"status": "detected", "magnitude": row["relative_magnitude"]} for row in found]
    events.sort(key=lambda row: row["time"])

    statuses = ("known", "new", "missed") if study.catalog else ()
    counts = {"candidates": len(study.results("candidates")), "detected": len(found)}
    counts |= {status: sum(row["status"] == status for row in events) for status in statuses}
    findings = [
        aside(f"{status.capitalize()} events", show(counts[status]), show(_PAPER[status]), "the archives differ")
        for status in statuses
    ] or [
        aside("Events", show(len(found)), "5,048", "the archives differ"),
        not_run("Known, new and missed events", "3,957, 597 and 261", "the settings give no catalog"),
    ]
    alone = sum(row["n_stations"] == "1" for row in found)
    findings.append(aside("Events with an arrival at one station only", f"{alone:,} of {len(found):,}"))
    if (planted_ns := study.planted_ns()) is None:
        findings.append(not_run("False detections", "8%", "that takes a seismologist's inspection"))
    else:
        planted_s = [time_ns / SECOND_NS for time_ns in planted_ns]
        for name, listed in ("the candidates", study.results("candidates")), ("the final catalogue", found):
            true = len(match(planted_s, seconds_of(listed)))
            false = share(len(listed) - true, len(listed))
            findings.append(percent(f"False, among {name}", _PAPER_FALSE_PERCENT, false))
            findings.append(aside(f"Planted earthquakes in {name}", f"{true:,} of {len(planted_s):,}"))
        counts |= {"false": len(found) - true, "planted": len(planted_s)}

    figure, (axis,) = panels("Events", "")
    bars(axis, list(counts), {"ours": list(counts.values())})
    rows: list[Row] = [
        {"kind": kind, "events": count, "paper_events": _PAPER.get(kind)} for kind, count in counts.items()
    ]
    tables = {"events": Table(rows, figure), "magnitudes": _magnitudes(study, events), "map": _map(study, events)}
    method = (
        "All of the archive, with quakefast's final catalogue, which goes beyond the paper's candidates. A new event's "
        "magnitude is calibrated by the known events of its family, and its place is one of theirs: nothing is "
        "located. One with no known relative is in neither picture."
    )
    return Outcome("Known, new and missed events", method, findings, tables)


def _scatter(axis: Axes, rows: list[Row], x: list[object], y: list[float]) -> None:
    for status, (colour, marker) in _MARKS.items():
        if own := [(a, b) for row, a, b in zip(rows, x, y, strict=True) if row["status"] == status]:
            size = 7 if status == "known" else 4
            label = f"{status} ({len(own):,})"
            axis.plot(*zip(*own, strict=True), marker, color=colour, fillstyle="none", markersize=size, label=label)
    axis.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _magnitudes(study: Study, events: list[dict[str, str]]) -> Table:
    column = "magnitude"
    # A catalogue may give no magnitudes.
    if not any(row[column] for row in events) or not study.catalog:
        column = "relative_magnitude"
    rows: list[Row] = [row for row in events if row.get(column)]
    figure, (axis,) = panels("Magnitude against time", "")
    if rows:
        _scatter(
            axis, rows, [datetime.fromisoformat(row["time"]) for row in rows], [float(row[column]) for row in rows]
        )
        axis.set_ylabel("magnitude" if column == "magnitude" else "magnitude, relative to its family")
    else:
        say(axis, "No event has a magnitude")
    return Table(rows, figure, ("time", "status", "magnitude", "relative_magnitude"))


def _map(study: Study, events: list[dict[str, str]]) -> Table:
    rows: list[Row] = [row for row in events if row.get("latitude")]
    stations: list[Row] = [
        {"status": "station", "station": name, "latitude": latitude, "longitude": longitude}
        for name, (latitude, longitude) in study.network.positions().items()
    ]
    figure, (axis,) = panels("Map", "", height=6)
    if placed := stations + rows:
        centre = float(placed[0]["longitude"])

        def east(row: Row) -> float:
            """Keep a network that lies across 180° together."""
            return centre + (float(row["longitude"]) - centre + 180) % 360 - 180

        if stations:
            axis.plot(list(map(east, stations)), [row["latitude"] for row in stations], "k^", label="station", zorder=3)
        for row in stations:
            axis.annotate(row["station"], (east(row), row["latitude"]), (4, 4), textcoords="offset points", fontsize=8)
        _scatter(axis, rows, list(map(east, rows)), [float(row["latitude"]) for row in rows])
        axis.set_aspect(1 / max(math.cos(math.radians(float(placed[0]["latitude"]))), 0.01), adjustable="datalim")
        axis.set(xlabel="longitude, °", ylabel="latitude, °")
        axis.ticklabel_format(useOffset=False)
    else:
        say(axis, "Neither stations nor catalog gives coordinates")
    return Table(placed, figure, ("status", "station", "time", "latitude", "longitude", "location_source"))
