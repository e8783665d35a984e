"""Measure double-difference relocation: on hypoDD's example, on a synthetic fault, or of a finished run."""

import argparse
import csv
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from quakefast.compute.processes import peak_mb
from quakefast.inputs.velocity import VelocityModel, read_velocity_model
from quakefast.locate.projection import Projection
from quakefast.locate.relocation.differences import (
    DIFFERENCE,
    PHASES,
    Differences,
    correlation_sigma_s,
    pick_differences,
)
from quakefast.locate.relocation.equations import Floats
from quakefast.locate.relocation.neighbours import choose_pairs
from quakefast.locate.relocation.solver import Relocated, relocate

_UNIFORM = VelocityModel((0.0,), (6.0,), (3.5,))
_START_ERROR_KM = 0.5


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _column(rows: list[dict[str, str]], name: str) -> Floats:
    return np.array([float(row[name] or 0) for row in rows])


def less_cluster_means(offsets: Floats, cluster: np.ndarray) -> Floats:
    """Return the rows of the relocated events, each less the mean of its cluster."""
    kept, cluster = offsets[cluster > 0], np.unique(cluster[cluster > 0], return_inverse=True)[1]
    means = np.stack([np.bincount(cluster, column) for column in kept.T], axis=1) / np.bincount(cluster)[:, None]
    return np.asarray(kept - means[cluster])


def calaveras(folder: Path, with_picks: bool) -> dict[str, float]:
    """Relocate hypoDD's example from its correlation times, and compare with hypoDD's own result."""
    events, stations = _rows(folder / "catalog.csv"), _rows(folder / "stations.csv")
    theirs = {row["id"]: row for row in _rows(folder / "catalog_relocated.csv")}
    projection = Projection.around(_column(events, "latitude"), _column(events, "longitude"))

    def places_km(rows: list[dict[str, str]], depth_km: Floats) -> Floats:
        return np.stack([*projection.to_km(_column(rows, "latitude"), _column(rows, "longitude")), depth_km], axis=1)

    numbers = {row["id"]: number for number, row in enumerate(events)}
    sites = {row["network"] + row["station"]: number for number, row in enumerate(stations)}
    found, pair, correction_s = [], (0, 0), 0.0
    for words in map(str.split, (folder / "dt.cc").read_text(encoding="ascii").splitlines()):
        if words[0] == "#":
            pair, correction_s = (numbers.get(words[1], -1), numbers.get(words[2], -1)), float(words[3])
        elif words[0] in sites and min(pair) >= 0 and correction_s != -999 and float(words[2]) > 0:
            found.append((*pair, sites[words[0]], PHASES.index(words[3]), float(words[1]) - correction_s, 0, words[2]))
    times = np.array(found, DIFFERENCE)
    times["sigma_s"] = correlation_sigma_s(times["coefficient"], 5.0)
    start_km, model = places_km(events, _column(events, "depth_km")), read_velocity_model(folder / "velocity.csv")
    sites_km = places_km(stations, -_column(stations, "elevation_m") / 1000)
    travel_s, sigma_s = np.full((2, len(events), len(sites), 2), np.nan)
    for row in _rows(folder / "picks.csv") if with_picks else ():
        event, site = numbers[row["id"]], sites.get(row["station"].replace(".", ""))
        if site is not None and float(row["weight"]):
            at = event, site, PHASES.index(row["phase"])
            travel = datetime.fromisoformat(row["time"]) - datetime.fromisoformat(events[event]["time"])
            travel_s[at], sigma_s[at] = travel.total_seconds(), 0.02 / abs(float(row["weight"]))
    order = np.argsort(-_column(events, "magnitude"), kind="stable")
    picked = pick_differences(order[choose_pairs(start_km[order], order, 10)], travel_s, sigma_s)
    result = relocate(start_km, np.full(len(events), _START_ERROR_KM), sites_km, model, lambda: [times, picked])
    rows = [theirs[row["id"]] for row in events]
    theirs_km = places_km(rows, _column(rows, "depth_km"))
    before, after = (
        1000 * float(np.median(np.linalg.norm(less_cluster_means(km - theirs_km, result.cluster), axis=1)))
        for km in (start_km, result.hypocentres[:, :3])
    )
    counts = {"events": len(events), "kept": int((result.cluster > 0).sum()), "clusters": int(result.cluster.max())}
    return counts | {"before_m": before, "after_m": after}


def against(reference_csv: Path, results: Path) -> dict[str, float]:
    """Compare a run's origins and relocations with a relocated catalogue, for the events within 2 s and 15 km of it."""
    theirs, moved = _rows(reference_csv), {row["event_id"]: row for row in _rows(results / "relocated.csv")}
    ours = [row for row in _rows(results / "origins.csv") if row["event_id"] in moved and row["time"]]
    projection = Projection.around(_column(theirs, "latitude"), _column(theirs, "longitude"))

    def places_km(rows: list[dict[str, str]]) -> Floats:
        east, north = projection.to_km(_column(rows, "latitude"), _column(rows, "longitude"))
        return np.stack([east, north, _column(rows, "depth_km")], axis=1)

    theirs_s, ours_s = (
        np.array([datetime.fromisoformat(r["time"]).timestamp() for r in rows]) for rows in (theirs, ours)
    )
    late_s = np.abs(ours_s[:, None] - theirs_s)
    late_s[np.linalg.norm((places_km(ours)[:, None] - places_km(theirs))[:, :, :2], axis=2) > 15] = np.inf
    pairs = [(i, j) for i, j in enumerate(late_s.argmin(axis=1)) if late_s[i, j] <= 2 and late_s[:, j].argmin() == i]
    figures: dict[str, float] = {"relocated": len(moved), "matched": len(pairs)}
    for name, rows in ("before", ours), ("after", [moved[row["event_id"]] for row in ours]):
        offsets_km = places_km([rows[i] for i, _ in pairs]) - places_km([theirs[j] for _, j in pairs])
        offsets_m = 1000 * (offsets_km - offsets_km.mean(axis=0))
        for part, columns in ("", [0, 1, 2]), ("_epicentre", [0, 1]), ("_depth", [2]):
            figures[f"{name}{part}_m"] = float(np.median(np.linalg.norm(offsets_m[:, columns], axis=1)))
    return figures


