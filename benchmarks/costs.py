"""Sum the `cost {...}` lines that end the jobs' logs, stage by stage."""

import json
from dataclasses import dataclass, field
from pathlib import Path

_ORDER = ("statistics", "fingerprint", "occurrence", "search", "cluster", "agree", "associate")


@dataclass
class StageCost:
    jobs: int = 0
    cpu_s: float = 0
    wall_s: float = 0  # summed over jobs, which may overlap
    peak_mb: float = 0
    declared_mb: float = 0  # by the job with that peak
    output_bytes: int = 0
    counts: dict[str, float] = field(default_factory=dict)


def read_costs(logs: Path, since_s: float = 0) -> tuple[dict[str, StageCost], list[str]]:
    """Return each stage's cost, and a warning for each job that went over its memory or reported nothing."""
    stages = {name: StageCost() for name in _ORDER}
    warnings = []
    for log in sorted(path for path in logs.rglob("*.log") if path.stat().st_mtime >= since_s):
        name = log.relative_to(logs.parent)
        lines = [line for line in log.read_text(errors="replace").splitlines() if line.startswith("cost {")]
        if not lines:
            warnings.append(f"{name} has no cost line, so its time counts as Snakemake's.")
            continue
        job = json.loads(lines[-1].removeprefix("cost "))
        stage = stages.setdefault(job["stage"], StageCost())
        stage.jobs += 1
        stage.cpu_s += job["cpu_s"]
        stage.wall_s += job["wall_s"]
        stage.peak_mb, stage.declared_mb = max((stage.peak_mb, stage.declared_mb), (job["peak_mb"], job["declared_mb"]))
        stage.output_bytes += job["output_bytes"]
        for key, count in job["counts"].items():
            if isinstance(count, int | float):
                stage.counts[key] = stage.counts.get(key, 0) + count
        if job["declared_mb"] and job["peak_mb"] > job["declared_mb"]:
            warnings.append(f"{name} peaked at {job['peak_mb']:.0f} MB, over the {job['declared_mb']} MB it declared.")
    return {name: stage for name, stage in stages.items() if stage.jobs}, warnings
