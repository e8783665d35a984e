"""Runs that are killed, fill the disk or have a job fail."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import obspy
import psutil
import pytest

from tests.workflow.reruns import ONE, catalogue
from tests.workflow.runs import ROOT


@pytest.fixture
def unstarted(run):
    for folder in "work", "results", "logs", ".snakemake":
        shutil.rmtree(run.directory / folder)
    return run


@contextlib.contextmanager
def under_way(run, jobs_done):
    """Yield Snakemake's process and one of its jobs, both stopped, once some jobs are finished."""
    command = [
        sys.executable,
        "-m",
        "snakemake",
        "-c2",
        "-d",
        run.directory,
        "--configfile",
        run.directory / "settings.yaml",
    ]
    with (run.directory / "console.txt").open("w") as console:
        main = psutil.Popen(command, cwd=ROOT, stdout=console, stderr=subprocess.STDOUT, start_new_session=True)
    try:
        while not (len(run.done()) >= jobs_done and (job := stop_a_job(main))):
            assert main.poll() is None, (run.directory / "console.txt").read_text()
            time.sleep(0.01)
        main.suspend()
        yield main, job
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(main.pid, signal.SIGKILL)
        main.wait()


def stop_a_job(main):
    """Return a job that is past its start-up and has not yet finished."""
    for child in main.children(recursive=True):
        with contextlib.suppress(psutil.Error):
            words = child.cmdline()
            if "quakefast.job" in words and child.num_threads() > 1:
                child.suspend()
                if "jobs.lock" in (Path(file.path).name for file in child.open_files()):
                    return child
                child.resume()
    return None


def has_ended(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_a_run_killed_again_and_again_resumes_to_the_result_of_an_undisturbed_one(unstarted, finished):
    run, total = unstarted, len(finished.done())
    with under_way(run, 3) as (main, job):
        assert f"(process {main.pid} on " in run.snakemake(succeeds=False)
        assert run.would_run(), "a dry run may look at a run that is under way"
        # Snakemake alone is killed. No run starts beside its job, which ends of itself as soon as it can.
        main.kill()
        main.wait()
        impatient = "from quakefast.storage import locks; locks._PATIENCE_S = 0"
        assert "Jobs of a killed run still write" in run.snakemake(succeeds=False, prelude=impatient)
        job.resume()
        while not has_ended(job):
            time.sleep(0.01)
    first = run.done()

    with under_way(run, total // 2) as (main, job):
        job.kill()
        main.resume()
        assert main.wait() != 0
    assert "so it was killed" in (run.directory / "console.txt").read_text().partition("why the run stopped")[2]
    progress = (run.directory / "logs/progress.txt").read_text()
    assert " left." in progress
    assert progress.endswith("0 of 1 jobs\nThe run has stopped.\n")

    with under_way(run, total - 6):
        pass
    leftovers = [run.directory / "work/pairs/.old.qf.runs/0.qf", run.directory / "work/pairs/.old.qf.partial"]
    for path in leftovers:
        path.parent.mkdir(exist_ok=True)
        path.write_text("half")
    assert "the last run was killed" in run.snakemake()
    assert catalogue(run.directory) == catalogue(finished.directory)
    assert [path for folder in ("work", "results") for path in (run.directory / folder).rglob(".*")] == []
    assert first.items() & run.done().items(), "finished jobs were kept"
    assert run.would_run() == set()


def test_a_full_disk_is_said_in_a_line_and_the_same_command_then_finishes(run, finished):
    shutil.rmtree(run.directory / f"work/fingerprints/{ONE}..SHZ")
    shutil.rmtree(run.directory / f"work/coverage/{ONE}..SHZ")
    (run.directory / "results/channels.csv").unlink()
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))"
    printed = run.snakemake(succeeds=False, prelude=full)
    cause = printed.partition("why the run stopped.\n\n")[2].splitlines()[0]
    assert cause == "fingerprint: the disk is full. Free some space, then run the same command again."
    assert "Traceback" not in printed
    assert [
        path for path in (run.directory / f"work/fingerprints/{ONE}..SHZ").glob("*") if path.stat().st_size > 1e5
    ] == []
    run.snakemake()
    assert catalogue(run.directory) == catalogue(finished.directory)


def test_the_console_ends_with_the_cause_of_a_jobs_failure(run):
    record = obspy.read(run.file(ONE, 0))
    record[0].data[:] = 7
    record.write(run.file(ONE, 0), "MSEED")
    change = {"statistics": {"end": "2020-01-01T00:30:00"}}
    printed = run.snakemake(f"work/fingerprints/{ONE}..SHZ/2020-01-01T0100.qf", change=change, succeeds=False)
    assert f"{ONE}..SHZ has no live data between statistics.start" in "\n".join(printed.splitlines()[-12:])
