"""Run the default workflow on the real sequences, score every row, and print the table of docs/detection.md.

    python -m benchmarks.sequences SHARED FOLDER [CHECK...] [--cores N]

SHARED holds the sets in data/ and their scorers in tools/. Runs are kept in FOLDER, so a second call redoes only what
has changed. The exit status is 1 if a check falls short.
"""

import argparse
import importlib
import statistics
import sys
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import poisson

from benchmarks import altered
from benchmarks.costs import read_costs
from benchmarks.quality import adjusted_rand_index, share_alike
from benchmarks.workflow import run_snakemake
from quakefast.errors import UserError

Row = dict[str, Any]
Verdict = tuple[str, bool]

_BANDS_HZ = {"st-helens": [1, 10], "rutford": [20, 120]}
_NOISE_HOURS, _NOISE_RATES = 12, (10, 30, 100)


@dataclass(frozen=True)
class Bench:
    shared: Path
    folder: Path
    cores: int

    def tool(self, name: str) -> Any:
        sys.path.insert(0, str(self.shared / "tools"))
        return importlib.import_module(name)

    def data(self, name: str, file: str = "catalog.csv") -> Path:
        return self.shared / "data" / name / file

    def run(self, name: str, label: str = "", **changes: object) -> Path:
        """Return the results of a set's default run, or of one with some settings changed."""
        data = self.shared / "data" / name
        files = {
            "stations": min(data.glob("stations.*"), default=None),
            "velocity_model": min(data.glob("velocity.*"), default=None),
        }
        settings = {"waveforms": str(data / "waveforms"), "band_hz": _BANDS_HZ.get(name, [2, 12])}
        return self.run_with(settings | {key: str(path) for key, path in files.items() if path} | changes, name + label)

    def run_with(self, settings: dict[str, Any], label: str) -> Path:
        (folder := self.folder / label).mkdir(parents=True, exist_ok=True)
        run_snakemake(settings, folder, self.cores, "results/events.csv")
        return folder / "results"

    def rows(self, path: Path) -> list[Row]:
        return list(self.tool("score").read(path, undated=True))

    def origins(self, name: str, results: Path, *within: float) -> Row:
        return dict(self.tool("score_origins").score(self.data(name), results / "origins.csv", *within))

    def matched(self, name: str, results: Path, *within: float) -> list[tuple[Row, Row]]:
        located = [row for row in self.rows(results / "origins.csv") if row["latitude"]]
        return list(self.tool("score_origins").match(self.rows(self.data(name)), located, *within))

    def ways(self, results: Path) -> str:
        stages = read_costs(results.parent / "logs")[0]
        counts = stages["measure"].counts
        ways = [round(counts[name]) for name in ("search_alone", "onsets_alone", "both")]
        cells = [*ways, round(counts["events"]) - sum(ways), round(sum(each.cpu_s for each in stages.values()))]
        return " | ".join(map(str, cells))


def _seconds(text: str) -> float:
    return datetime.fromisoformat(text + "Z").timestamp()


def ridgecrest(bench: Bench) -> Verdict:
    found = bench.origins("ridgecrest", results := bench.run("ridgecrest"))
    large = sum(float(known["magnitude"]) >= 4 for known, _ in bench.matched("ridgecrest", results, 2, 15))
    text = f"{found['found']} of 123, {large} of the 5 of M4 or more; "
    text += f"{found['located']} located rows, {found['twins']} twins; "
    text += f"epicentres within {found['epicentre_km']} km, depths {found['depth_km']} km"
    counts = found["found"] >= 104 and large == 5 and found["located"] >= 250 and found["twins"] <= 2
    return text, counts and found["epicentre_km"] <= 1 and found["depth_km"] <= 2


def shifted(bench: Bench) -> Verdict:
    clocks = altered.shifted_clocks(bench.data("ridgecrest", "stations.csv"))
    rows = bench.rows(bench.run("ridgecrest", "-shifted", **clocks) / "events.csv")
    return f"{len(rows)} rows", len(rows) <= 3


