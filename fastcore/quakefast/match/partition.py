"""The templates and one partition's waveforms in, its earthquakes out, each once and measured."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from quakefast.compute.parallel import in_order
from quakefast.match.claims import Claims
from quakefast.match.events import EVENT, Events
from quakefast.match.evidence import begins_there
from quakefast.match.library import Library
from quakefast.match.local_noise import matched_alone, noisy_templates
from quakefast.match.matched_filter import MatchedFilter
from quakefast.match.measuring import ARRIVAL
from quakefast.match.merging import Detection, distinct
from quakefast.match.template import WINDOWS, lag_count
from quakefast.onsets.partition import EDGE_S
from quakefast.onsets.scene import Scene
from quakefast.storage import workfile
from quakefast.waveforms import chance
from quakefast.waveforms.grid import Flags, Floats, Integers, Rows, whole_rows
from quakefast.waveforms.records import Records
from quakefast.waveforms.whitening import Whitened

FORMAT = workfile.Format("events", 1)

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
    """Search the chunks from `first` to `stop`. `waveforms` hold those and a margin."""
    library = Library(templates)
    records = Records(waveforms, library.file.meta["reversals"])
    scene = Scene(records.grid, archive, stations, velocity_model, vertical, None)
    scene.delays, scene.silent = library.file.read("delays"), set(library.file.read("silent").tolist())
    search = _Search(records, library, scene, max_templates, max_false_alarms_per_day, min_stations)
    chunks = [each for each in records.chunks if first <= each < stop]
    parts = list(chain.from_iterable(in_order(search.chunk, chunks, threads)))
    with workfile.writing(output, FORMAT) as file:
        file.append("events", np.concatenate([np.empty(0, EVENT), *(row for part in parts for row, _ in part.rows)]))
        file.append(
            "arrivals", np.concatenate([np.empty(0, ARRIVAL), *(own for part in parts for _, own in part.rows)])
        )
        file.append("tails", np.array([part.tail for part in parts], chance.TAIL))
        file.append("alone", np.concatenate([np.empty((0, 2), np.int64), *(part.alone for part in parts)]))
        file.meta = {"grid": records.grid.to_meta()}
    return {"events": sum(len(part.rows) for part in parts)}


@dataclass(frozen=True)
class _Part:
    rows: list[tuple[Rows, Rows]]
    """Each EVENT, and its ARRIVALs."""
    tail: np.void
    alone: Integers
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
        self._per_day, self._swept = per_day, library.swept(max_templates)
        swept = [library.template(number) for number in self._swept.tolist()]
        self._events, self._one_is_enough = Events(records, library, scene, per_day), min_stations == 1
        self._filter = MatchedFilter(swept, self._grid, one_is_enough=self._one_is_enough)

    def chunk(self, chunk: int) -> list[_Part]:
        margin = self._filter.pad + whole_rows(self._grid.samples(_MARGIN_S))
        return [self._stretch(chunk, *span) for span in self._records.spans(chunk, margin)]

    def _stretch(self, chunk: int, first: int, stop: int) -> _Part:
        grid, (start_s, end_s) = self._grid, self._grid.chunk_s(chunk)
        share = partial(chance.as_share, by_onsets=False, located=self._scene.sites(start_s).can_locate)
        if not len(self._library.heads):
            return _Part(
                [], share(self._filter.gaussian((stop - first) / grid.rate_hz / 86400)), np.empty((0, 2), np.int64)
            )
        # An event that the data begins or ends within is still found, at the stations that have it.
        first, white = self._filter.read(self._records, first, stop)
        matches, count = self._filter.matches(white), white.level.shape[1]
        # The matches of a local noise would set a threshold that no earthquake reaches.
        noisy = noisy_templates(matched_alone(matches), len(self._swept))[0] & (not self._one_is_enough)
        tail, suspect = (
            share(self._filter.chance(white, matches, noisy, self._scene.heard(chunk))),
            noisy[matches["template"]],
        )
        matches["template"], times_s = self._swept[matches["template"]], (first + matches["zero"]) / grid.rate_hz
        members = np.arange(
            *self._library.members["time"].searchsorted(np.array([first, first + count]) / grid.rate_hz)
        )
        foreign, least = self._foreign(matches, times_s, members), chance.least_score(tail, self._per_day)

        detections = [each for row in members.tolist() if (each := self._events.of_member(row, least))]
        passing = (matches["score"] >= least) & ~(suspect & (matches["support"] < least))
        for row in np.flatnonzero(foreign & passing):
            match = matches[row]
            detections.append(self._events.of_match(match["template"], times_s[row], match["score"], match["support"]))
        stands = partial(self._stands, white, first, Claims(white, first / grid.rate_hz, grid))
        rows, edge_s = [], EDGE_S * grid.scale
        kept = distinct(detections, self._library.template, grid, least, stands)
        kept_s = np.array([each.time_s for each in kept])
        for each in kept:
            if start_s - edge_s <= each.picks["time"].min() < end_s + edge_s:
                near = np.flatnonzero(np.abs(kept_s - each.time_s) < self._filter.pad / grid.rate_hz)
                event, arrivals = self._events.row(each, tail, [kept[row] for row in near if kept[row] is not each])
                event["chunk"] = chunk
                if len(arrivals):
                    rows.append((event, arrivals))

        own = foreign & (times_s >= start_s) & (times_s < end_s)
        return _Part(rows, tail, matched_alone(matches[own & (not self._one_is_enough)]))

    def _foreign(self, matches: Rows, times_s: Floats, members: Integers) -> Flags:
        """Mark the matches that are not a template finding one of its own members by that one's own noise."""
        foreign, rows = np.ones(len(matches), np.bool_), self._library.members[members]
        for member in rows[rows["stacked"]]:
            near = np.abs(times_s - member["time"]) <= WINDOWS.length_s * self._grid.scale
            foreign &= ~near | (matches["template"] != member["template"])
        return foreign

    def _stands(self, white: Whitened, first: int, claims: Claims, found: Detection) -> bool:
        """Say whether a detection rests on waves of its own, and if so claim them."""
        template, grid = self._library.template(found.template), self._grid
        zero, edge = found.time_s * grid.rate_hz - first, lag_count(grid) + grid.samples(WINDOWS.before_s)
        starts = zero + template.layout.start
        # One that is this close to an end of the stretch is some other chunk's to judge.
        if (
            not found.stacked
            and found.migrated < 0
            and edge < starts.min()
            and starts.max() < white.level.shape[1] - edge
        ):
            if not claims.leaves(template, found.time_s, one_is_enough=self._one_is_enough):
                return False
            if template.located and not begins_there(white, template.layout, template.ahead, zero, found.score, grid):
                return False
        claims.add(found.waves_s)
        return True
