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
        latitude, longitude = _degrees(_point(latitudes, longitudes).reshape(-1, 3).mean(axis=0))
        return cls(float(latitude), float(longitude))

    def to_km(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
        return _east_north(self.latitude, self.longitude, latitude, longitude)

    def to_degrees(self, east_km: ArrayLike, north_km: ArrayLike) -> tuple[Floats, Floats]:
        wanted = np.array(np.broadcast_arrays(east_km, north_km), np.float64)
        aim, axes = wanted.copy(), _axes(self.latitude, self.longitude)
        # A sphere gives the point nearly, and aiming off by what it misses gives it to a millimetre.
        for _ in range(3):
            angle = np.hypot(*aim) / _MEAN_KM
            local = np.stack([*(aim * np.sinc(angle / np.pi)), _MEAN_KM * (np.cos(angle) - 1)], axis=-1)
            found = _degrees(_point(self.latitude, self.longitude) + local @ axes)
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
    chord = _point(to_latitude, to_longitude) - _point(latitude, longitude)
    east, north, up = np.moveaxis(np.einsum("...ij,...j->...i", _axes(latitude, longitude), chord), -1, 0)
    across = np.maximum(np.hypot(east, north), 1e-12)
    stretch = _MEAN_KM * np.arctan2(across, _MEAN_KM + up) / across
    return east * stretch, north * stretch


def _point(latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    up = _axes(latitude, longitude)[..., 2, :]
    radius = _EQUATOR_KM / np.sqrt(1 - _ECCENTRICITY_SQUARED * up[..., 2:] ** 2)
    return np.asarray(radius * up * [1, 1, 1 - _ECCENTRICITY_SQUARED])


def _degrees(point: Floats) -> tuple[Floats, Floats]:
    x, y, z = np.moveaxis(point, -1, 0)
    return np.degrees(np.arctan2(z, (1 - _ECCENTRICITY_SQUARED) * np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def _axes(latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """Return the unit vectors east, north and up, as the rows of a matrix for each point."""
    lat, lon = np.radians(np.array(np.broadcast_arrays(latitude, longitude), np.float64))
    east = [-np.sin(lon), np.cos(lon), np.zeros_like(lon)]
    north = [-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)]
    up = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return np.moveaxis(np.array([east, north, up]), (0, 1), (-2, -1))
