"""The located catalogue and its band-passed waveforms in, the differential times of neighbouring events out.

A pair has a difference of picks for each phase that is picked in both events, and a delay by correlation for each that
has an arrival in both and looks alike. Events need not be of one family.
"""

import logging
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quakefast.catalog.recording import Used, showing
from quakefast.catalog.tables import Arrivals, read_events
from quakefast.compute.parallel import in_order
from quakefast.errors import UserError
from quakefast.inputs.network import Network
from quakefast.inputs.velocity import GENERIC_CRUST, VelocityModel, read_velocity_model
from quakefast.locate.relocation.clusters import Indexes
from quakefast.locate.relocation.correlation import MARGIN, delays
from quakefast.locate.relocation.differences import (
    DIFFERENCE,
    FORMAT,
    PHASES,
    Differences,
    correlation_sigma_s,
    pick_differences,
)
from quakefast.locate.relocation.neighbours import choose_pairs, in_blocks
from quakefast.locate.relocation.starts import Starts
from quakefast.locate.traveltimes import first_arrivals
from quakefast.storage import workfile
from quakefast.timing.times import SECOND_NS
from quakefast.waveforms.records import Records

log = logging.getLogger(__name__)

MIN_COEFFICIENT = 0.6
# At a scale of 1. Seconds before the arrival, the most after it, the least after P, and the largest lag.
_BEFORE_S, _AFTER_S, _SHORTEST_S, _REACH_S = 0.3, (2.0, 3.0), 1.0, 0.2
FARTHEST_KM = 10.0
# For a pick that states no error.
_PICK_S = 0.05
_BLOCK_PAIRS = 2000


def measure_differences(
    *,
    events_csv: Path,
    arrivals_csv: Path,
    waveforms: Sequence[Path],
    output: Path,
    archive: Path,
    used: Used,
    scale: float,
    threads: int,
    origins_csv: Path | None = None,
    known_csv: Path | None = None,
    stations: Path | None = None,
    velocity_model: Path | None = None,
) -> dict[str, int]:
    network = used.network(archive, stations)
    if not network.sites:
        raise UserError(f"{stations} has no coordinates for any station of the run.\nCheck its codes.")
    starts = Starts(read_events(events_csv, known_csv, origins_csv), network)
    model = read_velocity_model(velocity_model) if velocity_model else GENERIC_CRUST
    timer = _Timer(starts, Arrivals(arrivals_csv), Records(waveforms), network, model, scale)
    families, counts = np.array([event.family for event in starts.events], np.int64), Counter[str]()
    pairs = choose_pairs(starts.places_km, families, FARTHEST_KM * scale)
    with workfile.writing(output, FORMAT) as file:
        file.append("differences", np.empty(0, DIFFERENCE))
        for rows in in_order(timer.differences, in_blocks(pairs, starts.places_km, _BLOCK_PAIRS), threads):
            file.append("differences", rows)
            counts.update(correlated=int((rows["coefficient"] > 0).sum()), picked=int((rows["coefficient"] == 0).sum()))
    return {"events": len(families), "pairs": len(pairs), **counts}


