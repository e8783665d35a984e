"""A synthetic aftershock sequence on one fault, as a user would have it: waveforms, stations, a model and a catalogue.

The ground is a half-space. Each wave is a Brune pulse followed by scattered copies, whose delays change with the
source's place, so that neighbouring events look alike. Amplitudes are those of Hutton and Boore's scale.
"""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import obspy
from numpy.typing import NDArray
from obspy.core.inventory import Channel, InstrumentSensitivity, Inventory, Network, Response, Station

from quakefast.locate.projection import Projection
from quakefast.storage.resultfile import write_rows
from quakefast.synthetic import START
from quakefast.timing.times import SECOND_NS, to_iso, to_ns

Floats = NDArray[np.float64]

BAND_HZ = (2, 12)
DURATION_S, EVENTS = 3600, 120
# Kilometres east and north of the middle of the fault.
STATIONS_KM = {
    "ALFA": (1, 3),
    "BRAV": (11, 6),
    "CHAR": (9, -10),
    "DELT": (-4, -13),
    "ECHO": (-14, -1),
    "FOXT": (-6, 14),
}
STRIKE_DEG, DIP_DEG = 40, 65
_MIDDLE, _DEPTH_KM, _HALF_SIDES_KM = Projection(44.0, 11.0), 7.0, (2.5, 1.5)
_SPEEDS_KM_S = {"P": 5.8, "S": 3.4}
_MAINSHOCK_S, _MAINSHOCK_MAGNITUDE, _LEAST_MAGNITUDE, _OMORI_S = 600, 2.8, -0.3, 400
_RATE_HZ, _COUNTS_PER_M_S, _NOISE_COUNTS = 50, 1e9, 120
_WAVE_SAMPLES, _SCATTERERS, _CODA_S = 1024, 40, 0.9
# Each phase's share on the channels Z, N and E.
_SHARES = {"P": (0.5, 0.15, 0.15), "S": (0.35, 1, 1)}
_ORIENTATIONS = {"HHZ": (0, -90), "HHN": (0, 0), "HHE": (90, 0)}


@dataclass(frozen=True)
class Earthquake:
    offset_s: float
    place_km: Floats
    """East, north and down."""
    magnitude: float


def write_sequence(folder: Path, seed: int = 0) -> list[Earthquake]:
    """Write `waveforms/`, `stations.xml`, `velocity.csv`, and `catalog.csv`, which lists every earthquake planted."""
    random = np.random.default_rng(seed)
    events = _earthquakes(random)
    (folder / "waveforms").mkdir(parents=True, exist_ok=True)
    for name, (east_km, north_km) in STATIONS_KM.items():
        for code, samples in zip(_ORIENTATIONS, _record(events, np.array([east_km, north_km, 0]), random), strict=True):
            header = {"network": "XX", "station": name, "channel": code, "sampling_rate": _RATE_HZ, "starttime": START}
            trace = obspy.Trace(np.rint(samples).astype(np.int32), header)
            trace.write(str(folder / "waveforms" / f"{trace.id}.mseed"), "MSEED", encoding="STEIM2")
    _inventory().write(str(folder / "stations.xml"), "STATIONXML")
    write_rows(folder / "velocity.csv", ("depth_km", "vp_km_s", "vs_km_s"), [(0, *_SPEEDS_KM_S.values())])
    rows = (
        (
            to_iso(to_ns(START) + round(each.offset_s * SECOND_NS)),
            *(f"{float(degrees):.5f}" for degrees in _MIDDLE.to_degrees(*each.place_km[:2])),
            f"{each.place_km[2]:.3f}",
            f"{each.magnitude:z.2f}",
        )
        for each in events
    )
    write_rows(folder / "catalog.csv", ("time", "latitude", "longitude", "depth_km", "magnitude"), rows)
    return events


