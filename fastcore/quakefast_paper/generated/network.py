"""The archive on which the experiments run when none is given, made from what ships with the project.

It is built to have what the paper's data had: hum outside the band at every station, much repeating noise at the first
and a trace of it at the others, and families of earthquakes of which a catalogue lists only the larger.
"""

import math
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from quakefast.catalog.geography import distance_km, p_time_s
from quakefast.compute.parallel import for_each
from quakefast.errors import UserError
from quakefast.storage.resultfile import write_rows
from quakefast.timing.times import SECOND_NS, to_iso
from quakefast_paper.generated.archive import START_NS, Recipe, channel_day, codes_of, write_file
from quakefast_paper.generated.hum import add_hum
from quakefast_paper.generated.noise import Noise
from quakefast_paper.generated.repeating_noise import Repeating
from quakefast_paper.generated.schedule import Quake

# In the open Pacific, where nobody will take them for a real network.
POSITIONS = (-30.0, -130.0), (-30.12, -129.83), (-29.87, -129.86), (-30.03, -130.19)
_FAULT = (-30.16, -130.14), (-29.85, -129.78)
# The benchmarks' earthquakes are mostly below the noise. These have ratios of 0.3 to 12.
_LOUDER, CATALOGUED_SNR = 3, 2.5
# The first is steady enough that its fingerprints match over 1% of all, as at the paper's LTZ. The second takes five
# minutes a day.
_MACHINE, _TRACE = Repeating(0.3, 9, 0.1), Repeating(0.0033)
_MAGNITUDE_AT_UNIT_SNR = 0.6
_FAMILIES_A_DAY, _FEWEST_FAMILIES = 4, 5
# The waveforms, and the work files of their detection.
_BYTES_A_CHANNEL_DAY = 75e6
# These keep random numbers apart from those of the recipe.
_PLACE, _HUM = 100, 101


@dataclass(frozen=True)
class Network(Recipe):
    @classmethod
    def of(cls, days: float, seed: int) -> "Network":
        families_a_day = max(_FAMILIES_A_DAY, math.ceil(_FEWEST_FAMILIES / days))
        return cls(days, len(POSITIONS), families_a_day=families_a_day, seed=seed)

    def quakes(self) -> list[Quake]:
        return [replace(quake, snr=_LOUDER * quake.snr) for quake in super().quakes()]

    def repeating(self, station: int) -> Repeating:
        return _TRACE if station else _MACHINE

    def hypocentre(self, family: int) -> tuple[float, float, float]:
        rng = np.random.default_rng([self.seed, _PLACE, family])
        latitude, longitude = _FAULT[0] + rng.random() * np.subtract(_FAULT[1], _FAULT[0]) + rng.normal(0, 0.012, 2)
        return round(float(latitude), 4), round(float(longitude), 4), round(rng.uniform(3, 10), 1)

    def delay_s(self, family: int, station: int) -> float:
        latitude, longitude, depth_km = self.hypocentre(family)
        return p_time_s(distance_km((latitude, longitude), depth_km, POSITIONS[station]))


def write_network(network: Network, folder: Path, threads: int) -> None:
    """Write `waveforms/`, `stations.csv`, every earthquake in `planted.csv`, and last the larger in `catalog.csv`."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    needed, free = network.days * network.stations * _BYTES_A_CHANNEL_DAY, shutil.disk_usage(folder).free
    if free < needed:
        raise UserError(
            f"paper.generated_days: {network.days:g} days need about {needed / 1e9:.0f} GB, and {folder} has "
            f"{free / 1e9:.0f} GB free.\nLower it, or choose another --directory."
        )
    quakes, noise = network.quakes(), Noise.typical()

    def write(key: tuple[int, int, int]) -> None:
        samples = channel_day(network, noise, quakes, *key)
        add_hum(samples, noise.band_rms, (network.seed, _HUM, *key))
        write_file(folder, np.rint(samples, out=samples).astype(np.int32), *key)

    for_each(write, network.channel_days, threads)
    stations = ((*codes_of(number, 0)[:2], *position) for number, position in enumerate(POSITIONS))
    write_rows(folder / "stations.csv", ("network", "station", "latitude", "longitude"), stations)

    def row(quake: Quake) -> tuple[object, ...]:
        magnitude = round(_MAGNITUDE_AT_UNIT_SNR + math.log10(quake.snr), 2)
        return to_iso(START_NS + round(quake.time_s * SECOND_NS)), *network.hypocentre(quake.family), magnitude

    columns = "time", "latitude", "longitude", "depth_km", "magnitude"
    write_rows(folder / "planted.csv", columns, map(row, quakes))
    listed = [quake for quake in quakes if quake.snr >= CATALOGUED_SNR] or [max(quakes, key=lambda quake: quake.snr)]
    write_rows(folder / "catalog.csv", columns, map(row, listed))
