"""Distances and rough travel times: enough to tell which event an arrival belongs to, and no more."""

import math

from quakefast.inputs.coordinates import Position

_EARTH_KM = 6371.0
# A crust over a mantle, whose head wave comes first from 144 km on.
_CRUST_KM_S, _MANTLE_KM_S, _MANTLE_DELAY_S = 6.0, 8.0, 6.0
VP_OVER_VS = 1.73


def to_point_km(position: Position, depth_km: float | None = None) -> tuple[float, float, float]:
    latitude, longitude = map(math.radians, position)
    radius = _EARTH_KM - (depth_km or 0)
    across = radius * math.cos(latitude)
    return across * math.cos(longitude), across * math.sin(longitude), radius * math.sin(latitude)


def distance_km(source: Position, depth_km: float | None, station: Position) -> float:
    """Return the length of the straight line from a hypocentre to a station at sea level."""
    return math.dist(to_point_km(source, depth_km), to_point_km(station))


def p_time_s(length_km: float) -> float:
    return min(length_km / _CRUST_KM_S, length_km / _MANTLE_KM_S + _MANTLE_DELAY_S)
