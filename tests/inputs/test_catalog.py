from pathlib import Path

import obspy
import pytest

from quakefast.errors import UserError
from quakefast.inputs.catalog import Listed, load_catalog, read_catalog

NS = obspy.UTCDateTime(2004, 9, 24, 0, 4, 27, 600000).ns
SPELLINGS = {
    "usgs": "time,latitude,longitude,depth,mag,magType,nst,id,updated,place,depthError\n"
    '2004-09-24T00:04:27.600Z,46.2,-122.19,1.6,-0.4,md,5,uw1,2016-07-22T19:00:01.000Z,"9 km N of Cougar, WA",0.3\n',
    "fdsn": "#EventID | Time | Latitude | Longitude | Depth/km | Author | MagType | Magnitude | EventLocationName\n"
    "uw1|2004-09-24T00:04:27.6|46.2|-122.19|1.6|UW|Md|-0.4|MOUNT ST. HELENS AREA, WASHINGTON\n",
    "date apart": "ID;Date;Time;Lat;Lon;Depth (m);ML\nuw1;24.09.2004;00:04:27.6;46,2;122,19 W;1600;-0,4\n",
    "in parts": "evid year month day hour min sec lat lon depth_m mag\nuw1 2004 9 24 0 4 27.6 46.2 -122.19 1600 -.4\n",
    "west in the heading": "id,Time,Lat (°N),Lon (°W),Depth (km),Mag\nuw1,2004-09-24T00:04:27.6,46.2,122.19,1.6,-0.4\n",
    "other words": "id,time,lat_orig,lat_err,long_orig,depth,M\nuw1,2004-09-24T00-04-27.6,46.2,9,-122.19,1.6,-0.4\n",
    "second magnitude": "id,time,lat,lon,dep,ML,Mw,magNst\nuw1,2004-09-24 00:04:27.6,46.2,-122.19,1.6,999,-0.4,5\n",
    "unquoted time": "id time lat lon depth (m) mag\nuw1 2004-09-24 00:04:27.6 46.2 -122.19 1600 -0.4ML\n",
    "west first": "id,time,North Latitude,West Longitude,dep,mag\nuw1,20040924000427.6,46.2,122.19,1.6,-0.4\n",
    "date in parts": "id,Year,Month,Day,Time,lat,lon,dep,mag\nuw1,2004,9,24,00:04:27.6,46.2,-122.19,1.6,-0.4\n",
    "milliseconds": "id yr mo dy hr mn sec ms lat lon dep mb\nuw1 2004 9 24 0 4 27 600 46.2 -122.19 1.6 -0.4\n",
    "MM twice": "ID YYYY MM DD HH MM SS LAT LON DEP MAG\nuw1 2004 09 24 00 04 27.6 46.2 -122.19 1.6 -0.4\n",
    "SCEDC": "<html><PRE>\n#YYY/MM/DD HH:mm:SS.ss ET GT MAG M LAT LON DEPTH Q EVID NPH NGRM\n"
    "2004/09/24 00:04:27.60 eq l -0.4 l 46.2 -122.19 1.6 A uw1 12 80\n\nNumber of events: 1\n</PRE></html>",
    "ISC": "DATA_TYPE EVENT_CATALOGUE\nEVENTID,TYPE,AUTHOR,DATE  ,TIME  ,LAT ,LON ,DEPTH,DEPFIX,AUTHOR ,TYPE ,MAG\n"
    "uw1,ke,AA ,2004-09-24,00:04:27.60, 46.2,-122.19,  1.6,  ,AA ,Md ,-0.4,BB ,ML , 0.1\n\nSTOP\nAgencies, 2004:1\n",
    "GeoNet": "publicid,eventtype,origintime,modificationtime,longitude, latitude, magnitude, depth,depthtype\n"
    "uw1,earthquake,2004-09-24T00:04:27.600Z,2012-01-01T00:00:00Z,-122.19,46.2,-0.4,1.6,\n"
    "uw2,duplicate,2004-09-24T00:04:28.600Z,2012-01-01T00:00:00Z,-122.19,46.2,-0.4,1.6,\n",
    "QuakeMigrate": "EventID,DT,X,Y,Z,COA,GAU_X,ML,ML_Err\nuw1,2004-09-24T00:04:27.6Z,-122.19,46.2,1.6,5,1,-0.4,.1\n",
    "GaMMA": "time\tz(km)\tmagnitude\tlongitude\tlatitude\tdepth(m)\tcovariance\tevent_idx\n"
    "2004-09-24T00:04:27.600\t9\t-0.4\t-122.19\t46.2\t1600\t0.2,0.1\tuw1\n",
    "UTC first": "UTC Time,id,Lat,Lon,Depth,Mag\n2004-09-24 00:04:27.6,uw1,46.2,-122.19,1.6,-0.4\n",
    "PNSN": "Evid,Magnitude,Epoch(UTC),Time UTC,Time Local,Lat,Lon,Depth Km,Depth Mi\n"
    "uw1,-0.4,1095984267.6,2004/09/24 00:04:27.6,2004/09/23 17:04:27 PDT,46.2,-122.19,1.6,1.0\n",
    "offset": "id,origin_time,lat,lon,depth_km,magnitude\nuw1,2004-09-23T17:04:27.6-07:00,46.2,-122.19,1.6,-0.4\n",
}


