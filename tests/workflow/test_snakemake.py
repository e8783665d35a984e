"""The workflow as Snakemake's users expect it: lint, report, modules, profiles and resources."""

import os
import re

import pytest
import yaml

from tests.workflow.reruns import ONE, OTHER, catalogue, start
from tests.workflow.runs import ROOT

PARENT = """
module one:
    snakefile: {snakefile!r}
    config: {settings!r}
    prefix: "one"

module both:
    snakefile: {snakefile!r}
    config: {settings!r} | {{"include": []}}
    prefix: "runs/both"

use rule * from one as one_*
use rule * from both as both_*

rule count:
    default_target: True
    input: "one/results/stations/BW.UH1/clusters.csv", "runs/both/results/provenance.json"
    output: "count.txt"
    shell: "wc -l {{input}} > {{output}}"
"""


def test_lint_is_clean_with_no_archive(tmp_path):
    assert "in a good condition" in start("--lint", "--directory", tmp_path)


def test_snakemakes_report_is_made(run):
    run.snakemake("--report", run.directory / "made.html")
    assert "provenance.json" in (run.directory / "made.html").read_text()


def test_the_catalogue_of_workflows_finds_what_it_looks_for():
    usage = yaml.safe_load((ROOT / ".snakemake-workflow-catalog.yml").read_text())["usage"]
    assert usage["software-stack-deployment"]["conda"] is usage["report"] is True
    assert all((ROOT / path).is_file() for path in ("workflow/Snakefile", "config/README.md", "config/config.yaml"))
    assert {"snakemake", "workflow"} <= set(re.findall(r"\w+", (ROOT / "README.md").read_text().lower()))


def test_two_runs_can_be_modules_of_another_workflow(finished, tmp_path):
    settings = finished.settings | {"waveforms": str(finished.directory / "waveforms"), "performance": {}}
    text = PARENT.format(snakefile=str(ROOT / "workflow/Snakefile"), settings=settings | {"include": [ONE]})
    (tmp_path / "Snakefile").write_text(text)
    start("--scheduler=greedy", folder=tmp_path)
    assert catalogue(tmp_path / "runs/both") == catalogue(finished.directory)
    assert not list((tmp_path / "one").rglob(f"*{OTHER}*"))
    assert {path.name for path in tmp_path.iterdir()} == {"Snakefile", ".snakemake", "one", "runs", "count.txt"}
    assert "Nothing to be done" in start("--dry-run", folder=tmp_path)


def resources(printed):
    found = re.findall(r"log: (\S+)\n(?: .*\n)*? +resources: (?=.*mem_mb=(\d+))(?=.*runtime=(\d+))", printed)
    return {log: (int(mem_mb), int(minutes)) for log, mem_mb, minutes in found}


def test_every_job_asks_for_memory_and_time_and_for_twice_as_much_on_a_retry(run):
    first, second = (resources(run.snakemake("-n", "--forceall", f"--attempt={attempt}")) for attempt in (1, 2))
    assert len(first) == len(run.done())
    assert second == {log: (2 * mem_mb, 2 * minutes) for log, (mem_mb, minutes) in first.items()}


@pytest.mark.parametrize(("options", "limit_mb"), [([], None), (["--resources", "mem_mb=777"], 777)])
def test_a_plain_run_keeps_within_the_machines_memory_unless_given_a_limit(run, options, limit_mb):
    printed = run.snakemake(f"results/stations/{ONE}/clusters.csv", *options)
    provided_mb = int(re.search(r"Provided resources: mem_mb=\D*(\d+)", printed)[1])
    assert (
        provided_mb == limit_mb
        if limit_mb
        else 0 < provided_mb < os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e6
    )


def test_the_server_profile_leaves_the_console_to_the_progress_table(run):
    often = "from quakefast.console import progress as p; p._SOONEST_S = 0.01; p._SHOWN_EVERY_S = 0.04"
    printed = run.snakemake("--profile=profiles/server", "--forcerun=cluster", "--until=associate", prelude=often)
    assert re.search(r"so far, about \d+ s left.\n  cluster +100%  2 of 2 jobs\n  agree +0%  0 of 1 jobs", printed)
    assert "Select jobs" not in printed
    assert "rule cluster" not in printed
    assert "catalogue" not in printed, "a stage beyond --until is neither due nor done"


@pytest.mark.parametrize(("flags", "timers"), [([], False), (["--max-jobs-per-timespan=5/1s"], True)])
def test_jobs_leave_no_timers_that_wake_the_scheduler_unless_their_rate_is_limited(run, flags, timers):
    telling = "import os, threading; threading.Timer.start = lambda timer: os.write(2, b'a timer starts')"
    printed = run.snakemake(*flags, "--forcerun=cluster", "--until=cluster", prelude=telling)
    assert ("a timer starts" in printed) == timers
