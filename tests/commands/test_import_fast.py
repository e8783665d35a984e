import json

import pytest

from quakefast import cli
from quakefast.settings import load_settings

NETWORK = {"max_fp": 9, "dt_fp": 2, "dgapL": 5, "dgapW": 2, "num_pass": 2, "min_dets": 5, "min_sum_multiplier": 2}
NETWORK |= {"max_width": 6, "ivals_thresh": 7, "nsta_thresh": 3, "input_offset": 11}


def fingerprint_file(folder, station, named="XX.{}.HHZ.mseed", **changes):
    fingerprint = {"sampling_rate": 40, "min_freq": 3, "max_freq": 15, "spec_length": 8, "spec_lag": 0.25}
    fingerprint |= {"fp_length": 64, "fp_lag": 8, "k_coef": 300, "nfreq": 32, "mad_sampling_rate": 0.1} | changes
    data = {"station": station, "channel": "HHZ", "folder": "raw/", "fingerprint_files": [named.format(station)]}
    data |= {"start_time": "98-02-03T04:05:06.0", "end_time": "01-02-03T00:00:00.0"}
    folder.mkdir(exist_ok=True)
    (folder / f"{station}.json").write_text(json.dumps({"fingerprint": fingerprint, "data": data}))
    return folder / f"{station}.json"


def imported(capsys, folder, *files):
    assert cli.main(["import-fast", *map(str, files)]) == 0
    printed = capsys.readouterr()
    (folder / "out.yaml").write_text(printed.out)
    return load_settings([folder / "out.yaml"]), " ".join(printed.err.split())


def test_lags_become_seconds_and_what_is_left_behind_is_named(tmp_path, capsys):
    for station in ("A", "B", "UNUSED"):
        fingerprint_file(tmp_path / "fp", station)
    fingerprint_file(tmp_path / "fp", "C", min_freq=5, k_coef=100)
    listed = {"fp_param_dir": "fp/", "fp_params": ["A.json", "B.json", "C.json", "UNUSED.json", "GONE.json"]}
    search = {"lsh_param": {"ntbl": 80, "nhash": 5, "nvote": 3, "repeat": 5, "novel": 1}, "io": listed}
    (tmp_path / "search.json").write_text(json.dumps(search))
    (tmp_path / "network.json").write_text(json.dumps({"network": NETWORK, "io": {"channel_vars": ["A", "B", "C"]}}))
    settings, notes = imported(capsys, tmp_path, tmp_path)

    assert (settings.band_hz, settings.fingerprint.lag_s, settings.fingerprint.top_coefficients) == ((3, 15), 2, 300)
    assert (f"{settings.start:%Y-%m-%d %H:%M:%S}", settings.end.year) == ("1998-02-03 04:05:06", 2001)
    assert settings.search.model_dump(exclude_unset=True) == {
        "tables": 80,
        "hashes": 5,
        "votes": 3,
        "full_span_s": None,
    }
    cluster, network = settings.cluster, settings.network
    assert (cluster.gap_along_s, cluster.gap_across_s, cluster.max_width_s, network.moveout_s) == (10, 4, 12, 22)
    assert (cluster.min_votes, cluster.min_pairs, network.min_stations, network.max_chance_per_day) == (7, 5, 3, None)
    assert settings.include == ("XX.A.*.HHZ", "XX.B.*.HHZ", "XX.C.*.HHZ")
    assert list(settings.overrides) == ["XX.C"]
    assert settings.overrides["XX.C"].given() == {"band_hz": (5, 15), "fingerprint": {"top_coefficients": 100}}
    for name in ("GONE.json", "UNUSED", "repeat", "novel", "num_pass", "mad_sampling_rate", "min_sum_multiplier"):
        assert name in notes


def test_a_band_from_zero_to_nyquist_is_narrowed_and_said_to_be(tmp_path, capsys):
    file = fingerprint_file(tmp_path, "A", named="day1.sac", min_freq=0, max_freq=20)
    settings, notes = imported(capsys, tmp_path, file)
    assert (settings.band_hz, settings.include) == ((0.12, 19.2), ("*.A.*.HHZ",))
    assert "min_freq 0 became" in notes and "max_freq 20 became" in notes


