"""Whole runs on a synthetic network that straddles the antimeridian, whose every hypocentre and arrival is known."""

import numpy as np
import obspy
import pytest

from benchmarks.altered import Ring, write_ring
from benchmarks.planting import START, Event, Region
from quakefast.locate.projection import Projection
from quakefast.match import lending
from quakefast.match.library import Library
from quakefast.onsets.scene import Scene
from quakefast.pick.picker import PICK
from quakefast.pick.repicking import further_picks
from quakefast.waveforms.grid import Component, Grid
from tests.workflow.runs import read_rows, run_directly

CENTRE = Projection(-17, 179.99)
NETWORK = Ring([("ZN", 50)] * 7, Region((0, 0), 1.0), 0)
# A family with two members below the noise, one that never repeats, two that overlap, and a weak pair.
EVENTS = [
    *(Event(time_s, 0, snr) for time_s, snr in ((100.3, 6), (220.9, 0.14), (340.1, 4), (460.7, 0.14), (580.2, 5))),
    Event(700.4, 1, 30),
    Event(820.0, 2, 8),
    Event(825.5, 3, 8),
]


def seconds(row):
    return obspy.UTCDateTime(row["time"]) - START


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    return write_ring(tmp_path_factory.mktemp("ring"), NETWORK, EVENTS, 1000, CENTRE)


@pytest.fixture(scope="module")
def tables(settings, tmp_path_factory):
    run_directly(directory := tmp_path_factory.mktemp("run"), settings, "catalogue")
    return {name: read_rows(directory / f"results/{name}.csv") for name in ("events", "origins", "arrivals", "dropped")}


def test_each_earthquake_has_one_row_that_says_how_it_was_found(tables):
    rows = tables["events"]
    assert [seconds(row) for row in rows] == pytest.approx([each.time_s for each in EVENTS], abs=0.15)
    assert [row["family"] for row in rows] == [str(each.family + 1) for each in EVENTS]
    assert [row["found_by"] for row in rows[1:4:2] + rows[5:]] == ["sweep"] * 2 + ["onsets"] * 3
    assert all(float(row["false_alarms_per_day"]) <= 0.1 for row in rows) and not tables["dropped"]
    assert [row["public_id"] for row in rows[:2]] == ["qf20220203T040140", "qf20220203T040340"]


def test_origins_are_the_sources_and_a_match_says_that_it_has_its_templates_place(tables):
    for row, event in zip(tables["origins"], EVENTS, strict=True):
        found_km = *CENTRE.to_km(float(row["latitude"]), float(row["longitude"])), float(row["depth_km"])
        assert np.linalg.norm(found_km - NETWORK.source_km(event.family)) < 1
        assert seconds(row) == pytest.approx(event.time_s - NETWORK.distances_km(event.family).min() / 6, abs=0.15)
        assert row["located_by"] == ("picks" if event.snr > 1 else "template")
        assert bool(row["depth_uncertainty_km"]) == (event.snr > 1)


def test_picks_are_on_their_waves_and_a_wave_that_does_not_show_is_no_pick(tables):
    errors_s = []
    for row in tables["arrivals"]:
        event, station = EVENTS[int(row["event_id"]) - 1], int(row["station"][-1])
        errors_s.append(
            seconds(row) - event.time_s - NETWORK.arrivals_s(event.family)["PS".index(row["phase"]), station]
        )
        assert row["channel"][-1] == {"P": "Z", "S": "N"}[row["phase"]]
        assert bool(row["uncertainty_s"]) == (row["timed_by"] == "phase")
        # Of the weak events only one S wave shows, above the band.
        if event.snr < 1 and row["timed_by"] == "phase":
            assert (station, row["phase"]) == (4, "S")
            assert abs(errors_s[-1]) < 0.15
    assert len(errors_s) > 95 and np.quantile(np.abs(errors_s), 0.95) < 0.15


def test_waves_are_picked_near_their_due_times_at_the_nearest_stations_unless_they_are_anothers(tmp_path):
    settings = write_ring(tmp_path, NETWORK, [Event(300.9, 0, 8)], 400)
    grid = Grid([Component(f"XX.S{n}..HH{code}", 2, 12, 6, 0, 2**62) for n in range(7) for code in "NZ"], 10**9, 25)
    run_directly(tmp_path, settings, "results/skipped.csv")
    scene = Scene(grid, tmp_path / "work/archive", tmp_path / "stations.csv", tmp_path / "model.csv", [], None)
    true_s, none = START.timestamp + 300.9 + NETWORK.arrivals_s(0).T, np.empty(0, PICK)
    picks = further_picks(scene.recorder, none, true_s + 0.2, np.empty((7, 0)))
    assert len(picks) == 12 and np.abs(picks["time"] - true_s[picks["station"], picks["phase"]]).max() < 0.15
    # Another earthquake's P waves are due at the same times.
    assert set(further_picks(scene.recorder, none, true_s, true_s[:, :1])["phase"]) == {1}


