"""Hold what `quakefast check` foretells against finished runs.

    python -m benchmarks.estimates RUN...

A run is a folder whose default target was made. Its CPU time is that of its jobs' logs, so Snakemake's own is left out
on both sides. The exit status is 1 if an estimate is off by more than a factor of two.
"""

import argparse
import sys
from pathlib import Path

from benchmarks.costs import read_costs
from benchmarks.process import folder_bytes
from quakefast.commands.estimate import estimate
from quakefast.errors import UserError
from quakefast.planning import paths
from quakefast.planning.startup import plan_run
from quakefast.settings import load_settings


def compare(run: Path) -> list[tuple[float, float]]:
    """Return the CPU seconds and the megabytes, each as foretold and as measured."""
    cost = estimate(plan_run(load_settings([run / paths.SETTINGS]), run, scanning=False), cores=1)
    cpu_s = sum(stage.cpu_s for stage in read_costs(run / "logs")[0].values())
    disk_bytes = sum(folder_bytes(run / folder) for folder in (paths.WORK, paths.RESULTS))
    return [(cost.cpu_s - cost.snakemake_s, cpu_s), (cost.kept_bytes / 1e6, disk_bytes / 1e6)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("runs", type=Path, nargs="+")
    try:
        found = {run: compare(run) for run in parser.parse_args().runs}
    except UserError as error:
        sys.exit(str(error))
    print("| Run | CPU s foretold | Measured | Ratio | MB foretold | Measured | Ratio |\n|" + " --- |" * 7)
    for run, pairs in found.items():
        print(f"| {run} |", *(f"{told:,.0f} | {true:,.0f} | {told / true:.2f} |" for told, true in pairs))
    return int(not all(0.5 <= told / true <= 2 for pairs in found.values() for told, true in pairs))


if __name__ == "__main__":
    sys.exit(main())
