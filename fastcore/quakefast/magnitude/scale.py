"""Wood-Anderson amplitudes and distances in, local magnitudes out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median

from quakefast.catalog.tables import Size

HORIZONTAL, VERTICAL, RELATIVE = "ML", "MLv", "Mrel"
"""The types of magnitude: from horizontals, from verticals, and from the ratio to a template."""
FARTHEST_KM = 600.0
_MAD = 0.6745


@dataclass(frozen=True)
class Scale:
    """The settings under `magnitude`. The defaults are Hutton and Boore's (1987), for southern California."""

    spreading: float = 1.11
    attenuation_per_km: float = 0.00189
    at_100_km: float = 3.0
    station_corrections: dict[str, float] = field(default_factory=dict)

    def magnitude(self, amplitude_mm: float, distance_km: float, station: str) -> float:
        """`distance_km` is from the hypocentre."""
        path = self.spreading * math.log10(distance_km / 100) + self.attenuation_per_km * (distance_km - 100)
        return math.log10(amplitude_mm) + path + self.at_100_km + self.station_corrections.get(station, 0)


def combined(station_magnitudes: Sequence[float], kind: str) -> Size:
    """Return the median, with a standard deviation that one wrong response cannot spoil either."""
    middle, count = median(station_magnitudes), len(station_magnitudes)
    spread = median(abs(each - middle) for each in station_magnitudes) / _MAD if count > 1 else None
    return Size(middle, kind, count, spread)


def rupture_s(magnitude: float) -> float:
    """Return roughly how long an earthquake takes to break: a second at M4.5, and ten at M6.5."""
    return math.pow(10, (min(magnitude, 8) - 4.5) / 2)
