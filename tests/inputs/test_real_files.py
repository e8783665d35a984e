"""Each folder holds files laid out as some agency or program writes them, for one run on Mount St. Helens."""

import pytest
from obspy import UTCDateTime

from quakefast.archive.sources import Source, Span
from quakefast.errors import UserError
from quakefast.inputs.catalog import read_catalog
from quakefast.inputs.network import network_of

DAY = UTCDateTime(2004, 9, 24)
SOURCES = [Source("a", 0, 0, "MSEED", (Span(DAY.ns, (DAY + 7200).ns, 100),))]
CRATER, SIZES = (46.2028, -122.1867), [0.9, -0.1, 1.3]


@pytest.mark.parametrize(
    ("folder", "count"),
    [
        ("plain", 4),
        ("west-heading", 4),
        ("moved-station", 4),
        ("no-network", 4),
        ("one-bad-longitude", 4),
        ("seiscomp-inventory", 1),
        ("hypodd-lists", 2),
    ],
)
def test_stations_are_where_they_stood(shared_data, folder, count):
    (path,) = (shared_data / "inputs" / folder).glob("station*")
    network, _ = network_of(path, {f"UW.{code}..EHZ": SOURCES for code in ("SEP", "HSR", "SHW", "EDM")})
    assert (len(network.sites), network.positions()["UW.SEP"]) == (count, (46.20021, -122.1906))


@pytest.mark.parametrize(
    ("folder", "position", "magnitudes", "last"),
    [
        *((name, CRATER, SIZES, "09-24T01:07:53.53") for name in ("west-heading", "unknown-headings", "longtitude")),
        *((name, CRATER, SIZES, "09-24T01:07:53.53") for name in ("scedc-text", "isc-csv")),
        *((name, CRATER, [0.9], "09-24T01:01:54.25") for name in ("deleted-events", "hypodd-lists")),
        ("seiscomp-xml", CRATER, [None], "09-24T01:01:54.25"),
        ("magnitude-999", CRATER, [None] * 3, "09-24T01:07:53.53"),
        ("negative-second", CRATER, [0.9, 1.0], "09-24T01:31:59.85"),
        ("dashed-time", CRATER, [0.9], "09-24T01:01:54"),
        ("month-first", None, [0.9, 1.4], "10-01T19:02:11"),
    ],
)
def test_catalogues_give_their_events(shared_data, folder, position, magnitudes, last):
    (path,) = (each for each in (shared_data / "inputs" / folder).iterdir() if "station" not in each.name)
    events = read_catalog(path)
    assert (events[0].position, events[0].depth_km) == (position, position and 2.1)
    assert [event.magnitude for event in events] == magnitudes
    assert events[-1].time_ns == UTCDateTime(f"2004-{last}").ns


def test_depths_in_metres_get_a_question(shared_data):
    with pytest.raises(UserError, match="in metres or in km"):
        read_catalog(shared_data / "inputs" / "depth-in-metres" / "catalog.csv")
