"""Ask the real workflow what it would run, and see what it did run."""

import re
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from quakefast import synthetic
from tests.workflow.runs import ROOT, start, tables, write_settings

ONE, OTHER = STATIONS = ["BW.UH1", "BW.UH2"]
# They follow every change, and no other job follows them.
RECORDS = {"checksum", "provenance"}
# In the order of the rules.
STAGES = [
    stage
    for name in re.findall(r'include: "(.*)"', (ROOT / "workflow/Snakefile").read_text())
    for stage in re.findall(r'\*\*job\(\s*"(\w+)"', (ROOT / "workflow" / name).read_text())
]


@dataclass(frozen=True)
class Run:
    """A run's directory, with its archive under `waveforms/`."""

    directory: Path
    settings: dict

    def snakemake(self, *arguments, change=None, succeeds=True, prelude=""):
        file = write_settings(self.directory, laid_over(self.settings, change or {}))
        return start(
            *arguments, "--directory", self.directory, "--configfile", file, succeeds=succeeds, prelude=prelude
        )

    def would_run(self, *arguments, **options):
        return planned(self.snakemake(*arguments, "--dry-run", **options))

    def runs(self, *arguments, **options):
        """Run, and return the jobs that were run."""
        before = self.done()
        self.snakemake(*arguments, **options)
        return {job for job, time_ns in self.done().items() if before.get(job) != time_ns}

    def done(self):
        """Return when each finished job ended."""
        logs = self.directory / "logs"
        ended = (path for path in logs.rglob("*.log") if "\ncost {" in path.read_text())
        return {_job(path.relative_to(logs)): path.stat().st_mtime_ns for path in ended}

    def file(self, station, hour):
        (path,) = (self.directory / "waveforms").glob(f"{station}.*T{hour:02}0000.mseed")
        return path

    def write_hour(self, hour, stations=STATIONS, seed=0):
        events = [synthetic.Event(offset_s + 97.3 * hour, snr=12) for offset_s in (400.1, 2100.6)]
        begin = synthetic.START + timedelta(hours=hour)
        folder = self.directory / "waveforms"
        synthetic.write_archive(folder, stations=stations, duration_s=3600, start=begin, events=events, seed=seed)


def catalogue(directory):
    """Return every table but the one that names files."""
    found = {name: content for name, content in tables(directory).items() if name != "skipped.csv"}
    assert found["events.csv"].count(b"\n") > 1
    return found


def laid_over(settings, change):
    return settings | {
        key: laid_over(settings.get(key, {}), value) if isinstance(value, dict) else value
        for key, value in change.items()
    }


def planned(printed):
    """Return the jobs in a dry run's output, each as its stage and its wildcards."""
    return {_job(Path(log)) for log in re.findall(r"(?m)^ +log: logs/(\S+)$", printed)}


def stages(jobs):
    return {job[0] for job in jobs}


def of_station(jobs, station):
    return {job for job in jobs if job[1].startswith(station)}


def periods(jobs, stage):
    """Return the hours of a stage's jobs."""
    return sorted({int(job[2][-4:-2]) for job in jobs if job[0] == stage})


def _job(path):
    return (*path.parent.parts, path.stem)
