"""When the catalogue's earthquakes should reach a station."""

from quakefast.catalog.geography import distance_km, p_time_s
from quakefast.timing.times import SECOND_NS
from quakefast_paper.study import Study


def expected_ns(study: Study, station: str) -> list[int]:
    """Return each origin time plus a rough P travel time, or alone where a position is unknown."""
    site = study.network.positions().get(station)
    return [
        each.time_ns + round(SECOND_NS * p_time_s(distance_km(each.position, each.depth_km, site)))
        if site and each.position
        else each.time_ns
        for each in study.catalog
    ]
