"""Run the workflow as a user does, or its jobs in this process where Snakemake is not what is being tested."""

import atexit
import contextlib
import csv
import json
import multiprocessing
import os
import re
import shlex
import subprocess
import sys
import tempfile
from datetime import datetime
from pathlib import Path

from quakefast import job

ROOT = Path(__file__).resolve().parents[2]
_WITH_WILDCARDS = {"statistics", "fingerprint", "occurrence", "search", "cluster", "agree", "waveforms"}

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    ["snakemake.cli", "snakemake.workflow", "snakemake.persistence.db", "pandas", "quakefast.running.rules", __name__]
)


def write_settings(directory, settings):
    directory.mkdir(parents=True, exist_ok=True)
    path = directory / "settings.yaml"
    path.write_text(json.dumps(settings, default=str))
    return path


def snakemake(directory, settings, *arguments, cores=2, succeeds=True, environment=None):
    """Run Snakemake from the checkout, and return all that it printed."""
    command = [sys.executable, "-m", "snakemake", *arguments, "--cores", str(cores), "--directory", str(directory)]
    command += ["--configfile", str(write_settings(directory, settings))]
    done = subprocess.run(
        command,
        cwd=ROOT,
        env=os.environ | (environment or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert (done.returncode == 0) == succeeds, done.stdout
    return done.stdout


def start(*arguments, succeeds=True, prelude="", folder=ROOT):
    """Return all that Snakemake printed. `prelude` is Python to run first in its process.

    Snakemake takes two seconds to import, so each start is forked from a process that has imported it.
    """
    with tempfile.NamedTemporaryFile("r", errors="surrogateescape") as console:
        words = ["--cores=2", *map(str, arguments)]
        process = _FORKS.Process(target=_main, args=(words, folder, console.name, prelude))
        process.start()
        process.join()
        printed = console.read()
    assert (process.exitcode == 0) == succeeds, printed
    return printed


def _main(words, folder, console, prelude):
    from snakemake.cli import main

    os.chdir(folder)
    with Path(console).open("a") as file:
        for stream in sys.stdout, sys.stderr:
            os.dup2(file.fileno(), stream.fileno())
    sys.argv[1:] = words
    atexit._clear()
    exec(prelude, {})
    try:
        main(words)
    finally:
        atexit._run_exitfuncs()


def run_directly(directory, settings, *last_stages, only=False):
    """Run the commands of a dry run in this process, which spares each job its start. Nothing is reused or stamped.

    It runs the jobs that lead to `last_stages`, or `only` those of these stages, or else the default target's.
    """
    stages = [stage for stage in last_stages if stage]
    # A rule with wildcards cannot be a target.
    targets = ["all", "--until", *stages] if _WITH_WILDCARDS & set(stages) else [*stages, "candidates"] * bool(stages)
    calls = calls_of(directory, settings, *targets)
    with contextlib.chdir(directory):
        for call, threads in calls:
            if call.stage in stages or not only:
                job.run(call, threads)


def calls_of(directory, settings, *targets):
    """Return what the rules hand to each job, and its threads, in an order in which the jobs can run."""
    file = write_settings(directory, settings)
    printed = start(*targets, "--dry-run", "--forceall", "--printshellcmds", "-d", directory, "--configfile", file)
    commands = map(shlex.split, re.findall(r"(?m)^(?:Shell command: )?printf \S+ (.*) \| ", printed))
    return [(job.Call.of(params), int(threads)) for _, threads, _, *params in commands]


def read_rows(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def read_times(path):
    return [datetime.fromisoformat(row["time"]).timestamp() for row in read_rows(path)]


def tables(directory):
    return {path.name: path.read_bytes() for path in sorted((directory / "results").glob("*.csv"))}


def costs(directory):
    """Return the last line of every job's log."""
    lines = (path.read_text().splitlines()[-1] for path in (directory / "logs").rglob("*.log"))
    return [json.loads(line.removeprefix("cost ")) for line in lines]


def count_matched(known, found, early_s, late_s):
    """Match sorted times one to one, and return the number of matches."""
    left, matched = list(found), 0
    for time in known:
        near = [other for other in left if -early_s <= other - time <= late_s]
        if near:
            left.remove(min(near, key=lambda other: abs(other - time)))
            matched += 1
    return matched
