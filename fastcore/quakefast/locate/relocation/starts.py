"""A catalogue in, its located events and the stations out, on one map and numbered as the differential times are."""

from collections.abc import Sequence

import numpy as np

from quakefast.catalog.tables import Event
from quakefast.inputs.network import Network
from quakefast.locate.projection import Projection

# hypoDD's event list has hundredths of a second, so travel times are counted from those.
_ORIGIN_NS = 10**7


class Starts:
    """`events` are those with a hypocentre: first those that have it from their own picks, and the clearest first."""

    def __init__(self, events: Sequence[Event], network: Network) -> None:
        located = (event for event in events if event.position and event.depth_km is not None)
        self.events = sorted(located, key=lambda event: (not _is_its_own(event), -event.score, event.number))
        self.origins_ns = [((each.origin_ns or 0) + _ORIGIN_NS // 2) // _ORIGIN_NS * _ORIGIN_NS for each in self.events]
        self.sites, self._network = network.sites, network
        self._numbers = {site: number for number, site in enumerate(self.sites)}
        sites = np.array([(site.latitude, site.longitude, -site.elevation_m / 1000) for site in self.sites])
        places = np.array([(*(each.position or ()), each.depth_km) for each in self.events], float).reshape(-1, 3)
        self.projection = Projection.around(sites[:, 0], sites[:, 1])
        self.places_km, self.sites_km = (
            np.stack([*self.projection.to_km(rows[:, 0], rows[:, 1]), rows[:, 2]], axis=1) for rows in (places, sites)
        )

    def site_number(self, station: str, time_ns: int) -> int | None:
        site = self._network.site_at(station, time_ns)
        return self._numbers[site] if site else None


def _is_its_own(event: Event) -> bool:
    return event.location_source in ("picks", "catalog") and not (event.origin and event.origin.is_poor)
