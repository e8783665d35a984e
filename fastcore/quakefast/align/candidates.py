"""Every station's cluster file in, the network's detections out: the paper's result."""

import logging
import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np

from quakefast.align.agreed import Agreed
from quakefast.align.association import Network
from quakefast.align.chance import Chance
from quakefast.align.clocks import displaced_stations
from quakefast.align.diagnosis import explain_no_events
from quakefast.align.events import Events, Timing
from quakefast.align.glitches import GlitchSearch, GlitchTest
from quakefast.align.network import Agreement, pair_starts
from quakefast.align.shortlist import LINK
from quakefast.align.station import FORMAT as CLUSTERS
from quakefast.errors import NOTE, counted
from quakefast.search.occurrence import FORMAT as OCCURRENCE
from quakefast.storage import workfile
from quakefast.storage.resultfile import write_csv
from quakefast.timing.times import SECOND_NS, to_iso

FORMAT = workfile.Format("candidates", 2)
log = logging.getLogger(__name__)

_COUNTS = "fingerprints", "searched", "pairs", "summed_pairs", "clusters"


def associate_stations(
    *,
    clusters: Sequence[Path],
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
    max_chance_per_day: float | None,
    threads: int,
) -> dict[str, int]:
    """Write the events, the pairs that they came from, the proposals, and the account of each stage."""
    files = [workfile.Reader(path, CLUSTERS) for path in clusters]
    network, stations = Network(files, agreement, threads), [each.meta["station"] for each in files]
    days, span = network.live_lags * lag_ns / (86400 * SECOND_NS), math.ceil(timing.span)
    with workfile.writing(output, FORMAT) as out, TemporaryFile(dir=output.parent) as scratch:
        agreed, chance, threshold = Agreed(scratch), Chance(np.empty(0, np.int64), 0), 0
        out.append("proposals", np.empty(0, LINK))
        for part, proposals in network.pairs():
            agreed.append(part)
            out.append("proposals", proposals)
        if max_chance_per_day is not None and not agreed.all_alone:
            chance = network.chance(agreed, max_chance_per_day * days, span)
            threshold = chance.least_points(max_chance_per_day * days)
            log.info(f"a score of {threshold} keeps chance events to {max_chance_per_day} a day")
        sightings, passing = agreed.passing(threshold, span)
        if (kept := len(pair_starts(sightings))) < passing:
            log.warning(
                f"Stations agree on {passing} pairs of events. The best at each time, {kept} in all, are enough to "
                f"list the events, and n_matches in results/candidates.csv counts only those."
            )
        screen = GlitchSearch(archive, glitch_test, stations, timing, lag_ns)
        sightings, events, glitches = screen.without_glitches(sightings, threads)
        out.append("added_by_chance", chance.added)
        out.append("sightings", sightings)
        for name, values in vars(events).items():
            out.append(name, values)
        out.meta = {"stations": stations, "lag_ns": lag_ns, "threshold": threshold}
        out.meta |= {"shifts": chance.shifts, "days": days}

    times = [iso_time(time, lag_ns) for time in events.time]
    n_stations = np.bincount(events.arrival_event, minlength=len(times))
    write_csv(
        candidates_csv, {"time": times, "score": events.score, "n_stations": n_stations, "n_matches": events.matches}
    )
    _write_stages(stages_csv, files, events)
    _write_glitches(glitches_csv, glitches, lag_ns)
    _write_occurrence(occurrence_csv, occurrence, lag_ns)

    totals = Counter({name: sum(file.meta["counts"][name] for file in files) for name in _COUNTS})
    totals.update(
        event_pairs=agreed.pairs, above_chance=passing - kept + len(pair_starts(sightings)), events=len(times)
    )
    if times:
        log.log(NOTE, f"The search found {counted(len(times), 'candidate event')}.")
    else:
        log.warning(explain_no_events(totals))
    for file in files:
        if times and not file.meta["counts"]["fingerprints"]:
            log.warning(f"{file.meta['station']} gave no fingerprints: its data is flat, or too broken by gaps.")
    for doubt in displaced_stations(files, agreement, lag_ns):
        log.warning(doubt)
    return totals


def iso_time(lags: float, lag_ns: int) -> str:
    """Write a time in lags to a hundredth of a lag, which is far finer than it is known."""
    return to_iso(round(float(lags) * 100) * lag_ns // 100)


def _write_stages(path: Path, files: Sequence[workfile.Reader], events: Events) -> None:
    columns = {"station": [file.meta["station"] for file in files]}
    columns |= {name: [file.meta["counts"][name] for file in files] for name in _COUNTS}
    write_csv(path, columns | {"candidates": np.bincount(events.arrival_station, minlength=len(files)).tolist()})


def _write_glitches(path: Path, glitches: dict[float, float], lag_ns: int) -> None:
    times = [iso_time(time, lag_ns) for time in glitches]
    write_csv(path, {"time": times, "coherence": [f"{value:.2f}" for value in glitches.values()]})
    if glitches:
        signals = counted(len(glitches), "signal that reaches", "signals that reach")
        log.warning(f"The search left out {signals} the stations at one instant. See {path}.")


def _write_occurrence(path: Path, windows: Sequence[Path], lag_ns: int) -> None:
    found = [workfile.Reader(window, OCCURRENCE).meta for window in windows]
    columns = {
        name: [meta[name] for meta in found] for name in ("channel", "window", "fingerprints", "max_matches", "dropped")
    }
    examples = ["" if meta["example"] is None else iso_time(meta["example"], lag_ns) for meta in found]
    write_csv(path, columns | {"example_time": examples})