def test_the_users_own_event_gives_its_hypocentre_to_the_repeats_that_it_finds(settings, tmp_path, caplog):
    latitude, longitude = (round(float(each), 4) for each in CENTRE.to_degrees(*NETWORK.source_km(0)[:2]))
    origin, depth_km = START + 100.3 - NETWORK.distances_km(0).min() / 6, round(NETWORK.source_km(0)[2], 1)
    rows = (f"{time},{latitude},{longitude},{depth_km}\n" for time in (origin, origin + 86400))
    # One is too distant for flat layers, and nothing shows at the time of another.
    more = f"{START},10,170,10\n{START + 920},{latitude},{longitude},{depth_km}\n"
    (tmp_path / "mine.csv").write_text("time,latitude,longitude,depth_km\n" + "".join(rows) + more)
    run_directly(tmp_path, settings | {"templates": "mine.csv", "sweep": {"max_templates": 1}}, "catalogue")
    matches = [row for row in read_rows(tmp_path / "results/origins.csv") if row["located_by"] == "template"]
    assert [(float(row["latitude"]), float(row["depth_km"])) for row in matches] == [(latitude, depth_km)] * 2
    assert "2 of 4 events give no template" in caplog.text
    (unseen,) = (row for row in read_rows(tmp_path / "results/dropped.csv") if "templates" in row["reason"])
    assert 920 < seconds(unseen) < 925


def test_a_station_with_a_wrong_clock_is_left_out_of_migration_and_named(tmp_path, caplog):
    events = [Event(60 + 41.0 * number, number, 8) for number in range(12)]
    settings = write_ring(tmp_path, NETWORK, events, 1200) | {"clock_corrections": [{"stations": "XX.S3", "add_s": 20}]}
    run_directly(tmp_path, settings, "catalogue")
    assert len(read_rows(tmp_path / "results/origins.csv")) == 12
    assert "XX.S3 (1). Check their clocks" in caplog.text
    assert "XX.S3" not in {row["station"] for row in read_rows(tmp_path / "results/arrivals.csv")}


def test_stations_of_plain_noise_above_the_source_do_not_hide_it(tmp_path, caplog):
    network, events = Ring([("ZN", 50)] * 4, Region((0, 0), 1.0), 0), [Event(40 + 37.0 * n, 0, 12) for n in range(12)]
    settings, random = write_ring(tmp_path, network, events, 800, CENTRE), np.random.default_rng(0)
    with (tmp_path / "stations.csv").open("a") as stations:
        for number in range(6):
            header = {"network": "XX", "station": f"N{number}", "channel": "HHZ", "sampling_rate": 50}
            trace = obspy.Trace(random.normal(0, 200, 40_000).astype(np.int32), header | {"starttime": START})
            trace.write(str(tmp_path / f"waveforms/N{number}.mseed"), "MSEED")
            latitude, longitude = CENTRE.to_degrees(*(network.source_km(0)[:2] + random.uniform(-2, 2, 2)))
            stations.write(f"XX,N{number},{latitude},{longitude},0\n")
    run_directly(tmp_path, settings, "catalogue")
    assert [row["located_by"] for row in read_rows(tmp_path / "results/origins.csv")] == ["picks"] * 12
    assert all(f"XX.N{number} (1)" in caplog.text for number in range(6))


def test_a_group_that_repeats_an_earthquake_of_migration_adds_no_template(settings, tmp_path, monkeypatch):
    monkeypatch.setattr(lending, "_LENDERS", 3)
    run_directly(tmp_path, settings, "catalogue")
    library = Library(tmp_path / "work/templates.qf")
    assert len(library.heads) > 3 and not library.heads["from_stack"].any()
    lent = library.members[library.members["searched"]]
    assert lent["time"] - START.timestamp == pytest.approx([100.3, 340.1, 580.2], abs=0.15)
    assert len(set(lent["template"])) == 1
