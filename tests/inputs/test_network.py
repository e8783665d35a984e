import logging
from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Station

from quakefast.archive.index import scan
from quakefast.archive.sources import Source, Span
from quakefast.errors import UserError
from quakefast.inputs.inventory import read_responses
from quakefast.inputs.network import network_of, read_network

DAY = obspy.UTCDateTime(2004, 9, 24)
SOURCES = [Source("a", 0, 0, "MSEED", (Span(DAY.ns, (DAY + 2 * 86400).ns, 100),))]
SEP = ["UW.SEP..EHZ"]


def network(tmp_path, content, channels=SEP, **settings):
    path = tmp_path / "stations"
    if isinstance(content, str):
        path.write_text(content, encoding="utf-8")
    else:
        Inventory([Network("UW", content)]).write(str(path), "STATIONXML")
    found, remarks = network_of(path, dict.fromkeys(channels, SOURCES), **settings)
    return found, " ".join(text for level, text in remarks if level == logging.WARNING)


def place(found, station="UW.SEP", time=DAY):
    site = found.site_at(station, time.ns)
    return site and pytest.approx((site.latitude, site.longitude, site.elevation_m))


LISTS = {
    "no network": "Latitude,Longitude,Elevation,Name\n46.25,-122.125,1500,SEP\n",
    "west in the heading": "Net,Sta,Latitude (°N),Longitude (°W),Elev (km)\nUW,SEP,46.25,122.125,1.5\n",
    "a reminder in the heading": "Sta,Lat (south negative),Lon (west negative),Elev\nSEP,46.25,-122.125,1500\n",
    "units in a row": "sta;lat;lon;height\n;°N;°W;km\nSEP;46,25;122,125;1,5\n",
    "east to 360": "code lat lon elevation_m\nuw.sep 46.25 237.875 1500\n",
    "minutes": "station,lat,lon,elev\nSEP,46°15'N,122°07'30\"W,1500\n",
    "minutes apart": "station,lat deg,lat min,NS,lon deg,lon min,EW,elev\nSEP,46,15,N,122,7.5,W,1500\n",
    "thousands": "sta\tlat\tlon\telev\tend\nSEP\t46,25\t-122,125\t1.500,0 m\t31 Dec 2599\n",
    "a list from a spreadsheet": '"SEP";"46,25";"\N{MINUS SIGN}122,125";"1500"\n',
    "borehole": "station,lat,lon,elevation,depth\nSEP,46.25,-122.125,1700,200\n",
    "FDSN stations": "#Network | Station | Latitude | Longitude | Elevation | SiteName | StartTime | EndTime\n"
    "UW|SEP|46.25|-122.125|1500|Dome, WA|2000-01-01T00:00:00|2599-12-31T23:59:59\n"
    "UW|SEP|10|10|0|Elsewhere|1990-01-01T00:00:00|2000-01-01T00:00:00\n",
    "FDSN channels": "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Dip|StartTime|EndTime\n"
    "UW|SEP|01|HNZ|46.25|-122.125|1700|0|-90|2000-01-01T00:00:00|\n"
    "UW|SEP||EHZ|46.25|-122.125|1500|200|-90|2000-01-01T00:00:00|\n",
    "SCEDC": "#NET STA CHA LOC STANAME LAT LON ELEV ONDATE OFFDATE EDEPTH REALTIME\n"
    "UW SEP EHZ -- September Lobe Dome 46.25 -122.125 1500 2000/01/01 3000/01/01 0 y\n",
    "NCEDC": "Stat Net Cha Loc Rate Start_time End_time Latitude Longitude Elev Depth Dip Azi Instrument\n-----\n"
    "SEP UW EHZ -- 100.0 2000/01/01,00:00:00 3000/01/01,00:00:00 46.25 -122.125 1500.0 0.0 -90.0 0.0 Mark L-4\n",
    "GeoNet": "Station,Network,Name,Latitude,Longitude,Elevation,Depth,Datum,Start Date,End Date\n"
    "SEP,WL,The Dome,46.25,-122.125,1500,,WGS84,2000-01-01T00:00:00Z,9999-01-01T00:00:00Z\n",
    "PhaseNet": "station\tlongitude\tlatitude\televation(m)\tunit\tcomponent\n"
    "UW.SEP..EH\t-122.125\t46.25\t1500\tm/s\tE,N,Z",
    "GaMMA": ",id,longitude,latitude,elevation_m,depth_km\n0,UW.SEP..EH,-122.125,46.25,1500,-1.5\n",
    "PhaseNet's JSON": '{"UW.SEP..EH": {"longitude": -122.125, "latitude": 46.25, "elevation(m)": 1500}}',
    "EQTransformer's JSON": '{"SEP": {"network": "UW", "channels": ["EHZ"], "coords": [46.25, -122.125, 1500]}}',
    "hypoDD": "UWSEP 46.25 -122.125 1500\n",
    "GrowClust": "# stations\nSEP   46.2500 -122.1250  1500.0\n",
    "NonLinLoc": "TRANS SIMPLE 46 -122 0\n#GTSRCE SEP LATLON 1 1 0 0\nGTSRCE UW_SEP LATLON 46.25 -122.125 0.1 1.6\n",
    "NonLinLoc, commented": "#GTSRCE label type lat lon z elev\nGTSRCE UW_SEP_-- LATLON 46.25 -122.125 0 1.5\n",
    "NonLinLoc's output": "Label x y z lat lon depth\nUW_SEP_-- 1 2 -1.5 46.25 -122.125 -1.5\nX 0 0 0 -90 5 -1e20\n",
    "NonLinLoc in minutes": "LOCSRCE SEP LATLONDM 46 15 N 122 7.5 W 0 1.5\n",
    "SEISAN": "RESET TEST(02)=500.0\n\n  SEP 4615.00N122 7.50W1500\n\n  6.2  0.0\n",
    "Hypoinverse": "SEP   UW  EHZ  46 15.0000 122  7.5000 15000.2     0.00  0.00\n",
    "SEISAN, from the margin": "UWSEP4615000N122 7500W1500 +0.15\n",
    "WIN": "# table\n2c41 1 0 SEP U 6 27 175.6 m/s 1.00 0.70 0 1.023e-07 46.2500 -122.1250 1500 0 0 Dome\n",
    "REAL": "-122.125 46.25 UW SEP EHZ 1.5\n",
    "SeisComP": '<seiscomp xmlns="http://geofon.gfz-potsdam.de/ns/seiscomp3-schema/0.11" version="0.11"><Inventory>'
    '<network code="UW"><station code="SEP"><latitude>46.25</latitude><longitude>-122.125</longitude>'
    "<elevation>1500</elevation></station></network></Inventory></seiscomp>",
}


