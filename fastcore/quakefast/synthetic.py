"""Archives whose earthquakes are known: real recordings of two similar ones, planted in generated noise.

The recordings are those of the BayernNetz stations BW.UH1 to UH4 at Unterhaching that ObsPy ships as test data.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path

import numpy as np
import obspy
from numpy.typing import NDArray

from quakefast.errors import UserError
from quakefast.timing.times import SECOND_NS, to_datetime, to_ns

STATIONS = ("BW.UH1", "BW.UH2", "BW.UH3", "BW.UH4")
BAND_HZ = (4.0, 16.0)
"""Where the recordings have their energy."""
START = datetime(2020, 1, 1, tzinfo=UTC)

_FIRST_ARRIVALS = ("2010-05-27T16:24:33.15", "2010-05-27T16:27:30.43")
_BEFORE_S, _AFTER_S, _LOUD_S = 1.0, 11.0, 5.0
_NOISE_COUNTS = 100.0
_NOISE_RATE_HZ = 50.0
_MIN_SPACING_S = 60.0


@dataclass(frozen=True)
class Event:
    offset_s: float
    """From the start of the archive to the first arrival in the network."""
    snr: float = 8.0
    """Root-mean-square amplitude over the first five seconds, as a multiple of that of the noise below 25 Hz."""
    recording: int = 0
    """Which of the two real earthquakes: 0 or 1."""

    def time(self, start: datetime = START) -> datetime:
        return to_datetime(to_ns(start)) + timedelta(seconds=self.offset_s)


def spread_events(count: int, duration_s: float, seed: int = 0, snr: tuple[float, float] = (4.0, 16.0)) -> list[Event]:
    """Place events at irregular times, at least 30 s apart, with ratios that step through a range in random order."""
    slot_s = duration_s / (count + 1)
    if count and slot_s < _MIN_SPACING_S:
        raise ValueError(f"{count} events need {(count + 1) * _MIN_SPACING_S:g} s, not {duration_s:g} s")
    random = np.random.default_rng(seed)
    offsets_s = (np.arange(1, count + 1) + random.uniform(-0.25, 0.25, count)) * slot_s
    ratios = random.permutation(np.geomspace(*snr, count))
    return [Event(round(float(offsets_s[i]), 3), float(ratios[i]), i % 2) for i in range(count)]


def write_archive(
    folder: Path,
    *,
    stations: Sequence[str] = STATIONS,
    duration_s: float = 1200.0,
    start: datetime = START,
    seed: int = 0,
    events: int | Sequence[Event] = 4,
) -> list[Event]:
    """Write a miniSEED file a channel, named `NET.STA..CHA.<start>.mseed`, and return the events planted.

    UH3 has three components and the others one; UH4 has 100 samples/s and the others 50. A station with any other
    NET.STA records what UH1 does. A channel's samples do not depend on which others are written, and a call with a
    later start adds to the archive.
    """
    planted = spread_events(events, duration_s, seed) if isinstance(events, int) else list(events)
    start = to_datetime(to_ns(start))
    folder.mkdir(parents=True, exist_ok=True)
    for name in stations:
        network, station = name.split(".")
        for source in _recordings(name if name in STATIONS else STATIONS[0]):
            code, rate_hz = source.stats.channel, source.stats.sampling_rate
            path = folder / f"{name}..{code}.{start:%Y%m%dT%H%M%S}.mseed"
            random = np.random.default_rng([seed, zlib.crc32(path.name.encode())])
            # The same power a hertz at every rate, so that a ratio means the same at every station.
            samples = random.normal(0, _NOISE_COUNTS * np.sqrt(rate_hz / _NOISE_RATE_HZ), round(duration_s * rate_hz))
            for event in planted:
                _plant(samples, source, event)
            header = {"network": network, "station": station, "channel": code, "sampling_rate": rate_hz}
            header["starttime"] = obspy.UTCDateTime(ns=to_ns(start))
            obspy.Trace(np.rint(samples).astype(np.int32), header).write(str(path), "MSEED", encoding="STEIM2")
    return planted


@cache
def _recordings(station: str) -> list[obspy.Trace]:
    folder = Path(obspy.__file__).parent / "signal" / "tests" / "data"
    paths = sorted(folder.glob(f"{station}.*.cut.slist.gz"))
    if not paths:
        raise UserError(
            f"{folder} lacks ObsPy's recordings of {station}.\nInstall ObsPy with pip, which includes them."
        )
    return [obspy.read(path, "SLIST")[0] for path in paths]


def _plant(samples: NDArray[np.float64], source: obspy.Trace, event: Event) -> None:
    rate_hz = source.stats.sampling_rate
    arrival_s = (obspy.UTCDateTime(_FIRST_ARRIVALS[event.recording]).ns - source.stats.starttime.ns) / SECOND_NS
    cut = int((arrival_s - _BEFORE_S) * rate_hz)
    first, fraction = divmod(cut + (event.offset_s - arrival_s) * rate_hz, 1)
    wave = _isolated(source.data[cut : cut + round((_BEFORE_S + _AFTER_S) * rate_hz)], rate_hz, fraction)
    loud = wave[round(_BEFORE_S * rate_hz) : round((_BEFORE_S + _LOUD_S) * rate_hz)]
    wave *= event.snr * _NOISE_COUNTS / np.sqrt(np.mean(loud**2))
    places = int(first) + np.arange(len(wave))
    inside = (places >= 0) & (places < len(samples))
    samples[places[inside]] += wave[inside]


def _isolated(counts: NDArray[np.int32], rate_hz: float, delay_samples: float) -> NDArray[np.float64]:
    """Taper a cutting, take out the ocean's microseism below 2 Hz, and delay it by a fraction of a sample."""
    times_s = np.arange(len(counts)) / rate_hz
    taper = np.interp(times_s, [0, _BEFORE_S / 2, _BEFORE_S + _LOUD_S, times_s[-1]], [0, 1, 1, 0])
    frequencies_hz = np.fft.rfftfreq(len(counts), 1 / rate_hz)
    response = np.interp(frequencies_hz, [1, 2], [0, 1]) * np.exp(
        -2j * np.pi * frequencies_hz * delay_samples / rate_hz
    )
    return np.fft.irfft(np.fft.rfft((counts - counts.mean()) * taper) * response, len(counts))
