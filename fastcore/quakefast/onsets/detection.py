"""A stretch of onsets in, its earthquakes out, and the rate at which chance would reach their scores.

Chance is measured by shifting the stations against each other. Shifted earthquakes would overstate it, so what stands
clear of chance is taken away, chance is measured again in what is left, and so on until nothing more stands clear.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from quakefast.locate.sites import FEWEST_STATIONS, Sites
from quakefast.onsets.association import Association, Found
from quakefast.onsets.coincidence import Coincidence, one_node
from quakefast.onsets.migration import Migration
from quakefast.onsets.volume import Limits, lay_out
from quakefast.pick.onsets import Onsets
from quakefast.pick.picker import CLEAR_RISE
from quakefast.waveforms import chance
from quakefast.waveforms.grid import Flags


@dataclass(frozen=True)
class Trials:
    shifted_steps: int = 18_000
    """The stations are shifted until there are this many steps of shifted data, half an hour at 2 to 12 Hz."""
    most_shifts: int = 6
    rounds: int = 6
    sure_per_day: float = 0.2
    """Events that chance gives less often than this are taken away before it is measured again."""
    doubtful_share: float = 0.03
    """So are more, while chance would explain no more than this share of those taken so far."""
    doubtful_per_day: float = 40.0
    """Events that chance gives this often are no rows by themselves, but a repeat may confirm one."""
    apart_steps: int = 50
    """Shifted peaks that are closer than this are one coincidence of onsets."""
    witnesses: int = 8
    """A station is judged only if it is among the nearest to this many earthquakes."""
    strong_rise: float = math.log(20)
    """Plain noise never rises by this much."""
    least_seen: float = 0.12
    """One that shows fewer of their waves than this share of what the median station shows is silent."""


TRIALS = Trials()


@dataclass(frozen=True)
class Detected:
    events: list[Found]
    tail: np.void
    silent: Flags
    """Stations that were left out since they show none of the earthquakes: dead, misplaced, or with a wrong clock."""


def detect(
    onsets: Onsets, sites: Sites, stations: Sequence[str], limits: Limits, per_day: float, moveout_s: float
) -> Detected | None:
    """Return None if fewer than two stations are recording. It takes three with coordinates to locate anything."""
    live, silent = onsets.recording, np.zeros(len(stations), np.bool_)
    if not sites.only(live).can_locate:
        if live.sum() < 2:
            return None
        own = replace(onsets, peaks=onsets.peaks.copy())
        *_, (events, tail) = _rounds(
            Coincidence(one_node(own, np.flatnonzero(live), moveout_s), sites), stations, per_day
        )
        return Detected(events, tail, silent)
    silent, judged = _blank(onsets, sites.only(live), stations, limits), False
    while True:
        used, own = sites.only(live & ~silent), replace(onsets, peaks=onsets.peaks.copy())
        association = Association(Migration(own, lay_out(used, limits, onsets.scale)), used)
        for found in _rounds(association, stations, per_day):
            if not judged and (more := _silent(found[0], onsets, used)).any():
                silent, judged = silent | more, True
                break
        else:
            return Detected(*found, silent)


def _rounds(association: Association, stations: Sequence[str], per_day: float) -> Iterator[tuple[list[Found], np.void]]:
    """Yield the events so far, and the TAIL of chance, after each round. The last has the doubtful events too."""
    events = list[Found]()
    for _ in range(TRIALS.rounds):
        tail, before = chance_of(association.migration, stations), len(events)
        while more := list(
            association.above(
                chance.least_score(tail, max(TRIALS.sure_per_day, TRIALS.doubtful_share * len(events) / tail["days"]))
            )
        ):
            events += more
        if len(events) - before <= len(events) / 20:
            break
        yield events, tail
    yield events + list(association.above(chance.least_score(tail, max(per_day, TRIALS.doubtful_per_day)))), tail


def chance_of(migration: Migration, stations: Sequence[str]) -> np.void:
    onsets, used = migration.onsets, np.unique(migration.volume.station)
    live_steps, names = int(onsets.live[used].any(axis=(0, 1)).sum()), [stations[each] for each in used]
    # One node costs nothing to scan, but its wide windows hold few trials, and need longer shifts.
    widening = max(migration.volume.tolerance_s.min() / onsets.scale, 1)
    shifts = min(math.ceil(widening * TRIALS.shifted_steps / live_steps), TRIALS.most_shifts)
    trials = np.zeros((shifts, len(stations)), np.int64)
    for trial, steps in enumerate(trials):
        steps[used] = chance.shifts_s(names, trial, live_steps * onsets.step_s, widening * onsets.scale) / onsets.step_s
    peaks = migration.shifted_peaks(list(trials), TRIALS.apart_steps * math.sqrt(widening), chance.FITTED + 1)
    tail = chance.fit_tail(peaks, 0, live_steps * onsets.step_s / 86400, shifts, migration.surprise())
    return chance.as_share(tail, by_onsets=True, located=len(migration.volume.size) > 1)


def _blank(onsets: Onsets, sites: Sites, stations: Sequence[str], limits: Limits) -> Flags:
    """Mark the stations that have no strong onset at all, if migration without them finds many earthquakes.

    Enough such stations near a source take all of its nodes' weight, and no earthquake is then found to judge them by.
    """
    strong = np.count_nonzero(onsets.peaks.max(axis=1) >= TRIALS.strong_rise, axis=1)
    blank = (strong == 0) & ~np.isnan(sites.latitude)
    if not blank.any() or not sites.only(strong >= TRIALS.witnesses).can_locate:
        return np.zeros(len(blank), np.bool_)
    rest, own = sites.only(~blank), replace(onsets, peaks=onsets.peaks.copy())
    migration = Migration(own, lay_out(rest, limits, onsets.scale))
    least = chance.least_score(chance_of(migration, stations), TRIALS.doubtful_per_day)
    found = islice((each for each in Association(migration, rest).above(least) if each.picked), TRIALS.witnesses)
    return np.asarray(blank & (len(list(found)) == TRIALS.witnesses))


def _silent(events: Sequence[Found], onsets: Onsets, sites: Sites) -> Flags:
    """Compare what each station shows of the earthquakes that some further station shows."""
    asked, seen = np.zeros((2, len(onsets.peaks)))
    for each in events:
        around = (
            (station, onsets.steps(time_s - onsets.scale, time_s + onsets.scale))
            for station, time_s in each.picks[["station", "time"]].tolist()
        )
        shown = sorted({station for station, steps in around if onsets.peaks[station, :, steps].max() >= CLEAR_RISE})
        if each.picked and len(shown) >= FEWEST_STATIONS:
            travel_s = sites.travel_s(each.origin["latitude"], each.origin["longitude"], each.origin["depth_km"])[:, 0]
            steps = onsets.steps(each.origin["time"], each.origin["time"] + np.nanmax(travel_s))
            near = (travel_s <= travel_s[shown].max()) & onsets.live[:, :, steps].any(axis=(1, 2))
            asked += near
            seen[shown] += 1
    share, judged = seen / asked.clip(1), asked >= TRIALS.witnesses
    silent = judged & (share < TRIALS.least_seen * np.median(share[judged]) if judged.any() else False)
    return np.asarray(silent & sites.only(~silent).can_locate)
