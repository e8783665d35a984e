"""Write a synthetic network as a user would have it: 100 Hz day files, `stations.xml`, `velocity.csv`, `catalog.csv`.

    python -m benchmarks.network FOLDER [--stations 3] [--days 7] [--sources 3000] [--events-a-day 100]

Stations stand some 10 km apart over three faults in a half-space. Each source repeats, a few of them often, and an
aftershock sequence starts every ten days. A day does not depend on those after it, so more `--days` append to a folder.
A channel-day takes about 8 MB.
"""

import argparse
import dataclasses
import json
import math
import multiprocessing
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from obspy.core import inventory
from scipy import fft

from benchmarks.archive import require_disk
from benchmarks.network_noise import station_noise
from benchmarks.noise import read_noise
from quakefast.errors import UserError
from quakefast.locate.projection import Projection
from quakefast.storage.memos import recall, remember
from quakefast.storage.resultfile import write_rows
from quakefast.timing.times import SECOND_NS, to_iso
from quakefast_paper.generated.archive import START_NS, codes_of, day_path, write_file
from quakefast_paper.generated.noise import DAY_S, DAY_SAMPLES, RATE_HZ, Noise, Samples

Floats = NDArray[np.float64]

BAND_HZ = 2, 12
# In the open Pacific, where nobody will take it for a real network.
_MIDDLE = Projection(-30.0, -130.0)
_SPEEDS_KM_S, _SPACING_KM, _FAULTS, _DEPTHS_KM = np.array([5.8, 3.4]), 10, 3, (3, 12)
# The share of the events that are aftershocks, and Omori's constant.
_SEQUENCE_DAYS, _AFTERSHOCK_SHARE, _OMORI_S = 10, 0.4, 3000
_MAINSHOCK_MAGNITUDE, _LEAST_MAGNITUDE = 3.5, -0.5
# The S wave of magnitude 0 at 10 km, over the noise. Weaker waves than the second are left out.
_USUAL_SNR, _LEAST_SNR = 4, 0.05
_NOISE_COUNTS, _COUNTS_PER_M_S, _CLIP_COUNTS = 5, 1.5e8, 2**23
_BYTES_A_CHANNEL_DAY = 9e6
# The shares of P and of S on the channels Z, N and E.
_SHARES = np.array([[0.6, 0.2, 0.2], [0.4, 1, 1]], np.float32)[..., None]
_WAVE = 2048
_TIMES_S, _S = np.arange(_WAVE) / RATE_HZ, (2j * np.pi * fft.rfftfreq(_WAVE, 1 / RATE_HZ)).astype(np.complex64)
_ENVELOPE = ((np.exp(-_TIMES_S / 0.5) + 0.4 * np.exp(-_TIMES_S / 2.5)) * (1 - _TIMES_S / _TIMES_S[-1])).astype("f4")
# These keep the random numbers of each purpose apart.
_PLACES, _BACKGROUND, _SEQUENCE, _SOURCE, _MEMBER, _NOISE = range(6)


class Event(NamedTuple):
    time_s: float
    source: int
    magnitude: float
    place_km: Floats
    """East, north and down: some tens of metres from its source."""


