"""A migration in, its earthquakes out one by one, the strongest first, each picked and located.

An earthquake takes away the onsets that it explains, from both phases' functions, before the next is looked for. This
is what keeps its S wave from being a second event, and what lets a weaker one that overlaps it be seen.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from quakefast.locate.hypocentre import allowed_s, locate
from quakefast.locate.sites import Sites
from quakefast.onsets.migration import BLOCK, Migration
from quakefast.pick.onsets import Onsets
from quakefast.pick.picker import pick_near
from quakefast.waveforms.grid import Floats, Rows

# Waves by other paths follow the first for this long, and for this share of the travel time. For 2 to 12 Hz.
_CODA_S, _CODA_SHARE = 0.8, 0.08
# A peak of the onset function lies within about this of the onset itself.
_PEAK_ERROR_S = 0.1
# A scan goes this far below the score that is asked for, so that the next few calls need none.
_SCANNED_BELOW = 3.0


@dataclass(frozen=True)
class Found:
    """An ORIGIN and its PICKs. Where too few picks fit, `picked` is false and the origin is only its node's."""

    score: float
    origin: np.void
    picks: Rows
    picked: bool
    peak_s: float

    @property
    def time_s(self) -> float:
        return float(self.picks["time"].min() if len(self.picks) else self.peak_s)


class Association:
    def __init__(self, migration: Migration, sites: Sites) -> None:
        self.migration, self._sites = migration, sites
        self._scanned_above = math.inf
        self._stale = np.zeros(migration.origins // BLOCK, np.bool_)

    def above(self, least: float) -> Iterator[Found]:
        """Yield the events that score `least` or more. A later call goes on from there."""
        migration = self.migration
        if least < self._scanned_above:
            self._scanned_above, self._stale[:] = least - _SCANNED_BELOW, False
            self._score, self._node = migration.scan_above(self._scanned_above)
        # Taking onsets away only lowers scores, so a stale block is scanned again only when it holds the highest.
        while self._score[best := int(self._score.argmax())] >= least:
            if self._stale[block := best // BLOCK]:
                part = slice(block * BLOCK, (block + 1) * BLOCK)
                self._score[part], self._node[part] = migration.scan(part.start, part.stop)
                self._stale[block] = False
            else:
                yield self._take(float(self._score[best]), int(self._node[best]), migration.time_s(best))

    def _take(self, score: float, node: int, time_s: float) -> Found:
        onsets, volume = self.migration.onsets, self.migration.volume
        origin, expected_s = volume.origin(node, time_s), np.full((len(onsets.peaks), 2), np.nan)
        expected_s[volume.station[node]] = time_s + volume.travel_s[node].astype(np.float64)
        reach_s = np.broadcast_to(volume.tolerance_s[volume.size[node]], expected_s.shape)
        picks = pick_near(onsets, expected_s, reach_s)
        found = locate(picks, self._sites, origin, volume.depths_km, onsets.scale, nearby=True)
        found = found and repick(onsets, self._sites, found[0], volume.depths_km)
        if found:
            origin, picks = found
            self._remove(*explained_s(origin, picks, self._sites, onsets.scale), both=True)
        # What the node summed always goes, or it could be found again and again.
        self._remove(expected_s - reach_s - onsets.step_s, expected_s + reach_s + onsets.step_s, both=False)
        return Found(score, origin, picks, found is not None, time_s)

    def _remove(self, first_s: Floats, last_s: Floats, *, both: bool) -> None:
        changed = self.migration.remove(first_s, last_s, both=both)
        self._stale[changed.start // BLOCK : changed.stop // BLOCK + 1] = True


def repick(
    onsets: Onsets, sites: Sites, origin: np.void, depths_km: tuple[float, float]
) -> tuple[np.void, Rows] | None:
    """Pick every station close to the times that an origin predicts, and locate again."""
    travel_s = sites.travel_s(origin["latitude"], origin["longitude"], origin["depth_km"])
    picks = pick_near(onsets, origin["time"] + travel_s, within_s(travel_s, sites, onsets.scale))
    return locate(picks, sites, origin, depths_km, onsets.scale)


def explained_s(origin: np.void, picks: Rows, sites: Sites, scale: float) -> tuple[Floats, Floats]:
    """Return, as (station, phase), when each of an earthquake's waves may begin, and when its onsets are over."""
    travel_s = sites.travel_s(origin["latitude"], origin["longitude"], origin["depth_km"])
    time_s, before_s = origin["time"] + travel_s, within_s(travel_s, sites, scale)
    time_s[picks["station"], picks["phase"]] = picks["time"]
    before_s[picks["station"], picks["phase"]] = _CODA_S * scale / 2
    return time_s - before_s, time_s + _CODA_S * scale + _CODA_SHARE * travel_s


def within_s(travel_s: Floats, sites: Sites, scale: float) -> Floats:
    """Return how far from its predicted time a wave's onset is looked for."""
    return allowed_s(travel_s, _PEAK_ERROR_S * scale, np.arange(2), sites.delays["n_picks"], scale)
