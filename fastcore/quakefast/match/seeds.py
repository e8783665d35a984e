"""Events from each way in, in one form: picks, an origin where there is one, and the score that vouches for them.

A group of the search is stacked at the recorded rate, and its stack is picked and located as one earthquake would be.
"""

from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from operator import add

import numpy as np

from quakefast.inputs.catalog import Listed
from quakefast.locate.hypocentre import NOWHERE, UNKNOWNS, rough_origin
from quakefast.locate.sites import Sites
from quakefast.match.evidence import begins_there, weigh
from quakefast.match.template import Excerpt, Layout, Stack, ahead_of, lay_out, no_onset
from quakefast.onsets import volume
from quakefast.onsets.association import Association, within_s
from quakefast.onsets.migration import Migration
from quakefast.onsets.scene import Scene
from quakefast.pick.onsets import STEP_S, Onsets, find_onsets
from quakefast.pick.picker import PICK, pick_near
from quakefast.pick.unlocated import pick_unlocated
from quakefast.timing.times import SECOND_NS
from quakefast.waveforms.grid import ROW, Floats, Rows, Samples, whole_rows
from quakefast.waveforms.recorded import Recorded
from quakefast.waveforms.records import Records
from quakefast.waveforms.whitening import smoothed

# A stack is of this many members, and reaches this far beyond the part that is alike, for 2 to 12 Hz.
_STACKED, _BEFORE_S, _AFTER_S = 12, 12.0, 4.0
# Without travel times, an onset is looked for only this long before that part.
_EARLY_S = 2.5
# A member must match the others' stack in the template's own windows by this score, or the picks are not its own.
_LEAST_SCORE = 6.0
_REACH_S = 0.2
# The range of a faint stack's power.
_FAINT = 40


@dataclass(frozen=True)
class Seed:
    """An event whose first pick is at `time_s`. The times of its layout and its origin are counted from that."""

    time_s: float
    layout: Layout
    origin: np.void
    migrated: int = -1
    """Its row among the events of migration."""
    search_score: float = np.nan
    """Its score against the rest of its group, if the search found it."""
    support: float = np.inf


