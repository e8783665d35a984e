"""The same bytes under other conditions, the record of a run, and its repeat."""

import hashlib
import json
import shutil

import numpy as np
import pytest

from quakefast import __version__
from quakefast.cli import main
from quakefast.compute import vector
from tests.workflow.reruns import ONE, Run, catalogue, periods, stages
from tests.workflow.runs import snakemake


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def test_tables_are_the_same_with_other_cores_partitions_folder_file_order_locale_zone_and_vector_path(
    finished, tmp_path
):
    other = Run(tmp_path / "it's elsewhere", finished.settings | {"performance": {"partition": "100 minutes"}})
    (other.directory / "waveforms").mkdir(parents=True)
    for number, path in enumerate(sorted((finished.directory / "waveforms").iterdir(), reverse=True)):
        shutil.copy(path, other.directory / "waveforms" / str(number))
    environment = {"LC_ALL": "POSIX", "PYTHONUTF8": "0", "TZ": "NPT-5:45", vector.VARIABLE: "portable"}
    snakemake(other.directory, other.settings, cores=3, environment=environment)
    assert catalogue(other.directory) == catalogue(finished.directory)


def test_a_search_that_waits_for_a_bundle_reads_every_partition_and_misses_none_that_is_deleted(run):
    change = {"include": [ONE], "occurrence": {"max_share": None}, "performance": {"partition": "14 minutes"}}
    last = f"work/pairs/{ONE}..SHZ/2020-01-01T0246.qf"
    run.snakemake(last, change=change)
    assert "bundle" in stages(run.done())
    assert '"partitions_searched": 13' in (run.directory / f"logs/search/{ONE}..SHZ/2020-01-01T0246.log").read_text()

    (run.directory / f"work/fingerprints/{ONE}..SHZ/2020-01-01T0012.qf").unlink()
    assert run.would_run(last, change=change) == set()
    (run.directory / last).unlink()
    assert ("fingerprint", f"{ONE}..SHZ", "2020-01-01T0012") in run.would_run(last, change=change)


def test_an_archive_that_ends_where_a_partition_does_has_no_empty_one_after_it(finished):
    assert periods(finished.done(), "fingerprint") == [0, 1, 2]


def test_provenance_holds_the_settings_seed_versions_and_checksums(finished):
    record = json.loads((finished.directory / "results/provenance.json").read_text())
    files = sorted((finished.directory / "waveforms").iterdir())
    assert record["inputs"] == [
        {"path": f"waveforms/{path.name}", "bytes": path.stat().st_size, "sha256": sha256(path)} for path in files
    ]
    assert record["results"] == {
        name: sha256(finished.directory / "results" / name) for name in catalogue(finished.directory)
    }
    assert (record["settings"]["seed"], record["settings"]["search"]["tables"]) == (0, 100)
    assert record["chosen"]["search.hashes"] == {"usual": 4}
    assert (record["versions"]["quakefast"], record["versions"]["numpy"]) == (__version__, np.__version__)


def test_a_file_that_stations_share_is_read_and_listed_once_and_one_beyond_the_end_not_at_all(run):
    waveforms = run.directory / "waveforms"
    (waveforms / "both").write_bytes(b"".join(path.read_bytes() for path in sorted(waveforms.glob("*T000000.mseed"))))
    for path in list(waveforms.glob("*T000000.mseed")):
        path.unlink()
    lists = [f"work/checksums/BW.UH{number}.json" for number in (1, 2)]
    run.snakemake(*lists, change={"end": "2020-01-01T00:40:00"})
    listed = [row["path"] for name in lists for row in json.loads((run.directory / name).read_text())]
    assert listed.count("waveforms/both") == 1
    assert not [path for path in listed if "T020000" in path]


def test_a_repeat_matches_though_the_archive_has_moved_and_grown_and_says_what_differs_when_a_file_does(
    run, tmp_path, capfd
):
    run.write_hour(3)
    moved = shutil.move(run.directory / "waveforms", tmp_path / "waveforms")
    command = ["repeat", str(run.directory / "results/provenance.json"), "-d", str(tmp_path / "again"), "--cores=2"]
    assert main([*command, "--waveforms", str(moved)]) == 0
    printed = capfd.readouterr().out
    assert "2 files that the run did not have are left out" in printed
    assert printed.endswith("tables are identical to the byte.\n")

    Run(tmp_path, {}).write_hour(2, [ONE], seed=1)
    assert main([*command, "--waveforms", str(moved)]) == 1
    printed = capfd.readouterr().out
    assert "The results differ" in printed
    assert "  stages.csv: 1 rows only in the original, 1 only in the repeat" in printed
    assert printed.endswith(f"Input files:\n  waveforms/{ONE}..SHZ.20200101T020000.mseed has changed\n")


@pytest.mark.parametrize("content", [b"", b"[1]", b'{"format": 1}', b"\xff\xfe{", b'{"format": 99}', None])
def test_a_file_that_is_no_provenance_is_refused(tmp_path, capsys, content):
    if content is not None:
        (tmp_path / "provenance.json").write_bytes(content)
    assert main(["repeat", str(tmp_path / "provenance.json"), "-d", str(tmp_path / "again")]) == 1
    assert capsys.readouterr().err.startswith(str(tmp_path / "provenance.json"))
    assert not (tmp_path / "again").exists()


def test_a_repeat_leaves_the_original_alone(run, capsys):
    assert main(["repeat", str(run.directory / "results/provenance.json"), "-d", str(run.directory)]) == 1
    assert "Name a new folder" in capsys.readouterr().err
    assert run.would_run() == set()
