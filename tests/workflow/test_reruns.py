"""What runs again after a change to the data, the stations, the version or the work files."""

import json
import os
import re
import shutil
from datetime import datetime
from itertools import combinations

import pytest
import yaml

from quakefast import synthetic
from tests.workflow.reruns import (
    ONE,
    OTHER,
    RECORDS,
    STAGES,
    Run,
    catalogue,
    laid_over,
    of_station,
    periods,
    planned,
    stages,
    start,
)
from tests.workflow.runs import ROOT, read_rows, run_directly

NOTHING = "Nothing to be done"
A_STATIONS_OWN = {"statistics", "fingerprint", "occurrence", "search", "cluster"}
LARGE = ["fingerprints", "pairs", "clusters", "waveforms"]


def fresh(run, folder, change=None):
    run_directly(folder, laid_over(run.settings, (change or {}) | {"waveforms": run.directory / "waveforms"}))
    return catalogue(folder)


def test_nothing_runs_after_a_change_of_comments_key_order_cores_or_memory(run):
    assert NOTHING in run.snakemake()
    settings = laid_over(run.settings, {"performance": {"threads": 3, "sort_memory_mb": 9}, "band_hz": ["4.0", 16]})
    file = run.directory / "other.yaml"
    file.write_text(f"# A comment\n{yaml.safe_dump(dict(reversed(settings.items())), sort_keys=False)}")
    assert NOTHING in start("-d", run.directory, "--configfile", file, "--cores=48", "--resources", "mem_mb=900")


def test_an_archive_that_has_moved_is_not_processed_again(run, tmp_path):
    moved = shutil.move(run.directory / "waveforms", tmp_path / "elsewhere")
    jobs = run.would_run(change={"waveforms": moved})
    assert not stages(jobs) & (A_STATIONS_OWN | {"associate"})
    assert "provenance" in stages(jobs)


def test_a_stray_file_changes_the_availability_alone_and_hides_no_other_change(run):
    (run.directory / "waveforms/notes.txt").write_text("Not a waveform.")
    assert stages(run.would_run()) & {"availability", "associate", "catalogue"} == {"availability"}
    assert "associate" in stages(run.would_run(change={"network": {"moveout_s": 30}}))
    assert "catalogue" in stages(run.would_run(change={"events": {"max_false_alarms_per_day": 1}}))
    (run.directory / "results/candidates.csv").unlink()
    assert "candidates" in stages(run.would_run("results/candidates.csv"))


def test_a_stations_band_reruns_that_station_and_then_the_network(run, tmp_path):
    change = {"overrides": {ONE: {"band_hz": [5, 14]}}, "performance": {"discard": LARGE}}
    jobs = run.runs(change=change)
    assert stages(of_station(jobs, ONE)) >= A_STATIONS_OWN
    assert of_station(jobs, OTHER) == set()
    assert catalogue(run.directory) == fresh(run, tmp_path / "fresh", change)

    # The same run stands for performance.discard, to spare another.
    assert not [
        path for kind in LARGE[1:] for path in run.directory.glob(f"work/{kind}/**/*.qf") if OTHER not in str(path)
    ]
    kept = sorted(path.stem[-4:] for path in run.directory.glob(f"work/fingerprints/{ONE}*/*"))
    assert kept == ["0100", "0200"]
    assert run.would_run(change=change) == set()


def test_a_new_station_leaves_the_others_work_as_it_is(run):
    run.write_hour(0, ["BW.UH4"])
    jobs = run.would_run()
    assert stages(of_station(jobs, "BW.UH4")) >= A_STATIONS_OWN
    assert ("associate", "network") in jobs
    assert not stages(of_station(jobs, ONE) | of_station(jobs, OTHER)) & (A_STATIONS_OWN | RECORDS)


