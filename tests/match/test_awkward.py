"""Whole runs in which stations stop, and in which the user's events come with little more than a time."""

import obspy
import pytest

from benchmarks.altered import Ring, write_ring
from benchmarks.planting import START, Event, Region
from tests.workflow.runs import read_rows, run_directly

NETWORK = Ring([("ZN", 50)] * 5, Region((0, 0), 1.0), 0)


def seconds(rows):
    return [obspy.UTCDateTime(row["time"]) - START for row in rows]


def record_only(folder, stations, first_s, last_s):
    for station in stations:
        for path in (folder / "waveforms").glob(f"S{station}*"):
            obspy.read(path).trim(START + first_s, START + last_s).write(path, "MSEED")


def test_a_lone_earthquake_is_listed_while_too_few_stations_with_coordinates_record(tmp_path):
    settings = write_ring(tmp_path, NETWORK, [Event(500, 0, 30)], 700)
    record_only(tmp_path, [0], 0, 100)
    record_only(tmp_path, [1, 2, 3, 4], 300, 700)
    stations = tmp_path / "stations.csv"
    stations.write_text("".join(stations.read_text().splitlines(keepends=True)[:4]))
    run_directly(tmp_path, settings, "catalogue")
    assert seconds(read_rows(tmp_path / "results/events.csv")) == pytest.approx([500], abs=0.3)
    assert [row["located_by"] for row in read_rows(tmp_path / "results/origins.csv")] == [""]


def test_an_earthquake_at_fewer_stations_than_asked_for_is_among_the_dropped(tmp_path):
    settings = write_ring(tmp_path, NETWORK, [Event(60, 0, 20), Event(200, 1, 20)], 260)
    record_only(tmp_path, [0], 0, 130)
    run_directly(tmp_path, settings | {"network": {"min_stations": 5}}, "catalogue")
    assert seconds(read_rows(tmp_path / "results/events.csv")) == pytest.approx([60], abs=0.3)
    dropped = read_rows(tmp_path / "results/dropped.csv")
    assert seconds(dropped) == pytest.approx([200], abs=1.5) and "network.min_stations" in dropped[0]["reason"]


def test_a_listed_event_is_the_one_at_its_time_and_is_given_no_depth_that_it_lacks(tmp_path, caplog):
    events = [Event(60, 1, 20), Event(120, 1, 0.4), Event(200, 2, 20)]
    settings = write_ring(tmp_path, NETWORK, events, 260) | {"templates": "mine.csv", "sweep": {"max_templates": 1}}
    origin = START + 60 - NETWORK.distances_km(1).min() / 6
    (tmp_path / "mine.csv").write_text(f"time,latitude,longitude\n{origin},39.984,19.99\n{START + 190},,\n")
    run_directly(tmp_path, settings, "catalogue")
    origins = read_rows(tmp_path / "results/origins.csv")
    assert [float(row["depth_km"]) for row in origins] == pytest.approx(
        [NETWORK.source_km(each.family)[2] for each in events], abs=1.5
    )
    assert "1 of 2 events give no template" in caplog.text


def test_a_volume_that_misses_the_earthquakes_is_doubted(tmp_path, caplog):
    settings = write_ring(tmp_path, NETWORK, [Event(60 + 70.0 * number, 0, 10) for number in range(6)], 500)
    run_directly(
        tmp_path / "far", settings | {"search_volume": {"latitude": [43, 44], "longitude": [20, 21]}}, "catalogue"
    )
    assert "None of the 6 events is well located" in caplog.text
