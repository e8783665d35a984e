"""A run's tables and waveforms in, `results/report.html` out: one file, which draws itself in the browser."""

import base64
import hashlib
from collections.abc import Sequence
from importlib.resources import files as package_files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from quakefast import __version__
from quakefast.archive.channels import station_of
from quakefast.catalog.reviewed import outcome_of
from quakefast.inputs.review import Outcome
from quakefast.inputs.stations import read_stations
from quakefast.report import excerpts
from quakefast.report.advice import STAGE_COUNTS, Records, advise_on_run, advise_on_stations
from quakefast.report.columns import Table, read_columns, read_records, time_ns
from quakefast.report.stations import gather_arrivals, percent_live
from quakefast.report.workfiles import Workfiles
from quakefast.storage.atomic import replacing
from quakefast.timing import coverage
from quakefast.timing.times import SECOND_NS

# In the order in which they use each other.
_SCRIPTS = "data", "charts", "traces", "list", "review", "overview", "events", "families", "why", "main"
_NUMBERS = "event_id", "score", "n_stations", "family", "false_alarms_per_day", "amplitude", "snr"
_NUMBERS_OF_PAIRS = "relative_magnitude", "best_match", "correlation"
_KNOWN_NUMBERS, _KNOWN_WORDS = ("magnitude", "latitude", "longitude", "depth_km"), ("status", "location_source")
_MOST_EXAMPLES = 6
_MOST_ROWS = 200


def write_report(
    *,
    all_events: Path,
    all_arrivals: Path,
    all_families: Path,
    background_csv: Path,
    candidates_csv: Path,
    stages_csv: Path,
    occurrence_csv: Path,
    glitches_csv: Path,
    channels_csv: Path,
    skipped_csv: Path,
    catalogue: Path,
    waveforms: Sequence[Path],
    clusters: Sequence[Path],
    output: Path,
    within_ns: int,
    band_hz: Sequence[float],
    review_name: str | None,
    review: Path | None = None,
    stations: Path | None = None,
    known_csv: Path | None = None,
    missed_csv: Path | None = None,
) -> dict[str, int]:
    """The page shows rejected events too, so that a verdict can be taken back."""
    work, events = Workfiles(catalogue, waveforms, clusters), read_columns(all_events)
    stages, occurrence, channels, families = map(read_records, (stages_csv, occurrence_csv, channels_csv, all_families))
    times_ns = list(map(time_ns, events["time"]))
    outcome = outcome_of(review, events, times_ns, within_ns)
    stacks, cuts = excerpts.choose_excerpts(events, times_ns, work)
    timed = gather_arrivals(all_arrivals, cuts, dict(zip(map(int, events["event_id"]), times_ns, strict=True)))
    span_ns = min(time_ns(row["start"]) for row in channels), max(time_ns(row["end"]) for row in channels)
    positions, missed = read_stations(stations) if stations else {}, read_records(missed_csv) if missed_csv else []
    dropped = sorted((row for row in occurrence if int(row["dropped"])), key=lambda row: -int(row["dropped"]))
    examples = _one_a_station(dropped)[:_MOST_EXAMPLES]

    data = {
        "start_ms": span_ns[0] / 1e6,
        "end_ms": span_ns[1] / 1e6,
        "rate_hz": work.rate_hz,
        "threshold": work.threshold,
        "live_days": int(np.diff(coverage.union(list(work.live_ns.values()))).sum()) / (86400 * SECOND_NS),
        "events": _event_columns(events, times_ns, read_records(known_csv) if known_csv else None),
        "missed_ms": [time_ns(row["time"]) / 1e6 for row in missed],
        "stacks": stacks,
        "cuts": cuts,
        "stations": [
            {"name": name, "position": positions.get(name), "timed": timed[name], "live": percent_live(runs, *span_ns)}
            for name, runs in sorted(work.live_ns.items())
        ],
        "background": {name: _numbers(cells) for name, cells in read_columns(background_csv).items()},
        "examples": [
            excerpts.pack(work.fingerprinted(row["channel"], time_ns(row["example_time"]))) for row in examples
        ],
        "review": _review(outcome, within_ns),
    }
    totals = {name: sum(int(row[name]) for row in stages) for name in STAGE_COUNTS}
    totals |= {"candidates": len(read_columns(candidates_csv)["time"]), "swept": events["found_by"].count("sweep")}
    advice = [
        *advise_on_run(stages, families, len(times_ns), work.background_days),
        *advise_on_stations(stages, channels, occurrence, timed, len(times_ns)),
    ]
    tables = {"stages": stages, "channels": channels, "dropped": dropped, "examples": examples, "missed": missed}
    tables |= {"skipped": read_records(skipped_csv), "glitches": read_records(glitches_csv)}
    facts: dict[str, Any] = {"band_hz": band_hz, "review_name": review_name, "background_days": work.background_days}
    facts |= {"n_events": len(times_ns), "n_families": len(families), "filtered": bool(occurrence), "timed": timed}
    _render(output, data=data, totals=totals, advice=advice, unapplied=outcome.unapplied, **tables, **facts)
    return {"events": len(times_ns), "with_waveforms": len(cuts), "stacks": len(stacks)}


