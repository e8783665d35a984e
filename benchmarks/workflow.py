"""Run the real workflow, as a rule up to `results/candidates.csv`, and collect what it cost and found."""

import json
import math
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.costs import StageCost, read_costs
from benchmarks.method import Method
from benchmarks.process import Usage, folder_bytes, measure
from benchmarks.scoring import Score, score

CHECKOUT = Path(__file__).resolve().parent.parent
_TARGET = "results/candidates.csv"


@dataclass(frozen=True)
class Run:
    settings: dict[str, Any]
    usage: Usage
    disk_bytes: int
    stages: dict[str, StageCost]
    warnings: list[str]
    score: Score

    def count(self, stage: str, name: str) -> float:
        return self.stages.get(stage, StageCost()).counts.get(name, 0)

    def stage_cpu_s(self, *names: str) -> float:
        return sum(self.stages[name].cpu_s for name in names if name in self.stages)

    def us_a_fingerprint(self, cpu_s: float) -> float:
        return 1e6 * cpu_s / (self.count("fingerprint", "fingerprints") or math.nan)


def run_workflow(archive: Path, method: Method, folder: Path, cores: int, whole: bool = False) -> Run:
    """Stop at the candidates, or make the `whole` catalogue and score that. Jobs that were done before do not count."""
    started, table = time.time(), "results/events.csv" if whole else _TARGET
    settings = _settings(archive, method)
    usage = run_snakemake(settings, folder, cores, "all" if whole else table)
    stages, warnings = read_costs(folder / "logs", started)
    found = score(archive / "catalog.csv", folder / table)
    return Run(settings, usage, folder_bytes(folder), stages, warnings, found)


def dry_run(archive: Path, method: Method, folder: Path, cores: int, *words: str) -> Usage:
    """Of the whole default run."""
    return run_snakemake(_settings(archive, method), folder, cores, "--dry-run", *words)


def _settings(archive: Path, method: Method) -> dict[str, Any]:
    return {"waveforms": str(archive / "waveforms"), **method.for_quakefast()}


def run_snakemake(settings: dict[str, Any], folder: Path, cores: int, *words: str) -> Usage:
    config = folder / "config.json"
    config.write_text(json.dumps(settings, indent=2))
    command = [sys.executable, "-m", "snakemake", "--snakefile", CHECKOUT / "Snakefile", "--cores", cores]
    return measure([*command, "--configfile", config, "--directory", folder, *words], folder / "snakemake.txt")
