"""Count the false rows in a synthetic week of noise with a few families planted in it, against the stated rates.

    python -m benchmarks.false_alarms FOLDER --noise WHEEL_OR_FOLDER

The noise is Gaussian, with the spectra of real days. The archive and the run are kept in the folder.
"""

import argparse
import csv
import sys
from datetime import datetime
from pathlib import Path

from scipy.stats import poisson

from benchmarks.archive import make_archive
from benchmarks.workflow import run_snakemake
from quakefast.errors import UserError
from quakefast.timing.times import SECOND_NS
from quakefast_paper.generated.archive import START_NS, Recipe
from quakefast_paper.generated.noise import SNR_BAND_HZ
from quakefast_paper.matching import match

_RATES_A_DAY = 1, 3, 10


def run(recipe: Recipe, noise: Path | None, folder: Path, cores: int) -> bool:
    """Say whether the counts are within their limits at every rate."""
    make_archive(recipe, noise, folder, cores)
    settings = {"waveforms": str(folder / "waveforms"), "band_hz": SNR_BAND_HZ}
    settings_of_events = {"events": {"max_false_alarms_per_day": max(_RATES_A_DAY)}}
    run_snakemake(settings | settings_of_events, folder, cores, "results/events.csv")
    planted_s = [START_NS / SECOND_NS + quake.time_s for quake in recipe.quakes()]
    with (folder / "results/events.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    print(f"{recipe.days:g} synthetic days at {recipe.stations} stations, seed {recipe.seed}\n")
    print(f"| Stated rate a day | Expected | 95% Poisson limits | False rows | Found of {len(planted_s)} |")
    print("| --- | --- | --- | --- | --- |")
    within = []
    for rate in _RATES_A_DAY:
        passing = (row["time"] for row in rows if float(row["false_alarms_per_day"]) <= rate)
        times_s = [datetime.fromisoformat(time).timestamp() for time in passing]
        found, (low, high) = len(match(planted_s, times_s)), poisson.interval(0.95, rate * recipe.days)
        print(f"| {rate} | {rate * recipe.days:g} | {low:.0f} to {high:.0f} | {len(times_s) - found} | {found} |")
        within.append(low <= len(times_s) - found <= high)
    return all(within)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--noise", type=Path, help="the msnoise 1.6.5 wheel, or a folder of 100 Hz day files")
    parser.add_argument("--days", type=float, default=7)
    parser.add_argument("--stations", type=int, default=3, help="of one channel each")
    parser.add_argument("--seed", type=int, default=11)
    parser.add_argument("--cores", type=int, default=1)
    given = parser.parse_args()
    recipe = Recipe(given.days, given.stations, channels=1, families_a_day=1, seed=given.seed)
    try:
        return 0 if run(recipe, given.noise, given.folder.resolve() / recipe.name, given.cores) else 1
    except UserError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    sys.exit(main())
