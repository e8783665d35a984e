"""Whole runs on earthquakes whose times, families and sizes are known."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
import pytest

from quakefast import synthetic
from quakefast.match import matched_filter
from tests.workflow.runs import count_matched, read_rows, read_times, run_directly

RATE_HZ = 50
START = obspy.UTCDateTime(2021, 5, 6, 7)
DELAYS_S = [(0.0, 1.3, 2.1), (1.7, 0.0, 0.9)]
S_AFTER_P_S = 3.0


def wave(family, station, component, times_s):
    """Return a P wave, mostly vertical, and a larger S wave, mostly horizontal, at any times."""
    random, total = np.random.default_rng([family, station, component]), 0
    for onset_s, size in (0, 1.0 if component == 0 else 0.4), (S_AFTER_P_S, 0.6 if component == 0 else 2.0):
        after = times_s - DELAYS_S[family][station] - onset_s
        tones = np.cos(2 * np.pi * (random.uniform(3, 11, (60, 1)) * after + random.random((60, 1)))).sum(axis=0)
        total += size * tones / np.sqrt(30) * np.exp(-np.abs(after) / 1.2) * np.clip(after / 0.05, 0, 1)
    return total


def write(folder, events, duration_s=1800, components="ZN", change=lambda trace: [trace]):
    """`events` are (seconds, family, amplitude over the noise's)."""
    folder.mkdir()
    for station, component in np.ndindex(3, len(components)):
        samples = np.random.default_rng([7, station, component]).normal(size=duration_s * RATE_HZ)
        for time_s, family, size in events:
            places = int(time_s * RATE_HZ) + np.arange(16 * RATE_HZ)
            samples[places] += size * wave(family, station, component, places / RATE_HZ - time_s)
        header = {"network": "XX", "station": f"S{station}", "channel": f"HH{components[component]}"}
        trace = obspy.Trace(
            np.rint(100 * samples).astype(np.int32), header | {"sampling_rate": RATE_HZ, "starttime": START}
        )
        obspy.Stream(change(trace)).write(str(folder / f"{station}{component}.mseed"), "MSEED")
    return {"waveforms": folder, "band_hz": [2, 12]}


def times_of(events):
    return [START.timestamp + event[0] for event in events]


def found_once(directory, events):
    found = read_times(directory / "results/events.csv")
    return count_matched(times_of(events), found, 0.5, 0.5) == len(found) == len(events)


SIZES = 12, 20, 6, 9, 0.45, 0.45, 30, 4, 2, 0.5
EVENTS = [(100.013 + 161.377 * number + 3 * number**1.5, number % 2, size) for number, size in enumerate(SIZES)]


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    return write(tmp_path_factory.mktemp("catalogue") / "waveforms", EVENTS)


@pytest.fixture(scope="module")
def run(settings, tmp_path_factory):
    run_directly(directory := tmp_path_factory.mktemp("run"), settings, "catalogue")
    return directory


def test_every_event_has_one_row_and_the_weakest_come_from_the_sweep(run):
    assert found_once(run, EVENTS)
    rows = read_rows(run / "results/events.csv")
    assert [int(row["family"]) for row in rows] == [family + 1 for _, family, _ in EVENTS]
    assert {row["found_by"] for row, size in zip(rows, SIZES, strict=True) if size > 5} == {"search"}
    assert "sweep" in {row["found_by"] for row, size in zip(rows, SIZES, strict=True) if size < 1}
    assert all(float(row["false_alarms_per_day"]) <= 0.1 for row in rows)
    assert all(rows[int(row["best_match"]) - 1]["family"] == row["family"] for row in rows)


def test_times_and_sizes_within_a_family_are_precise(run):
    errors_s = np.subtract(read_times(run / "results/events.csv"), times_of(EVENTS))
    misfits = [float(row["relative_magnitude"]) for row in read_rows(run / "results/events.csv")] - np.log10(SIZES)
    for family in 0, 1:
        assert np.ptp(errors_s[family::2]) < 0.02
        assert np.ptp(misfits[family::2]) < 0.2


def test_p_and_s_are_picked_at_every_station(run):
    rows = [row for row in read_rows(run / "results/arrivals.csv") if row["event_id"] == "1"]
    assert [(row["station"], row["phase"]) for row in rows] == [(f"XX.S{n}", phase) for n in range(3) for phase in "PS"]
    expected = [times_of(EVENTS)[0] + delay_s + after_s for delay_s in DELAYS_S[0] for after_s in (0, S_AFTER_P_S)]
    np.testing.assert_allclose([obspy.UTCDateTime(row["time"]).timestamp for row in rows], expected, 0, 0.25)


def test_the_budget_leaves_a_family_unswept_and_says_so(settings, tmp_path, caplog):
    run_directly(tmp_path, settings | {"sweep": {"max_templates": 1}}, "catalogue")
    assert sorted(row["swept"] for row in read_rows(tmp_path / "results/families.csv")) == ["no", "yes"]
    assert "did not use the 1 weakest of 2 templates" in caplog.text


def test_one_station_without_the_sweep_still_gives_a_catalogue(settings, tmp_path):
    run_directly(tmp_path, settings | {"include": ["XX.S0"], "sweep": {"max_templates": 0}}, "catalogue")
    assert {row["swept"] for row in read_rows(tmp_path / "results/families.csv")} == {"no"}
    known = [START.timestamp + time_s + DELAYS_S[family][0] for time_s, family, _ in EVENTS]
    found = read_times(tmp_path / "results/events.csv")
    assert count_matched(known, found, 0.5, 0.5) == len(found) >= 6


def test_a_swarm_of_events_five_seconds_apart_lists_each_once(tmp_path, caplog):
    events = [(900 + 5 * number, 0, size) for number, size in enumerate(np.random.default_rng(1).uniform(3, 9, 30))]
    run_directly(tmp_path, write(tmp_path / "waveforms", events, components="Z"), "catalogue")
    found = read_times(tmp_path / "results/events.csv")
    assert count_matched(times_of(events), found, 0.5, 0.5) == len(found) >= 27
    assert "Set `stations` to a file of coordinates" in caplog.text


def test_an_earthquake_that_never_repeats_is_found_by_its_onsets(tmp_path):
    events = [(200.3, 0, 8), (611.0, 0, 5), (1100.5, 1, 30), (1500.9, 0, 6)]
    run_directly(tmp_path, write(tmp_path / "waveforms", events, duration_s=3000), "catalogue")
    assert found_once(tmp_path, events)
    assert [row["found_by"] for row in read_rows(tmp_path / "results/events.csv")] == ["search"] * 2 + [
        "onsets",
        "search",
    ]
    assert not read_rows(tmp_path / "results/origins.csv") and not read_rows(tmp_path / "results/dropped.csv")


def test_common_gaps_and_glitches_a_lost_station_and_mixed_bands_add_no_event(tmp_path):
    def damage(trace):
        for second in 200, 530, 860, 1400:
            trace.data[second * RATE_HZ :][:9] += (3000 * np.hanning(9)).astype(np.int32)
        edges = [0, 350, 370, 700, 720, 1030, 1050, 1200 if trace.stats.station == "S2" else 1800]
        return [trace.slice(START + first, START + stop) for first, stop in zip(edges[::2], edges[1::2], strict=True)]

    events = [(time_s, family, max(size, 3)) for time_s, family, size in EVENTS]
    settings = write(tmp_path / "waveforms", events, change=damage) | {"overrides": {"XX.S1": {"band_hz": [3, 16]}}}
    run_directly(tmp_path, settings, "catalogue")
    assert found_once(tmp_path, events)
    assert [row["n_stations"] for row in read_rows(tmp_path / "results/events.csv")] == ["3"] * 7 + ["2"] * 3


def test_the_repeating_pair_in_a_record_of_four_minutes_is_one_family(tmp_path):
    waveforms = Path(obspy.__file__).parent / "signal/tests/data/BW.UH*.cut.slist.gz"
    run_directly(tmp_path, {"waveforms": waveforms, "band_hz": list(synthetic.BAND_HZ)}, "catalogue")
    rows = read_rows(tmp_path / "results/events.csv")
    pair = [
        row["family"]
        for known in ("2010-05-27T16:24:33.15", "2010-05-27T16:27:30.43")
        for row in rows
        if abs(obspy.UTCDateTime(row["time"]) - obspy.UTCDateTime(known)) < 0.5
    ]
    assert pair == ["1", "1"]


def test_planted_events_are_found_with_none_false_and_in_their_families(shared_data, tmp_path):
    run_directly(tmp_path, {"waveforms": shared_data / "planted/waveforms", "band_hz": [2, 12]}, "catalogue")
    known, found = read_times(shared_data / "planted/catalog.csv"), read_times(tmp_path / "results/events.csv")
    assert count_matched(known, found, 3, 40) == len(found) >= 115
    assert count_matched(known, found, 3, 3) >= 110
    truth, rows = read_rows(shared_data / "planted/catalog.csv"), read_rows(tmp_path / "results/events.csv")
    nearest = np.abs(np.subtract.outer(found, known)).argmin(axis=1)
    pairs = {(row["family"], truth[number]["family"]) for row, number in zip(rows, nearest, strict=True)}
    assert len(pairs) == len({ours for ours, _ in pairs}) == len({theirs for _, theirs in pairs})


def test_a_station_that_turns_upside_down_splits_no_family_and_hides_no_repeat(tmp_path, caplog):
    def turn(trace):
        trace.data[1000 * RATE_HZ :] *= -1 if trace.stats.station == "S1" else 1
        return [trace]

    events = [(80.3 + 131.7 * number, number % 2, 0.45 if number > 9 else 8) for number in range(13)]
    events = sorted([*events[:4], *events[10:], *((1020.1 + 61.3 * number, number % 2, 8) for number in range(6))])
    run_directly(tmp_path, write(tmp_path / "waveforms", events, change=turn), "catalogue")
    assert found_once(tmp_path, events)
    assert [row["family"] for row in read_rows(tmp_path / "results/events.csv")] == [str(e[1] + 1) for e in events]
    assert "The polarity of XX.S1 seems to change" in caplog.text and "turned upright" in caplog.text


def test_the_octave_above_the_band_bears_out_a_repeat_that_the_band_alone_cannot(tmp_path, monkeypatch):
    events = [(100.3, 0, 12), (300.9, 0, 15), (500.1, 0, 0.6), (700.6, 0, 0.6)]
    settings = write(tmp_path / "waveforms", events, duration_s=900) | {"band_hz": [2, 5]}
    run_directly(both := tmp_path / "both", settings, "catalogue")
    monkeypatch.setattr(matched_filter, "SEARCH", replace(matched_filter.SEARCH, least_in_band=np.inf))
    run_directly(alone := tmp_path / "alone", settings, "catalogue")
    assert found_once(both, events) and found_once(alone, events[:2])


def test_a_large_earthquake_is_not_taken_for_the_later_waves_of_a_foreshock(tmp_path):
    events = [(200.3, 0, 8), (611.0, 0, 5), (1100.5, 0, 1), (1104.9, 1, 300), (1500.9, 0, 6)]
    run_directly(tmp_path, write(tmp_path / "waveforms", events, duration_s=3000), "catalogue")
    assert count_matched(times_of(events[3:4]), read_times(tmp_path / "results/events.csv"), 0.5, 0.5) == 1
