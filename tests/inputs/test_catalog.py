from pathlib import Path

import obspy
import pytest

from quakefast.errors import UserError
from quakefast.inputs.catalog import Listed, read_catalog

NS = obspy.UTCDateTime(2004, 9, 24, 0, 4, 27, 600000).ns
SPELLINGS = {
    "usgs": "time,latitude,longitude,depth,mag,magType,nst,id,updated,place,depthError\n"
    '2004-09-24T00:04:27.600Z,46.2,-122.19,1.6,-0.4,md,5,uw1,2016-07-22T19:00:01.000Z,"9 km N of Cougar, WA",0.3\n',
    "fdsn": "#EventID | Time | Latitude | Longitude | Depth/km | Author | MagType | Magnitude | EventLocationName\n"
    "uw1|2004-09-24T00:04:27.6|46.2|-122.19|1.6|UW|Md|-0.4|MOUNT ST. HELENS AREA, WASHINGTON\n",
    "date apart": "ID;Date;Time;Lat;Lon;Depth (m);ML\nuw1;24.09.2004;00:04:27.6;46,2;122,19 W;1600;-0,4\n",
    "in parts": "evid year month day hour min sec lat lon depth_m mag\nuw1 2004 9 24 0 4 27.6 46.2 -122.19 1600 -.4\n",
    "offset": "id,origin_time,lat,lon,depth_km,magnitude\nuw1,2004-09-23T17:04:27.6-07:00,46.2,-122.19,1.6,-0.4\n",
}


def read(tmp_path, text):
    (tmp_path / "catalog").write_text(text)
    return read_catalog(tmp_path / "catalog")


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_each_export_gives_the_same_event(tmp_path, text):
    assert read(tmp_path, text) == [Listed(NS, (46.2, -122.19), 1.6, -0.4, "uw1")]


def test_placeholders_are_not_values_and_a_repeated_row_counts_once(tmp_path):
    rows = "2004-09-24T00:04:27.6,0,0,0,-9.99\n2004-09-24T00:04:27.6,,NaN,,\n"
    assert read(tmp_path, f"time,lat,lon,depth,mag\n{rows}") == [Listed(NS)]


@pytest.mark.parametrize("name", ["neries_events.xml", "iris_events.xml", "preferred.xml"])
def test_quakeml_is_read_as_obspy_reads_it(name):
    path = Path(obspy.__file__).parent / "io" / "quakeml" / "tests" / "data" / name
    expected = []
    for event in obspy.read_events(path):
        origin = event.preferred_origin() or event.origins[0]
        size = (event.preferred_magnitude() or event.magnitudes[0]).mag
        depth_km = None if origin.depth is None else origin.depth / 1000
        expected.append(
            Listed(origin.time.ns, (origin.latitude, origin.longitude), depth_km, size, event.resource_id.id)
        )
    assert read_catalog(path) == sorted(expected, key=lambda event: event.time_ns)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,mag\n", "lists no event"),
        ("when,mag\n2004-09-24T00:04:27,1\n", "no column headed time"),
        ("time\n01/02/2004 00:04:27\n", "line 2, time: .* could be 2004-01-02 or 2004-02-01"),
        ("time\n2004-09-24 00:04\n", "has no seconds"),
        ("time\n2004-09-24\n", "has no seconds"),
        ("Time (local)\n2004-09-24 00:04:27\n", "may not be in UTC"),
        ("time,lat,lon\n2004-09-24T00:04:27,-122,46\n", "latitude: '-122' is outside"),
        ("time,lat,lon\n2004-09-24T00:04:27,46,\n", "there is no longitude"),
        ("time,lat\n2004-09-24T00:04:27,46\n", "only one of latitude and longitude"),
        ("time,lat,lon,depth\n2004-09-24T00:04:27,46,1,1600\n", "head the column depth_m"),
        ("time,depth (mi)\n2004-09-24T00:04:27,1\n", "not in km or m"),
        ("time,mag\n2004-09-24T00:04:27,25\n", "magnitude: '25' is outside"),
        ("<quakeml><eventParameters>", "cannot be read as QuakeML"),
        ("<html></html>", "not QuakeML"),
        ('<quakeml><event publicID="smi:a/b"/></quakeml>', "event smi:a/b: it has no origin time"),
    ],
)
def test_a_bad_catalogue_is_refused_with_its_cause(tmp_path, text, words):
    with pytest.raises(UserError, match=words):
        read(tmp_path, text)
