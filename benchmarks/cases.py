"""The benchmark's cases, a function each. The first line of a docstring is the case's line in `--help`."""

import json
import math
import os
import shutil
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import obspy

from benchmarks.bench import Bench
from benchmarks.method import NEW_ZEALAND, Method
from benchmarks.process import measure
from benchmarks.report import Cell
from benchmarks.spreading import verticals
from benchmarks.workflow import CHECKOUT, Run, dry_run, run_workflow
from quakefast.errors import UserError
from quakefast.planning import paths
from quakefast.search.occurrence import FORMAT as OCCURRENCE
from quakefast.storage import workfile
from quakefast.timing import coverage
from quakefast.timing.times import SECOND_NS
from quakefast_paper.generated.archive import START_NS, Recipe, day_path
from quakefast_paper.generated.noise import DAY_S
from quakefast_paper.matching import EARLY_S, LATE_S

# CPU hours in the paper's factor analysis, for a year of station LTZ, beside our stages that do the same work.
_PAPER_HOURS = {
    "Fingerprints": (4.98, ("statistics", "fingerprint")),
    "Hashing (1.58) and search (3.35)": (1.58 + 3.35, ("occurrence", "search")),
    "Alignment": (18.42, ("cluster", "agree", "associate")),
}
# About what a noise in 30% of the record leaves of the usual sample.
_CONTROL_IMAGES = 5400


def planted(bench: Bench) -> None:
    """The waveforms and catalogue in the --planted folder, beside Stanford FAST."""
    archive = bench.options.planted
    files = [path for path in (archive / "waveforms").rglob("*") if path.is_file()]
    if not files or not (archive / "catalog.csv").is_file():
        raise UserError(f"--planted: {archive} lacks waveforms/ or catalog.csv.\nGive a folder that holds both.")
    headers = [trace.stats for path in files for trace in obspy.read(path, headonly=True)]
    days = (max(header.endtime for header in headers) - min(header.starttime for header in headers)) / DAY_S
    _beside_reference(bench, archive, days, len({header.station for header in headers}))


def week(bench: Bench) -> None:
    """7 days of three channels, beside Stanford FAST.

    They are three stations, not three components. FAST's usual settings ask two stations to agree, so both programs
    run as published, network association included.
    """
    _generated_beside_reference(bench, Recipe(days=7, stations=3))


def custom(bench: Bench) -> None:
    """Any --days, --stations and --channels (a day of three stations unless told), beside Stanford FAST."""
    _generated_beside_reference(bench, Recipe(days=1, stations=3))


def growth(bench: Bench) -> None:
    """One channel for 300 days against its first 30."""
    recipe, method = bench.recipe(Recipe(days=300)), bench.method(Method(hashes=None))
    runs = {}
    for days in (recipe.days / 10, recipe.days):
        with bench.archive(replace(recipe, days=days)) as archive:
            runs[f"{days:g} days"] = bench.run(f"{days:g} days", archive, method)
    figures: dict[str, Callable[[Run], float]] = {
        "CPU µs a fingerprint": lambda run: run.us_a_fingerprint(run.usage.cpu_s),
        "of which search in full": lambda run: run.us_a_fingerprint(run.count("search", "in_full_s")),
        "of which search of distant times": lambda run: run.us_a_fingerprint(run.count("search", "distant_s")),
        "Read over stored": lambda run: _ratio(run.usage.read_mb, run.disk_bytes / 2**20),
        "Lookups a fingerprint": lambda run: _ratio(
            run.count("search", "lookups"), run.count("fingerprint", "fingerprints")
        ),
        "Recall": lambda run: _ratio(len(run.score.found), run.score.planted),
    }
    _compare(bench, runs, figures)


def recall(bench: Bench) -> None:
    """The --planted folder's verticals in pieces among 220 days of noise, against the same in one piece."""
    days, method = math.ceil(bench.options.recipe.get("days", 220)), bench.method(Method(hashes=None, discard=True))
    with bench.folder("verticals") as archive:
        (archive / "waveforms").mkdir()
        for path in verticals(bench.options.planted):
            shutil.copy(path, archive / "waveforms")
        shutil.copy(bench.options.planted / "catalog.csv", archive)
        runs = {"In one piece": bench.run("In one piece", archive, method)}
    with bench.spread(days) as archive:
        runs[f"Among {days} days"] = bench.run(f"Among {days} days", archive, method)
    _compare(bench, runs, {"Found": lambda run: len(run.score.found), "Unmatched": lambda run: run.score.unmatched})


