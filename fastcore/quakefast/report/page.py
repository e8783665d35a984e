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
from quakefast.archive.channels import shown_name, station_of
from quakefast.catalog.columns import read_columns, read_records, time_ns
from quakefast.catalog.live import live_by_channel
from quakefast.catalog.reviewed import outcome_of
from quakefast.inputs.network import read_network
from quakefast.inputs.velocity import GENERIC_CRUST, read_velocity_model
from quakefast.report import content, excerpts
from quakefast.report.advice import (
    STAGE_COUNTS,
    Records,
    advise_on_misses,
    advise_on_residuals,
    advise_on_run,
    advise_on_stations,
)
from quakefast.report.coverage import coverage_rows
from quakefast.report.misses import MISSED_NUMBERS, Misses
from quakefast.report.residuals import residuals_by_station, wadati
from quakefast.report.sections import Sections
from quakefast.report.tables import read_catalogue, read_delays, read_frame
from quakefast.report.waveforms import Waveforms
from quakefast.storage.atomic import replacing
from quakefast.timing import coverage
from quakefast.timing.times import SECOND_NS

# In the order in which they use each other.
_SCRIPTS = (
    *("data", "times", "charts", "geography", "address", "selection", "list", "steps", "review", "traces", "section"),
    *("maps", "magnitudes", "overview", "places", "events", "families", "residuals", "missed", "why", "main"),
)
_CHANCE = {"correlation": "false_alarms_per_day", "onsets": "onsets_false_alarms_per_day"}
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
    coverages: Sequence[Path],
    archive: Path,
    output: Path,
    within_ns: int,
    lag_ns: int,
    span_ns: int,
    band_hz: Sequence[float],
    bands: dict[str, Sequence[float]],
    vertical: Sequence[str],
    moveout_s: float,
    max_false_alarms_per_day: float,
    review_name: str | None,
    threads: int = 1,
    review: Path | None = None,
    stations: Path | None = None,
    velocity_model: Path | None = None,
    all_origins: Path | None = None,
    relocated_csv: Path | None = None,
    dropped_csv: Path | None = None,
    delays_csv: Path | None = None,
    known_csv: Path | None = None,
    missed_csv: Path | None = None,
) -> dict[str, int]:
    """The page shows rejected events too, so that a verdict can be taken back."""
    catalogue = read_catalogue(all_events, all_arrivals, all_origins, relocated_csv, known_csv)
    stages, occurrence, channels, families = map(read_records, (stages_csv, occurrence_csv, channels_csv, all_families))
    live_ns, names = live_by_channel(coverages, lag_ns, span_ns), {row["station"] for row in stages}
    record_ns = min(time_ns(row["start"]) for row in channels), max(time_ns(row["end"]) for row in channels)
    network, _ = read_network(
        stations, archive, list(live_ns), start_ns=record_ns[0], end_ns=record_ns[1], vertical=vertical
    )
    model = read_velocity_model(velocity_model) if velocity_model else GENERIC_CRUST
    waveforms, delays_s = Waveforms(archive, band_hz, bands), read_delays(delays_csv)
    sections = Sections(catalogue, live_ns, network, model, delays_s, band_hz, excerpts.MOST_STATIONS)

    candidates, glitches = read_frame(candidates_csv), read_frame(glitches_csv)
    left_out = read_frame(dropped_csv, ("score",), ("reason",)).sort_values("time_ns")
    misses = Misses(catalogue, sections, waveforms, candidates, left_out, glitches, live_ns, within_ns, moveout_s)
    missed, spent = misses.describe(
        read_frame(missed_csv, MISSED_NUMBERS, ("catalog_id",)),
        round(excerpts.MISSED_SHARE * excerpts.BUDGET_BYTES),
        threads,
    )
    cuts, whitening = content.event_cuts(catalogue, sections, waveforms, excerpts.BUDGET_BYTES - spent, threads)
    dropped = sorted((row for row in occurrence if int(row["dropped"])), key=lambda row: -int(row["dropped"]))
    examples = _one_a_station(dropped)[:_MOST_EXAMPLES]
    outcome = outcome_of(review, read_columns(all_events), within_ns)
    picks, residuals = (
        catalogue.arrivals[catalogue.arrivals["picked"]],
        residuals_by_station(catalogue, delays_s, *record_ns),
    )
    timed = dict.fromkeys(names, 0) | {str(k): int(n) for k, n in picks.groupby("station")["row"].nunique().items()}
    background = read_frame(background_csv, ("score", *_CHANCE.values()))

    data = {
        "start_ms": record_ns[0] / 1e6,
        "end_ms": record_ns[1] / 1e6,
        "rate_hz": waveforms.rate_hz,
        "within_ms": within_ns / 1e6,
        "live_days": int(np.diff(coverage.union(list(live_ns.values()))).sum()) / (86400 * SECOND_NS),
        "events": content.event_columns(catalogue),
        "compared": known_csv is not None,
        "map": content.map_frame(catalogue, network, names),
        "missed": missed,
        "cuts": cuts,
        "whitening": whitening,
        "vertical": sorted(live_ns.keys() & set(network.vertical)),
        "timed": timed,
        "names": {name: shown_name(name) for name in (*names, *live_ns) if shown_name(name) != name},
        "coverage": coverage_rows(live_ns, *record_ns),
        "residuals": residuals,
        "wadati": wadati(catalogue),
        "background": {way: background[["score", name]].dropna().to_numpy().tolist() for way, name in _CHANCE.items()},
        "max_false_alarms_per_day": max_false_alarms_per_day,
        "examples": [_example(waveforms, row["channel"], time_ns(row["example_time"]), span_ns) for row in examples],
        "review": content.review_rows(outcome),
    }
    n_events, found_by = len(catalogue.events), catalogue.events["found_by"].value_counts().to_dict()
    totals = {name: sum(int(row[name]) for row in stages) for name in STAGE_COUNTS} | {"candidates": len(candidates)}
    advice = [
        *advise_on_run(stages, families, n_events),
        *advise_on_misses([each["name"] for each in missed], int((catalogue.events["known_status"] == "known").sum())),
        *advise_on_residuals(residuals),
        *advise_on_stations(stages, channels, occurrence, timed, n_events),
    ]
    reasons = left_out["reason"].astype(str).replace(r"event \d+", "an event", regex=True)
    tables: dict[str, Any] = {"stages": stages, "channels": channels, "dropped": dropped, "examples": examples}
    tables |= {"skipped": read_records(skipped_csv), "left_out": reasons.value_counts().to_dict()}
    facts: dict[str, Any] = {"band_hz": band_hz, "review_name": review_name, "n_glitches": len(glitches)}
    facts |= {"n_events": n_events, "found_by": found_by, "filtered": bool(occurrence), "generic": not velocity_model}
    _render(output, data=data, totals=totals, advice=advice, unapplied=outcome.unapplied, **tables, **facts)
    return {"events": n_events, "with_waveforms": len(cuts), "missed": len(missed)}


def _example(waveforms: Waveforms, channel: str, start_ns: int, span_ns: int) -> dict[str, Any]:
    """Return the samples of the fingerprint that starts at this time, and as many before and after."""
    window = waveforms.window(channel, start_ns - span_ns, start_ns + 2 * span_ns)
    return excerpts.pack([waveforms.read([window])[window]])


def _one_a_station(rows: Records) -> Records:
    first = {station_of(row["channel"]): row for row in reversed(rows) if row["example_time"]}
    return sorted(first.values(), key=rows.index)


def _render(output: Path, **content: Any) -> None:
    def asset(name: str) -> str:
        return (package_files("quakefast.report") / "assets" / name).read_text(encoding="utf-8")

    script = '"use strict";\n' + "\n".join(asset(f"{name}.js") for name in _SCRIPTS)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"sort_keys": True, "separators": (",", ":"), "allow_nan": False}
    environment.filters |= {"count": lambda value: f"{int(value):,}", "clock": lambda time: time[:19].replace("T", " ")}
    environment.filters["shown"] = shown_name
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