def read(tmp_path, text):
    (tmp_path / "catalog").write_text(text)
    return read_catalog(tmp_path / "catalog")


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_each_export_gives_the_same_event(tmp_path, text):
    assert read(tmp_path, text) == [Listed(NS, (46.2, -122.19), 1.6, -0.4, "uw1")]


LAYOUTS = {
    "NCEDC": "Date       Time             Lat       Lon  Depth   Mag Magt  Nst Gap  Clo  RMS  SRC   Event ID\n------\n"
    "2004/09/24 00:04:27.60  46.2500 -122.1250   1.60 -0.40   Md    8          0.00 NCSN   900\n",
    "SCSN": "year: 2004\n#YYY MM DD  HH mm SS.ss  LATITUDE LONGITUDE Q MAG     DEPTH NPH    RMS   EVID\n"
    "2004 09 24  00 04 27.60  46 15.00-122  7.50 D-0.4      1.60  7     0.07  900\n",
    "hypoDD's event.dat": "20040924     42760   46.2500  -122.1250   1.600 -0.4  0.00  0.00  0.10   900\n",
    "hypoDD.reloc": "900 46.25 -122.125 1.6 -48.7 ****** 5.2 3.2 3.2 14.0 2004 9 24 0 4 27.6 -0.4 9 9 9 0 .1 .1 1\n",
    "hypoDD's phases": "# 2004  9 24  0  4 27.60 46.25 -122.125 1.6 -0.4 0.1 0.5 0.02 900\nSEP 2.850 1.0 P\n",
    "GrowClust's events": "2004 9 24 0 4 27.600 46.25000 -122.12500 1.600 -0.40 0.000 0.000 0.000 900\n",
    "GrowClust's result": "2004 9 24 0 4 27.600 900 46.25 -122.125 1.6 -0.4 1 1 7 3 15 10 0 0 -1 -1 -1 4.1 9.1 7\n",
    "ZMAP": "-122.125  46.25  2004.73  9  24  -0.4  1.6  0  4  27.6\n",
    "Hypo71": "20040924 0004 27.60 46 15.00 122  7.50   1.60 D-0.40  8\n",
    "Hypoinverse": f"{'200409240004276046 1500122  750  160':<136}       900D-40\nSEP  UW VEHZ IPU0200409240004 2921\n",
    "Nordic": f"{' 2004  924 0004 27.6 L  46.250-122.125  1.6  UWA  8 0.2-0.4LUWA':<79}1\n",
    "JMA's records": "J2004092409042760 026 461500 056 122 750 087  160295-4V   711\n",
    "JMA's list": "年   月 日 時 分 秒    緯度  経度  深さ(km)  M  震央地名\n"
    "2004  9 24 09:04 27.6  46°15.0'N 122° 7.5'E   1.6    -0.4  沖\n",
    "JMA's table": "地震の発生日,地震の発生時刻,震央地名,緯度,経度,深さ,\uff2d,最大震度\n"
    "2004/09/24,09:04:27.6,沖,46°15.0\u2032N,122°7.5\u2032E,1.6 km,-0.4,震度1\n",
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_programs_layout_gives_the_same_event(tmp_path, name):
    is_japanese = name.startswith("JMA")
    for encoding in ("utf-8", "utf-16", "cp932")[: 2 + is_japanese]:
        (tmp_path / "catalog").write_text(LAYOUTS[name], encoding=encoding, newline="\r\n")
        (event,) = read_catalog(tmp_path / "catalog")
        assert (event.time_ns, event.position) == (NS, (46.25, 122.125 if is_japanese else -122.125))
        assert (event.depth_km, event.magnitude) == (1.6, -0.4)


@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("seiscomp/tests/data/westaus_events_0.14", "SC3ML"),
        ("nordic/tests/data/collect.out", "NORDIC"),
        ("nordic/tests/data/sfile_highaccuracy", "NORDIC"),
        ("nlloc/tests/data/vanua.sum.grid0.loc.hyp", "NLLOC_HYP"),
        ("zmap/tests/data/templates.txt", "ZMAP"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_real_bulletins_give_the_origins_that_obspy_finds_in_the_whole_file(name, form):
    path = Path(obspy.__file__).parent / "io" / name
    origins = [event.preferred_origin() or event.origins[0] for event in obspy.read_events(path, form)]
    expected = sorted((each.time.ns, (each.latitude, each.longitude), round(each.depth / 1000, 6)) for each in origins)
    assert [(each.time_ns, each.position, round(each.depth_km, 6)) for each in read_catalog(path)] == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("time\n2004-09-24T23:59:60.00\n", ["2004-09-25T00:00:00"]),
        ("time\n24.09.2004 01:32:-0.15\n", ["2004-09-24T01:31:59.85"]),
        ("yr,mo,dy,hr,mn,sec\n2004,9,24,1,32,-0.15\n", ["2004-09-24T01:31:59.85"]),
        ("Date,Time\n10/1/2004,19:02:11\n09/24/2004,01:01:54\n", ["2004-09-24T01:01:54", "2004-10-01T19:02:11"]),
        ("Date,Time\n10/1/2004,19:02:11\n24/09/2004,01:01:54\n", ["2004-01-10T19:02:11", "2004-09-24T01:01:54"]),
        ("2004-09-24 01:01:54\n2004-09-24 01:02:54.5\n", ["2004-09-24T01:01:54", "2004-09-24T01:02:54.5"]),
        ("Time (JST)\n2004-09-24 09:01:54\n", ["2004-09-24T00:01:54"]),
    ],
)
def test_times_are_carried_over_the_minute_and_other_rows_settle_the_order_of_a_date(tmp_path, text, expected):
    assert [event.time_ns for event in read(tmp_path, text)] == [obspy.UTCDateTime(each).ns for each in expected]


