"""The stations in, the trial hypocentres of migration out, each with its stations, their delays and their weights.

Far from the stations, a step changes their relative times little and the velocity model's error is large. So cells are
halved only until they are small beside their distance from the stations, and the volume can be generous: an earthquake
outside the network then has a place to go, and its P and S waves are not taken for two events inside.
"""

from bisect import bisect_right
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product

import numpy as np
import scipy

from quakefast.inputs.velocity import VelocityModel
from quakefast.locate.hypocentre import rough_origin
from quakefast.locate.projection import Projection
from quakefast.locate.sites import DELAY, Sites
from quakefast.locate.traveltimes import first_arrivals
from quakefast.waveforms.grid import Floats, Integers, Samples

Range = tuple[float, float]


@dataclass(frozen=True)
class Limits:
    """The user's bounds on the search. Longitudes go east from the first to the second."""

    latitude: Range | None = None
    longitude: Range | None = None
    depth_km: Range | None = None


@dataclass(frozen=True)
class Layout:
    finest_s: float = 0.2
    """The P wave's time to cross the smallest cell, for 2 to 12 Hz."""
    coarseness: float = 0.15
    """A cell's largest side, as a share of its distance to its `counted`-th nearest station."""
    counted: int = 6
    half_weight: float = 1.3
    """The multiple of that distance at which a station has half its weight. Far ones neither dilute nor veto."""
    nearest: int = 16
    """Stations that a cell sums, so that its cost does not grow with the network."""
    tolerance: float = 1.15
    """How far an onset may be from its predicted time, in the time that the wave takes to cross the cell."""
    deepest_km: float = 700.0


LAYOUT = Layout()


@dataclass(frozen=True)
class Volume:
    """`station` and `weight` are (node, nearest), `travel_s` (node, nearest, phase), `tolerance_s` (size, phase)."""

    projection: Projection
    depths_km: Range
    place_km: Floats
    size: Integers
    """Each node's row of `tolerance_s`."""
    station: Integers
    weight: Samples
    travel_s: Samples
    tolerance_s: Floats

    def origin(self, node: int, time_s: float) -> np.void:
        latitude, longitude = self.projection.to_degrees(*self.place_km[node, :2])
        return rough_origin(time_s, float(latitude), float(longitude), self.place_km[node, 2])


def depth_range_km(sites: Sites, limits: Limits) -> Range:
    top_km = float(np.nanmin(sites.depth_km))
    return limits.depth_km or (top_km, min(float(np.nanmax(sites.depth_km)) + sites.aperture_km, LAYOUT.deepest_km))


def lay_out(sites: Sites, limits: Limits, scale: float) -> Volume:
    """Most chunks have the stations of the one before, and share its volume."""
    volume = _lay_out(np.array([sites.latitude, sites.longitude, sites.depth_km]).tobytes(), sites.model, limits, scale)
    if not sites.delays["n_picks"].any():
        return volume
    return replace(volume, travel_s=(volume.travel_s + sites.delays["delay_s"][volume.station]).clip(0))


@lru_cache(maxsize=2)
def _lay_out(coordinates: bytes, model: VelocityModel, limits: Limits, scale: float) -> Volume:
    latitude, longitude, depth_km = np.frombuffer(coordinates).reshape(3, -1)
    sites = Sites(latitude, longitude, depth_km, model, np.zeros((len(latitude), 2), DELAY))
    known = sites.known
    stations = np.array([*sites.projection.to_km(sites.latitude[known], sites.longitude[known]), sites.depth_km[known]])
    tree, depths_km = scipy.spatial.KDTree(stations.T), depth_range_km(sites, limits)
    low, high = np.array([*_map_range_km(sites, stations[:2], limits), depths_km]).T
    counted = min(LAYOUT.counted, len(known))

    def speeds(depth_km: float) -> Floats:
        layer = max(bisect_right(model.depth_km, depth_km) - 1, 0)
        return np.array([model.vp_km_s[layer], model.vs_km_s[layer]])

    typical = speeds(depths_km[0] + min(sites.aperture_km / 10, 10))
    finest_km = LAYOUT.finest_s * scale * typical[0]
    size = max(int(np.log2(max((high - low).max(), finest_km) / finest_km)) - 1, 0)
    counts = np.ceil((high - low) / (finest_km * 2**size)).astype(np.int64).clip(1)
    corners = np.array(list(product(*map(range, counts)))) * (finest_km * 2**size) + low
    places, sizes = [], []
    while len(corners):
        side_km = finest_km * 2**size
        centres = (corners + np.minimum(corners + side_km, high)) / 2
        whole = (side_km <= LAYOUT.coarseness * tree.query(centres, [counted])[0][:, 0]) | (size == 0)
        places.append(centres[whole])
        sizes += [size] * len(places[-1])
        corners = (corners[~whole, None] + side_km / 2 * np.array(list(product([0, 1], repeat=3)))).reshape(-1, 3)
        corners, size = corners[((corners < high) | (corners == low)).all(axis=1)], size - 1
    place_km, (used, size_of) = np.concatenate(places), np.unique(sizes, return_inverse=True)
    apart_km, near = tree.query(place_km, np.arange(min(LAYOUT.nearest, len(known))) + 1)
    weight = 1 / (1 + (apart_km / (LAYOUT.half_weight * apart_km[:, counted - 1 : counted])) ** 3)
    across_km = np.hypot(place_km[:, :1] - stations[0, near], place_km[:, 1:2] - stations[1, near])
    travel_s = [first_arrivals(model, phase, across_km, place_km[:, 2:], stations[2, near]).time_s for phase in "PS"]
    tolerance_s = LAYOUT.tolerance * finest_km * 2.0 ** used[:, None] / typical
    arrays = weight.astype(np.float32), np.stack(travel_s, axis=-1, dtype=np.float32), tolerance_s
    return Volume(sites.projection, depths_km, place_km, size_of, known[near], *arrays)


def _map_range_km(sites: Sites, stations_km: Floats, limits: Limits) -> Floats:
    """Return the least and greatest east and north: the user's box, or the stations' with an aperture all round."""
    box = np.array([stations_km.min(axis=1) - sites.aperture_km, stations_km.max(axis=1) + sites.aperture_km]).T
    if not limits.latitude or not limits.longitude:
        return box
    west, east = limits.longitude
    edges = np.meshgrid(np.linspace(*limits.latitude, 9), np.linspace(west, east + 360 * (east < west), 9))
    points = np.array(sites.projection.to_km(*edges)).reshape(2, -1)
    return np.array([points.min(axis=1), points.max(axis=1)]).T
