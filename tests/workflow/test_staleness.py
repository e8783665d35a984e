"""No file is trusted in silence, and Snakemake's own options do what its manual says."""

import json
import os
import re
import shutil

import pytest

from tests.workflow.reruns import ONE, OTHER, catalogue, planned, stages
from tests.workflow.runs import ROOT, read_rows

VOTES = {"cluster": {"min_votes": 9}}


def overwrite(path, content):
    """Change a file, but not its times."""
    status = path.stat()
    path.write_bytes(content)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_the_reason_for_a_rerun_shows_the_setting_before_and_after(run):
    printed = run.snakemake("--dry-run", change={"network": {"moveout_s": 30}})
    reason = re.search(r"rule agree:(?:\n .*)*?\n +reason: (.*)", printed)[1]
    assert re.search(r'Params have changed.*before: .*"network.moveout_s": 18.*now: .*"network.moveout_s": 30', reason)
    assert "1 associate" in re.search(r"out of date.*: (.*) \(network.moveout_s\)", printed)[1]
    assert "Forced execution" not in printed


def test_touch_accepts_the_files_and_the_summary_and_provenance_say_so_until_they_are_made_anew(run):
    before, record = catalogue(run.directory), run.directory / "results/provenance.json"
    said = "made with other settings or data: cluster (cluster.min_votes was 2). To make them anew, add --forcerun"
    assert said in run.snakemake("--touch", change=VOTES)
    printed = run.snakemake(change=VOTES)
    assert "Nothing to be done" in printed
    assert said in printed
    assert catalogue(run.directory) == before
    assert json.loads(record.read_text())["made_with_other_settings"] == {"cluster": {"cluster.min_votes": 2}}
    assert json.loads(record.read_text())["settings"]["cluster"]["min_votes"] == 9
    assert "cluster" in stages(run.would_run(change={"cluster": {"min_votes": 8}})), "only that change was accepted"

    assert said not in run.snakemake("--forcerun", "cluster", change=VOTES)
    assert json.loads(record.read_text())["made_with_other_settings"] == {}


def test_fewer_triggers_leave_a_changed_setting_alone_but_not_unsaid(run):
    printed = run.snakemake("--rerun-triggers=mtime", change=VOTES)
    assert "Nothing to be done" in printed
    assert "cluster (cluster.min_votes was 2)" in printed


def test_forcerun_summary_and_rulegraph(run):
    assert stages(run.would_run("--forcerun", "catalogue")) >= {"catalogue", "provenance"}
    assert "associate" not in stages(run.would_run("--forcerun", "catalogue"))
    rows = dict(re.findall(r"(?m)^(work/\S+)\t.*\t(.*)$", run.snakemake("--summary", change=VOTES)))
    assert rows[f"work/clusters/{ONE}/2020-01.qf"] == "update pending"
    assert rows[f"work/statistics/{ONE}..SHZ.qf"] == "no update"
    graph = run.snakemake("--rulegraph")
    number = {name: at for at, name in re.findall(r'(\d+)\[label = "(\w+)"', graph)}
    assert f"{number['search']} -> {number['cluster']}\n" in graph
    assert "paper" not in run.snakemake("--list-rules").replace("paper's", "")


def test_a_job_reads_what_its_rule_names(run, tmp_path):
    for folder in "workflow", "config":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    rules = tmp_path / "workflow/rules/align.smk"
    rules.write_text(
        rules.read_text().replace("clusters=CLUSTERS_IN_PERIOD", f'clusters=["work/clusters/{OTHER}/2020-01.qf"]')
    )
    run.snakemake("results/stages.csv", f"--snakefile={tmp_path}/workflow/Snakefile")
    assert [row["station"] for row in read_rows(run.directory / "results/stages.csv")] == [OTHER]


def test_a_file_damaged_within_stops_its_reader_and_the_same_command_mends_it(run):
    before, path = catalogue(run.directory), run.directory / "work/waveforms/2020-01-01T0100.qf"
    content = path.read_bytes()
    third = len(content) // 3
    overwrite(path, content[:third] + bytes(third) + content[2 * third :])
    shutil.rmtree(run.directory / "work/unreviewed")
    shutil.rmtree(run.directory / "results")
    for file in run.directory.glob("work/*.qf"):
        file.unlink()
    cause = run.snakemake(succeeds=False).partition("why the run stopped")[2]
    assert re.search(r"2020-01-01T0100.qf is damaged between bytes .* Run the same command again", cause)
    run.snakemake()
    assert catalogue(run.directory) == before


def test_a_file_from_a_run_with_other_settings_or_a_table_cut_short_is_made_again(run):
    target = f"work/clusters/{ONE}/2020-01.qf"
    run.snakemake(target, change=VOTES)
    other = (run.directory / target).read_bytes()
    run.snakemake(target)
    overwrite(run.directory / target, other)
    assert run.would_run(target) == {("cluster", ONE, "2020-01")}

    table = run.directory / "work/candidates.csv"
    overwrite(table, table.read_bytes()[:-20])
    assert "1 associate (damaged file)" in run.snakemake("--dry-run")


def test_a_lost_record_hides_no_change_of_the_review(run):
    shutil.rmtree(run.directory / ".snakemake")
    (run.directory / "review.csv").write_text("time,verdict\n2020-01-01T00:06:40,noise\n")
    os.utime(run.directory / "review.csv", (1e9, 1e9))
    assert "catalogue" in stages(run.would_run())


def test_deleted_logs_cost_no_search_and_lose_no_finding(run):
    shutil.rmtree(run.directory / "logs")
    printed = run.snakemake()
    assert not stages(planned(printed)) & {"fingerprint", "search", "associate", "waveforms"}
    assert "The search found 6 candidate events." in printed.rpartition("quakefast: finished")[2]


@pytest.mark.parametrize("prelude", ["", "import os; os.environ['QUAKEFAST_BRIEF'] = '1'"], ids=["plain", "brief"])
def test_a_run_ends_with_what_was_found_each_warning_and_what_to_open(run, prelude):
    (run.directory / "waveforms/notes.txt").write_text("Not a waveform.")
    printed = run.snakemake("results/report.html", prelude=prelude)
    lines = printed.rpartition("quakefast: finished in")[2].splitlines()
    assert "The search found 6 candidate events." in lines
    assert any(line.startswith("Warning: 1 file skipped") for line in lines)
    assert lines[-1].startswith(f"Open {run.directory}/results/report.html")
    assert ("rule report" in printed, len(printed.splitlines()) < 25) == (not prelude, bool(prelude))
    assert "rule report" in max((run.directory / ".snakemake/log").iterdir()).read_text()
