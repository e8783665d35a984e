"""What goes into the page: coverage, advice, and the waveforms that fit."""

import base64
import json
import re

import numpy as np
import pytest

from quakefast import synthetic
from quakefast.archive.index import scan
from quakefast.report import excerpts, seismicity
from quakefast.report.advice import advise_on_stations
from quakefast.report.comparing import aligned_ns, whitening_filters
from quakefast.report.coverage import percent_live
from quakefast.report.misses import Evidence, Near, cause_of
from quakefast.report.residuals import wadati
from quakefast.report.tables import read_catalogue
from quakefast.report.waveforms import Waveforms, Window
from quakefast.storage.resultfile import write_rows
from quakefast.timing.times import SECOND_NS, to_iso, to_ns
from tests.report.made_up import PLACES_KM, score, time_ns, write_known, write_page, write_tables


def data_of(report):
    return json.loads(re.search(r'id="data">(.*?)</script>', report.read_text())[1])


@pytest.mark.parametrize(
    ("runs", "percent"),
    [
        ([], [0, 0, 0, 0]),
        ([[-50, 1500], [3000, 3999]], [100, 50, 0, 99]),
        ([[1000, 1001], [2000, 9000]], [0, 1, 100, 100]),
    ],
)
def test_coverage_shows_the_smallest_gap_and_the_smallest_scrap(runs, percent):
    assert percent_live(np.array(runs, np.int64).reshape(-1, 2), 0, 4000, bins=4) == percent


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        ({}, None),
        ({"pairs": 9000}, None),
        ({"pairs": 98_000}, "XX.A dominates the search, with 98% of all similar pairs."),
        ({"fingerprints": 0, "searched": 0, "pairs": 0}, "XX.A gives nothing: it has no fingerprints."),
        ({"candidates": 0, "timed": 0}, "XX.A gives nothing: it saw 0 candidates, and times 0 of 100 events."),
        ({"live_s": 250}, "75% of what XX.A recorded is flat, filled or glitches."),
    ],
)
def test_advice_names_the_station_that_stands_out_and_no_other(change, finding):
    usual = {"fingerprints": 5000, "searched": 5000, "pairs": 1000, "candidates": 50, "timed": 80, "live_s": 1000}
    rows = [
        usual | {"station": name, "channel": f"{name}..HHZ", "recorded_s": 1000} for name in ("XX.A", "XX.B", "XX.C")
    ]
    rows[0] |= change
    advice = advise_on_stations(rows, rows, [], {row["station"]: row["timed"] for row in rows}, 100)
    assert [each.finding for each in advice] == ([finding] if finding else [])


def test_samples_are_packed_to_each_channels_peak_with_gaps_kept():
    packed = excerpts.pack(np.array([[-2e-9, 0, 0.5e-9, np.nan], [np.nan] * 4, [0] * 4], np.float32))
    levels = np.frombuffer(base64.b64decode(packed["samples"]), np.int8).reshape(3, 4)
    assert levels.tolist() == [[-127, 0, 32, -128], [-128] * 4, [0] * 4]
    assert packed["peaks"] == [2e-9, 0, 0]


def test_a_tight_budget_holds_the_largest_event_and_each_familys_ends_with_their_matches(tmp_path, monkeypatch):
    monkeypatch.setattr(excerpts, "BUDGET_BYTES", 24_000)
    held = {int(row) + 1 for row in data_of(write_page(tmp_path, write_tables(tmp_path, 40)))["cuts"]}
    ends = [max(range(first, 41, 2), key=score) for first in (1, 2)] + [min(range(1, 41), key=score)]
    assert {40, *ends, *(n + 2 for n in ends)} <= held
    assert len(held) < 20


def test_repeats_are_read_from_the_archive_and_lined_up_to_a_tenth_of_a_sample(tmp_path):
    events = [synthetic.Event(offset_s, snr=10) for offset_s in (30.0, 91.237)]
    synthetic.write_archive(tmp_path / "data", stations=["BW.UH1"], duration_s=120, events=events)
    scan([str(tmp_path / "data")], tmp_path / "index")
    waveforms, times_ns = Waveforms(tmp_path / "index", synthetic.BAND_HZ, {}), [to_ns(each.time()) for each in events]
    first, second, beyond = (
        waveforms.window("BW.UH1..SHZ", time - 2 * SECOND_NS, time + 8 * SECOND_NS)
        for time in (*times_ns, times_ns[0] + 90 * SECOND_NS)
    )
    found = waveforms.read([first, second, beyond])
    assert abs(found[first]).argmax() / waveforms.rate_hz == pytest.approx(2.8, abs=0.8)
    assert np.isfinite(found[beyond][:20]).all()
    assert np.isnan(found[beyond][80:]).all()
    apart_ns = aligned_ns([second], [first], round(61.1e9), waveforms, found)
    assert apart_ns / SECOND_NS == pytest.approx(61.237, abs=0.1 / waveforms.rate_hz)


