"""Latitudes and longitudes on the WGS84 ellipsoid in, kilometres east and north of a centre out, and back.

The map is azimuthal equidistant, and is made from points in space, so the antimeridian and the poles are no special
places. Distances from the centre are good to a metre at 100 km, and to 0.01% at 1,000 km.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

_EQUATOR_KM, _ECCENTRICITY_SQUARED, _MEAN_KM = 6378.137, 0.00669437999014, 6371.0


@dataclass(frozen=True)
class Projection:
    latitude: float
    longitude: float

    @classmethod
    def around(cls, latitudes: ArrayLike, longitudes: ArrayLike) -> "Projection":
        """Return the map that is centred on the mean of some points."""
        latitude, longitude = _degrees(*np.reshape(_point(latitudes, longitudes), (3, -1)).mean(axis=1))
        return cls(float(latitude), float(longitude))

    def to_km(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
        return _east_north(self.latitude, self.longitude, latitude, longitude)

    def to_degrees(self, east_km: ArrayLike, north_km: ArrayLike) -> tuple[Floats, Floats]:
        wanted = np.array(np.broadcast_arrays(east_km, north_km), np.float64)
        aim, (x, z), turn = wanted.copy(), _point(self.latitude, 0)[::2], np.radians(self.longitude)
        sine, cosine = np.sin(np.radians(self.latitude)), np.cos(np.radians(self.latitude))
        # A sphere gives the point nearly, and aiming off by what it misses gives it to a millimetre.
        for _ in range(3):
            angle = np.maximum(np.hypot(*aim) / _MEAN_KM, 1e-20)
            (east, north), up = aim * (np.sin(angle) / angle), _MEAN_KM * (np.cos(angle) - 1)
            out = x + up * cosine - north * sine
            turned = out * np.cos(turn) - east * np.sin(turn), out * np.sin(turn) + east * np.cos(turn)
            found = _degrees(*turned, z + up * sine + north * cosine)
            aim += wanted - np.array(self.to_km(*found))
        return found


def distance_km(latitude: ArrayLike, longitude: ArrayLike, to_latitude: ArrayLike, to_longitude: ArrayLike) -> Floats:
    return np.asarray(np.hypot(*_east_north(latitude, longitude, to_latitude, to_longitude)))


def azimuth_deg(latitude: ArrayLike, longitude: ArrayLike, to_latitude: ArrayLike, to_longitude: ArrayLike) -> Floats:
    """Return the direction of the second point from the first, clockwise from north, from 0 to 360."""
    return np.asarray(np.degrees(np.arctan2(*_east_north(latitude, longitude, to_latitude, to_longitude))) % 360)


def _east_north(
    latitude: ArrayLike, longitude: ArrayLike, to_latitude: ArrayLike, to_longitude: ArrayLike
) -> tuple[Floats, Floats]:
    # The globe is turned so that the first point has no longitude.
    (x, _, z), (to_x, east, to_z) = _point(latitude, 0), _point(to_latitude, np.subtract(to_longitude, longitude))
    x, z, angle = to_x - x, to_z - z, np.radians(latitude, dtype=np.float64)
    north, up = z * np.cos(angle) - x * np.sin(angle), z * np.sin(angle) + x * np.cos(angle)
    across = np.maximum(np.hypot(east, north), 1e-12)
    stretch = _MEAN_KM * np.arctan2(across, _MEAN_KM + up) / across
    return east * stretch, north * stretch


def _point(latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats, Floats]:
    lat, lon = np.radians(latitude, dtype=np.float64), np.radians(longitude, dtype=np.float64)
    sine = np.sin(lat)
    radius = _EQUATOR_KM / np.sqrt(1 - _ECCENTRICITY_SQUARED * sine * sine)
    out = radius * np.cos(lat)
    return out * np.cos(lon), out * np.sin(lon), radius * sine * (1 - _ECCENTRICITY_SQUARED)


def _degrees(x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats]:
    return np.degrees(np.arctan2(z, (1 - _ECCENTRICITY_SQUARED) * np.hypot(x, y))), np.degrees(np.arctan2(y, x))
