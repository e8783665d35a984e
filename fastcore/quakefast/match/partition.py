"""The templates and one partition's waveforms in, its earthquakes out, each once and measured."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quakefast.compute.parallel import in_order
from quakefast.locate.hypocentre import NOWHERE, ORIGIN
from quakefast.match.claims import Claims
from quakefast.match.evidence import begins_there
from quakefast.match.library import Library
from quakefast.match.matched_filter import MatchedFilter
from quakefast.match.measuring import ARRIVAL, measure
from quakefast.match.merging import Detection, distinct
from quakefast.match.template import WINDOWS, lag_count, window_samples
from quakefast.onsets.partition import EDGE_S
from quakefast.onsets.scene import Scene
from quakefast.pick.picker import PICK
from quakefast.storage import workfile
from quakefast.waveforms import chance
from quakefast.waveforms.grid import ROW, Rows, whole_rows
from quakefast.waveforms.recorded import P
from quakefast.waveforms.records import Records
from quakefast.waveforms.whitening import emphasised

FORMAT = workfile.Format("events", 1)
FOUND_BY = "search", "sweep", "onsets"
LOCATED_BY = "", "picks", "stack", "template"
EVENT = np.dtype(
    [
        *((name, "<f8") for name in ("time", "zero_s", "score", "per_day", "support", "best_match_s")),
        *((name, "<i8") for name in ("chunk", "template", "n_arrivals")),
        *((name, "<f4") for name in ("log_size", "correlation")),
        *((name, "i1") for name in ("found_by", "located_by")),
        *((name, "?") for name in ("searched", "migrated")),
        ("origin", ORIGIN),
    ]
)
"""`time` is the earliest arrival, and `zero_s` the template's time 0. An event's ARRIVALs follow the last one's."""

# One station matches by itself at the first score. Noise leaves the others below the second five times in six.
_ALONE, _LEANING = 6.5, 1.0
# A chunk is searched with this much of its neighbours beyond the longest template, for 2 to 12 Hz.
_MARGIN_S = 30.0


def find_matches(
    *,
    templates: Path,
    waveforms: Sequence[Path],
    archive: Path,
    output: Path,
    first: int,
    stop: int,
    vertical: Sequence[str],
    max_false_alarms_per_day: float,
    max_templates: int,
    min_stations: int | None,
    threads: int,
    stations: Path | None = None,
    velocity_model: Path | None = None,
) -> dict[str, int]:
    """Search the chunks from `first` to `stop`. `waveforms` hold those and their neighbours."""
    records, library = Records(waveforms), Library(templates)
    scene = Scene(records.grid, archive, stations, velocity_model, vertical, None)
    scene.delays = library.file.read("delays")
    search = _Search(records, library, scene, max_templates, max_false_alarms_per_day, min_stations)
    parts = [
        part
        for parts in in_order(search.chunk, [each for each in records.chunks if first <= each < stop], threads)
        for part in parts
    ]
    with workfile.writing(output, FORMAT) as file:
        file.append("events", np.concatenate([np.empty(0, EVENT), *(part.events for part in parts)]))
        file.append(
            "arrivals", np.concatenate([np.empty(0, ARRIVAL), *(each for part in parts for each in part.arrivals)])
        )
        file.append("tails", np.array([part.tail for part in parts], chance.TAIL))
        file.append("alone", np.concatenate([np.empty((0, 2), np.int64), *(part.alone for part in parts)]))
        file.meta = {"grid": records.grid.to_meta()}
    return {"events": sum(len(part.events) for part in parts)}


@dataclass(frozen=True)
class _Part:
    events: Rows
    arrivals: list[Rows]
    tail: np.void
    alone: np.typing.NDArray[np.int64]
    """For each match that one station makes by itself: the template, and whether the others lean the same way."""