def test_whitening_turns_down_the_part_of_the_band_where_the_noise_is():
    waveforms, random = Waveforms(None, [2, 12], {}), np.random.default_rng(0)
    hum = 20 * np.sin(2 * np.pi * 4 * np.arange(64) / waveforms.rate_hz)
    (taps,) = whitening_filters(
        waveforms, {Window("A", n, 64): hum + random.normal(size=64) for n in range(20)}
    ).values()
    gains = [taps[0] + 2 * np.dot(taps[1:], np.cos(2 * np.pi * hz * np.arange(1, len(taps)) / 30)) for hz in (4, 9)]
    assert 0 < 4 * gains[0] < gains[1]


def test_the_wadati_slope_needs_no_origins_and_is_not_pulled_by_a_mislabelled_wave(tmp_path):
    tables = write_tables(tmp_path, 30, stations=list(PLACES_KM), located=True)
    lines = tables["all_arrivals"].read_text().splitlines()
    lines[10] = lines[9].replace(",P,", ",S,")
    tables["all_arrivals"].write_text("\n".join(lines))
    found = wadati(read_catalogue(tables["all_events"], tables["all_arrivals"]))
    assert (found["located"], found["count"], found["vp_vs"]) == (False, 150, 1.75)


@pytest.mark.parametrize("b", [0.7, 1.0, 1.4])
def test_the_b_value_of_a_catalogue_that_fades_below_magnitude_1_is_recovered(b):
    random = np.random.default_rng(1)
    magnitudes = random.exponential(np.log10(np.e) / b, 200_000)
    fit = seismicity.gutenberg_richter(magnitudes[magnitudes > random.normal(0.9, 0.08, len(magnitudes))])
    assert 1.1 <= fit.completeness <= 1.3
    assert fit.b_value == pytest.approx(b, rel=0.04)
    assert fit.b_uncertainty == pytest.approx(b / np.sqrt(fit.n_events), rel=0.1)
    assert seismicity.gutenberg_richter(magnitudes[:20]) is None


def test_the_middle_of_epicentres_across_the_antimeridian_is_between_them():
    latitude, longitude = seismicity.middle_of(np.array([-17.0, -17.2]), np.array([179.9, -179.7]))
    assert (latitude, longitude) == pytest.approx((-17.1, -179.9), abs=1e-3)


@pytest.mark.parametrize(
    ("seen", "cause"),
    [
        ({"live": 0}, "no live data"),
        ({"event": Near(0, 1.0, True), "event_is_known": True}, "overlaps another"),
        ({"event": Near(0, 1.0, True)}, "found, not matched"),
        ({"live": 2}, "few stations live"),
        ({"distant_km": 400}, "outside the network"),
        ({"noise": 30, "coda_of": Near(0, -20.0, False)}, "in a coda"),
        ({"noise": 30}, "raised noise"),
        ({"event": Near(0, 40.0, False), "coda_of": Near(0, -20.0, False)}, "below the threshold"),
        ({"showing": 1}, "too weak"),
        ({"drawn": None}, "not detected"),
    ],
)
def test_a_miss_is_put_down_to_the_first_thing_that_went_wrong(seen, cause):
    assert cause_of(Evidence(**{"live": 8, "stations": 8, "drawn": 8, "showing": 6} | seen), [7]).name == cause


def test_a_miss_is_explained_by_the_table_that_has_a_row_at_its_expected_arrival(tmp_path):
    tables = write_tables(tmp_path, 6, stations=list(PLACES_KM), located=True)
    origins_ns = [time_ns(number) + 30 * SECOND_NS for number in range(5)] + [time_ns(6) - 2 * SECOND_NS]
    latitudes = [0, 0, 0, 0, 4, 0]
    tables |= write_known(tmp_path, {}, [(to_iso(t), lat, 0, "") for t, lat in zip(origins_ns, latitudes, strict=True)])
    tables["dropped_csv"] = tmp_path / "dropped"
    for name, origin_ns in zip(("dropped_csv", "glitches_csv", "candidates_csv"), origins_ns, strict=False):
        write_rows(tables[name], ["time", "reason"], [(to_iso(origin_ns + 2 * SECOND_NS), "one station")])
    causes = [each["name"] for each in data_of(write_page(tmp_path, tables))["missed"]]
    assert causes[:3] == ["dropped", "taken for a glitch", "candidate not confirmed"]
    assert causes[3:] == ["too weak", "outside the network", "found, not matched"]


def test_a_stations_delay_is_in_its_predicted_times_and_is_put_back_into_its_residuals(tmp_path):
    tables = write_tables(tmp_path, 5, located=True)
    before = data_of(write_page(tmp_path, tables))
    write_rows(tmp_path / "delays", ["station", "phase", "delay_s"], [("XX.B", "S", 0.4)])
    after = data_of(write_page(tmp_path, tables, delays_csv=tmp_path / "delays"))
    predicted_s = ([line[2] for line in data["cuts"]["0"]["lines"]] for data in (after, before))
    assert np.subtract(*predicted_s).ravel() == pytest.approx([0, 0, 0, 0.4])
    assert [after["residuals"]["XX.B"][phase]["quantiles"][2] for phase in "PS"] == [0, 0.4]


def test_the_page_does_not_depend_on_where_the_run_is(tmp_path):
    one, other = (write_page(tmp_path / name, write_tables(tmp_path / name, 5)).read_bytes() for name in "ab")
    assert one == other
