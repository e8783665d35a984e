"""Plant earthquakes, run the default workflow on them, and score every row of the catalogue.

python -m benchmarks.quality SCRATCH [CASE...] [--seed N]
"""

import argparse
import csv
import json
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.planting import BAND_HZ, START, Event, Floats, Network, Region, write_archive
from benchmarks.workflow import run_snakemake

LOCAL = Region((6, 25), 2.0)
SHORT = Region((4, 12), 0.7)
LONG = Region((60, 90), 6.0)
"""Events of 40 s."""
REGIONAL = Region((25, 230), 8.0)
WIDE = Region((20, 300), 8.0)
LOOSE = Region((25, 150), 8.0, loose=True)
RECORDED = Region((20, 45), 0.0, recorded=True)

FULL = [("ZNE", 50)] * 4
MIXED = [("ZNE", 100), ("Z", 40), ("ZNE", 50), ("Z", 100), ("NE", 50), ("Z", 50)]
VERTICALS = [("Z", 50)] * 3

# A row belongs to an event from this long before its first arrival to this long after. In a swarm, less.
_EARLY_S, _LATE_S = 2.0, 20.0
_SWARM_S = 2.0

Schedule = Callable[[np.random.Generator], list[Event]]


def scattered(
    random: np.random.Generator, *, sizes: Sequence[int], snr: tuple[float, float], every_s: float
) -> list[Event]:
    """Return families of these sizes, in random order and at irregular times."""
    families = random.permutation(np.repeat(np.arange(len(sizes)), sizes))
    times_s = 120 + every_s * (np.arange(len(families)) + random.uniform(-0.3, 0.3, len(families)))
    ratios = np.exp(random.uniform(np.log(snr[0]), np.log(snr[1]), len(families)))
    return [Event(*each) for each in zip(times_s.tolist(), families.tolist(), ratios.tolist(), strict=True)]


def swarm(
    random: np.random.Generator, *, count: int, snr: tuple[float, float], jitter_s: float = 0.0, families: int = 1
) -> list[Event]:
    """Return events 5 s apart, of which none stands alone."""
    times_s = 600 + random.random() + 5 * np.arange(count) + random.uniform(-jitter_s, jitter_s, count)
    ratios, numbers = (
        np.exp(random.uniform(np.log(snr[0]), np.log(snr[1]), count)),
        random.integers(families, size=count),
    )
    return [Event(*each) for each in zip(times_s.tolist(), numbers.tolist(), ratios.tolist(), strict=True)]


def doublets(random: np.random.Generator) -> list[Event]:
    """Return sources that each break twice or three times within seconds, and at no other time."""
    return [
        Event(200.0 * (family + 1) + after_s, family, random.uniform(3, 12))
        for family in range(8)
        for after_s in np.cumsum(random.uniform(4, 12, 2 + family % 2)).tolist()
    ]


def beside_machines(random: np.random.Generator, *, every_s: Sequence[float], unsteadiness: float) -> list[Event]:
    """Return families of earthquakes, and at each of the first stations a noise that repeats this often."""
    events = scattered(random, sizes=(8, 5, 3), snr=(1.5, 6), every_s=200)
    for station, period_s in enumerate(every_s):
        gaps_s = period_s * (1 + unsteadiness * random.uniform(-1, 1, round(events[15].time_s / period_s)))
        times_s = 60 + np.cumsum(gaps_s)
        # It runs for five minutes in ten.
        running = times_s[(times_s + 130 * station) % 600 < 300].tolist()
        events += [Event(time_s, 100 + station, random.uniform(3, 4), station) for time_s in running]
    return sorted(events, key=lambda event: event.time_s)


@dataclass(frozen=True)
class Case:
    stations: Sequence[tuple[str, int]]
    region: Region
    schedule: Schedule


_FAMILIES = partial(scattered, sizes=(12, 8, 5, 3, 2, 2), snr=(0.4, 6), every_s=100)
_AFTERSHOCKS = partial(scattered, sizes=(12, 8, 6, 5, 4, 4, 3, 3, 3, 2, 2, 2, 2, 2, 2), snr=(0.5, 20), every_s=50)
_CROWD = partial(scattered, sizes=(4, 4, 3, 3, *[2] * 8, *[1] * 50), snr=(0.5, 100), every_s=40)
CASES = {
    "one-channel": Case([("Z", 100)], LOCAL, _FAMILIES),
    "one-station": Case([("ZNE", 100)], LOCAL, _FAMILIES),
    "two-stations": Case([("ZNE", 50), ("Z", 100)], LONG, _FAMILIES),
    "three-verticals": Case(VERTICALS, RECORDED, _FAMILIES),
    "six-mixed": Case(MIXED, LOCAL, _FAMILIES),
    "twelve-verticals": Case(VERTICALS * 4, LONG, _FAMILIES),
    "regional": Case(MIXED, REGIONAL, _AFTERSHOCKS),
    "regional-loose": Case([("ZN", 50)] * 6, LOOSE, partial(_AFTERSHOCKS, snr=(2, 30), every_s=70)),
    "regional-crowded": Case([("ZN", 50)] * 6, REGIONAL, _CROWD),
    "regional-wide": Case([("Z", 50)] * 10, WIDE, partial(_CROWD, every_s=100)),
    "local-crowded": Case(VERTICALS * 2, LOCAL, partial(_CROWD, every_s=25)),
    "doublets": Case(VERTICALS, LOCAL, doublets),
    "one-pump": Case(VERTICALS[:2], SHORT, partial(beside_machines, every_s=[6], unsteadiness=0)),
    "three-pumps": Case(FULL, SHORT, partial(beside_machines, every_s=[7.3, 9.1, 13.7], unsteadiness=0.002)),
    "three-roads": Case(VERTICALS, SHORT, partial(beside_machines, every_s=[15, 20, 40], unsteadiness=0.7)),
    "swarm-short": Case(VERTICALS, LOCAL, partial(swarm, count=40, snr=(1, 4))),
    "swarm-irregular": Case(FULL, LONG, partial(swarm, count=40, snr=(1.5, 5), jitter_s=0.5)),
    "swarm-hundreds": Case(VERTICALS, RECORDED, partial(swarm, count=300, snr=(1.5, 5))),
    "swarm-weak": Case(FULL, LONG, partial(swarm, count=60, snr=(0.5, 1), jitter_s=0.5)),
    "swarm-strong": Case(VERTICALS, LONG, partial(swarm, count=40, snr=(20, 100), jitter_s=0.2)),
    "swarm-one-station": Case([("ZNE", 100)], RECORDED, partial(swarm, count=40, snr=(2, 6))),
    "swarm-two-sources": Case(FULL, LONG, partial(swarm, count=60, snr=(1.5, 5), jitter_s=0.5, families=2)),
}


