"""Magnitudes, relocation and exports of a run that has origins."""

import io
import shutil

import numpy as np
import obspy
import pytest
from lxml import etree
from obspy.geodetics import gps2dist_azimuth

import quakefast
from quakefast import synthetic
from quakefast.catalog.tables import Event, Size
from quakefast.export.control import growclust_model, hypodd_control
from quakefast.inputs.velocity import VelocityModel
from quakefast.magnitude.sizing import relative_sizes
from tests.export.located import (
    CENTRE,
    KM_A_DEGREE,
    MAGNITUDES,
    SITES_KM,
    SPEEDS_KM_S,
    START_KM,
    TIMES_S,
    TRUE_KM,
    degrees,
    length_km,
)
from tests.export.test_exports import assert_is_quakeml
from tests.workflow.runs import read_rows, write_settings

START = obspy.UTCDateTime(synthetic.START)


def test_magnitudes_are_those_planted_despite_clipping_and_a_change_of_gain(located):
    rows = read_rows(located.results / "origins.csv")
    assert [float(row["magnitude"]) for row in rows] == pytest.approx(MAGNITUDES, abs=0.04)
    kinds = [(row["magnitude_type"], row["magnitude_stations"]) for row in rows]
    assert kinds == [("ML", "6")] * 2 + [("ML", "1")] + [("ML", "6")] * 5 + [("Mrel", "")]
    readings = read_rows(located.results / "amplitudes.csv")
    assert {(row["event_id"], row["left_out"]) for row in readings if row["left_out"]} == {("3", "clipped")}
    for row in readings:
        if row["channel"] == "XX.ONE..HHE" and not row["left_out"]:
            assert float(row["magnitude"]) == pytest.approx(MAGNITUDES[int(row["event_id"]) - 1], abs=0.1)


def test_settings_change_the_scale_and_verticals_serve_where_there_is_nothing_else(located, tmp_path, caplog):
    folder = shutil.copytree(located.folder, tmp_path / "copy")
    scale = {"at_100_km": 3.2, "station_corrections": {"XX.SIX": 0.3, "XX.SEVEN": 1}}
    write_settings(folder, located.settings | {"magnitude": scale, "include": ["*.*.*.H?Z", "XX.SIX"]})
    located.export(folder, "magnitudes")
    rows = read_rows(folder / "work/sized/origins.csv")
    assert (float(rows[2]["magnitude"]), rows[2]["magnitude_type"]) == (pytest.approx(4.9, abs=0.04), "ML")
    assert "this run has no station XX.SEVEN" in caplog.text


def test_without_responses_no_magnitude_is_made_up(located, tmp_path):
    folder = shutil.copytree(located.folder, tmp_path / "copy")
    places = "".join(f"XX.{name},{degrees(at)[0]},{degrees(at)[1]}\n" for name, at in SITES_KM.items())
    (folder / "stations.csv").write_text("station,latitude,longitude\n" + places)
    write_settings(folder, located.settings | {"stations": "stations.csv"})
    located.export(folder, "magnitudes")
    assert [(row["magnitude"], row["magnitude_type"]) for row in read_rows(folder / "work/sized/origins.csv")] == [
        ("", "")
    ] * 9


def test_weak_members_follow_their_template_or_else_their_family():
    members = [Event(number, 0, 10, 1, size) for number, size in enumerate([0, 1, 2, -1, -1, -0.5, None], 1)]
    members[3].best_match, members[4].best_match = 3, 6
    measured = {1: Size(2.0, "ML", 8), 2: Size(3.1, "ML", 8), 3: Size(4.5, "ML", 3), 6: Size(2.5, "ML", 1)}
    sizes = relative_sizes(members, measured)
    assert {number: round(size.magnitude, 2) for number, size in sizes.items()} == {4: 1.5, 5: 1.1, 6: 1.6}
    assert relative_sizes(members, {}) == {}


def test_relocation_finds_where_events_of_different_families_lie_relative_to_each_other(located):
    rows = read_rows(located.results / "relocated.csv")
    assert [(row["public_id"], row["cluster"]) for row in rows] == [(f"qf{number}", "1") for number in range(1, 9)]
    places = np.array([[float(row[name]) for name in ("latitude", "longitude", "depth_km")] for row in rows])
    places_km = np.c_[(places[:, :2] - CENTRE) * KM_A_DEGREE, places[:, 2]]
    misses_km = places_km - TRUE_KM[:8]
    assert np.abs(misses_km - misses_km.mean(axis=0)).max() < 0.03
    assert places_km.mean(axis=0) == pytest.approx(START_KM[:8].mean(axis=0), abs=0.002)
    late_s = [obspy.UTCDateTime(row["time"]) - START for row in rows] - TIMES_S[:8]
    assert np.ptp(late_s) < 0.01