@dataclass(frozen=True)
class Fault:
    """Synthetic events on a plane that dips at 60°, 100 to a square kilometre, under a ring of stations.

    Each wave has an error of its own, which all its pairs share, and each pair a smaller one. Events differ in how
    noisy they are, a fifth of the waves are missing, and one time in fifty has skipped a cycle.
    """

    events: int
    stations: int = 12
    seed: int = 0

    def build(self) -> tuple[Floats, Floats, Floats, Iterator[Differences]]:
        """Return the true hypocentres, the starting ones, the stations and the times."""
        random, area_km2 = np.random.default_rng(self.seed), self.events / 100
        width_km = min(np.sqrt(area_km2), 12)
        along, down = random.uniform(-0.5, 0.5, (2, self.events)) * [[area_km2 / width_km], [width_km]]
        true_km = np.stack([along, down / 2, 8 + down * np.sqrt(0.75)], axis=1)
        angles, radii_km = (
            np.linspace(0, 2 * np.pi, self.stations, endpoint=False),
            random.uniform(5, 30, self.stations),
        )
        east_km = (radii_km + area_km2 / width_km / 2) * np.cos(angles)
        sites_km = np.stack([east_km, radii_km * np.sin(angles), -random.uniform(0, 1, self.stations)], axis=1)
        start_km = true_km + random.normal(0, _START_ERROR_KM, true_km.shape)
        # Straight rays, so that the truth does not come from the travel times that the solver uses.
        arrivals_s = np.linalg.norm(true_km[:, None] - sites_km, axis=2)[:, :, None] / np.array([6.0, 3.5])
        noise_s = 0.004 * random.lognormal(0, 0.4, (self.events, 1, 1)) * np.array([1, 1.5])
        arrivals_s += noise_s * random.normal(size=arrivals_s.shape) + random.normal(0, 0.05, (self.events, 1, 1))
        arrivals_s[random.random(arrivals_s.shape) < 0.2] = np.nan
        pairs = choose_pairs(start_km, np.arange(self.events), 10)

        def times() -> Iterator[Differences]:
            for block in np.array_split(pairs, -(-len(pairs) // 10_000)):
                rows = pick_differences(block, arrivals_s, arrivals_s)
                skipped_s = random.choice([-0.15, 0, 0.15], len(rows), p=[0.01, 0.98, 0.01])
                rows["time_s"] += random.normal(0, 0.002, len(rows)) + skipped_s
                rows["sigma_s"], rows["coefficient"] = 0.01, 0.8
                yield rows

        return true_km, start_km, sites_km, times()


def fault(recipe: Fault) -> dict[str, float]:
    true_km, start_km, sites_km, times = recipe.build()
    with tempfile.TemporaryDirectory() as scratch:
        count, paths = 0, []
        for number, rows in enumerate(times):
            paths.append(Path(scratch) / f"{number}.npy")
            np.save(paths[-1], rows)
            count += len(rows)
        errors_km, started_s = np.full(len(start_km), _START_ERROR_KM), time.process_time()
        result = relocate(start_km, errors_km, sites_km, _UNIFORM, lambda: map(np.load, paths))
    return {"times": count, **_recovery(result, true_km), "cpu_s": time.process_time() - started_s, "mb": peak_mb()}


def _recovery(result: Relocated, true_km: Floats) -> dict[str, float]:
    misses_km = less_cluster_means(result.hypocentres[:, :3] - true_km, result.cluster)
    deviations = np.abs(misses_km) / result.errors[result.cluster > 0, :3]
    found_km = result.hypocentres[result.cluster > 0, :3]
    normal = np.linalg.eigh(np.cov(found_km.T))[1][:, 0]
    return {
        "kept": len(misses_km),
        "miss_m": 1000 * float(np.median(np.linalg.norm(misses_km, axis=1))),
        "dip_deg": float(np.degrees(np.arccos(abs(normal[2])))),
        "thickness_m": 1000 * float((found_km @ normal).std()),
        "within_1_sigma": float((deviations <= 1).mean()),
        "within_2_sigma": float((deviations <= 2).mean()),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    cases = parser.add_subparsers(dest="case", required=True)
    real = cases.add_parser("calaveras")
    real.add_argument("folder", type=Path)
    real.add_argument("--picks", action="store_true", help="use the picks too, as hypoDD did")
    run = cases.add_parser("run")
    run.add_argument("reference", type=Path, help="a relocated catalogue")
    run.add_argument("results", type=Path, help="the results/ of a run with the target relocated")
    synthetic = cases.add_parser("fault")
    synthetic.add_argument("events", type=int)
    synthetic.add_argument("--stations", type=int, default=Fault.stations)
    synthetic.add_argument("--seed", type=int, default=Fault.seed)
    given = parser.parse_args()
    if given.case == "calaveras":
        figures = calaveras(given.folder, given.picks)
    elif given.case == "run":
        figures = against(given.reference, given.results)
    else:
        figures = fault(Fault(given.events, given.stations, given.seed))
    print(", ".join(f"{name} {value:.6g}" for name, value in figures.items()))