@dataclass(frozen=True)
class Network:
    stations: int = 3
    days: float = 7
    sources: int = 3000
    events_a_day: float = 100
    seed: int = 0
    noise: str = ""
    """The msnoise 1.6.5 wheel or a folder of day files at 100 Hz, for real spectra in the place of a model's."""

    @cached_property
    def stations_km(self) -> Floats:
        """A sunflower's spiral is even, whatever their number."""
        number = np.arange(self.stations)
        places = _SPACING_KM * np.sqrt((number + 0.5) / np.pi) * np.exp(2.39996j * number)
        return np.column_stack([places.real, places.imag, np.zeros(self.stations)])

    @cached_property
    def sources_km(self) -> Floats:
        random, reach_km = self._random(_PLACES), _SPACING_KM * math.sqrt(self.stations / math.pi)
        middles, strikes = random.uniform(-0.3, 0.3, (_FAULTS, 2)) @ [1, 1j], np.exp(7j * random.random(_FAULTS))
        fault, along = np.arange(self.sources) % _FAULTS, random.uniform(-0.8, 0.8, self.sources)
        places = reach_km * (middles[fault] + along * strikes[fault])
        return np.column_stack([places.real, places.imag, random.uniform(*_DEPTHS_KM, self.sources)])

    @cached_property
    def events(self) -> list[Event]:
        every = [event for day in range(math.ceil(self.days)) for event in self._starting_on(day)]
        return sorted((event for event in every if event.time_s < self.days * DAY_S), key=lambda event: event.time_s)

    def station_day(self, station: int, day: int, sites: list[Noise]) -> Samples:
        """Return the channels Z, N and E, in units of the noise's usual RMS in the band."""
        samples = station_noise(sites[station % len(sites)], day, (self.seed, _NOISE, station))
        # An event late in a day reaches into the next.
        for event in (each for each in self.events if -300 < each.time_s - day * DAY_S < DAY_S):
            for first, wave in self._waves(event, station):
                start = first - day * DAY_SAMPLES
                part = samples[:, max(start, 0) : max(start + _WAVE, 0)]
                part += wave[:, max(-start, 0) :][:, : part.shape[1]]
        return samples[:, : round((self.days - day) * DAY_SAMPLES)]

    def _starting_on(self, day: int) -> Iterator[Event]:
        """Yield the day's steady events, and all of a sequence that starts in it."""
        random, rates = self._random(_BACKGROUND, day), 1 / np.arange(5, self.sources + 5)
        count = random.poisson(self.events_a_day * (1 - _AFTERSHOCK_SHARE))
        sources = random.choice(self.sources, count, p=rates / rates.sum())
        yield from self._events(random, (day + random.random(count)) * DAY_S, sources)
        if day % _SEQUENCE_DAYS == 2:
            random, count = self._random(_SEQUENCE, day), round(self.events_a_day * _AFTERSHOCK_SHARE * _SEQUENCE_DAYS)
            start_s, source = (day + random.random()) * DAY_S, int(random.integers(self.sources))
            yield Event(start_s, source, _MAINSHOCK_MAGNITUDE, self.sources_km[source])
            nearest = np.linalg.norm(self.sources_km - self.sources_km[source], axis=1).argsort()
            after_s = _OMORI_S * ((1 + 3 * _SEQUENCE_DAYS * DAY_S / _OMORI_S) ** random.random(count) - 1)
            yield from self._events(random, start_s + after_s, random.choice(nearest[: self.sources // 10 + 1], count))

    def _events(self, random: np.random.Generator, times_s: Floats, sources: NDArray[np.int64]) -> Iterator[Event]:
        """Sizes follow Gutenberg and Richter's law, with b = 1."""
        magnitudes = np.minimum(_LEAST_MAGNITUDE + random.exponential(1 / math.log(10), len(sources)), 3)
        places_km = self.sources_km[sources] + random.normal(0, 0.02, (len(sources), 3))
        return map(Event, times_s.tolist(), sources.tolist(), magnitudes.tolist(), places_km)

    def _waves(self, event: Event, station: int) -> Iterator[tuple[int, Samples]]:
        """Yield the first sample and channels of P and of S: its source's scattered waves, and some of its own."""
        distance_km = math.dist(event.place_km, self.stations_km[station])
        if (snr := _USUAL_SNR * 10**event.magnitude * (10 / distance_km) ** 1.3) < _LEAST_SNR:
            return
        own = self._random(_MEMBER, round(event.time_s * 1e6), station)
        waves = self._random(_SOURCE, event.source, station).standard_normal((2, 3, _WAVE), np.float32)
        waves += own.uniform(0.1, 0.5) * own.standard_normal(waves.shape, np.float32)
        # The source's corner, and the ground's loss of high frequencies. It is causal, so onsets stay where they are.
        corner, loss = 2 * math.pi * 25 * 10 ** (-event.magnitude / 4), 2 * math.pi * 300 / (10 + distance_km)
        colour = _S / (1 + _S / corner) ** 2 / (1 + _S / loss) ** 2
        colour *= 2 * snr / np.sqrt(np.mean(np.abs(colour) ** 2))
        arrivals = (event.time_s + distance_km / _SPEEDS_KM_S) * RATE_HZ
        for spectra, arrival in zip(fft.rfft(waves * _SHARES * _ENVELOPE), arrivals.tolist(), strict=True):
            yield int(arrival), fft.irfft(spectra * colour * np.exp(-_S * (arrival % 1 / RATE_HZ)))

    def _random(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *purpose])


def write_network(network: Network, folder: Path, processes: int = 1) -> None:
    """Make the folder hold just these days, and keep the whole days of the same network that it has."""
    recipe, before = dataclasses.asdict(network), recall(folder / "network.json")
    if (before or any(folder.glob("*"))) and before | {"days": 0} != recipe | {"days": 0}:
        raise UserError(f"{folder} holds something else: {json.dumps(before)}.\nDelete it, or name another folder.")
    if (old_days := before.get("days", 0)) != network.days:
        for key in np.ndindex(network.stations, 3, math.ceil(old_days)):
            if key[2] + 1 > min(old_days, network.days):
                day_path(folder, *key).unlink(missing_ok=True)
    remember(folder / "network.json", recipe)
    keys = [
        (station, day)
        for station, day in np.ndindex(network.stations, math.ceil(network.days))
        if not day_path(folder, station, 2, day).exists()
    ]
    require_disk(folder, 3 * len(keys) * _BYTES_A_CHANNEL_DAY * min(network.days, 1))
    # A child starts with its parent's peak memory, so memory used here would show in the runs that follow.
    with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(partial(_write_days, network, folder), [keys[first::processes] for first in range(processes)]))
    if not (folder / "stations.xml").exists():
        write_rows(folder / "velocity.csv", ("depth_km", "vp_km_s", "vs_km_s"), [(0, *_SPEEDS_KM_S.tolist())])
        _inventory(network).write(str(folder / "stations.xml"), "STATIONXML")
    places_km = np.array([event.place_km for event in network.events]).reshape(-1, 3)
    places = np.c_[*_MIDDLE.to_degrees(*places_km.T[:2]), places_km[:, 2]].round(5).tolist()
    rows = (
        (to_iso(START_NS + round(event.time_s * SECOND_NS)), *place, round(event.magnitude, 2), event.source)
        for event, place in zip(network.events, places, strict=True)
    )
    write_rows(folder / "catalog.csv", ("time", "latitude", "longitude", "depth_km", "magnitude", "family"), rows)


def _write_days(network: Network, folder: Path, keys: list[tuple[int, int]]) -> None:
    sites = read_noise(Path(network.noise)) if network.noise and keys else [Noise.typical()]
    for station, day in keys:
        for component, samples in enumerate(network.station_day(station, day, sites)):
            samples *= _NOISE_COUNTS
            counts = np.rint(samples.clip(-_CLIP_COUNTS, _CLIP_COUNTS, out=samples), out=samples).astype(np.int32)
            write_file(folder, counts, station, component, day)


def _inventory(network: Network) -> inventory.Inventory:
    gain = inventory.InstrumentSensitivity(_COUNTS_PER_M_S, 5, "M/S", "COUNTS")
    response, stations = inventory.Response(instrument_sensitivity=gain), []
    for number, place_km in enumerate(network.stations_km):
        place = [*(round(float(degrees), 5) for degrees in _MIDDLE.to_degrees(*place_km[:2])), 0]
        channels = [
            inventory.Channel(code, location, *place, 0, *angles, sample_rate=RATE_HZ, response=response)
            for component, angles in enumerate([(0, -90), (0, 0), (90, 0)])
            for _, _, location, code in [codes_of(number, component)]
        ]
        stations.append(inventory.Station(codes_of(number, 0)[1], *place, channels))
    return inventory.Inventory([inventory.Network("XX", stations)], source="quakefast benchmarks")


def add_options(parser: argparse.ArgumentParser, usual: Network) -> None:
    parser.add_argument("folder", type=lambda text: Path(text).resolve())
    for name, kind in {"stations": int, "days": float, "sources": int, "events_a_day": float}.items():
        default = getattr(usual, name)
        parser.add_argument(
            f"--{name.replace('_', '-')}", type=partial(_positive, kind), default=default, help=f"({default})"
        )
    parser.add_argument("--seed", type=partial(_positive, int), default=usual.seed)
    parser.add_argument("--noise", default="", help="the msnoise 1.6.5 wheel, for real spectra in the place of a model")
    parser.add_argument("--cores", type=partial(_positive, int), default=1, help="(1)")


def network_of(options: argparse.Namespace) -> Network:
    return Network(**{field.name: getattr(options, field.name) for field in dataclasses.fields(Network)})


def _positive(kind: type[float], text: str) -> float:
    if not text.replace(".", "", kind is float).isdecimal() or not kind(text):
        raise argparse.ArgumentTypeError(f"{text} is not a positive {'whole ' * (kind is int)}number")
    return kind(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add_options(parser, Network())
    options = parser.parse_args()
    try:
        write_network(network := network_of(options), options.folder, options.cores)
    except UserError as error:
        sys.exit(str(error))
    sources = len({event.source for event in network.events})
    print(f"{options.folder} has {len(network.events):,} earthquakes from {sources:,} sources.")


if __name__ == "__main__":
    main()