class _Timer:
    def __init__(
        self, starts: Starts, arrivals: Arrivals, records: Records, network: Network, model: VelocityModel, scale: float
    ) -> None:
        self._starts, self._arrivals, self._records, self._model, self._scale = starts, arrivals, records, model, scale
        self._rate_hz, components = records.grid.rate_hz, records.grid.components
        self._reach = max(self._samples(_REACH_S), 2)
        self._before = self._samples(_BEFORE_S) + self._reach + MARGIN
        self._lengths = [self._before + self._samples(after_s) + self._reach + MARGIN for after_s in _AFTER_S]
        names = [each.name for each in components]
        self._rows = [
            [list(map(names.index, showing(names, network.vertical, site.station, phase))) for phase in PHASES]
            for site in starts.sites
        ]
        self._frequency_hz = float(np.median([np.sqrt(each.low_hz * each.high_hz) for each in components]))

    def _samples(self, seconds: float) -> int:
        return round(seconds * self._scale * self._rate_hz)

    def differences(self, pairs: Indexes) -> Differences:
        events, local = np.unique(pairs, return_inverse=True)
        local = local.reshape(pairs.shape)
        travel_s, sigma_s = self._travel_s(events)
        found = [pick_differences(local, np.where(np.isnan(sigma_s), np.nan, travel_s), sigma_s)]
        first_s, windows = self._windows(events, travel_s)
        for (site, phase), samples in windows.items():
            present = ~np.isnan(travel_s[:, site, phase])
            both, lengths = local[present[local].all(axis=1)], self._usable(events[present], site, phase)
            delay, coefficient = delays(np.stack(samples), lengths, (np.cumsum(present) - 1)[both], self._reach)
            rows = np.zeros(len(both), DIFFERENCE)
            rows["first"], rows["second"], rows["site"], rows["phase"] = *both.T, site, phase
            rows["time_s"] = first_s[both[:, 0], site, phase] - first_s[both[:, 1], site, phase] - delay / self._rate_hz
            rows["coefficient"] = coefficient
            found.append(rows := rows[coefficient >= MIN_COEFFICIENT])
            rows["sigma_s"] = correlation_sigma_s(rows["coefficient"], self._frequency_hz)
        rows = np.concatenate(found)
        rows["first"], rows["second"] = events[rows["first"]], events[rows["second"]]
        return rows[np.lexsort((rows["phase"], rows["site"], rows["coefficient"] > 0, rows["second"], rows["first"]))]

    def _travel_s(self, events: Indexes) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return (event, site, phase): travel times where there is an arrival, and errors where that is a pick."""
        travel_s, sigma_s = np.full((2, len(events), len(self._starts.sites), 2), np.nan)
        for row, number in enumerate(events.tolist()):
            for each in self._arrivals.of(self._starts.events[number]):
                if each.phase and (site := self._starts.site_number(each.station, each.time_ns)) is not None:
                    at = row, site, PHASES.index(each.phase)
                    travel_s[at] = (each.time_ns - self._starts.origins_ns[number]) / SECOND_NS
                    if each.timed_alone:
                        sigma_s[at] = each.uncertainty_s or _PICK_S * self._scale
        return travel_s, sigma_s

    def _windows(
        self, events: Indexes, travel_s: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], dict[tuple[int, int], list[NDArray[np.float32]]]]:
        """Return when each window starts after its origin, and the windows of each site and phase in order of event."""
        first_s, windows = np.full_like(travel_s, np.nan), dict[tuple[int, int], list[NDArray[np.float32]]]()
        for row, number in enumerate(events.tolist()):
            zero, rest_ns = divmod(self._starts.origins_ns[number], self._records.grid.interval_ns)
            sites, phases = np.nonzero(~np.isnan(travel_s[row]))
            if not len(sites):
                continue
            rest_s = float(rest_ns) / SECOND_NS
            firsts = np.round((travel_s[row, sites, phases] + rest_s) * self._rate_hz).astype(int) - self._before
            first_s[row, sites, phases], start = firsts / self._rate_hz - rest_s, int(firsts.min())
            samples = self._records.read(zero + start, int(firsts.max()) - start + max(self._lengths))
            for site, phase, first in zip(sites.tolist(), phases.tolist(), (firsts - start).tolist(), strict=True):
                window = samples[self._rows[site][phase], first : first + self._lengths[phase]]
                windows.setdefault((site, phase), []).append(window)
        return first_s, windows

    def _usable(self, events: Indexes, site: int, phase: int) -> Indexes:
        """Return how many samples of each event's window to correlate. That of P ends where S begins."""
        after = np.full(len(events), self._samples(_AFTER_S[phase]))
        if PHASES[phase] == "P":
            source, at = self._starts.places_km[events], self._starts.sites_km[site]
            away_km = np.linalg.norm(source[:, :2] - at[:2], axis=1)
            p_s, s_s = (first_arrivals(self._model, each, away_km, source[:, 2], at[2]).time_s for each in PHASES)
            after = np.clip(((s_s - p_s) * self._rate_hz).astype(int), self._samples(_SHORTEST_S), after)
        return np.asarray(self._samples(_BEFORE_S) + after)
