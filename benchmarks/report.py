"""A case's results as Markdown and JSON, written again whenever one arrives so that a later failure loses nothing."""

import json
import os
import platform
import shlex
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from benchmarks.reference import ReferenceRun
from benchmarks.scoring import Score
from benchmarks.workflow import CHECKOUT, Run
from quakefast.storage.atomic import replacing

Cell = str | float


class Report:
    def __init__(self, case: str, folder: Path) -> None:
        self.case, self._folder = case, folder
        about = {
            "command": shlex.join(["python", *sys.orig_argv[1:]]),
            "hardware": _hardware(),
            "commit": _commit(),
            "started": datetime.now(UTC).isoformat(timespec="minutes"),
        }
        self._data: dict[str, Any] = {"case": case, **about, "runs": {}, "tables": {}}
        self._blocks = [f"## {case}", "\n".join(f"- {key}: `{value}`" for key, value in about.items())]
        print(*self._blocks, sep="\n\n", end="\n\n", flush=True)

    def text(self, block: str) -> None:
        print(block, end="\n\n", flush=True)
        self._blocks.append(block)
        with replacing(self._folder / f"{self.case}.md") as path:
            path.write_text("\n\n".join(self._blocks) + "\n")
        with replacing(self._folder / f"{self.case}.json") as path:
            path.write_text(json.dumps(self._data, indent=1) + "\n")

    def table(self, title: str, header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> None:
        self._data["tables"][title] = [dict(zip(header, row, strict=True)) for row in rows]
        rule = ["---", *["---:"] * (len(header) - 1)]
        lines = ("| " + " | ".join(_cell(cell) for cell in row) + " |" for row in [header, rule, *rows])
        self.text(f"### {title}\n\n" + "\n".join(lines))

    def run(self, title: str, run: Run) -> None:
        self._data["runs"][title] = asdict(run)
        us, total = run.us_a_fingerprint, run.usage
        rows: list[list[Cell]] = [
            [name, cost.jobs, cost.cpu_s, us(cost.cpu_s), cost.wall_s, cost.peak_mb, cost.output_bytes / 2**20]
            for name, cost in run.stages.items()
        ]
        own_s = total.cpu_s - run.stage_cpu_s(*run.stages)
        jobs = sum(cost.jobs for cost in run.stages.values())
        rows.append(["Snakemake", "", own_s, us(own_s), "", "", ""])
        rows.append(["all", jobs, total.cpu_s, us(total.cpu_s), total.wall_s, total.peak_mb, run.disk_bytes / 2**20])
        self.table(title, ["Stage", "Jobs", "CPU s", "CPU µs a fingerprint", "Wall s", "Peak MB", "Disk MB"], rows)
        counts = [
            f"- {name}: " + ", ".join(f"{key} {_cell(count)}" for key, count in cost.counts.items())
            for name, cost in run.stages.items()
            if cost.counts
        ]
        self.text("\n".join([*_found(run.score), *counts, *(f"- **Warning:** {line}" for line in run.warnings)]))

    def reference(self, run: ReferenceRun) -> None:
        self._data["runs"]["Stanford FAST"] = asdict(run)
        self.table("Stanford FAST", ["Stage", "CPU s"], list(run.cpu_s.items()))
        sample = f"- one thread, MAD from {run.settings['mad_sampling_rate']:.0%} of the data, finished {run.finished}"
        self.text("\n".join([*_found(run.score), sample]))


def _found(score: Score) -> list[str]:
    return [
        f"- found {len(score.found)} of {score.planted} planted earthquakes, with {score.unmatched} rows unmatched",
        "- by SNR: " + ", ".join(f"{share} at {snr}" for snr, share in score.by_snr.items()),
    ]


def _cell(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return f"{cell:,.0f}" if abs(cell) >= 100 else f"{cell:.3g}"


def _hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    model = next((line.partition(":")[2].strip() for line in lines if line.startswith("model name")), "")
    memory_gb = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    system = f"{platform.system()}, Python {platform.python_version()}"
    return f"{model or platform.machine()}, {os.cpu_count()} cores, {memory_gb:.0f} GB, {system}"


def _commit() -> str:
    try:
        command = ["git", "--no-optional-locks", "rev-parse", "--short", "HEAD"]
        return subprocess.check_output(command, cwd=CHECKOUT, text=True, stderr=subprocess.DEVNULL).strip()
    except (OSError, subprocess.CalledProcessError):
        return "unknown"