def _earthquakes(random: np.random.Generator) -> list[Earthquake]:
    """Aftershocks follow Omori's law in time, and Gutenberg and Richter's with b = 1 in size."""
    last_s = DURATION_S - _MAINSHOCK_S - 60
    after_s = np.append(0, np.sort(_OMORI_S * ((1 + last_s / _OMORI_S) ** random.random(EVENTS - 1) - 1)))
    magnitudes = np.append(_MAINSHOCK_MAGNITUDE, _LEAST_MAGNITUDE + random.exponential(math.log10(math.e), EVENTS - 1))
    strike, dip = math.radians(STRIKE_DEG), math.radians(DIP_DEG)
    along = [math.sin(strike), math.cos(strike), 0]
    down = [math.cos(strike) * math.cos(dip), -math.sin(strike) * math.cos(dip), math.sin(dip)]
    # They gather on a few patches of the fault, as real ones do.
    patches = random.uniform(-1, 1, (14, 2)) * _HALF_SIDES_KM
    on_fault = random.choice(patches, EVENTS) + random.normal(0, 0.08, (EVENTS, 2))
    places_km = on_fault @ np.array([along, down]) + [0, 0, _DEPTH_KM]
    return [
        Earthquake(round(_MAINSHOCK_S + float(time), 3), place, round(float(size), 2))
        for time, place, size in zip(after_s, places_km, magnitudes, strict=True)
    ]


def _record(events: list[Earthquake], station_km: Floats, random: np.random.Generator) -> Floats:
    """Return one station's channels in counts."""
    s = 2j * np.pi * np.fft.rfftfreq(_WAVE_SAMPLES, 1 / _RATE_HZ)
    natural = 2 * np.pi / 0.8
    wood_anderson_mm = 2080e3 * s / (s**2 + 1.4 * natural * s + natural**2)
    paths = {}
    for phase, shares in _SHARES.items():
        delays_s = 0.1 + random.exponential(_CODA_S, _SCATTERERS)
        ways = random.normal(size=(_SCATTERERS, 3))
        slowness = ways / np.linalg.norm(ways, axis=1, keepdims=True) / _SPEEDS_KM_S[phase]
        sizes = np.c_[np.ones(3), random.normal(0, 0.35, (3, _SCATTERERS)) * np.exp(-delays_s / 2)]
        paths[phase] = delays_s, slowness, sizes * np.array(shares)[:, None]

    counts = random.normal(0, _NOISE_COUNTS, (3, DURATION_S * _RATE_HZ))
    for event in events:
        distance_km, first = math.dist(event.place_km, station_km), int(event.offset_s * _RATE_HZ)
        spectra = np.zeros((3, len(s)), np.complex128)
        for phase, (delays_s, slowness, sizes) in paths.items():
            late_s = np.append(0, np.abs(delays_s + slowness @ (event.place_km - [0, 0, _DEPTH_KM])))
            arrivals_s = event.offset_s - first / _RATE_HZ + distance_km / _SPEEDS_KM_S[phase] + late_s
            spectra += sizes @ np.exp(-np.outer(arrivals_s, s))
        # The source's corner, and the ground's loss of high frequencies.
        spectra *= s / (1 + s / (2 * np.pi * 25 * 10 ** (-event.magnitude / 4))) ** 2 / (1 + s / (2 * np.pi * 9)) ** 4
        written_mm = np.abs(np.fft.irfft(spectra[1:] * wood_anderson_mm, 4 * _WAVE_SAMPLES)).max(axis=1).mean() * 4
        wanted_mm = 10 ** (event.magnitude - 1.11 * math.log10(distance_km / 100) - 0.00189 * (distance_km - 100) - 3)
        counts[:, first : first + _WAVE_SAMPLES] += np.fft.irfft(spectra) * wanted_mm / written_mm * _COUNTS_PER_M_S
    return counts


def _inventory() -> Inventory:
    response = Response(instrument_sensitivity=InstrumentSensitivity(_COUNTS_PER_M_S, 5, "M/S", "COUNTS"))
    stations = []
    for name, place_km in STATIONS_KM.items():
        place = [*(round(float(degrees), 5) for degrees in _MIDDLE.to_degrees(*place_km)), 0]
        channels = [
            Channel(code, "", *place, 0, azimuth, dip, sample_rate=_RATE_HZ, response=response)
            for code, (azimuth, dip) in _ORIENTATIONS.items()
        ]
        stations.append(Station(name, *place, channels))
    return Inventory([Network("XX", stations)], source="quakefast demo", created=obspy.UTCDateTime(START))
