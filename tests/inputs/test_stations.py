import pytest

from quakefast.archive.sources import Source, Span
from quakefast.errors import UserError
from quakefast.inputs.network import network_of
from quakefast.inputs.stations import read_station_list

EXPECTED = {"NA.NO": (17.625, -63.25), "NO.0012": (-60.5, 10.125)}
TABLES = {
    "clean": "network,station,latitude,longitude\nNO,0012,-60.5,10.125\nNA,NO,17.625,-63.25\n",
    "spreadsheet": "Stations;;;\n\nLon (°);LAT;Sta;Net\n10,125;-60,5;0012;no\n;;;\n-63,25;17,625;NO;NA\n",
    "FDSN text": "#Network | Station | Latitude | Longitude | Site\nNO|0012|-60.5|10.125|a, b\nNA|NO|17.625|-63.25|\n",
    "aligned, with hemispheres": "  code     lat   lon\n  NO.0012  60.5S 10.125°E\n  NA.NO  17.625N  63.25W\n",
    "east to 360": "net,sta,lat,lon\nNO,0012,-60.5,10.125\nNA,NO,17.625,296.75\n",
    "a row a channel": "net,sta,lat,lon\nNO,0012,-60.499,10.125\nNO,0012,-60.5,10.125\nNA,NO,17.625,-63.25\n",
}


def positions(path, stations=EXPECTED):
    in_2020 = [Source("a", 0, 0, "MSEED", (Span(1_600_000_000 * 10**9, 1_600_003_600 * 10**9, 100),))]
    return network_of(path, {f"{station}..HHZ": in_2020 for station in stations})[0].positions()


def station_xml(*epochs):
    networks = "".join(
        f'<Network code="{network}"><Station code="{station}" startDate="{year}-01-01T00:00:00">'
        f"<Latitude>{latitude}</Latitude><Longitude>{longitude}</Longitude><Elevation>0</Elevation>"
        "<Site><Name>Løten</Name></Site></Station></Network>"
        for network, station, year, latitude, longitude in epochs
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.1">'
        f"<Source>test</Source><Created>2020-01-01T00:00:00</Created>{networks}</FDSNStationXML>"
    )


@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
def test_tables_give_the_same_stations_however_they_are_laid_out(tmp_path, text):
    (tmp_path / "stations").write_text(text, encoding="utf-8")
    assert positions(tmp_path / "stations") == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_station_xml_is_read_in_any_encoding(tmp_path, encoding):
    text = station_xml(
        ("NO", "0012", 2010, -60.5, 10.125), ("NO", "0012", 2000, 1, 1), ("NA", "NO", 1960, 17.625, -63.25)
    )
    (tmp_path / "stations").write_text(text, encoding=encoding)
    assert positions(tmp_path / "stations") == EXPECTED


def test_real_station_files_are_read(shared_data):
    assert positions(shared_data / "rutford" / "stations.txt", ["ZZ.ST01"]) == {"ZZ.ST01": (-78.1454, -84.0391)}
    assert positions(shared_data / "mesetas" / "stations.xml", ["CM.YOT"]) == {"CM.YOT": (3.9835, -76.345)}


@pytest.mark.parametrize("header", ["name,x,y,z", "sta X(km) Y(km) Z(km)", "# code easting northing height"])
def test_columns_headed_x_and_y_are_not_taken_for_latitude_and_longitude(tmp_path, header):
    (path := tmp_path / "stations.txt").write_text(f"{header}\nSEP 20.5 40.1 100\n")
    with pytest.raises(UserError, match="no column headed"):
        read_station_list(path)
