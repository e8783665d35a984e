"""Run the whole default workflow on a synthetic network, as `quakefast init` sets it up, and report what it cost.

    python -m benchmarks.network_runs CASE FOLDER [--stations N] [--days D] [--cores N] ...

Archives are kept in FOLDER and used again. Runs start from nothing, and stay there with the report.
"""

import argparse
import csv
import math
import shutil
import sys
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.network import BAND_HZ, Floats, Network, add_options, network_of, write_network
from benchmarks.process import folder_bytes, measure
from benchmarks.report import Cell, Report
from quakefast.errors import UserError
from quakefast.storage import stamps

_FOUND_WITHIN_S, _SAME_WITHIN_S = 2, 0.05
_CORES, _THREADS, _YEAR_DAYS, _PERIOD_DAYS = 48, 8, 365, 31
_DECADE_DAYS, _DECADE_STATIONS, _TEMPLATES, _STATIONS_A_TEMPLATE = 3652, 9, 3000, 10
# These read a sample of fixed size, however long the record.
_SAMPLED = {"statistics"}


@dataclass(frozen=True)
class Run:
    """`jobs` has the cost lines of the jobs that ran, by stage. Snakemake's own is the stage `snakemake`."""

    network: Network
    folder: Path
    jobs: dict[str, list[dict[str, Any]]]

    def total(self, field: str, *stages: str) -> float:
        return float(sum(job[field] for stage in stages or self.jobs for job in self.jobs[stage]))

    def rows(self, table: str) -> list[dict[str, str]]:
        return _rows(self.folder / "results" / f"{table}.csv")


class Bench:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options, self.network = options, network_of(options)
        self.report = Report(options.case, options.folder)

    def run(self, network: Network, name: str, *, going_on: bool = False) -> Run:
        archive, folder = (self.options.folder / f"{self.options.case}-{name}" / part for part in ("data", "run"))
        write_network(network, archive, self.options.cores)
        command, cpu_s = [sys.executable, "-m", "quakefast"], 0.0
        if not going_on:
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            files = [archive / "waveforms", "--stations", archive / "stations.xml"]
            cpu_s = measure([*command, "init", *files, "--band", *BAND_HZ], folder / "init.txt").cpu_s
        before = {log: log.stat().st_mtime_ns for log in folder.glob("logs/**/*.log")}
        settings = [f"velocity_model={archive / 'velocity.csv'}", *self.options.config]
        usage = measure([*command, "run", "--cores", self.options.cores, "--config", *settings], folder / "run.txt")
        jobs = defaultdict[str, list[dict[str, Any]]](list)
        for log in sorted(folder.glob("logs/**/*.log"), key=lambda log: log.stat().st_mtime_ns):
            if before.get(log) != log.stat().st_mtime_ns and (cost := stamps.from_log(log, stamps.COST)):
                # The labels of periods start with their year.
                jobs[cost["stage"]].append(cost | {"place": log.parent if log.stem[:4].isdecimal() else None})
        run = Run(network, folder, jobs)
        own_s = cpu_s + usage.cpu_s - run.total("cpu_s")
        nothing = dict.fromkeys(("peak_mb", "declared_mb", "output_bytes"), 0)
        jobs["snakemake"] = [nothing | {"cpu_s": own_s}]
        self._describe(run, archive, "appended" * going_on)
        return run

    def _describe(self, run: Run, archive: Path, how: str) -> None:
        rows: list[list[Cell]] = []
        every = [job for own in run.jobs.values() for job in own]
        for stage, jobs in [*run.jobs.items(), ("all", every)]:
            largest = max(jobs, key=lambda job: job["peak_mb"])
            cpu_s, written = (sum(job[field] for job in jobs) for field in ("cpu_s", "output_bytes"))
            rows.append([stage, len(jobs), cpu_s, largest["peak_mb"], largest["declared_mb"], written / 1e6])
        title = f"{run.network.stations} synthetic stations, {run.network.days:g} days {how}".strip()
        self.report.table(title, ["Rule", "Jobs", "CPU s", "Peak MB", "Declared MB", "Written MB"], rows)
        planted = _rows(archive / "catalog.csv")
        planted_s, origins_s = (_times_s(each) for each in (planted, run.rows("origins")))
        over = [stage for stage, jobs in run.jobs.items() if any(job["peak_mb"] > job["declared_mb"] for job in jobs)]
        self.report.text(
            f"Planted: {len(planted):,} earthquakes from {len({row['family'] for row in planted}):,} sources. Found: "
            f"{len(run.rows('events')):,} rows in {len(run.rows('families')):,} families, {len(origins_s):,} located. "
            f"{_near(planted_s, origins_s):,} of the planted have an origin within {_FOUND_WITHIN_S} s, and "
            f"{len(origins_s) - _near(origins_s, planted_s):,} origins have no planted one. work/ holds "
            f"{folder_bytes(run.folder / 'work') / 1e6:,.0f} MB, and the archive {folder_bytes(archive) / 1e6:,.0f}."
            + f" Over their declared memory: {', '.join(over)}."
            * bool(over)
        )


def growth(bench: Bench) -> None:
    """CPU a day at --days, against a tenth as many with the same sources."""
    short, long = (
        bench.run(replace(bench.network, days=bench.network.days / share), name)
        for name, share in {"short": 10, "long": 1}.items()
    )
    rows: list[list[Cell]] = []
    for stages in [*([stage] for stage in long.jobs if stage in short.jobs), []]:
        then_s, now_s = (run.total("cpu_s", *stages) / run.network.days for run in (short, long))
        rows.append([stages[0] if stages else "all", then_s, now_s, now_s / then_s])
    bench.report.table("CPU s a day", ["Rule", "Short", "Long", "Ratio"], rows)