def test_known_events_are_matched_by_time_and_place_and_compared(located):
    first, *others = read_rows(located.results / "known.csv")
    assert [row["status"] for row in others] == ["new"] * 8
    names = "time_difference_s", "north_difference_km", "east_difference_km", "depth_difference_km"
    assert [float(first[name]) for name in names] == pytest.approx([0.25, 1, -2, START_KM[0, 2] - 5], abs=0.005)
    assert (first["magnitude"], float(first["magnitude_difference"])) == ("2.30", pytest.approx(-0.3, abs=0.04))
    assert [row["catalog_id"] for row in read_rows(located.results / "missed.csv")] == ["elsewhere"]


def check_first_event(event):
    origin, magnitude = event.preferred_origin(), event.preferred_magnitude()
    assert [origin.latitude, origin.longitude] == pytest.approx(degrees(START_KM[0]), abs=1e-6)
    errors = origin.depth_errors, origin.time_errors, origin.latitude_errors, origin.longitude_errors
    assert [each.uncertainty for each in errors] == pytest.approx([600, 0.1, 0.3 / 111.13, 0.4 / 78.85], rel=0.005)
    assert (origin.quality.azimuthal_gap, origin.quality.used_phase_count) == (70, 12)
    assert [each.time_residual for each in origin.arrivals] == [0.01] * 12
    assert (event.picks[0].waveform_id.id, event.picks[0].time_errors.uncertainty) == ("XX.FIVE..HHZ", 0.02)
    assert (magnitude.magnitude_type, magnitude.station_count, magnitude.origin_id) == ("ML", 6, origin.resource_id)
    assert sorted(each.mag for each in event.magnitudes) == pytest.approx([2.0, 2.3], abs=0.04)
    assert [each.mag for each in event.station_magnitudes] == pytest.approx([2.0] * 6, abs=0.1)
    km, (amplitude,) = length_km(0, "TWO"), [each for each in event.amplitudes if each.waveform_id.id == "XX.TWO..HHE"]
    expected_mm = 10 ** (-1 - 1.11 * np.log10(km / 100) - 0.00189 * (km - 100))
    assert 1000 * amplitude.generic_amplitude == pytest.approx(expected_mm, rel=0.05)


def test_quakeml_has_the_runs_own_origins_with_all_that_they_rest_on(located):
    assert_is_quakeml(located.exports / "events.xml")
    events = obspy.read_events(located.exports / "events.xml")
    check_first_event(events[0])
    metres, azimuth, _ = gps2dist_azimuth(*degrees(START_KM[0]), *degrees(SITES_KM["FIVE"]))
    arrival = events[0].preferred_origin().arrivals[0]
    assert [arrival.distance * 111_195, arrival.azimuth] == pytest.approx([metres, azimuth], rel=1e-3)
    weak = events[-1].preferred_origin()
    assert (weak.epicenter_fixed, {each.time_weight for each in weak.arrivals}) == (True, {0})


def test_seiscomp_keeps_every_magnitude_and_comment(located):
    data = next(iter(obspy.__path__)) + "/io/seiscomp/data"
    ours = etree.parse(located.exports / "events.xml")
    theirs = etree.XSLT(etree.parse(f"{data}/quakeml_1.2__sc3ml_0.12.xsl"))(ours)
    etree.XMLSchema(etree.parse(f"{data}/sc3ml_0.12.xsd")).assertValid(theirs)
    for tag, kept in [("magnitude", "{*}origin/{*}magnitude"), ("comment", "{*}comment/{*}id")] + [
        (tag, f"{{*}}{tag}") for tag in ("stationMagnitude", "pick", "arrival")
    ]:
        assert len(theirs.findall(f".//{kept}")) == len(ours.findall(f".//{{*}}{tag}")) > 0
    back = obspy.read_events(io.BytesIO(etree.tostring(theirs)))
    assert [event.preferred_magnitude().mag for event in back] == pytest.approx(MAGNITUDES, abs=0.04)


