"""Every station's clusters in, the pairs of events that stations agree on out (paper, section 7.1, network level).

Two events from one source are the same time apart at every station. So clusters agree when their dt is the same and
they start within the network's moveout. Agreeing clusters gather round the strongest, as a station's segments do.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from quakefast.align import rating
from quakefast.align.clusters import CLUSTER, Clusters, Neighbourhood, find_peaks
from quakefast.align.shortlist import LINK, Links
from quakefast.pairs.ordering import sort_pairs
from quakefast.pairs.record import PAIR, join
from quakefast.timing import coverage

# One station's cluster within a pair of events. The sightings of a pair are adjacent, strongest first, and share its
# number and its `points`.
SIGHTING = np.dtype([(name, "<i8") for name in ("pair", "points", "station", "dt", "first", "last", "votes")])
Sightings = NDArray[np.void]
Integers = NDArray[np.int64]

# Two minutes by default: more than the longest cut of a calibration pulse, with a fingerprint's length.
_BRIEF_LAGS = 100
# One station's cluster is proposed for a closer look with this many votes, whatever the others saw.
_VOTES_TO_PROPOSE = 12


@dataclass(frozen=True)
class Agreement:
    """What a pair of events needs. Times are in lags.

    With `min_stations` None it needs two stations, or one where only one was recording at both times. Whenever one
    station is enough, chance has no second station to rule it out, so that station must give `min_votes_alone`.
    """

    moveout: int
    dt_tolerance: int
    min_stations: int | None
    min_votes_alone: int
    reaches: tuple[int, ...] = ()
    """The dt at which the search thins out. Each ring between them has its own points."""

    @property
    def near(self) -> Neighbourhood:
        return Neighbourhood(self.moveout, self.dt_tolerance, self.dt_tolerance)


@dataclass(frozen=True)
class Station:
    """When a station was live, and for each ring of dt, the places for a cluster and its points by its votes."""

    live: coverage.Runs
    places: NDArray[np.float64]
    points: Integers

    @cached_property
    def on(self) -> coverage.Runs:
        """When it was recording. A glitch that was cut here must not leave another station alone with its own."""
        return coverage.bridged(self.live, _BRIEF_LAGS)

    @classmethod
    def rate(cls, live: coverage.Runs, clusters_by_votes: Integers, agreement: Agreement, first: int) -> "Station":
        """Rate the clusters whose later time is at `first` or after."""
        pairs = rating.pairs_of_times(live, first, agreement.reaches)
        places = pairs / (2 * agreement.moveout + 1) / (2 * agreement.dt_tolerance + 1)
        return cls(live, places, rating.points(places, clusters_by_votes))


def agreeing(
    clusters: Sequence[Clusters],
    stations: Sequence[Station],
    agreement: Agreement,
    dts: tuple[int, int],
    shift: int = 0,
) -> tuple[Sightings, Links]:
    """Return the sightings of the pairs whose strongest cluster lies within a range of dt, numbered from 0.

    With them come the proposals: those pairs, and others that fall short but that waveforms might still confirm.
    With a `shift`, station n's clusters are taken to lie n times that many diagonals further out.
    """
    items = join(list(clusters), CLUSTER)
    station = np.repeat(np.arange(len(clusters)), [len(each) for each in clusters])
    votes_alone = min(agreement.min_votes_alone, _VOTES_TO_PROPOSE)
    members, peaks = _gathered(items, station * shift, agreement.near, dts, None if shift else votes_alone)
    order = np.lexsort((members, members != peaks, peaks))
    members, peaks = members[order], peaks[order]
    out = np.empty(len(members), SIGHTING)
    out["pair"], out["station"] = np.cumsum(members == peaks) - 1, station[members]
    for field in "dt", "first", "last", "votes":
        out[field] = items[field][members]

    points, seen_by = _points(out, stations, rating.ring_of(out["dt"][members == peaks], agreement.reaches))
    out["points"] = points[out["pair"]]
    strongest = out.compress(members == peaks)
    proposals = as_links(strongest.compress((seen_by > 1) | (strongest["votes"] >= votes_alone)))
    passes = seen_by >= max(agreement.min_stations or 2, 2)
    if agreement.min_stations in (None, 1) and not shift:
        alone = (seen_by == 1) & (strongest["votes"] >= agreement.min_votes_alone)
        if agreement.min_stations is None:
            times = strongest["first"], strongest["first"] + strongest["dt"]
            recording = [coverage.holds(each.on, times[0]) & coverage.holds(each.on, times[1]) for each in stations]
            alone &= np.sum(recording, axis=0) <= 1
        passes |= alone
    out = out.compress(passes[out["pair"]])
    out["pair"] = (np.cumsum(passes) - 1)[out["pair"]]
    return out, proposals


def as_links(strongest: Sightings, dtype: np.dtype[np.void] = LINK) -> Links:
    """Return the times and points of the pairs that have these as their strongest sightings."""
    links = np.empty(len(strongest), dtype)
    links["index"], links["dt"] = (strongest["first"] + strongest["last"]) // 2, strongest["dt"]
    links["score"] = strongest["points"]
    return links


def pair_starts(sightings: Sightings) -> Integers:
    """Return the row of each pair's first sighting."""
    return np.flatnonzero(np.diff(sightings["pair"], prepend=-1))


def seen_alone(sightings: Sightings) -> NDArray[np.bool_]:
    """Return, for each sighting, whether its pair has no other station."""
    starts, station = pair_starts(sightings), sightings["station"]
    alone = np.minimum.reduceat(station, starts) == np.maximum.reduceat(station, starts)
    return np.repeat(alone, np.diff(starts, append=len(sightings)))


def _gathered(
    items: Clusters, shifts: Integers, near: Neighbourhood, dts: tuple[int, int], votes_alone: int | None
) -> tuple[Integers, Integers]:
    """Return the rows of the clusters that may be part of a pair, and the row of the peak that each reaches."""
    keys = np.empty(len(items), PAIR)
    keys["dt"], keys["idx1"], keys["sim"] = items["dt"] + shifts, items["first"], np.arange(len(items))
    keys = sort_pairs([keys])
    row = keys["sim"].astype(np.int64)
    starts = np.empty(len(keys), CLUSTER)
    starts["first"] = starts["last"] = keys["idx1"]
    starts["dt"], starts["votes"] = keys["dt"], items["votes"][row]
    peak = find_peaks(starts, near)

    wanted = (peak >= 0) & (peak != np.arange(len(peak)))
    wanted[peak[wanted]] = True
    if votes_alone is not None:
        wanted |= (peak >= 0) & (starts["votes"] >= votes_alone)
    members = np.flatnonzero(wanted)
    dt = starts["dt"][peak[members]]
    members = members[(dts[0] <= dt) & (dt < dts[1])]
    return row[members], row[peak[members]]


def _points(sightings: Sightings, stations: Sequence[Station], ring: Integers) -> tuple[Integers, Integers]:
    """Return each pair's points, from its strongest cluster at each station, and its number of stations."""
    total, seen_by = np.zeros((2, len(ring)), np.int64)
    for number, station in enumerate(stations):
        own, votes = sightings.compress(sightings["station"] == number), np.zeros(len(ring), np.int64)
        np.maximum.at(votes, own["pair"], own["votes"])
        total += np.where(votes > 0, station.points[ring, np.minimum(votes, station.points.shape[1] - 1)], 0)
        seen_by += votes > 0
    handicaps = rating.handicaps(np.max([station.places for station in stations], axis=0))
    return np.maximum(total - handicaps[ring], 0), seen_by