class Seeding:
    def __init__(
        self, scene: Scene, records: Records, limits: volume.Limits, moveout_s: float, *, one_is_enough: bool
    ) -> None:
        self._scene, self._records, self._grid, self._limits = scene, records, scene.grid, limits
        self._moveout_s, self._one_is_enough = moveout_s, one_is_enough
        self._volumes = lru_cache(maxsize=4)(self._volume)

    def of_picks(self, picks: Rows, origin: np.void, alike_s: tuple[float, float] | None = None) -> Seed:
        time_s, picks, origins = float(picks["time"].min()), picks.copy(), np.array([origin])
        picks["time"] -= time_s
        origins["time"] -= time_s
        alike_s = alike_s and (alike_s[0] - time_s, alike_s[1] - time_s)
        expected_s = np.full((len(self._grid.stations), 2), np.nan)
        if not np.isnan(origin["latitude"]):
            place = origin["latitude"], origin["longitude"], origin["depth_km"]
            expected_s = origins["time"] + self._scene.sites(time_s).travel_s(*place)
        return Seed(time_s, lay_out(picks, expected_s, self._grid, alike_s), origins[0])

    def of_group(self, members: Rows, known: Sequence[Seed]) -> list[Seed] | None:
        """Return the members that bear out the stack's picks, or None if the group is a glitch.

        `known` are the well located events of migration, in order of time. A group of those needs no stack.
        """
        if seeds := self._of_known(members, known):
            return seeds
        scale, first_s, last_s = self._grid.scale, float(members["first_s"][0]), float(members["last_s"][0])
        delays_s = members["first_s"] - first_s
        onsets = find_onsets(self._stack(first_s, last_s, delays_s[:_STACKED]), scale)
        if located := self._locate(onsets, first_s):
            seed = self.of_picks(*located)
        else:
            picks = pick_unlocated(self._whitened(onsets, delays_s[:_STACKED]), first_s - _EARLY_S * scale, last_s)
            if not len(picks):
                picks = no_onset(int(onsets.peaks.max(axis=(1, 2)).argmax()), self._scene.recorder.sensors)
                picks["time"] = first_s
            seed = self.of_picks(picks, NOWHERE, (first_s, last_s))
        picks = seed.layout.picks.copy()
        picks["time"] += seed.time_s
        return None if self._scene.is_glitch(picks) else list(self._borne_out(seed, seed.time_s + delays_s))

    def _of_known(self, members: Rows, known: Sequence[Seed]) -> list[Seed]:
        early_s, found = _EARLY_S * self._grid.scale, []
        for member in members:
            first, stop = (
                bisect(known, each, key=lambda seed: seed.time_s)
                for each in (member["first_s"] - early_s, member["last_s"])
            )
            if first == stop:
                return []
            found.append(max(known[first:stop], key=lambda seed: len(seed.layout.picks)))
        best = max(range(len(found)), key=lambda row: len(found[row].layout.picks))
        seeds = list(self._borne_out(found[best], found[best].time_s + members["first_s"] - members["first_s"][best]))
        if len(seeds) < len(found) or any(
            abs(a.time_s - b.time_s) > early_s for a, b in zip(seeds, found, strict=True)
        ):
            return []
        return [
            replace(own, search_score=seed.search_score, support=seed.support)
            for own, seed in zip(found, seeds, strict=True)
        ]

    def of_listed(self, event: Listed) -> Seed | None:
        """Return one of the user's events, or None if nothing was recording or, with no hypocentre, nothing shows."""
        time_s, scale = event.time_ns / SECOND_NS, self._grid.scale
        sites, origin, last_s = self._scene.sites(time_s), NOWHERE, time_s + 2 * self._moveout_s
        if event.position and len(sites.known):
            depth_km = float(np.nanmax(sites.depth_km)) if event.depth_km is None else event.depth_km
            origin, travel_s = (
                rough_origin(time_s, *event.position, depth_km),
                sites.travel_s(*event.position, depth_km),
            )
            last_s = time_s + np.nanmax(travel_s)
        start_s = time_s - _BEFORE_S * scale
        onsets = find_onsets(self._scene.recorder.read(start_s, last_s + _AFTER_S * scale - start_s), scale)
        if not np.isnan(origin["time"]):
            travel_s[~onsets.live.any(axis=2)] = np.nan
            picks = pick_near(onsets, time_s + travel_s, 2 * within_s(travel_s, sites, scale))
            picks = picks if len(picks) >= UNKNOWNS else self._predicted(time_s + travel_s)
        elif located := self._locate(onsets, time_s):
            picks, origin = located
        else:
            picks = pick_unlocated(onsets, time_s - _EARLY_S * scale, last_s)
        return self.of_picks(picks, origin) if len(picks) else None

    def _predicted(self, times_s: Floats) -> Rows:
        channels = self._scene.recorder.sensors.channels
        places = np.argwhere(~np.isnan(times_s)).tolist()
        return np.array(
            [(s, phase, channels[s][phase][0], times_s[s, phase], np.nan, np.nan) for s, phase in places], PICK
        )

    def _stack(self, first_s: float, last_s: float, delays_s: Floats) -> Recorded:
        before_s, after_s = _BEFORE_S * self._grid.scale, _AFTER_S * self._grid.scale
        duration_s = before_s + last_s - first_s + after_s
        members = [self._scene.recorder.read(first_s - before_s + delay_s, duration_s) for delay_s in delays_s]
        inside = before_s / duration_s, 1 - after_s / duration_s
        stacks = [
            _weighted_sum(np.array(each, np.float64), inside)
            for each in zip(*(each.samples for each in members), strict=True)
        ]
        return replace(members[0], samples=stacks)

    def _whitened(self, onsets: Onsets, delays_s: Floats) -> Onsets:
        """Where a stack is faint, take its power from the whitened records, in which it stands out more.

        A strong one would seem to begin early there, since the filter is not causal.
        """
        grid, recorded, power = self._grid, onsets.recorded, onsets.power.copy()
        count, total = whole_rows(recorded.duration_s * grid.rate_hz) + 2 * ROW, np.float32(0)
        for delay_s in delays_s:
            white = self._records.whitened((recorded.start_s + delay_s) * grid.rate_hz - ROW, count)
            weight = np.sqrt(white.signal_share.mean(axis=1, keepdims=True))
            total = total + weight * white.level * np.sqrt(np.repeat(white.power, white.bin, axis=1))
        squares, places = np.square(total), ROW + (np.arange(power.shape[1]) + 0.5) * onsets.step_s * grid.rate_hz
        for station, row in enumerate(power):
            if np.any(row > 0) and np.nanquantile(row, 0.98) < _FAINT * np.nanquantile(row, 0.1):
                summed = smoothed(squares[grid.station == station].sum(axis=0), max(grid.samples(STEP_S), 1))
                row[:] = np.where(row > 0, np.interp(places, np.arange(count), summed), np.nan)
        return replace(onsets, power=power)

    def _locate(self, onsets: Onsets, time_s: float) -> tuple[Rows, np.void] | None:
        sites = self._scene.sites(time_s).only(onsets.recording)
        if not sites.can_locate:
            return None
        own = replace(onsets, peaks=onsets.peaks.copy())
        found = next(Association(Migration(own, self._volumes(_Key(sites))), sites).above(1), None)
        # Any four onsets can be fitted, so more are asked for wherever the network can give them.
        if found and found.picked and len(found.picks) >= min(UNKNOWNS + 2, len(sites.known)):
            return found.picks, found.origin
        return None

    def _volume(self, key: "_Key") -> volume.Volume:
        return volume.lay_out(key.sites, self._limits, self._grid.scale)

    def _borne_out(self, seed: Seed, times_s: Floats) -> Iterator[Seed]:
        """Yield the members that match the others in the seed's own windows."""
        layout, grid = seed.layout, self._grid
        excerpts = [Excerpt.read(self._records, time_s, layout) for time_s in times_s[:_STACKED]]
        stacks, aheads = (
            [Stack.of(each, layout, grid) for each in excerpts],
            [ahead_of(each, layout, grid) for each in excerpts],
        )
        for number, time_s in enumerate(times_s):
            excerpt = excerpts[number] if number < _STACKED else Excerpt.read(self._records, time_s, layout)
            waves, ahead = (
                reduce(add, stacks[:number] + stacks[number + 1 :]),
                reduce(add, aheads[:number] + aheads[number + 1 :]),
            )
            near, reach = np.array([excerpt.zero]), grid.samples(_REACH_S)
            found = weigh(excerpt.white, layout, waves.waves, near, reach, grid, one_is_enough=self._one_is_enough)
            score, zero = float(found.scores.score[0]), found.zero[0]
            if score >= _LEAST_SCORE and (
                np.isnan(seed.origin["latitude"]) or begins_there(excerpt.white, layout, ahead, zero, score, grid)
            ):
                # Of two, each would move all the way to the other.
                time_s += (zero - excerpt.zero) / grid.rate_hz * (len(stacks) > 2)
                yield replace(seed, time_s=time_s, search_score=score, support=float(found.scores.support[0]))


def _weighted_sum(members: Floats, inside: tuple[float, float]) -> Samples:
    """Sum (member, band, sample), each by its amplitude between two shares of its length, over its power elsewhere."""
    live, rows, place = ~np.isnan(members), np.nan_to_num(members), np.arange(members.shape[2]) / members.shape[2]
    alike = (place >= inside[0]) & (place < inside[1])
    within, outside = (
        np.square(rows[..., part]).sum(axis=2) / live[..., part].sum(axis=2).clip(1) for part in (alike, ~alike)
    )
    outside = np.where(outside > 0, outside, np.inf)
    snr = np.maximum(within - outside, within / 20) / outside
    best = np.take_along_axis(live, snr.argmax(axis=0)[None, :, None], 0)[0]
    return np.where(best, np.einsum("mb,mbt->bt", np.sqrt(snr / outside), rows), np.nan).astype(np.float32)


class _Key:
    """Sites that are equal when their stations are, so that a volume can be kept for them."""

    def __init__(self, sites: Sites) -> None:
        self.sites, self._bytes = sites, np.array([sites.latitude, sites.longitude, sites.depth_km]).tobytes()

    def __hash__(self) -> int:
        return hash(self._bytes)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Key) and self._bytes == other._bytes