def plant(case: Case, seed: int, directory: Path) -> tuple[Network, list[Event]]:
    """Write the case's waveforms and settings, unless they are there, and return its earthquakes."""
    network, events = Network(case.stations, case.region, seed), case.schedule(np.random.default_rng(seed))
    if not (settings := directory / "settings.yaml").exists():
        write_archive(directory / "waveforms", network, events, 600 * max(events[-1].time_s // 600 + 2, 3))
        settings.write_text(json.dumps({"waveforms": "waveforms", "band_hz": BAND_HZ}))
    return network, [event for event in events if event.only_at is None]


def run(directory: Path) -> None:
    run_snakemake(json.loads((directory / "settings.yaml").read_text()), directory, 1, "results/events.csv")


def score(network: Network, events: Sequence[Event], directory: Path) -> dict[str, float]:
    """Return counts of events and rows, and the errors of those that match, in seconds and in magnitude units."""
    rows, arrivals = (_rows(directory / f"results/{name}.csv") for name in ("events", "arrivals"))
    known_s, found_s = np.array([each.time_s for each in events]), np.array([_time_s(row) for row in rows])
    late_s = _SWARM_S if np.diff(known_s).max() < _LATE_S else _LATE_S
    known, found = _matched(known_s, found_s, late_s)
    figures = {"planted": len(events), "found": len(found), "other rows": len(rows) - len(found)}
    if not len(found):
        return dict(figures)
    theirs = np.array([events[each].family for each in known])
    ours = np.array([int(rows[each]["family"]) for each in found])
    errors_s = found_s[found] - known_s[known]
    misfits = np.array([float(rows[each]["relative_magnitude"] or "nan") for each in found])
    misfits -= np.log10([events[each].snr for each in known])
    event_of = {rows[row]["event_id"]: events[each] for row, each in zip(found, known, strict=True)}
    picks_s: dict[str, list[float]] = {"P": [], "S": []}
    for row in arrivals:
        if row["phase"] and (event := event_of.get(row["event_id"])):
            true_s = network.arrivals_s(event.family)["PS".index(row["phase"]), int(row["station"][4:])]
            picks_s[row["phase"]].append(_time_s(row) - event.time_s - true_s)
    return figures | {
        "median time error": float(np.median(np.abs(errors_s))),
        "times within 1 s": float(np.mean(np.abs(errors_s) < 1)),
        "family times within 0.02 s": share_alike(errors_s, ours, 0.02),
        "sizes within 0.15": share_alike(misfits, ours, 0.15),
        "Rand index": adjusted_rand_index(ours, theirs),
        **{
            f"{phase} within 0.5 s": float(np.mean(np.abs(each) < 0.5))
            for phase, each in picks_s.items()
            if each and not (phase == "S" and network.region.recorded)
        },
    }


def _matched(known_s: Floats, found_s: Floats, late_s: float) -> NDArray[np.int64]:
    """Return rows of event numbers and row numbers, matched one to one, the closest first."""
    errors_s, pairs = found_s[None] - known_s[:, None], dict[int, int]()
    near = np.argwhere((errors_s >= -_EARLY_S) & (errors_s <= late_s))
    for event, row in near[np.argsort(np.abs(errors_s[*near.T]), kind="stable")].tolist():
        if event not in pairs and row not in pairs.values():
            pairs[event] = row
    return np.array(sorted(pairs.items()), np.int64).reshape(-1, 2).T


def share_alike(values: Floats, families: NDArray[np.int64], tolerance: float) -> float:
    """Return the share of values that are close to the median of their family."""
    groups = [values[families == each] for each in np.unique(families)]
    return float(np.mean(np.concatenate([np.abs(each - np.nanmedian(each)) <= tolerance for each in groups])))


def adjusted_rand_index(one: NDArray[np.int64], other: NDArray[np.int64]) -> float:
    together = [np.equal.outer(each, each)[np.triu_indices(len(each), 1)] for each in (one, other)]
    if np.array_equal(together[0], together[1]):
        return 1.0
    chance = together[0].mean() * together[1].mean()
    return float((np.mean(together[0] & together[1]) - chance) / (np.mean(together) - chance))


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _time_s(row: dict[str, str]) -> float:
    return float(datetime.fromisoformat(row["time"]).timestamp() - START.timestamp)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}; all by default")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    if unknown := set(given.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)}. Choose from {', '.join(CASES)}.")
    logging.disable(logging.WARNING)
    for name in given.cases or CASES:
        directory = given.scratch.resolve() / f"{name}-{given.seed}"
        planted = plant(CASES[name], given.seed, directory)
        run(directory)
        print(f"{name}:", ", ".join(f"{key} {value:.3g}" for key, value in score(*planted, directory).items()))


if __name__ == "__main__":
    main()
