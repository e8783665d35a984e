import math

import numpy as np
import obspy
import pytest

from benchmarks.network import Network, write_network
from benchmarks.network_runs import project
from quakefast.errors import UserError
from quakefast.locate.projection import distance_km
from tests.workflow.runs import read_rows


def test_a_short_record_is_the_start_of_a_long_one_and_has_the_stated_rate():
    short, long = Network(days=13), Network(days=100)
    assert [event[:3] for event in short.events] == [event[:3] for event in long.events if event.time_s < 13 * 86400]
    assert len(long.events) == pytest.approx(100 * 100, rel=0.1)
    assert len({event.source for event in long.events}) > 2000


def test_waves_arrive_when_the_written_files_say(tmp_path):
    write_network(Network(stations=1, days=0.1, events_a_day=2000), tmp_path)
    event = max(read_rows(tmp_path / "catalog.csv"), key=lambda row: float(row["magnitude"]))
    latitude, longitude, depth_km = (float(event[name]) for name in ("latitude", "longitude", "depth_km"))
    site, origin = obspy.read_inventory(tmp_path / "stations.xml")[0][0], obspy.UTCDateTime(event["time"])
    far_km = math.hypot(distance_km(site.latitude, site.longitude, latitude, longitude), depth_km)
    (trace,) = obspy.read(tmp_path / "waveforms/*/*/*/HHZ.D/*").slice(origin - 1, origin + 20)
    steps = np.abs(np.diff(trace.data))
    assert np.argmax(steps > 10 * steps[:100].mean()) / 100 - 1 == pytest.approx(far_km / 5.8, abs=0.05)
    with pytest.raises(UserError, match="holds something else"):
        write_network(Network(stations=2), tmp_path)


def test_a_projection_counts_a_start_once_a_job_and_only_workers_share_threads():
    job = {"start_s": 1, "cpu_s": 11, "serial_s": 3, "place": None}
    assert project([job], 1, 310)[1].tolist() == [3101, 3101, 621 + 2480 / 8]
    count, seconds = project([job | {"place": "a channel"}], 1, 310)
    assert (count, seconds.tolist()) == (10, [3110, 311, 63 + 248 / 8])