def append(bench: Bench) -> None:
    """What --more-days cost after --days, and how many old rows stay as they were."""
    first = bench.run(bench.network, "days")
    old = first.rows("events")
    then = bench.run(replace(bench.network, days=bench.network.days + bench.options.more_days), "days", going_on=True)
    now_s = {row["public_id"]: _times_s([row])[0] for row in then.rows("events")}
    kept = [row for row in old if row["public_id"] in now_s]
    same = sum(abs(now_s[row["public_id"]] - _times_s([row])[0]) <= _SAME_WITHIN_S for row in kept)
    bench.report.text(
        f"Appending took {then.total('cpu_s') / first.total('cpu_s'):.1%} of the first run's CPU. Of {len(old):,} old "
        f"rows, {len(kept):,} keep their public_id, and {same:,} ({same / max(len(old), 1):.1%}) their time too, to "
        f"{_SAME_WITHIN_S} s."
    )


def stations(bench: Bench) -> None:
    """Each rule's CPU and memory, projected to a year on 48 cores, and to a decade with 3,000 templates."""
    run = bench.run(bench.network, "all")
    days, own_s = run.network.days, run.total("cpu_s", "snakemake")
    measured = {stage: jobs for stage, jobs in run.jobs.items() if stage != "snakemake"}

    def projected(to_days: float) -> dict[str, Floats]:
        """Snakemake's own time follows the number of jobs."""
        found = {stage: project(jobs, days, days if stage in _SAMPLED else to_days) for stage, jobs in measured.items()}
        more = max(sum(count for count, _ in found.values()) / sum(map(len, measured.values())), 1)
        return {stage: each_s / 3600 for stage, (_, each_s) in found.items()} | {
            "snakemake": np.full(3, own_s * more / 3600)
        }

    year_h = projected(_YEAR_DAYS)
    totals_h = np.sum(list(year_h.values()), axis=0)
    rows: list[list[Cell]] = [[stage, *hours.tolist()] for stage, hours in year_h.items()]
    header = ["Rule", "One core", f"{_CORES} cores, jobs alone", f"{_CORES} cores, with threads"]
    bench.report.table("A year, projected: hours", header, [*rows, ["all", *totals_h.tolist()]])
    bench.report.text(
        f"Projected: {totals_h[0] / totals_h[1]:.1f} times one core from jobs alone, and "
        f"{totals_h[0] / totals_h[2]:.1f} with up to {_THREADS} threads a job. Costs after a job's start grow with "
        "the days, and stages are taken to wait for one another. Threads share only the CPU time that was not the main "
        "thread's, which takes --cores 2 to see, and are taken not to hinder one another."
    )

    templates = max(len(run.rows("families")), 1)
    wider = _DECADE_STATIONS / run.network.stations
    matched = _TEMPLATES / templates * _DECADE_STATIONS / min(run.network.stations, _STATIONS_A_TEMPLATE)
    decade_h = {
        stage: float(hours[0]) * (matched if stage.startswith("sweep") else wider)
        for stage, hours in projected(_DECADE_DAYS).items()
    }
    title = f"10 years of {3 * _DECADE_STATIONS} channels with {_TEMPLATES:,} templates, projected from {templates:,}"
    bench.report.table(title, ["Rule", "CPU hours"], [*decade_h.items(), ("all", sum(decade_h.values()))])


def project(jobs: list[dict[str, Any]], days: float, to_days: float) -> tuple[float, Floats]:
    """Return a stage's jobs in a longer run, and its seconds: on one core, on all a core to a job, and with threads.

    A job with a period in its name is taken to cover a month of its channel, station or network. Any other grows.
    """
    places: dict[Any, list[dict[str, Any]]] = defaultdict(list)
    for number, job in enumerate(jobs):
        places[job["place"] or number].append(job)
    count, whole_s, lengths_s = 0.0, 0.0, []
    for own in places.values():
        job_days = min(_PERIOD_DAYS, to_days) if own[0]["place"] else to_days
        cpu_s, serial_s = (
            own[0]["start_s"] + sum(job[field] - job["start_s"] for job in own) * job_days / days
            for field in ("cpu_s", "serial_s")
        )
        count, whole_s = count + to_days / job_days, whole_s + cpu_s * to_days / job_days
        lengths_s.append([cpu_s, serial_s + max(cpu_s - serial_s, 0) / _THREADS])
    return count, np.append(whole_s, np.maximum(np.max(lengths_s, axis=0), whole_s / _CORES))


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _times_s(rows: list[dict[str, str]]) -> list[float]:
    return sorted(datetime.fromisoformat(row["time"]).timestamp() for row in rows if row["time"])


def _near(times_s: list[float], others_s: list[float]) -> int:
    """Count the times that have another close by."""
    later = np.append(others_s, math.inf)[np.searchsorted(others_s, np.subtract(times_s, _FOUND_WITHIN_S))]
    return int(np.count_nonzero(later <= np.add(times_s, _FOUND_WITHIN_S)))


# The sources of `growth` are few enough that the shorter run meets nearly all of them.
CASES: dict[Callable[[Bench], None], Network] = {
    growth: Network(days=180, sources=40, events_a_day=40),
    append: Network(days=90, sources=300, events_a_day=40),
    stations: Network(stations=30, days=7, events_a_day=500),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    cases = parser.add_subparsers(dest="case", required=True)
    for case, usual in CASES.items():
        own = cases.add_parser(case.__name__, help=case.__doc__, description=case.__doc__)
        add_options(own, usual)
        own.add_argument("--config", nargs="+", default=[], metavar="NAME=VALUE", help="other settings")
        own.set_defaults(run=case)
        if case is append:
            own.add_argument("--more-days", type=float, default=1, help="(1)")
    options = parser.parse_args()
    try:
        options.run(Bench(options))
    except UserError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