def test_a_station_written_with_its_network_and_a_trailing_comma_are_understood(tmp_path, capsys):
    fingerprint_file(tmp_path, "GS.WDT", named="day1.sac")
    (tmp_path / "search.json").write_text('{\n\t"lsh_param": {"ntbls": 50, "nhash": 6, "nvotes": 2,\n\t}\n}')
    settings, _ = imported(capsys, tmp_path, tmp_path)
    assert (settings.include, settings.search.tables) == (("GS.WDT.*.HHZ",), 50)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fp_lag": 4}, "lags of 1 and 2 s"),
        ({"nfreq": "many"}, "B.json, fingerprint.nfreq"),
        ({"spec_length": 0}, "too small"),
        ({"k_coef": None}, "k_coef is missing"),
        ({"nfreq": 30}, "power of two"),
    ],
)
def test_files_that_make_no_run_are_refused(tmp_path, capsys, changes, message):
    files = fingerprint_file(tmp_path, "A"), fingerprint_file(tmp_path, "B", **changes)
    assert cli.main(["import-fast", *map(str, files)]) == 1
    printed = capsys.readouterr()
    assert message in printed.err and not printed.out


SCRIPT = """#!/bin/bash
#$ -N search
STATION=${1:-A}
#NHASH=9
NHASH=${3:-6}  # as in the paper
export NTBLS="80"
echo "--nhash 1"
#./main --nhash 2 \\
./main --input_fp_file=$DIR/${STATION}.fp \\
       --ntbls $NTBLS --nhash=${NHASH} --near_repeats 5 \\
       --nvotes 3"""


def test_search_values_are_read_from_the_scripts_of_a_study_for_each_station(tmp_path, capsys):
    fingerprints, scripts = (tmp_path / "parameters" / kind / "Study" for kind in ("fingerprint", "simsearch"))
    scripts.mkdir(parents=True)
    fingerprints.parent.mkdir()
    for station in "ABCD":
        fingerprint_file(fingerprints, station)
    (scripts / "plain.sh").write_text(SCRIPT)
    (scripts / "filtered.sh").write_text(f"{SCRIPT} --noise_freq 0.02", newline="\r\n")
    calls = ["plain.sh A HHZ", "plain.sh B HHZ", "filtered.sh C HHZ 5", "gone.sh D HHZ"]
    (scripts / "run.sh").write_text("".join(f"../parameters/simsearch/Study/{call}\n" for call in calls))
    settings, notes = imported(capsys, tmp_path, fingerprints)
    assert settings.search.model_dump(exclude_unset=True) == {
        "tables": 80,
        "hashes": 6,
        "votes": 3,
        "full_span_s": None,
    }
    assert settings.occurrence.max_share is None
    assert {name: each.given() for name, each in settings.overrides.items()} == {
        "XX.C": {"search": {"hashes": 5}, "occurrence": {"max_share": 0.02}}
    }
    assert "gone.sh" in notes and "No script searches D.HHZ" in notes

    assert imported(capsys, tmp_path, fingerprints, scripts / "filtered.sh")[0].occurrence.max_share == 0.02
    assert cli.main(["import-fast", str(fingerprints), str(scripts / "plain.sh"), str(scripts / "filtered.sh")]) == 1
    assert "search differently" in capsys.readouterr().err


def test_files_that_are_not_found_are_named_even_if_nothing_is_left(tmp_path, capsys):
    (tmp_path / "config.json").write_text(json.dumps({"lsh_param": {"ntbl": 1}, "io": {"fp_params": ["GONE.json"]}}))
    assert cli.main(["import-fast", str(tmp_path / "config.json")]) == 1
    assert "not found: GONE.json" in capsys.readouterr().err


def test_a_channel_that_a_run_will_skip_is_named(tmp_path, capsys):
    file = fingerprint_file(tmp_path, "A")
    file.write_text(file.read_text().replace("HHZ", "BDH"))
    assert (
        "will skip them (not ground motion: instrument code D stands for pressure): A.BDH"
        in (imported(capsys, tmp_path, file)[1])
    )
