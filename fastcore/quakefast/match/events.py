"""Members of families and matches in, detections out; and an accepted detection in, its row of the catalogue out."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from quakefast.locate.hypocentre import NOWHERE, ORIGIN
from quakefast.match.library import Library
from quakefast.match.measuring import measure
from quakefast.match.merging import Detection
from quakefast.onsets.scene import Scene
from quakefast.pick.picker import PICK
from quakefast.pick.repicking import further_picks
from quakefast.waveforms import chance
from quakefast.waveforms.grid import Rows
from quakefast.waveforms.recorded import P
from quakefast.waveforms.records import Records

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

_PLACE = ["time", "latitude", "longitude", "depth_km", "good"]


class Events:
    """`per_day` is the most false alarms that the catalogue may have. Threads may share one."""

    def __init__(self, records: Records, library: Library, scene: Scene, per_day: float) -> None:
        self._records, self._library, self._scene, self._per_day = records, library, scene, per_day

    def of_match(self, number: int, time_s: float, score: float, support: float) -> Detection:
        template = self._library.template(number)
        picks, windows = template.layout.picks.copy(), template.layout.windows["pick"]
        picks["time"] += time_s
        waves_s = self._scene.waves_s(template.origin, picks, time_s)
        return Detection(
            number,
            time_s,
            picks[windows[windows >= 0]],
            waves_s,
            template.located,
            template.from_stack,
            score=score,
            support=support,
        )

    def of_member(self, row: int, least_score: float) -> Detection | None:
        """Return None for a member that neither its correlation nor migration speaks for."""
        member = self._library.members[row]
        migrated, confirmed = int(member["migrated"]), bool(member["score"] >= least_score)
        if not confirmed and migrated < 0:
            return None
        found = self.of_match(
            member["template"], member["time"], member["score"] if confirmed else np.nan, member["support"]
        )
        found.member, found.stacked, found.searched = row, member["stacked"], confirmed and member["searched"]
        if migrated >= 0:
            own = self._library.migrated[migrated]
            found.migrated, found.by_onsets = migrated, own["per_day"] <= self._per_day
            found.doubtful = not confirmed and not found.by_onsets
            if not np.isnan(own["origin"]["latitude"]):
                found.picks, found.located = self._library.migrated_picks(migrated), True
                found.waves_s = self._scene.waves_s(own["origin"], found.picks)
        return found

    def row(self, found: Detection, tail: np.void, others: Sequence[Detection]) -> tuple[Rows, Rows]:
        """Return one EVENT and its ARRIVALs. `tail` is that of the matched filter at its time.

        `others` are the earthquakes around it, whose waves it cannot have.
        """
        how, origin = self._origin(found)
        picks = self._library.migrated_picks(found.migrated) if how == "picks" else None
        template, predicted = self._library.template(found.template), self._first_waves(found)
        further = partial(self._further, origin[0], others)
        measured = measure(self._records, template, found.time_s, picks, predicted, further, stacked=found.stacked)
        way, score, support = "search" if found.searched else "sweep", found.score, found.support
        per_day, sure = np.inf if np.isnan(score) else float(chance.per_day(tail, score)), found.by_onsets
        if found.migrated >= 0:
            own, support = self._library.migrated[found.migrated], np.inf
            if sure and own["per_day"] <= per_day:
                way, score, per_day = "onsets", own["score"], own["per_day"]
        event, arrivals = np.zeros(1, EVENT), np.sort(measured.arrivals, order=["station", "time"])
        event[["time", "zero_s", "n_arrivals"]] = arrivals["time"].min(initial=np.inf), found.time_s, len(arrivals)
        event[["score", "per_day", "support", "searched", "migrated"]] = score, per_day, support, found.searched, sure
        event[["log_size", "correlation"]] = measured.log_size, measured.correlation
        event[["template", "best_match_s", "found_by"]] = found.template, measured.best_match_s, FOUND_BY.index(way)
        event["origin"], event["located_by"] = origin, LOCATED_BY.index("" if np.isnan(origin["latitude"][0]) else how)
        return event, arrivals

    def _further(self, origin: np.void, others: Sequence[Detection], arrivals: Rows) -> Rows:
        """Pick the waves of a match that show, and that its template's correlation did not time."""
        if np.isnan(origin["latitude"]) or not len(arrivals):
            return np.empty(0, PICK)
        predicted_s, due_s = (self._scene.waves_s(origin, each)[:, :2] for each in (arrivals[:0], arrivals))
        others_s = np.hstack([due_s[:, :0], *(each.waves_s for each in others)])
        picks = further_picks(self._scene.recorder, arrivals[arrivals["own"]], due_s, others_s)
        picks["residual_s"] = picks["time"] - predicted_s[picks["station"], picks["phase"]]
        return picks

    def _origin(self, found: Detection) -> tuple[str, Rows]:
        """An event's own picks place it, unless they do so poorly and its family's do so well.

        Without an origin, they time it only if it is all that its template was made from.
        """
        template = self._library.template(found.template)
        if found.migrated >= 0:
            own = self._library.migrated["origin"][found.migrated]
            alone = found.stacked and len(template.examples) == 1 and not template.from_stack
            if alone if np.isnan(own["latitude"]) else own["good"] or not template.origin["good"]:
                return "picks", np.array([own])
        origin, place = np.array([template.origin]), np.array([NOWHERE])
        origin["time"] += found.time_s
        place[_PLACE] = origin[_PLACE]
        return ("stack", origin) if template.from_stack and found.stacked else ("template", place)

    def _first_waves(self, found: Detection) -> Rows:
        """Return a PICK for the predicted P wave at each station that the event, or most events, show at."""
        counts, times_s = self._scene.delays["n_picks"].max(axis=1), found.waves_s[:, P]
        shows = (counts > counts.max() / 4) | np.isin(np.arange(len(counts)), found.picks["station"])
        stations, channels = (
            np.flatnonzero(shows & found.located & ~np.isnan(times_s)),
            self._scene.recorder.sensors.channels,
        )
        return np.array(
            [(each, P, channels[each][P][0], times_s[each], np.nan, np.nan) for each in stations.tolist()], PICK
        )