@pytest.mark.parametrize("text", LISTS.values(), ids=LISTS)
def test_each_kind_of_list_gives_the_same_site(tmp_path, text):
    found, warned = network(tmp_path, text)
    assert (place(found), warned) == ((46.25, -122.125, 1500), "")


def test_dataless_seed_gives_sites_dips_and_responses():
    path = Path(obspy.__file__).parent / "io/xseed/tests/data/dataless.seed.BW_FURT"
    found, _ = network_of(path, {f"BW.FURT..EH{c}": SOURCES for c in "ZNE"})
    assert place(found, "BW.FURT") == (48.162899, 11.2752, 565)
    assert found.vertical == {"BW.FURT..EHZ"}
    assert read_responses(path).get_response("BW.FURT..EHZ", DAY).instrument_sensitivity.value == 671140000


def test_a_station_is_where_it_stood_also_if_it_moves_within_the_run(tmp_path):
    times = [DAY - 1e8, DAY - 1e7, DAY + 86400, DAY + 1e7, None]
    epochs = [Station("SEP", 40 + n, -122, 9, start_date=times[n], end_date=times[n + 1]) for n in range(4)]
    found, _ = network(tmp_path, epochs)
    assert [place(found, time=DAY + days * 86400) for days in (0.99, 1)] == [(41, -122, 9), (42, -122, 9)]
    assert network(tmp_path, epochs, end_ns=(DAY + 60).ns)[0].positions() == {"UW.SEP": (41, -122)}
    found, warned = network(tmp_path, epochs[3:])
    assert place(found) == (43, -122, 9)
    assert "lists UW.SEP only for other times" in warned
    assert read_responses(tmp_path / "stations") is None


@pytest.mark.parametrize("stated_m", [1500, 1700])
def test_a_borehole_sensor_is_lowered_once_and_its_dips_say_which_channel_is_vertical(tmp_path, stated_m):
    channels = [Channel(f"EH{n}", "", 46, -122, stated_m, 200, dip=dip) for n, dip in enumerate((0, 90, 0), 1)]
    found, warned = network(tmp_path, [Station("SEP", 46, -122, 1700, channels)], [f"UW.SEP..EH{n}" for n in "123"])
    assert (place(found), found.vertical, warned) == ((46, -122, 1500), {"UW.SEP..EH2"}, "")


def test_a_fault_stops_a_run_only_if_the_station_has_data(tmp_path):
    network(tmp_path, [Station("SEP", 46, -122, 9), Station("FAR", 40, 77, 9)])
    xml = (tmp_path / "stations").read_text().replace(">77.0<", ">1.2e8<")
    for text in (xml, "net,sta,lat,lon,elev\nUW,SEP,46,-122,9\nUW,FAR,40,1.2e8,9\n"):
        found, warned = network(tmp_path, text)
        assert place(found) == (46, -122, 9)
        assert "UW.FAR" in warned
        with pytest.raises(UserError, match=r"longitude.*1\.2e8"):
            network(tmp_path, text, ["UW.FAR..EHZ"])


def test_a_station_that_obspy_cannot_read_whole_keeps_its_position(tmp_path):
    network(tmp_path, [Station("SEP", 46, -122, 90)])
    found, warned = network(tmp_path, (tmp_path / "stations").read_text().replace("Site>", "Place>"))
    assert place(found) == (46, -122, 90)
    assert "ObsPy cannot read UW.SEP" in warned


