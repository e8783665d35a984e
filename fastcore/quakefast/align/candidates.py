"""Every period's pairs of events in, the network's detections out: the paper's result."""

import logging
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np

from quakefast.align.agreed import Agreed
from quakefast.align.clocks import displaced_stations, strongest_of
from quakefast.align.clusters import CLUSTER
from quakefast.align.diagnosis import explain_no_events
from quakefast.align.events import Events, Timing
from quakefast.align.glitches import GlitchSearch, GlitchTest
from quakefast.align.network import Agreement, pair_starts
from quakefast.align.period import FORMAT as AGREED
from quakefast.align.shortlist import LINK, LINKS_AT_ONCE
from quakefast.errors import NOTE, counted
from quakefast.search.occurrence import FORMAT as OCCURRENCE
from quakefast.storage import workfile
from quakefast.storage.resultfile import write_csv
from quakefast.timing.times import to_iso

FORMAT = workfile.Format("candidates", 2)
log = logging.getLogger(__name__)

_COUNTS = "fingerprints", "searched", "pairs", "summed_pairs", "clusters"


def associate_stations(
    *,
    periods: Sequence[Path],
    occurrence: Sequence[Path],
    output: Path,
    candidates_csv: Path,
    stages_csv: Path,
    occurrence_csv: Path,
    glitches_csv: Path,
    archive: Path,
    glitch_test: GlitchTest,
    agreement: Agreement,
    timing: Timing,
    lag_ns: int,
    threads: int,
) -> dict[str, int]:
    """Write the events, the pairs that they came from, the proposals, and the account of each stage."""
    files, totals = [workfile.Reader(path, AGREED) for path in periods], Counter[str]()
    stations = sorted({each["station"] for file in files for each in file.meta["stations"]})
    counts, strongest = {name: Counter[str]() for name in stations}, dict.fromkeys(stations, np.empty(0, CLUSTER))
    with workfile.writing(output, FORMAT) as out, TemporaryFile(dir=output.parent) as scratch:
        agreed = Agreed(scratch)
        out.append("proposals", np.empty(0, LINK))
        for file in files:
            totals.update(file.meta["counts"])
            for number, each in enumerate(file.meta["stations"]):
                counts[each["station"]].update(each["counts"])
                strongest[each["station"]] = strongest_of(strongest[each["station"]], file.read(f"strongest_{number}"))
            for first in range(0, file.rows("proposals"), LINKS_AT_ONCE):
                out.append("proposals", file.read("proposals", first, first + LINKS_AT_ONCE))
            part, numbers = file.read("sightings"), [stations.index(each["station"]) for each in file.meta["stations"]]
            part["station"] = np.take(numbers, part["station"])
            agreed.append(part)
        sightings, _ = agreed.passing(0, math.ceil(timing.span))
        if (kept := len(pair_starts(sightings))) < totals["above_chance"]:
            log.warning(
                f"Stations agree on {totals['above_chance']} pairs of events. The best at each time, {kept} in all, "
                "are enough to list the events, and n_matches in results/candidates.csv counts only those."
            )
        screen = GlitchSearch(archive, glitch_test, stations, timing, lag_ns)
        sightings, events, glitches = screen.without_glitches(sightings, threads)
        out.append("sightings", sightings)
        for name, values in vars(events).items():
            out.append(name, values)
        out.meta = {"stations": stations, "lag_ns": lag_ns}

    times = [iso_time(time, lag_ns) for time in events.time]
    n_stations = np.bincount(events.arrival_event, minlength=len(times))
    write_csv(
        candidates_csv, {"time": times, "score": events.score, "n_stations": n_stations, "n_matches": events.matches}
    )
    _write_stages(stages_csv, counts, events)
    _write_glitches(glitches_csv, glitches, lag_ns)
    _write_occurrence(occurrence_csv, occurrence, lag_ns)

    totals.update({name: sum(each[name] for each in counts.values()) for name in _COUNTS})
    totals.update(above_chance=len(pair_starts(sightings)) - kept, events=len(times))
    if times:
        log.log(NOTE, f"The search found {counted(len(times), 'candidate event')}.")
    else:
        log.warning(explain_no_events(totals))
    for station in stations:
        if times and not counts[station]["fingerprints"]:
            log.warning(f"{station} gave no fingerprints: its data is flat, or too broken by gaps.")
    for doubt in displaced_stations(strongest, agreement, lag_ns):
        log.warning(doubt)
    return totals


def iso_time(lags: float, lag_ns: int) -> str:
    """Write a time in lags to a hundredth of a lag, which is far finer than it is known."""
    return to_iso(round(float(lags) * 100) * lag_ns // 100)


def _write_stages(path: Path, counts: Mapping[str, Counter[str]], events: Events) -> None:
    columns: dict[str, Sequence[object]] = {"station": list(counts)}
    columns |= {name: [each[name] for each in counts.values()] for name in _COUNTS}
    write_csv(path, columns | {"candidates": np.bincount(events.arrival_station, minlength=len(counts)).tolist()})


def _write_glitches(path: Path, glitches: dict[float, float], lag_ns: int) -> None:
    times = [iso_time(time, lag_ns) for time in glitches]
    write_csv(path, {"time": times, "coherence": [f"{value:.2f}" for value in glitches.values()]})
    if glitches:
        signals = counted(len(glitches), "signal that reaches", "signals that reach")
        log.warning(f"The search left out {signals} the stations at one instant. See {path}.")


def _write_occurrence(path: Path, windows: Sequence[Path], lag_ns: int) -> None:
    metas = (workfile.Reader(window, OCCURRENCE).meta for window in windows)
    found = [meta for meta in metas if meta["max_matches"] is not None]
    columns = {
        name: [meta[name] for meta in found] for name in ("channel", "window", "fingerprints", "max_matches", "dropped")
    }
    examples = ["" if meta["example"] is None else iso_time(meta["example"], lag_ns) for meta in found]
    write_csv(path, columns | {"example_time": examples})
