import hashlib
import shutil
from collections import Counter
from datetime import datetime
from pathlib import Path

import h5py
import numpy as np
import obspy
import pytest
from lxml import etree

from quakefast import synthetic
from quakefast.errors import UserError
from quakefast.export.codes import MINISEED_LENGTHS, check_codes, station_labels
from quakefast.export.windows import has_burst, quiet_starts_ns
from tests.workflow.runs import read_rows, snakemake, write_settings

START = obspy.UTCDateTime(synthetic.START)


def digests(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def recorded(run, channel, start, count):
    (trace,) = obspy.read(run.folder / "waveforms" / f"{channel}.*")
    first = (start - trace.stats.starttime) * trace.stats.sampling_rate
    assert first == pytest.approx(round(first), abs=1e-3)
    return trace.data[round(first) :][:count]


def test_known_events_give_their_family_magnitudes_and_a_location(run):
    rows = read_rows(run.results / "known.csv")
    assert [row["status"] for row in rows] == ["known"] * 2 + ["new"] * 3
    assert [row["catalog_id"] for row in rows] == ["'=1+1", "second", "", "", ""]
    assert [row["location_source"] for row in rows] == ["catalog"] * 2 + ["inherited"] * 3
    assert [row["magnitude_source"] for row in rows] == ["catalog"] + ["family"] * 4
    # Planted at 1, 1/2, 1/4, 1/2 and 2 times the amplitude of an M 1.5.
    assert [float(row["magnitude"]) for row in rows] == pytest.approx([1.5, 1.2, 0.9, 1.2, 1.8], abs=0.1)
    for row, origin in zip(rows, run.origins, strict=True):
        assert [float(row[name]) for name in ("latitude", "longitude", "depth_km")] == [48.05, 11.65, 3.5]
        assert abs((datetime.fromisoformat(row["origin_time"]) - origin).total_seconds()) < 0.04


def test_only_what_was_missed_within_the_data_is_listed(run):
    (row,) = read_rows(run.results / "missed.csv")
    assert (row["catalog_id"], row["distance_km"], row["stations_recording"]) == ("lost", "4.0", "3")


def assert_is_quakeml(path):
    for name, kind in ("QuakeML-1.2.xsd", etree.XMLSchema), ("QuakeML-1.2.rng", etree.RelaxNG):
        schema = kind(etree.parse(Path(obspy.__file__).parent / "io" / "quakeml" / "data" / name))
        schema.assertValid(etree.parse(path))


def test_quakeml_validates_and_obspy_reads_back_the_tables(run):
    assert_is_quakeml(run.exports / "events.xml")
    events = obspy.read_events(run.exports / "events.xml")
    picks = [(p.waveform_id.id.rstrip("."), p.phase_hint, str(p.time)) for event in events for p in event.picks]
    assert picks == [(row["station"], row["phase"], row["time"]) for row in read_rows(run.results / "arrivals.csv")]
    first, last = events[0].preferred_origin(), events[-1].preferred_origin()
    assert (first.time, first.latitude, first.longitude, first.depth) == (START + 99, 48.05, 11.65, 3500)
    assert (first.epicenter_fixed, last.epicenter_fixed) == (None, True)
    assert last.method_id.id.endswith("inherited")
    assert last.arrivals[0].pick_id.get_referred_object() == events[-1].picks[0]
    assert events[0].preferred_magnitude().mag == 1.5


def test_differential_times_are_the_first_travel_time_less_the_second(run):
    folder, origins_s = run.exports / "relocation", {}
    lists = [(folder / name).read_text().splitlines() for name in ("event.dat", "evlist.txt")]
    for hypodd, growclust in zip(*(map(str.split, lines) for lines in lists), strict=True):
        time = obspy.UTCDateTime(f"{hypodd[0]}T{hypodd[1][:6]}.{hypodd[1][6:]}")
        assert time == obspy.UTCDateTime(*map(int, growclust[:5]), float(growclust[5]))
        assert (hypodd[2:], len(hypodd)) == (growclust[6:], 10)
        assert list(map(float, hypodd[2:5])) == [48.05, 11.65, 3.5]
        origins_s[int(hypodd[9])] = time - START
    assert (folder / "station.dat").read_text().split()[:3] == ["UH1", "48.081000", "11.636000"]
    seen = Counter()
    for words in map(str.split, (folder / "dt.cc").read_text().splitlines()):
        if words[0] == "#":
            pair = int(words[1]), int(words[2])
            assert float(words[3]) == 0
            continue
        one, other = (run.arrivals_s[f"BW.{words[0]}"][number - 1] - origins_s[number] for number in pair)
        assert float(words[1]) == pytest.approx(one - other, abs=0.001)
        assert 0.8 < float(words[2]) <= 1
        seen[words[3]] += 1
    # Ten pairs, at three stations of which one has horizontals.
    assert seen == {"P": 30, "S": 10}


def test_stations_that_the_locators_would_confuse_are_renamed():
    labels = station_labels(["A.ABC", "A.S0001", "A.TWIN", "A.XY", "B.LONGER", "B.TWIN"])
    assert labels == ["ABC", "S0001", "S0002", "S0003", "S0004", "S0005"]


def test_a_code_that_miniseed_would_cut_short_is_refused():
    with pytest.raises(UserError, match=r"station code of XX\.LONGER\.\.HHZ"):
        check_codes(["XX.LONGER..HHZ"], MINISEED_LENGTHS, "mseed")


@pytest.mark.parametrize("pattern", ["mseed/2020-01-01/000003.mseed", "sac/2020-01-01/000003/*"])
def test_cut_waveforms_are_the_archives_samples_around_the_event(run, pattern):
    stream = obspy.read(run.exports / pattern)
    assert len({trace.id for trace in stream}) == len(stream) == 5
    for trace in stream:
        assert trace.stats.starttime - START == pytest.approx(600.7, abs=0.3)
        assert 640.7 < trace.stats.endtime - START < 645
        np.testing.assert_array_equal(trace.data, recorded(run, trace.id, trace.stats.starttime, len(trace)))


def test_sac_headers_hold_the_picks_and_the_places(run):
    (trace,) = obspy.read(run.exports / "sac/2020-01-01/000001/BW.UH3..SHZ.sac")
    sac, zero = trace.stats.sac, trace.stats.starttime - trace.stats.sac.b
    rows = [row for row in read_rows(run.results / "arrivals.csv") if row["station"] == "BW.UH3"][:2]
    assert [sac.a, sac.t0] == pytest.approx([obspy.UTCDateTime(row["time"]) - zero for row in rows], abs=1e-5)
    assert zero + sac.o - START == pytest.approx(99, abs=1e-4)
    assert [sac.stla, sac.stlo, sac.evla, sac.evdp, sac.mag] == pytest.approx([48.031, 11.637, 48.05, 3.5, 1.5])


def test_labelled_windows_are_the_archives_samples_with_picks_in_place(run):
    rows = read_rows(run.exports / "seisbench" / "metadata.csv")
    assert Counter(row["trace_category"] for row in rows) == {"earthquake": 15, "noise": 15}
    picks = {(r["event_id"], r["station"], r["phase"]): r["time"] for r in read_rows(run.results / "arrivals.csv")}
    with h5py.File(run.exports / "seisbench" / "waveforms.hdf5") as file:
        for row in rows:
            block, place = row["trace_name"].split("$")
            samples, station = file["data"][block][int(place.split(",")[0])], f"BW.{row['station_code']}"
            start = obspy.UTCDateTime(row["trace_start_time"])
            codes = ["SHZ", "SHN", "SHE"] if station == "BW.UH3" else ["SHZ"]
            expected = [recorded(run, f"{station}..{code}", start, 3000) for code in codes]
            np.testing.assert_array_equal(samples[: len(codes)], expected)
            assert not samples[len(codes) :].any()
            if row["trace_category"] == "noise":
                assert not any(-15 < time_s - (start - START) < 60 for time_s in run.arrivals_s[station])
                assert not -15 < 780 - (start - START) < 60, "it holds the event that was missed"
            else:
                pick = obspy.UTCDateTime(picks[row["source_id"], station, "P"])
                assert float(row["trace_p_arrival_sample"]) == pytest.approx(50 * (pick - start), abs=0.01)
    assert len({row["trace_p_arrival_sample"] for row in rows}) == 16


def test_noise_windows_avoid_signals_and_gaps():
    runs = np.array([[0, 1000], [2000, 2250]])
    assert quiet_starts_ns(runs, [-50, 400, 5000], 100, 100, 99) == [50, 150, 250, 500, 600, 700, 800, 900, 2000, 2100]
    assert quiet_starts_ns(runs, [-50, 400, 5000], 100, 100, 2) == [50, 700]
    assert quiet_starts_ns(runs, [0], 100, 9000, 5) == []


def test_a_window_with_a_burst_is_not_noise():
    samples = np.random.default_rng(0).normal(size=(3, 3000)) + 50 * np.sin(np.arange(3000) / 50)
    assert not has_burst(samples)
    samples[:, 1000:1200] += np.random.default_rng(1).normal(0, 5, (3, 200))
    assert has_burst(samples)


def test_exports_are_the_same_to_the_byte_elsewhere(run, tmp_path):
    folder = shutil.copytree(run.folder, tmp_path / "copy")
    (folder / "results/export/mseed/left_over").touch()
    run.export(folder, *run.stages)
    assert digests(folder / "results" / "export") == digests(run.exports)


def test_without_a_catalogue_events_have_picks_and_no_origin(run, tmp_path):
    folder = shutil.copytree(run.folder, tmp_path / "copy")
    write_settings(folder, run.settings | {"catalog": None, "stations": None})
    run.export(folder, "quakeml", "sac", "seisbench")
    events = obspy.read_events(folder / "results/export/events.xml")
    assert [(len(event.picks), event.origins, event.magnitudes) for event in events] == [(4, [], [])] * 5


def test_an_event_reviewed_as_noise_is_in_no_export(run, tmp_path):
    folder = shutil.copytree(run.folder, tmp_path / "copy")
    (folder / "review.csv").write_text("time,verdict\n2020-01-01T00:05:33.3Z,noise\n")
    write_settings(folder, run.settings | {"review": "review.csv"})
    run.export(folder, "catalogue", "known", *run.stages)
    exports, kept = folder / "results" / "export", {1, 3, 4, 5}
    assert {int(row["event_id"]) for row in read_rows(folder / "results/known.csv")} == kept
    assert [row["catalog_id"] for row in read_rows(folder / "results/missed.csv")] == ["lost"]
    assert {int(event.comments[0].text.split("=")[1]) for event in obspy.read_events(exports / "events.xml")} == kept
    pairs = [line.split() for line in (exports / "relocation/dt.cc").read_text().splitlines() if line[0] == "#"]
    assert {int(number) for pair in pairs for number in pair[1:3]} == kept
    for kind in "mseed", "sac":
        assert {int(path.stem) for path in exports.glob(f"{kind}/*/*")} == kept
    assert {int(row["source_id"]) for row in read_rows(exports / "seisbench/metadata.csv") if row["source_id"]} == kept


def test_a_bad_catalogue_or_a_missing_setting_stops_the_run_before_any_job(run, tmp_path):
    settings = {"waveforms": run.folder / "waveforms", "band_hz": synthetic.BAND_HZ, "catalog": "bad.csv"}
    (tmp_path / "bad.csv").write_text("time\nyesterday\n")
    assert "bad.csv, line 2, time: 'yesterday'" in snakemake(tmp_path, settings, succeeds=False)
    printed = snakemake(tmp_path, settings | {"catalog": run.folder / "catalog.csv"}, "relocation", succeeds=False)
    assert "Relocation needs stations in the settings" in printed
    assert not (tmp_path / "work" / "statistics").exists()
