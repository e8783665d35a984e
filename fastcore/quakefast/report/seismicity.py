"""Hypocentres and magnitudes in; the trend of the epicentres, and completeness and b-value out.

`assets/magnitudes.js` fits a selection in the page by the same equations.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

BIN = 0.1
# The most frequent magnitude lies about this many bins below completeness.
_CORRECTION_BINS = 2
ENOUGH_MAGNITUDES = 30


class GutenbergRichter(NamedTuple):
    completeness: float
    b_value: float
    b_uncertainty: float
    n_events: int
    """Those at or above completeness."""


def bins_of(magnitudes: Floats) -> NDArray[np.int64]:
    return np.floor(magnitudes * 10 + 0.5 + 1e-9).astype(np.int64)


def gutenberg_richter(magnitudes: Floats) -> GutenbergRichter | None:
    """Completeness by maximum curvature, and b by maximum likelihood, with its standard error."""
    if len(bins := bins_of(magnitudes)) < ENOUGH_MAGNITUDES:
        return None
    lowest = bins.min() + int(np.bincount(bins - bins.min()).argmax()) + _CORRECTION_BINS
    if len(above := bins[bins >= lowest] * BIN) < ENOUGH_MAGNITUDES:
        return None
    b = math.log10(math.e) / (above.mean() - (lowest - 0.5) * BIN)
    error = math.log(10) * b**2 * above.std(ddof=1) / math.sqrt(len(above))
    return GutenbergRichter(float(lowest * BIN), float(b), float(error), len(above))


def trend_deg(east_km: Floats, north_km: Floats) -> int:
    """Return the azimuth, from 0 to 179, along which the epicentres spread most. The farthest tenth has no say."""
    if len(east_km) < 3:
        return 90
    offsets = np.stack([east_km - np.median(east_km), north_km - np.median(north_km)])
    apart_km = np.hypot(*offsets)
    east, north = np.linalg.eigh(np.cov(offsets[:, apart_km <= np.quantile(apart_km, 0.9)]))[1][:, -1]
    return round(math.degrees(math.atan2(east, north))) % 180


def middle_of(latitudes: Floats, longitudes: Floats) -> tuple[float, float]:
    """Return the median place, taken in space so that the antimeridian and the poles do no harm."""
    north, east = np.radians(latitudes), np.radians(longitudes)
    x, y, z = np.median([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=1)
    return round(math.degrees(math.atan2(z, math.hypot(x, y))), 5), round(math.degrees(math.atan2(y, x)), 5)