def test_a_removed_station_leaves_the_others_work_and_no_trace_in_the_tables(run, tmp_path):
    run.snakemake(f"results/stations/{OTHER}/clusters.csv")
    for hour in range(3):
        run.file(OTHER, hour).unlink()
    before = run.done()
    printed = run.snakemake()
    assert f"from earlier data or settings: results/stations/{OTHER}/clusters.csv." in printed
    kept = {job for job in of_station(before, ONE) if job[0] in A_STATIONS_OWN}
    assert stages(kept) == A_STATIONS_OWN
    assert all(run.done()[job] == before[job] for job in kept)
    assert catalogue(run.directory) == fresh(run, tmp_path / "fresh")


def test_appended_data_redoes_only_the_old_end_with_what_init_pinned(run, tmp_path):
    run.write_hour(3)
    jobs = run.runs()
    assert "statistics" not in stages(jobs)
    assert periods(jobs, "fingerprint") == periods(jobs, "search") == [2, 3]
    assert len(read_rows(run.directory / "results/candidates.csv")) == 8
    assert catalogue(run.directory) == fresh(run, tmp_path / "fresh")


def test_a_last_file_that_grows_leaves_the_pinned_statistics_alone(run):
    first = run.file(ONE, 2).read_bytes()
    run.write_hour(3, [ONE])
    run.file(ONE, 2).write_bytes(first + run.file(ONE, 3).read_bytes())
    run.file(ONE, 3).unlink()
    jobs = run.would_run()
    assert "statistics" not in stages(jobs)
    assert 0 not in periods(jobs, "fingerprint")
    assert 3 in periods(jobs, "fingerprint")


def test_unpinned_the_run_says_what_it_redoes_and_lines_that_would_have_avoided_it(run):
    unpinned = Run(run.directory, {k: v for k, v in run.settings.items() if k != "statistics"})
    unpinned.settings["search"] = {"full_span_s": None}
    target = f"work/pairs/{ONE}..SHZ/2020-01-01T0000.qf"
    unpinned.snakemake(target)
    run.write_hour(3)
    # As if the fourth hour made the record long enough for another hash.
    longer = "from quakefast.planning import plan; plan._HASHES_UP_TO = {10_000: 4, 1e99: 5}"
    printed = unpinned.snakemake(target, "--dry-run", prelude=longer)
    assert "fingerprinted and searched again in full" in printed
    assert "The number of hashes follows the duration" in printed
    assert 0 in periods(planned(printed), "fingerprint")

    lines = yaml.safe_load(re.search(r"avoided that:\n((?:    .*\n)+)", printed)[1])
    assert lines["search"] == {"hashes": 4}
    pinned = Run(run.directory, laid_over(unpinned.settings, lines))
    for path in (run.directory / "waveforms").glob("*T030000.mseed"):
        path.unlink()
    pinned.snakemake(target)
    run.write_hour(3)
    assert pinned.would_run(target, prelude=longer) == set()


def test_a_replaced_file_is_noticed_though_it_is_older_than_the_results(run, tmp_path):
    before = catalogue(run.directory)
    run.write_hour(2, [ONE], seed=1)
    os.utime(run.file(ONE, 2), (1e9, 1e9))
    jobs = run.runs()
    # The filter of the hour before reaches into the file.
    assert periods(jobs, "fingerprint") == [1, 2]
    assert not stages(of_station(jobs, OTHER)) & A_STATIONS_OWN
    assert catalogue(run.directory) == fresh(run, tmp_path / "fresh") != before
    cost = (run.directory / f"logs/checksum/{ONE}.log").read_text().splitlines()[-1].removeprefix("cost ")
    assert json.loads(cost)["counts"] == {"files": 3, "files_read": 1}


def test_a_deleted_file_takes_its_partition_out_of_the_results(run, tmp_path):
    run.file(OTHER, 2).unlink()
    jobs = run.runs()
    assert periods(jobs, "fingerprint") == [1]
    assert not stages(of_station(jobs, ONE)) & A_STATIONS_OWN
    assert catalogue(run.directory) == fresh(run, tmp_path / "fresh")


