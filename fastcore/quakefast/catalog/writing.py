"""The catalogue's events and arrivals in, its tables out. Events and families count from 1 there."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from quakefast.match.events import FOUND_BY, LOCATED_BY
from quakefast.storage.resultfile import write_csv
from quakefast.timing.times import to_iso
from quakefast.waveforms import chance
from quakefast.waveforms.grid import Floats, Grid, Integers, Rows

_PHASES = "P", "S", ""
_SCORES = 4 + np.arange(76) / 10


class Tables:
    """`events` are in order of time, and `arrivals` in order of event."""

    def __init__(self, events: Rows, arrivals: Rows, grid: Grid) -> None:
        self.events, self.grid, self._arrivals = events, grid, arrivals
        self._firsts = np.cumsum(events["n_arrivals"]) - events["n_arrivals"]
        self._event = np.repeat(np.arange(len(events)), events["n_arrivals"])
        templates, firsts, inverse = np.unique(events["template"], return_index=True, return_inverse=True)
        self._templates, self._family = templates[np.argsort(firsts)], np.argsort(np.argsort(firsts))[inverse]
        self.n_families, self.last_arrival_s = len(templates), self._largest("time")
        self._members = np.split(np.argsort(self._family, kind="stable"), np.cumsum(np.bincount(self._family)))[:-1]
        self._fine = "z.4f" if grid.scale < 0.3 else "z.3f"
        self._ids = {"event_id": range(1, len(events) + 1), "public_id": list(self._public_ids())}

    def iso(self, time_s: float) -> str:
        return "" if math.isnan(time_s) else to_iso(self.grid.time_ns(time_s))

    def write_events(self, path: Path) -> None:
        events, best_match = self.events, self._best_matches()
        stations = np.unique(self._event * len(self.grid.stations) + self._arrivals["station"])
        sizes = events["log_size"].astype(np.float64)
        for rows in self._members:
            sizes[rows] -= np.median(known) if len(known := sizes[rows][~np.isnan(sizes[rows])]) else 0
        columns: dict[str, Iterable[object]] = {
            "event_id": self._ids["event_id"],
            "time": map(self.iso, events["time"]),
            "score": _numbers(events["score"], ".2f"),
            "n_stations": np.bincount(stations // len(self.grid.stations), minlength=len(events)),
            "family": self._family + 1,
            "false_alarms_per_day": _numbers(events["per_day"], ".2g"),
            "found_by": (FOUND_BY[each] for each in events["found_by"]),
            "amplitude": _numbers(self._largest("amplitude"), ".4g"),
            "snr": _numbers(self._largest("snr"), ".2f"),
            "relative_magnitude": _numbers(sizes, "z.2f"),
            "best_match": ("" if row < 0 else row + 1 for row in best_match),
            "correlation": _numbers(np.where(best_match < 0, np.nan, events["correlation"]), "z.2f"),
            "public_id": self._ids["public_id"],
        }
        write_csv(path, columns)

    def write_origins(self, path: Path, *, has_sites: bool) -> None:
        origins, hows = self.events["origin"], self.events["located_by"]
        km = seconds = self._fine
        forms = {"latitude": "z.6f", "longitude": "z.6f", "depth_km": km, "time_uncertainty_s": seconds}
        forms |= {f"{name}_uncertainty_km": km for name in ("latitude", "longitude", "depth")}
        forms |= {"residual_s": seconds, "gap_deg": ".0f"}
        columns: dict[str, Iterable[object]] = {**self._ids, "time": map(self.iso, origins["time"])}
        columns |= {name: _numbers(origins[name], form) for name, form in forms.items()}
        columns |= {"n_p": origins["n_p"], "n_s": origins["n_s"], "located_by": (LOCATED_BY[how] for how in hows)}
        columns["quality"] = (
            ("good" if good else "poor") if how else "" for good, how in zip(origins["good"], hows, strict=True)
        )
        columns |= {name: [""] * len(origins) for name in ("magnitude", "magnitude_type")}
        write_csv(path, columns if has_sites else dict.fromkeys(columns, ()))

    def write_arrivals(self, path: Path) -> None:
        arrivals, grid, seconds = self._arrivals, self.grid, self._fine
        columns: dict[str, Iterable[object]] = {
            "event_id": self._event + 1,
            "station": (grid.stations[number] for number in arrivals["station"]),
            "time": map(self.iso, arrivals["time"]),
            "phase": (_PHASES[number] for number in arrivals["phase"]),
            "timed_by": ("phase" if own else "network" for own in arrivals["own"]),
            "correlation": _numbers(arrivals["correlation"], "z.2f"),
            "amplitude": _numbers(arrivals["amplitude"], ".4g"),
            "snr": _numbers(arrivals["snr"], ".2f"),
            "channel": (grid.components[number].name for number in arrivals["channel"]),
            "uncertainty_s": _numbers(arrivals["uncertainty_s"], seconds),
            "residual_s": _numbers(arrivals["residual_s"], seconds),
        }
        write_csv(path, columns)

    def write_families(self, path: Path, members: Rows, swept: Integers) -> None:
        times_s, stacked = self.events["time"], Counter(members["template"][members["stacked"]].tolist())
        columns: dict[str, Iterable[object]] = {
            "family": range(1, self.n_families + 1),
            "n_events": map(len, self._members),
            "first_time": (self.iso(times_s[rows[0]]) for rows in self._members),
            "last_time": (self.iso(times_s[rows[-1]]) for rows in self._members),
            "n_stacked": (stacked[template] for template in self._templates.tolist()),
            "swept": ("yes" if each else "no" for each in np.isin(self._templates, swept)),
        }
        write_csv(path, columns)

    def write_background(self, path: Path, tails: Rows, onset_tails: Rows) -> None:
        """Write how often chance reaches each score, averaged over the run, and how many events do."""
        columns = {"score": _numbers(_SCORES, ".1f")}
        by_onsets = self.events["found_by"] == FOUND_BY.index("onsets")
        for prefix, own, scores in ("", tails, ~by_onsets), ("onsets_", onset_tails, by_onsets):
            counts = sum((chance.per_day(tail, _SCORES) * tail["days"] for tail in own), np.zeros(len(_SCORES)))
            columns[f"{prefix}false_alarms_per_day"] = _numbers(counts / (own["days"].sum() or np.nan), ".3g")
            scores = np.sort(self.events["score"][scores])
            columns[f"{prefix}n_events"] = _numbers(len(scores) - scores.searchsorted(_SCORES), ".0f")
        write_csv(path, columns)

    def write_delays(self, path: Path, delays: Rows) -> None:
        station, phase = np.nonzero(delays["n_picks"])
        columns: dict[str, Iterable[object]] = {
            "station": (self.grid.stations[each] for each in station),
            "phase": (_PHASES[each] for each in phase),
            "delay_s": _numbers(delays["delay_s"][station, phase], self._fine),
            "n_picks": delays["n_picks"][station, phase],
        }
        write_csv(path, columns)

    def _largest(self, name: str) -> Floats:
        return np.fmax.reduceat(self._arrivals[name], self._firsts) if len(self.events) else np.empty(0)

    def _best_matches(self) -> Integers:
        """Return the row of each event's best match, or -1 if that member did not become a row of its family."""
        found, events = np.full(len(self.events), -1), self.events
        for rows in self._members:
            for time_s in np.unique(events["best_match_s"][rows]):
                same = rows[np.abs(events["zero_s"][rows] - time_s) < 1 / self.grid.rate_hz]
                found[rows[events["best_match_s"][rows] == time_s]] = same[0] if len(same) else -1
        return found

    def _public_ids(self) -> Iterator[str]:
        """Name each event by the second of its first arrival, which depends on no event elsewhere."""
        seen = Counter[str]()
        for time_s in self.events["time"]:
            second = self.iso(time_s)[:19].replace("-", "").replace(":", "")
            seen[second] += 1
            yield f"qf{second}" + (f"-{seen[second]}" if seen[second] > 1 else "")


def _numbers(values: Iterable[float], form: str) -> Iterator[str]:
    return ("" if math.isnan(value) else format(float(value), form) for value in values)
