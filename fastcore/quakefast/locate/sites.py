"""Where the stations stand at one moment, and when the waves of a hypocentre reach them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quakefast.inputs.network import Network
from quakefast.inputs.velocity import VelocityModel
from quakefast.locate.projection import Floats, Projection, distance_km
from quakefast.locate.traveltimes import first_arrivals
from quakefast.timing.times import SECOND_NS
from quakefast.waveforms.grid import Flags, Integers, Rows

# With fewer stations than this, arrival times cannot give an epicentre.
FEWEST_STATIONS = 3
DELAY = np.dtype([("delay_s", "<f8"), ("n_picks", "<i8")])
"""What a station adds to one phase's travel times, and how many picks that is known from."""


@dataclass(frozen=True)
class Sites:
    """A value for each station of the run, NaN for one that has no coordinates. Depths are below sea level."""

    latitude: Floats
    longitude: Floats
    depth_km: Floats
    model: VelocityModel
    delays: Rows
    """DELAY as (station, phase)."""

    @classmethod
    def at(cls, network: Network, stations: Sequence[str], time_s: float, model: VelocityModel) -> "Sites":
        found = [network.site_at(station, round(time_s * SECOND_NS)) for station in stations]
        rows = [(each.latitude, each.longitude, -each.elevation_m / 1000) if each else [np.nan] * 3 for each in found]
        latitude, longitude, depth_km = np.array(rows).T
        return cls(latitude, longitude, depth_km, model, np.zeros((len(stations), 2), DELAY))

    def with_delays(self, delays: Rows) -> "Sites":
        return replace(self, delays=delays)

    def only(self, kept: Flags) -> "Sites":
        latitude, longitude, depth_km = np.where(kept, [self.latitude, self.longitude, self.depth_km], np.nan)
        return Sites(latitude, longitude, depth_km, self.model, self.delays)

    @cached_property
    def known(self) -> Integers:
        return np.flatnonzero(~np.isnan(self.latitude))

    @property
    def can_locate(self) -> bool:
        return len({(self.latitude[each], self.longitude[each]) for each in self.known}) >= FEWEST_STATIONS

    @cached_property
    def projection(self) -> Projection:
        return Projection.around(self.latitude[self.known], self.longitude[self.known])

    @cached_property
    def aperture_km(self) -> float:
        """The longest distance between two stations."""
        latitude, longitude = self.latitude[self.known], self.longitude[self.known]
        return float(distance_km(latitude[:, None], longitude[:, None], latitude, longitude).max())

    def travel_s(self, latitude: float, longitude: float, depth_km: float) -> Floats:
        """Return the travel times from a hypocentre as (station, phase)."""
        times_s, known = np.full((len(self.latitude), 2), np.nan), self.known
        apart_km = distance_km(latitude, longitude, self.latitude[known], self.longitude[known])
        for number, phase in enumerate("PS"):
            times_s[known, number] = first_arrivals(self.model, phase, apart_km, depth_km, self.depth_km[known]).time_s
        return np.asarray(times_s + self.delays["delay_s"])