def test_load_run_gives_origins_and_an_obspy_catalogue(located, tmp_path):
    run = quakefast.load_run(located.folder)
    assert run.origins["time"][0].timestamp() == pytest.approx(START.timestamp + TIMES_S[0], abs=1e-5)
    check_first_event(run.to_catalog()[0])
    # As version 0.1.0 left a folder.
    (old := tmp_path / "results").mkdir()
    (old / "events.csv").write_text("event_id,time,score,family,relative_magnitude\n1,2020-01-01T00:01:00Z,9,1,\n")
    (old / "arrivals.csv").write_text("event_id,station,time,phase,timed_by\n1,XX.A,2020-01-01T00:01:00Z,P,phase\n")
    (event,) = quakefast.load_run(tmp_path).to_catalog()
    assert (len(event.picks), event.origins) == (1, [])
    with pytest.raises(quakefast.UserError, match="did not locate its events"):
        _ = quakefast.load_run(tmp_path).origins


def test_hypodd_gets_elevations_and_both_kinds_of_differential_time(located):
    folder = located.exports / "relocation"
    stations = {
        words[0]: float(words[3]) for words in map(str.split, (folder / "station.dat").read_text().splitlines())
    }
    assert stations == {name: -1000 * at[2] for name, at in SITES_KM.items()}
    lines = map(str.split, (folder / "event.dat").read_text().splitlines())
    origins_s = {int(w[9]) - 1: obspy.UTCDateTime(f"{w[0]}T{w[1][:6]}.{w[1][6:]}") - START for w in lines}
    for name, within_s in ("dt.cc", 0.002), ("dt.ct", 0.1):
        seen = set()
        for words in map(str.split, (folder / name).read_text().splitlines()):
            if words[0] == "#":
                pair = int(words[1]) - 1, int(words[2]) - 1
                continue
            true_s = [TIMES_S[e] - origins_s[e] + length_km(e, words[0]) / SPEEDS_KM_S[words[-1]] for e in pair]
            # Clipping spoils the third event's waves, and the last's are noise.
            if not {2, 8} & set(pair):
                expected_s = true_s if name == "dt.ct" else [true_s[0] - true_s[1]]
                assert list(map(float, words[1:-2])) == pytest.approx(expected_s, abs=within_s)
                seen.add((*pair, words[0], words[-1]))
        assert len(seen) == 21 * 12


def test_models_are_fitted_to_what_hypodd_and_growclust_can_read():
    model = VelocityModel((-2.0, -1.0, 3.0, 200.0), (3.0, 4.0, 6.0, 8.0), (1.5, 2.0, 3.5, 4.5))
    assert hypodd_control(model, 10, 50, 8, 1, True, True)[-6:-3] == ["0.000 3.000", "4.000 6.000", "2.000 1.714"]
    depths_and_vp = [tuple(map(float, line.split()[:2])) for line in growclust_model(model, 10, 1.5)]
    assert depths_and_vp == [(0, 3), (0.5, 3), (0.5, 4), (4.5, 4), (4.5, 6), (21.5, 6)]
    many = np.arange(80.0)
    lines = hypodd_control(
        VelocityModel(tuple(many), tuple(4 + many / 20), tuple(2 + many / 40)), 10, 50, 8, 1, True, True
    )
    tops_km, vp = (np.array(line.split(), float) for line in lines[-6:-4])
    assert max(map(len, lines)) <= 220
    assert (np.diff(tops_km) / vp[:-1]).sum() == pytest.approx((1 / (4 + many[:-1] / 20)).sum(), rel=1e-3)


def test_nonlinloc_gets_the_picks_and_no_time_that_was_carried_over(located):
    blocks = (located.exports / "nonlinloc/picks.obs").read_text().strip().split("\n\n")
    assert len(blocks) == 8
    expected = io.BytesIO()
    event = obspy.read_events(located.exports / "events.xml")[0]
    for pick in event.picks:
        pick.time = obspy.UTCDateTime(ns=pick.time.ns // 10**5 * 10**5)
    obspy.Catalog([event]).write(expected, "NLLOC_OBS")
    assert sorted(blocks[0].splitlines()) == sorted(expected.getvalue().decode().splitlines())
    words = (located.exports / "nonlinloc/stations.in").read_text().splitlines()[-1].split()
    assert words[:3] == ["GTSRCE", "TWO", "LATLON"]
    assert list(map(float, words[3:])) == pytest.approx([*degrees(SITES_KM["TWO"]), 0, 1])


def test_sac_headers_hold_the_distance_and_the_azimuths(located):
    sac = obspy.read(located.exports / "sac/2020-01-01/000002/XX.TWO..HHN.sac")[0].stats.sac
    metres, azimuth, back = gps2dist_azimuth(*degrees(START_KM[1]), *degrees(SITES_KM["TWO"]))
    assert [sac.dist, sac.az, sac.baz, sac.stel] == pytest.approx([metres / 1000, azimuth, back, 1000], rel=1e-4)
    assert (sac.mag, sac.ko) == (pytest.approx(1.6, abs=0.04), "picks")