@pytest.mark.parametrize(
    ("listed", "channels", "placed"),
    [
        ("N.SEP", ["_.N+2ESEP..U"], ["_.N+2ESEP"]),
        ("N.SEP..U", ["XX.N+2ESEP..U"], ["XX.N+2ESEP"]),
        ("UW.SEP", ["_.SEP..Z"], ["_.SEP"]),
        ("CC.SEP", SEP, []),
        ("SEP", [*SEP, "CC.SEP..EHZ"], []),
        ("N.SEP", ["UW.N..EHZ"], []),
    ],
)
def test_names_meet_their_waveforms_unless_they_could_be_another_station(tmp_path, listed, channels, placed):
    found, warned = network(tmp_path, f"station,lat,lon,elev\n{listed},46,-122,90\n", channels)
    assert list(found.positions()) == placed
    assert ("no coordinates for" in warned) == (not placed)


@pytest.mark.parametrize(
    ("rows", "elevation_m", "words"),
    [
        ("SEP,46,-122,1.5", 0, "in metres or in km?"),
        ("SEP,46,-122,", 0, "put at sea level"),
        ("SEP,46,-122,-999\nHSR,46,-123,700", 700, "No elevation is known for UW.SEP"),
    ],
)
def test_an_elevation_that_is_doubtful_or_missing_is_said_to_be(tmp_path, rows, elevation_m, words):
    found, warned = network(tmp_path, f"sta,lat,lon,elevation\n{rows}\n", [*SEP, "UW.HSR..EHZ"])
    assert place(found) == (46, -122, elevation_m)
    assert words in warned


def test_sac_headers_serve_without_a_list(tmp_path):
    for hour in range(20):
        for code, from_up_deg in {"EH1": 0, "EH2": 90, "EH3": 90}.items():
            sac = {"stla": 46.25 + (hour > 12), "stlo": -122.125, "stel": 1700, "stdp": 200, "cmpinc": from_up_deg}
            header = {"station": "N.SEP", "channel": code, "starttime": DAY + 3600 * hour, "delta": 0.1, "sac": sac}
            trace = obspy.Trace(np.ones(1000, np.float32), header)
            trace.write(str(tmp_path / f"{code}{hour}.sac"), "SAC", byteorder=hour % 2)
    index = scan([str(tmp_path)], tmp_path / "index")
    found, remarks = read_network(None, tmp_path / "index", list(index.channels))
    assert place(found, "_.N+2ESEP", DAY + 12.01 * 3600) == (46.25, -122.125, 1500)
    assert place(found, "_.N+2ESEP", DAY + 13 * 3600) == (47.25, -122.125, 1500)
    assert found.vertical == {"_.N+2ESEP..EH1"}
    assert remarks[0].text == "The coordinates of N.SEP come from their SAC headers."


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("net,sta,lat,lon\nUW,SEP,-122.2,46.2", "line 2, latitude: '-122.2' is outside -90 to 90"),
        ("net,sta,lat,lon\nUW,SEP,46.2,-122.2\nUW,SEP,47.2,-122.2", "lines 2 and 3: UW.SEP is at"),
        ("sta,lat,lon (W)\nSEP,46.2,-122.2", "Which side is meant"),
        ("sta,lat,lon,elev (fathoms)\nSEP,46.2,-122.2,3", "not in km or m"),
        ("HSR 46.1 -122.1\nSEP 46.2 -122,2 x\n", "line 2: .* is not laid out like the rest"),
        ("net,sta,lat,lon\n", "lists no station"),
        ("<html><body>Error 404</body></html>", "cannot be read as StationXML"),
        ("<FDSNStationXML><Network", "cannot be read as StationXML"),
        ("<seiscomp><EventParameters/></seiscomp>", "no <Inventory>"),
    ],
)
def test_faulty_stations_are_refused_with_the_cause(tmp_path, text, words):
    with pytest.raises(UserError, match=words):
        network(tmp_path, text)


def test_a_short_code_in_a_list_with_no_header_is_not_taken_for_a_network(tmp_path):
    found, _ = network(tmp_path, "A1 46.25 -12.5 150.0\nXX 0012 46.5 -12 20\n", ["XX.A1..Z", "XX.0012..Z"])
    assert found.positions() == {"XX.0012": (46.5, -12), "XX.A1": (46.25, -12.5)}


@pytest.mark.parametrize("columns", ["elevation,depth\nSEP,46,-122,-3000,3000", "Water depth (m)\nSEP,46,-122,3000"])
def test_a_station_on_the_sea_floor_is_lowered_once(tmp_path, columns):
    assert place(network(tmp_path, f"sta,lat,lon,{columns}\n")[0]) == (46, -122, -3000)


def test_two_stations_with_coordinates_are_said_to_be_too_few(tmp_path):
    channels = [f"XX.{name}..HHZ" for name in "ABC"]
    assert "Fewer than three" in network(tmp_path, "station,lat,lon,elev\nA,46,-122,90\nB,46.1,-122,90\n", channels)[1]