def _event_columns(events: Table, times_ns: Sequence[int], known: Records | None) -> dict[str, Sequence[object]]:
    columns: dict[str, Sequence[object]] = {name: _numbers(events[name]) for name in (*_NUMBERS, *_NUMBERS_OF_PAIRS)}
    columns |= {"time": [time / 1e6 for time in times_ns], "found_by": events["found_by"]}
    if known is not None:
        by_id = {row["event_id"]: row for row in known}
        rows = [by_id.get(event_id, {}) for event_id in events["event_id"]]
        columns |= {name: _numbers([row.get(name, "") for row in rows]) for name in _KNOWN_NUMBERS}
        columns |= {name: [row.get(name, "") for row in rows] for name in _KNOWN_WORDS}
    return columns


def _numbers(cells: Sequence[str]) -> list[float | None]:
    return [int(cell) if cell.isdecimal() else float(cell) if cell else None for cell in cells]


def _one_a_station(rows: Records) -> Records:
    first = {station_of(row["channel"]): row for row in reversed(rows) if row["example_time"]}
    return sorted(first.values(), key=rows.index)


def _review(outcome: Outcome, within_ns: int) -> dict[str, Any]:
    """Every row of the file goes into the page, matched or not, so that saving from it loses none."""
    placed = [(mark, row) for row, marks in outcome.matched.items() for mark in marks]
    matched = {mark for mark, _ in placed}
    placed += [(mark, -1) for mark in outcome.unapplied if mark not in matched]
    marks = [[row, mark.time_ns / 1e6, mark.verdict, mark.scope, mark.group, mark.note] for mark, row in placed]
    digest = hashlib.sha256(repr(sorted(mark[1:] for mark in marks)).encode()).hexdigest()[:16]
    return {"marks": marks, "digest": digest, "within_ms": within_ns / 1e6}


def _render(output: Path, **content: Any) -> None:
    def asset(name: str) -> str:
        return (package_files("quakefast.report") / "assets" / name).read_text(encoding="utf-8")

    script = '"use strict";\n' + "\n".join(asset(f"{name}.js") for name in _SCRIPTS)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"sort_keys": True, "separators": (",", ":"), "allow_nan": False}
    environment.filters |= {"count": lambda value: f"{int(value):,}", "clock": lambda time: time[:19].replace("T", " ")}
    page = environment.from_string(asset("report.html.j2")).stream(
        content,
        script=script,
        script_sha256=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        style=asset("report.css"),
        version=__version__,
        budget_mb=excerpts.BUDGET_BYTES // 10**6,
        most_rows=_MOST_ROWS,
    )
    with replacing(output) as partial:
        page.dump(str(partial), encoding="utf-8")
