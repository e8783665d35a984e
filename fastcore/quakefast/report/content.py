"""The catalogue and the review in, the parts of the page's data that `assets/data.js` reads out."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from quakefast.inputs.network import Network
from quakefast.inputs.review import Outcome
from quakefast.locate.projection import Projection
from quakefast.report import excerpts
from quakefast.report.comparing import aligned_ns, offset_ns, own_waves, whitening_filters
from quakefast.report.sections import Sections
from quakefast.report.seismicity import middle_of, trend_deg
from quakefast.report.tables import ERRORS, PLACE, Catalogue
from quakefast.report.waveforms import Waveforms
from quakefast.timing.times import SECOND_NS

_NUMBERS = (
    *("event_id", "score", "n_stations", "family", "false_alarms_per_day", "amplitude", "snr", "relative_magnitude"),
    *("best_match", "correlation", "origin_s", *PLACE, *ERRORS, "residual_s", "gap_deg", "n_p", "n_s", "magnitude"),
    *(f"{table}_{name}" for table in ("relocated", "known") for name in PLACE),
    "known_magnitude",
)
_WORDS = "found_by", "located_by", "quality", "magnitude_type", "known_status", "known_location_source"


def event_columns(catalogue: Catalogue) -> dict[str, Any]:
    """A column with no value is left out, and one of words holds each word once."""
    events = catalogue.events.assign(origin_s=catalogue.events["origin_s"].round(3))
    columns: dict[str, Any] = {"time": (catalogue.times_ns // 1000 / 1000).tolist()}
    for name in _NUMBERS:
        if (values := events[name].astype(float)).notna().any():
            columns[name] = [None if v != v else int(v) if v.is_integer() else v for v in values.tolist()]
    for name in _WORDS:
        if (events[name] != "").any():
            codes, words = pd.factorize(events[name])
            columns[name] = {"codes": codes.tolist(), "words": words.tolist()}
    return columns | {"public_id": events["public_id"].tolist()}


def map_frame(catalogue: Catalogue, network: Network, stations: set[str]) -> dict[str, Any] | None:
    """Return the centre of the map, the azimuth of its first section, and every site of the run's stations."""
    sites = sorted(
        {(s.station, s.latitude, s.longitude, s.elevation_m) for s in network.sites if s.station in stations}
    )
    if not sites:
        return None
    epicentres = catalogue.events[["latitude", "longitude"]].dropna().to_numpy(float)
    centre = middle_of(*(epicentres if len(epicentres) else np.array([site[1:3] for site in sites])).T)
    return {"centre": centre, "azimuth": trend_deg(*Projection(*centre).to_km(*epicentres.T)), "sites": sites}


def event_cuts(
    catalogue: Catalogue, sections: Sections, waveforms: Waveforms, budget_bytes: int, threads: int
) -> tuple[dict[int, Any], dict[str, list[int]]]:
    """Return waveforms by row, and whitening filters by channel.

    A cut's `zero_s` is its instant that lines up with the time of its family's strongest member.
    """
    chosen, leaders = excerpts.choose_events(catalogue, sections, waveforms, budget_bytes)
    windows = {row: excerpts.windows_of(section, waveforms) for row, section in chosen.items()}
    found, cuts = waveforms.read([each for own in windows.values() for each in own], threads), {}
    for row, section in chosen.items():
        leader = leaders[row]
        after_ns = apart_ns = section.time_ns - chosen[leader].time_ns
        if leader != row:
            arrivals = {each: catalogue.arrivals_of(each, each + 1) for each in (row, leader)}
            own, theirs = (
                own_waves(chosen[each], arrivals[each], windows[each], waveforms, found) for each in arrivals
            )
            guess_ns = offset_ns(*arrivals.values())
            after_ns = aligned_ns(windows[row], windows[leader], guess_ns or apart_ns, waveforms, own | theirs)
        zero_s = round((after_ns - apart_ns) / SECOND_NS, 5)
        cuts[row] = excerpts.pack_section(section, sections, waveforms, found) | {"zero_s": zero_s, "leader": leader}
    return cuts, whitening_filters(waveforms, found)


def review_rows(outcome: Outcome) -> Mapping[str, Any]:
    """Every row of the file goes into the page, matched or not, so that saving from it loses none."""
    placed = [(mark, row) for row, marks in outcome.matched.items() for mark in marks]
    matched = {mark for mark, _ in placed}
    placed += [(mark, -1) for mark in outcome.unapplied if mark not in matched]
    marks = [[row, m.time_ns / 1e6, m.verdict, m.scope, m.group, m.note, m.public_id] for m, row in placed]
    digest = hashlib.sha256(repr(sorted(mark[1:6] for mark in marks)).encode()).hexdigest()[:16]
    return {"marks": marks, "digest": digest, "saves": sorted({mark.save for mark, _ in placed} - {""})}
