"""Archives whose right answer is known: real ones with stations of plain noise added, and a synthetic one of noise."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import obspy

from benchmarks import planting
from benchmarks.planting import Event, Floats, Network, Region
from quakefast.locate.projection import Projection
from quakefast.storage.resultfile import write_rows

_CENTRE, _RING_KM, _SPEEDS_KM_S = Projection(40, 20), 15.0, (6.0, 3.5)
_STATION_COLUMNS = "network", "station", "latitude", "longitude", "elevation_m"


def add_noise_stations(data: Path, folder: Path, count: int) -> dict[str, object]:
    """Return the settings of a set with a StationXML file, and three-component stations of white noise among its
    own."""
    inventory, random = obspy.read_inventory(data / "stations.xml"), np.random.default_rng(0)
    real = {(net.code, each.code): (each.latitude, each.longitude, each.elevation) for net in inventory for each in net}
    places, names = np.array(list(real.values())), [("XX", f"N{number:02}") for number in range(count)]
    added = dict(zip(names, random.uniform(places.min(axis=0), places.max(axis=0), (count, 3)).tolist(), strict=True))
    if not (stations := folder / "stations.csv").exists():
        (folder / "noise").mkdir(parents=True, exist_ok=True)
        headers = [
            trace.stats for path in (data / "waveforms").rglob("*.*") for trace in obspy.read(path, headonly=True)
        ]
        start, end = min(each.starttime for each in headers), max(each.endtime for each in headers)
        for (network, station), code in ((name, code) for name in names for code in "ZNE"):
            header = {"network": network, "station": station, "channel": f"HH{code}", "sampling_rate": 50}
            trace = obspy.Trace(random.normal(0, 200, round(50 * (end - start))).astype(np.int32), header)
            trace.stats.starttime = start
            trace.write(str(folder / "noise" / f"{trace.id}.mseed"), "MSEED")
        write_rows(stations, _STATION_COLUMNS, ((*name, *place) for name, place in (real | added).items()))
    return {"waveforms": [str(data / "waveforms"), str(folder / "noise")], "stations": str(stations)}


def shifted_clocks(stations_csv: Path) -> dict[str, object]:
    """Return the settings that put each station's clock out by another multiple of 47 s."""
    with stations_csv.open(newline="", encoding="utf-8") as file:
        names = [f"{row['network']}.{row['station']}" for row in csv.DictReader(file)]
    order = np.random.default_rng(0).permutation(len(names)).tolist()
    return {
        "clock_corrections": [{"stations": name, "add_s": 47 * (n + 1)} for name, n in zip(names, order, strict=True)]
    }


@dataclass(frozen=True)
class Ring(Network):
    """Stations on a ring over a half-space, with each family's source somewhere beneath."""

    def stations_km(self) -> Floats:
        angles = 2 * np.pi * np.arange(len(self.stations)) / len(self.stations)
        return np.asarray(_RING_KM * np.array([np.sin(angles), np.cos(angles), 0 * angles]).T, np.float64)

    def source_km(self, family: int) -> Floats:
        return np.random.default_rng([self.seed, 0, family]).uniform([-8, -8, 3], [8, 8, 12])

    def distances_km(self, family: int) -> Floats:
        return np.asarray(np.linalg.norm(self.stations_km() - self.source_km(family), axis=1))


def write_ring(
    folder: Path, network: Ring, events: list[Event], duration_s: float, centre: Projection = _CENTRE
) -> dict[str, object]:
    """Write a synthetic archive unless it is there, and return its settings."""
    files = {
        "waveforms": folder / "waveforms",
        "stations": folder / "stations.csv",
        "velocity_model": folder / "model.csv",
    }
    if not files["velocity_model"].exists():
        planting.write_archive(files["waveforms"], network, events, duration_s)
        places = np.array(centre.to_degrees(*network.stations_km().T[:2])).T.tolist()
        write_rows(files["stations"], _STATION_COLUMNS, (("XX", f"S{n}", *each, 0) for n, each in enumerate(places)))
        write_rows(files["velocity_model"], ("depth_km", "vp_km_s", "vs_km_s"), [(0, *_SPEEDS_KM_S)])
    return {name: str(path) for name, path in files.items()} | {"band_hz": list(planting.BAND_HZ)}


def mostly_noise(folder: Path, hours: float) -> tuple[dict[str, object], list[float]]:
    """Return the settings of restless noise with bursts, and the times of the few earthquakes that give it
    templates."""
    times_s = np.linspace(600, 3600 * hours - 600, 24).tolist()
    events = [Event(time_s, number % 8, 4.0) for number, time_s in enumerate(times_s)]
    settings = write_ring(folder, Ring([("ZN", 50)] * 5, Region((0, 0), 2.0), 0), events, 3600 * hours)
    return settings, [planting.START.timestamp + time_s for time_s in times_s]
