"""Run the whole workflow on synthetic archives of many events, a tenth of them one family, and report what it cost.

    python -m benchmarks.scale FOLDER

The archives and runs are kept in the folder, so a benchmark that is stopped goes on from where it was. 100,000 events
take about 8 GB there.
"""

import argparse
import csv
import sys
from datetime import datetime
from pathlib import Path

import numpy as np

from benchmarks.costs import read_costs
from benchmarks.crowd import SETTINGS, Crowd
from benchmarks.workflow import run_snakemake
from quakefast.errors import UserError
from quakefast.timing.times import SECOND_NS
from quakefast_paper.generated.archive import START_NS

_WITHIN_S = 2


def run(crowd: Crowd, folder: Path, cores: int) -> bool:
    """Say whether every job kept to the memory that it declared."""
    crowd.write(folder / "waveforms")
    run_snakemake(SETTINGS | {"waveforms": str(folder / "waveforms")}, folder, cores)
    stages, warnings = read_costs(folder / "logs")
    print(f"\n## {crowd.events:,} synthetic events in {crowd.days:.1f} days at {crowd.stations} stations\n")
    print("| Stage | CPU s | ms an event | Peak MB | Declared MB |\n| --- | --- | --- | --- | --- |")
    for name in stages:
        cost = stages[name]
        each_ms = 1e3 * cost.cpu_s / crowd.events
        print(f"| {name} | {cost.cpu_s:.1f} | {each_ms:.2f} | {cost.peak_mb:.0f} | {cost.declared_mb:.0f} |")
    total_s = sum(cost.cpu_s for cost in stages.values())
    print(f"| all | {total_s:.1f} | {1e3 * total_s / crowd.events:.2f} | | |\n")
    print(
        f"The search gave {stages['search'].counts['pairs']:,.0f} pairs of fingerprints, after the occurrence filter "
        f"dropped {stages['occurrence'].counts['dropped']:,.0f} fingerprints. Stations agreed on "
        f"{stages['associate'].counts['event_pairs']:,.0f} pairs of events."
    )
    print(_found(crowd, folder / "results/events.csv"), *warnings, sep="\n")
    return all(cost.peak_mb <= cost.declared_mb for cost in stages.values())


def _found(crowd: Crowd, events_csv: Path) -> str:
    planted_s, planted_family = crowd.planted()
    with events_csv.open(newline="", encoding="utf-8") as file:
        rows = [(datetime.fromisoformat(row["time"]).timestamp(), int(row["family"])) for row in csv.DictReader(file)]
    times_s, family = np.array(rows).reshape(-1, 2).T
    times_s -= START_NS / SECOND_NS
    # Planted events are many times further apart than a row may be from its own.
    nearest = np.minimum(planted_s.searchsorted(times_s - _WITHIN_S), len(planted_s) - 1)
    matched = np.flatnonzero(np.abs(planted_s[nearest] - times_s) <= _WITHIN_S)
    found, first = np.unique(nearest[matched], return_index=True)
    large = family[matched[first]][planted_family[found] == 0].astype(np.int64)
    return (
        f"Found {len(found):,} of {crowd.events:,} within {_WITHIN_S} s, with {len(rows) - len(found):,} other rows, "
        f"in {len(np.unique(family)):,} families where {planted_family.max() + 1:,} were planted. Of the large "
        f"family's {np.count_nonzero(planted_family == 0):,} events, {len(large):,} were found, and "
        f"{np.bincount(large).max(initial=0):,} are in one family."
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--events", type=int, nargs="+", default=[10_000, 100_000], help="one run for each number")
    parser.add_argument("--stations", type=int, default=2, help="of one channel each")
    parser.add_argument("--cores", type=int, default=1)
    given = parser.parse_args()
    try:
        crowds = {f"{events}x{given.stations}": Crowd(events, given.stations) for events in given.events}
        kept = [run(crowd, given.folder.resolve() / name, given.cores) for name, crowd in crowds.items()]
    except UserError as error:
        sys.exit(str(error))
    return 0 if all(kept) else 1


if __name__ == "__main__":
    sys.exit(main())