class _Search:
    def __init__(
        self,
        records: Records,
        library: Library,
        scene: Scene,
        max_templates: int,
        per_day: float,
        min_stations: int | None,
    ) -> None:
        self._records, self._grid, self._library, self._scene = records, records.grid, library, scene
        self._per_day, self._min_stations, self._swept = per_day, min_stations or 1, library.swept(max_templates)
        swept = [library.template(number) for number in self._swept.tolist()]
        self._one_is_enough = min_stations == 1
        self._filter = MatchedFilter(swept, self._grid, one_is_enough=self._one_is_enough)
        longest = max((int(np.ptp(each.layout.start)) for each in swept), default=0) + window_samples(self._grid)
        self._pad = whole_rows(longest + 2 * lag_count(self._grid) + self._grid.samples(WINDOWS.before_s))

    def chunk(self, chunk: int) -> list[_Part]:
        if not len(self._library.heads):
            return []
        margin = self._pad + whole_rows(self._grid.samples(_MARGIN_S))
        return [self._stretch(chunk, *span) for span in self._records.spans(chunk, margin)]

    def _stretch(self, chunk: int, first: int, stop: int) -> _Part:
        grid, (start_s, end_s) = self._grid, self._grid.chunk_s(chunk)
        # An event that the data begins or ends within is still found, at the stations that have it.
        first, count = first - self._pad, _quick_length(stop - first + 2 * self._pad)
        white = emphasised(self._records.whitened(first, count), grid)
        matches = self._filter.matches(white)
        located = self._scene.sites(start_s).can_locate
        tail = chance.as_share(self._filter.chance(white, matches), by_onsets=False, located=located)
        matches["template"], times_s = self._swept[matches["template"]], (first + matches["zero"]) / grid.rate_hz
        least, members = chance.least_score(tail, self._per_day), self._library.members
        rows = np.arange(*members["time"].searchsorted(np.array([first, first + count]) / grid.rate_hz))
        # A template finds its own members by their own noise.
        foreign = np.ones(len(matches), np.bool_)
        for member in members[rows][members["stacked"][rows]]:
            foreign &= (matches["template"] != member["template"]) | (
                np.abs(times_s - member["time"]) > WINDOWS.length_s * grid.scale
            )
        detections = list(self._members(rows, least))
        for match, time_s in zip(
            *(each[foreign & (matches["score"] >= least)] for each in (matches, times_s)), strict=True
        ):
            detections.append(
                self._detection(match["template"], time_s, -1, score=match["score"], support=match["support"])
            )

        claims = Claims(white, first / grid.rate_hz, grid)

        def stands(each: Detection) -> bool:
            template, zero = self._library.template(each.template), each.time_s * grid.rate_hz - first
            starts, edge = zero + template.layout.start, lag_count(grid) + grid.samples(WINDOWS.before_s)
            # One that is this close to an end of the stretch is some other chunk's to judge.
            inside = starts.min() > edge and starts.max() < count - edge
            if (
                inside
                and not (each.stacked or each.migrated >= 0)
                and not (
                    claims.leaves(template, each.time_s, one_is_enough=self._one_is_enough)
                    and (
                        not template.located
                        or begins_there(white, template.layout, template.ahead, zero, each.score, grid)
                    )
                )
            ):
                return False
            claims.add(each.waves_s)
            return True

        edge_s, events, arrivals = EDGE_S * grid.scale, [], []
        for each in distinct(detections, self._library.template, grid, least, stands):
            if start_s - edge_s <= each.picks["time"].min() < end_s + edge_s and (
                found := self._event(each, chunk, tail)
            ):
                events.append(found[0])
                arrivals.append(found[1])
        alone = matches[
            foreign
            & (matches["alone"] >= _ALONE)
            & np.isfinite(matches["support"])
            & (times_s >= start_s)
            & (times_s < end_s)
        ]
        return _Part(
            np.array(events, EVENT),
            arrivals,
            tail,
            np.array([alone["template"], alone["support"] >= _LEANING], np.int64).T,
        )

    def _members(self, rows: np.typing.NDArray[np.int64], least: float) -> Iterator[Detection]:
        for row, member in zip(rows.tolist(), self._library.members[rows], strict=True):
            migrated, confirmed = int(member["migrated"]), bool(member["score"] >= least)
            if confirmed or migrated >= 0:
                score = member["score"] if confirmed else np.nan
                found = self._detection(
                    member["template"], member["time"], migrated, score=score, support=member["support"]
                )
                found.member, found.stacked, found.searched = row, member["stacked"], confirmed and member["searched"]
                found.doubtful = not confirmed and self._library.migrated["per_day"][migrated] > self._per_day
                yield found

    def _detection(self, number: int, time_s: float, migrated: int, *, score: float, support: float) -> Detection:
        if by_migration := migrated >= 0 and not np.isnan(self._library.migrated["origin"]["latitude"][migrated]):
            picks, origin, delay_s = (
                self._library.migrated_picks(migrated),
                self._library.migrated["origin"][migrated],
                0.0,
            )
        else:
            template = self._library.template(number)
            picks, origin, delay_s = template.layout.picks.copy(), template.origin, time_s
            picks["time"] += time_s
        waves_s = np.full((len(self._grid.stations), 3), np.nan)
        if located := not np.isnan(origin["latitude"]):
            travel_s = self._scene.sites(time_s).travel_s(origin["latitude"], origin["longitude"], origin["depth_km"])
            waves_s[:, :2] = origin["time"] + delay_s + travel_s
        waves_s[picks["station"], picks["phase"]] = picks["time"]
        if not by_migration:
            windows = template.layout.windows["pick"]
            picks = picks[windows[windows >= 0]]
        return Detection(number, time_s, picks, waves_s, located, migrated=migrated, score=score, support=support)

    def _first_waves(self, found: Detection) -> Rows:
        """Return a PICK for the predicted P wave at each station that the event, or most events, show at."""
        counts = self._scene.delays["n_picks"].max(axis=1)
        stations = sorted({*found.picks["station"].tolist(), *np.flatnonzero(counts > counts.max() / 4).tolist()})
        channels, times_s = self._scene.recorder.sensors.channels, found.waves_s[:, P]
        return np.array(
            [
                (each, P, channels[each][P][0], times_s[each], np.nan, np.nan)
                for each in stations
                if found.located and not np.isnan(times_s[each])
            ],
            PICK,
        )

    def _event(self, found: Detection, chunk: int, tail: np.void) -> tuple[tuple[object, ...], Rows] | None:
        template, stacked = self._library.template(found.template), found.stacked
        own = self._library.migrated[found.migrated] if found.migrated >= 0 else None
        # An event's own picks place it, unless they do so poorly and its family's do so well.
        by_picks = own is not None and (own["origin"]["good"] or not template.origin["good"])
        if own is not None and np.isnan(own["origin"]["latitude"]):
            by_picks = len(template.examples) == 1 and not template.from_stack and stacked
        measured = measure(
            self._records,
            template,
            found.time_s,
            self._library.migrated_picks(found.migrated) if by_picks else None,
            self._first_waves(found),
            stacked=stacked,
        )
        arrivals = np.sort(measured.arrivals, order=["station", "time"])
        if len(set(arrivals["station"].tolist())) < self._min_stations:
            return None
        origin, how = np.array([own["origin"] if own is not None and by_picks else template.origin]), "picks"
        if not by_picks:
            how = "stack" if template.from_stack and stacked else "template"
            origin["time"] += found.time_s
        if how == "template":
            kept, place = origin, ["time", "latitude", "longitude", "depth_km", "good"]
            origin = np.array([NOWHERE])
            origin[place] = kept[place]
        score, per_day, way = found.score, np.inf, "search" if found.searched else "sweep"
        if not np.isnan(score):
            per_day = float(chance.per_day(tail, score))
        if own is not None and own["per_day"] <= min(per_day, self._per_day):
            score, per_day, way = own["score"], own["per_day"], "onsets"
        support = found.support if own is None else np.inf
        row = (
            arrivals["time"].min(),
            found.time_s,
            score,
            per_day,
            support,
            measured.best_match_s,
            chunk,
            found.template,
        )
        ways = FOUND_BY.index(way), LOCATED_BY.index("" if np.isnan(origin["latitude"][0]) else how)
        flags = found.searched, own is not None and own["per_day"] <= self._per_day
        return (*row, len(arrivals), measured.log_size, measured.correlation, *ways, *flags, origin[0]), arrivals


def _quick_length(least: int) -> int:
    """Return the first whole number of rows that has no prime factor above 5, for which transforms are quick."""
    rows = whole_rows(least) // ROW
    while 30**32 % rows:
        rows += 1
    return rows * ROW