def no_coordinates(bench: Bench) -> Verdict:
    rows = bench.rows(
        (results := bench.run("ridgecrest", "-unplaced", stations=None, velocity_model=None)) / "events.csv"
    )
    large = [known for known in bench.rows(bench.data("ridgecrest")) if float(known["magnitude"]) >= 4]
    # The first arrival comes 3 s after the origin.
    listed = len(bench.tool("score").match(large, rows, -1, 5))
    warned = "Set `stations`" in (results.parent / "logs/measure/network.log").read_text()
    return (
        f"{listed} of the 5 in {len(rows)} rows, {'with' if warned else 'without'} the warning",
        listed == 5 and warned,
    )


def alpine_fault(bench: Bench) -> Verdict:
    found = bench.origins("alpine-fault", results := bench.run("alpine-fault"))
    picks = bench.tool("score_picks").score(bench.data("alpine-fault", "picks.csv"), results / "arrivals.csv")
    p, s, wrong = picks["P"]["close"], picks["S"]["close"], picks["P"]["mislabelled"] + picks["S"]["mislabelled"]
    text = (
        f"{found['found']} of 39 in {found['rows']} rows; {p} P and {s} S close to the analysts', {wrong} mislabelled"
    )
    return text, found["found"] >= 34 and p >= 100 and s >= 90 and wrong <= 5


def rutford(bench: Bench) -> Verdict:
    found = bench.tool("score").score(bench.data("rutford"), (results := bench.run("rutford")) / "events.csv", 0.3, 0.3)
    depth_km = statistics.median(
        float(row["depth_km"]) for row in bench.rows(results / "origins.csv") if row["depth_km"]
    )
    text = f"{found['found']} of 42 in {found['detections']} rows; median depth {depth_km:.2f} km"
    return text, found["found"] >= 38 and found["detections"] >= 120 and 1.7 <= depth_km <= 2.2


def mesetas(bench: Bench) -> Verdict:
    results, apart_km = bench.run("mesetas"), bench.tool("score_origins").apart_km
    large = [apart_km(*pair) for pair in bench.matched("mesetas", results, 6, 40) if float(pair[0]["magnitude"]) >= 6]
    arrivals, found = bench.rows(results / "arrivals.csv"), bench.origins("mesetas", results, 6, 40)
    wanted = ("ORTC", "19:04:13.14"), ("ORTC", "19:19:24.86"), ("URMC", "21:56:54.43"), ("URMC", "23:55:53.73")
    off_s = max(
        min(
            abs(row["t"] - _seconds(f"2019-12-24T{time}"))
            for row in arrivals
            if (row["station"], row["phase"]) == (f"CM.{station}", "P")
        )
        for station, time in wanted
    )
    first_s = {row["event_id"]: row["t"] for row in bench.rows(results / "events.csv")}
    late = sum(row["t"] > first_s[row["event_id"]] for row in bench.rows(results / "origins.csv"))
    text = f"{found['found']} of 71 in {found['rows']} rows; "
    text += f"the M6 are {' and '.join(f'{each:.0f}' for each in large)} km off; "
    text += f"the four named P waves within {off_s:.2f} s; {late} origins after their first arrival"
    return text, len(large) == 2 and max(large) <= 20 and off_s <= 0.3 and not late


def st_helens(bench: Bench) -> Verdict:
    found = bench.origins("st-helens", bench.run("st-helens"))
    text = f"{found['found']} of 22 in {found['rows']} rows, {found['located']} located; "
    text += f"epicentres within {found['epicentre_km']} km"
    return text, found["found"] == 22 and found["epicentre_km"] <= 1.5