def test_the_columns_used_and_the_events_passed_over_are_said(tmp_path):
    rows = "2004-09-24T00:04:27,4,5,1,earthquake\n2004-09-24T00:05:27,4,5,3,not existing\n"
    (tmp_path / "catalog").write_text(f"Origin Time,north,east,Md,EventType\n{rows}")
    used, doubt = (remark.text for remark in load_catalog(tmp_path / "catalog")[1])
    assert "1 event; time from 'Origin Time', magnitude from 'Md'; 1 more passed over" in used
    assert "no locations: none of 'north', 'east'" in doubt


def test_deep_earthquakes_are_told_from_depths_in_metres(tmp_path):
    rows = "time,lat,lon,depth\n2004-09-24T00:04:27,36.5,70.8,210\n2004-09-24T00:05:27,{},70.8,150\n"
    assert [event.depth_km for event in read(tmp_path, rows.format(36.2))] == [210, 150]
    with pytest.raises(UserError, match="in metres or in km"):
        read(tmp_path, rows.format(36.505))
    assert read(tmp_path, rows.format(36.505).replace("depth", "depth_m"))[0].depth_km == 0.21


def test_placeholders_are_not_values_and_a_repeated_row_counts_once(tmp_path):
    rows = "2004-09-24T00:04:27.6,0,0,0,-9.99\n2004-09-24T00:04:27.6,,NaN,,\n2004-09-24T00:04:27.6,-999,999,-999,99.9\n"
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
        ("time,depth (km a.s.l.)\n2004-09-24T00:04:27,1\n", "count upwards"),
        ("time,mag\n2004-09-24T00:04:27,25\n", "magnitude: '25' is outside"),
        ("<quakeml><eventParameters>", "cannot be read as QuakeML"),
        ("time\n2004-09-24T00:04:27\nsoon\n2004-09-24T00:05:27\n", "line 3, time: 'soon'"),
        ("time\n13/01/2004 00:04:27\n01/13/2004 00:04:27\n01/02/2004 00:04:27\n", "line 4, time: .* could be"),
        ("local_time\n2004-09-24 00:04:27\n", "may not be in UTC"),
        (LAYOUTS["GrowClust's events"] * 2 + "2004 9 24 0 4 27.6 46.2\n", "line 3: .* not laid out like the rest"),
        ("<html></html>", "not QuakeML"),
        ('<quakeml><event publicID="smi:a/b"/></quakeml>', "event smi:a/b: it has no origin time"),
    ],
)
def test_a_bad_catalogue_is_refused_with_its_cause(tmp_path, text, words):
    with pytest.raises(UserError, match=words):
        read(tmp_path, text)
