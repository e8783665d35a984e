"""Events from each way in, in one form: picks, an origin where there is one, and the score that vouches for them.

A group of the search is stacked at the recorded rate, and its stack is picked and located as one earthquake would be.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import islice
from operator import add

import numpy as np

from quakefast.families.stacking import stacked_onsets, with_whitened_power
from quakefast.inputs.catalog import Listed
from quakefast.locate.hypocentre import NOWHERE, UNKNOWNS, rough_origin
from quakefast.locate.projection import distance_km
from quakefast.match.evidence import begins_there, weigh
from quakefast.match.template import Excerpt, Layout, Stack, ahead_of, lay_out, no_onset
from quakefast.onsets import volume
from quakefast.onsets.association import Association, within_s
from quakefast.onsets.detection import chance_of
from quakefast.onsets.migration import Migration
from quakefast.onsets.scene import Scene
from quakefast.pick.onsets import Onsets, find_onsets
from quakefast.pick.picker import PICK, pick_near
from quakefast.pick.unlocated import pick_unlocated
from quakefast.timing.times import SECOND_NS
from quakefast.waveforms import chance
from quakefast.waveforms.grid import Floats, Rows
from quakefast.waveforms.records import Records

# A stack is of this many members. It reaches beyond the part that is alike by this long, for 2 to 12 Hz, or by the time
# that a wave of this speed takes to cross the network.
_STACKED, _AROUND_S, _CROSSING_KM_S = 12, 12.0, 6.0
# Its group vouches for an earthquake in it, so migration need only find where: chance may do as well this often a day.
_MOST_PER_DAY = 400
# Earthquakes in one stretch that are tried as the one that repeats.
_TRIED = 3
# Without travel times, an onset is looked for only this long before that part.
_EARLY_S = 2.5
# A member must match the others' stack in the template's own windows by this score, or the picks are not its own.
# Two have only each other, and were chosen from all pairs of times, so they need more.
_LEAST_SCORE, _LEAST_OF_TWO = 6.0, 8.0
_REACH_S = 0.2
# A listed time is the origin's or the first arrival's, to within this.
_LISTED_S = 5.0
# Further from the stations, flat layers say nothing of when its waves come, and they might be taken from a local event.
_FURTHEST_KM = 1000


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
    from_stack: bool = False
    lender: int = -1
    """The template whose picks it has, if its group is only a repeat of that."""


class Seeding:
    def __init__(
        self, scene: Scene, records: Records, limits: volume.Limits, moveout_s: float, *, one_is_enough: bool
    ) -> None:
        self._scene, self._records, self._grid, self._limits = scene, records, scene.grid, limits
        self._moveout_s, self._one_is_enough = moveout_s, one_is_enough

    def of_picks(self, picks: Rows, origin: np.void, alike_s: tuple[float, float] | None = None) -> Seed:
        time_s, picks, origins = float(picks["time"].min()), picks.copy(), np.array([origin])
        picks["time"] -= time_s
        origins["time"] -= time_s
        alike_s = alike_s and (alike_s[0] - time_s, alike_s[1] - time_s)
        expected_s = self._scene.waves_s(origin, picks[:0])[:, :2] - time_s
        return Seed(time_s, lay_out(picks, expected_s, self._grid, alike_s), origins[0])

    def of_group(self, members: Rows, known: Sequence[Seed], *, explained: bool) -> list[Seed] | None:
        """Return the members that bear out their group's picks, or None if the group is a glitch.

        `known` are the templates that its members match, the best first. One that they bear out saves a stack, and so
        does being `explained` by them.
        """
        scale, first_s, last_s = self._grid.scale, float(members["first_s"][0]), float(members["last_s"][0])
        delays_s, sites = members["first_s"] - first_s, self._scene.sites(first_s)
        around_s = max(_AROUND_S * scale, sites.aperture_km / _CROSSING_KM_S if sites.can_locate else 0)
        for seed in known[:_TRIED]:
            if found := list(self._borne_out(seed, seed.time_s + delays_s)):
                return found
        if explained:
            return []
        onsets = stacked_onsets(self._scene.recorder, (first_s, last_s), around_s, delays_s[:_STACKED])
        for picks, origin in self._located(onsets, first_s):
            if self._scene.is_glitch(picks):
                return None
            seed = replace(self.of_picks(picks, origin), from_stack=True)
            if found := list(self._borne_out(seed, seed.time_s + delays_s)):
                return found
        onsets = with_whitened_power(onsets, self._records, delays_s[:_STACKED])
        if not len(picks := pick_unlocated(onsets, first_s - _EARLY_S * scale, last_s)):
            picks = no_onset(int(onsets.peaks.max(axis=(1, 2)).argmax()), self._scene.recorder.sensors)
            picks["time"] = first_s
        seed = replace(self.of_picks(picks, NOWHERE, (first_s, last_s)), from_stack=True)
        return None if self._scene.is_glitch(picks) else list(self._borne_out(seed, seed.time_s + delays_s))

    def of_listed(self, event: Listed) -> Seed | None:
        """Return one of the user's events, unless it is distant, unrecorded, or has neither epicentre nor onsets.

        One with no depth is located by its own onsets, if they allow.
        """
        time_s, scale = event.time_ns / SECOND_NS, self._grid.scale
        sites, origin, last_s = self._scene.sites(time_s), NOWHERE, time_s + 2 * self._moveout_s
        if event.position and len(sites.known):
            if np.nanmin(distance_km(*event.position, sites.latitude, sites.longitude)) > _FURTHEST_KM:
                return None
            depth_km = float(np.nanmax(sites.depth_km)) if event.depth_km is None else event.depth_km
            origin, travel_s = (
                rough_origin(time_s, *event.position, depth_km),
                sites.travel_s(*event.position, depth_km),
            )
            origin["good"], last_s = event.depth_km is not None, time_s + np.nanmax(travel_s)
        start_s = time_s - _AROUND_S * scale
        onsets = find_onsets(self._scene.recorder.read(start_s, last_s + _AROUND_S * scale - start_s), scale)
        located = [] if origin["good"] else list(self._located(onsets, time_s))
        spans_s = [(each["time"] - time_s, own["time"].min() - time_s) for own, each in located]
        off_s = [max(origin_s, -first_s, 0) for origin_s, first_s in spans_s]
        if min(off_s, default=np.inf) <= _LISTED_S * scale:
            picks, origin = located[int(np.argmin(off_s))]
        elif not np.isnan(origin["time"]):
            travel_s[~onsets.recording] = np.nan
            picks = pick_near(onsets, time_s + travel_s, 2 * within_s(travel_s, sites, scale))
            picks = picks if len(picks) >= UNKNOWNS else self._predicted(time_s + travel_s)
        else:
            # The waves of a later earthquake are not this one's.
            last_s = min([last_s, *(time_s + origin_s for origin_s, _ in spans_s if origin_s > 0)])
            picks = pick_unlocated(onsets, time_s - _EARLY_S * scale, last_s)
        return self.of_picks(picks, origin) if len(picks) else None

    def _predicted(self, times_s: Floats) -> Rows:
        channels = self._scene.recorder.sensors.channels
        places = np.argwhere(~np.isnan(times_s)).tolist()
        return np.array(
            [(s, phase, channels[s][phase][0], times_s[s, phase], np.nan, np.nan) for s, phase in places], PICK
        )

    def _located(self, onsets: Onsets, time_s: float) -> Iterator[tuple[Rows, np.void]]:
        """Yield the picks and origin of the few earthquakes that stand out most in a short stretch of onsets."""
        sites = self._scene.sites(time_s).only(onsets.recording)
        if sites.can_locate:
            migration = Migration(
                replace(onsets, peaks=onsets.peaks.copy()), volume.lay_out(sites, self._limits, self._grid.scale)
            )
            least = chance.least_score(chance_of(migration, self._grid.stations), _MOST_PER_DAY)
            for found in islice(Association(migration, sites).above(least), _TRIED):
                # Any four onsets can be fitted, so more are asked for wherever the network can give them.
                if found.picked and len(found.picks) >= min(UNKNOWNS + 2, len(sites.known)):
                    yield found.picks, found.origin

    def _borne_out(self, seed: Seed, times_s: Floats) -> Iterator[Seed]:
        """Yield the members that match the others in the seed's own windows."""
        layout, grid = seed.layout, self._grid
        # Without coordinates a first pick can be late, and what comes before it then matches for a good reason.
        guarded = self._scene.sites(seed.time_s).can_locate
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
            if score >= (_LEAST_SCORE if len(times_s) > 2 else _LEAST_OF_TWO) and (
                not guarded or begins_there(excerpt.white, layout, ahead, zero, score, grid)
            ):
                # Of two, each would move all the way to the other.
                time_s += (zero - excerpt.zero) / grid.rate_hz * (len(stacks) > 2)
                yield replace(seed, time_s=time_s, search_score=score, support=float(found.scores.support[0]))