def planted(bench: Bench) -> Verdict:
    rows, known = bench.rows(bench.run("planted") / "events.csv"), bench.rows(bench.data("planted"))
    pairs = [(rows[row], known[other]) for row, other in bench.tool("score").match(known, rows, 20, 40).items()]
    ours, theirs = np.array([[int(each["family"]) for each in pair] for pair in pairs]).T
    times = share_alike(np.array([row["t"] - true["t"] for row, true in pairs]), theirs, 0.02)
    misfits = [float(row["relative_magnitude"]) - np.log10(float(true["snr"])) for row, true in pairs]
    sizes, rand = share_alike(np.array(misfits), theirs, 0.15), adjusted_rand_index(ours, theirs)
    text = f"{len(pairs)} of 122, {len(rows) - len(pairs)} false; Rand index {rand:.3g}; "
    text += f"{times:.0%} of relative times within 0.02 s, {sizes:.0%} of sizes within 0.15"
    return text, len(rows) == len(pairs) >= 115 and min(rand, times, sizes) == 1


def noise(bench: Bench) -> Verdict:
    settings, planted_s = altered.mostly_noise(bench.folder / "noise", _NOISE_HOURS)
    settings |= {"events": {"max_false_alarms_per_day": max(_NOISE_RATES)}}
    limits, texts, within = [poisson.interval(0.95, rate * _NOISE_HOURS / 24) for rate in _NOISE_RATES], [], True
    for label, changes in ("with", {}), ("without", {"stations": None, "velocity_model": None}):
        rows = bench.rows(bench.run_with(settings | changes, f"noise-{label}") / "events.csv")
        true = bench.tool("score").match([{"t": each} for each in planted_s], rows, 2, 2)
        rates = [float(row["false_alarms_per_day"]) for number, row in enumerate(rows) if number not in true]
        counts = [sum(each <= rate for each in rates) for rate in _NOISE_RATES]
        within &= all(low <= count <= high for count, (low, high) in zip(counts, limits, strict=True))
        texts.append(f"{', '.join(map(str, counts))} {label} coordinates")
    stated = f"at {', '.join(map(str, _NOISE_RATES))} a day, "
    stated += f"whose limits are {', '.join(f'{a:.0f}–{b:.0f}' for a, b in limits)}"
    return f"False rows {stated}: {'; '.join(texts)}", within


def steadiness(bench: Bench) -> Verdict:
    rows, noisy = bench.rows(bench.run("mesetas") / "events.csv"), bench.folder / "mesetas-noisy"
    others = (
        bench.run("mesetas", "-seed", seed=1),
        bench.run("mesetas", "-noisy", **altered.add_noise_stations(bench.data("mesetas", ""), noisy, 12)),
    )
    shares = [
        len(bench.tool("score").match(rows, bench.rows(each / "events.csv"), 0.5, 0.5)) / len(rows) for each in others
    ]
    return (
        f"Of mesetas' rows, {shares[0]:.1%} stay under another seed, {shares[1]:.1%} among 12 stations of noise",
        min(shares) >= 0.95,
    )


_SETS: list[Callable[[Bench], Verdict]] = [ridgecrest, alpine_fault, rutford, mesetas, st_helens, planted]
CHECKS = {check.__name__.replace("_", "-"): check for check in (*_SETS, shifted, no_coordinates, noise, steadiness)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shared", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("checks", nargs="*", metavar="CHECK", help=f"of {', '.join(CHECKS)}; all by default")
    parser.add_argument("--cores", type=int, default=1)
    given = parser.parse_args()
    if unknown := set(given.checks) - set(CHECKS):
        parser.error(f"there is no check {min(unknown)}. Choose from {', '.join(CHECKS)}.")
    bench, passed = Bench(given.shared.resolve(), given.folder.resolve(), given.cores), []
    print(
        "| Check | Result | Holds | Search alone | Onsets alone | Both | Matched filter alone | CPU s |\n"
        + "| --- " * 8
        + "|"
    )
    for name in given.checks or CHECKS:
        try:
            text, holds = CHECKS[name](bench)
        except UserError as error:
            sys.exit(str(error))
        ways = bench.ways(bench.folder / name / "results") if CHECKS[name] in _SETS else "| | | |"
        print(f"| {name} | {text} | {'yes' if holds else 'NO'} | {ways} |", flush=True)
        passed.append(holds)
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
