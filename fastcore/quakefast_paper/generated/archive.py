"""A recipe in; its samples out, and Steim-2 day files of them in SDS layout under `waveforms/`."""

import math
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

import numpy as np
import pymseed
from numpy.typing import NDArray

from quakefast.storage.atomic import replacing
from quakefast.timing.times import SECOND_NS, to_datetime
from quakefast_paper.generated.noise import DAY_S, DAY_SAMPLES, RATE_HZ, Noise, Samples
from quakefast_paper.generated.quakes import waveform
from quakefast_paper.generated.repeating_noise import Repeating, add_repeating_noise
from quakefast_paper.generated.schedule import SLOTS_A_DAY, Quake, schedule

# Raise this when the samples change, so that kept archives and saved results are not taken for the new ones.
REVISION = 1
START_NS = 1_609_459_200 * SECOND_NS  # 2021-01-01
COMPONENTS = "ZNE"
_MOVEOUT_S = 5
RECORD_BYTES = 4096


class _Stream(IntEnum):
    """Keeps the random numbers of each purpose apart."""

    NOISE, SCHEDULE, FAMILY, MEMBER, MOVEOUT, REPEATING = range(6)


@dataclass(frozen=True)
class Recipe:
    """Everything that a generated archive depends on, apart from the real noise."""

    days: float
    stations: int = 1
    channels: int = 1  # at each station
    families_a_day: int = 3
    repeating_noise: bool = False
    seed: int = 0

    @property
    def name(self) -> str:
        noise = "repeating" if self.repeating_noise else "clean"
        shape = f"{self.days:g}d-{self.stations}x{self.channels}"
        return f"{shape}-{self.families_a_day}f-{noise}-seed{self.seed}-r{REVISION}"

    @property
    def channel_days(self) -> list[tuple[int, int, int]]:
        """List (station, component, day) for every file."""
        return [(s, c, d) for s, c, d in np.ndindex(self.stations, self.channels, math.ceil(self.days))]

    def quakes(self) -> list[Quake]:
        return schedule(self.days, self.families_a_day, (self.seed, _Stream.SCHEDULE))

    def repeating(self, station: int) -> Repeating | None:
        return Repeating() if self.repeating_noise else None

    def delay_s(self, family: int, station: int) -> float:
        """Families take turns at which of the first three stations they reach first, at the catalogue's time."""
        moveout = np.random.default_rng([self.seed, _Stream.MOVEOUT, family, station])
        return 0 if station == family % min(self.stations, 3) else moveout.uniform(0, _MOVEOUT_S)


def time_ns(days: float) -> int:
    """Return the time this many days into any generated archive."""
    return START_NS + round(days * DAY_S) * SECOND_NS


def channel_day(recipe: Recipe, noise: Noise, quakes: list[Quake], station: int, component: int, day: int) -> Samples:
    """Return the samples of one file: noise, with those of the earthquakes that fall on this day."""
    seed, channel = recipe.seed, (station, component)
    samples = noise.day(day, (seed, _Stream.NOISE, *channel))
    today = [quake for quake in quakes if quake.slot // SLOTS_A_DAY == day]
    for quake in today:
        arrival_s = quake.time_s + recipe.delay_s(quake.family, station)
        start, delay = divmod((arrival_s - day * DAY_S) * RATE_HZ, 1)
        family, member = (seed, _Stream.FAMILY, quake.family, *channel), (seed, _Stream.MEMBER, quake.slot, *channel)
        signal = waveform(family, member, delay)
        samples[int(start) : int(start) + len(signal)] += quake.snr * noise.band_rms * signal
    if repeating := recipe.repeating(station):
        slots = {quake.slot % SLOTS_A_DAY for quake in today}
        add_repeating_noise(samples, repeating, noise.band_rms, slots, (seed, _Stream.REPEATING, *channel, day))
    return samples[: round((recipe.days - day) * DAY_SAMPLES)]


def write_file(folder: Path, counts: NDArray[np.int32], station: int, component: int, day: int) -> None:
    traces = pymseed.MS3TraceList()
    traces.add_data(pymseed.nslc2sourceid(*codes_of(station, component)), counts, "i", RATE_HZ, starttime=time_ns(day))
    with replacing(day_path(folder, station, component, day)) as path:
        steim2 = pymseed.DataEncoding.STEIM2
        traces.to_file(path, overwrite=True, max_record_length=RECORD_BYTES, encoding=steim2, format_version=2)


def codes_of(station: int, component: int) -> tuple[str, str, str, str]:
    return "XX", f"B{station + 1:03}", "00", f"HH{COMPONENTS[component]}"


def day_path(folder: Path, station: int, component: int, day: int) -> Path:
    network, name, _, channel = codes = codes_of(station, component)
    date = to_datetime(time_ns(day))
    return folder / f"waveforms/{date:%Y}/{network}/{name}/{channel}.D/{'.'.join(codes)}.D.{date:%Y.%j}"
