"""The events of the user's catalogue that match no row in, the likely cause of each and the next step out."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from quakefast.archive.channels import station_of
from quakefast.locate.projection import distance_km
from quakefast.report.excerpts import pack_section, size_bytes, windows_of
from quakefast.report.sections import Section, Sections, source_of
from quakefast.report.tables import PLACE, Catalogue
from quakefast.report.waveforms import Samples, Waveforms, Window
from quakefast.timing.coverage import Runs
from quakefast.timing.times import SECOND_NS

MISSED_NUMBERS = *PLACE, "magnitude", "distance_km"
# A wave shows where its root-mean-square amplitude is this many times that of the noise before it.
_SHOWS = 2.5
# Fewer stations than this cannot place an event, which can then be found only by repeating.
_TO_LOCATE = 3
# The share by which a travel time from the catalogue's place may be off.
_MODEL_ERROR = 0.2
# An event is distant at this many times the length of the section's array of stations.
_DISTANT = 3
# The noise is raised at this many times its usual level, which is the lower quartile at this many times of the record.
_RAISED, _NOISE_TIMES = 3, 24
# An event whose coda may have raised it is looked for over this many lengths of the section.
_CODA_SECTIONS = 10


class Cause(NamedTuple):
    name: str
    why: str
    next_step: str


class Near(NamedTuple):
    """The nearest row of a table. It is `close` if it could be the missed event."""

    row: int
    after_s: float
    close: bool


@dataclass(frozen=True)
class Evidence:
    """What the run knows of the time of one miss. Times count from the expected first arrival."""

    live: int
    stations: int
    event: Near | None = None
    candidate: Near | None = None
    event_is_known: bool = False
    event_km: float | None = None
    dropped_reason: str = ""
    glitch: bool = False
    distant_km: float | None = None
    coda_of: Near | None = None
    noise: float = 1
    """The level before the event over the usual one, at the median station."""
    drawn: int | None = None
    """The stations with samples in the section, if its waveforms were read."""
    showing: int = 0


def cause_of(seen: Evidence, event_ids: Sequence[int]) -> Cause:
    """Take the first that applies, from the data through to the threshold."""
    if not seen.live:
        what = "What was recorded is flat, filled, glitches or too short" if seen.drawn else "No station was live"
        return Cause("no live data", f"{what} at this time.", "See the coverage, and results/skipped.csv.")
    if seen.event and seen.event.close:
        name, apart_s = f"Event {event_ids[seen.event.row]}", abs(seen.event.after_s)
        if seen.event_is_known:
            return Cause(
                "overlaps another",
                f"{name}, {apart_s:.1f} s away, is matched with another event of your catalogue.",
                "If the section shows two earthquakes, add this one to templates. If not, the other hides it, or "
                "your catalogue lists that one twice.",
            )
        place = "" if seen.event_km is None else f" and {seen.event_km:.1f} km"
        return Cause(
            "found, not matched",
            f"{name} is {apart_s:.1f} s{place} away, and its arrivals do not fit the catalogue's origin.",
            "Compare its picks with the predicted times. One of the two origins is off, or velocity_model is.",
        )
    if seen.glitch:
        return Cause(
            "taken for a glitch",
            "A signal reaches the stations at one instant here, as a fault of the recorder does.",
            "If the section shows an earthquake, see results/glitches.csv, and add it to templates.",
        )
    if seen.live < min(_TO_LOCATE, seen.stations):
        return Cause(
            "few stations live",
            f"Only {seen.live} of {seen.stations} stations were live, so it could be found only by repeating.",
            "Fill the gaps in the archive if you can. The coverage shows them.",
        )
    if seen.distant_km is not None:
        return Cause(
            "outside the network",
            f"It is {seen.distant_km:.0f} km from the nearest station, far more than the network is wide.",
            "Check the catalogue's coordinates. For events this far, add nearer stations or lower band_hz.",
        )
    if seen.noise >= _RAISED:
        level = f"The records before it are {seen.noise:,.0f} times as loud as usual"
        if not seen.coda_of:
            return Cause("raised noise", f"{level}.", "quakefast bands may show a band that is quieter at such times.")
        return Cause(
            "in a coda",
            f"{level}, {-seen.coda_of.after_s:.0f} s after event {event_ids[seen.coda_of.row]}.",
            "A coda fades soonest at high frequencies: try a higher band_hz. If its waves show, add it to templates.",
        )
    if seen.dropped_reason:
        return Cause(
            "dropped",
            f"Something was detected here, and left out: {seen.dropped_reason.rstrip('.')}.",
            "See results/dropped.csv. To search for it all the same, add it to templates.",
        )
    if seen.candidate and seen.candidate.close:
        return Cause(
            "candidate not confirmed",
            f"The fingerprints gave a candidate {abs(seen.candidate.after_s):.1f} s away, which no row came of.",
            "Raise events.max_false_alarms_per_day, or add it to templates.",
        )
    if seen.drawn is None:
        return Cause("not detected", "Nothing was detected near it.", "Draw its section with the command below.")
    shows = f"It stands {_SHOWS:g} times above the noise at {seen.showing} of the {seen.drawn} stations drawn"
    if seen.showing < min(_TO_LOCATE, seen.drawn):
        return Cause(
            "too weak",
            f"{shows}, and no repeat of it was found.",
            "Try another band_hz, or a longer record, which may hold a larger event of its family.",
        )
    return Cause(
        "below the threshold",
        f"{shows}, but its onsets do not add up to more than chance gives, and no repeat of it was found.",
        "Check the predicted times against the waves. If they fit, raise events.max_false_alarms_per_day, or add it "
        "to templates. If not, check velocity_model and the stations' clocks.",
    )


@dataclass(frozen=True)
class Misses:
    """The tables have `time_ns`, and are in order of it."""

    catalogue: Catalogue
    sections: Sections
    waveforms: Waveforms
    candidates: pd.DataFrame
    dropped: pd.DataFrame
    glitches: pd.DataFrame
    live_ns: Mapping[str, Runs]
    within_ns: int
    moveout_s: float

    def describe(self, missed: pd.DataFrame, budget_bytes: int, threads: int) -> tuple[list[dict[str, Any]], int]:
        """Return the page's entry for each, and the bytes spent on waveforms, which go to the largest first."""
        rows: list[dict[Any, Any]] = missed.to_dict("records")
        sources = [source_of(row["time_ns"], *(row[name] for name in PLACE)) for row in rows]
        planned = [self.sections.of_time(r["time_ns"], at, self.moveout_s) for r, at in zip(rows, sources, strict=True)]
        order = np.argsort(-missed["magnitude"].to_numpy(), kind="stable")
        spent = np.cumsum([size_bytes(planned[at], self.waveforms) for at in order], dtype=np.int64)
        drawn = set(order[spent <= budget_bytes].tolist())
        found = self.waveforms.read([each for at in drawn for each in windows_of(planned[at], self.waveforms)], threads)
        ids, entries = self.catalogue.events["event_id"].tolist(), []
        for at, (row, section) in enumerate(zip(rows, planned, strict=True)):
            seen = self._evidence(row, section, found if at in drawn else None)
            entry = {name: None if math.isnan(row[name]) else row[name] for name in MISSED_NUMBERS}
            entry |= {"time": row["time_ns"] / 1e6, "catalog_id": row["catalog_id"], "live": seen.live}
            entry |= {"arrival": section.time_ns / 1e6, "event": seen.event, "candidate": seen.candidate}
            cut = pack_section(section, self.sections, self.waveforms, found) if at in drawn else None
            entries.append(entry | cause_of(seen, ids)._asdict() | {"cut": cut})
        return entries, int(spent[spent <= budget_bytes].max(initial=0))

    def _evidence(self, row: Mapping[str, Any], section: Section, found: Mapping[Window, Samples] | None) -> Evidence:
        events, time_ns = self.catalogue.events, section.time_ns
        distances_km = [line.distance_km for line in section.lines if line.distance_km is not None]
        early_ns = self.within_ns + round(_MODEL_ERROR * (time_ns - row["time_ns"]))
        late_ns = early_ns + (0 if distances_km else round(self.moveout_s * SECOND_NS))

        def nearest(table: pd.DataFrame) -> Near | None:
            times_ns = table["time_ns"].to_numpy()
            after = int(times_ns.searchsorted(time_ns))
            gaps_ns = {at: int(times_ns[at]) - time_ns for at in (after - 1, after) if 0 <= at < len(times_ns)}
            near = [Near(at, round(ns / SECOND_NS, 3), -early_ns <= ns <= late_ns) for at, ns in gaps_ns.items()]
            return min(near, key=lambda each: (not each.close, abs(each.after_s)), default=None)

        event, dropped, glitch = nearest(events), nearest(self.dropped), nearest(self.glitches)
        source = self.sections.source(event.row) if event and distances_km else None
        levels = list(self._levels(section, found)) if found is not None else []
        return Evidence(
            live=len(self.sections.live_stations(time_ns)),
            stations=len(set(map(station_of, self.live_ns))),
            event=event,
            candidate=nearest(self.candidates),
            event_is_known=bool(event and events["known_status"].iloc[event.row] == "known"),
            event_km=float(distance_km(*source[1:3], row["latitude"], row["longitude"])) if source else None,
            dropped_reason=str(self.dropped["reason"].iloc[dropped.row]) if dropped and dropped.close else "",
            glitch=bool(glitch and glitch.close),
            distant_km=distances_km[0]
            if distances_km and distances_km[0] > _DISTANT * self._width_km(section)
            else None,
            coda_of=self._largest_before(section),
            noise=float(np.median([noise for _, noise in levels])) if levels else 1,
            drawn=None if found is None else len(levels),
            showing=sum(ratio >= _SHOWS for ratio, _ in levels),
        )

    def _width_km(self, section: Section) -> float:
        sites = (self.sections.network.site_at(line.station, section.time_ns) for line in section.lines)
        latitudes, longitudes = np.array([(site.latitude, site.longitude) for site in sites if site]).reshape(-1, 2).T
        widths_km = distance_km(latitudes[:, None], longitudes[:, None], latitudes, longitudes)
        return float(np.max(widths_km, initial=0)) or math.inf

    def _largest_before(self, section: Section) -> Near | None:
        times_ns, since_ns = self.catalogue.times_ns, _CODA_SECTIONS * (section.end_ns - section.start_ns)
        first, stop = times_ns.searchsorted([section.time_ns - since_ns, section.time_ns]).tolist()
        if first == stop:
            return None
        # A coda falls off about as the time since its event does.
        amplitudes = np.nan_to_num(self.catalogue.events["amplitude"].to_numpy(float)[first:stop])
        row = first + int((amplitudes / (section.time_ns - times_ns[first:stop])).argmax())
        return Near(row, (int(times_ns[row]) - section.time_ns) / SECOND_NS, False)

    @property
    def _length(self) -> int:
        """The samples over which a level is taken: two periods of the band's lower corner."""
        return max(round(2 * self.waveforms.rate_hz / self.waveforms.band_hz[0]), 1)

    @cached_property
    def _usual_power(self) -> dict[str, float]:
        windows = [
            Window(channel, int(time_ns) // self.waveforms.interval_ns, 3 * self._length)
            for channel, runs in self.live_ns.items()
            if len(runs)
            for time_ns in _spread_over(runs, _NOISE_TIMES)
        ]
        powers: dict[str, list[float]] = {}
        for window, samples in self.waveforms.read(windows).items():
            if (power := float(np.mean(samples.astype(np.float64) ** 2))) > 0:
                powers.setdefault(window.channel, []).append(power)
        return {channel: float(np.quantile(own, 0.25)) for channel, own in powers.items()}

    def _levels(self, section: Section, found: Mapping[Window, Samples]) -> Iterator[tuple[float, float]]:
        """Yield, for each station with data: its loudest wave over the noise before, and that over the usual noise."""
        length = self._length
        for line in section.lines:
            p_ns, s_ns = line.predicted_ns or (section.time_ns, section.end_ns)
            p, s = ((time_ns - section.start_ns) // self.waveforms.interval_ns for time_ns in (p_ns, s_ns))
            levels = []
            for channel in line.channels:
                power = found[self.waveforms.window(channel, section.start_ns, section.end_ns)].astype(np.float64) ** 2
                noise, wave = power[max(p - 3 * length, 0) : p - length // 2], power[p - length // 2 : s + 2 * length]
                noise, wave = noise[np.isfinite(noise)], wave[np.isfinite(wave)]
                if len(noise) and len(wave) >= length:
                    loudest, before = np.convolve(wave, np.ones(length) / length, "valid").max(), noise.mean() or np.inf
                    levels.append((loudest / before, noise.mean() / self._usual_power.get(channel, np.inf)))
            if levels:
                yield math.sqrt(max(levels)[0]), math.sqrt(max(levels)[1])


def _spread_over(runs: Runs, count: int) -> list[int]:
    """Return times that are evenly spaced within the runs."""
    ends = np.cumsum(runs[:, 1] - runs[:, 0])
    wanted = (ends[-1] * (np.arange(count) + 0.5) / count).astype(np.int64)
    run = ends.searchsorted(wanted)
    return list(runs[run, 1] - (ends[run] - wanted))