def append(bench: Bench) -> None:
    """Day 91 of three channels appended to 90, against the first run."""
    recipe, method = bench.recipe(Recipe(days=91, stations=3)), bench.method(Method(hashes=None))
    with bench.archive(recipe) as source, bench.folder("archive") as archive, bench.folder("run") as folder:
        shutil.copy(source / "catalog.csv", archive)
        runs, last = {}, math.ceil(recipe.days) - 1
        for title, days in (f"{last} days", range(last)), ("One more", [last]):
            for key in (key for key in recipe.channel_days if key[2] in days):
                day_path(archive, *key).parent.mkdir(parents=True, exist_ok=True)
                os.link(day_path(source, *key), day_path(archive, *key))
            runs[title] = run_workflow(archive, method, folder, bench.options.cores, bench.options.whole)
            bench.report.run(title, runs[title])
    _compare(bench, runs, {"CPU s": lambda run: run.usage.cpu_s, "Found": lambda run: len(run.score.found)})


def year(bench: Bench) -> None:
    """One channel-year at the paper's New Zealand settings, beside the paper's CPU hours."""
    recipe = bench.recipe(Recipe(days=365))
    with bench.archive(recipe) as archive:
        run = bench.run(f"{recipe.days:g} days", archive, bench.method(NEW_ZEALAND))
    hours = {name: (paper, run.stage_cpu_s(*stages) / 3600) for name, (paper, stages) in _PAPER_HOURS.items()}
    hours["All, with Snakemake"] = (sum(paper for paper, _ in hours.values()), run.usage.cpu_s / 3600)
    rows: list[list[Cell]] = [
        [name, f"{paper:.2f}", ours, _ratio(paper, ours) if recipe.days == 365 else ""]
        for name, (paper, ours) in hours.items()
    ]
    bench.report.table("CPU hours", ["Stage", "Paper, a year", f"quakefast, {recipe.days:g} days", "Ratio"], rows)
    bench.report.text("The paper's figures are from other hardware, and from real data with its own repeating noise.")


def repeating_noise(bench: Bench) -> None:
    """30 days of one channel, clean against 30% of its fingerprints being one repeating noise.

    The noise hides part of the statistics' sample, and any other sample moves a few earthquakes across the threshold.
    So the clean channel is run with a smaller sample too, and the filter's own harm is counted by itself.
    """
    recipe, method = bench.recipe(Recipe(days=30)), bench.method(Method(hashes=None))
    with bench.archive(recipe) as archive:
        clean = bench.run("Clean", archive, method)
        control = bench.run("Clean, another sample", archive, replace(method, sample_images=_CONTROL_IMAGES))
    with bench.archive(replace(recipe, repeating_noise=True)) as archive, bench.folder("run") as folder:
        noisy = run_workflow(archive, method, folder, bench.options.cores)
        bench.report.run("Repeating noise", noisy)
        filtered = _filtered(recipe, method, folder)
    figures: dict[str, Callable[[Run], float]] = {
        "CPU s": lambda run: run.usage.cpu_s,
        "Fingerprints dropped": lambda run: run.count("occurrence", "dropped"),
        "Pairs": lambda run: run.count("search", "pairs"),
        "Found": lambda run: len(run.score.found),
        "Unmatched": lambda run: run.score.unmatched,
    }
    _compare(bench, {"Clean": clean, "Repeating noise": noisy}, figures)
    rows: list[list[Cell]] = []
    for title, run, touched in (("Repeating noise", noisy, filtered), ("Clean, another sample", control, set())):
        lost, gained = set(clean.score.found) - set(run.score.found), set(run.score.found) - set(clean.score.found)
        rows.append([title, len(lost), len(gained), len(touched), len(lost & touched)])
    header = ["Run", "Lost", "Gained", "With a fingerprint dropped", "Of those, lost"]
    bench.report.table("Planted earthquakes, against the clean run", header, rows)


def _filtered(recipe: Recipe, method: Method, folder: Path) -> set[int]:
    """Return the positions of the planted earthquakes that had any fingerprint dropped by the occurrence filter."""
    files = folder.glob(paths.OCCURRENCE.format(channel="*", period="*"))
    dropped_s = coverage.union([workfile.Reader(path, OCCURRENCE).read("dropped") for path in files]) * method.lag_s
    times_s = (START_NS / SECOND_NS + quake.time_s for quake in recipe.quakes())
    return {
        position
        for position, time_s in enumerate(times_s)
        if ((dropped_s[:, 0] <= time_s + LATE_S) & (time_s - EARLY_S < dropped_s[:, 1])).any()
    }