@pytest.mark.parametrize("stage", ["statistics", "search", "associate", "catalogue", "report"])
def test_a_stage_that_a_new_version_computes_differently_is_rerun_and_no_earlier_one(run, stage, tmp_path):
    for folder in "workflow", "config":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for file in (tmp_path / "workflow/rules").iterdir():
        file.write_text(re.sub(rf'(job\(\s*"{stage}",[^)]*revision=)', r"\g<1>99", file.read_text()))
    printed = run.snakemake("--dry-run", f"--snakefile={tmp_path}/workflow/Snakefile")
    assert {job for job in run.done() if job[0] == stage} <= planned(printed)
    assert min(stages(planned(printed)), key=STAGES.index) == stage
    assert f" {stage} (new version)" in printed


def test_work_files_that_are_cut_short_or_of_another_version_are_remade_by_the_same_command(run):
    before = catalogue(run.directory)
    pairs, clusters = (
        run.directory / f"work/pairs/{ONE}..SHZ/2020-01-01T0100.qf",
        run.directory / f"work/clusters/{OTHER}/2020-01.qf",
    )
    for path, content in (pairs, pairs.read_bytes()[:-100]), (clusters, with_version_0(clusters)):
        status = path.stat()
        path.write_bytes(content)
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    jobs = run.runs()
    assert {job[:2] for job in jobs if job[0] in A_STATIONS_OWN} == {
        ("search", f"{ONE}..SHZ"),
        ("cluster", ONE),
        ("cluster", OTHER),
    }
    assert catalogue(run.directory) == before


def with_version_0(path):
    content, count = re.subn(rb'"version": \d}', b'"version": 0}', path.read_bytes())
    assert count == 1
    return content


def test_a_change_is_noticed_though_snakemakes_records_are_lost(run):
    shutil.rmtree(run.directory / ".snakemake")
    assert run.would_run() == set()
    assert "cluster" in stages(run.would_run(change={"cluster": {"min_votes": 9}}))


def test_the_network_follows_a_station_that_was_rerun_alone_whatever_the_clocks_say(run):
    change = {"overrides": {ONE: {"cluster": {"min_votes": 9}}}}
    run.snakemake(f"work/clusters/{ONE}/2020-01.qf", change=change)
    os.utime(run.directory / f"work/clusters/{ONE}/2020-01.qf", (1e9, 1e9))
    assert ("associate", "network") in run.would_run(change=change)


def test_one_stations_pairs_and_clusters_need_no_other_station(run):
    for folder in "work", "results":
        shutil.rmtree(run.directory / folder)
    pairs, clusters = (f"results/stations/{ONE}/{name}.csv" for name in ("pairs", "clusters"))
    jobs = run.runs(pairs, clusters)
    assert of_station(jobs, ONE) == jobs

    planted_s = [3600 * hour + 97.3 * hour + offset_s for hour in range(3) for offset_s in (400.1, 2100.6)]
    for name in pairs, clusters:
        rows = read_rows(run.directory / name)
        for first_s, second_s in combinations(planted_s, 2):
            # A time is the start of a window of 14 s.
            assert any(
                abs(float(row["dt_s"]) - (second_s - first_s)) <= 1.2
                and -16 < offset_s(row["time1"]) - first_s < 10
                and offset_s(row["time2"]) - offset_s(row["time1"]) == pytest.approx(float(row["dt_s"]))
                for row in rows
            ), (name, first_s, second_s)
    assert f"Its stations are {ONE}, {OTHER}." in run.snakemake("results/stations/BW.UH9/pairs.csv", succeeds=False)


def offset_s(time):
    return (datetime.fromisoformat(time) - synthetic.START).total_seconds()


def test_the_candidates_need_no_checksums(run):
    assert not stages(run.would_run("results/candidates.csv", "--forceall")) & RECORDS
