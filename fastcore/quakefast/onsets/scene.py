"""The files that describe a run's stations in, what every job that picks or locates needs of them out."""

import threading
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from quakefast.archive.simultaneity import Simultaneity
from quakefast.inputs.network import read_network
from quakefast.inputs.velocity import GENERIC_CRUST, read_velocity_model
from quakefast.locate.sites import DELAY, Sites
from quakefast.waveforms.grid import CHUNK, Flags, Floats, Grid, Rows
from quakefast.waveforms.recorded import Recorder

# Onsets this close are at one instant, for 2 to 12 Hz. Those of a click differ only by their picking.
_INSTANT_S, _SOON_S = 0.025, 0.5
# Stations are compared for this long around the onset.
_BEFORE_S, _AFTER_S = 10.0, 20.0


class Scene:
    def __init__(
        self,
        grid: Grid,
        archive: Path,
        stations: Path | None,
        velocity_model: Path | None,
        vertical: Sequence[str],
        max_coherence: float | None,
    ) -> None:
        components, self.grid, self._max_coherence = grid.components, grid, max_coherence
        start_ns, end_ns = min(each.start_ns for each in components), max(each.end_ns for each in components)
        names = [each.name for each in components]
        self._network = read_network(stations, archive, names, start_ns=start_ns, end_ns=end_ns, vertical=vertical)[0]
        self._model = read_velocity_model(velocity_model) if velocity_model else GENERIC_CRUST
        self.recorder = Recorder(archive, grid, self._network.vertical)
        bands_hz = {each.name: (each.low_hz, each.high_hz) for each in components}
        self._simultaneity = Simultaneity(archive, bands_hz, max(each.flat_s for each in components))
        self.delays = np.zeros((len(grid.stations), 2), DELAY)
        self.silent = set[tuple[int, int]]()
        """The chunks and stations that migration left out. Nothing is picked or located by them."""
        self._lock = threading.Lock()

    def heard(self, chunk: int) -> Flags:
        return np.array([(chunk, station) not in self.silent for station in range(len(self.grid.stations))])

    def sites(self, time_s: float) -> Sites:
        sites = Sites.at(self._network, self.grid.stations, time_s, self._model)
        return sites.only(self.heard(int(time_s * self.grid.rate_hz // CHUNK))).with_delays(self.delays)

    def waves_s(self, origin: np.void, picks: Rows, delay_s: float = 0.0) -> Floats:
        """Return when an earthquake's waves come, as (station, phase) or NaN: at its picks, or else as predicted.

        The third phase is the unknown one. `delay_s` is added to the origin's time.
        """
        waves_s = np.full((len(self.grid.stations), 3), np.nan)
        if not np.isnan(origin["latitude"]):
            time_s, place = origin["time"] + delay_s, origin[["latitude", "longitude", "depth_km"]].tolist()
            waves_s[:, :2] = time_s + self.sites(time_s).travel_s(*place)
        waves_s[picks["station"], picks["phase"]] = picks["time"]
        return waves_s

    def is_glitch(self, picks: Rows) -> bool:
        """Say whether these are the onsets of a fault of the instruments, which reaches the stations at one instant.

        The candidates have been screened already, but neither migration nor the search's weaker pairs have.
        """
        picks, grid = np.sort(picks, order="time"), self.grid
        first = picks[np.sort(np.unique(picks["station"], return_index=True)[1])]
        if self._max_coherence is None or len(first) < 2:
            return False
        time_s = float(np.median(first["time"]))
        off_s = np.abs(first["time"] - time_s) / grid.scale
        if np.median(off_s) > _SOON_S:
            return False
        if len(first) == len(picks) and len(first) > 2 and off_s.max() <= _INSTANT_S:
            return True
        names = [grid.stations[each] for each in first["station"][np.argsort(first["uncertainty_s"], kind="stable")]]
        start_ns, end_ns = grid.time_ns(time_s - _BEFORE_S * grid.scale), grid.time_ns(time_s + _AFTER_S * grid.scale)
        with self._lock:
            return bool(self._simultaneity.coherence(names, start_ns, end_ns, self._max_coherence))