def cores(bench: Bench) -> None:
    """90 days of one channel, on two cores against one, and the most that the machine's two cores can give."""
    method = bench.method(Method(hashes=None))
    with bench.archive(bench.recipe(Recipe(days=90))) as archive:
        two, one = (bench.run(title, archive, method, count) for title, count in (("Two cores", 2), ("One core", 1)))
        with ThreadPoolExecutor(2) as pool, bench.folder("run") as first, bench.folder("run") as second:
            apart = list(pool.map(lambda folder: run_workflow(archive, method, folder, 1), (first, second)))
    figures: dict[str, Callable[[Run], float]] = {
        "Wall s": lambda run: run.usage.wall_s,
        "CPU s": lambda run: run.usage.cpu_s,
        "Cores kept busy": lambda run: run.usage.cpu_s / run.usage.wall_s,
    }
    _compare(bench, {"Two cores": two, "One core": one}, figures)
    most = sum(one.usage.wall_s / run.usage.wall_s for run in apart)
    bench.report.text(f"Two separate one-core runs at once get through {most:.2f} times the work of one.")


def pairs(bench: Bench) -> None:
    """500 million synthetic pairs through the sort, the merge and the clustering, in one process."""
    with bench.folder("run") as folder:
        command = ["env", f"PYTHONPATH={CHECKOUT}", sys.executable, "-m", "benchmarks.pairs", folder, 500_000_000]
        usage = measure([*command, bench.options.cores], folder / "log.txt")
        figures = json.loads((folder / "log.txt").read_text()) | {"Wall s": usage.wall_s, "Peak MB": usage.peak_mb}
        bench.report.table("Pairs", ["Figure", "Value"], [[name, value] for name, value in figures.items()])


def graph(bench: Bench) -> None:
    """A dry run over the day files of 10 years of 27 channels, before and after their scan is cached."""
    recipe, method = bench.recipe(Recipe(days=3652, stations=9, channels=3)), bench.method(Method(hashes=None))
    with bench.archive(recipe, sparse=True) as archive, bench.folder("run") as folder:
        ways = {"first": ["--quiet"], "cached": ["--quiet"], "cached, and every job printed": []}
        usages = {scan: dry_run(archive, method, folder, bench.options.cores, *words) for scan, words in ways.items()}
        rows: list[list[Cell]] = [[scan, use.wall_s, use.cpu_s, use.peak_mb] for scan, use in usages.items()]
        bench.report.table(f"{len(recipe.channel_days):,} day files", ["Scan", "Wall s", "CPU s", "Peak MB"], rows)
    bench.report.text(
        "The files are SAC, of which a scan reads only the header. A first scan of miniSEED takes longer."
    )


def _generated_beside_reference(bench: Bench, usual: Recipe) -> None:
    recipe = bench.recipe(usual)
    with bench.archive(recipe) as archive:
        _beside_reference(bench, archive, recipe.days, recipe.stations)


def _beside_reference(bench: Bench, archive: Path, days: float, stations: int) -> None:
    method = bench.method(Method())
    if bench.options.reference and stations < 2:
        raise UserError("--reference: Stanford FAST's network step fails on one station.\nUse two stations or more.")
    theirs = bench.run_reference(archive, method.for_reference(days))
    if bench.options.reference_only:
        return
    ours = bench.run("quakefast", archive, method)
    if theirs:
        figures = {
            "CPU s": (ours.usage.cpu_s, theirs.cpu_s["total"]),
            "Wall s": (ours.usage.wall_s, theirs.usage.wall_s),
            "Peak MB": (ours.usage.peak_mb, theirs.usage.peak_mb),
            "Disk MB": (ours.disk_bytes / 2**20, theirs.disk_bytes / 2**20),
            f"Found of {ours.score.planted}": (len(ours.score.found), len(theirs.score.found)),
            "Unmatched": (ours.score.unmatched, theirs.score.unmatched),
        }
        _side_by_side(bench, ["quakefast", "Stanford FAST"], figures)


def _compare(bench: Bench, runs: dict[str, Run], figures: dict[str, Callable[[Run], float]]) -> None:
    first, second = runs.values()
    _side_by_side(bench, list(runs), {name: (figure(first), figure(second)) for name, figure in figures.items()})


def _side_by_side(bench: Bench, titles: list[str], figures: dict[str, tuple[float, float]]) -> None:
    rows: list[list[Cell]] = [[name, a, b, b / a if a else ""] for name, (a, b) in figures.items()]
    bench.report.table("Side by side", ["Figure", *titles, "Ratio"], rows)


def _ratio(value: float, base: float) -> float:
    return value / base if base else math.nan


CASES: dict[str, Callable[[Bench], None]] = {
    case.__name__.replace("_", "-"): case
    for case in (planted, week, growth, recall, append, year, repeating_noise, pairs, cores, graph, custom)
}
# Stanford FAST would take days over the other cases.
REFERENCE_CASES = ("planted", "week", "custom")
